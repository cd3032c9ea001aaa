"""The order in which the search tries things: from the cheap method to the sure one."""

from __future__ import annotations

import contextlib
import math

import numpy as np

from verifiedpep._check.evidence import Point
from verifiedpep._program.statement import Form
from verifiedpep._search import rational
from verifiedpep._search.clock import Clock, OutOfTime
from verifiedpep._search.faces import MOST_ROWS, DirectionSearch, FaceSearch, pinned_face
from verifiedpep._search.finish import FAILURES, Finish, Violated
from verifiedpep._search.layout import Layout, lay_out
from verifiedpep._search.lifting import escape
from verifiedpep._search.newton import Newton
from verifiedpep._search.path import Path
from verifiedpep._search.settle import interior_solution
from verifiedpep._search.presolve import presolve, simplify
from verifiedpep._search.prover import Prover
from verifiedpep._search.reduction import Reduction
from verifiedpep._search.starts import external_start
from verifiedpep._search.wide import floats

import os
STOP=float(os.environ.get("STOP",1e-6))
_DEPTHS = (24, 60, 130)
"""Digits to which a problem without apparent interior is followed, before each look for faces."""


class Reduced(Exception):
    """Facial reduction has made progress, so the search begins again on a smaller problem."""

    def __init__(self, reduction: Reduction) -> None:
        self.reduction = reduction


def search(prover: Prover, digits: int, exact: bool, solver: str | None, clock: Clock) -> None:
    """Offer the prover evidence until it has the digits, or nothing more can be tried."""
    clock.tick("preparing")
    layout = lay_out(prover.program)
    if not prover.faces and (face := pinned_face(prover.program)):
        prover.offer_face(face)
    reduction = presolve(prover.narrowed, layout)
    while not prover.is_final:
        try:
            _Attempt(prover, reduction, digits, exact, clock).run(solver)
            return
        except Reduced as reduced:
            reduction = reduced.reduction


