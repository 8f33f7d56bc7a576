"""`infer`: the one place that puts the steps in order."""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np
import quantities as pq

from neo_oscinfer._support.arguments import Seed, TimeUnit
from neo_oscinfer._support.progress import progress, tick
from neo_oscinfer.alignment.assemble import align
from neo_oscinfer.checks import run_checks, verdict_of
from neo_oscinfer.checks.evidence import Claims, Evidence
from neo_oscinfer.checks.lag_shape import Bend
from neo_oscinfer.data.grid import Grid
from neo_oscinfer.data.moments import covariances_from
from neo_oscinfer.data.recording import Recording
from neo_oscinfer.errors import InputError, OscinferWarning
from neo_oscinfer.estimators.bootstrap import (
    Moments,
    block_length,
    bootstrap_answer,
    moments_of,
    no_answer,
    resample,
    running_sums,
)
from neo_oscinfer.events.reading import load
from neo_oscinfer.fitting.description import delay_of, fitted_model
from neo_oscinfer.fitting.estimates import NO_ESTIMATE, estimate_of, gain_of
from neo_oscinfer.fitting.estimation import estimate
from neo_oscinfer.fitting.intervals import Profiled
from neo_oscinfer.fitting.standard import can_fit, memory_name
from neo_oscinfer.io.selection import UnitIds
from neo_oscinfer.results import (
    Alternative,
    Inference,
    Result,
    Statistics,
    with_unit,
)
from neo_oscinfer.settings import Settings, split_options

_NOTHING_TO_FIT = no_answer("There are too few periods, or they do not vary.")


def infer(
    spiketrains: Any,
    *,
    method: str = "likelihood",
    unit_ids: UnitIds = None,
    time_unit: TimeUnit = None,
    t_start: Any = None,
    t_stop: Any = None,
    epochs: Any = None,
    oscillator: int | None = None,
    jitter: Any = None,
    bootstrap: str = "block",
    n_resamples: int = 1000,
    confidence_level: float = 0.95,
    rng: Seed = None,
    drive: str | int | bool | None = None,
    partner: bool | None = None,
    **reading: Any,
) -> Inference:
    """Infer how strongly synchronised oscillators are coupled, and how noisy they are.

    The time that m cycles take has the variance ``V_m = m·aD + (ζ²/2)·(1 − exp(−m·|c|κ))``, where
    aD is the noise, ``|c|κ`` the coupling, and ζ the SD of the lag (Mori & Kori,
    doi:10.1073/pnas.2113620119). By default this theory is fitted as a state-space model, which
    also allows for timing error, delays, a drifting period and missing spikes. Where the data ask
    for it, the model grows: by a wander of each cell's own period, by delays that differ between
    trials, and by lags that overshoot.

    Parameters
    ----------
    spiketrains : SpikeTrain, list of SpikeTrain, path, or other source
        A `neo.SpikeTrain`, a sequence of them, a `neo.Segment`, a `pynwb.NWBFile` or its `Units`
        table, plain arrays (also in a dict, by name), or a path for `read_spiketrains`.
    method : {"likelihood", "I", "II"}
        The state-space fit, or a formula of Mori & Kori (doi:10.1073/pnas.2113620119).
    unit_ids : sequence of int or str, optional
        The units to take, by id or name; ``"all"`` takes more than eight from a file.
    time_unit : str or Quantity, optional
        The unit of every time given as a plain number, here and in the arguments below.
    t_start, t_stop : Quantity, optional
        Analyse only this span.
    epochs : neo.Epoch, NWB intervals, pairs of start and stop, or str, optional
        Analyse only these spans, each a stretch of its own. A name picks an Epoch of the
        Segment, or an interval table of the NWBFile.
    oscillator : int, optional
        The train, counted from 0, whose periods Methods I and II use; by default all.
    jitter : Quantity, optional
        The SD of the whole timing error, rounding included, if known. By default it is fitted.
    bootstrap : {"block", "iid"}
        For Methods I and II. The paper's is ``"iid"``, whose intervals are too wide.
    n_resamples : int
        The number of resamples of that bootstrap.
    confidence_level : float
        The share of recordings in which an interval is to hold the truth.
    rng : int or numpy.random.Generator, optional
        Seeds the bootstrap. The likelihood's answer involves no chance.
    drive : str, int or False, optional
        The id or name of the unit that holds a recorded stimulus, metronome or pacemaker. It acts
        on the others and is not one of them. Or False, if you know that the preparation has no
        common drive: one that merely cannot be ruled out then no longer warns.
    partner : bool, optional
        True if you know that a single train's cell is coupled to an unrecorded partner. Without
        it one train is at best "doubtful", since a cell that corrects itself looks the same.
    **reading
        `where`, `table`, `intervals`, `decimal`, `time_column` and `unit_column`, as for
        `read_spiketrains`. ``signal=True`` or a signal's name, `threshold`, `polarity`, `period`,
        `min_interval` and `timing` find the events as `detect_events` does.
        ``bursts=True`` or a gap takes each train's `burst_onsets`.

    Returns
    -------
    Inference
        Read its `verdict` first, or print its `summary()`.

    Raises
    ------
    InputError
        For malformed input. Data that don't fit the model are a result, not an error.

    Warns
    -----
    OscinferWarning
        If the verdict is not "supported".

    Examples
    --------
    >>> import neo_oscinfer as oi
    >>> pair = oi.simulate.LinearOscillators(coupling_strength=0.5).generate(20_000, rng=0)
    >>> result = oi.infer(pair, rng=0)
    >>> result.verdict, round(result.coupling.value, 1)
    ('supported', 0.5)
    """
    choice = {"unit_ids": unit_ids, "time_unit": time_unit, "t_start": t_start, "t_stop": t_stop}
    model = {"method": method, "oscillator": oscillator, "jitter": jitter}
    model |= {"drive": drive, "partner": partner}
    errors = {"bootstrap": bootstrap, "n_resamples": n_resamples, "rng": rng}
    chosen, settings = split_options(
        **choice, epochs=epochs, **reading, **model, **errors, confidence_level=confidence_level
    )
    trains, cut = load(spiketrains, chosen)
    with progress("Inferring"):
        result = analyse(cut.of(trains), settings)[0]
    warn_unless_supported(result)
    return result


