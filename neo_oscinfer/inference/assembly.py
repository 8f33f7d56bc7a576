"""From a recording to an `Inference`."""

from dataclasses import replace
from typing import Any

import numpy as np
import quantities as pq

from neo_oscinfer.alignment.lengths import MIN_CYCLES
from neo_oscinfer.checks.evidence import Evidence
from neo_oscinfer.data.limits import DRIFTING_TRAINS
from neo_oscinfer.data.moments import covariances_from
from neo_oscinfer.data.recording import Recording
from neo_oscinfer.errors import InputError
from neo_oscinfer.inference.analysis import Analysed
from neo_oscinfer.inference.choice import analyse_as_suits
from neo_oscinfer.inference.curves import result_of
from neo_oscinfer.inference.settings import Settings
from neo_oscinfer.paper.bootstrap import no_answer
from neo_oscinfer.results.coupling_function import CouplingFunction
from neo_oscinfer.results.estimate import NO_ESTIMATE, with_unit
from neo_oscinfer.results.inference import Alternative, Inference, Statistics


def _require_trains_for(settings: Settings, n_trains: int) -> None:
    if settings.oscillator is not None and settings.oscillator >= n_trains:
        raise InputError(
            f"There is no train number {settings.oscillator}. oscillator is a place in the list of "
            f"trains, from 0 to {n_trains - 1}, not an id."
        )
    if n_trains == 1 and settings.method == "II":
        raise InputError("Method II needs the lag between trains. Pass two, or use Method I.")


def _alternatives(analysed: Analysed) -> dict[str, Alternative]:
    """The raw answer of each method that can run on these trains, as plain numbers."""
    evidence = analysed.evidence
    formulas = () if evidence.is_driven else ("I",) if evidence.is_lone else ("I", "II")
    if evidence.obstacle:
        nothing = no_answer("There are too few periods, or they do not vary.")
        return dict.fromkeys(("likelihood", *formulas), nothing)
    fitted = evidence.fitted
    coupling, noise = fitted.estimates["coupling"], fitted.estimates["noise"]
    is_locked = evidence.grid.n_cycles >= MIN_CYCLES and fitted.shows_pull
    if evidence.wiring.keeps_step or is_locked:
        answers = {method: evidence.formulas.answer(method) for method in formulas}
    else:
        reason = f"The formula needs {MIN_CYCLES} cycles of locked cells."
        answers = dict.fromkeys(formulas, no_answer(reason))
    answers = {"likelihood": Alternative(coupling, noise, None, 0, fitted.correlation)} | answers
    if reported := analysed.estimates:
        method = evidence.options.method
        coupling, noise = reported["coupling"], reported["noise"]
        answers[method] = replace(answers[method], coupling=coupling, noise=noise)
    return answers


def _statistics(evidence: Evidence) -> Statistics:
    variances = np.array(evidence.formulas.moments[:3])
    return Statistics(
        period_variances=variances * pq.s**2,
        period_covariances=covariances_from(variances) * pq.s**2,
        lag_sd=evidence.lag_sd * pq.s,
        resolution=evidence.alignment.resolution * pq.s,
        block_length=evidence.formulas.block_length,
        fitted=None if evidence.obstacle else evidence.fitted.model,
    )


def _coupling_function(analysed: Analysed, provenance: dict[str, Any]) -> CouplingFunction | None:
    """That of the same cells, if their lag visits enough of the cycle."""
    evidence, findings = analysed.evidence, analysed.findings
    stays_put = findings["locking"].status == "passed" and not evidence.alignment.cycles.n_slips
    if stays_put or evidence.is_lone or findings["rhythm"].status == "failed":
        return None
    n_unlocked = sum(cell.reason == "not locked" for cell in evidence.cells.set_aside)
    if evidence.grid.n_trains + n_unlocked > DRIFTING_TRAINS:
        return None
    drifting = analysed.drifting
    return None if drifting.verdict == "unsupported" else result_of(drifting, provenance)


def inference_of(recording: Recording, settings: Settings) -> Inference:
    """What `infer` returns for a recording that has been read."""
    recording = settings.arranged(recording)
    _require_trains_for(settings, len(recording.trains))
    provenance = settings.provenance(recording)
    analysed = analyse_as_suits(recording, settings)
    evidence, alternatives = analysed.evidence, _alternatives(analysed)
    drive_pull = NO_ESTIMATE if evidence.is_driven else None
    fields = analysed.fields(provenance, gain=NO_ESTIMATE, drive_pull=drive_pull)
    fields |= analysed.described.bounds
    return Inference(
        **fields,
        method=settings.method,
        alternatives={
            method: replace(answer, noise=with_unit(answer.noise, pq.s**2))
            for method, answer in alternatives.items()
        },
        statistics=_statistics(evidence),
        coupling_function=_coupling_function(analysed, provenance),
    )
