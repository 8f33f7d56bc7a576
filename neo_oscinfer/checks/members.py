"""Do the cells that were kept stand for all?"""

from neo_oscinfer.alignment.pairs import MANY_TWINS
from neo_oscinfer.checks.evidence import INAPPLICABLE, Evidence, Finding

MANY_UNLOCKED, _MANY_ARRHYTHMIC = 0.2, 0.5


def members(evidence: Evidence) -> Finding:
    """The figure is the number of cells that were set aside."""
    if evidence.obstacle and evidence.obstacle.check == "members":
        return Finding("failed", 0, evidence.obstacle.message)
    if not evidence.cells.were_chosen:
        return INAPPLICABLE
    trains, reasons = evidence.recording.trains, [cell.reason for cell in evidence.cells.set_aside]
    n_kept, figure = len(trains), len(reasons)
    n_unlocked, n_arrhythmic = reasons.count("not locked"), reasons.count("arrhythmic")
    rest = (
        f"The numbers describe the other {n_kept:,}, not the whole population. Look at the cells "
        "that were set aside, or find all the groups with scan."
    )
    if n_unlocked > MANY_UNLOCKED * (n_kept + n_unlocked):
        seen = (
            f"These cells are not one population: {n_unlocked:,} of the {n_kept + n_unlocked:,} "
            "rhythmic ones are not locked to the largest group."
        )
        return Finding("warning", figure, f"{seen} {rest}")
    if n_arrhythmic > _MANY_ARRHYTHMIC * (n_kept + n_arrhythmic):
        seen = f"{n_arrhythmic:,} of the {n_kept + n_arrhythmic:,} active cells keep no rhythm."
        return Finding("warning", figure, f"{seen} {rest}")
    n_copies = n_kept - len({train.times.tobytes() for train in trains})
    if n_copies > MANY_TWINS * n_kept:  # coarse frames make a few by chance
        return Finding(
            "warning",
            figure,
            f"{n_copies:,} of the {n_kept:,} trains are exact copies of others, so the intervals "
            "are too narrow. Choose one of each with unit_ids.",
        )
    return Finding("passed", figure, f"{n_kept:,} of the {n_kept + figure:,} cells are used.")
