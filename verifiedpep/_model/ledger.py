"""The record of the vectors and scalars that one problem has named."""

import random

from verifiedpep._errors import InputError, shown
from verifiedpep._exact.graph import ONE, Exact
from verifiedpep._exact.numbers import approximate, is_zero
from verifiedpep._limits import MAX_BASIS, MAX_VECTORS
from verifiedpep._program.space import Space
from verifiedpep._program.statement import Combination, combine


def checked_name(name: object) -> str:
    if not isinstance(name, str) or not name.isprintable() or len(name) > 500:
        raise InputError(f"A name must be one line of at most 500 characters, not {shown(name)}.")
    return name


class Ledger:
    def __init__(self) -> None:
        self.vectors: list[Combination | None] = []
        self.vector_names: list[str] = []
        self.scalar_names: list[str] = []
        self._by_terms: dict[frozenset[tuple[int, Exact]], int] = {}
        self._space = Space(self.vectors)
        self._basis_size = 0
        self._iterates = 0
        # The value of each vector at a random choice of the basis: equal vectors come out close.
        self._fingerprints: list[tuple[float, float]] = []
        self._random = random.Random(0)

    def new_vector(self, name: str) -> int:
        self._basis_size += 1
        if self._basis_size > MAX_BASIS:
            raise InputError(f"A problem may have at most {MAX_BASIS:,} independent vectors.")
        index = self._append(None, name, (self._random.uniform(1, 2), 2.0))
        self._space.add_leaf(index)
        return index

    def new_scalar(self, name: str) -> int:
        self.scalar_names.append(name)
        return len(self.scalar_names) - 1

    def index(self, terms: Combination) -> int:
        """The number of a combination, which becomes a named vector if it is not one yet."""
        if list(terms.values()) == [ONE]:
            return min(terms)
        key = frozenset(terms.items())
        if key not in self._by_terms:
            parts = [(approximate(x), *self._fingerprints[v]) for v, x in terms.items()]
            value = sum(weight * value for weight, value, _ in parts)
            size = max((max(abs(weight), 1) * abs(value) for weight, value, _ in parts), default=0)
            self._by_terms[key] = self._append(terms, "", (value, size))
        return self._by_terms[key]

    def _append(self, terms: Combination | None, name: str, mark: tuple[float, float]) -> int:
        if len(self.vectors) >= MAX_VECTORS:
            raise InputError(f"A problem may have at most {MAX_VECTORS:,} vectors.")
        self.vectors.append(terms)
        self.vector_names.append(name)
        self._fingerprints.append(mark)
        return len(self.vectors) - 1

    def point_name(self, index: int) -> str:
        """The name of a point at which a function is sampled: x1, x2, ... unless it has one."""
        while not self.vector_names[index]:
            self._iterates += 1
            if f"x{self._iterates}" not in self.vector_names:
                self.vector_names[index] = f"x{self._iterates}"
        return self.vector_names[index]

    def same(self, a: int, b: int) -> bool:
        """True only if two vectors are equal, however they were written."""
        (x, x_size), (y, y_size) = self._fingerprints[a], self._fingerprints[b]
        if a == b or not abs(x - y) <= 1e-10 * (x_size + y_size):
            return a == b
        difference = combine(
            [(ONE, self._space.coordinates(a)), (-ONE, self._space.coordinates(b))]
        )
        return all(is_zero(weight) for weight in reversed(difference.values()))
