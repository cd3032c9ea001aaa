"""The record of a run, and the reading of what users pass to one."""

from __future__ import annotations

import math
import numbers
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from verifiedpep._errors import InputError, shown
from verifiedpep._exact.real import Real

Array = NDArray[np.float64]

MAX_RUN_STEPS = 10_000_000


@dataclass(frozen=True, eq=False)
class Run:
    """What a method did. It ran in floating point, so nothing here is a proved number."""

    #: x_0, ..., x_n, along the first axis.
    iterates: Array
    #: The paper's bound on f(x_n) - f*, which holds if |x_0 - x*| <= R.
    guarantee: float

    @property
    def x(self) -> Array:
        """The last iterate."""
        last: Array = self.iterates[-1]
        return last


def read_count(n: Any) -> int:
    if (
        isinstance(n, bool)
        or not isinstance(n, numbers.Integral)
        or not 0 < int(n) <= MAX_RUN_STEPS
    ):
        raise InputError(
            f"n must be a whole number from 1 to the limit of {MAX_RUN_STEPS:,}, not {shown(n)}."
        )
    return int(n)


def read_float(name: str, value: Any) -> float:
    """A finite number. A float is taken as it is: a run has no use for its exact spelling."""
    try:
        plain = isinstance(value, float | np.floating | np.ndarray)
        number = float(value.item() if isinstance(value, np.ndarray) else value) if plain else None
        number = float(Real(value)) if number is None else number
    except (TypeError, ValueError):
        number = math.nan
    if not math.isfinite(number):
        raise InputError(f"{name} must be a finite number, not {shown(value)}.")
    return number


def read_positive(name: str, value: Any) -> float:
    number = read_float(name, value)
    if number <= 0:
        raise InputError(f"{name} must be positive, not {shown(value)}.")
    return number


def read_array(name: str, value: Any, like: Array | None = None) -> Array:
    """A finite array of the shape of `like`. It is a copy, which the user's code cannot alter."""
    try:
        if np.iscomplexobj(value):
            raise TypeError
        array = np.array(value, dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must be an array of real numbers, not {shown(value)}.") from None
    if like is not None and array.shape != np.shape(like):
        raise InputError(f"{name} has the shape {array.shape}, but x0 has {np.shape(like)}.")
    if not np.isfinite(array).all():
        raise InputError(f"{name} holds NaN or an infinity.")
    return array


def require_callable(name: str, value: object) -> None:
    if not callable(value):
        raise InputError(f"{name} must be a function, not {shown(value)}.")


def inner(a: Array, b: Array) -> float:
    return float(np.vdot(a, b))


def length(a: Array) -> float:
    return math.sqrt(inner(a, a))
