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
from verifiedpep._model.operators import Operator
from verifiedpep._model.oracles import new_oracle
from verifiedpep._model.requirements import Requirements
from verifiedpep._program.statement import Form, Span, Statement


class Problem:
    """A performance estimation problem. It owns its points, so problems never interfere."""

    def __init__(self, description: str = "") -> None:
        self._description = checked_name(description)
        self._ledger = Ledger()
        self._oracles: list[Oracle] = []
        self._required = Requirements(self._ledger)
        self._spans: list[Span] = []
        self._objectives: list[Form] = []
        self._square_root = False

    def function(self, function_class: FunctionClass, name: str | None = None) -> Function:
        """An unknown function of the class. For a class of operators this is `operator`."""
        if not isinstance(function_class, FunctionClass):
            raise InputError(
                f"Expected a class such as vp.SmoothConvex(L=1), not {shown(function_class)}."
            )
        count, is_operator = len(self._oracles), function_class._operator
        if name is None and is_operator:
            count = sum(oracle.function_class._operator for oracle in self._oracles)
            name = "ABC"[count] if count < 3 else f"A{count + 1}"
        name = ("fgh"[count] if count < 3 else f"f{count + 1}") if name is None else name
        self._oracles.append(new_oracle(self._ledger, checked_name(name), function_class))
        return (Operator if is_operator else Function)(self, {self._oracles[-1]: ONE})

    def operator(self, operator_class: FunctionClass, name: str | None = None) -> Operator:
        """An unknown operator of the class; for a class of functions, the subdifferential."""
        return Operator(self, self.function(operator_class, name)._terms)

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
            count = len(self._required.conditions)
            self._required.add(f"constraint {count + 1}" if name is None else name, constraint)

    def require_psd(
        self, matrix: Iterable[Iterable[Expression | Number]], name: str | None = None
    ) -> None:
        """Require a square matrix of expressions to be symmetric and positive semidefinite."""
        count = len(self._required.matrices)
        self._required.add_matrix(f"matrix {count + 1}" if name is None else name, matrix)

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
        self._required.caveats[checked_name(reason)] = None

    def _statement(self) -> Statement:
        """The problem as it now stands."""
        if not self._objectives:
            raise InputError("The problem has nothing to measure. Call maximize first.")
        extras = Requirements(self._ledger)
        functions = [oracle.sampled(extras) for oracle in self._oracles]  # It may name vectors.
        return Statement(
            vectors=list(self._ledger.vectors),
            vector_names=list(self._ledger.vector_names),
            scalar_names=list(self._ledger.scalar_names),
            objectives=list(self._objectives),
            square_root=self._square_root,
            functions=functions,
            conditions=self._required.conditions + extras.conditions,
            matrices=self._required.matrices + extras.matrices,
            spans=list(self._spans),
            caveats=list(self._required.caveats | extras.caveats),
            description=self._description,
        )
