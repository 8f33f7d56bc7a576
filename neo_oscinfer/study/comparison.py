"""Did the coupling change, or the noise?"""

import os
from collections.abc import Sequence
from math import inf, nan
from typing import Any, NamedTuple

import neo
import numpy as np
import quantities as pq
from neo.core.objectlist import ObjectList
from neo.core.spiketrainlist import SpikeTrainList

from neo_oscinfer._support.arguments import flag
from neo_oscinfer._support.text import counted, listing
from neo_oscinfer._version import __version__
from neo_oscinfer.checks import verdict_of
from neo_oscinfer.data.origin import Origin, PassedOver
from neo_oscinfer.data.places import are_paths, real_paths
from neo_oscinfer.errors import InputError
from neo_oscinfer.events.reading import load
from neo_oscinfer.fitting.estimates import NO_ESTIMATE
from neo_oscinfer.fitting.ratios import Ratio, ratio_of_groups, ratio_of_two
from neo_oscinfer.inference import analyse, warn_unless_supported
from neo_oscinfer.io.sources import is_instance
from neo_oscinfer.io.stored.protection import sources_of
from neo_oscinfer.results import Check, Estimate, Inference, Status, with_unit
from neo_oscinfer.settings import split_options
from neo_oscinfer.study.confounds import judge_confounds
from neo_oscinfer.study.summaries import labels_of
from neo_oscinfer.study_results import Comparison, Replicate
from neo_oscinfer.study_tables import SHARED, Findings, row_of, rows_of

_QUANTITIES = ("coupling", "noise")
_STATUSES: dict[str, Status] = {"supported": "passed", "doubtful": "warning"}


class _Side(NamedTuple):
    """One condition: a table's row for each recording, and how each was analysed."""

    name: str
    rows: list[Findings]
    made: list[dict[str, Any]]
    is_group: bool
    sources: list[str]


def _holds_trains(item: Any) -> bool:
    """Whether it is a whole recording, and not one train."""
    if isinstance(item, list | tuple):
        return bool(item) and np.ndim(item[0]) > 0
    return isinstance(item, Inference | neo.Segment | neo.Block | SpikeTrainList)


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
    members = list(filter(_holds_trains, items))
    if 0 < len(members) < len(items):
        raise InputError(f"The group {name} must hold only results of infer, or whole recordings.")
    return members


def _inferred(recording: Any, options: dict[str, Any]) -> Inference:
    selection, settings = split_options(**options)
    trains, cut = load(recording, selection)
    return analyse(cut.of(trains), settings)[0]


def _side(name: str, given: Any, options: dict[str, Any]) -> _Side:
    if is_instance(given, "pandas", "DataFrame") and set(SHARED) <= set(given.columns):
        rows = [row | {"name": x} for row, x in zip(rows_of(given), labels_of(given), strict=True)]
        return _Side(name, rows, [given.attrs.get("provenance", {})], True, sources_of(given))
    members = _members(name, given)
    is_group, items = bool(members), members or [given]
    if any(isinstance(item, Inference) for item in items) and set(options) - {"rng"}:
        raise InputError(f"These results are made already. Pass {listing(list(options))} to infer.")
    results = [x if isinstance(x, Inference) else _inferred(x, options) for x in items]
    rows = [
        {
            **row_of(result),
            "name": f"{name} {number}" if is_group else name,
            "correlation": result.alternatives[result.method].correlation,
            "errors": {q: float(getattr(result, q).standard_error) for q in _QUANTITIES},
        }
        for number, result in enumerate(results, 1)
    ]
    sources = [source for result in results for source in sources_of(result)]
    return _Side(name, rows, [result.provenance for result in results], is_group, sources)


def _estimate(row: Findings, quantity: str, per_time: bool = False) -> Estimate:
    error = row.get("errors", {}).get(quantity, nan)
    ends = np.array([row[quantity], error, row[f"{quantity}_low"], row[f"{quantity}_high"]])
    return Estimate(*(ends / (row["period"] if per_time else 1)).tolist())


def _replicate(row: Findings) -> Replicate:
    coupling = _estimate(row, "coupling")
    noise = with_unit(_estimate(row, "noise"), pq.s**2)
    own = row["name"], row["verdict"], coupling, noise, row["period"]
    return Replicate(*own, row.get("correlation", 0.0))


def _has_numbers(row: Findings) -> bool:
    return all(0 < row[quantity] < inf for quantity in _QUANTITIES)


def _judge_one(side: _Side) -> Check:
    (row,) = side.rows
    message = f"The recording {side.name} is {row['verdict']}. {row['reason']}".strip()
    return Check(
        side.name, _STATUSES.get(row["verdict"], "failed"), float(row["n_cycles"]), message
    )


def _judge_group(side: _Side, used: Sequence[Findings]) -> Check:
    """The figure is the number of recordings used."""
    messages = [
        f"The group {side.name} uses {len(used)} of {counted(len(side.rows), 'recording')}."
    ]
    if len(used) < 2:
        messages.append(
            "A group needs two with numbers, since the recording is the replicate. Add some, or "
            "compare two single results."
        )
        return Check(side.name, "failed", float(len(used)), " ".join(messages))
    if lost := [row["name"] for row in side.rows if not _has_numbers(row)]:
        messages.append(
            f"There is no number, or only a bound, for {listing(lost, 8)}. If those differ from "
            "the rest, the ratios are off; report how many were left out."
        )
    if doubtful := [row for row in used if row["verdict"] == "doubtful"]:
        names = listing([row["name"] for row in doubtful], 8)
        messages.append(f"Those named {names} are doubtful. For the first: {doubtful[0]['reason']}")
    return Check(
        side.name, "warning" if lost or doubtful else "passed", float(len(used)), " ".join(messages)
    )


