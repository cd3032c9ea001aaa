"""The classes whose samples need more than to be recorded."""

from collections.abc import Iterable
from dataclasses import replace

from verifiedpep._exact.graph import ONE
from verifiedpep._model.algebra import Expression, Vector
from verifiedpep._model.classes import FunctionClass
from verifiedpep._model.functions import Oracle
from verifiedpep._model.ledger import Ledger
from verifiedpep._model.more_classes import CustomClass, Observation
from verifiedpep._model.requirements import Requirements
from verifiedpep._program.statement import Condition, Form, Sample, SampledFunction, combine


class _QuadraticOracle(Oracle):
    """The conditions are for a quadratic that is stationary at 0, with value 0.

    So a sample's scalar holds f(x) - f*, and the statement measures points from a centre: the
    first stationary sample or, if there is none, a new vector.
    """

    def __init__(self, ledger: Ledger, name: str, function_class: FunctionClass) -> None:
        super().__init__(ledger, name, function_class)
        self._level = ledger.new_scalar(f"{name}*")
        self._centre: int | None = None

    def _new_value(self, point_name: str) -> int:
        return self.ledger.new_scalar(f"{self.name}({point_name}) - {self.name}*")

    def value(self, x: Vector) -> Expression:
        return super().value(x) + Expression(self.ledger, Form(linear={self._level: ONE}))

    def sampled(self, extras: Requirements) -> SampledFunction:
        ledger = self.ledger
        stationary = [sample for sample in self.samples if self.is_stationary(sample)][:1]
        if stationary:
            centre, _, value = stationary[0]
            name = f"value of {self.name} at its centre"
            extras.conditions.append(Condition(name, Form(linear={value: ONE}), equality=True))
        else:
            if self._centre is None:
                self._centre = ledger.new_vector(f"centre of {self.name}")
            centre = self._centre
        others = [sample for sample in self.samples if sample not in stationary]
        measured, names = [], ledger.vector_names
        for sample in others:
            offset = ledger.index(combine([(ONE, {sample.point: ONE}), (-ONE, {centre: ONE})]))
            names[offset] = names[offset] or f"{names[sample.point]} - {names[centre]}"
            measured.append(sample._replace(point=offset))
        return replace(super().sampled(extras), samples=measured, pairs=self.kept_pairs(others))


class _CustomOracle(Oracle):
    """The user's conditions join those of the problem."""

    function_class: CustomClass

    def _observed(self, sample: Sample) -> Observation:
        x, g = (Vector(self.ledger, {vector: ONE}) for vector in sample[:2])
        value = Expression(self.ledger, Form(linear={sample.value: ONE}))
        stationary = self.is_stationary(sample)
        return Observation(x, g, stationary, None if self.function_class._operator else value)

    def _demand(self, extras: Requirements, where: str, demands: object) -> None:
        demands = [] if demands is None else demands
        for place, demand in enumerate(demands if isinstance(demands, Iterable) else [demands], 1):
            extras.add(f"condition {place} of {self.name} at {where}", demand)

    def sampled(self, extras: Requirements) -> SampledFunction:
        own, function = self.function_class, super().sampled(extras)
        seen = [self._observed(sample) for sample in function.samples]
        names = [self.ledger.vector_names[sample.point] for sample in function.samples]
        places = range(len(seen))
        every = [(i, j) for i in places for j in places if i != j]
        if own._single is not None:
            for i in places:
                self._demand(extras, names[i], own._single(seen[i]))
        if own._pair is not None:
            for i, j in every if function.pairs is None else function.pairs:
                self._demand(extras, f"({names[i]}, {names[j]})", own._pair(seen[i], seen[j]))
        if own._matrix is not None and seen:
            entries = [[own._matrix(first, second) for second in seen] for first in seen]
            extras.add_matrix(f"the matrix of {self.name}", entries)
        if not own._sufficient:
            extras.caveats[f"the conditions of {own._name} are not known to be sufficient"] = None
        if function.pairs is not None:  # The checker could not put back the pairs left out.
            extras.caveats[f"only chosen pairs of points of {self.name} are constrained"] = None
        return replace(function, pairs=None)


def new_oracle(ledger: Ledger, name: str, function_class: FunctionClass) -> Oracle:
    kinds = {"quadratic": _QuadraticOracle, "custom": _CustomOracle}
    return kinds.get(function_class._kind, Oracle)(ledger, name, function_class)
