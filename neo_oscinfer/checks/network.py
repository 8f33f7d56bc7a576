"""The checks that judge a network by its own fit, and not by one in which all trains are alike."""

import numpy as np
from scipy.special import chdtri

from neo_oscinfer.checks import misfit, phase
from neo_oscinfer.checks.evidence import WEAK_DEVIANCE, Evidence, Finding
from neo_oscinfer.estimators.network.fit import NetworkFit, fit_network
from neo_oscinfer.estimators.network.model import pacemaker_pull
from neo_oscinfer.results import Check

# The checks whose failure, unlike that of the others, the network's fit may put right.
REJUDGED = ("common drive", "fit")
# A pull's typical standard error, as a share of all the pulls on a train together.
_VAGUE_PULLS = 0.25


def _common_drive(check: Check, evidence: Evidence, network: NetworkFit) -> Finding:
    """A steady leader holds the mean back as a pacemaker would; but it is not pulled itself."""
    if check.status == "passed":
        return Finding(check.status, check.figure, check.message)
    paced = fit_network(evidence.grid, evidence.fit, pacemaker_pull(evidence.grid.n_trains))
    figure = paced.best.deviance - network.best.deviance
    if figure > chdtri(max(int(network.free.sum() - paced.free.sum()), 2), 0.01):
        message = "The pulls explain the data better than a pacemaker that drives all trains alike."
        return Finding("passed", figure, message)
    return Finding(
        check.status,
        figure,
        "A pacemaker that drives every train explains the data about as well as their pulls do, "
        "or better. If there is one, the true pulls are lower or zero. Record for longer, or "
        "without the common drive.",
    )


def _fit(evidence: Evidence, network: NetworkFit) -> Finding:
    errors = network.likelihood.innovations(network.parameters)
    return misfit.judge_errors(evidence.grid, errors, evidence)


def _pulls(network: NetworkFit) -> Finding:
    """The figure is a pull's typical standard error, over all the pulls on a train together."""
    pulls, n_trains = network.likelihood.pulls, network.likelihood.grid.n_trains
    error = np.median(np.sqrt(np.diag(network.covariance)[pulls]))
    figure = error / max(network.parameters[pulls].sum() / (n_trains - 1), 1e-12)
    remedy = "Record for longer, take fewer trains, or pass jitter if you know it."
    if not network.settled:
        return Finding("failed", figure, f"No one set of pulls fits these data best. {remedy}")
    if figure > _VAGUE_PULLS:
        seen = (
            f"The data hardly show who pulls on whom: a pull's standard error is {figure:.0%} of "
            "the whole coupling, and the intervals are rough. The pulls may be off either way."
        )
        return Finding("warning", figure, f"{seen} {remedy}")
    return Finding("passed", figure, "The data tell the pulls apart.")


def network_checks(
    checks: tuple[Check, ...], evidence: Evidence, network: NetworkFit
) -> tuple[Check, ...]:
    by_name = {check.name: check for check in checks}
    findings = {
        # Here following is what is expected, so a delay of whole cycles must be the better story.
        "in phase": phase.in_phase(evidence, WEAK_DEVIANCE),
        "common drive": _common_drive(by_name["common drive"], evidence, network),
        "fit": _fit(evidence, network),
        "pulls": _pulls(network),
    }
    own = {name: Check(name, f.status, float(f.figure), f.message) for name, f in findings.items()}
    return tuple((by_name | own).values())
