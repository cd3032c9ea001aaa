"""From the last iterate to many digits: the projection onto the cone, and the blend.

Newton's method on X S = 0 converges fast wherever the solution is strictly complementary. Its
Jacobian is singular when the solution is not unique, but the interior-point system at a centred
point beside the solution is that Jacobian, regularised. So one factorisation in doubles serves
for every step, and only the residuals are taken in multiprecision.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from verifiedpep._search.clock import Clock
from verifiedpep._search.conic import Conic
from verifiedpep._search.newton import Newton, Residual, Step, mismatch
from verifiedpep._search.saddle import Breakdown
from verifiedpep._search.settle import (
    Exactly,
    Solution,
    interior_solution,
    settle_dual,
    settle_primal,
    small_step,
)
from verifiedpep._search.wide import Array, Floats, Mask, Wide, floats, mix

import os
DAMP=float(os.environ.get("DAMP",1e-14))
_INNER_STEPS = int(os.environ.get("INNER",12))
_RENEWALS = 1


@dataclass(frozen=True)
class Partition:
    """What stays positive at the solution: two ranks, and the slacks and multipliers."""

    primal_rank: int
    dual_rank: int
    slacks: Mask
    prices: Mask


@dataclass(frozen=True)
class _Linearisation:
    """The optimality conditions at a point, in doubles, in the basis of `newton`."""

    newton: Newton
    weights: Floats
    gram: Floats
    dual: Floats
    slacks: Floats
    multipliers: Floats

    def solve(self, residual: Residual, on_gram: Floats, on_slacks: Floats) -> Step:
        """Newton's step, by Anderson's acceleration of the regularised ones."""
        steps, misses = [], []
        total = Step(*(0.0 * part for part in self.newton.solve(residual, on_gram, on_slacks, 0)))
        best, least = total, math.inf
        for count in range(_INNER_STEPS):
            more = self.newton.solve(*self._left_over(total, residual, on_gram, on_slacks), passes=0)
            steps.append([a + b for a, b in zip(total, more, strict=True)])
            misses.append(self.newton.in_own_norm(more))
            size = float(np.linalg.norm(misses[-1]))
            stalled = count > 6 and size > 0.8 * np.linalg.norm(misses[-4])
            if size < least:
                best, least = Step(*steps[-1]), size
            if not size > 1e-10 * np.linalg.norm(misses[0]) or stalled:
                break
            units = np.array(misses) / np.linalg.norm(misses, axis=1)[:, None]
            shares = size / np.linalg.norm(misses, axis=1)
            mixed = shares * np.linalg.solve(units @ units.T + 1e-12 * np.eye(count + 1), shares)
            total = Step(*(np.tensordot(mixed / mixed.sum(), own, 1) for own in zip(*steps, strict=True)))
        return best

    def _left_over(
        self, step: Step, residual: Residual, on_gram: Floats, on_slacks: Floats
    ) -> tuple[Residual, Floats, Floats]:
        """What a step leaves of the residuals, to first order."""
        conic = self.newton.conic
        slacks, bent = self.newton.first_order(step)
        product = step.gram @ self.dual - self.gram @ conic.adjoint(step.multipliers)
        free = residual.free + step.multipliers @ conic.free
        return (
            Residual(residual.rows + slacks * conic.equality, free, residual.dual, residual.prices + bent),
            on_gram - (product + product.T) * self.weights,
            on_slacks - (slacks * self.multipliers + self.slacks * step.multipliers) * conic.inequality,
        )


class Polish:
    """Converges to the solution near a feasible iterate, or raises `Breakdown`.

    `conic` is the iterate's problem, and `bits` the precision that resolves its slacks.
    """

    def __init__(self, exactly: Exactly, conic: Conic, last: Newton, bits: int, clock: Clock) -> None:
        self._exactly, self._conic, self._bits, self._clock = exactly, conic, bits, clock
        self._newton = self._inside = last
        iterate, level = last.iterate, np.diag(last.iterate.level)
        step = last.solve(last.residual(), -level, -iterate.slacks * iterate.prices)
        parts = floats(step.gram) + level, iterate.free + step.free, iterate.multipliers + step.multipliers
        self._point = Solution(*(Wide.of(part, 2 * bits) for part in parts))
        slacks, prices = iterate.slacks + floats(step.slacks), iterate.prices + floats(step.prices)
        self._centre(floats(step.gram) - floats(step.dual), slacks, prices)
        #: log2 of how far the point is from the solution, as a share of how far `inside` is.
        self.error = self._length = self._renewed = 0.0
        self._renewals = _RENEWALS

    def _centre(self, difference: Floats, slacks: Floats, prices: Floats) -> None:
        """Factor at the centred point beside an estimate of the solution, given its X - S.

        The signs of X - S and of slack - price tell the rank and the active rows.
        """
        iterate, rows = self._newton.iterate, self._conic.inequality
        unit = self._inside.iterate.mu**0.5

        def stretch(signed: Floats) -> Floats:
            return np.asarray(np.maximum(np.abs(signed) / unit, 0.1) ** np.where(signed > 0, 1, -1))

        values, vectors = np.linalg.eigh(difference)
        turn, back = vectors * stretch(values) ** 0.5, (vectors / stretch(values) ** 0.5).T
        ratios = np.sqrt(np.where(rows, iterate.slacks, 1) / np.where(rows, iterate.prices, 1))
        signed = slacks / ratios - prices * ratios
        ratios *= stretch(signed)
        centre = replace(
            iterate,
            basis=iterate.basis @ turn,
            level=np.full(len(values), unit),
            slacks=rows * unit * ratios,
            prices=rows * unit / ratios,
        )
        self._newton = Newton(self._conic, centre, self._newton.level, self._newton, DAMP)
        self._scaled: Conic | None = None
        self._point = replace(self._point, gram=back @ self._point.gram @ back.T)
        rank = int(np.count_nonzero(values > 0))
        self.partition = Partition(rank, len(values) - rank, rows & (signed > 0), rows & (signed <= 0))
        # X S + S X is twice the step on the two diagonal blocks, and once between them.
        self._weights = np.where(np.equal.outer(values > 0, values > 0), 0.5, 1.0) / unit

    def _at(self, bits: int, most: int) -> Conic:
        """The problem in the basis of the centre."""
        if self._scaled is None or self._scaled.left.bits < bits:
            self._scaled = self._exactly(max(bits, most)).scaled(self._newton.iterate.basis)
        return self._scaled.widened(bits)

    def _current(self, bits: int) -> tuple[Wide, Wide, Wide]:
        point = self._point
        return Wide.of(point.gram, bits), Wide.of(point.free, bits), Wide.of(point.multipliers, bits)

    def refine(self, error: float) -> None:
        """Bring `self.error` down to the given one."""
        before, slow = math.inf, 0
        while self.error > error:
            self._clock.tick(f"polishing: {max(0, -self.error) * math.log10(2):.0f} more digits")
            conic = self._at(int(self._bits - min(0, self._length)) + 70, int(2 * self._bits - error))
            gram, free, multipliers = self._current(conic.left.bits)
            values, dual = conic.values(gram, free), -conic.adjoint(multipliers)
            slacks, product = conic.curves.slacks(values), gram @ dual
            residuals = {
                "rows": slacks * conic.equality,
                "free": multipliers @ conic.free,
                "on_gram": (product + product.T) * -self._weights,
                "on_slacks": -slacks * multipliers * conic.inequality,
            }
            if len(conic.curves):
                residuals["prices"] = mismatch(conic, conic.curves.bend(values).slope, multipliers)
            now = _Linearisation(self._newton, self._weights, *map(floats, (gram, dual, slacks, multipliers)))
            mu = math.log2(self._newton.iterate.mu)
            outside = max(residuals["on_gram"].log2() - mu / 2, residuals["on_slacks"].log2() - mu)
            inner = None if self._newton.is_wide or outside <= error else now.solve
            step, length = small_step(self._newton, conic.left.bits, inner, **residuals)
            self._length = length = max(length, self._length - 200)
            self.error = max(length, outside)
            if self.error <= error:
                self._require_signs(now)
                return
            slow = slow + 1 if length > before - 3 else 0
            if length > 8 or (slow >= 2 and (outside > 2 or (not self._renewals and length > before - 1.5))):
                raise Breakdown
            stale = self._newton.is_wide and outside < -8 and before - 20 < length < self._renewed - 8
            if stale or (slow >= 2 and self._renewals):
                self._renewals, self._renewed = self._renewals - (not stale), 2 * length - 20
                self._centre(now.gram - now.dual, now.slacks, now.multipliers)
                before, slow = math.inf, 0
            else:
                before = length
                self._point = Solution(gram + step.gram, free + step.free, multipliers + step.multipliers)

    def _require_signs(self, now: _Linearisation) -> None:
        """With X S = 0, both are semidefinite if their sum is definite."""
        np.linalg.cholesky(now.gram + now.dual)
        positive = now.slacks[self.partition.slacks], now.multipliers[self.partition.prices]
        if not np.all(np.concatenate(positive) > 0):
            raise Breakdown

    def _unscaled(self, gram: Wide) -> Array:
        basis = Wide.of(self._newton.iterate.basis, gram.bits)
        return basis @ gram @ basis.T

    def limit(self) -> Solution:
        """The polished point, which is on the boundary of the cones or just beyond."""
        return replace(self._point, gram=self._unscaled(self._point.gram))

    def objective(self) -> float:
        """log2 of the size of the objective."""
        assert self._scaled is not None
        return float(self._scaled.values(self._point.gram, self._point.free)[:1].log2())

    def blended(self, weight: int) -> Solution:
        """The polished point with 2^weight of the inner one mixed in, which makes it feasible."""
        self.refine(weight - 5)
        bits, goal = 2 * self._bits - weight, weight + 20 - self._bits
        conic, (gram, free, multipliers) = self._at(bits, bits), self._current(bits)
        if conic.equality.any():
            slacks = conic.curves.slacks(conic.values(gram, free)) * conic.inequality
            gram, free = settle_primal(self._newton, conic, gram, free, slacks, goal)
        multipliers = settle_dual(self._newton, conic, multipliers, goal)
        inside = interior_solution(self._exactly, self._inside, self._bits)
        return Solution(
            mix(self._unscaled(gram), inside.gram, weight),
            mix(free, inside.free, weight),
            mix(multipliers, inside.multipliers, weight),
            inside.floor + weight - 1,
        )
