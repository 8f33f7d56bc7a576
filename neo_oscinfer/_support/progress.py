"""Show that a long analysis is alive. A quick one shows nothing, and nor does a file or a pipe."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

from tqdm import tqdm

_PATIENCE = 3.0  # seconds
_UNCOUNTED = "{desc}: {elapsed}{postfix}"

Item = TypeVar("Item")
_shown: ContextVar[Any] = ContextVar("progress", default=None)


@contextmanager
def progress(job: str, total: int | None = None, unit: str = "") -> Iterator[Any]:
    """A bar if the `total` is known, and otherwise the time so far. It is wiped at the end."""
    style = {"total": total, "unit": unit} if total else {"bar_format": _UNCOUNTED}
    options: Any = {"delay": _PATIENCE, "disable": None, "leave": False, "miniters": 0} | style
    with tqdm(desc=job, **options) as bar:
        token = _shown.set(bar)
        try:
            yield bar
        finally:
            _shown.reset(token)


def counted_by(bar: Any, items: Iterable[Item]) -> Iterator[Item]:
    for item in items:
        yield item
        bar.update()


def tick(stage: str | None = None) -> None:
    """Bring the display up to date from within the work, and name the `stage` that begins."""
    bar = _shown.get()
    if bar is None or bar.disable:
        return
    if stage:
        bar.set_postfix_str(stage, refresh=False)
    bar.update(0)
