"""Does the fitted model leave anything unexplained that matters?"""

from neo_oscinfer._support.text import counted
from neo_oscinfer.checks.evidence import Evidence, Finding
from neo_oscinfer.checks.rivals import weighed
from neo_oscinfer.wirings.fitted import Bend, Pattern
from neo_oscinfer.wirings.reach import PULLS, size_of, value_of

_FATAL_CORRELATION = 0.5**0.5  # it makes half of the errors' variance


def _bent(bend: Bend) -> str:
    strength, side = ("more", "above") if bend.stiffens else ("less", "below")
    share = abs(bend.signed)
    if bend.is_least:
        amount = f"{share:.0%} or more"
    else:
        amount = "perhaps 10 to 30%" if bend.stiffens else f"perhaps {share:.0%}"
    return (
        f"The pull is not linear: large lags are pulled back {strength} strongly than small ones. "
        f"The coupling is the mean pull over the lags that occurred, and lies {side} the pull on "
        f"small lags, by {amount}. Compare it only between recordings with a similar lag SD."
    )


def _pattern_left(evidence: Evidence, pattern: Pattern) -> Finding:
    causes = "Something else acts on the rhythm, such as breathing, a stimulus or adaptation"
    if evidence.cells.were_chosen:
        causes += ", or the cells move in patches, or along other links than those assumed"
    seen = (
        "The model leaves a pattern in the spike times (the correlations of its prediction errors "
        f"come to {pattern.size:.2f}). {causes}."
    )
    remedy, is_fatal = "Look at the periods over time.", pattern.size >= _FATAL_CORRELATION
    if pattern.noise_factor is None or is_fatal:
        message = f"{seen} That may move the coupling either way. {remedy}"
        return Finding("failed" if is_fatal else "warning", pattern.size, message)
    noise = evidence.estimates["noise"].value
    rivals = [{"noise": noise * pattern.noise_factor}, {"noise": noise / pattern.noise_factor}]
    return weighed(
        evidence,
        pattern.size,
        f"{seen} It leaves the lags alone, but may move the noise either way.",
        rivals,
        remedy,
    )


def _misfit(evidence: Evidence) -> Finding:
    fitted = evidence.fitted
    figure = fitted.pattern.size
    if fitted.pattern.matters:
        finding = _pattern_left(evidence, fitted.pattern)
        if finding.status != "passed" or not fitted.uneven_pair:
            return finding
    if fitted.uneven_pair:
        (first, second), unevenness = fitted.uneven_pair
        return Finding(
            "warning",
            figure,
            f"The trains are not all coupled alike: the lag between {evidence.unit(first)} and "
            f"{evidence.unit(second)} has {unevenness**0.5:.1f} times the SD of a tight "
            "pair's. The coupling leans to the weakest link. Use infer_network for each pull, or "
            "infer_tissue if you know where the cells lie.",
        )
    if fitted.bend:
        kicked = {
            name: float(value_of(name, size_of(name, found.value) * fitted.bend.kicked))
            for name, found in evidence.estimates.items()
            if name in PULLS
        }
        return Finding("passed", figure, _bent(fitted.bend), rivals=(kicked,))
    return Finding("passed", figure, "The model leaves no pattern that matters in the spike times.")


def fit(evidence: Evidence) -> Finding:
    """The figure is the correlation that is left in the errors of the model's predictions."""
    finding = _misfit(evidence)
    if evidence.fitted.converged or finding.status == "failed":
        return finding
    stalled = (
        "The search for the best fit did not converge, so the numbers and their intervals may be "
        "off either way."
    )
    if finding.status == "warning":
        return finding.adding(stalled)
    return Finding(
        "warning",
        finding.figure,
        f"{stalled} That is most often because the model does not suit the data. Look at the "
        f"periods over time{evidence.or_pass_jitter}.",
    )


def of_curves(evidence: Evidence) -> Finding:
    """The figure is the number of harmonics."""
    count, richer = evidence.curves.main.n_harmonics, evidence.curves.with_next_harmonic()
    seen = f"The curves have {counted(count, 'harmonic')}"
    if richer is None:
        return Finding("passed", count, f"{seen}, and the data ask for no more.")
    rivals = [{"strength": richer.strength.value}]
    remedy = "Quote the interval, which reaches that far, or record for longer."
    return weighed(evidence, count, f"{seen}, and may have one more.", rivals, remedy)
