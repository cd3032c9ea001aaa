"""The convex program of a statement: maximise a form over a Gram matrix and free scalars.

Its rows are forms that must be nonnegative or zero. `docs/certificate.md` gives their order.
"""

from __future__ import annotations

import bisect
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from verifiedpep._errors import InputError
from verifiedpep._exact.graph import ONE, ZERO, Exact
from verifiedpep._limits import MAX_BASIS, MAX_ROWS, MAX_VECTORS
from verifiedpep._program.classes import DG, Rule, conditions
from verifiedpep._program.modulus import Modulus
from verifiedpep._program.space import Space
from verifiedpep._program.statement import (
    Combination,
    Condition,
    Form,
    MatrixCondition,
    Sample,
    SampledFunction,
    Statement,
    collect,
    combine,
    product,
    weighted_sum,
)


def instantiate(form: Form, first: Sample, second: Sample) -> Form:
    """A form in slots, on two samples."""
    vectors = (first.point, first.gradient, second.point, second.gradient)
    scalars = (first.value, second.value)
    return Form(
        form.constant,
        collect((scalars[s], weight) for s, weight in form.linear.items()),
        collect((_pair(vectors[a], vectors[b]), w) for (a, b), w in form.quadratic.items()),
    )


def _pair(a: int, b: int) -> tuple[int, int]:
    return (a, b) if a <= b else (b, a)


