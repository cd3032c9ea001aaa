"""Suggest a closed form for a number that is known to lie in an interval."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

from flint import fmpq, fmpz, fmpz_mat, fmpz_poly

from verifiedpep._errors import InputError, shown
from verifiedpep._exact.decimals import magnitude, simplest_between
from verifiedpep._exact.real import Interval

MAX_DEGREE = 12

_MAX_DIGITS = 400
"""The lattice uses no more digits than this. A candidate is still tested against all of them."""


@dataclass(frozen=True)
class Guess:
    """A number that lies in the interval. That it is the worst case is only a guess."""

    #: Such as `1/62` or `(3 - sqrt(5))/2`; beyond degree 2, `root of 2*x^3 - x - 2`.
    text: str
    #: The coefficients of its minimal polynomial, the constant first.
    polynomial: tuple[int, ...]

    def __str__(self) -> str:
        return f"{self.text} (a guess)"


def guess(interval: Interval, degree: int = 4) -> Guess | None:
    """The simplest rational or algebraic number in an interval or a result, or None.

    Any interval holds fractions that take as many digits to write as it has. So a number is
    suggested only if it takes clearly fewer.

    Args:
        interval: An `Interval`, a `Result` or a row of a `Table`.
        degree: The highest degree of polynomial to try.
    """
    if not isinstance(interval, Interval):
        raise InputError(f"Expected an Interval or a Result, not {shown(interval)}.")
    if type(degree) is not int or not 1 <= degree <= MAX_DEGREE:
        raise InputError(f"degree must be a whole number from 1 to {MAX_DEGREE}.")
    low, high = interval.lower, interval.upper
    if not (isinstance(low, Fraction) and isinstance(high, Fraction)):
        return None
    rational = simplest_between(low, high)
    candidates = [[-rational.numerator, rational.denominator]]
    if low == high or low <= 0 <= high:
        return Guess(_text(candidates[0], low), tuple(candidates[0]))
    digits = Interval(low, high).digits
    for own in range(2, degree + 1):
        candidates.extend(_relations(low, high, own, min(digits, _MAX_DIGITS)))
    best = min(candidates, key=_length)
    if _length(best) > max(0.8 * digits - 1, min(digits, 3) + 0.5):
        return None
    return Guess(_text(best, low), tuple(best))


def _length(polynomial: list[int]) -> float:
    """About how many digits it takes to write the polynomial down."""
    return sum(math.log10(2 * abs(c) + 1) for c in polynomial) + (len(polynomial) - 3) / 2


def _relations(low: Fraction, high: Fraction, degree: int, digits: int) -> Iterator[list[int]]:
    """Irreducible polynomials with small coefficients that change sign on [low, high].

    A short vector in the lattice of the rows (e_i, C x^i) has sum c_i x^i near 0.
    """
    x = (low + high) / 2
    scale = Fraction(10) ** (digits - max(magnitude(x), 0) * degree)
    size = degree + 1
    rows = [[int(i == j) for j in range(size)] + [round(scale * x**i)] for i in range(size)]
    ends = [fmpq(end.numerator, end.denominator) for end in (low, high)]
    for vector in fmpz_mat(rows).lll().tolist():
        for factor, _ in fmpz_poly(vector[:size]).factor()[1]:
            if factor.degree() > 1 and factor(ends[0]) * factor(ends[1]) < 0:
                yield [int(c) for c in factor.coeffs()]


def _text(polynomial: list[int], near: Fraction) -> str:
    if len(polynomial) == 2:
        return str(fmpq(-polynomial[0], polynomial[1]))
    if len(polynomial) == 3:
        return _surd(polynomial, near)
    terms = [
        (c, "" if power == 0 else "x" if power == 1 else f"x^{power}")
        for power, c in enumerate(polynomial)
    ]
    return f"root of {_sum(terms[::-1])}"


def _surd(polynomial: list[int], near: Fraction) -> str:
    """The root of a x^2 + b x + c, for a > 0, on the side of the vertex where `near` is."""
    c, b, a = polynomial
    outside, inside = 1, b * b - 4 * a * c
    for prime, power in fmpz(inside).factor_smooth(20):
        outside *= int(prime) ** (int(power) // 2)
    inside //= outside**2
    outside *= 1 if 2 * a * near + b > 0 else -1
    common = math.gcd(b, outside, 2 * a)
    terms = [(-b // common, ""), (outside // common, f"sqrt({inside})")]
    top = _sum(terms[::-1] if b > 0 else terms)
    if 2 * a == common:
        return top
    return f"({top})/{2 * a // common}" if b else f"{top}/{2 * a // common}"


def _sum(terms: list[tuple[int, str]]) -> str:
    """Such as `2*x - 1` for [(2, "x"), (-1, "")]."""
    parts = [
        f"{c}" if not name else f"{c}*{name}" if abs(c) != 1 else "-" * (c < 0) + name
        for c, name in terms
        if c
    ]
    return " + ".join(parts).replace("+ -", "- ")
