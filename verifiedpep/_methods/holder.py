"""Subgradient methods, and the methods of Zoll and Grimmer for inexactly smooth functions.

See section 4 of "Inexactly smooth performance estimation and new optimized gradient methods".
"""

from collections.abc import Callable

from verifiedpep import _recurrences as recurrences
from verifiedpep._exact.numbers import is_zero
from verifiedpep._exact.real import Real, sqrt
from verifiedpep._methods.method import EXPLICIT, Method, Start, Trace, explicit
from verifiedpep._methods.parameters import Values, choice, schedule
from verifiedpep._model.algebra import Vector, dot
from verifiedpep._model.inexactly_smooth import holder_terms


def _terms(values: Values) -> list[tuple[Real, Real]]:
    """Hölder terms (beta, p) whose class holds the method's."""
    if values["on"] == "smooth":
        return [(values.real("L"), Real(1))]
    if values["on"] == "lipschitz":
        return [(2 * values.real("M"), Real(0))]
    return [(Real(beta), Real(p)) for beta, p in holder_terms(EXPLICIT.function_class(values))]


def _variation(values: Values) -> Real:
    """The sum of beta R^p: about how much gradients differ at distance R."""
    return sum((beta * values.real("R") ** p for beta, p in _terms(values)), Real(0))


def _traced(start: Start, run: Callable[[Callable[[Vector], Vector]], Vector]) -> Trace:
    """The trace of a method that is given a gradient oracle, and returns its output."""
    gradients: list[Vector] = []

    def grad(x: Vector) -> Vector:
        gradients.append(start.f.grad(x))
        return gradients[-1]

    return Trace(run(grad), gradients)


def _subgradient(start: Start) -> Trace:
    values, n = start.values, start.values.n
    if values["h"] == "auto":
        bound = values.real("M") if values["on"] == "lipschitz" else _variation(values)
        steps = [values.real("R") / (bound * sqrt(n + 1))] * n
    else:
        steps = [h * start.unit for h in values.schedule("h")]

    def run(grad: Callable[[Vector], Vector]) -> Vector:
        if values["variant"] == "ssep":
            return recurrences.ssep(start.x0, steps, grad)[-1]
        iterates = [start.x0]
        for k, step in enumerate(steps):
            damped = step * (n - k) / (n + 1) if values["variant"] == "last" else step
            direction = grad(iterates[-1])
            iterates.append(iterates[-1] - direction * damped)
        if values["variant"] == "last":
            return iterates[-1]
        return (sum(iterates[1:], iterates[0]) / (n + 1)).named("mean")

    return _traced(start, run)


def _holder_ssep(start: Start) -> Trace:
    n, beta, radius = start.values.n, _variation(start.values), start.values.real("R")
    return _traced(
        start, lambda grad: recurrences.holder_ssep(start.x0, n, beta, radius, grad)[0][-1]
    )


def _inexact_ogm(start: Start) -> Trace:
    values, n, radius = start.values, start.values.n, start.values.real("R")
    if values["on"] == "inexact":
        laws = [(values.real("kappa"), values.real("q"))]
    else:
        laws = [recurrences.power_law(beta, p) for beta, p in _terms(values)]
    return _traced(
        start, lambda grad: recurrences.inexact_ogm(start.x0, n, laws, radius, grad)[0][-1]
    )


def _greedy(start: Start) -> Trace:
    """The conditions (4.5): g_i is orthogonal to g_j for j < i, and to x_j - x_0 for j <= i.

    They are sufficient if points enter only through <g_j, x_i - x_j> and |x_0 - x*|. Project each
    x_i - x_0 on the span of all the gradients. That keeps those products and lengthens no vector,
    and it leaves x_i in x_0 + span(g_0, ..., g_{i-1}), where g_i shows it to be a minimiser.
    """
    problem, values = start.problem, start.values
    if values["criterion"] == "distance" or not is_zero(values.get("mu", 0)):
        problem.relax("a search over a subspace is replaced by the orthogonality that it implies")
    x, gradients, directions = start.x0, [start.f.grad(start.x0)], {}
    for i in range(1, values.n + 1):
        directions[f"f'(x{i - 1})"] = gradients[-1]
        directions[f"x{i} - x0"] = move = problem.point(f"d{i}")
        x = start.x0 + move
        gradients.append(start.f.grad(x))
        for name, direction in directions.items():
            problem.require(dot(gradients[-1], direction) == 0, name=f"f'(x{i}) normal to {name}")
    return Trace(x, gradients)


METHODS = (
    Method(
        "subgradient",
        "Three optimal methods for Lipschitz functions: constant steps with averaging, falling "
        "steps measured at the last iterate, and Drori and Taylor's SSEP method.",
        _subgradient,
        (
            schedule("h", "the step; auto is R / (M sqrt(n+1))", "auto", words=("auto",)),
            choice("variant", "which of the three", "averaged", "last", "ssep"),
        ),
    ),
    Method(
        "holder-ssep",
        "Zoll and Grimmer's Algorithm 1, optimal where subgradients differ by at most beta. "
        "Its default class is on=holder p=0.",
        _holder_ssep,
        family=explicit("holder", "smooth", "inexact", "mixed", "lipschitz", p="0"),
    ),
    Method(
        "inexact-ogm",
        "Zoll and Grimmer's Algorithm 2, the optimized gradient method for inexactly smooth "
        "functions, with the tolerances (4.12).",
        _inexact_ogm,
    ),
    Method(
        "greedy",
        "The greedy method: x_k minimises f on x_0 + span(f'(x_0), ..., f'(x_{k-1})).",
        _greedy,
    ),
)
