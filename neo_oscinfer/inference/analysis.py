"""The one pipeline: choose the cells, align them, fit a wiring, check it, and assemble a result."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import quantities as pq

from neo_oscinfer._support.arrays import Integers
from neo_oscinfer._support.progress import tick
from neo_oscinfer.alignment.cells import Cells
from neo_oscinfer.checks import as_checks, run_checks, verdict_of
from neo_oscinfer.checks.evidence import Evidence, Finding
from neo_oscinfer.data.limits import DRIFTING_TRAINS, HANDFUL
from neo_oscinfer.inference.groups import groups_of
from neo_oscinfer.inference.regime import Described, described, of_drifting
from neo_oscinfer.inference.settings import Settings
from neo_oscinfer.results.base import CellGroups, Verdict
from neo_oscinfer.results.cycles import Cycles
from neo_oscinfer.results.estimate import NO_ESTIMATE, Estimate, with_unit
from neo_oscinfer.results.quantities import UNITS
from neo_oscinfer.statespace.estimates import gain_of
from neo_oscinfer.wirings.base import CannotFit, Wiring
from neo_oscinfer.wirings.drifting.fitted import CurveFit
from neo_oscinfer.wirings.drifting.wiring import Drifting
from neo_oscinfer.wirings.fitted import Outcome
from neo_oscinfer.wirings.reach import Estimates, taking_in

_IN_UNIT = {"s": pq.s, "s²": pq.s**2}


def with_units(estimates: Estimates) -> Estimates:
    """The estimates with the variances and the times as Quantities."""
    units = {name: _IN_UNIT[UNITS[name]] for name in estimates if UNITS.get(name) in _IN_UNIT}
    return estimates | {name: with_unit(estimates[name], unit) for name, unit in units.items()}


def _in_order(estimate: Estimate, order: Integers) -> Estimate:
    """An estimate with an entry for each cell is reordered, and any other stays as it is."""
    return estimate[order] if np.shape(estimate.value) == order.shape else estimate


@dataclass(frozen=True)
class Analysed:
    """One wiring's evidence on a recording, and what the checks found."""

    evidence: Evidence
    findings: dict[str, Finding]
    settings: Settings

    @property
    def verdict(self) -> Verdict:
        return verdict_of(self.findings.values())

    def objects(self, *checks: str) -> bool:
        """Whether any of these checks decided against "supported"."""
        status = "failed" if self.verdict == "unsupported" else "warning"
        return any(self.findings[name].status == status for name in checks)

    @cached_property
    def order(self) -> Integers:
        """The indices that put the cells back into the order in which they were given."""
        return np.argsort(self.evidence.cells.places)

    @cached_property
    def estimates(self) -> Estimates:
        """The chosen method's estimates, as plain numbers; none if the verdict allows none."""
        if self.verdict == "unsupported":
            return {}
        evidence, reported = self.evidence, self.evidence.any_fit.reported()
        if evidence.uses_formula:
            gain = gain_of(evidence.answer.coupling, evidence.options.level)
            reported |= evidence.estimates | {"gain": gain}
        rivals = [rival for finding in self.findings.values() for rival in finding.rivals]
        reported = taking_in(reported, evidence.estimates, rivals)
        return {name: _in_order(estimate, self.order) for name, estimate in reported.items()}

    @cached_property
    def described(self) -> Described:
        tick("describing")
        if self.evidence.wiring.has_curves:
            return of_drifting(self.evidence, self.findings)
        return described(self.evidence, self.findings, self._curves)

    @cached_property
    def drifting(self) -> "Analysed":
        """The analysis of the same cells as drifting ones, or of a handful if they are too many.

        Cells that were set aside only because they are not locked are taken back.
        """
        evidence = self.evidence
        left_out = {
            n: why for n, why in evidence.cells.left_out.items() if why.reason != "not locked"
        }
        cells = Cells.as_given(evidence.cells.given).without(left_out)
        if len(cells.places) > DRIFTING_TRAINS:
            cells = cells.only(cells.recording.fullest(HANDFUL))
        return analyse(cells, Drifting(), self.settings)

    def _curves(self) -> CurveFit | None:
        return None if self.drifting.verdict == "unsupported" else self.drifting.evidence.curves

    def _cycles(self) -> Cycles:
        cycles = self.evidence.alignment.cycles
        if (np.diff(self.order) > 0).all():
            return cycles
        return replace(
            cycles,
            times=cycles.times[self.order],
            names=tuple(cycles.names[n] for n in self.order),
            extra_times=tuple(cycles.extra_times[n] for n in self.order),
            unused_times=tuple(cycles.unused_times[n] for n in self.order),
        )

    def _groups(self) -> CellGroups | None:
        if self.settings.groups is None:
            return None
        regime, description, _ = self.described
        period = np.nan if regime == "arrhythmic" else float(description.period.value)
        return groups_of(
            self.evidence.cells, self.settings.groups, period, self.evidence.options.level
        )

    def fields(self, provenance: dict[str, Any], **blanks: Estimate | None) -> dict[str, Any]:
        """The fields that every result has, and the estimates.

        `blanks` stand in for those of a result's own estimates that are missing.
        """
        evidence, description = self.evidence, self.described.description
        estimates: dict[str, Any] = dict.fromkeys(("coupling", "noise"), NO_ESTIMATE)
        if evidence.grid.n_trains > 1 and not evidence.is_driven:
            estimates["cell_noise"] = NO_ESTIMATE
        estimates |= {name: blank for name, blank in blanks.items() if blank} | self.estimates
        return (
            dict.fromkeys(blanks)
            | with_units(estimates)
            | {
                "verdict": self.verdict,
                "checks": as_checks(self.findings),
                "confidence_level": evidence.options.level,
                "provenance": provenance,
                "wiring": evidence.wiring.name,
                "cycles": self._cycles(),
                "set_aside": evidence.cells.set_aside,
                "groups": self._groups(),
                "regime": self.described.regime,
                "description": replace(description, phase=_in_order(description.phase, self.order)),
            }
        )


def analyse(cells: Cells, wiring: Wiring, settings: Settings) -> Analysed:
    """The evidence and the findings on these cells, if they are wired in this way."""
    options = settings.options
    tick("aligning the cycles")
    aligned = wiring.cycles(cells, options)
    tick("fitting")
    outcome: Outcome | CannotFit
    try:
        outcome = wiring.fit(aligned, options)
        aligned = outcome.aligned
    except CannotFit as obstacle:
        outcome = obstacle.with_traceback(None)
    formulas = settings.formulas(aligned.alignment.grid)
    evidence = Evidence(wiring, aligned, outcome, formulas, options)
    tick("checking")
    return Analysed(evidence, run_checks(evidence), settings)
