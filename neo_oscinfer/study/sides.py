"""The two sides of `compare`: what each holds, and whether they can be compared."""

from collections.abc import Iterator
from math import nan
from typing import Any, NamedTuple

import neo
import numpy as np
from neo.core.objectlist import ObjectList
from neo.core.spiketrainlist import SpikeTrainList

from neo_oscinfer._support.progress import counted_by, progress
from neo_oscinfer._support.text import counted, listing
from neo_oscinfer.data.origin import Origin, merged
from neo_oscinfer.data.places import are_paths
from neo_oscinfer.errors import InputError
from neo_oscinfer.read.movies.arrays import is_movie
from neo_oscinfer.results.base import Analysis, Check, Result, Status
from neo_oscinfer.results.coupling_function import CouplingFunction
from neo_oscinfer.results.inference import Inference
from neo_oscinfer.results.tables import Findings, kind_of, labels_of, provenance_of, row_of, rows_of
from neo_oscinfer.results.tissue import Tissue
from neo_oscinfer.store.protection import origin_of
from neo_oscinfer.study.confounds import unlikenesses
from neo_oscinfer.study.design import is_table_of_recordings
from neo_oscinfer.study.ratios import POOLED
from neo_oscinfer.study.readings import CAUSES, MEASURES, has_bound, has_numbers, sizes_differ
from neo_oscinfer.study.requests import inferred

ALWAYS_TAKEN = {"rng", "confidence_level"}

_Comparable = Inference | CouplingFunction | Tissue


class Side(NamedTuple):
    """One condition: a table's row for each recording, and how they were `made`."""

    name: str
    rows: list[Findings]
    made: list[dict[str, Any]]
    origin: Origin
    is_group: bool
    is_table: bool = False
    n_overlapping: int = 0  # windows of a time course, which were left out


def _is_recording(item: Any) -> bool:
    """Whether it is a whole recording, and not one train."""
    if isinstance(item, list | tuple):
        return bool(item) and np.ndim(item[0]) > 0
    kinds = _Comparable | neo.Segment | neo.Block | neo.ImageSequence | SpikeTrainList
    return isinstance(item, kinds) or is_movie(item)


def _members(name: str, given: Any) -> list[Any]:
    """The recordings of a group; none if it is one recording.

    `infer` would pool several recordings as trials, which would overstate the evidence.
    """
    if not isinstance(given, dict | list | tuple | ObjectList) or isinstance(given, SpikeTrainList):
        return []
    items = list(given.values() if isinstance(given, dict) else given)
    if len(items) > 1 and are_paths(items):
        raise InputError(
            f"The files {name} could be a group of recordings, or the cells of one. Pass "
            "infer_many(files) for a group, or infer(files) for one."
        )
    members = list(filter(_is_recording, items))
    if 0 < len(members) < len(items):
        raise InputError(f"The group {name} must hold only results of infer, or whole recordings.")
    return members


def _without_overlap(windows: list[Findings]) -> list[Findings]:
    """The windows that share no time. Those of other recordings may have the same times."""
    kept: list[Findings] = []
    for row in windows:
        if not (kept and kept[-1]["t_start"] < row["t_start"] < kept[-1]["t_stop"]):
            kept.append(row)
    return kept


def _beyond_the_row(result: Analysis) -> Findings:
    """What a table's row leaves out, and a comparison keeps."""
    if not isinstance(result, Inference):
        return {"ratio": getattr(result, "ratio", ())}
    return {
        "ratio": result.coupling_function.ratio if result.coupling_function else (),
        "correlation": result.alternatives[result.method].correlation,
        "errors": {name: float(getattr(result, name).standard_error) for name in CAUSES},
    }


def side_of(name: str, given: Any, options: dict[str, Any]) -> Side:
    """The side for a table, a result, a recording, or a group of either."""
    if is_table_of_recordings(given):
        labelled = zip(labels_of(given), rows_of(given), strict=True)
        rows = [row | {"name": label} for label, row in labelled]
        kept = _without_overlap(rows) if kind_of(given) == "time course" else rows
        made = [provenance_of(given)]
        return Side(name, kept, made, origin_of(given), True, True, len(rows) - len(kept))
    if isinstance(given, Result) and not isinstance(given, _Comparable):
        raise InputError(
            f"A {type(given).__name__} cannot be compared. Pass results of infer, infer_tissue or "
            "infer_coupling_function, or set its estimates and their intervals side by side."
        )
    members = _members(name, given)
    items = members or [given]
    if any(isinstance(item, _Comparable) for item in items) and set(options) - ALWAYS_TAKEN:
        raise InputError(f"These results are made already. Pass {listing(list(options))} to infer.")
    with progress(f"Inferring the recordings {name}", len(members), "recording") as bar:
        results = [
            item if isinstance(item, _Comparable) else inferred(item, options)
            for item in counted_by(bar, items)
        ]
    rows = [
        row_of(result) | _beyond_the_row(result) | {"name": f"{name} {number}" if members else name}
        for number, result in enumerate(results, 1)
    ]
    made = [result.provenance for result in results]
    return Side(name, rows, made, merged(map(origin_of, results)), is_group=bool(members))


