"""Any explicit method whose steps are fixed in advance: x_i = x_0 - sum_k H[i][k] g_k / L."""

from typing import Any

from verifiedpep._exact.graph import ONE
from verifiedpep._exact.real import exact
from verifiedpep._methods.method import Method, Start, Trace
from verifiedpep._methods.parameters import Parameter
from verifiedpep._methods.step_matrix import read_matrix
from verifiedpep._model.algebra import Vector
from verifiedpep._program.statement import combine


def _run(start: Start) -> Trace:
    matrix: Any = start.values["H"]
    x, gradients, unit = start.x0, [], exact(start.unit)
    for row in matrix:
        gradients.append(start.f.grad(x))
        # One combination for the row: adding its terms one by one would copy them each time.
        steps = [(-h * unit, gradient._terms) for h, gradient in zip(row, gradients, strict=True)]
        x = Vector(x._ledger, combine([(ONE, start.x0._terms), *steps]))
    return Trace(x, gradients)


METHODS = (
    Method(
        "fixed-step",
        "Any fixed-step method, x_i = x_0 - (1/L) sum of H[i][k] f'(x_k) over k < i.",
        _run,
        (Parameter("H", "the triangular step matrix, or a CSV file of it", "matrix", read_matrix),),
    ),
)
