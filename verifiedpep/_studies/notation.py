"""An interval in the forms that papers print. No form shows a digit that is not proved."""

from __future__ import annotations

import math
import os
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from flint import fmpz

from verifiedpep._errors import InputError, shown, unknown
from verifiedpep._exact.decimals import decimal_text, fraction_text, magnitude
from verifiedpep._exact.numbers import Bound
from verifiedpep._exact.real import Interval
from verifiedpep._limits import MAX_DIGITS

STYLES = ("interval", "common", "reciprocal")

_FIGURES = 12
_COMMON_FIGURES = 20
_LONGEST_FRACTION = 20


@dataclass(frozen=True)
class Markup:
    """How a format spells mathematics. Each field is text, or a template for `str.format`."""

    whole: str = "{}"
    infinity: str = "inf"
    at_most: str = "<= {}"
    exponent: str = "e{}"
    ends: str = "[{0}..{1}]"
    squared: str = "^2"
    dots: str = "..."


PLAIN = Markup()
MARKDOWN = Markup("{}", "∞", "≤ {}", "e{}", "<sub>{0}</sub><sup>{1}</sup>", "²", "…")
LATEX = Markup(
    "${}$", r"\infty", r"\le {}", r"\cdot 10^{{{}}}", "{{}}_{{{0}}}^{{{1}}}", "^2", r"\ldots"
)


class Unit(NamedTuple):
    """The numerator of the reciprocal style, such as `LR^2`, and its value."""

    text: str = "1"
    value: Interval = Interval(1, 1)


@dataclass(frozen=True)
class Notation:
    style: str = "interval"
    #: The significant digits to print. None leaves them to the style.
    figures: int | None = None
    markup: Markup = PLAIN

    def __post_init__(self) -> None:
        if self.style not in STYLES:
            raise unknown("style", self.style, STYLES)
        figures = self.figures
        if figures is not None and not (type(figures) is int and 1 <= figures <= MAX_DIGITS):
            raise InputError(
                f"figures must be a whole number from 1 to {MAX_DIGITS}, not {shown(figures)}."
            )

    def interval(self, x: Interval, unit: Unit) -> str:
        """The interval in this style, or with both ends if the style cannot show it."""
        text = None
        if self.style == "reciprocal":
            text = self._reciprocal(x, unit)
        text = text or self._point(x)
        if self.style == "common":
            text = text or self._common(x)
        return self.markup.whole.format(text or self._both_ends(x))

    def number(self, x: Interval, unit: Unit) -> str:
        """A number that is known closely, such as a claim: its first digits, not rounded."""
        digits = self._digits(x, self.figures or _FIGURES)
        if self.style == "reciprocal" or self._point(x) or digits is None:
            return self.interval(x, unit)
        low, high, exponent = digits
        toward_zero = high if low.startswith("-") else low
        closer = self._digits(x, (self.figures or _FIGURES) + 10) or digits
        if low == high or not all(end.startswith(toward_zero) for end in closer[:2]):
            return self.interval(x, unit)
        return self.markup.whole.format(toward_zero + self.markup.dots + exponent)

    def _point(self, x: Interval) -> str | None:
        if x.lower != x.upper:
            return None
        text = fraction_text(x.lower).replace("inf", self.markup.infinity)
        return text if len(text) <= _LONGEST_FRACTION else None

    def _decimal(self, x: Bound, figures: int, *, up: bool) -> str:
        mantissa, _, exponent = decimal_text(x, figures, up=up).partition("e")
        suffix = self.markup.exponent.format(int(exponent)) if exponent else ""
        return mantissa.replace("inf", self.markup.infinity) + suffix

    def _both_ends(self, x: Interval) -> str:
        figures = self.figures or min(_FIGURES, max(x.digits + 3, 6))
        upper = self._decimal(x.upper, figures, up=True)
        if x.lower == -math.inf and x.upper < math.inf:
            return self.markup.at_most.format(upper)
        return f"[{self._decimal(x.lower, figures, up=False)}, {upper}]"

    def _digits(self, x: Interval, figures: int) -> tuple[str, str, str] | None:
        """Both ends, rounded outwards at the same place, and the power of ten that they share."""
        low, high = x.lower, x.upper
        if not (isinstance(low, Fraction) and isinstance(high, Fraction) and low * high > 0):
            return None
        size = magnitude(max(abs(low), abs(high)))
        power = 0 if -5 <= size < figures - 1 else size
        places = figures - 1 - size + power
        scale = Fraction(10) ** (places - power)
        ends = (_fixed(end, places) for end in (math.floor(low * scale), math.ceil(high * scale)))
        return next(ends), next(ends), self.markup.exponent.format(power) if power else ""

    def _common(self, x: Interval) -> str | None:
        """The digits that the ends share, then the lower end's below and the upper end's above."""
        figures = self.figures or min(x.digits + 2, _COMMON_FIGURES)
        if (digits := self._digits(x, figures)) is None:
            return None
        low, high, exponent = digits
        shared = os.path.commonprefix([low, high])
        if "." not in shared:
            return None
        ends = self.markup.ends.format(low[len(shared) :], high[len(shared) :])
        return shared + (ends if low != high else "") + exponent

    def _reciprocal(self, x: Interval, unit: Unit) -> str | None:
        """unit/d, if every number in the interval has the same d when that is rounded to nearest.

        Otherwise each end gets its own d, rounded outwards.
        """
        if not (0 < x.upper < math.inf and 0 < unit.value.lower <= unit.value.upper < math.inf):
            return None
        top = unit.text.replace("^2", self.markup.squared)
        least = Fraction(unit.value.lower) / Fraction(x.upper)
        size = magnitude(least)
        figures = self.figures or (max(size + 3, 3) if size < 9 else 5)
        power = 0 if -5 <= size < figures else size
        places = figures - 1 - size + power
        scale = Fraction(10) ** (places - power)

        def over(whole: int) -> str:
            d = _fixed(whole, places)
            return f"{top}/({d}{self.markup.exponent.format(power)})" if power else f"{top}/{d}"

        if x.lower <= 0:
            return self.markup.at_most.format(over(math.floor(least * scale)))
        most = Fraction(unit.value.upper) / Fraction(x.lower)
        if round(least * scale) == round(most * scale):
            return over(round(least * scale))
        return f"[{over(math.ceil(most * scale))}, {over(math.floor(least * scale))}]"


def _fixed(whole: int, places: int) -> str:
    """whole / 10^places, with all its decimals."""
    figures = str(fmpz(abs(whole))).rjust(places + 1, "0")
    cut = len(figures) - places
    return "-" * (whole < 0) + figures[:cut] + ("." if places else "") + figures[cut:]
