"""Records of earlier format versions, brought up to the present one a version at a time."""

from collections.abc import Callable
from typing import Any

from neo_oscinfer.results.tables import COLUMNS, Findings

Fields = dict[str, Any]

# Each format version added its columns at the end. These were the last of versions 1 to 3.
_LAST_COLUMNS = ("reason", "drive_pull_high", "described_noise_high")


def generations_of_columns() -> list[Findings]:
    """The blank findings of a table in each format version, from the first to the present one."""
    columns = list(COLUMNS.items())
    ends = [list(COLUMNS).index(last) + 1 for last in _LAST_COLUMNS]
    return [*(dict(columns[:end]) for end in ends), COLUMNS]


def _from_version_1(fields: Fields) -> Fields:
    """It knew only the standard model, and no drive. Tables are filled up as they are built."""
    if fields["kind"] not in ("inference", "network"):
        return fields
    fields = fields | {"wander": None, "drive_pull": None}
    fields["cycles"] = fields["cycles"] | {"has_drive": False}
    if fields["kind"] == "network":
        return fields
    statistics = fields["statistics"]
    if fitted := statistics["fitted"]:
        curves = {"span_variances": None, "lag_autocorrelation": None}
        statistics = statistics | {"fitted": fitted | curves | {"terms": [], "is_posterior": False}}
    return fields | {"statistics": statistics, "gain": None}


def _from_version_2(fields: Fields) -> Fields:
    """It set no cells aside, and described no rhythm."""
    later: Fields = {"set_aside": [], "regime": "undetermined", "description": None}
    return fields | later if fields["kind"] == "inference" else fields


# Each takes a record of that version to the next.
_MIGRATIONS: dict[int, Callable[[Fields], Fields]] = {1: _from_version_1, 2: _from_version_2}


def migrated(fields: Fields, version: int) -> Fields:
    while version in _MIGRATIONS:
        fields, version = _MIGRATIONS[version](fields), version + 1
    return fields
