"""The recurrences of the methods that are both analysed and run.

They ask only for arithmetic. The catalogue passes a problem's vectors and exact reals, and the
`run_` functions pass NumPy arrays and floats, so the method that is analysed is the one that runs.
"""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

Point = TypeVar("Point", bound=Any)
Scalar = Any
"""A float or a `Real`. For both, `x ** 0.5` is the square root."""

PowerLaw = tuple[Scalar, Scalar]
"""The kappa and q of L(delta) = kappa / delta^q."""


def accelerated_proximal(
    x0: Point,
    steps: Sequence[Scalar],
    boost: Scalar,
    prox: Callable[[Point, Scalar], tuple[Point, Point]],
) -> tuple[list[Point], Scalar]:
    """The iterates and A_N of A-HPE (boost 1) and of ORI-PPA (boost 2 / (1 + sigma)).

    `prox(y, step)` gives an approximate proximal point and subgradient. See section 4.3 of
    Barré, Taylor and Bach.
    """
    iterates, z, total = [x0], x0, 0
    for step in steps:
        gain = (step + (step * step + 4 * step * total) ** 0.5) / 2
        share, total = step / gain, total + gain
        x, g = prox((1 - share) * iterates[-1] + share * z, step)
        z = z - boost * gain * g
        iterates.append(x)
    return iterates, total


def ori_ppa(
    x0: Point,
    steps: Sequence[Scalar],
    sigma: Scalar,
    radius: Scalar,
    prox: Callable[[Point, Scalar], tuple[Point, Point]],
) -> tuple[list[Point], Scalar]:
    """The iterates of ORI-PPA, and the bound of Theorem 4.1 of Barré, Taylor and Bach."""
    iterates, total = accelerated_proximal(x0, steps, 2 / (1 + sigma), prox)
    return iterates, (1 + sigma) * radius * radius / (4 * total)


def ssep(x0: Point, steps: Sequence[Scalar], grad: Callable[[Point], Point]) -> list[Point]:
    """x_k = (k x_{k-1} + x_0 - h_k (g_0 + ... + g_{k-1})) / (k + 1), after Drori and Taylor."""
    iterates, total = [x0], 0 * x0
    for k, step in enumerate(steps, 1):
        total = total + grad(iterates[-1])
        iterates.append((k * iterates[-1] + x0 - step * total) / (k + 1))
    return iterates


def holder_ssep(
    x0: Point, n: int, beta: Scalar, radius: Scalar, grad: Callable[[Point], Point]
) -> tuple[list[Point], Scalar]:
    """The iterates of Algorithm 1 of Zoll and Grimmer, and the bound of their Theorem 4.2."""
    root = type(beta)(2 * (n + 1)) ** 0.5  # As exact as beta is.
    return ssep(x0, [root * radius / (beta * n)] * n, grad), beta * radius / root


def power_law(beta: Scalar, p: Scalar) -> PowerLaw:
    """The L(.) of a Hölder smooth function, by Proposition 2.1 of Zoll and Grimmer."""
    q = (1 - p) / (1 + p)
    return (q / 2) ** q * beta ** (1 + q), q


def inexact_ogm(
    x0: Point, n: int, laws: Sequence[PowerLaw], radius: Scalar, grad: Callable[[Point], Point]
) -> tuple[list[Point], Scalar]:
    """The iterates of Algorithm 2 of Zoll and Grimmer, and the bound of their Theorem 4.3.

    The weight of z_k is (tau_k - tau_{k-1}) / tau_k, as the theorem's proof needs. The bound holds
    for any tolerances, so a sum of power laws gives each its own by (4.12) and adds them up.
    """
    tolerances, steps = [], []  # delta_{k-1,k} and 1 / L(delta_{k-1,k}), for k = 1..n.
    for k in range(1, n + 1):
        own = [
            (q * kappa * (radius / ((q + 1) * k)) ** 2 / (n + 1)) ** (1 / (q + 1))
            for kappa, q in laws
        ]
        tolerances.append(sum(own))
        steps.append(1 / sum(kappa / d**q for (kappa, q), d in zip(laws, own, strict=True)))
    at_zero = steps[0] if all(q == 0 for _, q in laws) else 0  # 1 / L(0).

    iterates, z, charge = [x0], x0, radius * radius / 2
    tau = gain = steps[0] + at_zero
    for tolerance, step, following in zip(tolerances, steps, [*steps[1:], 0], strict=True):
        g = grad(iterates[-1])
        z, charge = z - gain * g, charge + tau * tolerance
        pull = following + at_zero
        gain = (pull + (pull * pull + 4 * tau * (step + following)) ** 0.5) / 2
        tau = tau + gain
        share = gain / tau
        iterates.append((1 - share) * (iterates[-1] - step * g) + share * z)
    return iterates, charge / tau
