"""What a user asks of the search."""

import numbers
from collections.abc import Callable
from dataclasses import dataclass

from verifiedpep._errors import InputError, shown, unknown
from verifiedpep._limits import MAX_DIGITS

SOLVERS = ("auto", "native", "clarabel", "sdpa")


@dataclass(frozen=True)
class Settings:
    """The options of `certify`, which documents them."""

    digits: int = 20
    exact: bool = False
    time_limit: float | None = None
    solver: str = "auto"
    progress: Callable[[str], None] | None = None

    def __post_init__(self) -> None:
        digits, limit, solver = self.digits, self.time_limit, self.solver
        whole = isinstance(digits, numbers.Integral) and not isinstance(digits, bool)
        if not (whole and 1 <= digits <= MAX_DIGITS):
            raise InputError(
                f"digits must be a whole number from 1 to the limit of {MAX_DIGITS}, "
                f"not {shown(digits)}."
            )
        object.__setattr__(self, "digits", int(digits))
        if self.exact not in (True, False):
            raise InputError(f"exact must be True or False, not {shown(self.exact)}.")
        if limit is not None and not (isinstance(limit, numbers.Real) and float(limit) > 0):
            raise InputError(
                f"The time limit must be a positive number of seconds, not {shown(limit)}."
            )
        if not (isinstance(solver, str) and (solver in SOLVERS or solver.startswith("cvxpy:"))):
            raise unknown("solver", solver, [*SOLVERS, "cvxpy:NAME"])
