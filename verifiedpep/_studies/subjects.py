"""What a study is about: a method of the catalogue, or a function that builds a problem."""

from __future__ import annotations

import contextlib
import inspect
import pickle
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import cloudpickle
from flint import fmpq

from verifiedpep._api import Stated
from verifiedpep._check.certificate import Origin, Setting
from verifiedpep._errors import InputError, shown
from verifiedpep._exact.numbers import fraction
from verifiedpep._exact.real import Real
from verifiedpep._methods import catalogue
from verifiedpep._methods.gradient import optimal_step
from verifiedpep._methods.parameters import Values
from verifiedpep._program.statement import Statement
from verifiedpep._studies.grid import Grid, values_of


@dataclass(frozen=True)
class NamedMethod:
    name: str

    def build(self, given: Mapping[str, Any]) -> tuple[Statement, Origin | None]:
        problem, origin = catalogue.build(self.name, given)
        return problem._statement(), origin

    def complete(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """All the parameters, as a claim sees them: with the defaults, and formulas evaluated."""
        values = Values(catalogue.settle(self.name, given).parameters)
        if self.name == "gradient" and values["h"] == "optimal":
            values["h"] = optimal_step(values)
        return {name: _plain(setting) for name, setting in values.items()} | {"n": values.n}

    def vet(self, grid: Grid) -> None:
        """Refuse a misspelt word, a horizon out of range, and a grid without a valid cell.

        Other values may be valid in some cells alone, as mu is beside L. The rest then fail.
        """
        for parameter in catalogue.find(self.name).parameters:
            if parameter.kind == "word" or parameter.name == "n":
                for entry in grid.axes.get(parameter.name, ()):
                    try:
                        parameter.read(entry.value, Values())
                    except InputError as error:
                        raise InputError(f"Parameter {parameter.name}: {error}") from None
        require_somewhere(grid, self.complete)


@dataclass(frozen=True)
class Builder:
    function: Callable[..., Any]

    @property
    def name(self) -> str:
        return str(getattr(self.function, "__name__", "")).replace("<lambda>", "")

    def build(self, given: Mapping[str, Any]) -> tuple[Statement, Origin | None]:
        problem = self.function(**given)
        if not isinstance(problem, Stated):
            raise InputError(f"The function must return a Problem, not {shown(problem)}.")
        return problem._statement(), None

    def complete(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """All the parameters, as a claim sees them: with the defaults."""
        declared = inspect.signature(self.function).parameters.values()
        return {p.name: p.default for p in declared if p.default is not p.empty} | dict(given)

    def vet(self, grid: Grid) -> None:
        try:
            inspect.signature(self.function).bind(**grid.axes)
        except (TypeError, ValueError) as error:
            raise InputError(f"The grid does not fit the function: {error}.") from None

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpack, (self._packed,)

    @cached_property
    def _packed(self) -> bytes:
        """The function, with the code that it uses from its own file, which a worker may lack.

        A function of a package is sent by name.
        """
        module = inspect.getmodule(self.function)
        if module is not None and not module.__package__:
            cloudpickle.register_pickle_by_value(module)
            try:
                with contextlib.suppress(Exception):
                    return bytes(cloudpickle.dumps(self.function))
            finally:
                cloudpickle.unregister_pickle_by_value(module)
        return bytes(cloudpickle.dumps(self.function))


def _unpack(packed: bytes) -> Builder:
    return Builder(pickle.loads(packed))


Subject: TypeAlias = NamedMethod | Builder


def read_subject(method: object) -> Subject:
    if isinstance(method, str):
        return NamedMethod(method)
    if callable(method):
        return Builder(method)
    raise InputError(
        f"Expected the name of a method, or a function that returns a Problem, not {shown(method)}."
    )


def require_somewhere(grid: Grid, attempt: Callable[[dict[str, Any]], object]) -> None:
    """Raise the first error if `attempt` fails all over the grid: the fault is not one cell's."""
    errors = []
    for cell in grid.sample():
        try:
            attempt(values_of(cell))
            return
        except InputError as error:
            errors.append(error)
    raise errors[0]


def _plain(setting: Setting) -> Any:
    if isinstance(setting, list):
        return [_plain(item) for item in setting]
    if isinstance(setting, fmpq):
        return fraction(setting)
    return setting if isinstance(setting, str) else Real(setting)