@dataclass(frozen=True)
class Family:
    """The rows that one rule makes, from row `start` on: one for each pair of samples."""

    function: SampledFunction
    rule: Rule
    pairs: list[tuple[int, int]]
    start: int

    def weighted(self, weights: Mapping[tuple[int, int], Exact]) -> Form:
        """The sum of weight * row, by pair of samples.

        Terms in one sample alone are taken once for each sample, with its total weight.
        """
        form, samples = self.rule.form, self.function.samples
        totals = [collect((pair[side], y) for pair, y in weights.items()) for side in (0, 1)]

        def products(a: int, b: int) -> dict[tuple[int, int], Exact]:
            if a // 2 == b // 2:
                own = ((samples[k], y) for k, y in totals[a // 2].items())
                return collect((_pair(sample[a % 2], sample[b % 2]), y) for sample, y in own)
            return collect(
                (_pair(samples[i][a], samples[j][b - 2]), y) for (i, j), y in weights.items()
            )

        return Form(
            form.constant * sum(totals[0].values(), ZERO),
            combine(
                (weight, collect((samples[k].value, y) for k, y in totals[side].items()))
                for side, weight in form.linear.items()
            ),
            combine((weight, products(a, b)) for (a, b), weight in form.quadratic.items()),
        )


class Curve(NamedTuple):
    """Two rows, l and -w, that stand for l >= theta*(sqrt(w)).

    Equivalently, for some radius r: l - excess(r) >= 0 and slope(r)^2 - w >= 0.
    """

    linear: int
    square: int
    modulus: Modulus


@dataclass(frozen=True)
class Program:
    """Rows 0 to len(conditions) - 1 are the conditions; those of the families follow."""

    space: Space
    names: list[str]
    scalar_names: list[str]
    objective: Form
    conditions: list[Condition]
    families: list[Family]
    curves: list[Curve]
    equalities: frozenset[int]
    size: int

    @cached_property
    def _starts(self) -> list[int]:
        return [family.start for family in self.families]

    def locate(self, row: int) -> tuple[Family, int, int]:
        """The family of a row that is no condition, and its pair of samples."""
        family = self.families[bisect.bisect_right(self._starts, row) - 1]
        return family, *family.pairs[row - family.start]

    def row(self, row: int) -> Form:
        if row < len(self.conditions):
            return self.conditions[row].form
        family, i, j = self.locate(row)
        return instantiate(family.rule.form, family.function.samples[i], family.function.samples[j])

    def weighted(self, weights: Mapping[int, Exact]) -> Form:
        """The sum of weight * row."""
        parts: list[tuple[Exact, Form]] = []
        by_family: dict[int, dict[tuple[int, int], Exact]] = {start: {} for start in self._starts}
        for row, weight in weights.items():
            if row < len(self.conditions):
                parts.append((weight, self.conditions[row].form))
            else:
                family, i, j = self.locate(row)
                by_family[family.start][i, j] = weight
        parts += [(ONE, family.weighted(by_family[family.start])) for family in self.families]
        return weighted_sum(parts)

    def row_name(self, row: int) -> str:
        if row < len(self.conditions):
            return self.conditions[row].name
        family, i, j = self.locate(row)
        points = [self.vector_name(family.function.samples[k].point) for k in (i, j)]
        where = points[0] if family.rule.on == "single" else f"({points[0]}, {points[1]})"
        return f"{family.rule.name} of {family.function.name} at {where}"

    def vector_name(self, vector: int) -> str:
        return self.names[vector] or f"vector {vector}"


def gaps(statement: Statement) -> list[str]:
    """Why the necessary conditions may not be sufficient. Empty if they are."""
    reasons = list(statement.caveats)
    for function in statement.functions:
        if gap := conditions(function.kind, function.parameters).gap:
            reasons.append(f"for the class of {function.name}, {gap}")
        if function.pairs is not None:
            reasons.append(f"only chosen pairs of points of {function.name} are constrained")
    if statement.spans:
        reasons.append("a line search is replaced by the orthogonality that it implies")
    return reasons


def has_sufficient_program(statement: Statement) -> bool:
    classes = (conditions(f.kind, f.parameters) for f in statement.functions)
    return not statement.caveats and all(known.sufficient is not None for known in classes)


def necessary_program(statement: Statement) -> Program:
    """The program that every instance satisfies. Its value is at least the worst case."""
    rules = [conditions(f.kind, f.parameters).necessary for f in statement.functions]
    return _build(statement, rules)


def sufficient_program(statement: Statement, steps: Sequence[Sequence[Exact]]) -> Program:
    """A program whose every point is an instance, given the coefficients of each span."""
    if not has_sufficient_program(statement):
        raise InputError("No sufficient conditions are known for this problem.")
    if [len(row) for row in steps] != [len(span.directions) for span in statement.spans]:
        raise InputError("Each line search needs one step for each of its directions.")
    vectors = list(statement.vectors)
    pins: list[Condition] = []
    for span, row in zip(statement.spans, steps, strict=True):
        along = [(-step, {d: ONE}) for step, d in zip(row, span.directions, strict=True)]
        square = Form(quadratic={(len(vectors), len(vectors)): -ONE})
        vectors.append(combine([(ONE, {span.vector: ONE}), *along]))
        pins.append(Condition(f"the step of line search {len(pins) + 1}", square))
    whole = replace(
        statement,
        vectors=vectors,
        vector_names=statement.vector_names + [""] * len(pins),
        conditions=statement.conditions + pins,
        functions=[replace(function, pairs=None) for function in statement.functions],
    )
    rules = [conditions(f.kind, f.parameters).sufficient or [] for f in statement.functions]
    return _build(whole, rules)


def _pairs(function: SampledFunction, rule: Rule) -> list[tuple[int, int]]:
    places = range(len(function.samples))
    if rule.on == "single":
        return [(i, i) for i in places]
    if rule.on == "ordered":
        every = [(i, j) for i in places for j in places if i != j]
    else:
        every = [(i, j) for i in places for j in places if i < j]
    if function.pairs is None:
        return every
    kept = set(function.pairs)
    return [(i, j) for i, j in every if (i, j) in kept or (rule.on != "ordered" and (j, i) in kept)]


def _require_size(statement: Statement, rules: list[list[Rule]]) -> None:
    counts = [
        (len(function.samples), rule)
        for function, own in zip(statement.functions, rules, strict=True)
        for rule in own
    ]
    extra = sum(len(matrix.rows) for matrix in statement.matrices)
    extra += sum(count for count, rule in counts if rule.on == "matrix")
    rows = sum(count * (1 if rule.on == "single" else count) for count, rule in counts)
    for what, size, limit in (
        ("vectors", len(statement.vectors) + extra, MAX_VECTORS),
        ("independent vectors", statement.vectors.count(None) + extra, MAX_BASIS),
        ("constraints", rows + len(statement.conditions), MAX_ROWS),
    ):
        if size > limit:
            raise InputError(f"The problem has {size:,} {what}; the limit is {limit:,}.")


def _build(statement: Statement, rules: list[list[Rule]]) -> Program:
    _require_size(statement, rules)
    vectors: list[Combination | None] = list(statement.vectors)
    names, scalar_names = list(statement.vector_names), list(statement.scalar_names)
    rows, objective = list(statement.conditions), statement.objectives[0]
    if len(statement.objectives) > 1:  # The least of several is the largest t below them all.
        objective = Form(linear={len(scalar_names): ONE})
        scalar_names.append("t")
        for k, form in enumerate(statement.objectives):
            rows.append(
                Condition(f"criterion {k + 1}", weighted_sum([(ONE, form), (-ONE, objective)]))
            )

    owned = [(f, rule) for f, own in zip(statement.functions, rules, strict=True) for rule in own]
    matrices = list(statement.matrices)
    for function, rule in owned:
        if rule.on == "matrix":
            entries = [
                [instantiate(rule.form, first, second) for second in function.samples[: i + 1]]
                for i, first in enumerate(function.samples)
            ]
            matrices.append(MatrixCondition(f"{rule.name} of {function.name}", entries))
    for matrix in matrices:  # A matrix is semidefinite when it is the Gram matrix of new vectors.
        first = len(vectors)
        for i, entry_row in enumerate(matrix.rows):
            vectors.append(None)
            names.append(f"{matrix.name}[{i + 1}]")
            for j, entry in enumerate(entry_row):
                form = weighted_sum(
                    [(ONE, entry), (-ONE, product({first + i: ONE}, {first + j: ONE}))]
                )
                rows.append(Condition(f"entry ({i + 1}, {j + 1}) of {matrix.name}", form, True))

    size, families, curves = len(rows), [], []
    equalities = {place for place, row in enumerate(rows) if row.equality}
    for function, rule in owned:
        pairs = [] if rule.on == "matrix" else _pairs(function, rule)
        if not pairs:
            continue
        families.append(Family(function, rule, pairs, size))
        if rule.equality:
            equalities.update(range(size, size + len(pairs)))
        size += len(pairs)
        if rule.modulus is not None:
            square = Rule("gradient difference", weighted_sum([(-ONE, product(DG, DG))]), "ordered")
            families.append(Family(function, square, pairs, size))
            curves += [
                Curve(row, row + len(pairs), rule.modulus) for row in range(size - len(pairs), size)
            ]
            size += len(pairs)
    return Program(
        Space(vectors),
        names,
        scalar_names,
        objective,
        rows,
        families,
        curves,
        frozenset(equalities),
        size,
    )
