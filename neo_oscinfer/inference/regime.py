"""What kind of rhythm a recording has, and what can be said of it whatever the verdict."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from neo_oscinfer.alignment.one_by_one import in_grid, own_rhythms
from neo_oscinfer.checks import verdict_of
from neo_oscinfer.checks.evidence import Evidence, Finding
from neo_oscinfer.checks.locking import WEAK_COUPLING
from neo_oscinfer.checks.resolution import is_too_coarse
from neo_oscinfer.checks.rigidity import is_rigid
from neo_oscinfer.inference.bounds import least_coupling, most_coupling
from neo_oscinfer.inference.description import of_common_cycles, of_own_rhythms
from neo_oscinfer.results.base import Description, Regime
from neo_oscinfer.results.estimate import NO_ESTIMATE, Estimate
from neo_oscinfer.results.quantities import STRONG_PULL
from neo_oscinfer.wirings.drifting.fitted import CurveFit
from neo_oscinfer.wirings.reach import Estimates

# A fault that spoils only Method I or II, or only the directed pulls, says nothing of the rhythm.
_OF_ANY_METHOD = {"identifiability", "pulls"}
_OF_FORMULAS = {"formula", "jitter", "drift", "resolution", *_OF_ANY_METHOD}
_LEAST_ALIGNED = 0.6  # of the spikes, for the common cycles to describe the trains
_WELL_ALIGNED, _CLOSE = 0.9, 0.15  # likewise where locking failed; and a lag SD in periods
_LEAST_SYNCHRONY = 0.5  # below which lags of over a cycle must be wrapped


class Described(NamedTuple):
    """`bounds` are those on the pulls that a refusal still allows."""

    regime: Regime
    description: Description
    bounds: Estimates


def _regime(evidence: Evidence, findings: Mapping[str, Finding]) -> Regime:
    """The regime by the checks and the likelihood's pull. A check that knows it names it."""
    named = {finding.regime for finding in findings.values()}
    failed = {name for name, finding in findings.items() if finding.status == "failed"}
    failed -= _OF_FORMULAS if evidence.uses_formula else _OF_ANY_METHOD
    for regime in ("arrhythmic", "unlocked"):
        if regime in named:
            return regime
    if evidence.obstacle or "detection" in failed or "length" in failed:
        return "undetermined"
    if "rigid" in named:
        return "rigid"
    if "driven" in named:  # frames are a clock of their own, and a swing feigns one
        return "undetermined" if is_too_coarse(evidence) or "fit" in failed else "driven"
    if failed or findings["locking"].status == "warning":
        return "undetermined"
    if evidence.is_driven:
        return "driven"
    pull = max(evidence.fitted.pulls, key=lambda pull: pull.low)
    if np.isinf(pull.high) and (pull.value > STRONG_PULL or not pull.low):
        return "rigid" if is_rigid(evidence) else "undetermined"
    return "undetermined" if "undetermined" in named or not pull.low else "coupled"


def _shares_cycles(evidence: Evidence, findings: Mapping[str, Finding]) -> bool:
    """Whether the common cycles describe the trains, or each must be taken by itself."""
    if findings["rhythm"].status == "failed":
        return False
    cycles, grid, _ = evidence.alignment
    n_spikes = sum(len(train.times) for train in evidence.recording.trains)
    aligned, filled = grid.present.sum() / np.maximum([n_spikes, grid.present.size], 1)
    locking = findings["locking"]
    if locking.status == "failed" and locking.regime != "rigid":
        # They may still stay together: one rests at times, or a pull is too weak to show.
        is_close = evidence.lag_sd < _CLOSE * grid.period and aligned > _WELL_ALIGNED
        is_one_to_one = locking.regime is None or filled > _WELL_ALIGNED
        return bool(is_close and is_one_to_one and not cycles.n_slips)
    # A fit has had enough cycles, unless they were picked from among many strays.
    if not evidence.obstacle and findings["losses"].status != "failed":
        return True
    return bool(min(aligned, filled) >= _LEAST_ALIGNED)


def _of_common_cycles(evidence: Evidence, *, is_misfit: bool) -> Description:
    grid, level = evidence.grid, evidence.options.level
    noise = None if evidence.obstacle else evidence.fitted.sampled["noise"]
    if is_misfit:  # whatever makes the pattern would be taken for noise, or would hide it
        noise = NO_ESTIMATE
    description = of_common_cycles(grid, evidence.lag_sd, noise, level)
    if evidence.wiring.keeps_step or description.synchrony.value > _LEAST_SYNCHRONY:
        return description
    rhythms = [in_grid(grid, index) for index in range(grid.n_trains)]
    wrapped = of_own_rhythms(rhythms, level, is_driven=False, are_rhythmic=True)
    return replace(wrapped, noise=description.noise)


def _bound(low: float, high: float) -> Estimate:
    is_bounded = low > 0 or high < np.inf
    return Estimate(np.nan, np.nan, low if is_bounded else np.nan, high if is_bounded else np.nan)


def _of_own_rhythms(evidence: Evidence, regime: Regime, curves: CurveFit | None) -> Description:
    """Pulls make the periods vary too, so the noise is that of the `curves` where there are any."""
    recording, are_rhythmic = evidence.recording, regime != "arrhythmic"
    if curves and set(curves.aligned.cells.recording.trains) != set(recording.trains):
        curves = None
    return of_own_rhythms(
        own_rhythms(recording, are_rhythmic=are_rhythmic),
        evidence.options.level,
        is_driven=evidence.is_driven,
        are_rhythmic=are_rhythmic,
        noise=curves.common_noise if curves else None,
    )


def of_drifting(evidence: Evidence, findings: Mapping[str, Finding]) -> Described:
    """For a wiring that has curves."""
    if verdict_of(findings.values()) != "unsupported":
        return Described("unlocked", _of_own_rhythms(evidence, "unlocked", evidence.curves), {})
    regime = findings["rhythm"].regime or "undetermined"
    return Described(regime, _of_own_rhythms(evidence, regime, None), {})


def described(
    evidence: Evidence, findings: Mapping[str, Finding], curves: Callable[[], CurveFit | None]
) -> Described:
    """`curves` fits the same cells as drifting ones, which is done only where that is needed."""
    regime = _regime(evidence, findings)
    if _shares_cycles(evidence, findings):
        description = _of_common_cycles(evidence, is_misfit=findings["fit"].status == "failed")
    else:
        may_drift = regime != "arrhythmic" and not evidence.is_lone
        description = _of_own_rhythms(evidence, regime, curves() if may_drift else None)
    is_refused = verdict_of(findings.values()) == "unsupported"
    if is_refused and regime == "rigid":
        bound = _bound(least_coupling(evidence, description), np.inf)
        return Described(regime, description, {"coupling": bound})
    if not (is_refused and regime == "unlocked" and evidence.wiring.keeps_step):
        return Described(regime, description, {})
    bound = _bound(0.0, most_coupling(evidence, curves()))
    may_be_pulled = findings["locking"].figure > 0 and not bound.high < WEAK_COUPLING
    if may_be_pulled or findings["rhythm"].status == "untested":  # too short to tell
        regime = "undetermined"
    bounds = {"drive_pull": bound} if evidence.is_driven else {}
    if not evidence.is_driven or evidence.grid.n_trains == 1:
        bounds["coupling"] = bound
    return Described(regime, description, bounds)
