"""The named vectors of a program, in terms of the basis whose Gram matrix is the variable."""

from __future__ import annotations

from collections.abc import Mapping

from flint import arb_mat

from verifiedpep._exact.graph import ONE, ball
from verifiedpep._exact.numbers import simplified
from verifiedpep._program.statement import Combination, combine


class Space:
    """Each vector is a combination of earlier vectors or, if a leaf, of the basis.

    At first the leaves are the basis. A change of basis keeps the numbering, so a basis vector
    always bears the number of some leaf.
    """

    def __init__(
        self, vectors: list[Combination | None], leaves: dict[int, Combination] | None = None
    ) -> None:
        self.vectors = vectors
        if leaves is None:
            leaves = {v: {v: ONE} for v, terms in enumerate(vectors) if terms is None}
        self.leaves = leaves
        self.basis = sorted({b for terms in leaves.values() for b in terms})
        self._coordinates: dict[int, Combination] = dict(leaves)

    def add_leaf(self, vector: int) -> None:
        """Take note of a basis vector that was appended to `vectors`."""
        self.leaves[vector] = self._coordinates[vector] = {vector: ONE}
        self.basis.append(vector)

    def substituted(self, images: Mapping[int, Combination]) -> Space:
        """The space in which each basis vector in `images` is replaced by its image."""
        leaves = {
            v: combine((weight, images.get(b, {b: ONE})) for b, weight in terms.items())
            for v, terms in self.leaves.items()
        }
        return Space(self.vectors, leaves)

    def spanned_by(self, kernel: list[Combination]) -> Space:
        """The space whose Gram matrices are K W K^T, where the columns of K are given.

        Each new basis vector takes the number of the first entry of its column.
        """
        images: dict[int, Combination] = {b: {} for b in self.basis}
        for column in kernel:
            for b, weight in column.items():
                images[b][next(iter(column))] = weight
        return self.substituted(images)

    def coordinates(self, vector: int) -> Combination:
        """The vector in the basis, exactly."""
        known = self._coordinates
        stack = [vector]
        while stack:
            v = stack.pop()
            if v not in known:
                terms = self.vectors[v] or {}
                if missing := [u for u in terms if u not in known]:
                    stack += [v, *missing]
                else:
                    mixed = combine((weight, known[u]) for u, weight in terms.items())
                    known[v] = combine([(ONE, {b: simplified(x) for b, x in mixed.items()})])
        return known[vector]

    def expand(self, rows: Mapping[int, arb_mat], width: int) -> list[arb_mat]:
        """Apply a linear map to every vector, given the row that it makes of each basis vector.

        This follows the definitions, which for most methods is far less than a matrix product.
        """
        images: list[arb_mat] = []
        for v, terms in enumerate(self.vectors):
            image = None
            for u, weight in (self.leaves[v] if terms is None else terms).items():
                row = rows[u] if terms is None else images[u]
                row = row if weight == ONE else row * ball(weight)
                image = row if image is None else image + row
            images.append(arb_mat(1, width) if image is None else image)
        return images

    def rows(self) -> list[arb_mat]:
        """Every vector in the basis, as a row of balls."""
        units = {b: arb_mat(1, len(self.basis)) for b in self.basis}
        for place, b in enumerate(self.basis):
            units[b][0, place] = 1
        return self.expand(units, len(self.basis))
