"""Trains that stay in step through many cycles: align them, fit them together, and check."""

from dataclasses import replace

import numpy as np
import quantities as pq

from neo_oscinfer._support.progress import tick
from neo_oscinfer.alignment.assemble import align
from neo_oscinfer.checks import as_checks, run_checks, verdict_of
from neo_oscinfer.checks.evidence import Evidence
from neo_oscinfer.checks.lag_shape import Bend
from neo_oscinfer.data.recording import Recording
from neo_oscinfer.inference.parts import (
    NOTHING_TO_FIT,
    claims_of,
    formulas_for,
    resampled_moments,
    statistics_of,
    with_noise_unit,
)
from neo_oscinfer.inference.regime import described
from neo_oscinfer.inference.settings import Settings
from neo_oscinfer.paper.bootstrap import (
    bootstrap_answer,
    no_answer,
)
from neo_oscinfer.results.estimate import NO_ESTIMATE, with_unit
from neo_oscinfer.results.inference import Alternative, Inference
from neo_oscinfer.statespace.estimates import estimate_of, gain_of
from neo_oscinfer.wirings.all_to_all.description import delay_of, fitted_model
from neo_oscinfer.wirings.all_to_all.estimation import estimate
from neo_oscinfer.wirings.all_to_all.intervals import Profiled
from neo_oscinfer.wirings.all_to_all.standard import memory_name


def analyse_together(
    recording: Recording, settings: Settings, *, is_population: bool = False
) -> tuple[Inference, Evidence]:
    """In a population, the cells that are not locked have been set aside."""
    method, level, jitter = settings.method, settings.confidence_level, settings.jitter
    recording = settings.arranged(recording)
    formulas = formulas_for(recording, settings)
    tick("aligning the cycles")
    provenance, alignment = (
        settings.provenance(recording),
        align(recording, is_population=is_population),
    )
    grid = alignment.grid
    length, moments, resampled = resampled_moments(grid, settings)

    answers, fitted, choice = dict.fromkeys(("likelihood", *formulas), NOTHING_TO_FIT), None, None
    if resampled is not None:
        tick("fitting")
        fitted, choice = estimate(grid, alignment.resolution, level, jitter)
        # More memory is less coupling, unless the lags overshoot.
        name = memory_name(fitted.fit)
        correlation = -np.copysign(1, fitted.fit[name]) * fitted.fit.correlation(name, "noise")
        answers["likelihood"] = Alternative(
            fitted.coupling, fitted.noise, correlation=float(correlation)
        )
        for formula in formulas:
            answers[formula] = bootstrap_answer(formula, moments, resampled, level)

    claims = claims_of(settings)
    evidence = Evidence(
        method,
        recording,
        alignment,
        moments,
        answers[method],
        fitted,
        choice,
        claims,
        is_population,
    )
    tick("checking")
    checks = as_checks(findings := run_checks(evidence))
    verdict = verdict_of(checks)
    allowed = None if verdict == "unsupported" else fitted
    if allowed and method == "likelihood" and evidence.bend and evidence.bend.is_slight:
        allowed = _reaching_small_lags(allowed, evidence.bend, level)
        answers[method] = replace(answers[method], coupling=allowed.coupling)
    chosen = with_noise_unit(answers[method] if allowed else no_answer())
    model = fitted_model(fitted, evidence.variance_of_rate) if fitted else None
    result = Inference(
        verdict=verdict,
        checks=checks,
        wiring="driven" if recording.drive else "all-to-all",
        method=method,
        coupling=chosen.coupling,
        noise=chosen.noise,
        alternatives={name: with_noise_unit(answer) for name, answer in answers.items()},
        statistics=statistics_of(evidence, length, model),
        cycles=alignment.cycles,
        confidence_level=level,
        provenance=provenance,
        delay=delay_of(allowed.fit, level) if allowed else None,
        jitter=with_unit(allowed.jitter, pq.s) if allowed and allowed.jitter else None,
        gain=allowed.gain
        if allowed and method == "likelihood"
        else gain_of(chosen.coupling, level),
        wander=with_unit(allowed.wander, pq.s) if allowed and allowed.wander else None,
        drive_pull=(allowed.drive_pull if allowed else NO_ESTIMATE) if recording.drive else None,
    )
    return described(result, findings, evidence), evidence


def _reaching_small_lags(fitted: Profiled, bend: Bend, confidence_level: float) -> Profiled:
    """A slight bend raises no warning, so the interval covers the pull on small lags too."""
    own, factor = fitted.coupling, 1 + bend.size
    ends = (own.low / factor, own.high) if bend.stiffens else (own.low, own.high * factor)
    coupling = estimate_of((own.value, *ends), confidence_level)
    if fitted.gain.high > 1:
        return fitted._replace(coupling=coupling)
    pull = coupling if fitted.drive_pull == own else fitted.drive_pull
    return fitted._replace(
        coupling=coupling, gain=gain_of(coupling, confidence_level), drive_pull=pull
    )
