"""The worst case of the greedy method and its dual (4.6), in floating point.

The gradients are orthogonal, so no Gram matrix is left: (C.1) of Zoll and Grimmer has only the
values f_j, the squares w_j = |g_j|^2 and the products a_j = <g_j, x_0 - x*>. With f* = 0 and R = 1,

    maximise f_N   such that   sum of a_j^2 / w_j <= 1,   and l >= 0, u <= cap(l) on each edge.

The edge (i, j), for i < j, has l = f_i - f_j and u = w_i + w_j. The edge (*, j) has l = a_j - f_j
and u = w_j. The cap is concave: u <= cap(l) says l >= theta*(sqrt(u)).

Nothing here is trusted. `evidence` turns a solution into evidence, and the checker decides.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import splu

Array = NDArray[np.float64]
Edges = NDArray[np.intp]

STAR = -1
"""The first end of the edge (*, j)."""

_GAP = 1e-14
"""The relative duality gap at which to stop."""

_SETTLED = 1e-7
"""A relative Newton step so small that its square is lost in rounding."""

_PATIENCE = 20
"""Steps at the final gap. Where the multipliers are not unique, they never settle."""

_ITERATIONS = 200


@dataclass(frozen=True)
class Shape:
    """A class, in the units in which R = 1 and theta'(1) = 1."""

    #: The terms of theta.
    betas: Array
    exponents: Array
    #: Whether the cap bounds the gradients themselves, and not their differences.
    lipschitz: bool = False

    def radius(self, linear: Array) -> Array:
        """The r with theta*(theta'(r)) = l. On logarithms, Newton's method falls straight to it."""
        p = self.exponents[self.exponents > 0, None]
        weights = self.betas[self.exponents > 0, None] * p / (1 + p)
        radius: Array = ((linear / weights) ** (1 / (1 + p))).min(axis=0)
        for _ in range(12 if len(p) > 1 else 1):
            parts = weights * radius ** (1 + p)
            total = parts.sum(axis=0)
            radius *= (linear / total) ** (total / ((1 + p) * parts).sum(axis=0))
        return radius

    def cap(self, linear: Array) -> tuple[Array, Array, Array]:
        """theta'(r)^2 at the radius of l, with its first two derivatives in l."""
        if not self.exponents.any():
            return np.ones_like(linear), np.zeros_like(linear), np.zeros_like(linear)
        radius = self.radius(linear)
        parts = self.betas[:, None] * radius ** self.exponents[:, None]
        slope, growth, lag = parts.sum(axis=0), self.exponents @ parts, (1 - self.exponents) @ parts
        return slope**2, 2 * slope / radius, -2 * lag / (growth * radius**2)


class Solution(NamedTuple):
    values: Array
    squares: Array
    products: Array
    #: The ends of the edges: all (*, j), all (j, j + 1), then any others that were needed.
    edges: Edges
    #: The lambda of (4.6).
    weights: Array
    #: The t of (4.6).
    square_weights: Array
    #: A radius r with t <= lambda r / theta'(r), nearly with equality; 0 if all exponents are 0.
    radii: Array


def margin(n: int) -> float:
    """The relative error to allow for in a solution."""
    return _GAP * (n + 10)


def solve(shape: Shape, n: int) -> Solution:
    """Begin with the edges that mostly suffice, (*, j) and (j - 1, j), and add those violated."""
    edges = np.array([(STAR, j) for j in range(n + 1)] + [(j, j + 1) for j in range(n)])
    first, second = np.triu_indices(n + 1, 2)
    while True:
        solution = _interior_point(shape, n, edges)
        drop = np.maximum(solution.values[first] - solution.values[second], 1e-100)
        excess = (solution.squares[first] + solution.squares[second]) / shape.cap(drop)[0]
        # The worst for each first end: a few edges that spread well do what all of them would.
        order = np.argsort(-excess)
        worst = order[np.unique(first[order], return_index=True)[1]]
        worst = worst[excess[worst] > 1 + margin(n) / 2]
        if shape.lipschitz or not len(worst):
            return solution
        edges = np.vstack([edges, np.column_stack([first, second])[worst]])
        first, second = np.delete(first, worst), np.delete(second, worst)


def _edge_maps(n: int, edges: Edges) -> tuple[sparse.csr_array, sparse.csr_array]:
    """The matrices that give each edge's l and u from the variables (f, w, a)."""
    size, (i, j) = n + 1, edges.T
    pick = sparse.eye_array(3 * size, format="csr")
    is_pair = sparse.diags_array((i != STAR).astype(float))
    linear = pick[np.where(i == STAR, 2 * size + j, i)] - pick[j]
    return linear, pick[size + j] + is_pair @ pick[size + i]


