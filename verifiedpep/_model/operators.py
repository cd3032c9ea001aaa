"""Operators: maps from points to vectors, which have no values."""

from verifiedpep._errors import InputError
from verifiedpep._exact.real import Number
from verifiedpep._model.algebra import Vector
from verifiedpep._model.functions import Function


class Operator(Function):
    """An operator of a problem, or a weighted sum. In `A + f`, f means its subdifferential."""

    _PROX_CAVEAT = "the resolvent of an operator that is not monotone may not be unique"

    def __call__(self, x: Vector) -> Vector:  # type: ignore[override]
        """The image of x. If there are several: any one, the same at each call."""
        return self.grad(x)

    def resolvent(self, x: Vector, step: Number = 1) -> Vector:
        """The point y with x in y + step * A(y)."""
        return self.prox(x, step)

    def zero(self, name: str = "x*") -> Vector:
        """A new point x with 0 in A(x)."""
        return self.stationary_point(name)

    def fixed_point(self, name: str = "x*") -> Vector:
        """A new point x with x in A(x)."""
        x = self._solution(name)
        self.declare(x, x)
        return x

    def minimizer(self, name: str = "x*") -> Vector:
        raise InputError("An operator has no minimiser. Use zero() or fixed_point().")
