"""The command line. Commands import what they need when they run, so that help is quick."""

import io
import sys
from typing import Any

import click

from neo_oscinfer._version import __version__
from neo_oscinfer.cli.demo import demo
from neo_oscinfer.cli.infer import infer
from neo_oscinfer.cli.simulate import simulate
from neo_oscinfer.errors import OscinferError


class _Refusal(click.ClickException):
    exit_code = 2


class _Commands(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(errors="backslashreplace")  # for terminals without ζ or ²
        try:
            return super().invoke(ctx)
        except OscinferError as error:
            raise _Refusal(str(error)) from error
        except MemoryError as error:
            raise _Refusal("There is not enough memory. Ask for fewer cycles or units.") from error


@click.group(
    cls=_Commands,
    commands=[demo, infer, simulate],
    context_settings={"help_option_names": ["-h", "--help"], "show_default": True},
)
@click.version_option(__version__, prog_name="neo-oscinfer")
def main() -> None:
    """How strongly synchronised oscillators are coupled, and how noisy, from spike times."""
