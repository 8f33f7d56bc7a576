"""Ask the data whether the chosen method can be believed on them."""

from collections.abc import Callable, Iterable

from neo_oscinfer.checks import (
    alternation,
    amount,
    answer,
    detection,
    drive,
    locking,
    losses,
    misfit,
    origin,
    phase,
    rhythm,
    steadiness,
    timing,
    wander,
)
from neo_oscinfer.checks.evidence import Evidence, Finding, untested
from neo_oscinfer.results.base import Check, Verdict

_CHECKS: dict[str, Callable[[Evidence], Finding]] = {
    "length": amount.length,
    "rhythm": rhythm.rhythm,
    "locking": locking.locking,
    "in phase": phase.in_phase,
    "losses": losses.losses,
    "detection": detection.detection,
    "resolution": timing.resolution,
    "jitter": timing.jitter,
    "drift": timing.drift,
    "wander": wander.wander,
    "stationarity": steadiness.stationarity,
    "alternation": alternation.alternation,
    "same source": origin.same_source,
    "common drive": origin.common_drive,
    "identifiability": answer.identifiability,
    "fit": misfit.fit,
    "formula": answer.formula,
}
# Followers of a recorded drive are asked these questions in another way.
_DRIVEN_CHECKS: dict[str, Callable[[Evidence], Finding]] = {
    "locking": drive.locking,
    "in phase": drive.phase,
    "drift": drive.drift,
    "wander": drive.wander,
    "alternation": drive.alternation,
    "same source": drive.same_source,
    "common drive": drive.common_drive,
    "identifiability": drive.identifiability,
}
# Once one of these fails, the cycles mean nothing, and further objections would only mislead.
_GATES = ("rhythm", "locking", "length")


def after_failure(name: str) -> Finding:
    return untested(f"The {name} check failed, so this one has nothing to judge.")


def run_checks(evidence: Evidence) -> dict[str, Finding]:
    findings: dict[str, Finding] = {}
    skipped, questions = None, _CHECKS | (_DRIVEN_CHECKS if evidence.is_driven else {})
    if hum := detection.hum(evidence):
        findings["detection"], skipped = hum, after_failure("detection")
    for name in dict.fromkeys([*_GATES, *_CHECKS]):
        finding = findings.setdefault(name, skipped or questions[name](evidence))
        if name in _GATES and finding.status == "failed":
            if name != "length":
                findings[name] = detection.with_detection_named(finding, evidence)
            skipped = after_failure(name)
    statuses = {finding.status for finding in findings.values()}
    if findings["detection"].status == "warning" and "failed" in statuses:
        # A refusal gives only the failures as its reasons, and this one may be behind the rest.
        findings["detection"] = findings["detection"]._replace(status="failed")
    return {name: findings[name] for name in _CHECKS}


def as_checks(findings: dict[str, Finding]) -> tuple[Check, ...]:
    return tuple(
        Check(name, own.status, float(own.figure), own.message) for name, own in findings.items()
    )


def verdict_of(checks: Iterable[Check]) -> Verdict:
    statuses = {check.status for check in checks}
    if "failed" in statuses:
        return "unsupported"
    return "doubtful" if "warning" in statuses else "supported"
