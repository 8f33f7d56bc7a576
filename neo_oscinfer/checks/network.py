"""The checks that judge a network by its own fit, and not by one in which all trains are alike."""

import numpy as np
from scipy.special import chdtri

from neo_oscinfer.checks import misfit, phase
from neo_oscinfer.checks.evidence import WEAK_DEVIANCE, Evidence, Finding
from neo_oscinfer.fitting.fit import Fit
from neo_oscinfer.fitting.intervals import Wald
from neo_oscinfer.fitting.network import fit_network
from neo_oscinfer.model.pairwise import PairwiseCoupling, pacemaker_pull
from neo_oscinfer.results import Check

# The checks whose failure, unlike that of the others, the network's fit may put right.
REJUDGED = ("common drive", "fit")
# A pull's typical standard error, as a share of all the pulls on a train together.
_VAGUE_PULLS = 0.25


def _common_drive(check: Check, evidence: Evidence, network: Fit) -> Finding:
    """A steady leader holds the mean back as a pacemaker would; but it is not pulled itself."""
    if check.status == "passed":
        return Finding(check.status, check.figure, check.message)
    paced = fit_network(evidence.grid, evidence.fit, pacemaker_pull(evidence.grid.n_trains))
    figure = paced.deviance - network.deviance
    if figure > chdtri(max(network.n_free - paced.n_free, 2), 0.01):
        message = "The pulls explain the data better than a pacemaker that drives all trains alike."
        return Finding("passed", figure, message)
    return Finding(
        check.status,
        figure,
        "A pacemaker that drives every train explains the data about as well as their pulls do, "
        "or better. If there is one, the true pulls are lower or zero. Record for longer, or "
        "without the common drive.",
    )


def _pulls(intervals: Wald) -> Finding:
    """The figure is a pull's typical standard error, over all the pulls on a train together."""
    network = intervals.fit
    pulls, n_trains = network.model.component(PairwiseCoupling).pulls, network.grid.n_trains
    error = float(np.median([intervals.error({pull: 1.0}) for pull in pulls]))
    figure = error / max(sum(network[pull] for pull in pulls) / (n_trains - 1), 1e-12)
    remedy = "Record for longer, take fewer trains, or pass jitter if you know it."
    if not network.converged:
        return Finding("failed", figure, f"No one set of pulls fits these data best. {remedy}")
    if figure > _VAGUE_PULLS:
        seen = (
            f"The data hardly show who pulls on whom: a pull's standard error is {figure:.0%} of "
            "the whole coupling, and the intervals are rough. The pulls may be off either way."
        )
        return Finding("warning", figure, f"{seen} {remedy}")
    return Finding("passed", figure, "The data tell the pulls apart.")


def network_checks(
    checks: tuple[Check, ...], evidence: Evidence, intervals: Wald
) -> tuple[Check, ...]:
    network = intervals.fit
    by_name = {check.name: check for check in checks}
    findings = {
        # Here following is what is expected, so a delay of whole cycles must be the better story.
        "in phase": phase.in_phase(evidence, WEAK_DEVIANCE),
        "common drive": _common_drive(by_name["common drive"], evidence, network),
        "fit": misfit.judge_errors(evidence.grid, network.innovations(), evidence),
        "pulls": _pulls(intervals),
    }
    own = {name: Check(name, f.status, float(f.figure), f.message) for name, f in findings.items()}
    return tuple((by_name | own).values())
