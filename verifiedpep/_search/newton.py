"""An iterate of the interior-point method, and the Newton system there.

The iterate is held in its own basis T, in which the Gram matrix and the dual slack are the same
diagonal matrix (Nesterov and Todd's scaling). In that basis everything is of one size, so doubles
describe a step at any stage, and only T and the products with it need more precision.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from verifiedpep._search.conic import Conic
from verifiedpep._search.saddle import DoubleSaddle, WideSaddle
from verifiedpep._search.wide import Array, Floats, Wide, assemble, floats, stack


@dataclass(frozen=True)
class Iterate:
    """X = T diag(level) T^T, and T^T S T = diag(level). It need not satisfy the equations."""

    basis: Array
    level: Floats
    free: Array
    multipliers: Array
    #: For each inequality, its slack and the positive number that its multiplier should equal.
    #: Both are 0 on other rows.
    slacks: Floats
    prices: Floats
    #: The last step's change of basis.
    turn: Floats | None = None
    #: Whether a full step has met the primal equations, and the dual ones.
    landed: tuple[bool, bool] = (False, False)

    @property
    def gap(self) -> float:
        return float(self.level @ self.level + self.slacks @ self.prices)

    @property
    def mu(self) -> float:
        return self.gap / max(1, len(self.level) + int(np.count_nonzero(self.slacks)))

    def gram(self) -> Array:
        return (self.basis * self.level) @ self.basis.T

    def widened(self, bits: int) -> Iterate:
        basis, free, multipliers = (
            Wide.of(array, bits) for array in (self.basis, self.free, self.multipliers)
        )
        return replace(self, basis=basis, free=free, multipliers=multipliers)


class Residual(NamedTuple):
    """How far a point is from its equations. A Newton step cancels these."""

    rows: Array  # The value of each row, less its slack.
    free: Array  # free^T y
    dual: Array  # -adjoint(y), less the dual slack.
    prices: Array  # y, less the price; on a square row, less what its curve asks.


class Step(NamedTuple):
    gram: Array
    dual: Array
    free: Array
    multipliers: Array
    slacks: Array
    prices: Array


class Level(IntEnum):
    """How much of an iteration is done in multiprecision."""

    DOUBLES = 0
    #: The change of basis and the residuals. That is enough for values of any size.
    REBASED = 1
    #: The linear system too. That is enough for any degeneracy.
    WIDE = 2


class Newton:
    """The linear system at an iterate. The attribute `conic` is the problem in its basis."""

    def __init__(
        self,
        conic: Conic,
        iterate: Iterate,
        level: Level,
        previous: Newton | None = None,
        damping: float = 0.0,
    ) -> None:
        self.iterate, self.level, self.is_wide = iterate, level, level == Level.WIDE
        self._accurate = conic.scaled(iterate.basis)
        self.conic = scaled = self._accurate if self.is_wide else self._accurate.doubles()
        self.values = self._accurate.values(np.diag(iterate.level), iterate.free)
        self.objective = float(floats(self.values[:1])[0])
        #: The last solve's relative error before refinement, and its error after.
        self.errors = (0.0, 0.0)
        positive = np.where(conic.inequality, iterate.prices, 1)
        self._inverse_prices = conic.inequality / positive
        self._ratios = iterate.slacks / positive
        self._tangent, curves = scaled, conic.curves
        if len(curves):
            # The linear row takes the tangent of psi, and the square row carries its curvature.
            self._bend = bend = curves.bend(self.values)
            self._slopes = floats(bend.slope)
            extra = scaled.left[curves.square] * self._slopes[:, None]
            self._tangent = scaled.with_terms(extra, scaled.right[curves.square], curves.linear)
            left, right = (sizes[curves.square] for sizes in scaled.term_sizes())
            stiffness = iterate.prices[curves.linear] * bend.curvature
            self._ratios[curves.square] = 1 / (stiffness + 1e-30 / ((left * right) ** 2 + 1e-200))
        self.saddle: DoubleSaddle | WideSaddle
        if self.is_wide:
            before = previous.saddle if previous else None
            before = before if isinstance(before, WideSaddle) else None
            self.saddle = WideSaddle(self._tangent, self._ratios, before)
        else:
            self.saddle = DoubleSaddle(self._tangent, self._ratios, damping)
        self._passes = 0 if self.is_wide or damping else 3

    def residual(self) -> Residual:
        """The residual of the iterate itself."""
        conic, iterate, curves = self._accurate, self.iterate, self.conic.curves
        rows = self.values - iterate.slacks
        prices = (iterate.multipliers - iterate.prices) * conic.inequality
        if len(curves):
            rows = rows - assemble(rows.shape, (curves.linear, self._bend.value))
            prices = prices + mismatch(conic, self._bend.slope, iterate.multipliers)
        residual = Residual(
            rows * (conic.inequality | conic.equality),
            iterate.multipliers @ conic.free,
            -conic.adjoint(iterate.multipliers) - np.diag(iterate.level),
            prices,
        )
        return residual if self.is_wide else Residual(*map(floats, residual))

    def solve(self, residual: Residual, on_gram: Array, on_slacks: Array, passes: int = 3) -> Step:
        """The step that cancels the residual, with dX + dS = on_gram, y ds + s dy = on_slacks."""
        conic, ratios = self._tangent, self._ratios
        target = on_gram - residual.dual
        on_slacks = on_slacks * self._inverse_prices
        on_rows = on_slacks - residual.rows - conic.apply(target) - residual.prices * ratios
        change, free = self.saddle.solve(on_rows[1:], -residual.free)
        change = stack(np.zeros(1), change)
        image = conic.adjoint(change)
        for done in range(min(passes, self._passes)):  # Iterative refinement.
            error = on_rows - conic.apply(image) - ratios * change - conic.free @ free
            more, more_free = self.saddle.solve(error[1:], -residual.free - change @ conic.free)
            more = stack(np.zeros(1), more)
            more_image = conic.adjoint(more)
            size = float(np.sqrt(np.sum(more_image**2) + more @ (ratios * more)))
            whole = float(np.sqrt(np.sum(image**2) + change @ (ratios * change))) or 1.0
            self.errors = (self.errors[0] if done else size / whole, size / whole)
            change, free, image = change + more, free + more_free, image + more_image
            if size < 1e-5 * whole:
                break
        prices = (change + residual.prices) * conic.inequality
        if len(conic.curves):
            along = change[conic.curves.linear] * self._slopes
            change = change + assemble(change.shape, (conic.curves.square, along))
        slacks = on_slacks - prices * ratios
        return Step(target + image, residual.dual - image, free, change, slacks, prices)

    def first_order(self, step: Step) -> tuple[Floats, Floats]:
        """What a step in doubles adds to each row's slack, and to each curve's `mismatch`."""
        conic, curves = self._tangent, self.conic.curves
        slacks = conic.apply(step.gram) + conic.free @ step.free
        bent = np.zeros(conic.size)
        if len(curves):
            bent = mismatch(conic, self._slopes, step.multipliers)
            bent[curves.square] += slacks[curves.square] / self._ratios[curves.square]
        return slacks, bent

    def in_own_norm(self, step: Step) -> Floats:
        """A step as one vector, each part relative to the iterate's. The slacks follow from it."""
        iterate, rows = self.iterate, self.conic.inequality
        parts = [floats(part).ravel() / iterate.mu**0.5 for part in (step.gram, step.dual)]
        return np.concatenate([*parts, floats(step.prices)[rows] / iterate.prices[rows]])

    def corrections(self) -> tuple[Step, Step]:
        """The shortest steps to the primal equations, and to the dual ones."""
        rows, free, dual, prices = self.residual()
        primal_part = Residual(rows, free * 0.0, dual * 0.0, prices * 0.0)
        dual_part = Residual(rows * 0.0, free, dual, prices)
        primal, second = (
            self.solve(own, dual * 0.0, rows * 0.0) for own in (primal_part, dual_part)
        )
        return primal, second

    def reach(self, step: Step) -> tuple[float, float]:
        """The inverse of the longest primal and dual steps that stay in the cones."""
        iterate, rows = self.iterate, self.conic.inequality
        weights = np.outer(iterate.level**-0.5, iterate.level**-0.5)

        def inverse(matrix: Array, change: Array, now: Floats) -> float:
            spectrum = np.linalg.eigvalsh(floats(matrix) * weights)
            return -float(
                np.concatenate([spectrum, floats(change)[rows] / now[rows]]).min(initial=0)
            )

        return (
            inverse(step.gram, step.slacks, iterate.slacks),
            inverse(step.dual, step.prices, iterate.prices),
        )

    def feasible(self) -> tuple[bool, bool]:
        """Whether the iterate is close to a strictly feasible primal point, and to a dual one."""
        primal, dual = self.corrections()
        return self.reach(primal)[0] < 0.5, self.reach(dual)[1] < 0.5


def mismatch(conic: Conic, slopes: Array, multipliers: Array) -> Array:
    """On each square row, its multiplier less psi'(w) times that of the linear row."""
    curves = conic.curves
    excess = multipliers[curves.square] - slopes * multipliers[curves.linear]
    return assemble((conic.size,), (curves.square, excess))
