"""The search for a worst case in few dimensions.

A certificate's point has full rank, with tiny eigenvalues where the optimum has none. Those are
cut off. Where the optimum is not unique, `face` proposes others. The checker judges each.
"""

import contextlib
import itertools
from dataclasses import replace
from fractions import Fraction

from flint import fmpq

from verifiedpep._check.certificate import Content
from verifiedpep._check.evidence import Evidence, Point
from verifiedpep._check.primal import check_point
from verifiedpep._check.result import Result
from verifiedpep._errors import CertificateError
from verifiedpep._explain.face import low_rank_factors
from verifiedpep._explain.factor import Factor, factored
from verifiedpep._explain.repair import candidates
from verifiedpep._explain.source import Budget, rechecked
from verifiedpep._program.program import Program, gaps, necessary_program, sufficient_program

_LOSS = Fraction(1, 10**11)
"""The share of the lower bound that fewer dimensions may cost."""

_LEAST_DIGITS, _MOST_DIGITS = 18, 40


def instance_of(result: Result) -> tuple[Program, Point]:
    """The program whose points are instances, and the result's point of it."""
    content = result.certificate._content
    point = _evidence(content).lower
    assert point is not None
    if gaps(content.statement):
        return sufficient_program(content.statement, content.steps), point
    return necessary_program(content.statement), point


def _evidence(content: Content) -> Evidence:
    return (content.sufficient or Evidence()) if gaps(content.statement) else content.necessary


def _digits(result: Result) -> int:
    """Those of the program whose points are instances."""
    return min((result.restriction or result).digits, _MOST_DIGITS)


def in_few_dimensions(result: Result, budget: Budget) -> Result:
    """The result, with the lowest-dimensional instance that was found as its lower bound."""
    content = result.certificate._content
    program, point = instance_of(result)
    value = check_point(program, point)
    assert isinstance(value, Fraction)
    factor, digits = factored(program, point), _digits(result)
    least, rank = value - _LOSS * abs(value), len(factor.weights)
    if digits < _LEAST_DIGITS and rank > 1:
        solved = budget.solve(content.statement, _LEAST_DIGITS + 4, share=1 / 2)
        if solved is not None and solved.lower >= result.lower:
            content, digits = (
                replace(solved.certificate._content, origin=content.origin),
                _digits(solved),
            )
            program, point = instance_of(solved)
            factor = factored(program, point)
    for own in itertools.chain([factor], low_rank_factors(program, factor, digits, budget)):
        rank, point = _flattened(program, own, digits, least, rank, budget) or (rank, point)
        if rank <= 1 or budget.left <= 0:
            break
    evidence = replace(_evidence(content), lower=point)
    if gaps(content.statement):
        return rechecked(replace(content, sufficient=evidence))
    return rechecked(replace(content, necessary=evidence))


def _flattened(
    program: Program, factor: Factor, digits: int, least: Fraction, below: int, budget: Budget
) -> tuple[int, Point] | None:
    """A checked point near the factor, of a rank below the given one, and that rank."""
    weights = factor.weights
    for rank in range(1, min(below, len(weights) + 1)):
        if rank < len(weights) and weights[rank] > weights[rank - 1] * fmpq(1, 10**6):
            continue
        for point in candidates(program, factor.truncated(rank), digits):
            with contextlib.suppress(CertificateError):
                if check_point(program, point) >= least:
                    return rank, point
            if budget.left <= 0:
                return None
    return None
