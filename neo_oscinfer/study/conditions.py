"""From a table of recordings to a table of effects."""

import warnings
from collections import Counter
from collections.abc import Iterable, Iterator
from math import isnan, nan
from statistics import fmean
from typing import TYPE_CHECKING, Any

from neo_oscinfer._support.arguments import confidence, one_of
from neo_oscinfer._support.progress import progress
from neo_oscinfer._version import __version__
from neo_oscinfer.errors import InputError, OscinferWarning
from neo_oscinfer.read.selection import as_list
from neo_oscinfer.results.base import plain
from neo_oscinfer.results.tables import Findings, provenance_of, table_of
from neo_oscinfer.store.protection import origin_of, without_paths
from neo_oscinfer.study.causes import causes_in
from neo_oscinfer.study.confounds import cause_of, judge_confounds, unlikenesses
from neo_oscinfer.study.design import Recorded, Study, study_of
from neo_oscinfer.study.ratios import Groups, Test, effect_on
from neo_oscinfer.study.readings import MEASURES, USUAL_MEASURES, locking_of, sizes_differ
from neo_oscinfer.study.subjects import (
    Effect,
    difference_of_effects,
    difference_of_trends,
    effect_between,
    holm,
    means_by_subject,
    p_of_shares,
    trend_over,
)
from neo_oscinfer.study.takes import pool_short_takes

if TYPE_CHECKING:
    import pandas as pd

_IF_MEASURED = ("strength", "global_pull", "speed")


def checked_measures(asked: Any) -> list[str]:
    """The names of the measures, each once. One text may hold several, parted by commas."""
    asked = [part.strip() for name in as_list(asked) for part in str(name).split(",")]
    names = list(dict.fromkeys(one_of(name, tuple(MEASURES), "measure") for name in asked))
    if not names:
        raise InputError("measures is empty. Name at least one, or leave it out.")
    return names


def _is_measured(study: Study, name: str) -> bool:
    """Whether two conditions each have two recordings with a value of it."""
    counts = Counter(
        recording.condition
        for recording in study.recordings
        if recording.readings[name].value > 0 and not recording.readings[name].bound
    )
    return sum(count > 1 for count in counts.values()) > 1


def _questions(study: Study) -> Iterator[tuple[Findings, Groups, Test]]:
    """What the study asks of each measure: the columns that name it, its groups, and its test."""
    reference, first_level, doses = study.reference, study.levels[0], study.conditions
    others = [condition for condition in study.conditions if condition != reference]
    for level in study.levels:
        for condition in others:
            names = {"condition": condition, "reference": reference, "by": level}
            groups = {0: study.under(reference, level), 1: study.under(condition, level)}
            yield names, groups, effect_between
        if study.has_trend:
            names = {"condition": "trend", "by": level}
            yield names, {dose: study.under(dose, level) for dose in doses}, trend_over
    for level in study.levels[1:]:
        both, levels = (first_level, level), {"by": level, "by_reference": first_level}
        for condition in others:
            names = {"condition": condition, "reference": reference} | levels
            four = [study.under(side, each) for each in both for side in (reference, condition)]
            yield names, dict(enumerate(four)), difference_of_effects
        if study.has_trend:
            lines = {(n, dose): study.under(dose, both[n]) for n in (0, 1) for dose in doses}
            yield {"condition": "trend"} | levels, lines, difference_of_trends


def _locking(groups: Groups) -> Findings:
    """The two shares of locked recordings, each a mean over subjects, and their test."""
    means = []
    for recordings in groups.values():
        shown = [(recording.subject, locking_of(recording.row)) for recording in recordings]
        means.append(means_by_subject(pair for pair in shown if not isnan(pair[1])))
    reference, other = (fmean(shares.values()) if shares else nan for shares in means)
    return {"locked_reference": reference, "locked": other, "locked_p_value": p_of_shares(*means)}


def _other_cause(groups: Groups, effects: dict[str, Effect], confidence_level: float) -> str:
    """A sentence on what else could have changed the coupling between two groups, if anything."""
    if "coupling" not in effects or not all(groups.values()):
        return ""
    effects = {"noise": effect_on("noise", groups, confidence_level)} | effects
    check = judge_confounds(groups, effects, cause_of(effects, confidence_level))
    return check.message if check.status == "warning" else ""


def _rows(study: Study, measures: list[str], confidence_level: float) -> Iterator[Findings]:
    """A row of the table of effects for each question and measure."""
    notes = {name: MEASURES[name].size_note for name in measures if sizes_differ(study.rows)}
    for names, groups, test in _questions(study):
        effects = {name: effect_on(name, groups, confidence_level, test) for name in measures}
        notes["coupling"] = ""
        if test is effect_between:
            names |= _locking(groups)
            notes["coupling"] = _other_cause(groups, effects, confidence_level)
        for measure, effect in effects.items():
            yield names | {
                "quantity": measure,
                "shift" if effect.is_shift else "ratio": effect.estimate.value,
                "low": effect.estimate.low,
                "high": effect.estimate.high,
                "bound": effect.bound,
                "degrees_of_freedom": effect.freedom,
                "p_value": effect.p_value,
                "correction": "Holm",
                "test": effect.test,
                "n_reference": effect.counts[0],
                "n_subjects": effect.counts[1],
                "note": f"{effect.note} {notes.get(measure, '')}".strip(),
            }


