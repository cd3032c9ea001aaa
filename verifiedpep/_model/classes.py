"""The classes of convex functions. `_program.classes` holds the conditions of each."""

from __future__ import annotations

from collections.abc import Mapping

from verifiedpep._exact.real import Number, Real, exact, is_infinite
from verifiedpep._program.classes import conditions


class FunctionClass:
    """A class of functions or operators, for `Problem.function`."""

    #: Whether a point has one gradient. If not, each subgradient is a new unknown.
    _single_valued = False
    #: Whether every stationary point is a minimiser, and every proximal step well defined.
    _convex = True
    #: Whether its members map points to vectors, and have no values.
    _operator = False

    def __init__(self, kind: str, parameters: Mapping[str, Number | None]) -> None:
        """A parameter that is None is left out."""
        self._kind = kind
        self._parameters = {k: exact(v) for k, v in parameters.items() if v is not None}
        conditions(kind, self._parameters)

    def __repr__(self) -> str:
        shown = ", ".join(f"{name}={Real(value)}" for name, value in self._parameters.items())
        return f"{type(self).__name__}({shown})"


def finite(bound: Number | None) -> Number | None:
    """A bound, or None if it is infinite."""
    return None if is_infinite(bound) else bound


class SmoothStronglyConvex(FunctionClass):
    """L-smooth and mu-strongly convex functions, for 0 <= mu < L <= infinity."""

    def __init__(self, L: Number, mu: Number) -> None:
        super().__init__("convex", {"L": None if is_infinite(L) else exact(L), "mu": exact(mu)})
        self._single_valued = "L" in self._parameters


class SmoothConvex(SmoothStronglyConvex):
    """Convex functions with an L-Lipschitz gradient."""

    def __init__(self, L: Number) -> None:
        super().__init__(L, 0)


class StronglyConvex(SmoothStronglyConvex):
    """Closed, proper, mu-strongly convex functions."""

    def __init__(self, mu: Number) -> None:
        super().__init__("inf", mu)


class Convex(SmoothStronglyConvex):
    """Closed, proper, convex functions."""

    def __init__(self) -> None:
        super().__init__("inf", 0)


class Lipschitz(FunctionClass):
    """Convex functions with subgradients of norm at most M; L-smooth too, if L is given."""

    def __init__(self, M: Number, L: Number | None = None) -> None:
        super().__init__("lipschitz", {"M": exact(M), "L": finite(L)})
        self._single_valued = "L" in self._parameters
