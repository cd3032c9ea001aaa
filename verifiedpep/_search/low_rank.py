"""The Newton system near a solution of low rank.

There the Gram matrix's entries on its range are all but free, and their part of the Schur
complement would drown the rest. So they leave the cone's part of the system, and join the free
variables as ones that give way.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from verifiedpep._search.conic import Conic
from verifiedpep._search.wide import Floats, is_sparse, stack


class LowRank:
    """The first `rank` columns of the rotation `turn` span the range."""

    def __init__(self, turn: Floats, rank: int, prominence: float) -> None:
        self._turn, self.rank = turn, rank
        #: The longest direction's squared length, over that of the first that could not be taken.
        self.prominence = prominence
        self._entries = a, b = np.nonzero(np.arange(rank)[:, None] <= np.arange(len(turn)))
        self._weights = np.where(a == b, 1, 2**0.5)
        #: The number of entries that join the free variables.
        self.soft = len(a)

    @classmethod
    def of(cls, basis: Floats, scales: Floats, rows: int, ratio: float) -> LowRank | None:
        """The directions of an iterate's basis that stand out by this ratio of squared lengths.

        Their entries may number a third of the rows.
        """
        most = min(rows // (3 * len(basis) + 1), len(basis) - 1)
        if most < 1 or is_sparse(basis):
            return None
        basis = basis / scales[:, None]
        squares, vectors = np.linalg.eigh(basis.T @ basis)
        squares = squares / max(squares[-1 - most], 1e-16 * squares[-1])
        rank = int(np.count_nonzero(squares > ratio))
        return cls(vectors[:, ::-1], rank, float(squares[-1])) if rank else None

    def problem(self, conic: Conic, in_doubles: bool) -> Conic:
        """The problem in the rest of the Gram matrix, and the free variables old and new."""
        conic, rank = conic.scaled(self._turn), self.rank
        conic = conic.doubles() if in_doubles else conic
        free = stack(conic.free.T, (conic.on_entries(*self._entries) * (1 / self._weights)).T).T
        return replace(conic, left=conic.left[:, rank:], factors=conic.factors[:, rank:], free=free)

    def parted(self, gram: Floats, on_free: Floats) -> tuple[Floats, Floats]:
        """From the Gram matrix's change at y = 0, and B^T y, to the same in that problem."""
        gram = self._turn.T @ gram @ self._turn
        large = gram[self._entries] * self._weights
        return gram[self.rank :, self.rank :], np.concatenate([on_free, -large])

    def joined(self, rest: Floats, free: Floats) -> tuple[Floats, Floats]:
        """The changes of the Gram matrix and the free variables, from those in that problem."""
        gram = np.pad(rest, (self.rank, 0))
        gram[self._entries] = gram[self._entries[::-1]] = free[-self.soft :] / self._weights
        return self._turn @ gram @ self._turn.T, free[: -self.soft]
