"""The two tests in linear algebra: that equations have a solution, that a matrix is definite."""

from collections.abc import Callable, Mapping, Sequence

from flint import arb, arb_mat

from verifiedpep._errors import CertificateError
from verifiedpep._exact.graph import ZERO, Exact, ball
from verifiedpep._exact.numbers import is_zero
from verifiedpep._program.statement import Key


def solve_equations(
    residual: Mapping[Key, Exact],
    effects: Sequence[Mapping[Key, Exact]],
    name: Callable[[Key], str],
) -> list[arb]:
    """Enclose the t for which residual + sum of t[j] * effects[j] vanishes.

    An equation that no effect moves must hold exactly. The others must form a square system
    that is provably regular. A small residual proves nothing.
    """
    moved = list(dict.fromkeys(k for effect in effects for k in effect if not is_zero(effect[k])))
    solved = set(moved)
    for key, value in residual.items():
        if key not in solved and not is_zero(value):
            raise CertificateError(f"The equation for {name(key)} does not hold exactly.")
    if len(moved) != len(effects):
        raise CertificateError(f"{len(effects)} corrections move {len(moved)} equations.")
    if not moved:
        return []
    system = arb_mat([[ball(effect.get(key, ZERO)) for effect in effects] for key in moved])
    try:
        solution = system.solve(arb_mat([[-ball(residual.get(key, ZERO))] for key in moved]))
    except ZeroDivisionError:
        raise CertificateError(
            f"The corrections do not determine the equations, among them that for {name(moved[0])}."
        ) from None
    return list(solution.entries())


def is_positive_definite(matrix: list[list[arb]]) -> bool:
    """True only if every symmetric matrix in these balls is positive definite.

    For any R, if R A R^T is strictly diagonally dominant with a positive diagonal then it is
    definite, so R is regular and A is definite. How R was found plays no part in the proof.
    """
    for places in _blocks(matrix):
        block = [[matrix[i][j] for j in places] for i in places]
        whitener = _inverse_cholesky([[entry.mid() for entry in row] for row in block])
        if whitener is None:
            return False
        congruent = (whitener * arb_mat(block) * whitener.transpose()).tolist()
        for i, row in enumerate(congruent):
            if not row[i] > sum(map(abs, row[:i] + row[i + 1 :])):
                return False
    return True


def _blocks(matrix: list[list[arb]]) -> list[list[int]]:
    """Groups of indices with only exact zeros between them."""
    rest, blocks = list(range(len(matrix))), []
    while rest:
        block = [rest.pop(0)]
        for i in block:
            block += [j for j in rest if not matrix[i][j].is_zero()]
            rest = [j for j in rest if matrix[i][j].is_zero()]
        blocks.append(block)
    return blocks


def _inverse_cholesky(matrix: list[list[arb]]) -> arb_mat | None:
    """An approximate R with R A R^T = I, by halves; None at a pivot that is not positive."""
    if len(matrix) == 1:
        return arb_mat([[matrix[0][0].rsqrt().mid()]]) if matrix[0][0] > 0 else None
    half = len(matrix) // 2
    first = _inverse_cholesky([row[:half] for row in matrix[:half]])
    if first is None:
        return None
    below = (arb_mat([row[:half] for row in matrix[half:]]) * first.transpose()).mid()
    rest = arb_mat([row[half:] for row in matrix[half:]]) - below * below.transpose()
    second = _inverse_cholesky(rest.mid().tolist())
    if second is None:
        return None
    corner = -((second * below).mid() * first).mid()
    top = [row + [0] * (len(matrix) - half) for row in first.tolist()]
    return arb_mat(top + [a + b for a, b in zip(corner.tolist(), second.tolist(), strict=True)])
