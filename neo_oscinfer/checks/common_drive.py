"""Does the synchrony come from coupling, or from a pacemaker that all the cells follow?"""

from math import nan

from neo_oscinfer._support.text import duration
from neo_oscinfer.checks.evidence import ONE_TRAIN, Evidence, Finding
from neo_oscinfer.checks.rivals import weighed
from neo_oscinfer.results.base import Regime

_NO_PACEMAKER = {
    "free": (
        "The common rhythm strays freely, as coupling predicts. A steady pacemaker is ruled out; "
        "one about as noisy as the cells cannot be, from spike times alone."
    ),
    "led": "The pulls explain the data better than a pacemaker that drives all trains alike.",
    "unpulled": "A common drive would pull on all the cells alike, and no such pull is shown.",
}


def _recorded(evidence: Evidence) -> Finding:
    pacing, name = evidence.fitted.pacing, evidence.unit(evidence.grid.n_trains)
    seen = f"You named {name} as the drive, and its pull is allowed for."
    finding = Finding("passed", pacing.deviance, seen)
    if not pacing.ignores_steps:
        return finding
    return finding.adding(
        "The cells do not answer its changes of period as a simple pull would. Its events may have "
        "a timing error, or the cells may fire over half a period later, anticipate or adapt. So "
        "the pull is read from their own fluctuations alone."
    )


def common_drive(evidence: Evidence) -> Finding:
    """The figure is the deviance by which coupling explains the data better than a pacemaker."""
    if evidence.is_lone:
        return ONE_TRAIN
    (kind, figure, _), estimates = evidence.fitted.pacing, evidence.fitted.estimates
    has_no_drive = evidence.options.has_no_drive
    # A drive says nothing against the pull between neighbours.
    is_local = "global_pull" in estimates and estimates["coupling"].low > 0
    pull = "global pull" if "global_pull" in estimates else "coupling"
    if kind == "recorded":
        return _recorded(evidence)
    if kind in _NO_PACEMAKER:
        return Finding("passed", figure, _NO_PACEMAKER[kind])
    if kind == "open" and has_no_drive:
        seen = "The data alone cannot rule out a common drive, but you state that there is none."
        return Finding("passed", figure, seen)
    if kind == "open":
        return Finding(
            "warning",
            figure,
            "These data cannot tell coupling from a pacemaker, or from unrecorded neighbours, that "
            "pull on every train. If there are any, the number includes their pull, and the true "
            f"{pull} is lower or zero. Record for longer{evidence.or_pass_jitter}. Pass "
            "drive=False (--no-drive) if you know that there is no common drive.",
            None if is_local else "undetermined",
        )
    if kind == "trailing":
        return Finding(
            "warning",
            figure,
            "The common rhythm does not stray at random, as under mutual coupling, but seems to "
            "trail another. If that is a pacemaker or a neighbour, the number includes its pull, "
            "and the true coupling is lower or zero. If one train leads, or the periods have a "
            "memory of their own, it is mainly the noise that is off, either way. Use "
            "infer_network to look for a leader.",
        )
    if kind == "clock":
        return Finding(
            "warning" if is_local else "failed",
            figure,
            "The trains keep time with a steady clock, where coupling would leave their common "
            "rhythm free to stray. That is a pacemaker, or a tissue of hundreds of cells that acts "
            f"as one, and the {pull} would be its pull. If you recorded the stimulus, name it with "
            "drive; otherwise record without it.",
            "driven",
        )
    regime: Regime | None = None if has_no_drive else "undetermined"
    return Finding(
        "warning",
        figure,
        "Something outside these trains holds their common rhythm back: unrecorded neighbours in "
        "a tissue, the cells' own adaptation, or a pacemaker. The number is the rate at which "
        "their lag relaxes, by all those causes together, and their direct coupling is lower or "
        "zero. Record the neighbours too, or name a recorded stimulus with drive.",
        "driven" if kind == "steady" else regime,
    )


def of_curves(evidence: Evidence) -> Finding:
    """The figure is χ² for the effect of an unseen drive, beyond that of the cells' lags."""
    curves, drive = evidence.curves, evidence.curves.drive
    if evidence.options.has_no_drive:
        return Finding("passed", nan, "You state that there is no common drive.")
    if not curves.seeks_drive:
        return Finding("passed", nan, "No pull is shown that an unseen drive could feign.")
    if drive is None or not drive.is_shown:
        return Finding(
            "passed",
            drive.evidence if drive else 0.0,
            "No unseen rhythm shows in the cells' intervals. One as noisy as the cells may go "
            "unnoticed, if it holds one of them tightly or if their periods wander too.",
        )
    seen = (
        f"Something with a period of about {duration(drive.period)} seems to act on the cells, as "
        "an unrecorded pacemaker or neighbour would, and that can feign a pull. The numbers allow "
        "for it as far as it shows, but it may also be a part of the cells' own rhythm, or of "
        "coarse frames."
    )
    remedy = (
        "Record it and name it with drive, or pass drive=False (--no-drive) if you know that there "
        "is none."
    )
    # A drive's phase is followed only in part, so it may feign as much again as was taken out.
    allowing, ignoring = curves.main.strength.value, curves.undriven.strength.value
    rivals = [{"strength": x} for x in (ignoring, max(min(2 * allowing - ignoring, allowing), 0))]
    finding = weighed(evidence, drive.evidence, seen, rivals, remedy)
    if drive.is_steady or finding.status == "warning":
        return finding
    doubt = "Its rhythm is not steady, so it may feign more of the pull than shows."
    return finding._replace(status="warning", message=f"{seen} {doubt} {remedy}")
