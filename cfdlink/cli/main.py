"""Collects the commands, and turns errors and warnings into one message each."""

import sys
from typing import Annotated

import typer

from cfdlink import __version__
from cfdlink.cli import circuit, curves, lines, optimise, route, scans, studies, tools
from cfdlink.cli.groups import CommandsByJob
from cfdlink.cli.output import note, showing_warnings
from cfdlink.errors import CfdlinkError, InputError

app = typer.Typer(
    cls=CommandsByJob,
    epilog="`cfdlink COMMAND --help` gives the options of a command.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for commands in (studies, optimise, route, scans, lines, curves, circuit, tools):
    commands.register(app)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"cfdlink {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    """From a scanned fitting to zeta(Re), and on to the pressure drop of the whole line."""


def main(arguments: list[str] | None = None) -> None:
    with showing_warnings():
        try:
            app(arguments, prog_name="cfdlink")
        except CfdlinkError as error:
            note(f"Error: {error}")
            sys.exit(2 if isinstance(error, InputError) else 1)
        except OSError as error:
            note(f"Error: {error}")
            sys.exit(1)
