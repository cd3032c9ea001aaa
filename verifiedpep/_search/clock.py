"""The time limit and the progress report."""

import math
import time
from collections.abc import Callable


class OutOfTime(Exception):
    pass


class Clock:
    def __init__(self, seconds: float | None, progress: Callable[[str], None] | None) -> None:
        self._end = time.monotonic() + (math.inf if seconds is None else float(seconds))
        self._progress = progress

    @property
    def remaining(self) -> float:
        return self._end - time.monotonic()

    def share(self, fraction: float) -> "Clock":
        """A clock for part of the remaining time."""
        return Clock(self.remaining * fraction, self._progress)

    def say(self, message: str) -> None:
        if self._progress is not None:
            self._progress(message)

    def tick(self, message: str) -> None:
        """Report progress, and stop the search if its time is up."""
        self.say(message)
        if self.remaining < 0:
            raise OutOfTime
