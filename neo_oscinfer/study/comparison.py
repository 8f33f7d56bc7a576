"""Did the coupling change, or the noise?"""

import warnings
from dataclasses import replace
from math import inf, isnan, log, nan
from typing import Any, Unpack

import quantities as pq

from neo_oscinfer._support.arguments import flag
from neo_oscinfer._support.keywords import ComparisonOptions
from neo_oscinfer._support.text import listing
from neo_oscinfer._version import __version__
from neo_oscinfer.checks import verdict_of
from neo_oscinfer.data.origin import Origin, PassedOver, merged
from neo_oscinfer.errors import InputError, OscinferWarning
from neo_oscinfer.inference.infer import warn_unless_supported
from neo_oscinfer.results.comparison import Comparison, Replicate
from neo_oscinfer.results.estimate import NO_ESTIMATE, Estimate, with_unit
from neo_oscinfer.results.tables import Findings, estimate_in, noise_column
from neo_oscinfer.store.protection import without_paths
from neo_oscinfer.study.confounds import cause_of, judge_confounds
from neo_oscinfer.study.design import Recorded
from neo_oscinfer.study.ratios import Groups, are_pooled, effect_of_two, effect_on
from neo_oscinfer.study.readings import (
    CAUSES,
    MEASURES,
    compares_strengths,
    has_numbers,
    readings_of,
    with_one_unit_of_speed,
    with_strength_as_coupling,
)
from neo_oscinfer.study.requests import Request
from neo_oscinfer.study.sides import ALWAYS_TAKEN, Side, judge_sides, side_of
from neo_oscinfer.study.subjects import Effect
from neo_oscinfer.study.takes import pool_short_takes

_PER_TIME = {f"{measure} per time": measure for measure in CAUSES}
_COMPARED = (*CAUSES, *_PER_TIME, "period")


def _estimate(row: Findings, measure: str) -> Estimate:
    """The row's estimate, with its standard error if the row comes from a result."""
    estimate = estimate_in(row, noise_column(row) if measure == "noise" else measure)
    return replace(estimate, standard_error=row.get("errors", {}).get(measure, nan))


def _replicate(row: Findings, measure: str) -> Replicate:
    return Replicate(
        name=row["name"],
        verdict=(measure == "strength" and row["strength_verdict"]) or row["verdict"],
        coupling=_estimate(row, "coupling"),
        noise=with_unit(_estimate(row, "noise") if has_numbers(row) else NO_ESTIMATE, pq.s**2),
        period=row["period"],
        correlation=row.get("correlation", 0.0),
        strength=_estimate(row, "strength") if row["strength_verdict"] else NO_ESTIMATE,
    )


def _groups(before: Side, after: Side, pooling_level: float | None, *, paired: bool) -> Groups:
    """The sides as the two conditions of a study, in which each recording is a subject.

    Short takes are pooled as in a study, if a confidence level is given for that.
    """
    readings = iter(readings_of([*before.rows, *after.rows]))
    recordings = []
    for side in (before, after):
        for place, row in enumerate(side.rows):
            subject = place if paired else (side.name, place)
            recordings.append(Recorded(row["name"], side.name, subject, row, next(readings)))
    if pooling_level is not None:
        pool_short_takes(recordings, pooling_level)
    for recording in recordings:
        for name, measure in _PER_TIME.items():
            recording.readings[name] = recording.readings[measure].times(
                1 / recording.row["period"]
            )
    return {0: recordings[: len(before.rows)], 1: recordings[len(before.rows) :]}


def _changes(groups: Groups, level: float, *, are_groups: bool) -> dict[str, Estimate]:
    """The ratio or the shift of each further measure that both sides have, whatever the verdict."""
    effects = {}
    for name, measure in MEASURES.items():
        if name in ("coupling", "strength"):
            continue
        if are_groups:
            effects[name] = effect_on(name, groups, level)
        elif not any(isnan(only.readings[name].value) for (only,) in groups.values()):
            start, end = (_estimate(only.row, name) for (only,) in groups.values())
            effects[name] = effect_of_two(start, end, level, measure.scale)
    return {name: effect.estimate for name, effect in effects.items() if not isnan(effect.change)}


def _effects_of_two(before: Findings, after: Findings, level: float) -> dict[str, Effect]:
    """The effects between two single recordings, from their own intervals."""
    effects = {"period": Effect(log(after["period"] / before["period"]))}
    for per_time, measure in _PER_TIME.items():
        start, end = (_at_its_open_end(_estimate(row, measure)) for row in (before, after))
        effects[measure] = effect_of_two(start, end, level)
        start, end = with_unit(start, 1 / before["period"]), with_unit(end, 1 / after["period"])
        effects[per_time] = effect_of_two(start, end, level)
    return effects


def _at_its_open_end(estimate: Estimate) -> Estimate:
    """The estimate, with a value of 0 or infinity if a refusal left only a bound."""
    if not isnan(estimate.value):
        return estimate
    return replace(estimate, value=inf if estimate.low > 0 else 0.0)