class _Attempt:
    """The search on one reduction of the program."""

    def __init__(self, prover: Prover, reduction: Reduction, digits: int, exact: bool, clock: Clock) -> None:
        self._prover, self._reduction, self._digits, self._clock = prover, reduction, digits, clock
        self._varies = rational.has_intervals(prover.program, reduction.frame)
        self._path = Path(reduction, clock, every_row=self._varies or not reduction.active[0])
        self._finish = Finish(prover, self._path, digits, exact, clock)
        self._newton: Newton | None = None
        self._directions: DirectionSearch | None = None
        self._faces: FaceSearch | None = None

    def run(self, solver: str | None) -> None:
        if not self._reduction.active[0]:
            self._prove_unbounded()
            return
        if solver is not None:
            self._path.next = external_start(self._path, solver, self._clock)
        try:
            self._solve()
        except OutOfTime:
            self._offer_last()
            raise

    def _solve(self) -> None:
        path, finish = self._path, self._finish
        if path.contradictory:
            self._reduce((False, True), None)
        while True:
            sides = self._approach()
            if self._varies and any(sides):
                self._offer_with_margins()
                return
            try:
                if all(sides) and self._polish():
                    return
                if all(sides) or not self._widen_at_last_iterate():
                    break
            except Violated as violated:
                path.widen(path.spread_out(violated.rows), wide=False)
        self._reduce(sides, None)
        for depth in _DEPTHS:
            if all(sides) or self._prover.is_final:
                break
            sides = self._find_interior(depth)
            self._reduce(sides, depth)
        if all(sides):
            self._converge()
        if not finish.has_digits:
            self._offer_last()

    def _approach(self) -> tuple[bool, bool]:
        """Follow the path as far as doubles go. Tells which sides have become feasible."""
        path, best, stalled = self._path, math.inf, 0
        good: list[Newton] = []
        for newton in path.follow(wide=False):
            if good and good[-1].conic.size != newton.conic.size:
                good, best = [], math.inf
            gap = newton.iterate.gap
            if good and newton.errors[0] > 0.02:
                break
            good = [*good[-2:], newton]
            self._newton = newton
            best, stalled = (gap, 0) if gap < best / 2 else (best, stalled + 1)
            if gap < STOP * abs(newton.objective) or stalled > 40 or path.depth(newton.iterate) > 40:
                break
        sides = (False, False)
        for newton in good[::-1]:
            with contextlib.suppress(*FAILURES):
                own = newton.feasible()
                if sum(own) > sum(sides) or newton is good[-1]:
                    sides, self._newton = own, newton
                if all(own):
                    break
        if self._newton is not None:
            path.rewind(self._newton.iterate)
        return sides

    def _widen_at_last_iterate(self) -> bool:
        """A working set can be unbounded where the whole problem is not."""
        path = self._path
        if not path.omitted.any() or self._newton is None or self._newton.feasible()[1]:
            return False
        iterate = self._newton.iterate
        rows = path.most_violated(floats(path.slacks(iterate.gram(), iterate.free)))
        if len(rows):
            path.restart_with(rows)
        return len(rows) > 0

    def _polish(self) -> bool:
        assert self._newton is not None
        with contextlib.suppress(*FAILURES):
            if self._newton.iterate.gap > abs(self._newton.objective):
                with contextlib.suppress(Violated):
                    self._finish.offer_iterate(self._newton)
            if not self._prover.is_final:
                self._finish.by_polish(self._newton)
        return self._finish.is_done

    def _find_interior(self, depth: int) -> tuple[bool, bool]:
        """Go on in multiprecision, in case the interior is only very thin."""
        sides = (False, False)
        for count, newton in enumerate(self._path.follow(wide=True)):
            self._newton, sides = newton, newton.feasible()
            converged = newton.iterate.gap < 10.0**-depth * abs(newton.objective)
            if all(sides) or converged or count > 4 * depth or self._path.depth(newton.iterate) > 3 * depth:
                break
        return sides

    def _converge(self) -> None:
        """The sure method: follow the path in multiprecision, trying the polish now and then."""
        path, finish = self._path, self._finish
        failures = 0
        while not finish.is_done and failures < 3:
            assert self._newton is not None
            polished = exacted = path.depth(self._newton.iterate)
            interval, goal = 4.0, self._digits + 1.5
            try:
                for newton in path.follow(wide=True):
                    self._newton, depth = newton, path.depth(newton.iterate)
                    reached = math.log10(abs(newton.objective) / newton.iterate.gap + 1e-300)
                    if reached > goal and not finish.has_digits and all(newton.feasible()):
                        finish.offer_iterate(newton)
                        goal += 2 + self._digits - self._prover.digits if self._prover.digits else 5
                        if goal > 2 * self._digits + 40:
                            return
                    elif depth > polished + interval and all(newton.feasible()):
                        polished, interval = depth, interval * 1.3
                        self._polish()
                    if depth > 1.3 * exacted + 5 and not finish.is_done:
                        exacted = depth
                        with contextlib.suppress(*FAILURES):
                            finish.exact_by_trend(newton)
                    if finish.is_done or (finish.has_digits and reached > max(100, self._digits)):
                        return
                return
            except Violated as violated:
                path.widen(path.spread_out(violated.rows), wide=True)
            except FAILURES:
                failures += 1

    def _reduce(self, sides: tuple[bool, bool], depth: int | None) -> None:
        """Look for the faces that would explain why a side is not feasible."""
        prover, reduction = self._prover, self._reduction
        if reduction.active.sum() > MOST_ROWS:
            return
        if not sides[1]:
            self._directions = self._directions or DirectionSearch(reduction, self._clock)
            if (smaller := self._directions.find(depth)) is not None:
                raise Reduced(simplify(smaller))
        if not sides[0] and not prover.findings.infeasible:
            self._faces = self._faces or FaceSearch(reduction, self._clock)
            for multipliers, contradicts in self._faces.guesses(prover.narrowed, depth):
                if contradicts and prover.offer_refutation(multipliers):
                    return
                if not contradicts and prover.offer_face(multipliers):
                    raise Reduced(presolve(prover.narrowed, reduction.frame.layout))

    def _prove_unbounded(self) -> None:
        """The objective grows along a direction, so any strictly feasible point is a start."""
        prover, path, reduction = self._prover, self._path, self._reduction
        bits = 200 + 4 * reduction.frame.spread
        if prover.dual:
            prover.offer_escape(escape(reduction, prover.program, None, bits))
            return
        for depth in (None, *_DEPTHS):
            for count, newton in enumerate(path.follow(wide=depth is not None)):
                if newton.feasible()[0]:
                    solution = interior_solution(path.conic, newton, path.bits(newton.iterate))
                    if prover.offer_escape(escape(reduction, prover.program, (solution.gram, solution.free), bits)):
                        return
                    break
                if count > 3 * (depth or 20) or newton.errors[0] > 0.02:
                    break
            self._reduce((False, True), depth)
            if prover.is_final:
                return

    def _offer_last(self) -> None:
        """Whatever the last iterate proves."""
        if self._newton is not None and self._newton.conic.size == len(self._path.rows):
            with contextlib.suppress(Violated, OutOfTime, *FAILURES):
                if any(sides := self._newton.feasible()):
                    self._finish.offer_iterate(self._newton, sides)

    def _offer_with_margins(self) -> None:
        """With a parameter that ranges over an interval, only a point well inside will do."""
        found, path = self._prover.findings, self._path
        for visit in path.visits[::-1]:
            self._clock.tick("covering the interval of the parameters")
            found = self._prover.findings
            wanted = found.lower == -math.inf, found.upper == math.inf
            with contextlib.suppress(*FAILURES):
                newton = Newton(path.conic(), visit.iterate)
                if visit is path.visits[-1]:
                    with contextlib.suppress(*FAILURES):
                        self._finish.by_polish(newton)
                if any(wanted):
                    self._finish.offer_iterate(newton, wanted)
