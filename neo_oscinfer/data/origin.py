"""Where a train or a signal came from, which travels with it into the result."""

import json
import re
from collections.abc import Iterable
from dataclasses import asdict, dataclass, replace
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

from neo_oscinfer._support.text import listing
from neo_oscinfer.data.places import digest_of, real_paths, stamp_of, without_secrets


class PassedOver(NamedTuple):
    """A part of a source that was not read as data, such as "column 'Peak (mV)'", and why."""

    what: str
    reason: str


@dataclass(frozen=True, eq=False)
class Origin:
    """`source` is as the user spelled it. `digests` stand for the files that it meant at the time.

    `clock_zero` is the moment from which the times count, in seconds since 1970, if it is known.
    `stamps` know the files again after they were renamed.
    """

    source: str | None = None
    digests: tuple[str, ...] = ()
    passed_over: tuple[PassedOver, ...] = ()
    clock_zero: float | None = None
    stamps: tuple[str, ...] = ()

    @classmethod
    def of_files(cls, places: Iterable[Any]) -> "Origin":
        """The origin that knows these files again, and names none of them."""
        paths = real_paths(places)
        stamps = tuple(filter(None, map(stamp_of, paths)))
        return cls(None, tuple(map(digest_of, paths)), stamps=stamps)

    @classmethod
    def at(cls, source: Any) -> "Origin":
        """The origin of a file that the user named."""
        return replace(cls.of_files([source]), source=without_secrets(source))

    @classmethod
    def behind(cls, path: Any) -> "Origin":
        """The origin of the file that an object was read from, with its name but no folder."""
        if not path:
            return cls()
        name = re.split(r"[/\\]", without_secrets(str(path)).rstrip("/\\"))[-1]
        return replace(cls.of_files([str(path)]), source=name)

    def passing_over(self, parts: Iterable[PassedOver]) -> "Origin":
        """The origin with a note of these parts. Those with one reason share an entry."""
        by_reason: dict[str, list[str]] = {}
        for what, reason in parts:
            by_reason.setdefault(reason, []).append(what)
        more = (PassedOver(listing(whats), reason) for reason, whats in by_reason.items())
        return replace(self, passed_over=(*self.passed_over, *more))

    def as_provenance(self) -> dict[str, Any]:
        parts: dict[str, Any] = {"digests": list(self.digests), "stamps": list(self.stamps)}
        parts["passed_over"] = [part._asdict() for part in self.passed_over]
        return {key: value for key, value in parts.items() if value}

    @cached_property
    def as_json(self) -> str:
        return json.dumps(asdict(self))


NOWHERE = Origin()


@lru_cache(maxsize=64)
def origin_of_json(text: str) -> Origin:
    fields = json.loads(text)
    parts = tuple(PassedOver(*part) for part in fields["passed_over"])
    digests, stamps = tuple(fields.get("digests", ())), tuple(fields["stamps"])
    return Origin(fields["source"], digests, parts, fields["clock_zero"], stamps)


def merged(origins: Iterable[Origin]) -> Origin:
    """What several have between them, with the first source and clock that are known."""
    distinct = list(dict.fromkeys(origins))
    return Origin(
        next((origin.source for origin in distinct if origin.source), None),
        tuple(dict.fromkeys(digest for origin in distinct for digest in origin.digests)),
        tuple(dict.fromkeys(part for origin in distinct for part in origin.passed_over)),
        next((origin.clock_zero for origin in distinct if origin.clock_zero is not None), None),
        tuple(dict.fromkeys(stamp for origin in distinct for stamp in origin.stamps)),
    )
