"""The command line. Commands import what they need when they run, so that help is quick."""

import atexit
import gc
import io
import os
import sys
import warnings
from contextlib import suppress
from typing import Any

import click

from neo_oscinfer._support.text import printable
from neo_oscinfer._version import __version__
from neo_oscinfer.cli import analyses, batches, demo, events, info, simulate, study
from neo_oscinfer.errors import OscinferError, OscinferWarning


class _Refusal(click.ClickException):
    exit_code = 2


def _show_warning(message: object, *_: Any, **__: Any) -> None:
    click.echo(f"Warning: {printable(message, 2000)}", err=True)


class _Commands(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(errors="backslashreplace")  # for terminals without ζ or ²
        try:
            with warnings.catch_warnings():
                warnings.showwarning = _show_warning
                warnings.simplefilter("default", OscinferWarning)
                warnings.filterwarnings("ignore", "The result is", OscinferWarning)  # it is printed
                return super().invoke(ctx)
        except OscinferError as error:
            raise _Refusal(str(error)) from error
        except BrokenPipeError:
            raise  # click ends quietly, as it should before `head`
        except OSError as error:  # such as a full disk behind the standard output
            cause = os.strerror(error.errno) if error.errno else error
            place = f" at {printable(error.filename)}" if error.filename else ""
            with suppress(OSError, ValueError):  # or Python fails once more as it flushes on exit
                sys.stdout.close()
            raise _Refusal(f"The system reports{place}: {printable(cause)}.") from error
        except MemoryError as error:
            raise _Refusal("There is not enough memory. Ask for fewer cycles or units.") from error


@click.group(
    cls=_Commands,
    commands=[
        demo.demo,
        info.info,
        events.events,
        analyses.infer,
        analyses.coupling_function,
        analyses.scan,
        analyses.over_time,
        analyses.network,
        analyses.tissue,
        batches.compare,
        batches.batch,
        study.study,
        simulate.simulate,
    ],
    context_settings={"help_option_names": ["-h", "--help"], "show_default": True},
)
@click.version_option(__version__, prog_name="neo-oscinfer")
def main() -> None:
    """How strongly synchronised oscillators are coupled, and how noisy, from spike times."""
    # Searching the imported libraries for garbage would take a quarter of a short command's time.
    gc.set_threshold(10_000)
    atexit.register(gc.freeze)
