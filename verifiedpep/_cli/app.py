"""The command `verifiedpep`: its commands, and how their errors become exit statuses."""

import functools
import io
import sys
from collections.abc import Callable, Sequence
from typing import Annotated, Any

import typer

from verifiedpep._cli import common
from verifiedpep._cli.bound import bound, methods
from verifiedpep._cli.check import check
from verifiedpep._cli.design import design
from verifiedpep._cli.explain import example, proof
from verifiedpep._cli.sdp import sdp
from verifiedpep._cli.table import table
from verifiedpep._errors import CertificateError, InputError
from verifiedpep._version import __version__

COMMANDS: list[Callable[..., None]] = [bound, check, sdp, table, design, proof, example, methods]


def _print_version(asked: bool) -> None:
    if asked:
        print(f"verifiedpep {__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Proved intervals for the worst case of first-order optimisation methods.

    \b
    Examples:
      verifiedpep bound gradient n=30 h=3/2 --digits 30 --certificate proof.json
      verifiedpep check proof.json
      verifiedpep methods

    \b
    Exit status: 0 success; 1 a certificate rejected or a claim refuted;
    2 bad input; 3 a partial or undecided result.
    """


def _guarded(command: Callable[..., None]) -> Callable[..., None]:
    """The command, with a message and an exit status in place of a traceback."""

    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        try:
            return command(**arguments)
        except InputError as error:
            message, status = f"Error: {error}", common.BAD_INPUT
        except CertificateError as error:
            message, status = f"The certificate is rejected. {error}", common.REJECTED
        except MemoryError:
            message, status = "Error: The problem does not fit in memory.", common.BAD_INPUT
        except KeyboardInterrupt:
            message, status = "Interrupted.", common.INTERRUPTED
        common.tell(message)
        raise typer.Exit(status)

    return run


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command line, and return its exit status."""
    if isinstance(sys.stdout, io.TextIOWrapper):  # Not every terminal can spell Hölder.
        sys.stdout.reconfigure(errors="backslashreplace")
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    app.callback()(_root)
    for command in COMMANDS:
        app.command()(_guarded(command))
    try:
        typer.main.get_command(app).main(arguments, prog_name="verifiedpep")
    except SystemExit as stop:
        return int(stop.code or 0)
    return common.SUCCESS
