"""From a solution of the greedy problem to a fixed-step method, and to evidence about it.

The multipliers of (4.6) prove the method's upper bound (Lemma 4.1 of Zoll and Grimmer), and the
greedy worst case, whose gradients are orthogonal, is as bad for it. So no semidefinite program has
to be solved. Both are given a little slack here, and are then left to the checker.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from flint import arb, arb_mat, fmpq

from verifiedpep._check.evidence import Multipliers, Point, Proof, Variable
from verifiedpep._design.greedy import STAR, Shape, Solution, margin, solve
from verifiedpep._exact.graph import ONE, ZERO, Exact, ball, precision
from verifiedpep._exact.numbers import approximate, divide, power
from verifiedpep._program.modulus import Modulus
from verifiedpep._program.program import Program

_BITS = 256

_SLACK = fmpq(1, 10**14)
"""The part by which s exceeds what (4.6) asks. It absorbs the rounding of the steps."""


def _rational(x: float) -> fmpq:
    return fmpq(*float(x).as_integer_ratio())


def _dyadic(x: arb) -> fmpq:
    """A rational of about 128 bits that is near the ball, and below it if that is positive."""
    with precision(128):
        return (x * (1 - fmpq(1, 2**120))).mid().fmpq()


def _decimal(x: arb, digits: int) -> fmpq:
    """A decimal near the ball, of that many significant digits."""
    if not abs(x) > 0:
        return ZERO
    unit = fmpq(10) ** (math.floor(float(abs(x).log_base(10))) + 1 - digits)
    return (x / unit + 0.5).mid().floor().fmpq() * unit


@dataclass(frozen=True)
class Greedy:
    """The solved problem of the greedy method, with the units that it was solved in."""

    modulus: Modulus
    shape: Shape
    solution: Solution
    length: fmpq
    slope: fmpq

    @classmethod
    def solved(cls, modulus: Modulus, lipschitz: bool, n: int, radius: Exact) -> Greedy:
        slope = modulus.slope(radius)
        shares = [divide(beta * power(radius, p), slope) for beta, p in modulus.terms]
        shape = Shape(
            np.maximum([approximate(share) for share in shares], 1e-40),
            np.array([approximate(p) for _, p in modulus.terms]),
            lipschitz,
        )
        with precision(_BITS):
            units = _dyadic(ball(radius)), _dyadic(ball(slope))
        return cls(modulus, shape, solve(shape, n), *units)

    @property
    def n(self) -> int:
        return len(self.solution.values) - 1


class Dual:
    """An exactly feasible point (lambda, t, s) of (4.6), each entry under its edge."""

    def __init__(self, greedy: Greedy) -> None:
        solution, self.n = greedy.solution, greedy.n
        edges = [(int(i), int(j)) for i, j in solution.edges]
        self.weights = dict(zip(edges, map(_rational, solution.weights), strict=True))
        self._balance()
        self.radii: dict[tuple[int, int], fmpq] = {}
        self.square_weights: dict[tuple[int, int], fmpq] = {}
        covers = [ZERO] * (self.n + 1)
        for edge, t, r in zip(edges, solution.square_weights, solution.radii, strict=True):
            square_weight = _rational(t) * greedy.length / greedy.slope
            with precision(_BITS):
                if r > 0:
                    self.radii[edge] = radius = _dyadic(arb(float(r)) * greedy.length)
                    slope = ball(greedy.modulus.slope(radius))
                    square_weight = self.weights[edge] * radius / slope
                self.square_weights[edge] = _dyadic(arb(square_weight))
            for j in set(edge) - {STAR}:
                covers[j] += self.square_weights[edge]
        least = max(self.weights[STAR, j] ** 2 / cover for j, cover in enumerate(covers))
        with precision(_BITS):
            self.s = _dyadic(arb(least * (1 + _SLACK)))

    def _balance(self) -> None:
        """Make lambda a unit flow from * to N, exactly, by changing it along 0, 1, ..., N."""
        surplus = [ZERO] * (self.n + 1)
        for (i, j), weight in self.weights.items():
            surplus[j] += weight
            if i != STAR:
                surplus[i] -= weight
        for j in range(self.n):
            self.weights[j, j + 1] += surplus[j]
            surplus[j + 1] += surplus[j]
        self.weights[STAR, self.n] += 1 - surplus[self.n]

    def steps(self, unit: Exact) -> list[list[fmpq]]:
        """The H of (4.7), with x_i = x_0 - unit * sum of H[i - 1][k] g_k, in decimals.

        The z of (4.7) moves by lambda_{*,k} / s, as the proof of Lemma 4.1 needs.
        """
        n, digits = self.n, 17 + math.ceil(4 * math.log10(self.n + 1))
        sources: list[list[int]] = [[] for _ in range(n + 1)]
        for i, j in self.weights:
            sources[j] += [] if i == STAR else [i]
        with precision(_BITS):
            z, rows, steps = arb_mat(1, n), [arb_mat(1, n)], []
            for j in range(1, n + 1):
                z[0, j - 1] = self.weights[STAR, j - 1] / self.s
                row, total = z * self.weights[STAR, j], self.weights[STAR, j]
                for i in sources[j]:
                    row, total = row + rows[i] * self.weights[i, j], total + self.weights[i, j]
                    row[0, i] += self.square_weights[i, j]
                rows.append(row * (1 / total))
                steps.append([_decimal(h / ball(unit), digits) for h in rows[j].entries()[:j]])
        return steps

    def proof(self, program: Program) -> Proof:
        """The multipliers on the method's program, whose samples are x*, x_0, ..., x_N.

        They leave s/2 |x_0 - x* - sum of lambda_{*,j} g_j / s|^2 and a small multiple of each
        |g_j|^2. That is definite, apart from the translation of all points.
        """
        linear, *others = program.families
        place = {pair: linear.start + k for k, pair in enumerate(linear.pairs)}
        rows = {(i, j): place[i + 1, j + 1] for i, j in self.weights}
        values = {0: self.s / 2} | {rows[edge]: y for edge, y in self.weights.items()}
        for squares in others:  # A smooth class has none: its squares are part of the first rule.
            place = {pair: squares.start + k for k, pair in enumerate(squares.pairs)}
            for (i, j), t in self.square_weights.items():
                if t > 0:
                    values[place[j + 1 if squares.rule.on == "single" else i + 1, j + 1]] = t / 2
        radii = {rows[edge]: r for edge, r in self.radii.items()} if program.curves else {}
        translation = {sample.point: ONE for sample in linear.function.samples[:2]}
        return Proof(Multipliers(_BITS, values, [translation], radii=radii))


def worst_point(greedy: Greedy, program: Program, steps: list[list[Exact]]) -> Point:
    """The greedy worst case, shrunk to be strictly feasible, for x_i = x_0 - sum of steps * g_k.

    As theta*(sqrt(u)) is convex in u and 0 at 0, shrinking the squares by more than the values
    leaves slack on every edge. The conditions on (x_i, x_j) for i > j hold for the designed steps
    in all cases tried; no theorem says so, and the checker may reject the point.
    """
    n, solution = greedy.n, greedy.solution
    slack = margin(n)
    values = np.maximum.accumulate(solution.values[::-1])[::-1] * (1 - 9 * slack)
    values += np.linspace(slack / 4, 0, n + 1) * values[-1]
    squares = solution.squares * (1 - 10 * slack)
    squares[n] *= 1 - 6 * slack  # On a smooth class, (x_N, x_{N-1}) is tight too.
    products = solution.products * (1 - 8.5 * slack)

    samples = program.families[0].function.samples[1:]
    x0, unit = samples[0].point, greedy.length * greedy.slope
    entries: dict[Variable, fmpq] = {(x0, x0): greedy.length**2 * _rational(1 - slack / 4)}
    for sample, value, square, product in zip(samples, values, squares, products, strict=True):
        entries[sample.value] = _rational(value) * unit
        entries[sample.gradient, sample.gradient] = _rational(square) * greedy.slope**2
        entries[x0, sample.gradient] = _rational(product) * unit
    if not program.curves:
        return Point(_BITS, entries)

    # f_i - f_j - <g_j, x_i - x_j>, with x* first.
    linear = np.subtract.outer(np.append(0, values), np.append(0, values))
    linear[0, 1:] += products
    for i, row in enumerate(steps, 2):
        linear[i, 1:i] += squares[: i - 1] * [approximate(h * unit / greedy.length**2) for h in row]
    family = program.families[0]
    heights = np.array([linear[pair] for pair in family.pairs])
    radii = greedy.shape.radius(np.maximum(heights * (1 - slack / 4), 1e-100))
    scaled = {family.start + k: _rational(r) * greedy.length for k, r in enumerate(radii)}
    return Point(_BITS, entries, radii=scaled)
