"""The central path of a reduced problem, followed on a working set of its rows.

Of the N^2 rows of a class, those between neighbouring samples are usually enough. Every row is
evaluated at every iterate, which is cheap, and those that stay violated join the set.
"""

from __future__ import annotations

import contextlib
import copy
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from verifiedpep._search.clock import Clock
from verifiedpep._search.conic import Conic
from verifiedpep._search.interior import central_path, start
from verifiedpep._search.machine import require_wide_system
from verifiedpep._search.newton import Iterate, Level, Newton
from verifiedpep._search.probe import parabolas
from verifiedpep._search.reduction import Reduction
from verifiedpep._search.saddle import Breakdown
from verifiedpep._search.wide import Array, Floats, Indices, Mask, floats, stack

_NAMES = ("", "rebased ", "multiprecision ")
_FEW_ROWS = 200
"""A problem with no more rows than this needs no working set."""

_FAR = 0.3
"""The relative gap beyond which going back along the path gains nothing."""


@dataclass(frozen=True)
class Visit:
    """An iterate that the path has passed."""

    iterate: Iterate
    rows: Indices
    objective: float


class Inside(NamedTuple):
    """A point that satisfies every row strictly, and the rows' values there."""

    iterate: Iterate
    values: Floats


class Path:
    def __init__(self, reduction: Reduction, clock: Clock, every_row: bool = False) -> None:
        self.reduction, self._clock = reduction, clock
        frame = reduction.frame
        self.scales = frame.scales[reduction.cone]
        self.inequalities = reduction.active & ~reduction.equality
        self.inequalities[0] = self.inequalities[frame.curves.square] = False
        self._norms = frame.magnitudes(np.diag(frame.scales**2), frame.scalar_scales) + 1e-300
        self._margins: Floats | None = None
        self._tilt = 0.0
        self._landed: tuple[Newton, Indices] | None = None
        self._searched: Indices | None = None
        self._conics: dict[int | None, Conic] = {}
        self._set_rows(self._first_rows(every_row))
        conic = self.conic()
        kept = conic.independent_equalities(self.scales, with_constants=False)
        #: Whether some equalities seem to contradict the others.
        self.contradictory = conic.independent_equalities(self.scales, True).sum() > kept.sum()
        if not kept.all():
            self._set_rows(self.rows[kept])
        self._first = self.rows
        self.next = start(self.conic(), self.scales, 1.0)
        self._first_mu = self.next.mu
        self.visits: list[Visit] = []
        self.inside: Inside | None = None

    def _first_rows(self, every_row: bool) -> Indices:
        reduction, distance = self.reduction, self.reduction.frame.layout.distance
        chosen = reduction.active.copy()
        if not every_row and chosen.sum() > _FEW_ROWS:
            reach = 1 if len(reduction.freed) < 3 else 3
            chosen &= (distance <= reach) | reduction.equality
            free, kept = reduction.free_part, np.ix_(reduction.columns, reduction.columns)
            while len(reduction.columns):  # The rows must determine the free variables.
                normal = free.normal_matrix(chosen & (np.arange(len(chosen)) > 0))[kept]
                if np.linalg.eigvalsh(normal)[0] > 1e-9 or (chosen == reduction.active).all():
                    break
                reach *= 2
                chosen = reduction.active & ((distance <= reach) | reduction.equality)
        chosen[0] = True
        return np.flatnonzero(chosen)

    def _set_rows(self, rows: Indices) -> None:
        self.rows = rows
        self.omitted: Mask = self.inequalities & ~self.reduction.frame.layout.mask(rows)
        self._conics = {}
        self._seen: list[tuple[float, Floats]] = []
        #: Rows that should join the set, as far as the last iterate shows.
        self.lasting = rows[:0]

    def conic(self, bits: int | None = None) -> Conic:
        """The problem on the working set: in doubles, or with that many bits."""
        if bits is None:
            if None not in self._conics:
                self._conics[None] = self._build(None)
            return self._conics[None]
        if 0 not in self._conics or self._conics[0].left.bits < bits:
            self._conics[0] = self._build(bits + 60)
        return self._conics[0].widened(bits)

    def bits(self, iterate: Iterate) -> int:
        """The precision that resolves the iterate's smallest slack beside its largest number."""
        gram = np.abs(floats(iterate.basis)).max(initial=0) ** 2 * iterate.level.max(initial=0)
        largest = math.log2(max(gram, 1)) + math.log2(np.abs(floats(iterate.multipliers)).max())
        largest = max(largest, math.log2(max(self._first_mu, iterate.mu)))
        return int(largest - math.log2(iterate.mu)) + 2 * self.reduction.frame.spread + 45

    def prepared(self, iterate: Iterate, level: Level) -> tuple[Conic, Iterate]:
        if level == Level.DOUBLES:
            return self.conic(), iterate
        if level == Level.WIDE:
            require_wide_system(self.conic(), self._clock)
        bits = 2 * self.bits(iterate)
        return self.conic(bits), iterate.widened(bits)

    def slacks(self, gram: Array, free: Array) -> Array:
        """The value of every row of the layout at a point of the solver's."""
        frame = self.reduction.frame
        return frame.curves.slacks(frame.values(*self.reduction.whole(gram, free)))

    def follow(self, level: Level) -> Iterator[Newton]:
        """The Newton system at each iterate, from `self.next` on, widening the set as needed."""
        while True:
            for newton in central_path(lambda own: self.prepared(own, level), self.next, level):
                iterate = self.next = newton.iterate
                self.visits.append(Visit(iterate, self.rows, newton.objective))
                self._clock.tick(
                    f"{_NAMES[level]}interior point on {len(self.rows) - 2} rows: "
                    f"value {newton.objective:.6g}, gap {iterate.gap:.0e}"
                )
                if iterate.landed[1]:
                    self._landed = newton, self.rows
                if self.omitted.any() and (
                    iterate.landed[0] or iterate.gap < abs(newton.objective)
                ):
                    self._watch(newton)
                if len(self.lasting):
                    break
                yield newton
            else:
                return
            self.widen(self.lasting, level)

    def _watch(self, newton: Newton) -> None:
        """Evaluate every row. A violation is real if it stays while the gap falls."""
        iterate, gram = newton.iterate, newton.iterate.gram()
        values = floats(self.slacks(gram, iterate.free))
        self._note_inside(iterate, values)
        earlier = next((own for mu, own in self._seen[::-1] if mu > 20 * iterate.mu), None)
        self._seen, self.lasting = [*self._seen[-12:], (iterate.mu, values)], self.rows[:0]
        if earlier is not None and iterate.gap < 0.03 * abs(newton.objective):
            lasting = (2 * earlier < values) & (values < 0.6 * earlier) & self.omitted
            if lasting.any():
                sizes = self.reduction.frame.sizes_at(*self.reduction.whole(gram, iterate.free))
                real = values < -1e-12 * sizes
                if (lasting & real).any():
                    self.lasting = self.most_violated(values, real & (values < 0.2 * earlier))

    def _note_inside(self, iterate: Iterate, values: Floats) -> None:
        rows, equality = self.inequalities, self.reduction.equality
        least = (values / self._norms)[rows].min(initial=1)
        if least > 0 and np.abs(values / self._norms)[equality].max(initial=0) < 1e-9 * least:
            known = self.inside and (self.inside.values / self._norms)[rows].min(initial=1)
            if not known or least > known:
                self.inside = Inside(iterate, values)

    def most_violated(self, values: Floats, among: Mask | bool = True) -> Indices:
        """The omitted rows to add: the worst few for each basis vector."""
        return self.spread_out(np.flatnonzero(self.omitted & (values < 0) & among))

    def spread_out(self, rows: Indices) -> Indices:
        count = 3 * len(self.scales) + len(self.rows) // 10
        if len(rows) > count:  # Spread them over the run, since neighbouring rows are alike.
            rows = rows[np.linspace(0, len(rows) - 1, count).astype(int)]
        return rows

    def _add(self, cuts: Indices) -> None:
        curves = self.reduction.frame.curves
        squares = curves.square[np.isin(curves.linear, cuts)]
        self._set_rows(np.union1d(self.rows, np.concatenate([cuts, squares])))

    def restart_with(self, cuts: Indices) -> None:
        self._add(cuts)
        self.next, self.visits = start(self.conic(), self.scales, 1.0), []

    def rewind(self, iterate: Iterate) -> None:
        """Forget what came after an iterate."""
        while self.visits and self.visits[-1].iterate is not iterate:
            self.visits.pop()
        self.next = iterate

    def retreat(self) -> Newton | None:
        """Go back to the last iterate that met the dual equations, and to its rows."""
        if self._landed is None:
            return None
        if self._landed[1] is not self.rows:
            self._set_rows(self._landed[1])
        return self._landed[0]

    def depth(self, iterate: Iterate) -> float:
        """The digits by which the gap has fallen since the start."""
        return math.log10(self._first_mu / iterate.mu)

    def widen(self, cuts: Indices, level: Level) -> None:
        """Add rows, and go back along the path to where they do not yet hurt much."""
        self._add(cuts)
        factor = 10.0
        while True:
            visit = self.visits[-1]
            self.next = self._extended(visit, level)
            if len(self.visits) == 1 or visit.iterate.gap > _FAR * abs(visit.objective):
                return
            with contextlib.suppress(Breakdown):
                newton = Newton(*self.prepared(self.next, level), level)
                if newton.reach(newton.corrections()[0])[0] < 1:
                    return
            while len(self.visits) > 1 and self.visits[-1].iterate.mu < factor * visit.iterate.mu:
                if self.visits[-1].iterate.gap > _FAR * abs(self.visits[-1].objective):
                    break
                self.visits.pop()
            factor *= factor

    def _extended(self, visit: Visit, level: Level) -> Iterate:
        """The iterate on the present rows. A new row starts centred, with room to move."""
        conic, old = self.prepared(visit.iterate, level)
        if level == Level.DOUBLES:
            old = replace(
                old,
                basis=floats(old.basis),
                free=floats(old.free),
                multipliers=floats(old.multipliers),
            )
        known = np.isin(self.rows, visit.rows)
        new = ~known & conic.inequality
        scaled = conic.scaled(old.basis)
        values = floats(conic.curves.slacks(scaled.values(np.diag(old.level), old.free)))
        left, right = scaled.term_sizes()
        sizes = np.maximum(np.abs(values), conic.collect(left * right) * old.mu**0.5)
        slacks, prices = np.zeros(conic.size), np.zeros(conic.size)
        slacks[known], prices[known] = old.slacks, old.prices
        slacks[new] = sizes[new] + 1e-300
        prices[new] = old.mu / slacks[new]
        order = np.argsort(np.concatenate([np.flatnonzero(known), np.flatnonzero(~known)]))
        multipliers = stack(old.multipliers, prices[~known])[order]
        return replace(
            old,
            slacks=slacks,
            prices=prices,
            multipliers=multipliers,
            turn=None,
            landed=(False, False),
        )

    def find_inside(self, level: Level) -> Inside | None:
        """A point that satisfies every row strictly, if one is known or can be found.

        With the rows held away from zero, a worst case of small trace has a low rank, and there
        the rows between neighbours imply the others, slack and all.
        """
        if self.inside is None and self._searched is None:
            for point in parabolas(self.reduction):
                self._note_inside(point, self.slacks(point.gram(), point.free))
        visits = [v for v in self.visits if v.iterate.landed[0] and v.rows is self.rows]
        if self.inside is not None or not visits or self._searched is self.rows:
            return self.inside
        self._searched, last = self.rows, self.visits[-1]
        early = [v for v in visits if v.iterate.gap > 0.01 * abs(v.objective)] or visits[:1]
        slacks = early[-1].iterate.slacks / self._norms[self.rows]
        tilt = abs(last.objective) / 2 + last.iterate.gap
        other = self.tightened(slacks[slacks > 0].min() / 4, tilt)
        for newton in other.follow(min(level, Level.REBASED)):
            too_long = len(other.rows) > 2 * len(self.rows) + 1000 or len(other.visits) > 300
            if other.inside is not None or newton.iterate.gap < 1e-9 * tilt or too_long:
                break
        self.inside = other.inside
        return self.inside

    def tightened(self, margin: float, tilt: float) -> Path:
        """A new path, for rows at least `margin` times their size and an objective less `tilt`
        times the trace.
        """
        other = copy.copy(self)
        other._margins, other._tilt = margin * self._norms * self.inequalities, tilt
        other._set_rows(self._first)
        other.restart_with(self.rows[:0])
        return other

    def _build(self, bits: int | None) -> Conic:
        """The problem on the working set, with any margins and tilt."""
        conic = self.reduction.conic(self.rows, bits)
        if self._margins is None:
            return conic
        units = np.diag(1 / self.scales)
        conic = replace(conic, constant=conic.constant - self._margins[self.rows])
        return conic.with_terms(-self._tilt * units, units, np.zeros(len(units), dtype=np.intp))
