"""Tell the several measures of one region, such as Mean1 and Max1, from several cells."""

import re
from collections.abc import Sequence

from neo_oscinfer._support.text import listing
from neo_oscinfer.data.labels import quoted
from neo_oscinfer.errors import InputError

_STATISTIC = re.compile(
    r"(?:(?<![A-Za-z])|(?<=[a-z])(?=[A-Z]))"
    r"(?i:mean|average|avg|median|mode|min(?:imum)?|max(?:imum)?|sum|total|std(?:dev)?|(?:raw)?intden)"
    r"(?![a-z])"
)
_UNIT = re.compile(r"[(\[]min[)\]]")


def _parts(name: str) -> tuple[str, str]:
    """The statistic that a channel's name holds, and the rest of it, which names the region."""
    found = _STATISTIC.search(_UNIT.sub("", name))
    if not found:
        return "", name
    return found[0], re.sub(rf"{found[0]}(?:1(?=\W))?", "", name)


def measures_of(names: Sequence[str]) -> list[str]:
    """Each channel's statistic; for one without, its name less the region's number."""
    return [_parts(name)[0] or re.sub(r"\d+$", "", name) for name in names]


def require_one_measure(names: Sequence[str], label: str) -> None:
    by_region: dict[str, list[str]] = {}
    for name in names:
        statistic, region = _parts(name)
        if statistic:
            by_region.setdefault(region, []).append(name)
    for name in names:  # such as Perim.1 beside Mean1, for every region
        number = re.search(r"\d+$", name)
        if number and number[0] in by_region and name not in by_region[number[0]]:
            by_region[number[0]].append(name)
    for alike in by_region.values():
        if len(alike) > 1:
            measures = list(dict.fromkeys(measures_of(alike)))
            best = next((measure for measure in measures if measure.lower() == "mean"), measures[0])
            raise InputError(
                f"The channels {quoted(alike[:4])} of {label} are measures of one region, and not "
                f"several cells. Choose one of {listing(measures, 12)} with where={{'measure': "
                f"'{best}'}} (--where measure={best}), or list the channels in unit_ids."
            )
