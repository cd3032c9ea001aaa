"""Functions as a method meets them: through values, gradients and proximal steps."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Self, cast

from verifiedpep._errors import InputError, shown
from verifiedpep._exact.graph import ONE, Exact
from verifiedpep._exact.numbers import inverse, is_zero, nonnegative
from verifiedpep._exact.real import Number, exact
from verifiedpep._model.algebra import Expression, Vector, as_vector, dot, require_same
from verifiedpep._model.classes import FunctionClass
from verifiedpep._model.ledger import Ledger, checked_name
from verifiedpep._model.requirements import Requirements
from verifiedpep._program.statement import Form, Sample, SampledFunction, Span, combine

if TYPE_CHECKING:
    from verifiedpep._model.problem import Problem


class Oracle:
    """One function of a class, and the samples taken of it so far."""

    def __init__(self, ledger: Ledger, name: str, function_class: FunctionClass) -> None:
        self.ledger, self.name, self.function_class = ledger, name, function_class
        self.samples: list[Sample] = []
        self.keep: Callable[[str, str], bool] | None = None
        #: For each point, the gradient that `grad` gives there.
        self._gradients: dict[int, int] = {}
        #: For each point, how many of the first samples have been found to lie elsewhere.
        self._passed: dict[int, int] = {}

    def _find(self, x: Vector) -> Sample | None:
        point = x._index()
        for place in range(self._passed.get(point, 0), len(self.samples)):
            if self.ledger.same(self.samples[place].point, point):
                self._passed[point] = place
                return self.samples[place]
        self._passed[point] = len(self.samples)
        return None

    def known_gradient(self, x: Vector) -> Vector | None:
        """The gradient at x, if it is unique and has been sampled."""
        sample = self._find(x) if self.function_class._single_valued else None
        return sample and Vector(self.ledger, {sample.gradient: ONE})

    def new_gradient(self, point_name: str) -> Vector:
        name = self.gradient_name(point_name)
        while name in self.ledger.vector_names:
            name = name.replace("'(", "''(", 1) if "'(" in name else f"{name}'"
        return Vector(self.ledger, {self.ledger.new_vector(name): ONE})

    def gradient_name(self, point_name: str) -> str:
        prime = "" if self.function_class._operator else "'"
        return f"{self.name}{prime}({point_name})"

    def is_stationary(self, sample: Sample) -> bool:
        return self.ledger.vectors[sample.gradient] == {}

    def _new_value(self, point_name: str) -> int:
        if not self.function_class._operator:
            return self.ledger.new_scalar(f"{self.name}({point_name})")
        if self.samples:  # A sample must name a scalar, so those of an operator share an idle one.
            return self.samples[0].value
        return self.ledger.new_scalar(f"no value of {self.name}")

    def add(self, x: Vector, gradient: Vector) -> Sample:
        """Record that `gradient` is a (sub)gradient at x."""
        earlier = self._find(x)
        if earlier is None:
            name = self.ledger.point_name(x._index())
            point, value = x._index(), self._new_value(name)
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

    def chosen_gradient(self, x: Vector) -> Vector | None:
        """What `grad` gives at x, if that is settled."""
        sample = self._find(x)
        if sample is None or sample.point not in self._gradients:
            return self.known_gradient(x)
        return Vector(self.ledger, {self._gradients[sample.point]: ONE})

    def choose(self, x: Vector, gradient: Vector) -> Vector:
        """Record a (sub)gradient at x as the one that `grad` gives."""
        self._gradients[self.add(x, gradient).point] = gradient._index()
        return Vector(self.ledger, {gradient._index(): ONE})

    def grad(self, x: Vector) -> Vector:
        return self.chosen_gradient(x) or self.choose(x, self.subgradient(x))

    def value(self, x: Vector) -> Expression:
        if self._find(x) is None:
            self.grad(x)
        sample = self._find(x)
        assert sample is not None
        return Expression(self.ledger, Form(linear={sample.value: ONE}))

    def kept_pairs(self, samples: list[Sample]) -> list[tuple[int, int]] | None:
        if self.keep is None:
            return None
        names = list(enumerate(self.ledger.vector_names[s.point] for s in samples))
        return [(i, j) for i, a in names for j, b in names if i != j and self.keep(a, b)]

    def sampled(self, extras: Requirements) -> SampledFunction:
        """The function as a statement holds it. What its kind does not imply goes to `extras`."""
        own, samples = self.function_class, list(self.samples)
        return SampledFunction(
            self.name, own._kind, own._parameters, samples, self.kept_pairs(samples)
        )


class Function:
    """A function of a problem, or a weighted sum of them: `f + g`, `2 * f`."""

    __array_ufunc__ = None
    _PROX_CAVEAT = "a proximal step on a nonconvex function is only made stationary"

    def __init__(self, problem: Problem, terms: dict[Oracle, Exact]) -> None:
        if not terms:
            raise InputError("A function cannot be multiplied by 0 or subtracted from itself.")
        self._problem, self._terms = problem, terms

    def __add__(self, other: Function | int) -> Self:
        if isinstance(other, int) and other == 0:  # So that `sum` works.
            return self
        if not isinstance(other, Function):
            raise InputError(f"Only a function can be added to a function, not {shown(other)}.")
        require_same(self._problem._ledger, other._problem._ledger)
        kind = type(other) if type(self) is Function else type(self)  # An operator, if either is.
        return cast(Self, kind(self._problem, combine([(ONE, self._terms), (ONE, other._terms)])))

    __radd__ = __add__

    def __mul__(self, factor: Number) -> Self:
        return type(self)(self._problem, combine([(exact(factor), self._terms)]))

    __rmul__ = __mul__

    def __truediv__(self, divisor: Number) -> Self:
        return self * inverse(exact(divisor))

    def __neg__(self) -> Self:
        return self * -1

    def __sub__(self, other: Function) -> Self:
        return self + -other

    def __repr__(self) -> str:
        members = ", ".join(f"{oracle.name}: {oracle.function_class}" for oracle in self._terms)
        return f"<{type(self).__name__} {members}>"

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

    def _solution(self, name: str) -> Vector:
        ledger, name = self._problem._ledger, checked_name(name)
        while name in ledger.vector_names:
            name += "*"
        return self._problem.point(name)

    def stationary_point(self, name: str = "x*") -> Vector:
        """A new point at which 0 is a subgradient; for an operator, a zero."""
        x = self._solution(name)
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
            self._problem.relax(self._PROX_CAVEAT)
        gradients = {oracle: oracle.new_gradient("") for oracle in self._terms}
        result = x - self._sum(gradients.__getitem__) * size
        for oracle, gradient in gradients.items():
            point = oracle.ledger.point_name(oracle.add(result, gradient).point)
            gradient.named(oracle.gradient_name(point))
        return result

    def keep_pairs(self, keep: Callable[[str, str], bool]) -> None:
        """Impose the class's condition on (x_i, x_j) only if `keep` accepts their two names.

        The upper bound stays true. The lower one then belongs to `relaxation` alone.
        """
        for oracle in self._terms:
            oracle.keep = keep


def as_function(value: object) -> Function:
    """A function that has values: an operator will not do."""
    if type(value) is not Function:
        raise InputError(f"Expected a function, from Problem.function, not {shown(value)}.")
    return value


def line_search(f: Function, x: Vector, directions: Vector | list[Vector]) -> Vector:
    """The minimiser of f on x + span(directions).

    `f.grad` there gives the subgradient that is orthogonal to the directions.
    """
    problem = as_function(f)._problem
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
