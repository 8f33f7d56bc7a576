"""Where a command's batch runs."""

from contextlib import AbstractContextManager, nullcontext
from typing import Any

from neo_oscinfer._support.extras import optional
from neo_oscinfer._support.text import printable
from neo_oscinfer.data.places import without_secrets
from neo_oscinfer.errors import InputError

_SCHEDULER_TIMEOUT = 15  # seconds


def executor_for(workers: int | None, scheduler: str | None) -> AbstractContextManager[Any]:
    """The `executor` of `infer_many`: a number of processes, or a client of Dask."""
    if workers and scheduler:
        raise InputError("Give only one of --workers and --scheduler.")
    if not scheduler:
        return nullcontext(workers)
    distributed = optional("distributed", "dask", "A scheduler")
    try:
        return distributed.Client(scheduler, timeout=_SCHEDULER_TIMEOUT)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {printable(without_secrets(scheduler))}. Check that it "
            "runs there."
        ) from error
