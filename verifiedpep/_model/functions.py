"""Functions as a method meets them: through values, gradients and proximal steps."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

from verifiedpep._errors import InputError, shown
from verifiedpep._exact.graph import ONE, Exact
from verifiedpep._exact.numbers import inverse, is_zero, nonnegative
from verifiedpep._exact.real import Number, exact
from verifiedpep._model.algebra import Expression, Vector, as_vector, dot, require_same
from verifiedpep._model.classes import FunctionClass
from verifiedpep._model.ledger import Ledger, checked_name
from verifiedpep._program.statement import Form, Sample, SampledFunction, Span, combine

if TYPE_CHECKING:
    from verifiedpep._model.problem import Problem


class Oracle:
    """One function of a class, and the samples taken of it so far."""

    def __init__(self, ledger: Ledger, name: str, function_class: FunctionClass) -> None:
        self.ledger, self.name, self.function_class = ledger, name, function_class
        self.samples: list[Sample] = []
        self.keep: Callable[[str, str], bool] | None = None
        #: For each value, the gradient that `grad` gives at its point.
        self._gradients: dict[int, int] = {}

    def _find(self, x: Vector) -> Sample | None:
        point = x._index()
        return next((s for s in self.samples if self.ledger.same(s.point, point)), None)

    def known_gradient(self, x: Vector) -> Vector | None:
        """The gradient at x, if it is unique and has been sampled."""
        sample = self._find(x) if self.function_class._single_valued else None
        return sample and Vector(self.ledger, {sample.gradient: ONE})

    def new_gradient(self, point_name: str) -> Vector:
        name = f"{self.name}'({point_name})"
        while name in self.ledger.vector_names:
            name = name.replace("'(", "''(", 1)
        return Vector(self.ledger, {self.ledger.new_vector(name): ONE})

    def add(self, x: Vector, gradient: Vector) -> Sample:
        """Record that `gradient` is a (sub)gradient at x."""
        earlier = self._find(x)
        if earlier is None:
            name = self.ledger.point_name(x._index())
            point, value = x._index(), self.ledger.new_scalar(f"{self.name}({name})")
        else:
            point, value = earlier.point, earlier.value
        sample = Sample(point, gradient._index(), value)
        if earlier is None or sample not in self.samples:
            self.samples.append(sample)
        return sample

    def subgradient(self, x: Vector) -> Vector:
        gradient = self.known_gradient(x)
        if gradient is None:
            earlier = self._find(x)
            gradient = self.new_gradient(self.ledger.point_name((earlier or [x._index()])[0]))
            self.add(x, gradient)
        return gradient

    def grad(self, x: Vector) -> Vector:
        sample = self._find(x)
        if sample is None or sample.value not in self._gradients:
            gradient = self.subgradient(x)
            sample = self.add(x, gradient)
            self._gradients[sample.value] = gradient._index()
        return Vector(self.ledger, {self._gradients[sample.value]: ONE})

    def value(self, x: Vector) -> Expression:
        if self._find(x) is None:
            self.grad(x)
        sample = self._find(x)
        assert sample is not None
        return Expression(self.ledger, Form(linear={sample.value: ONE}))

    def sampled(self) -> SampledFunction:
        pairs = None
        if self.keep is not None:
            names = list(enumerate(self.ledger.vector_names[s.point] for s in self.samples))
            pairs = [(i, j) for i, a in names for j, b in names if i != j and self.keep(a, b)]
        own = self.function_class
        return SampledFunction(self.name, own._kind, own._parameters, list(self.samples), pairs)


class Function:
    """A function or operator of a problem, or a weighted sum of them: `f + g`, `2 * f`."""

    __array_ufunc__ = None

    def __init__(self, problem: Problem, terms: dict[Oracle, Exact]) -> None:
        if not terms:
            raise InputError("A function cannot be multiplied by 0 or subtracted from itself.")
        self._problem, self._terms = problem, terms

    def __add__(self, other: Function | int) -> Function:
        if isinstance(other, int) and other == 0:  # So that `sum` works.
            return self
        if not isinstance(other, Function):
            raise InputError(f"Only a function can be added to a function, not {shown(other)}.")
        require_same(self._problem._ledger, other._problem._ledger)
        return Function(self._problem, combine([(ONE, self._terms), (ONE, other._terms)]))

    __radd__ = __add__

    def __mul__(self, factor: Number) -> Function:
        return Function(self._problem, combine([(exact(factor), self._terms)]))

    __rmul__ = __mul__

    def __truediv__(self, divisor: Number) -> Function:
        return self * inverse(exact(divisor))

    def __neg__(self) -> Function:
        return self * -1

    def __sub__(self, other: Function) -> Function:
        return self + -other

    def __repr__(self) -> str:
        return f"<Function {', '.join(f'{o.name}: {o.function_class}' for o in self._terms)}>"

    def _own(self, x: object) -> Vector:
        return as_vector(x, self._problem._ledger)

    def _sum(self, part: Callable[[Oracle], Vector]) -> Vector:
        terms = combine((weight, part(oracle)._terms) for oracle, weight in self._terms.items())
        return Vector(self._problem._ledger, terms)

    def _is_convex(self) -> bool:
        return all(o.function_class._convex and nonnegative(w) for o, w in self._terms.items())

    def __call__(self, x: Vector) -> Expression:
        """The value at x. A nonsmooth function is taken to have a subgradient there."""
        values = [oracle.value(self._own(x)) * weight for oracle, weight in self._terms.items()]
        return sum(values[1:], values[0])

    def grad(self, x: Vector) -> Vector:
        """The gradient at x. If there are several subgradients: any one, the same at each call."""
        return self._sum(lambda oracle: oracle.grad(self._own(x)))

    def subgradient(self, x: Vector) -> Vector:
        """Any subgradient at x, chosen anew at each call."""
        return self._sum(lambda oracle: oracle.subgradient(self._own(x)))

    def declare(self, x: Vector, gradient: Vector) -> None:
        """Assume that `gradient` is a subgradient at x. Implicit steps are written with this."""
        x, rest = self._own(x), self._own(gradient)
        # The last term takes what the others leave, so it is one that is still free to do so.
        *others, last = sorted(self._terms, key=lambda oracle: oracle.known_gradient(x) is None)
        for oracle in others:
            rest = rest - oracle.subgradient(x) * self._terms[oracle]
        last.add(x, rest / self._terms[last])

    def stationary_point(self, name: str = "x*") -> Vector:
        """A new point at which 0 is a subgradient; for an operator, a zero."""
        ledger, name = self._problem._ledger, checked_name(name)
        while name in ledger.vector_names:
            name += "*"
        x = self._problem.point(name)
        self.declare(x, x * 0)
        return x

    def minimizer(self, name: str = "x*") -> Vector:
        """A new point that minimises the function. For a sum, the subgradients add up to 0."""
        if not self._is_convex():
            raise InputError(
                "minimizer() needs a convex function. Use stationary_point() for any other."
            )
        return self.stationary_point(name)

    def prox(self, x: Vector, step: Number = 1) -> Vector:
        """The minimiser of step * f(y) + |y - x|^2 / 2; for an operator, the resolvent."""
        x, size = self._own(x), exact(step)
        if not nonnegative(size):
            raise InputError("The step of prox must not be negative.")
        if is_zero(size):
            return x
        if not self._is_convex():
            self._problem.relax("a proximal step on a nonconvex function is only made stationary")
        gradients = {oracle: oracle.new_gradient("") for oracle in self._terms}
        result = x - self._sum(gradients.__getitem__) * size
        for oracle, gradient in gradients.items():
            point = oracle.ledger.point_name(oracle.add(result, gradient).point)
            gradient.named(f"{oracle.name}'({point})")
        return result

    def keep_pairs(self, keep: Callable[[str, str], bool]) -> None:
        """Impose the class's condition on (x_i, x_j) only if `keep` accepts their two names.

        The upper bound stays true. The lower one then belongs to `relaxation` alone.
        """
        for oracle in self._terms:
            oracle.keep = keep


def line_search(f: Function, x: Vector, directions: Vector | list[Vector]) -> Vector:
    """The minimiser of f on x + span(directions).

    `f.grad` there gives the subgradient that is orthogonal to the directions.
    """
    problem = f._problem
    directions = [directions] if isinstance(directions, Vector) else list(directions)
    if not f._is_convex():
        problem.relax("a line search on a nonconvex function is only made stationary")
    result = problem.point()
    gradient, step = f.grad(result), result - f._own(x)
    name = problem._ledger.point_name(result._index())
    for place, direction in enumerate([step, *directions]):
        along = f"direction {place}" if place else "the step"
        problem.require(dot(gradient, direction) == 0, name=f"orthogonality to {along} at {name}")
    problem._spans.append(Span(step._index(), [direction._index() for direction in directions]))
    return result
