"""Iterative refinement of a point's linear equations, with residuals in multiprecision.

A point that doubles call feasible is only near a feasible one: its rounding errors can exceed its
smallest slacks. The steps here are the shortest in the iterate's own norm, so they keep it inside
the cones.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from verifiedpep._search.conic import Conic
from verifiedpep._search.newton import Newton, Residual, Step
from verifiedpep._search.saddle import Breakdown
from verifiedpep._search.wide import LIMB, Array, Wide, floats

Exactly = Callable[[int], Conic]
"""The problem, to a given number of bits."""


@dataclass(frozen=True)
class Solution:
    """A point and multipliers of a conic problem, in multiprecision."""

    gram: Wide
    free: Wide
    multipliers: Wide
    #: The binary logarithm of a lower estimate of the Gram matrix's least eigenvalue.
    floor: float = 0.0


def small_step(
    newton: Newton,
    bits: int,
    solve: Callable[[Residual, Array, Array], Step] | None = None,
    **given: Wide,
) -> tuple[Step, float]:
    """A Newton step for residuals of any size, and log2 of its length in the iterate's norm.

    The keywords are the fields of `Residual`, `on_gram` and `on_slacks`. The default is zero.
    """
    conic = newton.conic
    size = max(part.log2() for part in given.values())
    shift = int(size // LIMB) if size > -math.inf else 0
    vector, matrix = np.zeros(conic.size), np.zeros((conic.order,) * 2)
    zeros = {"rows": vector, "free": np.zeros(conic.free.shape[1]), "dual": matrix}
    zeros |= {"prices": vector, "on_gram": matrix, "on_slacks": vector}
    parts: list[Array] = [given[k].shifted(-shift) if k in given else x for k, x in zeros.items()]
    parts = [Wide.of(part, bits) if newton.is_wide else floats(part) for part in parts]
    step = (solve or newton.solve)(Residual(*parts[:4]), *parts[4:])
    length = float(np.linalg.norm(newton.in_own_norm(step)))
    if not math.isfinite(length):
        raise Breakdown
    wide = Step(*(Wide.of(part, bits).shifted(shift) for part in step))
    wide = wide._replace(gram=(wide.gram + wide.gram.T) * 0.5)
    return wide, (math.log2(length) if length else -math.inf) + LIMB * shift


def settle_primal(
    newton: Newton, conic: Conic, gram: Wide, free: Wide, slacks: Array, goal: float
) -> tuple[Wide, Wide]:
    """Give the inequalities about these slacks, and meet the equalities to 2^goal.

    `conic` and `gram` are in the basis of `newton`.
    """
    length, rows = math.inf, conic.inequality
    while length > goal:
        errors = (conic.curves.slacks(conic.values(gram, free)) - slacks) * (rows | conic.equality)
        if not conic.equality.any() and np.all(np.abs(floats(errors)) <= floats(slacks) / 8):
            break
        step, shorter = small_step(newton, conic.left.bits, rows=errors)
        if shorter > length - 1:
            break
        length, gram, free, slacks = (
            shorter,
            gram + step.gram,
            free + step.free,
            slacks + step.slacks,
        )
    return gram, free


def settle_dual(newton: Newton, conic: Conic, multipliers: Wide, goal: float) -> Wide:
    """Meet the free variables' equations to 2^goal."""
    length = math.inf
    while length > goal:
        step, shorter = small_step(newton, conic.left.bits, free=multipliers @ conic.free)
        if shorter > length - 1:
            break
        length, multipliers = shorter, multipliers + step.multipliers
    return multipliers


def interior_solution(exactly: Exactly, newton: Newton, bits: int) -> Solution:
    """The strictly feasible point nearest to an iterate that `bits` bits resolve."""
    iterate = newton.iterate.widened(2 * bits)
    conic, level = exactly(2 * bits).scaled(iterate.basis), np.diag(iterate.level)
    gram, free = settle_primal(
        newton, conic, Wide.of(level, 2 * bits), iterate.free, iterate.slacks, 20 - bits
    )
    multipliers = iterate.multipliers
    step, _ = small_step(
        newton,
        2 * bits,
        free=multipliers @ conic.free,
        dual=-conic.adjoint(multipliers) - level,
        prices=(multipliers - iterate.prices) * conic.inequality,
    )
    multipliers = settle_dual(newton, conic, multipliers + step.multipliers, 20 - bits)
    # X S is about mu I, so the least eigenvalue of X is about mu over the largest of S.
    floor = math.log2(iterate.mu / (np.abs(floats(multipliers)).sum() + 1)) - 10
    return Solution(iterate.basis @ gram @ iterate.basis.T, free, multipliers, floor)
