"""The symmetries that a problem has up to rounding, and the choice of origin that spends them.

Moving all points by one vector changes nothing in most problems. Once coefficients are rounded it
changes a little, and a large move then makes the problem unbounded. Since the move was meant to
be free, nothing is lost by using it to put one vector at 0, and then rounding does no harm.

Let row r be <Q_r, G> + a_r . s + c_r, with the objective among the rows. A direction z of the
scalars is a symmetry if every a_r . z = 0. A direction t of the basis is one if a change of the
scalars can undo it, which is when sum y_r Q_r t = 0 for all y with sum y_r a_r = 0. That covers
translations, and a linear term that passes from one function of a sum to another.
"""

from dataclasses import replace

import numpy as np
import scipy.linalg
import scipy.sparse
from numpy.typing import NDArray

from verifiedpep._exact.graph import ONE
from verifiedpep._program.program import Program, necessary_program
from verifiedpep._program.statement import Condition, Form, Statement

Matrix = NDArray[np.float64]

_SINGULAR = 1e-12
_TRIALS = 4


def _sparse(entries: list[tuple[int, int, float]], shape: tuple[int, int]) -> Matrix:
    rows, columns, values = zip(*entries, strict=True) if entries else ((), (), ())
    matrix: Matrix = scipy.sparse.csr_array((values, (rows, columns)), shape=shape, dtype=float)
    return matrix


def _inverse(sizes: Matrix) -> Matrix:
    return 1 / np.where(sizes > 0, sizes, 1)


def _free_columns(matrix: Matrix, magnitudes: Matrix) -> list[int]:
    """Columns that depend on the rest to within the rounding of terms of these magnitudes.

    They are the pivots of the kernel, early ones preferred. Rows and columns are balanced first,
    so that units do not matter.
    """
    for _ in range(20):
        scale = np.outer(*(_inverse(np.sqrt(magnitudes.max(axis=k))) for k in (1, 0)))
        matrix, magnitudes = matrix * scale, magnitudes * scale
    triangle = np.linalg.qr(matrix, mode="r")
    _, values, directions = np.linalg.svd(triangle)
    kernel, pivots = directions[np.count_nonzero(values > _SINGULAR) :], []
    for _ in range(len(kernel)):
        sizes = np.linalg.norm(kernel, axis=0)
        pivots.append(int(np.argmax(sizes > sizes.max() / 10)))
        column = kernel[:, pivots[-1]] / sizes[pivots[-1]]
        kernel = kernel - np.outer(column, column @ kernel)
    return [pivot for pivot in pivots if magnitudes[:, pivot].any()]


def _symmetries(program: Program) -> tuple[list[int], list[int]]:
    """The basis vectors and the scalars that may be put at 0."""
    forms = [program.objective, *map(program.row, range(program.size))]
    space, count = program.space, len(program.space.vectors)
    place = {b: k for k, b in enumerate(space.basis)}
    coordinates = _sparse(
        [(v, place[b], float(x)) for v in range(count) for b, x in space.coordinates(v).items()],
        (count, len(place)),
    )
    linear = np.zeros((len(forms), len(program.scalar_names)))
    for r, form in enumerate(forms):
        linear[r, list(form.linear)] = [float(x) for x in form.linear.values()]
    terms = [
        (r, a, b, float(x)) for r, form in enumerate(forms) for (a, b), x in form.quadratic.items()
    ]
    scalars = _free_columns(linear, abs(linear)) if linear.size else []
    if not terms:
        return [], scalars
    row, left, right, weight = map(np.array, zip(*terms, strict=True))

    def gram(weights: Matrix, basis: Matrix) -> Matrix:
        half = scipy.sparse.csr_array((weights, (left, right)), shape=(count, count))
        return np.asarray((basis.T @ (half + half.T) @ basis).toarray())

    sizes = abs(linear).max(axis=1, initial=0)
    sizes = np.where(sizes > 0, sizes, np.bincount(row, abs(weight), len(forms)))
    linear = np.delete(linear, scalars, axis=1) * _inverse(sizes)[:, None]
    spanned = scipy.linalg.orth(linear * _inverse(abs(linear).max(axis=0)))
    trials = np.random.default_rng(0).standard_normal((_TRIALS, len(forms)))
    balanced = trials - trials @ spanned @ spanned.T
    weight = weight * _inverse(sizes)[row]
    slacks = np.vstack([gram(y[row] * weight, coordinates) for y in balanced])
    magnitudes = np.tile(gram(abs(weight), abs(coordinates)), (_TRIALS, 1))
    return [space.basis[k] for k in _free_columns(slacks, magnitudes)], scalars


def fix_origins(statement: Statement) -> tuple[Statement, list[str]]:
    """The statement with one vector or scalar at 0 for each symmetry, and the names of those."""
    vectors, scalars = _symmetries(necessary_program(statement))
    vectors = [v for v in vectors if v < len(statement.vectors)]
    scalars = [s for s in scalars if s < len(statement.scalar_names)]
    names = [statement.scalar_names[s] for s in scalars]
    pins = [
        Condition(f"origin of {name}", Form(linear={s: ONE}), equality=True)
        for s, name in zip(scalars, names, strict=True)
    ]
    fixed = replace(
        statement,
        vectors=[{} if v in vectors else terms for v, terms in enumerate(statement.vectors)],
        conditions=statement.conditions + pins,
    )
    return fixed, [statement.vector_names[v] for v in vectors] + names
