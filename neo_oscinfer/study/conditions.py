"""From a table of recordings to a table of effects."""

import warnings
from collections.abc import Mapping
from math import isnan, nan
from statistics import fmean
from typing import TYPE_CHECKING, Any

from neo_oscinfer._support.arguments import confidence
from neo_oscinfer._version import __version__
from neo_oscinfer.errors import OscinferWarning
from neo_oscinfer.results.base import plain
from neo_oscinfer.results.tables import Findings, table_of
from neo_oscinfer.store.protection import origin_of, without_paths
from neo_oscinfer.study.causes import causes_in
from neo_oscinfer.study.confounds import cause_of, judge_confounds, unlikenesses
from neo_oscinfer.study.design import Recorded, Study, study_of
from neo_oscinfer.study.ratios import Groups, effect_on
from neo_oscinfer.study.readings import MEASURES, locking_of, sizes_differ
from neo_oscinfer.study.subjects import Effect, holm, means_by_subject, p_of_shares, trend_over

if TYPE_CHECKING:
    import pandas as pd


def _rows(study: Study, effects: Mapping[str, Effect], shared: Findings) -> list[Findings]:
    """A row of the table of effects for each measure, with the columns that they share."""
    has_one_size = not sizes_differ(study.rows)
    rows = []
    for measure, effect in effects.items():
        ratio = effect.ratio
        size_note = "" if has_one_size else MEASURES[measure].size_note
        rows.append(
            {
                **shared,
                "quantity": measure,
                "ratio": ratio.value,
                "low": ratio.low,
                "high": ratio.high,
                "bound": effect.bound,
                "degrees_of_freedom": effect.freedom,
                "p_value": effect.p_value,
                "correction": "Holm",
                "test": effect.test,
                "n_reference": effect.counts[0],
                "n_subjects": effect.counts[1],
                "note": f"{effect.note} {size_note}".strip(),
            }
        )
    return rows


def _locking(groups: Groups) -> Findings:
    """The two shares of locked recordings, each a mean over subjects, and their test."""
    means = []
    for recordings in groups.values():
        shown = [(recording.subject, locking_of(recording.row)) for recording in recordings]
        means.append(means_by_subject((name, x) for name, x in shown if not isnan(x)))
    reference, other = (fmean(shares.values()) if shares else nan for shares in means)
    return {"locked_reference": reference, "locked": other, "locked_p_value": p_of_shares(*means)}


def _contrast_rows(study: Study, condition: Any, level: float) -> list[Findings]:
    groups: Groups = {0: study.under(study.reference), 1: study.under(condition)}
    effects = {measure: effect_on(measure, groups, level) for measure in MEASURES}
    check = judge_confounds(groups, effects, cause_of(effects, level))
    if check.status == "warning":
        coupling = effects["coupling"]
        effects["coupling"] = coupling._replace(note=f"{coupling.note} {check.message}")
    names = {"condition": condition, "reference": study.reference}
    return _rows(study, effects, names | _locking(groups))


def _trend_rows(study: Study, level: float) -> list[Findings]:
    groups = {dose: study.under(dose) for dose in study.conditions}
    effects = {measure: effect_on(measure, groups, level, trend_over) for measure in MEASURES}
    return _rows(study, effects, {"condition": "trend"})


def _correct(rows: list[Findings]) -> None:
    """Add the p-values after Holm's correction, for which the table's tests are one family."""
    # Locking counts once for each condition, and not at all where every recording is locked.
    locking = {
        row["condition"]: row["locked_p_value"]
        for row in rows
        if "locked" in row and row["locked"] * row["locked_reference"] < 1
    }
    adjusted = holm([*(row["p_value"] for row in rows), *locking.values()])
    locking = dict(zip(locking, adjusted[len(rows) :], strict=True))
    for row, p_value in zip(rows, adjusted[: len(rows)], strict=True):
        row["p_adjusted"] = p_value
        row["locked_p_adjusted"] = locking.get(row["condition"], row.get("locked_p_value", nan))


def _point(recording: Recorded) -> Findings:
    """What the figure and the report show of a recording."""
    return {
        "name": recording.name,
        "condition": recording.condition,
        "subject": recording.subject,
        "verdict": recording.row["verdict"],
        "regime": recording.row["regime"],
        **recording.readings,
    }


def compare_conditions(
    table: "pd.DataFrame",
    *,
    condition: str,
    subject: str | None = None,
    reference: Any = None,
    confidence_level: float | None = None,
) -> "pd.DataFrame":
    """Tell what each condition did to the coupling, the noise, the period and the lag SD.

    The subject is the replicate. Its recordings in one condition are averaged on a logarithmic
    scale, and it is paired with itself wherever its id stands in both conditions. A recording that
    gives only a bound, as when a blocker has unlocked its cells, counts as that bound.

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
    confidence_level : float, optional
        That of the ratios' intervals. By default it is the table's, or 0.95.

    Returns
    -------
    pandas.DataFrame
        A row for each `condition` and `quantity`, with the `ratio` to the reference, its interval
        from `low` to `high`, `degrees_of_freedom`, `p_value`, and Holm's `p_adjusted` over the
        table. `locked` is the share of the recordings that are locked. Read each row's `note`. In
        the rows of the condition "trend", the ratio is that for one unit more.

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
    study = study_of(table, condition, subject, reference)
    made = table.attrs.get("provenance", {})
    if confidence_level is None:
        confidence_level = made.get("options", {}).get("confidence_level", 0.95)
    level = confidence(confidence_level)
    others = [other for other in study.conditions if other != study.reference]
    rows = [row for other in others for row in _contrast_rows(study, other, level)]
    if study.has_trend:
        rows += _trend_rows(study, level)
    _correct(rows)
    cautions = [*study.cautions, *unlikenesses(study.rows)]
    for caution in cautions:
        warnings.warn(caution, OscinferWarning, stacklevel=2)
    options = {"condition": str(condition), "subject": subject and str(subject)}
    attrs = {
        "provenance": {
            "version": __version__,
            "options": options | {"confidence_level": level},
            "analysis": without_paths(made),
            **origin_of(table).as_provenance(),
        },
        "conditions": study.conditions,
        "points": list(map(_point, study.recordings)),
        "cautions": cautions,
        "causes": causes_in([recording.name for recording in study.recordings], study.rows),
    }
    return table_of("effects", rows, plain(attrs))
