"""The numbers that users hold, and the conversion of whatever they pass to an exact real."""

from __future__ import annotations

import math
import numbers as abstract
import os
import sys
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import Any, SupportsFloat, TypeAlias, Union

from flint import arb, fmpq, fmpz

from verifiedpep._errors import InexactFloatWarning, InputError, shown
from verifiedpep._exact import numbers
from verifiedpep._exact.decimals import (
    agreeing_digits,
    decimal_text,
    fraction_text,
    read_decimal,
    simplest_between,
)
from verifiedpep._exact.formula import Formula
from verifiedpep._exact.graph import Exact, Node, precision
from verifiedpep._exact.numbers import Bound
from verifiedpep._exact.table import NumberReader, NumberWriter

Number: TypeAlias = Union[SupportsFloat, str, "Interval"]
"""What a parameter may be: see `exact`."""


def exact(value: object) -> Exact:
    """The exact real that a user's value means.

    That is an int, Fraction, Decimal, mpmath.mpf, NumPy scalar, `Real`, `Interval` or formula.
    A float means its shortest decimal.
    """
    if isinstance(value, fmpq | Node):
        return value
    if isinstance(value, Real):
        return value._value
    if isinstance(value, str):
        return Formula(value).number()
    if isinstance(value, Interval):
        return numbers.interval(exact(value.lower), exact(value.upper))
    if isinstance(value, fmpz):
        return fmpq(value)
    if isinstance(value, abstract.Rational) and not isinstance(value, bool):
        return numbers.bounded(fmpq(int(value.numerator), int(value.denominator)))
    if not is_number(value):
        raise InputError(f"Expected a number, not {shown(value)}.")
    if value != value or value in (math.inf, -math.inf):
        raise InputError(f"Expected a finite number, not {value}.")
    if hasattr(value, "_mpf_"):
        negative, mantissa, exponent, _ = value._mpf_
        return (-1) ** negative * int(mantissa) * numbers.power(fmpq(2), fmpq(int(exponent)))
    result = read_decimal(str(value))
    if not isinstance(value, Decimal):
        _warn_if_rounded(str(value), numbers.fraction(result))
    return result


def is_number(value: object) -> bool:
    """Whether `exact` is meant for a value of this type."""
    kinds = (abstract.Real, Decimal, str, Real, Interval, fmpq, fmpz, Node)
    return (isinstance(value, kinds) or hasattr(value, "_mpf_")) and not isinstance(value, bool)


def is_infinite(value: object) -> bool:
    """Whether a user's value spells plus infinity."""
    if isinstance(value, str):
        return value.strip().lower() in ("inf", "+inf", "infinity", "\N{INFINITY}")
    return is_number(value) and not isinstance(value, Real | fmpq | fmpz) and value == math.inf


def _warn_if_rounded(text: str, value: Fraction) -> None:
    if len(text.partition("e")[0].replace(".", "").strip("-0")) < 15:
        return

    def simple(x: Fraction) -> Fraction | None:
        guess = simplest_between(x - abs(x) / 10**15, x + abs(x) / 10**15)
        return guess if abs(guess.numerator) * guess.denominator < 10**10 else None

    spelling = 'as a formula, such as "1/3" or "sqrt(2)"'
    if (guess := simple(value)) is not None:
        spelling = f'as "{guess}"'
    elif (guess := simple(value**2)) is not None:
        spelling = f'as "{"-" if value < 0 else ""}sqrt({guess})"'
    frame, level = sys._getframe(), 1
    package = os.path.dirname(os.path.dirname(__file__)) + os.sep
    while frame.f_back and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(
        f"The float {text} is taken to mean exactly that decimal, {value}. If it is a rounded "
        f"number, write it {spelling}.",
        InexactFloatWarning,
        stacklevel=level,
    )


def _operator(operation: Callable[[Exact, Exact], Exact]) -> Callable[[Real, Number], Real]:
    def method(self: Real, other: Any) -> Real:
        if not is_number(other):
            return NotImplemented  # type: ignore[no-any-return]
        return Real(operation(self._value, exact(other)))

    return method


def _comparison(*accepted: int) -> Callable[[Real, Any], bool]:
    def method(self: Real, other: Any) -> bool:
        if not is_number(other) or isinstance(other, str):
            return NotImplemented  # type: ignore[no-any-return]
        if isinstance(other, float) and math.isinf(other):
            return (-1 if other > 0 else 1) in accepted
        order = numbers.sign(self._value - exact(other))
        if order is None:
            raise InputError(f"Cannot decide how {self} compares with {other}.")
        return order in accepted

    return method