def _correct(rows: list[Findings], *, counts_locking: bool) -> None:
    """Add the p-values after Holm's correction, for which the table's tests are one family."""
    # Locking counts once for each condition, and not at all where every recording is locked.
    locking = {
        (row["condition"], row["by"]): row["locked_p_value"]
        for row in rows
        if counts_locking and "locked" in row and row["locked"] * row["locked_reference"] < 1
    }
    adjusted = holm([*(row["p_value"] for row in rows), *locking.values()])
    locking = dict(zip(locking, adjusted[len(rows) :], strict=True))
    for row, p_value in zip(rows, adjusted[: len(rows)], strict=True):
        row["p_adjusted"] = p_value
        if counts_locking and "locked" in row:
            key = row["condition"], row["by"]
            row["locked_p_adjusted"] = locking.get(key, row["locked_p_value"])


def _point(recording: Recorded) -> Findings:
    """What the figure and the report show of a recording."""
    return {
        "name": recording.name,
        "condition": recording.condition,
        "subject": recording.subject,
        "verdict": recording.row["verdict"],
        "regime": recording.row["regime"],
        "by": recording.level,
        "strength_verdict": recording.row["strength_verdict"],
        "speed_unit": recording.row["speed_unit"],
        "is_pooled": recording.readings["coupling"].is_pooled,
        **{name: reading[:2] for name, reading in recording.readings.items()},
    }


def compare_conditions(
    table: "pd.DataFrame",
    *,
    condition: str,
    subject: str | None = None,
    reference: Any = None,
    measures: str | Iterable[str] | None = None,
    by: str | None = None,
    confidence_level: float | None = None,
) -> "pd.DataFrame":
    """Tell what each condition did to the coupling, the noise, or any other measure.

    The subject is the replicate. Its recordings in one condition are averaged on a logarithmic
    scale, and it is paired with itself wherever its id stands in both conditions. A recording that
    gives only a bound, as when a blocker has unlocked its cells, counts as that bound. Takes
    that say too little one by one are fitted together in each condition, so that none is left out.

    Parameters
    ----------
    table : pandas.DataFrame
        What `infer_many` returned, with your own columns added. Several may be concatenated.
    condition : str
        The column that holds each recording's condition. Three or more numbers, such as doses or
        days, are also tested for a trend.
    subject : str, optional
        The column that holds its dish or animal. Without it, each recording counts as a subject.
    reference : optional
        The condition to compare the others with. By default it is the first category, the lowest
        number, one called "control", "ctrl", "vehicle", "baseline", "untreated" or "before", or
        else the first in the table.
    measures : str or list of str, optional
        What to test, among "coupling", "gain", "strength", "noise", "period", "period_cv", "phase",
        "lag_sd", "synchrony", and a tissue's "global_pull" and "speed". Holm's correction counts
        only these. By default they are the coupling, noise, period and lag SD, with the strength,
        the global pull and the speed where two conditions have them.
    by : str, optional
        The column of a second factor. Each effect is given within each of its levels, and then by
        how much it differs from that in the first level.
    confidence_level : float, optional
        That of the ratios' intervals. By default it is the table's, or 0.95.

    Returns
    -------
    pandas.DataFrame
        A row for each `condition` and `quantity`, with the `ratio` to the reference, its interval
        from `low` to `high`, `degrees_of_freedom`, `p_value`, and Holm's `p_adjusted` over the
        table. `locked` is the share of the recordings that are locked. Read each row's `note`. In
        the rows of the condition "trend", the ratio is that for one unit more. The phase and the
        synchrony have a `shift` in place of a ratio. `by` is the level of the second factor, and a
        row that has a `by_reference` compares the effect with that in this other level.

    Examples
    --------
    >>> import neo_oscinfer as oi
    >>> models = [oi.simulate.LinearOscillators(coupling) for coupling in [0.6, 0.3] * 3]
    >>> table = oi.infer_many(oi.simulate.generate_many(models, 3000, rng=0).segments)
    >>> table = table.assign(drug=["control", "blocker"] * 3, dish=[1, 1, 2, 2, 3, 3])
    >>> effects = oi.compare_conditions(table, condition="drug", subject="dish")
    >>> effects.set_index("quantity")["ratio"].round(1)[["coupling", "noise"]].tolist()
    [0.5, 1.0]
    """
    study = study_of(table, condition, subject, reference, by)
    made = provenance_of(table)
    if confidence_level is None:
        confidence_level = made.get("options", {}).get("confidence_level", 0.95)
    level = confidence(confidence_level)
    tested = [*USUAL_MEASURES] if measures is None else checked_measures(measures)
    if measures is None:
        tested += [name for name in _IF_MEASURED if _is_measured(study, name)]
    with progress("Comparing"):
        pool_short_takes(study.recordings, level)
        rows = list(_rows(study, tested, level))
    _correct(rows, counts_locking=measures is None)
    cautions = [*study.cautions, *unlikenesses(study.rows)]
    for caution in cautions:
        warnings.warn(caution, OscinferWarning, stacklevel=2)
    options = {"condition": str(condition), "subject": subject and str(subject)}
    if by is not None:
        options["by"] = str(by)
    attrs = {
        "provenance": {
            "version": __version__,
            "options": options | {"confidence_level": level},
            "analysis": without_paths(made),
            **origin_of(table).as_provenance(),
        },
        "conditions": study.conditions,
        "levels": study.levels,
        "points": list(map(_point, study.recordings)),
        "cautions": cautions,
        "causes": causes_in([recording.name for recording in study.recordings], study.rows),
    }
    return table_of("effects", rows, plain(attrs))
