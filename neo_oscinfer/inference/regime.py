"""What kind of rhythm a recording has, and what can be said of it whatever the verdict."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache

import numpy as np

from neo_oscinfer._support.progress import tick
from neo_oscinfer.alignment.one_by_one import in_grid, own_rhythms
from neo_oscinfer.checks.evidence import RIGID_COUPLING, Evidence, Finding
from neo_oscinfer.inference.bounds import least_coupling, most_coupling
from neo_oscinfer.inference.description import of_common_cycles, of_own_rhythms
from neo_oscinfer.results.base import Regime
from neo_oscinfer.results.estimate import Estimate
from neo_oscinfer.results.inference import Inference

Findings = Mapping[str, Finding]

# Cells that are not shown to be locked are called unlocked only if their pull is weaker than this.
WEAK_COUPLING = 0.1
_WITHIN_A_CYCLE = 2.0  # a coupling that leaves 14% of a lag
# A fault that spoils only Method I or II says nothing about the rhythm.
_OF_FORMULAS = ("formula", "jitter", "drift", "resolution", "identifiability")
_LEAST_ALIGNED = 0.6  # of the spikes, for the common cycles to describe the trains
_WELL_ALIGNED, _CLOSE = 0.9, 0.15  # likewise where locking failed; and a lag SD in periods


def _regime(findings: Findings, evidence: Evidence, coupling: Estimate | None) -> Regime:
    """`coupling` is the likelihood's. A check that knows the regime names it in its finding."""
    named = {own.regime for own in findings.values()}
    failed = {name for name, own in findings.items() if own.status == "failed"}
    failed -= set(_OF_FORMULAS) if evidence.method != "likelihood" else {"identifiability"}
    for regime in ("arrhythmic", "unlocked"):
        if regime in named:
            return regime
    if coupling is None or "detection" in failed or "length" in failed:
        return "undetermined"
    if "driven" in named or "rigid" in named:
        return "rigid" if "rigid" in named else "driven"
    if failed or findings["locking"].status == "warning":
        return "undetermined"
    if evidence.is_driven:
        return "driven"
    is_bound = np.isinf(coupling.high) and (coupling.value > _WITHIN_A_CYCLE or not coupling.low)
    if is_bound:
        is_rigid = coupling.low >= RIGID_COUPLING or not evidence.fitted or evidence.is_rigid
        return "rigid" if is_rigid and evidence.grid.n_trains > 1 else "undetermined"
    return "undetermined" if "undetermined" in named or not coupling.low else "coupled"


def _shares_cycles(evidence: Evidence, findings: Findings) -> bool:
    """Whether the common cycles describe the trains, or each must be taken by itself."""
    if findings["rhythm"].status == "failed":
        return False
    n_spikes = sum(len(train.times) for train in evidence.recording.trains)
    grid, cycles = evidence.alignment.grid, evidence.alignment.cycles
    aligned, filled = (grid.present.sum() / max(own, 1) for own in (n_spikes, grid.present.size))
    if (locking := findings["locking"]).status == "failed" and locking.regime != "rigid":
        # They may still stay together: one rests at times, or a pull is too weak to show.
        is_close = evidence.lag_sd < _CLOSE * grid.period and aligned > _WELL_ALIGNED
        is_one_to_one = locking.regime is None or filled > _WELL_ALIGNED
        return bool(is_close and is_one_to_one and not cycles.n_slips)
    # A fit has had enough cycles, unless they were picked from among many strays.
    if evidence.fitted and findings["losses"].status != "failed":
        return True
    return bool(min(aligned, filled) >= _LEAST_ALIGNED)


def _bound(low: float, high: float) -> Estimate:
    return Estimate(np.nan, np.nan, *((low, high) if low > 0 or high < np.inf else (np.nan,) * 2))


def described(result: Inference, findings: Findings, evidence: Evidence) -> Inference:
    """With its regime and its description, and with any bound that a refusal still allows."""
    tick("describing")
    fitted, level = evidence.fitted, result.confidence_level
    regime = _regime(findings, evidence, fitted and fitted.coupling)
    are_rhythmic = regime != "arrhythmic"
    rhythms = cache(lambda: own_rhythms(evidence.recording, are_rhythmic=are_rhythmic))
    if _shares_cycles(evidence, findings):
        grid, noise = evidence.alignment.grid, fitted and fitted.noise
        description = of_common_cycles(grid, evidence.lag_sd, noise, level)
    else:
        kind = {"is_driven": evidence.is_driven, "are_rhythmic": are_rhythmic}
        description = of_own_rhythms(rhythms(), level, **kind)
    result = replace(result, regime=regime, description=description)
    if regime == "rigid" and result.verdict == "unsupported":
        return replace(result, coupling=_bound(least_coupling(evidence, description), np.inf))
    if regime != "unlocked":
        return result
    bound = _bound(0.0, most_coupling(evidence, rhythms(), level))
    may_be_pulled = findings["locking"].figure > 0 and not bound.high < WEAK_COUPLING
    if may_be_pulled or findings["rhythm"].status == "untested":  # too short to tell
        result = replace(result, regime="undetermined")
    if evidence.is_driven:
        result = replace(result, drive_pull=bound)
    is_of_the_drive = evidence.is_driven and evidence.grid.n_trains > 1
    return result if is_of_the_drive else replace(result, coupling=bound)


def described_population(result: Inference, findings: Findings, evidence: Evidence) -> Inference:
    """For cells that were fitted one by one."""
    grid, level, answer = evidence.grid, result.confidence_level, evidence.answer
    is_fitted = not np.isnan(answer.coupling.value)
    regime = _regime(findings, evidence, answer.coupling if is_fitted else None)
    if is_fitted and answer.coupling.low == 0 and answer.coupling.high < WEAK_COUPLING:
        regime = "unlocked"
    noise = answer.noise if is_fitted else None
    description = of_common_cycles(grid, evidence.lag_sd, noise, level)
    if not description.synchrony.value > 0.5 and grid.n_cycles:  # lags of over a cycle are wrapped
        rhythms = [in_grid(grid, index) for index in range(grid.n_trains)]
        free = of_own_rhythms(rhythms, level, is_driven=False, are_rhythmic=True)
        description = replace(free, noise=description.noise)
    return replace(result, regime=regime, description=description)
