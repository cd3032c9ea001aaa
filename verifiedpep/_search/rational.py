"""Exact values: recognise the face on which the solution lies, and round onto it.

If the ranges of the optimal Gram matrix and dual slack are rational, then optimality is a linear
condition on each side. Any exact solution of it near the numerical one is feasible, and by
complementarity the two bounds are equal.
"""

import math
from dataclasses import replace

import numpy as np
from flint import fmpq

from verifiedpep._exact.graph import Node
from verifiedpep._program.program import Program
from verifiedpep._search.frame import Frame
from verifiedpep._search.lifting import rounded_point, upper_multipliers
from verifiedpep._search.path import Path
from verifiedpep._search.pivoting import complement, rational_range
from verifiedpep._search.polish import Partition
from verifiedpep._search.settle import Solution
from verifiedpep._search.prover import Prover
from verifiedpep._search.wide import Wide

_KEPT_BITS = 200


def offer_exact(prover: Prover, path: Path, partition: Partition, last: Solution, earlier: Solution) -> None:
    """Offer both sides rounded onto the face. Raises `Mismatch` if it is not yet recognised."""
    reduction, frame = path.reduction, path.reduction.frame
    names = [frame.basis[place] for place in reduction.cone]
    conic, bits = path.conic(last.gram.bits), last.gram.bits
    vectors = kernel = rational_range(last.gram, earlier.gram, partition.primal_rank, names)
    if partition.primal_rank + partition.dual_rank < len(names):
        slacks = (-conic.adjoint(Wide.of(own.multipliers, bits)) for own in (last, earlier))
        kernel = complement(rational_range(*slacks, partition.dual_rank, names), names)

    used = np.flatnonzero(partition.prices | conic.equality)
    kernel = reduction.kernel + list(map(reduction.unreduced, kernel))
    prover.offer_multipliers(upper_multipliers(prover.narrowed, path.rows[used], last.multipliers[used], kernel))

    freed = [{frame.basis[place]: fmpq(1)} for place in reduction.freed]
    space = frame.program.space.spanned_by(vectors + freed)
    face = Frame(replace(frame.program, space=space), frame.layout)
    gram, scalars = reduction.whole(last.gram, last.free)
    places = np.searchsorted(frame.basis, face.basis)
    tight = path.rows[conic.inequality & ~partition.slacks] - 1
    prover.offer_point(rounded_point(face, prover.program, gram[np.ix_(places, places)], scalars, tight.tolist()))
