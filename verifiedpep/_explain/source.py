"""What every explanation starts from: a checked certificate, and time to search for a nicer one."""

import os
import time
from dataclasses import replace

from verifiedpep._api import check, solve
from verifiedpep._check.certificate import Certificate, Content
from verifiedpep._check.result import Result
from verifiedpep._check.verdict import verify
from verifiedpep._errors import InputError, shown
from verifiedpep._exact.real import Interval
from verifiedpep._files import PathLike
from verifiedpep._program.statement import Statement
from verifiedpep._settings import Settings

Source = Result | Certificate | PathLike

DEFAULT_SECONDS = 20.0
"""The time for the search for a simple proof, or for few dimensions."""


def checked(source: Source) -> Result:
    """The result that the checker finds, whatever the source claims."""
    if isinstance(source, Result):
        return replace(check(source.certificate), _is_secondhand=source._is_secondhand)
    if not isinstance(source, Certificate | str | os.PathLike):
        raise InputError(
            f"Expected a result, a certificate or the name of its file, not {shown(source)}."
        )
    return check(source)


def rechecked(content: Content) -> Result:
    """The result of new evidence, which is not held to the claim of the old."""
    return verify(replace(content, claim=Interval("-inf", "inf"), remark=""))


class Budget:
    """The seconds that are left for solving variants of a problem."""

    def __init__(self, seconds: float | None) -> None:
        Settings(time_limit=seconds)  # It rejects what is no time limit.
        self._end = time.monotonic() + min(1e9 if seconds is None else float(seconds), 1e9)

    @property
    def left(self) -> float:
        return self._end - time.monotonic()

    def solve(
        self, statement: Statement, digits: int, *, exact: bool = False, share: float = 1.0
    ) -> Result | None:
        """Certify the statement within a share of what is left. None if nothing is."""
        seconds = self.left * share
        return solve(statement, Settings(digits, exact, seconds)) if seconds > 0 else None
