"""The problem that a user writes, as the method runs."""

from __future__ import annotations

from collections.abc import Iterable

from verifiedpep._errors import InputError, shown
from verifiedpep._exact.graph import ONE
from verifiedpep._exact.real import Number
from verifiedpep._model.algebra import Constraint, Expression, Norm, Vector, as_form
from verifiedpep._model.classes import FunctionClass
from verifiedpep._model.functions import Function, Oracle
from verifiedpep._model.ledger import Ledger, checked_name
from verifiedpep._program.statement import (
    Condition,
    Form,
    MatrixCondition,
    Span,
    Statement,
    weighted_sum,
)


class Problem:
    """A performance estimation problem. It owns its points, so problems never interfere."""

    def __init__(self, description: str = "") -> None:
        self._description = checked_name(description)
        self._ledger = Ledger()
        self._oracles: list[Oracle] = []
        self._conditions: list[Condition] = []
        self._matrices: list[MatrixCondition] = []
        self._spans: list[Span] = []
        self._caveats: list[str] = []
        self._objectives: list[Form] = []
        self._square_root = False

    def function(self, function_class: FunctionClass, name: str | None = None) -> Function:
        """An unknown function or operator of the class."""
        if not isinstance(function_class, FunctionClass):
            raise InputError(
                f"Expected a class such as vp.SmoothConvex(L=1), not {shown(function_class)}."
            )
        count = len(self._oracles)
        name = ("fgh"[count] if count < 3 else f"f{count + 1}") if name is None else name
        self._oracles.append(Oracle(self._ledger, checked_name(name), function_class))
        return Function(self, {self._oracles[-1]: ONE})

    def point(self, name: str | None = None) -> Vector:
        """A new vector, of which nothing is assumed."""
        if name is None and "x0" not in self._ledger.vector_names:
            name = "x0"
        index = self._ledger.new_vector("" if name is None else checked_name(name))
        self._ledger.point_name(index)
        return Vector(self._ledger, {index: ONE})

    def scalar(self, name: str | None = None) -> Expression:
        """A new real unknown, of which nothing is assumed."""
        name = f"s{len(self._ledger.scalar_names)}" if name is None else checked_name(name)
        return Expression(self._ledger, Form(linear={self._ledger.new_scalar(name): ONE}))

    def require(self, *constraints: Constraint, name: str | None = None) -> None:
        """Add constraints, such as `vp.sqnorm(x - x_star) <= 1`."""
        for constraint in constraints:
            if not isinstance(constraint, Constraint):
                raise InputError(f"Expected a comparison of expressions, not {shown(constraint)}.")
            label = f"constraint {len(self._conditions) + 1}" if name is None else name
            form = as_form(constraint._expression, self._ledger)
            self._conditions.append(Condition(checked_name(label), form, constraint._equality))

    def require_psd(
        self, matrix: Iterable[Iterable[Expression | Number]], name: str | None = None
    ) -> None:
        """Require a square matrix of expressions to be symmetric and positive semidefinite."""
        label = f"matrix {len(self._matrices) + 1}" if name is None else checked_name(name)
        try:
            rows = [[as_form(entry, self._ledger) for entry in row] for row in matrix]
        except TypeError:
            raise InputError("Expected a matrix, as a list of rows.") from None
        if not rows or any(len(row) != len(rows) for row in rows):
            raise InputError("A semidefinite matrix must be square and not empty.")
        for i, row in enumerate(rows):
            for j in range(i):
                difference = weighted_sum([(ONE, row[j]), (-ONE, rows[j][i])])
                if difference != Form():
                    entry = f"symmetry of {label} at ({i + 1}, {j + 1})"
                    self._conditions.append(Condition(entry, difference, True))
        self._matrices.append(MatrixCondition(label, [row[: i + 1] for i, row in enumerate(rows)]))

    def maximize(self, *criteria: Expression | Norm | Number) -> None:
        """Set what is measured: the criterion, or the least of several."""
        norms = [criterion._square for criterion in criteria if isinstance(criterion, Norm)]
        if not criteria or len(norms) not in (0, len(criteria)):
            raise InputError("maximize needs one or more criteria: all norms, or none.")
        self._objectives = [as_form(criterion, self._ledger) for criterion in norms or criteria]
        self._square_root = bool(norms)

    def relax(self, reason: str) -> None:
        """Declare that the constraints are only necessary for what is modelled, and say why.

        The upper bound stays true. The lower one then belongs to `relaxation` alone.
        """
        if checked_name(reason) not in self._caveats:
            self._caveats.append(reason)

    def _statement(self) -> Statement:
        """The problem as it now stands."""
        if not self._objectives:
            raise InputError("The problem has nothing to measure. Call maximize first.")
        return Statement(
            vectors=list(self._ledger.vectors),
            vector_names=list(self._ledger.vector_names),
            scalar_names=list(self._ledger.scalar_names),
            objectives=list(self._objectives),
            square_root=self._square_root,
            functions=[oracle.sampled() for oracle in self._oracles],
            conditions=list(self._conditions),
            matrices=list(self._matrices),
            spans=list(self._spans),
            caveats=list(self._caveats),
            description=self._description,
        )
