"""An open NWB file, whether it is on disk, at an address, or pynwb's objects."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Any

from neo_oscinfer._support.text import printable
from neo_oscinfer.data.places import as_path, is_url, without_secrets
from neo_oscinfer.read.nwb.objects import nodes_of_pynwb
from neo_oscinfer.read.nwb.remote import Stream
from neo_oscinfer.read.nwb.series import is_series
from neo_oscinfer.read.nwb.stores import guarded, open_hdf5
from neo_oscinfer.read.nwb.zarr_store import ZarrGroup

OBJECTS = "the NWB file"
_DEEPEST = 6
_PLACES = ("acquisition", "processing", "analysis", "events", "stimulus")


def groups_in(parent: Any, names: Sequence[str], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """The groups with these names and all within, by their paths, down to series and tables."""
    for name in names if prefix.count("/") < _DEEPEST else ():
        if isinstance(item := parent.get(name), Mapping):
            yield prefix + name, item
            if not is_series(item) and "id" not in item:
                yield from groups_in(item, list(item), f"{prefix}{name}/")


@dataclass(frozen=True)
class NwbFile:
    """`guard` wraps a function that reads from `root`, so that its failure names the cause."""

    root: Any
    label: str
    guard: Callable[[Callable[..., Any]], Callable[..., Any]]

    @classmethod
    def at(cls, place: str | Path, stack: ExitStack) -> "NwbFile":
        """A file, a Zarr folder or an address, which stays open as long as the stack."""
        label = printable(without_secrets(place))
        if is_url(place):
            stream = Stream(str(place), stack)
            return cls(stack.enter_context(stream.guard(open_hdf5)(stream)), label, stream.guard)
        path, guard = as_path(place), partial(guarded, label)
        if path.is_dir():
            return cls(guard(ZarrGroup)(path), label, guard)
        return cls(stack.enter_context(guard(open_hdf5)(path)), label, guard)

    @classmethod
    def of_objects(cls, containers: Sequence[Any]) -> "NwbFile":
        guard = partial(guarded, OBJECTS)
        return cls(guard(nodes_of_pynwb)(containers), OBJECTS, guard)

    @cached_property
    def groups(self) -> dict[str, Any]:
        """Those that may hold data. Over a network, the search costs many requests."""
        return dict(groups_in(self.root, _PLACES))
