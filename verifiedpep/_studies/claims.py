"""Claims that the worst case is at most some number, and the verdicts on them."""

from __future__ import annotations

import inspect
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, Literal, NamedTuple, TypeAlias

from flint import fmpq

from verifiedpep._errors import InexactFloatWarning, InputError, shown, unknown
from verifiedpep._exact.decimals import agreeing_digits, rounded
from verifiedpep._exact.formula import Formula
from verifiedpep._exact.graph import Exact
from verifiedpep._exact.numbers import enclosure, is_zero
from verifiedpep._exact.real import Interval, exact, is_infinite, is_number
from verifiedpep._limits import MAX_DIGITS, MAX_STEPS

Verdict = Literal["proved", "agrees", "undecided", "refuted"]
VERDICTS: tuple[Verdict, ...] = ("proved", "agrees", "undecided", "refuted")
"""From the best for the claim to the worst."""


class Sequence(NamedTuple):
    """A number that starts at `start`, and is replaced by `next` at each step k = 1..n."""

    start: Formula
    next: Formula


@dataclass(frozen=True)
class FormulaClaim:
    """A formula in the parameters and in the last terms of the sequences."""

    formula: Formula
    sequences: Mapping[str, Sequence] = field(default_factory=dict)

    @property
    def text(self) -> str:
        return self.formula.text

    def __call__(self, parameters: Mapping[str, Any]) -> Exact:
        used = self.formula.names.union(
            *(formula.names for sequence in self.sequences.values() for formula in sequence)
        )
        numbers = {name: value for name, value in parameters.items() if _is_finite(value)}
        for name in sorted(used & parameters.keys() - numbers.keys()):
            raise InputError(f"The claim uses {name}, which is not one finite number.")
        for name in sorted(used - {*numbers, *self.sequences, *("k" if self.sequences else "")}):
            raise unknown("name in the claim,", name, [*numbers, *self.sequences])
        variables = {name: exact(numbers[name]) for name in used & numbers.keys()}
        try:
            if self.sequences:
                self._iterate(variables, parameters)
            return self.formula.number(variables)
        except InputError as error:
            raise InputError(f"The claim has no value. {error}") from None

    def _iterate(self, variables: dict[str, Exact], parameters: Mapping[str, Any]) -> None:
        """Each sequence sees the new terms of those before it, and the old terms of the rest."""
        steps = parameters.get("n")
        if not (isinstance(steps, int) and steps <= MAX_STEPS):
            raise InputError("Its sequences need a number of steps, n.")
        for name, sequence in self.sequences.items():
            if name in parameters or name == "k":
                raise InputError(f"The name {name} is taken, so a sequence cannot have it.")
            variables[name] = sequence.start.number(variables)
        for k in range(1, steps + 1):
            for name, sequence in self.sequences.items():
                variables[name] = sequence.next.number(variables | {"k": fmpq(k)})


@dataclass(frozen=True)
class FunctionClaim:
    """A user's function. It is given the parameters that it names."""

    function: Callable[..., Any]
    text = ""

    def __call__(self, parameters: Mapping[str, Any]) -> Exact:
        declared = inspect.signature(self.function).parameters.values()
        for p in declared:
            if p.name not in parameters and p.default is p.empty and p.kind < p.VAR_KEYWORD:
                raise unknown("name in the claim,", p.name, parameters)
        if all(p.kind != p.VAR_KEYWORD for p in declared):
            parameters = {p.name: parameters[p.name] for p in declared if p.name in parameters}
        try:
            value = self.function(**parameters)
        except Exception as error:
            raise InputError(f"The claim raised {type(error).__name__}: {error}") from None
        if isinstance(value, float):
            value = self._with_fractions(parameters, value)
        with warnings.catch_warnings(action="error", category=InexactFloatWarning):
            try:
                return exact(value)
            except InexactFloatWarning:  # Its rounding alone could get a true claim refuted.
                raise InputError(
                    f"The claim returned the rounded float {value}. Compute it with Fraction, "
                    "vp.sqrt and vp.Real, or give a formula."
                ) from None

    def _with_fractions(self, parameters: Mapping[str, Any], otherwise: float) -> Any:
        """Python rounds 1 / (4 * n + 2) if n is an int, but not if it is a Fraction."""
        lifted = {k: Fraction(v) if type(v) is int else v for k, v in parameters.items()}
        try:
            return self.function(**lifted)
        except Exception:
            return otherwise


Claim: TypeAlias = FormulaClaim | FunctionClaim


def read_claim(claim: object) -> Claim:
    if isinstance(claim, str):
        return FormulaClaim(Formula(claim))
    if is_number(claim):
        return FunctionClaim(lambda: claim)
    if callable(claim):
        return FunctionClaim(claim)
    raise InputError(f"A claim must be a formula or a function, not {shown(claim)}.")


def _is_finite(value: object) -> bool:
    return is_number(value) and not isinstance(value, str) and not is_infinite(value)


class Judgement(NamedTuple):
    verdict: Verdict
    #: An interval around the claim's value; a point, if that is rational.
    claim: Interval
    #: The relative digits to which the claim and the relaxation's value are proved to agree.
    agreement: int


def judge(claim: Exact, worst_case: Interval, relaxation: Interval, digits: int) -> Judgement:
    """The verdict on "worst case <= claim". Every comparison is between rationals.

    Only an instance of the class refutes a claim, so that takes the lower end of `worst_case`.
    Agreement is with `relaxation`, which is the same interval if the conditions are sufficient.
    """
    length = max(min(relaxation.digits, MAX_DIGITS + 500), digits) + 20
    low, high = enclosure(claim, 4 * length + 256)
    upper = worst_case.upper
    if isinstance(upper, Fraction) and low <= upper <= high and is_zero(claim - exact(upper)):
        low = high = upper
    agreement = agreeing_digits(min(low, relaxation.lower), max(high, relaxation.upper))

    verdict: Verdict = "undecided"
    if upper <= low:
        verdict = "proved"
    elif worst_case.lower > high:
        verdict = "refuted"
    elif relaxation.lower <= high and agreement >= digits:
        verdict = "agrees"
    if low < high:
        low, high = rounded(low, digits + 20, up=False), rounded(high, digits + 20, up=True)
    return Judgement(verdict, Interval(low, high), agreement)
