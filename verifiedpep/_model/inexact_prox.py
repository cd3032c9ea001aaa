"""Inexact proximal steps, in the notions of section 2 of Barré, Taylor and Bach.

A pair (x, g) approximates prox(z) and the subgradient there. Its primal-dual gap at step s is

    PD(x, g) = s (f(x) + f*(g) - <x, g>) + |x - z + s g|^2 / 2:

the Fenchel gap, which is 0 if g is a subgradient at x, plus the Moreau gap.

The value f*(g) comes from a true sample: a new point w with g as its subgradient, where
f*(g) = <g, w> - f(w). With the sample that f(x) takes, the conditions of the class then apply as
they are, so they stay sufficient. (The paper's Theorem B.1 lacks the sample at x.)
"""

from __future__ import annotations

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from verifiedpep._errors import InputError, shown, unknown
from verifiedpep._exact.graph import ONE, ZERO, Exact
from verifiedpep._exact.numbers import is_zero, nonnegative, sign
from verifiedpep._exact.real import Number, exact
from verifiedpep._model.algebra import Expression, Vector, dot, sqnorm
from verifiedpep._model.functions import Function


@dataclass(frozen=True, eq=False)
class ProxStep:
    """What an inexact proximal step gives."""

    #: The approximate proximal point.
    x: Vector
    #: The approximate subgradient there, which solves the dual problem.
    g: Vector
    #: The point whose accuracy is measured. It differs from `x` in an extragradient step.
    trial: Vector


_Outcome = tuple[ProxStep, list[Expression]]
"""A step, and the measures of its error that the tolerance bounds."""


def _new(f: Function, letter: str) -> Vector:
    """A new unknown vector, named by the letter and the first number that is free."""
    return f._problem.point(_free_name(f, letter))


def _free_name(f: Function, letter: str) -> str:
    taken = set(f._problem._ledger.vector_names)
    return next(name for k in itertools.count(1) if (name := f"{letter}{k}") not in taken)


def _point_with(f: Function, g: Vector, near: Vector) -> Vector:
    """A new point at which g is a subgradient."""
    w = (near + _new(f, "d")).named(_free_name(f, "w"))
    f.declare(w, g)
    return w


def _fenchel_gap(f: Function, x: Vector, g: Vector) -> Expression:
    """f(x) + f*(g) - <x, g>, for a g that has not been sampled."""
    w = _point_with(f, g, x)
    return f(x) - f(w) - dot(g, x) + dot(g, w)


def _exact_step(f: Function, z: Vector, step: Exact) -> ProxStep:
    g = _new(f, "g")
    x = z - g * step
    f.declare(x, g)
    return ProxStep(x, g, x)


def _free_pair(f: Function, z: Vector, step: Exact) -> tuple[Vector, Vector, Expression]:
    """Any x and g, and |x - z + step * g|^2."""
    g, error = _new(f, "g"), _new(f, "e")
    return z - (g + error) * step, g, sqnorm(error) * (step * step)


def _primal_dual_gap(f: Function, z: Vector, step: Exact) -> _Outcome:
    x, g, miss = _free_pair(f, z, step)
    return ProxStep(x, g, x), [_fenchel_gap(f, x, g) * step + miss / 2]


def _fenchel_gap_alone(f: Function, z: Vector, step: Exact) -> _Outcome:
    g = _new(f, "g")
    x = z - g * step
    return ProxStep(x, g, x), [_fenchel_gap(f, x, g) * step]


def _moreau_gap(f: Function, z: Vector, step: Exact) -> _Outcome:
    x, g, miss = _free_pair(f, z, step)
    f.declare(x, g)
    return ProxStep(x, g, x), [miss / 2]


def _extragradient(
    first: Callable[[Function, Vector, Exact], _Outcome],
) -> Callable[[Function, Vector, Exact], _Outcome]:
    """The notion that takes a trial step by `first`, and then moves from z along its g."""

    def take(f: Function, z: Vector, step: Exact) -> _Outcome:
        trial, errors = first(f, z, step)
        return ProxStep(z - trial.g * step, trial.g, trial.x), errors

    return take


def _subgradient_residual(f: Function, z: Vector, step: Exact) -> _Outcome:
    x, g, miss = _free_pair(f, z, step)
    w = _point_with(f, g, x)
    return ProxStep(x, g, x), [miss, sqnorm(g - f.subgradient(x)), sqnorm(x - w)]


def _near_in_primal(f: Function, z: Vector, step: Exact) -> tuple[ProxStep, ProxStep]:
    """The exact step, and any x with g = (z - x) / step."""
    true, g = _exact_step(f, z, step), _new(f, "g")
    x = z - g * step
    return true, ProxStep(x, g, x)


def _primal_suboptimality(f: Function, z: Vector, step: Exact) -> _Outcome:
    """PD(x, the true g)."""
    true, near = _near_in_primal(f, z, step)
    move = near.x - true.x
    return near, [(f(near.x) - f(true.x) - dot(true.g, move)) * step + sqnorm(move) / 2]


def _dual_suboptimality(f: Function, z: Vector, step: Exact) -> _Outcome:
    """PD(the true x, g)."""
    true, near = _near_in_primal(f, z, step)
    return near, [_fenchel_gap(f, true.x, near.g) * step + sqnorm(near.x - true.x) / 2]


def _distance(f: Function, z: Vector, step: Exact) -> _Outcome:
    true, near = _near_in_primal(f, z, step)
    return near, [sqnorm(near.x - true.x)]


