"""The parameters of a method: how each is declared, and how a user's value becomes a setting.

A setting is an exact number, a word or a list of settings. Every reader accepts its own output,
so the settings in a certificate are validated by the code that made them.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Literal

from flint import fmpq

from verifiedpep._check.certificate import Setting
from verifiedpep._errors import InputError, shown, unknown
from verifiedpep._exact.decimals import agreeing_digits, decimal_text, magnitude
from verifiedpep._exact.formula import Formula
from verifiedpep._exact.graph import Exact, Node
from verifiedpep._exact.numbers import enclosure, nonnegative, sign
from verifiedpep._exact.real import Real, exact, is_infinite
from verifiedpep._limits import MAX_STEPS


class Values(dict[str, Setting]):
    """The settings of a method, by the names of its parameters."""

    @property
    def n(self) -> int:
        return int(self.number("n").p)

    def number(self, name: str) -> Any:
        """A setting that is one `Exact` number."""
        return self[name]

    def real(self, name: str) -> Real:
        return Real(self.number(name))

    def schedule(self, name: str) -> list[Real]:
        """The n terms of a schedule, which is stored as one number if it is constant."""
        setting: Any = self[name]
        return [Real(x) for x in (setting if isinstance(setting, list) else [setting] * self.n)]

    def variables(self) -> dict[str, Exact]:
        """The settings that a formula may use."""
        return {name: x for name, x in self.items() if isinstance(x, fmpq | Node)}


@dataclass(frozen=True)
class Range:
    """The numbers that a parameter may take. `words` completes "It must be ..."."""

    words: str
    contains: Callable[[Exact], bool]

    def require(self, x: Exact) -> Exact:
        if not self.contains(x):
            raise InputError(f"It must be {self.words}, not {number_text(x)}.")
        return x


ANY = Range("a number", lambda _: True)
POSITIVE = Range("positive", lambda x: sign(x) == 1)
NONNEGATIVE = Range("0 or more", nonnegative)
UNIT = Range("from 0 to 1", lambda x: nonnegative(x) and nonnegative(1 - x))
HORIZON = Range(
    f"a whole number from 1 to the limit of {MAX_STEPS}",
    lambda x: isinstance(x, fmpq) and x.q == 1 and 1 <= x <= MAX_STEPS,
)


@dataclass(frozen=True)
class Parameter:
    name: str
    help: str
    kind: Literal["number", "word", "schedule", "matrix"]
    #: From a user's value and the settings before it to its setting. It reads no file.
    read: Callable[[Any, Values], Setting]
    #: As a user would type it. None if the parameter is required.
    default: str | None = None
    #: The words that it takes.
    words: tuple[str, ...] = ()
    #: If given, the parameter exists only where this earlier parameter has this word.
    when: tuple[str, str] | None = None


def number(
    name: str,
    help: str,
    default: str | None = None,
    within: Range = ANY,
    when: tuple[str, str] | None = None,
) -> Parameter:
    """One number. As a formula, it may use the parameters declared before it."""

    def read(value: object, earlier: Values) -> Setting:
        return within.require(read_number(value, earlier))

    return Parameter(name, help, "number", read, default, when=when)


def choice(name: str, help: str, *words: str) -> Parameter:
    """One of the words. The first is the default."""

    def read(value: object, _: Values) -> Setting:
        if not isinstance(value, str) or value.strip() not in words:
            raise unknown("value", value, words)
        return value.strip()

    return Parameter(name, help, "word", read, words[0], words)


def schedule(
    name: str,
    help: str,
    default: str | None = None,
    within: Range = ANY,
    words: tuple[str, ...] = (),
) -> Parameter:
    """A number for each step: a constant, a list, a formula in k = 1..n, or one of the words."""

    def read(value: object, earlier: Values) -> Setting:
        variables = earlier.variables()
        if isinstance(value, str):
            if value.strip() in words:
                return value.strip()
            if words and value.isidentifier() and value not in [*variables, "k"]:
                raise unknown("word", value, words)
            formula = Formula(value)
            if formula.names <= variables.keys():
                value = formula(variables)
            else:
                value = [formula.number(variables | {"k": fmpq(k + 1)}) for k in range(earlier.n)]
        terms = as_list(value)
        if terms is None:
            return within.require(read_number(value, earlier))
        if len(terms) != earlier.n:
            raise InputError(
                f"The list has the wrong length: it has {len(terms)} entries, and n = {earlier.n}."
            )
        return [within.require(read_number(term, earlier)) for term in terms]

    return Parameter(name, help, "schedule", read, default, words)


def read_number(value: object, earlier: Values) -> Exact:
    if is_infinite(value):
        raise InputError("It must be finite.")
    return Formula(value).number(earlier.variables()) if isinstance(value, str) else exact(value)


def as_list(value: Any) -> list[Any] | None:
    """The items of a list, tuple, range or array. None for anything else."""
    if isinstance(value, str | bytes | Mapping) or not isinstance(value, Iterable):
        return None
    if not (isinstance(value, Sequence) or getattr(value, "ndim", 0) > 0):
        return None
    if len(value) > MAX_STEPS + 1:  # type: ignore[arg-type]
        raise InputError(f"{shown(value)} is too long: the limit is {MAX_STEPS} steps.")
    return list(value)


def number_text(x: Exact) -> str:
    """A number in a few characters. One that is rounded has three dots after it."""
    if isinstance(x, fmpq) and x.height_bits() <= 64:
        return str(x)
    if isinstance(x, Node) and x.op == "interval":
        return f"{number_text(x.args[0])}..{number_text(x.args[1])}"
    low, high = enclosure(x, 256)
    if not isinstance(low, Fraction) or agreeing_digits(low, high) < 20:
        return "..."
    unit = Fraction(10) ** (magnitude(low) - 11)
    nearest = round(low / unit) * unit
    return decimal_text(nearest, 12, up=False) + ("" if low == high == nearest else "...")


def setting_text(setting: Setting) -> str:
    """A setting in at most about 120 characters."""
    if not isinstance(setting, list):
        return setting if isinstance(setting, str) else number_text(setting)
    items: list[str] = []
    for item in setting:
        text = setting_text(item)
        if len(",".join([*items, text])) > 100:
            return f"[{','.join([*items, '...'])}]"
        items.append(text)
    return f"[{','.join(items)}]"
