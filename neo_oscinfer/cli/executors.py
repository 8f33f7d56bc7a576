"""Where a command's batch runs."""

from contextlib import AbstractContextManager, nullcontext
from typing import Any

import click

import neo_oscinfer as oi
from neo_oscinfer._support.extras import optional
from neo_oscinfer._support.text import printable

_SCHEDULER_TIMEOUT = 15  # seconds


def executor_options(command: Any) -> Any:
    workers = click.option(
        "--workers", type=click.IntRange(min=1), help="Run on this many processes."
    )
    scheduler = click.option(
        "--scheduler", metavar="ADDRESS", help="Or on the Dask cluster at this address."
    )
    return workers(scheduler(command))


def _client(address: str) -> Any:
    from neo_oscinfer.data.places import without_secrets

    try:
        return optional("distributed", "dask", "A scheduler").Client(
            address, timeout=_SCHEDULER_TIMEOUT
        )
    except oi.InputError:
        raise
    except (OSError, ValueError) as error:
        raise oi.InputError(
            f"No Dask scheduler answers at {printable(without_secrets(address))}. Check that it "
            "runs there."
        ) from error


def executor_for(workers: int | None, scheduler: str | None) -> AbstractContextManager[Any]:
    if workers and scheduler:
        raise oi.InputError("Give only one of --workers and --scheduler.")
    executor: AbstractContextManager[Any] = (
        _client(scheduler) if scheduler else nullcontext(workers)
    )
    return executor