def _dual_distance(f: Function, z: Vector, step: Exact) -> _Outcome:
    true, near = _near_in_primal(f, z, step)
    return near, [sqnorm(near.g - true.g)]


def _primal_dual_distance(f: Function, z: Vector, step: Exact) -> _Outcome:
    true = _exact_step(f, z, step)
    x, g, _ = _free_pair(f, z, step)
    return ProxStep(x, g, x), [sqnorm(x - true.x) + sqnorm(g - true.g) * (step * step)]


class _Notion(NamedTuple):
    take: Callable[[Function, Vector, Exact], _Outcome]
    #: Whether it bounds norms, so that its measures are their squares. Otherwise it is a gap.
    is_norm: bool = False


_NOTIONS = {
    "primal-dual-gap": _Notion(_primal_dual_gap),
    "fenchel-gap": _Notion(_fenchel_gap_alone),
    "moreau-gap": _Notion(_moreau_gap),
    "extragradient-primal-dual-gap": _Notion(_extragradient(_primal_dual_gap)),
    "extragradient-moreau-gap": _Notion(_extragradient(_moreau_gap)),
    "subgradient-residual": _Notion(_subgradient_residual, is_norm=True),
    "primal-suboptimality": _Notion(_primal_suboptimality),
    "dual-suboptimality": _Notion(_dual_suboptimality),
    "distance": _Notion(_distance, is_norm=True),
    "dual-distance": _Notion(_dual_distance, is_norm=True),
    "primal-dual-distance": _Notion(_primal_dual_distance, is_norm=True),
}


def inexact_prox(
    f: Function,
    z: Vector,
    step: Number = 1,
    notion: str = "primal-dual-gap",
    *,
    absolute: Number = 0,
    relative: Number = 0,
    tolerance: Expression | Callable[[ProxStep], Expression | Number] | None = None,
) -> ProxStep:
    """Any approximation to `f.prox(z, step)` that is accurate in the sense of `notion`.

    A gap is at most absolute + relative^2 |trial - z|^2 / 2 + tolerance. The square of a norm
    is at most absolute^2 + relative^2 |trial - z|^2 + tolerance. With none, the step is exact.

    Args:
        notion: What is measured. `docs/inexact-proximal.md` has the table.
        tolerance: Any expression, or a function that makes one from the step.
    """
    z, size = _convex(f, "inexact_prox")._own(z), exact(step)
    if sign(size) != 1:
        raise InputError("The step of inexact_prox must be positive.")
    if not isinstance(notion, str) or notion not in _NOTIONS:
        raise unknown("notion of inexactness", notion, _NOTIONS)
    fixed, sigma = _tolerance(absolute), _tolerance(relative)
    if not (tolerance is None or isinstance(tolerance, Expression) or callable(tolerance)):
        raise InputError(
            f"tolerance must be an expression or a function, not {shown(tolerance)}. "
            "For a number use absolute= or relative=."
        )
    if tolerance is None and is_zero(fixed) and is_zero(sigma):
        return _exact_step(f, z, size)

    take, is_norm = _NOTIONS[notion]
    result, errors = take(f, z, size)
    allowed: Expression | Number = fixed * fixed if is_norm else fixed
    if not is_zero(sigma):
        share = 1 if is_norm else Fraction(1, 2)
        allowed = sqnorm(result.trial - z) * (sigma * sigma) * share + allowed
    own = tolerance(result) if callable(tolerance) else tolerance
    where = f._problem._ledger.point_name(result.trial._index())
    for place, error in enumerate(errors, 1):
        name = f"{notion} at {where}" + (f" ({place})" if len(errors) > 1 else "")
        f._problem.require(error - (ZERO if own is None else own) <= allowed, name=name)
    return result


def epsilon_subgradient(f: Function, x: Vector, epsilon: Expression | Number) -> Vector:
    """Any g with f(y) >= f(x) + <g, y - x> - epsilon for all y."""
    x = _convex(f, "epsilon_subgradient")._own(x)
    if not isinstance(epsilon, Expression) and is_zero(epsilon := _tolerance(epsilon)):
        return f.subgradient(x)
    g = _new(f, "g")
    gap = _fenchel_gap(f, x, g)
    name = f._problem._ledger.vector_names[g._index()]
    f._problem.require(gap <= epsilon, name=f"Fenchel gap of {name}")
    return g


def conjugate(f: Function, g: Vector) -> Expression:
    """f*(g), the supremum of <g, x> - f(x). It is taken to be finite and attained."""
    g = _convex(f, "conjugate")._own(g)
    w = _sampled_with(f, g)
    if w is None:
        w = _new(f, "w")
        f.declare(w, g)
    return dot(g, w) - f(w)


def _sampled_with(f: Function, g: Vector) -> Vector | None:
    """A point at which g is already known to be a subgradient."""
    (oracle, weight), *others = f._terms.items()
    gradient = (g / weight)._index()
    for sample in [] if others else oracle.samples:
        if oracle.ledger.same(sample.gradient, gradient):
            return Vector(oracle.ledger, {sample.point: ONE})
    return None


def _convex(f: object, caller: str) -> Function:
    if not isinstance(f, Function) or not f._is_convex():
        raise InputError(f"{caller} needs a convex function first, not {shown(f)}.")
    return f


def _tolerance(value: object) -> Exact:
    number = exact(value)
    if not nonnegative(number):
        raise InputError(f"A tolerance must not be negative, as {shown(value)} is.")
    return number
