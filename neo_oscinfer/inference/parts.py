"""The parts of an `Inference` that are the same however the trains are fitted."""

from dataclasses import replace

import numpy as np
import quantities as pq

from neo_oscinfer.checks.evidence import Claims, Evidence
from neo_oscinfer.data.grid import Grid
from neo_oscinfer.data.moments import covariances_from
from neo_oscinfer.data.recording import Recording
from neo_oscinfer.errors import InputError
from neo_oscinfer.inference.settings import Settings
from neo_oscinfer.paper.bootstrap import (
    Moments,
    block_length,
    moments_of,
    no_answer,
    resample,
    running_sums,
)
from neo_oscinfer.results.estimate import with_unit
from neo_oscinfer.results.inference import Alternative, FittedModel, Statistics
from neo_oscinfer.wirings.all_to_all.standard import can_fit

NOTHING_TO_FIT = no_answer("There are too few periods, or they do not vary.")


def claims_of(settings: Settings) -> Claims:
    return Claims(settings.jitter, settings.drive is False, bool(settings.partner))


def formulas_for(recording: Recording, settings: Settings) -> tuple[str, ...]:
    n_trains, oscillator = len(recording.trains), settings.oscillator
    if oscillator is not None and oscillator >= n_trains:
        raise InputError(
            f"There is no train number {oscillator}. oscillator is a place in the list of trains, "
            f"from 0 to {n_trains - 1}, not an id."
        )
    if n_trains == 1 and settings.method == "II":
        raise InputError("Method II needs the lag between trains. Pass two, or use Method I.")
    return () if recording.drive else ("I",) if n_trains == 1 else ("I", "II")


def resampled_moments(grid: Grid, settings: Settings) -> tuple[int, Moments, Moments | None]:
    """A block's length, the data's moments, and the resamples' unless there is nothing to fit."""
    length = block_length(grid) if settings.bootstrap == "block" else 1
    running = running_sums(grid, settings.oscillator)
    observed = moments_of(running[-1])
    if not can_fit(grid):
        return length, observed, None
    return length, observed, resample(running, length, settings.n_resamples, settings.generator())


def with_noise_unit(answer: Alternative) -> Alternative:
    return replace(answer, noise=with_unit(answer.noise, pq.s**2))


def statistics_of(evidence: Evidence, length: int, fitted: FittedModel | None) -> Statistics:
    variances = np.array(evidence.moments[:3])
    return Statistics(
        period_variances=variances * pq.s**2,
        period_covariances=covariances_from(variances) * pq.s**2,
        lag_sd=evidence.lag_sd * pq.s,
        resolution=evidence.alignment.resolution * pq.s,
        block_length=length,
        fitted=fitted,
    )
