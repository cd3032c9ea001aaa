"""The problem that the interior-point method sees, in doubles or in multiprecision.

Row r is h_r = constant[r] + sum over its terms of left^T X right + free[r] . z. Row 0 is
maximised over X >= 0 and z; each other row is nonnegative or zero. The multipliers y have y_0 = 1,
free^T y = 0, and the dual slack S = -adjoint(y) >= 0.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from verifiedpep._search.curves import Curves
from verifiedpep._search.pivoting import independent_columns
from verifiedpep._search.wide import (
    Array,
    Floats,
    Indices,
    Mask,
    Wide,
    floats,
    linear_map,
    row_dots,
    stack,
)

_PANEL = 128
"""Terms in a strip of the Schur complement, few enough for the strip to stay in cache."""


@dataclass(frozen=True)
class Conic:
    #: Term r is the first term of row r. The other terms follow, in the order of their rows.
    left: Array
    right: Array
    owners: Indices
    free: Array
    constant: Array
    #: Rows with a slack. The square row of a curve is neither an inequality nor an equality.
    inequality: Mask
    equality: Mask
    curves: Curves

    @property
    def size(self) -> int:
        return len(self.inequality)

    @property
    def order(self) -> int:
        return int(self.left.shape[1])

    @cached_property
    def _groups(self) -> tuple[Indices, Indices]:
        return np.unique(self.owners[self.size :], return_index=True)

    def collect(self, by_term: Array) -> Array:
        """Sum along the first axis, from terms to rows."""
        if len(self.owners) == self.size:
            return by_term
        rows, starts = self._groups

        def add(array: Floats) -> Floats:
            by_row = array[: self.size].copy()
            by_row[rows] += np.add.reduceat(array[self.size :], starts)
            return by_row

        return linear_map(by_term, add)

    def apply(self, gram: Array) -> Array:
        """The Gram matrix's part of each row."""
        return self.collect(row_dots(self.left @ gram, self.right))

    def values(self, gram: Array, free: Array) -> Array:
        return self.apply(gram) + self.free @ free + self.constant

    def adjoint(self, multipliers: Array) -> Array:
        half = (self.left * (multipliers[self.owners] * 0.5)[:, None]).T @ self.right
        return half + half.T

    def scaled(self, basis: Array) -> Conic:
        """The problem in Y, where X = basis Y basis^T."""
        return replace(self, left=self.left @ basis, right=self.right @ basis)

    def doubles(self) -> Conic:
        left, right, free, constant = map(floats, (self.left, self.right, self.free, self.constant))
        return replace(self, left=left, right=right, free=free, constant=constant)

    def widened(self, bits: int) -> Conic:
        arrays = (self.left, self.right, self.free, self.constant)
        left, right, free, constant = (Wide.of(array, bits) for array in arrays)
        return replace(self, left=left, right=right, free=free, constant=constant)

    def select(self, rows: Indices) -> Conic:
        """The problem on these rows, in this order, without its curves. Rows may repeat."""
        later = [self.size + np.flatnonzero(self.owners[self.size :] == row) for row in rows]
        terms = np.concatenate([rows, *later])
        places = np.arange(len(rows))
        owners = np.concatenate([places, np.repeat(places, list(map(len, later)))])
        return Conic(
            self.left[terms],
            self.right[terms],
            owners,
            self.free[rows],
            self.constant[rows],
            self.inequality[rows],
            self.equality[rows],
            self.curves.among(rows[:0]),
        )

    def independent_equalities(self, scales: Floats, with_constants: bool) -> Mask:
        """All rows but the equalities that others imply. `scales` are the basis vectors' sizes."""
        kept, rows = ~self.equality, np.flatnonzero(self.equality)
        if len(rows):
            own = self.select(rows).scaled(np.diag(scales))
            left, right = own.term_sizes()
            sizes, normal = own.collect(left * right), own.schur()
            cancelled = normal.diagonal() < 1e-14 * sizes**2
            normal[cancelled] = normal[:, cancelled] = 0
            free = np.column_stack([own.free, own.constant * with_constants])
            largest = np.abs(free / np.where(sizes > 0, sizes, np.inf)[:, None]).max(axis=0)
            free = free / np.where(largest > 0, largest, np.abs(free).max(axis=0) + 1e-300)
            kept[rows[independent_columns(normal + free @ free.T, 1e-13)]] = True
        return kept

    def with_terms(self, left: Array, right: Array, owners: Indices) -> Conic:
        """The problem with more terms in its rows."""
        every = np.concatenate([self.owners, owners])
        later = self.size + np.argsort(every[self.size :], kind="stable")
        order = np.concatenate([np.arange(self.size), later])
        left, right = stack(self.left, left)[order], stack(self.right, right)[order]
        return replace(self, left=left, right=right, owners=every[order])

    def term_sizes(self) -> tuple[Floats, Floats]:
        left, right = floats(self.left), floats(self.right)
        return np.sqrt(row_dots(left, left)), np.sqrt(row_dots(right, right))

    def schur(self) -> Array:
        """The inner products of the rows' matrices, from their factors.

        For terms (u, v) and (p, q) that is ((u.p)(v.q) + (u.q)(v.p)) / 2.
        """
        left, right = self.left, self.right
        count = len(self.owners)
        if isinstance(left, Wide):
            if count <= 1500:
                mixed = left @ right.T
                by_term = (left @ left.T) * (right @ right.T) + mixed * mixed.T
                return self.collect(self.collect(by_term).T) * 0.5
            strips = (self._strip(slice(k, k + 512), count) for k in range(0, count, 512))
            return self.collect(stack(*(self.collect(strip.T).T for strip in strips))) * 0.5
        result = np.empty((self.size, self.size))
        for start in range(0, self.size, _PANEL):
            stop = min(start + _PANEL, self.size)
            result[start:stop, :stop] = strip = self._strip(slice(start, stop), stop)
            result[:start, start:stop] = strip[:, :start].T
        for start in range(self.size, count, 4 * _PANEL):
            terms = slice(start, start + 4 * _PANEL)
            rows, starts = np.unique(self.owners[terms], return_index=True)
            strip = np.add.reduceat(self._strip(terms, count), starts)
            result[rows] += self.collect(strip.T).T
            result[:, rows] += strip[:, : self.size].T
        result *= 0.5
        return result

    def _strip(self, terms: slice, stop: int) -> Array:
        u, v, p, q = self.left[terms], self.right[terms], self.left[:stop].T, self.right[:stop].T
        strip, crossed = u @ p, u @ q
        strip *= v @ q
        crossed *= v @ p
        strip += crossed
        return strip
