"""Classes beyond the convex ones: nonconvex, indicator and quadratic functions, operators, and
a user's own. `_program.classes` holds the conditions of each but the last."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from verifiedpep._errors import InputError, shown
from verifiedpep._exact.numbers import is_zero, nonnegative
from verifiedpep._exact.real import Number, exact
from verifiedpep._model.algebra import Constraint, Expression, Vector
from verifiedpep._model.classes import FunctionClass, finite
from verifiedpep._model.ledger import checked_name


class Smooth(FunctionClass):
    """Functions with an L-Lipschitz gradient, convex or not."""

    _single_valued = True
    _convex = False

    def __init__(self, L: Number) -> None:
        super().__init__("smooth", {"L": exact(L)})


class Indicator(FunctionClass):
    """Indicators of closed convex sets, of diameter at most D if that is given.

    To take its value or a subgradient at x is to assume that x lies in the set. Its `prox` is the
    projection.
    """

    def __init__(self, D: Number | None = None) -> None:
        super().__init__("indicator", {"D": finite(D)})


class Quadratic(FunctionClass):
    """The functions <x - c, Q (x - c)> / 2 + f*, with the eigenvalues of Q in [mu, L].

    mu may be negative.
    """

    _single_valued = True

    def __init__(self, L: Number, mu: Number = 0) -> None:
        super().__init__("quadratic", {"L": exact(L), "mu": exact(mu)})
        self._convex = nonnegative(self._parameters["mu"])


class Monotone(FunctionClass):
    """Maximal monotone operators: <A(x) - A(y), x - y> >= mu |x - y|^2.

    If L is given they are L-Lipschitz too, and the conditions are then only necessary.
    """

    _operator = True

    def __init__(self, mu: Number = 0, L: Number | None = None) -> None:
        super().__init__("operator", {"mu": exact(mu), "L": finite(L)})
        known = self._parameters
        self._single_valued = "L" in known
        if "L" in known and not nonnegative(known["L"] - known["mu"]):
            raise InputError("mu must not exceed L.")


class Cocoercive(FunctionClass):
    """Operators with <A(x) - A(y), x - y> >= beta |A(x) - A(y)|^2.

    If mu > 0 they are mu-strongly monotone too, and the conditions are then only necessary.
    """

    _operator = _single_valued = True

    def __init__(self, beta: Number, mu: Number = 0) -> None:
        size, strength = exact(beta), exact(mu)
        super().__init__("operator", {"beta": size, "mu": None if is_zero(strength) else strength})
        if not nonnegative(1 - strength * size):
            raise InputError("mu must not exceed 1/beta.")


class LipschitzOperator(FunctionClass):
    """Operators with |A(x) - A(y)| <= L |x - y|."""

    _operator = _single_valued = True
    _convex = False

    def __init__(self, L: Number) -> None:
        super().__init__("operator", {"L": exact(L)})


class Nonexpansive(LipschitzOperator):
    """Operators with |A(x) - A(y)| <= |x - y|."""

    def __init__(self) -> None:
        super().__init__(1)

    def __repr__(self) -> str:
        return "Nonexpansive()"


@dataclass(frozen=True, eq=False)
class Observation:
    """A sample, as the conditions of a `CustomClass` see it."""

    x: Vector
    #: A (sub)gradient at x, or an operator's image of x.
    g: Vector
    #: Whether g is 0 by construction, as at `minimizer()`.
    stationary: bool
    _value: Expression | None

    @property
    def f(self) -> Expression:
        """The value at x."""
        if self._value is None:
            raise InputError("An operator has no values: its conditions can use only x and g.")
        return self._value


Demands = Constraint | Iterable[Constraint] | None


class CustomClass(FunctionClass):
    """A class of one's own, given by conditions on its samples, which have `x`, `g` and `f`.

    Args:
        name: What proofs and messages call it.
        pair: The constraint, list of constraints or None for each ordered pair of two samples.
        single: The same for each sample alone.
        matrix: The entry, for each pair of samples, of a symmetric positive semidefinite matrix.
        sufficient: Your promise that all samples that meet the conditions come from a member of
            the class. Without it, the lower bound belongs to `relaxation` alone.
        single_valued: Whether a point has only one gradient, or image.
        convex: Whether the members are convex, or monotone, so that a stationary point is a
            minimiser and a proximal step is unique.
        operator: Whether the members are operators, with no values.
    """

    def __init__(
        self,
        name: str = "a custom class",
        *,
        pair: Callable[[Observation, Observation], Demands] | None = None,
        single: Callable[[Observation], Demands] | None = None,
        matrix: Callable[[Observation, Observation], Expression | Number] | None = None,
        sufficient: bool = False,
        single_valued: bool = False,
        convex: bool = False,
        operator: bool = False,
    ) -> None:
        super().__init__("custom", {})
        for rule in (pair, single, matrix):
            if rule is not None and not callable(rule):
                raise InputError(f"A condition must be a function of samples, not {shown(rule)}.")
        for flag in (sufficient, single_valued, convex, operator):
            if not isinstance(flag, bool):
                raise InputError(f"Expected True or False, not {shown(flag)}.")
        self._name, self._sufficient = checked_name(name), sufficient
        self._pair, self._single, self._matrix = pair, single, matrix
        self._single_valued, self._convex, self._operator = single_valued, convex, operator

    def __repr__(self) -> str:
        return f"CustomClass({self._name!r})"