def judge_sides(before: Side, after: Side, *, are_pooled: bool) -> tuple[Check, ...]:
    """A check of each side, and one of their likeness."""
    are_groups = before.is_group or after.is_group
    checks = [
        _judge_group(side, are_pooled) if are_groups else _judge_one(side)
        for side in (before, after)
    ]
    return *checks, _judge_likeness(before, after, are_groups=are_groups)


def _judge_one(side: Side) -> Check:
    """The check of a single recording, whose figure is its number of cycles."""
    (row,) = side.rows
    status: Status = "passed" if row["verdict"] == "supported" else "warning"
    finding = f"is {row['verdict']}"
    if row["verdict"] == "unsupported" and has_numbers(row):
        finding = "gives only a bound on its coupling"
    elif row["verdict"] == "unsupported":
        status = "failed"
    elif row["wiring"] == "drifting" and not has_numbers(row):
        status = "failed"
        finding = "has a strength, and the other has none. For a bound on its coupling, use infer"
    message = f"The recording {side.name} {finding}. {row['reason']}".strip()
    return Check(side.name, status, float(row["n_cycles"]), message)


def _judge_group(side: Side, is_pooled: bool) -> Check:
    """The check of a group, whose figure is the number of its recordings that are used."""
    used = [row for row in side.rows if (row["variogram"] if is_pooled else has_numbers(row))]
    count = f"The group {side.name} uses {len(used)} of {counted(len(side.rows), 'recording')}"
    n_waves = sum(row["speed"] > 0 for row in side.rows)
    count += f" for the coupling, and {n_waves} for the wave's speed." if n_waves else "."
    if side.n_overlapping:
        count += f" Another {side.n_overlapping:,} windows overlap those, and are left out."
    if len(used) < 2:
        message = (
            f"{count} A group needs two with numbers, since the recording is the replicate. Add "
            "some, or compare two single results."
        )
        return Check(side.name, "failed", float(len(used)), message)
    doubts = [POOLED] if is_pooled else list(_doubts_of_group(side.rows))
    status: Status = "warning" if doubts else "passed"
    return Check(side.name, status, float(len(used)), " ".join([count, *doubts]))


def _doubts_of_group(rows: list[Findings]) -> Iterator[str]:
    """A sentence each on the recordings that give no number, only a bound, or a doubtful one."""
    used = list(filter(has_numbers, rows))
    if lost := [row["name"] for row in rows if not has_numbers(row)]:
        yield (
            f"The pull or the noise has no number for {listing(lost, 8)}. If those differ "
            "from the rest, the ratios are off; report how many were left out."
        )
    if bounds := [row["name"] for row in used if has_bound(row)]:
        yield (
            f"There is only a bound for {listing(bounds, 8)}, so a ratio may understate the "
            "change. compare_conditions also compares the shares of locked recordings."
        )
    if doubtful := [row for row in used if row["verdict"] == "doubtful"]:
        names = listing([row["name"] for row in doubtful], 8)
        yield f"Those named {names} are doubtful. For the first: {doubtful[0]['reason']}"


def _judge_likeness(before: Side, after: Side, *, are_groups: bool) -> Check:
    rows, made = [*before.rows, *after.rows], [*before.made, *after.made]
    doubts = list(unlikenesses(rows))
    if len({record["options"]["method"] for record in made if "options" in record}) > 1:
        doubts.append("The results come from different methods, whose biases differ. Use one.")
    if len({row["ratio"] for row in rows if len(row.get("ratio", ())) == 2}) > 1:
        doubts.append("The cells pull at different ratios, whose strengths are not alike.")
    versions = {record["version"] for record in made if "version" in record}
    if len(versions) > 1 and any(row["wiring"] == "replicates" for row in rows):
        doubts.append(
            "The results come from different releases, which may differ in whether the noise of a "
            "short population includes what its cells share. Infer them all again."
        )
    if sizes_differ(rows) and are_groups:
        doubts.append(MEASURES["noise"].size_note)
    elif sizes_differ(rows):
        doubts.append(
            "The results have different numbers of trains. A larger group has a steadier common "
            "rhythm, and so a lower noise. Compare groups of one size."
        )
    if doubts:
        return Check("likeness", "warning", nan, " ".join(doubts))
    return Check("likeness", "passed", nan, "Both sides were analysed alike.")