def _judge_likeness(made: Sequence[dict[str, Any]]) -> Check:
    methods = {own["options"]["method"] for own in made if "options" in own}
    sizes = {len(own["unit_ids"]) for own in made if own.get("unit_ids")}
    if len(methods) > 1:
        seen = "The results come from different methods, whose biases differ. Use one for all."
    elif (
        len({isinstance(own["options"].get("drive"), str) for own in made if "options" in own}) > 1
    ):
        seen = (
            "Only some of the results have a drive, and with one the coupling and the noise mean "
            "something else. Name the drive for all or for none."
        )
    elif len(sizes) > 1:
        seen = (
            "The results have different numbers of trains. A larger group has a steadier common "
            "rhythm, and so a lower noise. Compare groups of one size."
        )
    else:
        return Check("likeness", "passed", nan, "Both sides were analysed alike.")
    return Check("likeness", "warning", nan, seen)


def _cause(chances: dict[str, float], level: float) -> str:
    """Šidák's steps keep false alarms at 1 − level for the two quantities together."""
    first, second = sorted(chances, key=chances.__getitem__)
    if not chances[first] < 1 - level**0.5:
        return "neither"
    return "both" if chances[second] < 1 - level else first


def compare(before: Any, after: Any, *, paired: bool = False, **options: Any) -> Comparison:
    """Tell whether the coupling or the noise differs between two conditions.

    Two single results are compared by their own intervals, which says whether these two
    recordings differ. Groups are compared by the scatter between their recordings, which says
    whether the conditions do. Recordings without a number are then left out, and counted.
    A change of coupling that a changed noise or wander could have caused is "doubtful".

    Parameters
    ----------
    before, after : Inference, source of spike trains, or pandas.DataFrame
        Each an `Inference`, or anything that `infer` takes. For groups, each a table from
        `infer_many`, or a list of results, of Segments or of lists of trains. Trials of one
        recording go in a Block.
    paired : bool
        The groups hold the same preparations in the same order.
    **options
        Those of `infer`, for sides that are not yet results.

    Returns
    -------
    Comparison
        The ratios of after to before, and the `cause` that they show. Read its `verdict` first.

    Examples
    --------
    >>> import neo_oscinfer as oi
    >>> models = [oi.simulate.LinearOscillators(coupling) for coupling in (0.3, 0.6)]
    >>> result = oi.compare(*oi.simulate.generate_many(models, 20_000, rng=0).segments)
    >>> result.cause, round(result.coupling_ratio.value)
    ('coupling', 2)
    """
    paired = flag(paired, "paired")
    sides = _side("before", before, options), _side("after", after, options)
    made = [own for side in sides for own in side.made]
    levels = {own["options"]["confidence_level"] for own in made if "options" in own}
    if len(levels) > 1:
        raise InputError("The results have different confidence levels. Infer all at one level.")
    level, used = min(levels, default=0.95), [side.rows for side in sides]
    are_groups = any(side.is_group for side in sides)
    if paired and not (are_groups and len(used[0]) == len(used[1])):
        raise InputError("paired needs two groups with a recording each for every preparation.")
    if paired:
        whole = [pair for pair in zip(*used, strict=True) if all(map(_has_numbers, pair))]
        used = [[pair[side] for pair in whole] for side in (0, 1)]
    elif are_groups:
        used = [list(filter(_has_numbers, rows)) for rows in used]
    judged = map(_judge_group, sides, used) if are_groups else map(_judge_one, sides)
    checks = (*judged, _judge_likeness(made))
    verdict = verdict_of(checks)

    def ratio(quantity: str, per_time: bool = False) -> Ratio:
        if verdict == "unsupported":
            return Ratio(NO_ESTIMATE, nan)
        first, second = ([_estimate(row, quantity, per_time) for row in rows] for rows in used)
        if not are_groups:
            return ratio_of_two(first[0], second[0], level)
        values = (np.array([own.value for own in side]) for side in (first, second))
        return ratio_of_groups(next(values), next(values), level, paired=paired)

    period_ratio, cause = nan, "unknown"
    if verdict != "unsupported":
        periods = [np.log([row["period"] for row in rows]).mean() for rows in used]
        period_ratio = float(np.exp(periods[1] - periods[0]))
        cause = _cause({quantity: ratio(quantity).chance for quantity in _QUANTITIES}, level)
        checks = (
            *checks,
            judge_confounds(used, ratio("coupling").estimate, ratio("noise").estimate, cause),
        )
        verdict = verdict_of(checks)
    provenance = {
        "version": __version__,
        "sources": list(dict.fromkeys(s for own in made for s in own.get("sources", ()))),
        "options": {"groups": are_groups, "paired": paired},
        **{side.name: side.made for side in sides},
    }
    paths = tuple(p for p in real_paths(sides[0].sources + sides[1].sources) if os.path.exists(p))  # noqa: PTH110
    parts = (PassedOver(**part) for own in made for part in own.get("passed_over", ()))
    stamps = tuple(dict.fromkeys(stamp for own in made for stamp in own.get("stamps", ())))
    provenance |= Origin(None, paths, tuple(dict.fromkeys(parts)), stamps=stamps).as_provenance()
    result = Comparison(
        verdict=verdict,
        checks=checks,
        confidence_level=level,
        provenance=provenance,
        coupling_ratio=ratio("coupling").estimate,
        noise_ratio=ratio("noise").estimate,
        coupling_per_time_ratio=ratio("coupling", per_time=True).estimate,
        noise_per_time_ratio=ratio("noise", per_time=True).estimate,
        period_ratio=period_ratio,
        cause=cause,
        before=tuple(map(_replicate, sides[0].rows)),
        after=tuple(map(_replicate, sides[1].rows)),
    )
    warn_unless_supported(result)
    return result