def _level(made: list[dict[str, Any]], asked: float | None, *, are_groups: bool) -> float:
    """The confidence level: the one asked for, or else the one at which the results were made."""
    levels = {record["options"]["confidence_level"] for record in made if "options" in record}
    if asked is not None:  # a group's interval does not rest on its recordings' own
        levels = {asked} if are_groups else levels | {asked}
    if len(levels) > 1:
        raise InputError("The results have different confidence levels. Infer all at one level.")
    return float(min(levels, default=0.95))


def _provenance(sides: tuple[Side, Side], options: dict[str, bool]) -> dict[str, Any]:
    made = [record for side in sides for record in side.made]
    sources = [source for record in made for source in record.get("sources", ())]
    parts = [PassedOver(**part) for record in made for part in record.get("passed_over", ())]
    origin = merged([*(side.origin for side in sides), Origin(passed_over=tuple(parts))])
    return {
        "version": __version__,
        "sources": list(dict.fromkeys(sources)),
        "options": options,
        **{side.name: list(map(without_paths, side.made)) for side in sides},
        **origin.as_provenance(),
    }


def _wiring(rows: list[Findings]) -> str:
    """The recordings' wiring, "mixed" if they differ, or blank if that of any is unknown."""
    wirings = {row["wiring"] for row in rows if row["verdict"] != "error"}
    return "mixed" if len(wirings - {""}) > 1 else str(min(wirings, default=""))


def compare(
    before: Any, after: Any, *, paired: bool = False, **options: Unpack[ComparisonOptions]
) -> Comparison:
    """Tell whether the coupling or the noise differs between two conditions.

    Two single results are compared by their own intervals, which says whether these two
    recordings differ. Groups are compared as by `compare_conditions`, with each recording as a
    subject, which says whether the conditions differ. A bound counts as a bound, and recordings
    without any number are left out and counted. Where several recordings share a dish or an
    animal, use `compare_conditions` itself.
    A change of coupling that a changed noise or wander could have caused is "doubtful".

    Where the cells drift on both sides, their strengths are compared in place of the couplings.

    Parameters
    ----------
    before, after : Inference, CouplingFunction, Tissue, spike trains, or pandas.DataFrame
        Each a result, or anything that `infer` takes. For groups, each a table from
        `infer_many`, or a list of results, of Segments or of lists of trains. Trials of one
        recording go in a Block.
    paired : bool
        The groups hold the same preparations in the same order.
    **options
        Those of `infer` or `infer_tissue`, for sides that are not yet results.
        `confidence_level` applies to groups of results too.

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
    settings = Request.of(**options).settings
    before, after = side_of("before", before, dict(options)), side_of("after", after, dict(options))
    rows, n_before = with_one_unit_of_speed([*before.rows, *after.rows]), len(before.rows)
    before, after = before._replace(rows=rows[:n_before]), after._replace(rows=rows[n_before:])
    are_groups = before.is_group or after.is_group
    asked = settings.confidence_level if "confidence_level" in options else None
    level = _level([*before.made, *after.made], asked, are_groups=are_groups)
    unused = sorted(set(options) - ALWAYS_TAKEN)
    if before.is_table and after.is_table and unused:
        message = f"These tables are made already, so {listing(unused)} has no effect."
        warnings.warn(f"{message} Pass it to infer_many.", OscinferWarning, stacklevel=2)
    if paired and not (are_groups and len(before.rows) == len(after.rows)):
        raise InputError("paired needs two groups with a recording each for every preparation.")

    measure = "strength" if compares_strengths(before.rows, after.rows) else "coupling"
    replicates = tuple(_replicate(row, measure) for row in rows)
    if measure == "strength":
        rows = list(map(with_strength_as_coupling, rows))
        before, after = before._replace(rows=rows[:n_before]), after._replace(rows=rows[n_before:])
    may_pool = are_groups and measure == "coupling"
    groups = _groups(before, after, level if may_pool else None, paired=paired)
    checks = judge_sides(before, after, are_pooled=are_pooled(groups))
    effects, cause = dict.fromkeys(_COMPARED, Effect()), "unknown"
    if verdict_of(checks) != "unsupported":
        if are_groups:
            effects = {name: effect_on(name, groups, level) for name in _COMPARED}
        else:
            effects = _effects_of_two(before.rows[0], after.rows[0], level)
        cause = cause_of(effects, level)
        if measure == "coupling":  # a strength rests on every lag, however noisy the cells are
            checks += (judge_confounds(groups, effects, cause),)
    ratios = dict.fromkeys(("coupling_ratio", "coupling_per_time_ratio"), NO_ESTIMATE)
    ratios[f"{measure}_ratio"] = effects["coupling"].estimate
    ratios[f"{measure}_per_time_ratio"] = effects["coupling per time"].estimate
    result = Comparison(
        verdict=verdict_of(checks),
        checks=checks,
        confidence_level=level,
        provenance=_provenance((before, after), {"groups": are_groups, "paired": paired}),
        wiring=_wiring(rows),
        **ratios,
        noise_ratio=effects["noise"].estimate,
        noise_per_time_ratio=effects["noise per time"].estimate,
        period_ratio=effects["period"].estimate.value,
        cause=cause,
        before=replicates[:n_before],
        after=replicates[n_before:],
        measure=measure,
        changes=_changes(groups, level, are_groups=are_groups),
    )
    warn_unless_supported(result)
    return result