def _start(shape: Shape, n: int) -> Array:
    """A strictly feasible (f, w, a): evenly spaced values, as far apart as the ball allows."""
    spacing, heights = 1.0, np.arange(n + 1, 0.0, -1) + n
    while True:
        squares = np.repeat(shape.cap(np.array([spacing]))[0] / 4, n + 1)
        products = spacing * (heights + 1)
        if (products**2 / squares).sum() < 0.5:
            return np.concatenate([spacing * heights, squares, products])
        spacing /= 2


def _interior_point(shape: Shape, n: int, edges: Edges) -> Solution:
    """A primal-dual method on the rows l, cap(l) - u and 1 - sum of a^2 / w, each with a slack."""
    size, count = n + 1, len(edges)
    linear, square = _edge_maps(n, edges)
    capped = np.flatnonzero(edges[:, 0] == STAR) if shape.lipschitz else np.arange(count)
    rising, square = linear[capped], square[capped]
    pick = sparse.eye_array(3 * size, format="csr")
    pick_w, pick_a = pick[size : 2 * size], pick[2 * size :]

    def rows(point: Array, heights: Array) -> Array:
        ball = 1 - ((pick_a @ point) ** 2 / (pick_w @ point)).sum()
        return np.concatenate([heights, shape.cap(heights[capped])[0] - square @ point, [ball]])

    point = _start(shape, n)
    slack = rows(point, linear @ point)
    dual, changes, at_gap = point[n] / size / slack, np.ones(1), 0
    for _ in range(_ITERATIONS):
        cap_slope, cap_bend = shape.cap(slack[capped])[1:]
        squares, ratio = pick_w @ point, (pick_a @ point) / (pick_w @ point)
        residual = rows(point, slack[:count]) - slack
        ball_row = sparse.csr_array([ratio**2 @ pick_w - 2 * ratio @ pick_a])
        jacobian = sparse.vstack(
            [linear, sparse.diags_array(cap_slope) @ rising - square, ball_row], format="csr"
        )
        at_gap += dual @ slack < 2 * _GAP * point[n]
        if np.abs(changes).max() < _SETTLED or at_gap > _PATIENCE:
            break
        tilt = pick_a - sparse.diags_array(ratio) @ pick_w
        hessian = _gram(rising, -dual[count:-1] * cap_bend) + _gram(tilt, 2 * dual[-1] / squares)
        target = max(0.2 * (dual @ slack), _GAP * point[n]) / len(slack)
        ascent = jacobian.T @ dual
        ascent[n] += 1
        right = np.concatenate([ascent, target / dual - slack - residual])
        try:
            move, dual_move = _newton(hessian, jacobian, slack / dual, right)
        except RuntimeError:  # The system is singular in doubles: this iterate has to do.
            break
        slack_move = (target - slack * (dual + dual_move)) / dual
        changes = np.concatenate([slack_move / slack, dual_move / dual, pick_w @ move / squares])
        length = 1 / max(1, -changes.min() / 0.9)
        point, slack = point + length * move, slack + length * slack_move
        dual = dual + length * dual_move

    weights, square_weights, radii = dual[:count].copy(), np.zeros(count), np.zeros(count)
    weights[capped] += dual[count:-1] * cap_slope
    square_weights[capped] = 2 * dual[count:-1]
    if shape.exponents.any():
        radii = shape.radius(slack[:count]) * dual[count:-1] * cap_slope / weights
    values, squares, products = point.reshape(3, size)
    return Solution(values, squares, products, edges, weights, square_weights, radii)


def _newton(
    hessian: sparse.csr_array, jacobian: sparse.csr_array, give: Array, right: Array
) -> list[Array]:
    """The x and y with (hessian x - jacobian^T y, jacobian x + give y) = right.

    Eliminating y would cost half the digits.
    """
    blocks = [[hessian, -jacobian.T], [jacobian, sparse.diags_array(give)]]
    system = sparse.block_array(blocks, format="csc")
    factor, answer = splu(system), np.zeros_like(right)
    for _ in range(4):
        answer += factor.solve(right - system @ answer)
    return np.split(answer, [hessian.shape[0]])


def _gram(matrix: sparse.csr_array, weights: Array) -> sparse.csr_array:
    return matrix.T @ sparse.diags_array(weights) @ matrix