class Real:
    """An exact real number, such as `Real("1+sqrt(2)")`. Arithmetic on it stays exact.

    A comparison is proved, or raises `InputError`.
    """

    __slots__ = ("_value",)
    __array_ufunc__ = None

    def __init__(self, value: Number) -> None:
        self._value: Exact = exact(value)

    __add__ = _operator(lambda a, b: a + b)
    __radd__ = _operator(lambda a, b: b + a)
    __sub__ = _operator(lambda a, b: a - b)
    __rsub__ = _operator(lambda a, b: b - a)
    __mul__ = _operator(lambda a, b: a * b)
    __rmul__ = _operator(lambda a, b: b * a)
    __truediv__ = _operator(numbers.divide)
    __rtruediv__ = _operator(lambda a, b: numbers.divide(b, a))
    __pow__ = _operator(numbers.power)
    __rpow__ = _operator(lambda a, b: numbers.power(b, a))
    __lt__ = _comparison(-1)
    __le__ = _comparison(-1, 0)
    __gt__ = _comparison(1)
    __ge__ = _comparison(0, 1)

    def __eq__(self, other: object) -> bool:
        return _comparison(0)(self, other)

    __hash__ = None  # type: ignore[assignment]

    def __neg__(self) -> Real:
        return Real(-self._value)

    def __abs__(self) -> Real:
        return Real(numbers.maximum(self._value, -self._value))

    def __bool__(self) -> bool:
        return self != 0

    def __float__(self) -> float:
        return numbers.approximate(self._value)

    def enclosure(self, digits: int = 30) -> Interval:
        """An interval around the number, with about that many digits."""
        return Interval(*numbers.enclosure(self._value, 4 * digits + 64))

    def __str__(self) -> str:
        if isinstance(self._value, Node):
            return str(self.enclosure()) if self._value.varies else f"{float(self):.15g}..."
        return str(self._value)

    def __repr__(self) -> str:
        return f"Real({self})"

    def __reduce__(self) -> tuple[Any, ...]:
        writer = NumberWriter()
        return _restore, (writer(self._value), writer.steps)


def _restore(item: str | int, steps: list[Any]) -> Real:
    return Real(NumberReader(steps)(item))


def sqrt(x: Number) -> Real:
    """The exact square root."""
    return Real(numbers.sqrt(exact(x)))


def _end(value: Number, side: int) -> Bound:
    if is_infinite(value) or (isinstance(value, float | str) and value in (-math.inf, "-inf")):
        return math.inf if is_infinite(value) else -math.inf
    return value if isinstance(value, Fraction) else numbers.enclosure(exact(value), 256)[side]


@dataclass(frozen=True, init=False)
class Interval:
    """The real numbers from `lower` to `upper`, each a `Fraction` or an infinity.

    As a parameter it stands for every number in it. Irrational ends are rounded outwards.
    """

    lower: Bound
    upper: Bound

    def __init__(self, lower: Number, upper: Number) -> None:
        object.__setattr__(self, "lower", _end(lower, 0))
        object.__setattr__(self, "upper", _end(upper, 1))
        if self.lower > self.upper:
            raise InputError("The lower end of an interval must not exceed the upper one.")

    @property
    def digits(self) -> int:
        """The relative digits to which the ends agree."""
        return agreeing_digits(self.lower, self.upper)

    def __contains__(self, value: Number) -> bool:
        low, high = numbers.enclosure(exact(value), 4 * min(self.digits, 2500) + 256)
        return self.lower <= low and high <= self.upper

    def overlaps(self, other: Interval) -> bool:
        return self.lower <= other.upper and other.lower <= self.upper

    def to_decimals(self, digits: int | None = None) -> tuple[str, str]:
        """The ends as decimal text, rounded outwards."""
        if digits is None:
            digits = 40 if self.lower == self.upper else max(self.digits + 4, 17)
        return decimal_text(self.lower, digits, up=False), decimal_text(self.upper, digits, up=True)

    def to_floats(self) -> tuple[float, float]:
        """The ends as floats, rounded outwards."""
        return -_float_above(-self.lower), _float_above(self.upper)

    def to_arb(self) -> arb:
        """A `flint.arb` that contains the interval."""
        if isinstance(self.lower, float) or isinstance(self.upper, float):
            return arb(self.lower) if self.lower == self.upper else arb(0, math.inf)
        with precision(4 * min(self.digits, 2500) + 64):
            return arb(exact(self.lower)).union(arb(exact(self.upper)))

    def to_mpmath(self) -> Any:
        """An `mpmath.iv.mpf` that contains the interval, whatever mpmath's precision."""
        from mpmath import iv, libmp

        def end(x: Bound, direction: str) -> Any:
            if isinstance(x, float):
                return libmp.from_float(x)
            bits = 4 * min(self.digits, 2500) + 64
            return libmp.from_rational(x.numerator, x.denominator, bits, direction)

        return iv.make_mpf((end(self.lower, "f"), end(self.upper, "c")))

    def __str__(self) -> str:
        if self.lower == self.upper:
            return f"[{fraction_text(self.lower)}, {fraction_text(self.upper)}]"
        return "[{}, {}]".format(*self.to_decimals())

    def __repr__(self) -> str:
        return f"Interval{self}"


def _float_above(x: Bound) -> float:
    if not -sys.float_info.max <= x <= sys.float_info.max:
        return math.inf if x > 0 else (-math.inf if x == -math.inf else -sys.float_info.max)
    near = float(x)
    return near if near >= x else math.nextafter(near, math.inf)
