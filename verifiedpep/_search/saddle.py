"""Solvers for the system behind each Newton step: (M + D) y + B z = r and B^T y = s.

M is the Schur complement of the rows after the objective, D is diagonal, and B holds the
coefficients of the free variables.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from verifiedpep._search.conic import Conic
from verifiedpep._search.wide import Floats, Wide, floats, stack

_BLOCK = 64
_MOST_ROUNDS = 20


class Breakdown(Exception):
    """The precision at hand cannot take the iteration further."""


class _Triangle:
    """Solves with a Cholesky factor, by blocks. NumPy has no triangular solve, and importing
    SciPy's takes longer than a whole small search.
    """

    def __init__(self, matrix: Floats, damping: float = 0.0) -> None:
        """`matrix` has about a unit diagonal. It is shifted in place until it factors."""
        diagonal = np.diag_indices_from(matrix)
        for shift in (1e-15 + damping, 1e-14, 1e-13, 1e-11, 1e-9):
            matrix[diagonal] += shift
            try:
                self.factor = np.linalg.cholesky(matrix.T)
                break
            except np.linalg.LinAlgError:
                continue
        else:
            raise Breakdown
        self.blocks = [slice(k, k + _BLOCK) for k in range(0, len(matrix), _BLOCK)]
        self.inverses = [np.linalg.inv(self.factor[block, block]) for block in self.blocks]

    def forward(self, values: Floats) -> Floats:
        values = values.copy()
        for block, inverse in zip(self.blocks, self.inverses, strict=True):
            known = self.factor[block, : block.start] @ values[: block.start]
            values[block] = inverse @ (values[block] - known)
        return values

    def backward(self, values: Floats) -> Floats:
        values = values.copy()
        for block, inverse in zip(self.blocks[::-1], self.inverses[::-1], strict=True):
            values[block] = inverse.T @ values[block]
            values[: block.start] -= values[block] @ self.factor[block, : block.start]
        return values


def _balance(diagonal: Floats, free: Floats) -> tuple[Floats, Floats]:
    """Scales for rows and free variables that bring M + B B^T to about a unit diagonal."""
    squares = free * free
    weights = squares.T @ np.divide(1, diagonal, out=np.zeros_like(diagonal), where=diagonal > 0)
    weights = np.where(weights > 0, weights, weights.max(initial=0) or 1)
    totals = diagonal + squares @ (1 / weights)
    return np.where(totals > 0, totals, 1) ** -0.5, weights**-0.5


class DoubleSaddle:
    """Cholesky's method on M + D + B B^T, which is definite even where M is not."""

    def __init__(self, conic: Conic, diagonal: Floats, damping: float) -> None:
        left, right = conic.term_sizes()
        sizes = conic.collect(left * right)
        self._rows, self._columns = _balance((sizes * sizes + diagonal)[1:], conic.free[1:])
        scales = np.concatenate([[0], self._rows])
        matrix = replace(conic, left=conic.left * scales[conic.owners, None]).schur()[1:, 1:]
        self._free = conic.free[1:] * self._rows[:, None] * self._columns
        matrix += self._free @ self._free.T
        matrix[np.diag_indices_from(matrix)] += diagonal[1:] * self._rows**2
        if not np.isfinite(matrix.diagonal()).all():
            raise Breakdown
        self._outer = _Triangle(matrix, damping)
        self._coupling = self._outer.forward(self._free)
        self._inner = _Triangle(self._coupling.T @ self._coupling)

    def solve(self, on_rows: Floats, on_free: Floats) -> tuple[Floats, Floats]:
        on_free = on_free * self._columns
        half = self._outer.forward(on_rows * self._rows + self._free @ on_free)
        free = self._inner.backward(self._inner.forward(half @ self._coupling - on_free))
        return self._outer.backward(half - self._coupling @ free) * self._rows, free * self._columns


def _power_of_two(x: Floats) -> Floats:
    return np.exp2(np.round(np.log2(np.where(x > 0, x, 1))))


