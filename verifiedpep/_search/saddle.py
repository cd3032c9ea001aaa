"""Solvers for the system behind each Newton step: (M + D) y + B z = r and B^T y = s.

M is the Schur complement of the rows after the objective, D is diagonal, and B holds the
coefficients of the free variables.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from verifiedpep._search.conic import Conic
from verifiedpep._search.wide import Array, Floats, Wide, assemble, floats, stack

_BLOCK = 64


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


class WideSaddle:
    """Solves a system of any condition, with all the factorising done in doubles.

    With K the whole symmetric matrix, it keeps a multiprecision R for which R K R^T is well
    conditioned, and so survives rounding to doubles. K changes little from one iteration to the
    next, so the last R needs only one update. The size of R tells the precision that K needs.
    """

    def __init__(self, conic: Conic, diagonal: Floats, previous: WideSaddle | None) -> None:
        left, right = conic.term_sizes()
        sizes = conic.collect(left * right)
        rows, columns = _balance((sizes * sizes + diagonal)[1:], floats(conic.free)[1:])
        self._scales: Floats = _power_of_two(np.concatenate([rows, columns]))
        self._count = len(rows)
        self._rebasing: Wide = Wide.of(np.eye(len(self._scales)), 60)
        if previous is not None:
            self._rebasing = previous._rebasing * (previous._scales / self._scales)
        matrix = None
        for _ in range(60):
            growth = math.ceil(max(self._rebasing.log2(), 0))
            self.bits = 2 * growth + 70
            if self.bits > conic.left.bits + 200:
                break
            if matrix is None or matrix.bits < self.bits:
                matrix = self._matrix(conic, diagonal, _power_of_two(right), self.bits)
            rebasing = self._rebasing = Wide.of(self._rebasing, growth + 30)
            values, vectors = np.linalg.eigh(floats(rebasing @ matrix @ rebasing.T))
            sizes = np.abs(values)
            floor = 1e-15 * sizes.max(initial=0)
            update = (vectors / np.sqrt(np.maximum(sizes, floor))).T
            self._rebasing = update @ Wide.of(rebasing, growth + 60)
            if (sizes > 1e5 * floor).all():
                self._solver = rebasing, vectors, values
                return
        raise Breakdown

    def _matrix(self, conic: Conic, diagonal: Floats, sizes: Floats, bits: int) -> Wide:
        count, order = self._count, len(self._scales)
        rows = np.concatenate([[0], self._scales[:count]])
        left = Wide.of(conic.left * (rows[conic.owners] * sizes)[:, None], bits)
        right = Wide.of(conic.right * np.where(conic.owners > 0, 1 / sizes, 0)[:, None], bits)
        free = Wide.of((conic.free * rows[:, None] * self._scales[count:])[1:], bits)
        top, bottom, each = slice(count), slice(count, order), np.arange(count)
        matrix: Wide = assemble(
            (order, order),
            ((top, top), replace(conic, left=left, right=right).schur()[1:, 1:]),
            ((each, each), (diagonal * rows * rows)[1:]),
            ((top, bottom), free),
            ((bottom, top), free.T),
        )
        return matrix

    def solve(self, on_rows: Array, on_free: Array) -> tuple[Wide, Wide]:
        rebasing, vectors, values = self._solver
        given = stack(on_rows, on_free)
        rebased = rebasing @ (given * self._scales)
        inner = Wide.of(vectors @ (rebased.mantissas() @ vectors / values), given.bits)
        solution = (inner.shifted(rebased.exponent) @ rebasing) * self._scales
        return solution[: self._count], solution[self._count :]
