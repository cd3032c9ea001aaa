"""The progress of a study, on standard error."""

import sys
import time
from collections.abc import Iterable, Iterator
from typing import TypeVar

T = TypeVar("T")

_LOG_SECONDS = 10.0


def tracked(cells: Iterable[T], total: int) -> Iterator[T]:
    """The cells, under a bar in a terminal or a notebook. A log gets a line now and then."""
    from rich import progress
    from rich.console import Console

    console = Console(stderr=True)
    if console.is_terminal or console.is_jupyter:
        columns = (
            progress.BarColumn(),
            progress.MofNCompleteColumn(),
            progress.TextColumn("cells"),
            progress.TimeElapsedColumn(),
            progress.TimeRemainingColumn(),
        )
        with progress.Progress(*columns, console=console, transient=True) as bar:
            yield from bar.track(cells, total)
        return
    started = written = time.monotonic()
    for done, cell in enumerate(cells, 1):
        if time.monotonic() > written + _LOG_SECONDS:
            written = time.monotonic()
            print(f"{written - started:.0f} s: {done} of {total} cells", file=sys.stderr)
        yield cell