def _whitener(matrix: Floats) -> tuple[Floats, bool]:
    """W with W A W^T = I as far as doubles can tell, and whether they can tell it well."""
    values, vectors = np.linalg.eigh(matrix)
    floor = 1e-15 * np.abs(values).max(initial=0)
    return (vectors / np.sqrt(np.maximum(values, floor))).T, bool((values > 1e6 * floor).all())


def _growth(rebasing: Wide) -> int:
    return math.ceil(max(rebasing.log2(), 0))


class WideSaddle:
    """Solves a system of any condition, with all the factorising done in doubles.

    It keeps multiprecision matrices R and Q for which R (M + D + B B^T) R^T and R B Q^T are well
    conditioned, and so survive rounding to doubles. The system changes little from one iteration
    to the next, so the last R and Q need only one update. Their size tells the precision needed.
    """

    def __init__(self, conic: Conic, diagonal: Floats, previous: WideSaddle | None) -> None:
        left, right = conic.term_sizes()
        sizes = conic.collect(left * right)
        scales = _balance((sizes * sizes + diagonal)[1:], floats(conic.free)[1:])
        self._rows: Floats = _power_of_two(scales[0])
        self._columns: Floats = _power_of_two(scales[1])
        self._free = conic.free[1:] * self._rows[:, None] * self._columns
        self._outer: Wide = Wide.of(np.eye(len(self._rows)), 60)
        self._inner: Wide = Wide.of(np.eye(len(self._columns)), 60)
        if previous is not None:
            self._outer = previous._outer * (previous._rows / self._rows)
            self._inner = previous._inner * (previous._columns / self._columns)

        matrix, is_good, rounds = None, False, 0
        while not is_good:
            growth, rounds = _growth(self._outer), rounds + 1
            if 2 * growth > conic.left.bits + 100 or rounds > _MOST_ROUNDS:
                raise Breakdown
            if matrix is None or matrix.bits < 2 * growth + 60:
                matrix = self._matrix(conic, diagonal, right, 2 * growth + 60)
            outer = Wide.of(self._outer, growth + 20)
            update, is_good = _whitener(floats(outer @ matrix @ outer.T))
            self._outer = update @ Wide.of(outer, growth + 70)

        coupling, is_good = Wide.of(self._outer, self._free.bits) @ self._free, False
        while not is_good:
            growth, rounds = _growth(self._inner), rounds + 1
            if growth > conic.left.bits or rounds > 2 * _MOST_ROUNDS:
                raise Breakdown
            rebased = floats(coupling @ self._inner.T)
            update, is_good = _whitener(rebased.T @ rebased)
            self._inner = update @ Wide.of(self._inner, growth + 100)
        self._coupling = rebased @ update.T

    def _matrix(self, conic: Conic, diagonal: Floats, sizes: Floats, bits: int) -> Wide:
        rows = np.concatenate([[0], self._rows])
        live, sizes = (conic.owners > 0) & (sizes > 0), _power_of_two(sizes)
        left = Wide.of(conic.left * (live * rows[conic.owners] * sizes)[:, None], bits)
        right = Wide.of(conic.right * (live / sizes)[:, None], bits)
        free = Wide.of(self._free, bits)
        matrix: Wide = replace(conic, left=left, right=right).schur()[1:, 1:] + free @ free.T
        return matrix + np.diag((diagonal * rows * rows)[1:])

    def solve(self, on_rows: Wide, on_free: Wide) -> tuple[Wide, Wide]:
        on_free = on_free * self._columns
        half = self._outer @ (on_rows * self._rows + self._free @ on_free)
        given = stack(half, self._inner @ on_free)
        first, second = np.split(given.mantissas(), [len(half)])
        free = first @ self._coupling - second
        parts = first - self._coupling @ free, free
        rows, columns = (Wide.of(part, given.bits).shifted(given.exponent) for part in parts)
        return rows @ self._outer * self._rows, columns @ self._inner * self._columns
