"""The checks that judge a network by its own fit, and not by one in which all trains are alike."""

import numpy as np
from scipy.special import chdtri

from neo_oscinfer._support.text import duration, number
from neo_oscinfer.checks import answer, misfit, phase
from neo_oscinfer.checks.evidence import WEAK_DEVIANCE, Evidence, Finding
from neo_oscinfer.results.base import Check
from neo_oscinfer.statespace.fit import Fit
from neo_oscinfer.statespace.model.pairwise import PairwiseCoupling, every_pull, pacemaker_pull
from neo_oscinfer.statespace.wald import Wald
from neo_oscinfer.wirings.pairwise.fitting import fit_network

# The checks whose failure, unlike that of the others, the network's fit may put right.
REJUDGED = ("common drive", "fit")
# A pull's typical standard error, as a share of all the pulls on a train together.
_VAGUE_PULLS = 0.25
_SAME_COUPLING = 0.1  # a share


def _common_drive(check: Check, evidence: Evidence, network: Fit) -> Finding:
    """A steady leader holds the mean back as a pacemaker would; but it is not pulled itself."""
    if check.status == "passed":
        return Finding(check.status, check.figure, check.message)
    paced = fit_network(evidence.grid, evidence.terms.plain, pacemaker_pull(evidence.grid.n_trains))
    figure = paced.deviance - network.deviance
    if figure > chdtri(max(network.n_free - paced.n_free, 2), 0.01):
        message = "The pulls explain the data better than a pacemaker that drives all trains alike."
        return Finding("passed", figure, message)
    or_name_it = ", or name a recorded stimulus with drive" * (not evidence.is_driven)
    return Finding(
        check.status,
        figure,
        "A pacemaker, or unrecorded neighbours, pulling on every train explain the data about as "
        "well as the trains' own pulls do, or better. If there are any, the true pulls are lower "
        f"or zero. Record the neighbours too{or_name_it}.",
    )


def _wander(check: Check, network: Fit) -> Finding:
    """Pulls that differ give the lags several rates, which look like a wander in alike trains."""
    if not {"wander", "common_wander"} & set(network.values):
        return Finding("passed", check.figure, "Beside these pulls, the periods show no wander.")
    if check.status == "passed" and "wander" in network.values:
        seen = f"Each cell's own period wanders by {duration(network['wander'] ** 0.5)} (SD)"
        return Finding("passed", check.figure, f"{seen}, and the fit allows for it.")
    return Finding(check.status, check.figure, check.message)


def _disagreement(intervals: Wald, evidence: Evidence) -> str | None:
    """A pair's pulls add up to the rate at which its lag relaxes, which `infer` reads directly."""
    pulls, coupling = list(every_pull(2)), evidence.answer.coupling
    total, error = sum(intervals.fit[x] for x in pulls), intervals.error(dict.fromkeys(pulls, 1.0))
    margin = max(2 * error, _SAME_COUPLING * total)
    if coupling.low <= total <= coupling.high or abs(total - coupling.value) < margin:
        return None
    return (
        f"The two pulls add up to {number(total, 2)}, but the lag itself relaxes at "
        f"{number(coupling.value, 2)}, as infer finds. The pulls also rest on how the cells' noise "
        "spreads within a cycle, and here it does not spread as two lone cells' would: something "
        f"else acts on them. The pulls are too {'high' if total > coupling.value else 'low'}; "
        "quote infer's coupling, and take only the share from here."
    )


def _pulls(intervals: Wald, evidence: Evidence) -> Finding:
    """The figure is a pull's typical standard error, over all the pulls on a train together."""
    network = intervals.fit
    pulls, n_trains = network.model.component(PairwiseCoupling).pulls, network.grid.n_trains
    error = float(np.median([intervals.error({pull: 1.0}) for pull in pulls]))
    figure = error / max(sum(network[pull] for pull in pulls) / (n_trains - 1), 1e-12)
    remedy = f"Record for longer or take fewer trains{evidence.or_pass_jitter}."
    if not network.converged:
        return Finding("failed", figure, f"No one set of pulls fits these data best. {remedy}")
    if figure > _VAGUE_PULLS:
        size = f"{figure:.0%} of" if figure < 1 else "more than"
        seen = (
            f"The data hardly show who pulls on whom: a pull's standard error is {size} "
            "the whole coupling, and the intervals are rough. The pulls may be off either way."
        )
        return Finding("warning", figure, f"{seen} {remedy}")
    if n_trains == 2 and (message := _disagreement(intervals, evidence)):
        return Finding("warning", figure, message)
    return Finding("passed", figure, "The data tell the pulls apart.")


def obstacle(checks: tuple[Check, ...], evidence: Evidence) -> Check | None:
    """What the alike trains' fit can bear, but no set of pulls."""
    if any(check.name == "alternation" and check.status == "warning" for check in checks):
        message = (
            "The periods alternate (alternans), and who pulls on whom is read from how one period "
            f"follows another. Choose a time without it{evidence.with_a_span}, or use infer."
        )
        return Check("pulls", "failed", np.nan, message)
    values = evidence.fit.values
    if min(values["memory"], values.get("drive_memory", 0)) >= 0:
        return None
    message = (
        "The cells overcorrect: a lag changes its sign from one cycle to the next. No set of "
        "steady pulls does that, so none is given. Use infer, whose gain measures it."
    )
    return Check("pulls", "failed", np.nan, message)


def network_checks(
    checks: tuple[Check, ...], evidence: Evidence, intervals: Wald
) -> tuple[Check, ...]:
    network = intervals.fit
    by_name = {check.name: check for check in checks}
    findings = {
        "wander": _wander(by_name["wander"], network),
        "common drive": _common_drive(by_name["common drive"], evidence, network),
        "fit": misfit.judge_errors(evidence.grid, network.innovations(), evidence),
        "pulls": _pulls(intervals, evidence),
    }
    if not evidence.is_driven:
        # Here following is what is expected, so a delay of whole cycles must be the better story.
        findings["in phase"] = phase.in_phase(evidence, WEAK_DEVIANCE)
        findings["identifiability"] = answer.identifiability(evidence, of_noise=False)
    own = {name: Check(name, f.status, float(f.figure), f.message) for name, f in findings.items()}
    return tuple((by_name | own).values())
