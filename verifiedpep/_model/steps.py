"""Steps beyond the gradient and the prox: inexact gradients, linear minimisation, Bregman steps."""

from verifiedpep._errors import InputError, shown
from verifiedpep._exact.graph import Exact
from verifiedpep._exact.numbers import is_zero, nonnegative
from verifiedpep._exact.real import Number, exact
from verifiedpep._model.algebra import Vector, sqnorm
from verifiedpep._model.functions import Function, as_function


def _size(value: Number, name: str) -> Exact:
    size = exact(value)
    if not nonnegative(size):
        raise InputError(f"{name} must not be negative.")
    return size


def inexact_gradient(
    f: Function, x: Vector, *, relative: Number = 0, absolute: Number = 0
) -> Vector:
    """Any d with |d - g| <= relative * |g| + absolute, for g = f.grad(x). Each call is anew.

    The error is the sum of one vector within each of the two bounds, which is exactly that ball.
    """
    if not isinstance(f, Function):
        raise InputError(f"Expected a function or an operator, not {shown(f)}.")
    sizes = {"relative": _size(relative, "relative"), "absolute": _size(absolute, "absolute")}
    problem, gradient = f._problem, f.grad(x)
    result, where = gradient, problem._ledger.point_name(x._index())
    for kind, size in sizes.items():
        if not is_zero(size):
            error = problem.point(f"{kind} error at {where}")
            bound = sqnorm(gradient) * (size * size) if kind == "relative" else size * size
            problem.require(sqnorm(error) <= bound, name=f"{kind} accuracy at {where}")
            result = result + error
    return result


def linear_minimizer(f: Function, direction: Vector) -> Vector:
    """A minimiser of <direction, y> + f(y). For an indicator, that is over its set."""
    problem, direction = as_function(f)._problem, f._own(direction)
    if not f._is_convex():
        problem.relax("a minimisation of a nonconvex function is only made stationary")
    result = problem.point()
    f.declare(result, -direction)
    return result


def bregman_gradient_step(
    h: Function, x: Vector, gradient: Vector, step: Number, *, plus: Function | None = None
) -> Vector:
    """The minimiser y of step * (<gradient, y> + plus(y)) + D_h(y, x): a step of mirror descent.

    D_h(y, x) = h(y) - h(x) - <h.grad(x), y - x> is the Bregman divergence. The gradients in the
    optimality condition, h.grad(y) = h.grad(x) - step * (gradient + plus.grad(y)), are the ones
    that later calls of `grad` give, so the next step goes on from them.
    """
    problem, size = as_function(h)._problem, _size(step, "The step")
    x, gradient = h._own(x), h._own(gradient)
    if is_zero(size):
        return x
    whole = h if plus is None else as_function(plus) * size + h
    if not whole._is_convex():
        problem.relax("a Bregman step on a nonconvex function is only made stationary")
    rest, result = h.grad(x) - gradient * size, problem.point()
    # As in `declare`, one term takes what the others leave.
    *others, last = whole._terms
    for oracle in others:
        rest = rest - oracle.grad(result) * whole._terms[oracle]
    last.choose(result, rest / whole._terms[last])
    return result


def bregman_proximal_step(h: Function, x: Vector, f: Function, step: Number) -> Vector:
    """The minimiser y of step * f(y) + D_h(y, x). See `bregman_gradient_step`."""
    return bregman_gradient_step(h, x, as_function(h)._own(x) * 0, step, plus=as_function(f))
