"""From a feasible iterate to the digits that were asked for."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterator

import numpy as np

from verifiedpep._check.evidence import Point
from verifiedpep._limits import MAX_DIGITS
from verifiedpep._search import rational
from verifiedpep._search.clock import Clock
from verifiedpep._search.elimination import Mismatch
from verifiedpep._search.faces import trend
from verifiedpep._search.lifting import feasible_point, upper_multipliers
from verifiedpep._search.newton import Level, Newton
from verifiedpep._search.path import Path
from verifiedpep._search.polish import Polish
from verifiedpep._search.settle import Solution, interior_solution
from verifiedpep._search.prover import Prover
from verifiedpep._search.saddle import Breakdown
from verifiedpep._search.wide import Indices, Wide, floats, mix

FAILURES = (Breakdown, Mismatch, FloatingPointError, OverflowError, np.linalg.LinAlgError)
"""How a numerical step can fail. None of them ends the search."""

BITS_PER_DIGIT = math.log2(10)


class Violated(Exception):
    """The solution on the working set breaks other rows."""

    def __init__(self, rows: Indices) -> None:
        self.rows = rows


class Finish:
    def __init__(self, prover: Prover, path: Path, digits: int, exact: bool, clock: Clock) -> None:
        self._prover, self._path, self._digits, self._clock = prover, path, digits, clock
        frame = path.reduction.frame
        self._wants_exact = exact and frame.is_rational
        self._most_bits = min(4 * frame.height + 200, 4 * MAX_DIGITS)

    @property
    def has_digits(self) -> bool:
        return self._prover.is_final or self._prover.digits >= self._digits

    @property
    def is_done(self) -> bool:
        return self._prover.is_final or (self.has_digits and not self._wants_exact)

    def offer_iterate(self, newton: Newton, sides: tuple[bool, bool] = (True, True)) -> None:
        """Offer the bounds of the iterate itself."""
        bits = self._path.bits(newton.iterate)
        solution = interior_solution(self._path.conic, newton, bits)
        self._offer(solution, bits + 40, math.inf, newton.level, sides)

    def _offer(
        self, solution: Solution, bits: int, loss: float, level: Level, sides: tuple[bool, bool] = (True, True)
    ) -> bool:
        """Offer both bounds, unless the rows outside the working set cost more than 2^loss."""
        prover, path = self._prover, self._path
        gram, free, blocked = solution.gram, solution.free, None
        if sides[0] and path.omitted.any():
            try:
                gram, free, cost = self._inside_every_row(gram, free, level)
                if cost > loss:
                    self._excess = cost - loss
                    return False
            except Violated as violated:
                blocked = violated
        self._clock.say("checking")
        if sides[1]:
            with contextlib.suppress(*FAILURES):
                multipliers = Wide.of(solution.multipliers, bits)
                kernel = path.reduction.kernel
                prover.offer_multipliers(upper_multipliers(prover.narrowed, path.rows, multipliers, kernel))
        if blocked:
            raise blocked
        if sides[0]:
            with contextlib.suppress(*FAILURES):
                gram, free = Wide.of(gram, bits), Wide.of(free, bits)
                prover.offer_point(feasible_point(path.reduction, prover.program, gram, free, solution.floor))
        if prover.straddles_zero:
            prover.offer_point(Point(64, {}))
        return True

    def _inside_every_row(self, gram: Wide, free: Wide, level: Level) -> tuple[Wide, Wide, float]:
        """Mix in a point that is inside all rows. Also gives log2 of what the objective loses."""
        path = self._path
        exact = path.slacks(gram, free)
        omitted = exact[path.omitted]
        negative = omitted.mantissas() < 0 if gram.bits < 900 else np.array([x < 0 for x in omitted.rationals()])
        if not negative.any():
            return gram, free, -math.inf
        broken = np.flatnonzero(path.omitted)[negative]
        self._broken = broken
        if not path.find_inside(level) or path.inside is None:
            raise Violated(broken)
        inner_gram, inner_free, values = path.inside
        weight = math.ceil((exact[broken] * (1 / values[broken])).log2()) + 1
        if weight >= -1:
            raise Violated(broken)
        cost = weight + math.log2(abs(floats(exact[:1])[0] - values[0]) + 1e-300)
        return mix(gram, inner_gram, weight), mix(free, inner_free, weight), cost

    def by_polish(self, newton: Newton) -> None:
        """Raises one of `FAILURES` if the polish does not converge from this iterate."""
        path, bits = self._path, self._path.bits(newton.iterate)
        conic = path.prepared(newton.iterate, newton.level)[0]
        polish = Polish(path.conic, conic, newton, bits, self._clock)
        gap, size = math.log2(newton.iterate.gap), math.log2(abs(newton.objective) + 1e-300)
        if size < gap + 4:  # The value is still hidden in the gap.
            size = self._resolve(polish, gap)
        if self._wants_exact or size == -math.inf:
            self._exact_by_polish(polish)
        if self.has_digits:
            return
        loss = max(size, gap - self._most_bits) - (self._digits + 1) * BITS_PER_DIGIT
        weight = min(math.floor(loss - gap) - 4, -8)
        for _ in range(2):
            if self._offer(polish.blended(weight), bits - weight + 10, loss, newton.level):
                return
            weight -= math.ceil(self._excess) + 2
            if self._excess > 60:
                break
        raise Violated(self._broken)

    def _resolve(self, polish: Polish, gap: float) -> float:
        """log2 of the value; minus infinity if it seems to be zero."""
        error = -30.0
        while error > -self._most_bits:
            polish.refine(error)
            if (size := polish.objective()) > gap + polish.error + 10:
                return size
            error = min(polish.error - 30, 1.5 * error)
        return -math.inf

    def _exact_by_polish(self, polish: Polish) -> None:
        error = min(polish.error, -40.0)
        polish.refine(error)
        while not self._prover.is_final:
            earlier = polish.limit()
            polish.refine(polish.error - 8)
            self._clock.tick("looking for an exact value")
            with contextlib.suppress(*FAILURES):
                rational.offer_exact(self._prover, self._path, polish.partition, polish.limit(), earlier)
                break
            if polish.error < -self._most_bits:
                break
            polish.refine(max(1.6 * polish.error, -self._most_bits))
        self._wants_exact = False

    def exact_by_trend(self, newton: Newton) -> None:
        """Try for an exact value from the last iterates, where the polish has failed."""
        if not self._wants_exact and newton.iterate.gap < abs(newton.objective):
            return
        iterates = [visit.iterate for visit in self._path.visits]
        bits = 2 * self._path.bits(newton.iterate)
        earlier, last = (own.widened(bits) for own in iterates[-2:])
        solutions = (Solution(own.gram(), own.free, own.multipliers) for own in (last, earlier))
        rational.offer_exact(self._prover, self._path, trend(iterates), *solutions)