def warn_unless_supported(result: Result) -> None:
    if result.verdict != "supported":
        reasons = " ".join(check.message for check in result.objections)
        warnings.warn(f"The result is {result.verdict}. {reasons}", OscinferWarning, stacklevel=3)


def analyse(recording: Recording, settings: Settings) -> tuple[Inference, Evidence]:
    method, level, jitter = settings.method, settings.confidence_level, settings.jitter
    recording = settings.arranged(recording)
    formulas = _formulas_for(len(recording.trains), method, settings.oscillator)
    formulas = () if recording.drive else formulas
    tick("aligning the cycles")
    provenance, alignment = settings.provenance(recording), align(recording)
    grid = alignment.grid
    length = block_length(grid) if settings.bootstrap == "block" else 1
    moments, resampled = _moments(grid, length, settings)

    answers, fitted, choice = dict.fromkeys(("likelihood", *formulas), _NOTHING_TO_FIT), None, None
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

    claims = Claims(jitter, settings.drive is False, bool(settings.partner))
    evidence = Evidence(
        method, recording, alignment, moments, answers[method], fitted, choice, claims
    )
    tick("checking")
    checks = run_checks(evidence)
    verdict = verdict_of(checks)
    allowed = None if verdict == "unsupported" else fitted
    if allowed and method == "likelihood" and evidence.bend and evidence.bend.is_slight:
        allowed = _reaching_small_lags(allowed, evidence.bend, level)
        answers[method] = replace(answers[method], coupling=allowed.coupling)
    chosen = _alternative(answers[method] if allowed else no_answer())
    variances = np.array(moments[:3])
    result = Inference(
        verdict=verdict,
        checks=checks,
        method=method,
        coupling=chosen.coupling,
        noise=chosen.noise,
        alternatives={name: _alternative(answer) for name, answer in answers.items()},
        statistics=Statistics(
            period_variances=variances * pq.s**2,
            period_covariances=covariances_from(variances) * pq.s**2,
            lag_sd=evidence.lag_sd * pq.s,
            resolution=alignment.resolution * pq.s,
            block_length=length,
            fitted=fitted_model(fitted, evidence.variance_of_rate) if fitted else None,
        ),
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
    return result, evidence


def _moments(grid: Grid, length: int, settings: Settings) -> tuple[Moments, Moments | None]:
    """Those of the data, and those of the resamples unless there is nothing to fit."""
    running = running_sums(grid, settings.oscillator)
    observed = moments_of(running[-1])
    if not can_fit(grid):
        return observed, None
    return observed, resample(running, length, settings.n_resamples, settings.generator())


def _formulas_for(n_trains: int, method: str, oscillator: int | None) -> tuple[str, ...]:
    if oscillator is not None and oscillator >= n_trains:
        raise InputError(
            f"There is no train number {oscillator}. oscillator is a place in the list of trains, "
            f"from 0 to {n_trains - 1}, not an id."
        )
    if n_trains == 1 and method == "II":
        raise InputError("Method II needs the lag between trains. Pass two, or use Method I.")
    return ("I",) if n_trains == 1 else ("I", "II")


def _alternative(answer: Alternative) -> Alternative:
    return replace(answer, noise=with_unit(answer.noise, pq.s**2))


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
