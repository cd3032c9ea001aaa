"""What the commands share: options, exit statuses, progress, and the printing of a result.

Like every module of the command line, this one imports nothing heavy until it is used.
"""

from __future__ import annotations

import json
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from verifiedpep._errors import InputError, shown
from verifiedpep._files import require_writable
from verifiedpep._settings import Settings

if TYPE_CHECKING:
    from verifiedpep._check.result import Result

SUCCESS, REJECTED, BAD_INPUT, PARTIAL, INTERRUPTED = 0, 1, 2, 3, 130

Digits = Annotated[
    int, typer.Option("--digits", metavar="D", help="Relative digits to which the ends agree.")
]
ExactFlag = Annotated[bool, typer.Option("--exact", help="Also try to prove a rational value.")]
Solver = Annotated[
    str,
    typer.Option(
        "--solver",
        metavar="S",
        help="What finds the first point: auto, native, clarabel, sdpa or cvxpy:NAME.",
    ),
]
TimeLimit = Annotated[
    float | None,
    typer.Option(
        "--time-limit", metavar="SECONDS", help="Stop then, with the best true interval so far."
    ),
]
CertificatePath = Annotated[
    Path | None, typer.Option("--certificate", metavar="FILE", help="Write the certificate here.")
]
JsonFlag = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]

_QUIET_SECONDS = 2.0


def key_values(arguments: Iterable[str] | None) -> dict[str, str]:
    """The arguments of the form key=value."""
    pairs: dict[str, str] = {}
    for argument in arguments or ():
        key, equals, value = (part.strip() for part in argument.partition("="))
        if not (key and equals and value):
            raise InputError(
                f"Expected key=value, not {shown(argument)}. Put no spaces around =, and quote a "
                "value that has some, as in 'h=[1, 3/2]'."
            )
        if key in pairs:
            raise InputError(f"The parameter {shown(key)} is given twice.")
        pairs[key] = value
    return pairs


def printable(text: object) -> str:
    """Text without the control characters by which a file could steer a terminal."""
    return "".join(c if c.isprintable() or c == "\n" else "?" for c in str(text))


def tell(message: object) -> None:
    """Write a message to standard error."""
    print(printable(message), file=sys.stderr, flush=True)


@contextmanager
def progress() -> Iterator[Callable[[str], None]]:
    """A callback for `Settings.progress`. Once a run has become long, its last line is shown.

    A terminal gets one line that is redrawn, and a log a new line every few seconds.
    """
    started, done, latest = time.monotonic(), threading.Event(), ["starting"]

    def line() -> str:
        return printable(f"{time.monotonic() - started:.0f} s: {latest[0]}")

    def display() -> None:
        if done.wait(_QUIET_SECONDS):
            return
        if sys.stderr.isatty():
            from rich.console import Console
            from rich.text import Text

            with Console(stderr=True).status(Text(line())) as status:
                while not done.wait(0.2):
                    status.update(Text(line()))
            return
        written = None
        while not done.is_set():
            if latest[0] != written:
                written = latest[0]
                tell(line())
            done.wait(_QUIET_SECONDS)

    def advance(text: str) -> None:
        latest[0] = text

    thread = threading.Thread(target=display, daemon=True)
    thread.start()
    try:
        yield advance
    finally:
        done.set()
        thread.join()


def print_json(value: Any) -> None:
    print(json.dumps(value))


def certify_and_report(
    work: Callable[[Settings], Result],
    *,
    digits: int,
    exact: bool,
    solver: str,
    time_limit: float | None,
    certificate: Path | None,
    as_json: bool,
) -> None:
    """Run `work` under the options of `bound`, print its result, and exit as that deserves."""
    if certificate is not None:
        require_writable(certificate)
    with progress() as advance:
        result = work(Settings(digits, exact, time_limit, solver, advance))
    try:  # Neither a closed pipe nor a full disk may lose the other half of the output.
        if certificate is not None:
            result.certificate.save(certificate)
    finally:
        print(json.dumps(result.to_dict()) if as_json else result)
    raise typer.Exit(PARTIAL if result.status == "partial" else SUCCESS)
