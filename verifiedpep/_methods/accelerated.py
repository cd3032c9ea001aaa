"""Nesterov's fast gradient method (FGM), and Kim and Fessler's optimized one (OGM).

The recurrences are those of sections 4.2 and 4.3 of Taylor, Hendrickx and Glineur. Gradients are
taken on the secondary sequence x; the primary sequence y holds the gradient steps.
"""

from verifiedpep._exact.real import Real, sqrt
from verifiedpep._methods.method import Method, Start, Trace
from verifiedpep._methods.parameters import choice
from verifiedpep._model.algebra import Vector


def _accelerate(start: Start, steps: int, optimized: bool) -> tuple[Vector, Vector, list[Vector]]:
    """The last x, the last y, and the gradients taken."""
    x = y = start.x0
    theta, gradients = Real(1), []
    for i in range(steps):
        gradients.append(start.f.grad(x))
        y_next = x - start.unit * gradients[-1]
        factor = 8 if optimized and i == steps - 1 else 4
        theta_next = (1 + sqrt(factor * theta**2 + 1)) / 2
        x_next = y_next + (theta - 1) / theta_next * (y_next - y)
        if optimized:
            x_next = x_next + theta / theta_next * (y_next - x)
        x, y, theta = x_next, y_next, theta_next
    return x, y, gradients


def _run(start: Start, optimized: bool) -> Trace:
    n = start.values.n
    x, y, gradients = _accelerate(start, n, optimized)
    return Trace(y.named(f"y{n}") if start.values["output"] == "primary" else x, gradients)


def _run_modified(start: Start) -> Trace:
    n = start.values.n
    _, y, gradients = _accelerate(start, n // 2, optimized=False)
    for _ in range(n - n // 2):
        gradients.append(start.f.grad(y))
        y = y - start.unit * gradients[-1]
    return Trace(y, gradients)


_OUTPUT = choice("output", "x_n, or the gradient step y_n", "secondary", "primary")

METHODS = (
    Method(
        "fast-gradient",
        "Nesterov's fast gradient method (FGM).",
        lambda start: _run(start, optimized=False),
        (_OUTPUT,),
    ),
    Method(
        "optimized-gradient",
        "Kim and Fessler's optimized gradient method (OGM).",
        lambda start: _run(start, optimized=True),
        (_OUTPUT,),
    ),
    Method(
        "modified-fast-gradient",
        "floor(n/2) steps of FGM, then unit gradient steps from its y (MFGM).",
        _run_modified,
    ),
)
