"""Did the coupling change, or the noise?"""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from itertools import compress
from math import inf, isnan, nan
from typing import Any

import numpy as np
import quantities as pq

from neo_oscinfer._support.arguments import flag
from neo_oscinfer._support.text import listing
from neo_oscinfer._version import __version__
from neo_oscinfer.checks import verdict_of
from neo_oscinfer.data.origin import Origin, PassedOver, merged
from neo_oscinfer.errors import InputError, OscinferWarning
from neo_oscinfer.inference.infer import warn_unless_supported
from neo_oscinfer.inference.settings import split_options
from neo_oscinfer.read.sources import is_instance
from neo_oscinfer.results.comparison import Comparison, Replicate
from neo_oscinfer.results.estimate import NO_ESTIMATE, Estimate, with_unit
from neo_oscinfer.results.tables import (
    Findings,
)
from neo_oscinfer.store.protection import without_paths
from neo_oscinfer.study.confounds import Sides, judge_confounds
from neo_oscinfer.study.ratios import Ratio, ratio_of_two
from neo_oscinfer.study.readings import (
    Entry,
    Reading,
    are_informative,
    bounded_effect,
    contrast,
    reading_of,
)
from neo_oscinfer.study.sides import (
    ALWAYS_TAKEN,
    COMPARED,
    has_numbers,
    judge_group,
    judge_likeness,
    judge_one,
    side_of,
)
from neo_oscinfer.study.summaries import noise_column


def _estimate(row: Findings, quantity: str, per_time: bool = False) -> Estimate:
    error = row.get("errors", {}).get(quantity, nan)
    name = noise_column(row) if quantity == "noise" and has_numbers(row) else quantity
    ends = np.array([row[name], error, row[f"{name}_low"], row[f"{name}_high"]])
    return Estimate(*(ends / (row["period"] if per_time else 1)).tolist())


def _replicate(row: Findings) -> Replicate:
    coupling = _estimate(row, "coupling")
    noise = with_unit(_estimate(row, "noise"), pq.s**2)
    own = row["name"], row["verdict"], coupling, noise, row["period"]
    return Replicate(*own, row.get("correlation", 0.0))


def _ratio_of_two(rows: Sequence[Findings], quantity: str, level: float, per_time: bool) -> Ratio:
    estimates = []
    for row in rows:
        own = _estimate(row, quantity, per_time)
        # A refusal's bound is taken as it stands.
        value = own.value if not isnan(own.value) else inf if own.low > 0 else 0.0
        estimates.append(replace(own, value=value))
    return ratio_of_two(estimates[0], estimates[1], level)


def _ratio_of_groups(
    used: Sides, quantity: str, level: float, per_time: bool, *, paired: bool
) -> Ratio:
    entries = []
    for side, rows in enumerate(used):
        for place, row in enumerate(rows):
            value, bound = reading_of(row, quantity)
            reading = Reading(value / (row["period"] if per_time else 1), bound)
            entries.append(Entry(side, place if paired else (side, place), reading))
    kept = list(compress(entries, are_informative([own.reading for own in entries])))
    effect, value, low, high, _ = bounded_effect(kept, contrast, level)
    return Ratio(
        Estimate(value, value * effect.error, low, high),
        float(np.nan_to_num(effect.p_value, nan=1.0)),
    )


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
    whether the conditions do. A bound counts as a bound, and recordings without any number are
    left out and counted. Where several recordings share a dish or an animal, use
    `compare_conditions`.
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
        Those of `infer`, for sides that are not yet results. `confidence_level` applies to groups
        of results too.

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
    asked = split_options(**options)[1].confidence_level
    sides = side_of("before", before, options), side_of("after", after, options)
    made = [own for side in sides for own in side.made]
    levels = {own["options"]["confidence_level"] for own in made if "options" in own}
    are_groups = any(side.is_group for side in sides)
    if "confidence_level" in options:  # a group's interval does not rest on its recordings' own
        levels = {asked} if are_groups else levels | {asked}
    if len(levels) > 1:
        raise InputError("The results have different confidence levels. Infer all at one level.")
    level, used = min(levels, default=0.95), [side.rows for side in sides]
    are_tables = all(
        is_instance(own, "pandas", "DataFrame") and "verdict" in own for own in (before, after)
    )
    if are_tables and (unused := sorted(set(options) - ALWAYS_TAKEN)):
        message = f"These tables are made already, so {listing(unused)} has no effect."
        warnings.warn(f"{message} Pass it to infer_many.", OscinferWarning, stacklevel=2)
    if paired and not (are_groups and len(used[0]) == len(used[1])):
        raise InputError("paired needs two groups with a recording each for every preparation.")
    if paired:
        whole = [pair for pair in zip(*used, strict=True) if all(map(has_numbers, pair))]
        used = [[pair[side] for pair in whole] for side in (0, 1)]
    elif are_groups:
        used = [list(filter(has_numbers, rows)) for rows in used]
    judged = map(judge_group, sides, used) if are_groups else map(judge_one, sides)
    checks = (*judged, judge_likeness(made, [*used[0], *used[1]]))
    verdict = verdict_of(checks)

    def ratio(quantity: str, per_time: bool = False) -> Ratio:
        if verdict == "unsupported":
            return Ratio(NO_ESTIMATE, nan)
        if not are_groups:
            return _ratio_of_two([*used[0], *used[1]], quantity, level, per_time)
        return _ratio_of_groups(used, quantity, level, per_time, paired=paired)

    period_ratio, cause = nan, "unknown"
    if verdict != "unsupported":
        periods = [np.log([row["period"] for row in rows]).mean() for rows in used]
        period_ratio = float(np.exp(periods[1] - periods[0]))
        cause = _cause({quantity: ratio(quantity).chance for quantity in COMPARED}, level)
        cause = (
            "unknown" if cause == "neither" and isnan(ratio("coupling").estimate.value) else cause
        )
        checks = (
            *checks,
            judge_confounds(used, ratio("coupling").estimate, ratio("noise").estimate, cause),
        )
        verdict = verdict_of(checks)
    provenance = {
        "version": __version__,
        "sources": list(dict.fromkeys(s for own in made for s in own.get("sources", ()))),
        "options": {"groups": are_groups, "paired": paired},
        **{side.name: list(map(without_paths, side.made)) for side in sides},
    }
    parts = (PassedOver(**part) for own in made for part in own.get("passed_over", ()))
    origins = [side.origin for side in sides]
    provenance |= merged([*origins, Origin(passed_over=tuple(parts))]).as_provenance()
    result = Comparison(
        verdict=verdict,
        checks=checks,
        confidence_level=level,
        provenance=provenance,
        wiring="all-to-all",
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
