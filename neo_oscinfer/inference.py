"""`infer`: the one place that puts the steps in order."""

import warnings
from typing import Any

import numpy as np
import quantities as pq

from neo_oscinfer._arguments import (
    Seed,
    TimeUnit,
    generator_from,
    one_of,
    one_time,
    real_number,
    seconds_in,
    whole_number,
)
from neo_oscinfer._grid import Grid
from neo_oscinfer._moments import covariances_from
from neo_oscinfer.alignment.assemble import align
from neo_oscinfer.checks import run_checks, verdict_of
from neo_oscinfer.checks.evidence import Evidence
from neo_oscinfer.errors import InputError, OscinferWarning
from neo_oscinfer.estimators.bootstrap import (
    Answer,
    block_length,
    bootstrap_answer,
    cycle_terms,
    moments_of,
    resample,
)
from neo_oscinfer.estimators.fit import (
    Fit,
    Interval,
    can_fit,
    delay_errors,
    fit_model,
    normal_quantile,
    profile_intervals,
)
from neo_oscinfer.io.recording import recording_of
from neo_oscinfer.io.train import UnitIds
from neo_oscinfer.results import Alternative, Estimate, Inference, Statistics

METHODS, BOOTSTRAPS = ("likelihood", "I", "II"), ("block", "iid")

_NOTHING_TO_FIT = Answer(reason="There are too few periods, or they do not vary.")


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
) -> Inference:
    """Infer how strongly synchronised oscillators are coupled, and how noisy they are.

    Parameters
    ----------
    spiketrains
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
    confidence_level : float
    rng : int or numpy.random.Generator, optional
        Seeds the bootstrap. The likelihood's answer involves no chance.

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
    one_of(method, METHODS, "method")
    one_of(bootstrap, BOOTSTRAPS, "bootstrap")
    whole_number(n_resamples, "n_resamples", 2)
    if not 0 < real_number(confidence_level, "confidence_level") < 1:
        raise InputError("confidence_level must lie between 0 and 1: write 95% as 0.95.")
    if jitter is not None:
        jitter = real_number(one_time(jitter, seconds_in(time_unit), "jitter"), "jitter", least=0)
    generator = generator_from(rng)
    recording = recording_of(
        spiketrains,
        unit_ids=unit_ids,
        time_unit=time_unit,
        t_start=t_start,
        t_stop=t_stop,
        epochs=epochs,
    )
    formulas = _formulas_for(len(recording.trains), method, oscillator)

    alignment = align(recording)
    grid = alignment.grid
    terms = cycle_terms(grid, oscillator)
    moments = moments_of(terms.sum(axis=0))
    length = block_length(grid) if bootstrap == "block" else 1
    answers, fitted = dict.fromkeys(("likelihood", *formulas), _NOTHING_TO_FIT), None
    if can_fit(grid):
        fit = fit_model(grid, jitter=jitter, least_jitter=alignment.resolution / np.sqrt(12))
        fitted = profile_intervals(fit, confidence_level)
        answers["likelihood"] = Answer(fitted.coupling, fitted.noise)
        resampled = resample(terms, length, n_resamples, generator)
        for formula in formulas:
            answers[formula] = bootstrap_answer(formula, moments, resampled, confidence_level)

    evidence = Evidence(method, recording, alignment, moments, answers[method], fitted, jitter)
    checks = run_checks(evidence)
    verdict = verdict_of(checks)
    if verdict == "unsupported":
        fitted = None
    chosen = _alternative(answers[method] if fitted else Answer())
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
            lag_sd=moments.zeta * pq.s,
            resolution=alignment.resolution * pq.s,
            block_length=length,
        ),
        cycles=alignment.cycles,
        confidence_level=float(confidence_level),
        delay=_delay(grid, fitted.fit, confidence_level) if fitted else None,
        jitter=_estimate(fitted.jitter, pq.s) if fitted and fitted.jitter else None,
    )
    if verdict != "supported":
        reasons = " ".join(check.message for check in result.objections)
        warnings.warn(f"The result is {verdict}. {reasons}", OscinferWarning, stacklevel=2)
    return result


def _formulas_for(n_trains: int, method: str, oscillator: int | None) -> tuple[str, ...]:
    if oscillator is not None and whole_number(oscillator, "oscillator", 0) >= n_trains:
        raise InputError(
            f"There is no train number {oscillator}. oscillator is a place in the list of trains, "
            f"from 0 to {n_trains - 1}, not an id."
        )
    if n_trains == 1 and method == "II":
        raise InputError("Method II needs the lag between trains. Pass two, or use Method I.")
    return ("I",) if n_trains == 1 else ("I", "II")


def _estimate(interval: Interval, unit: Any = 1.0) -> Estimate:
    return Estimate(*(value * unit for value in interval))


def _alternative(answer: Answer) -> Alternative:
    coupling, noise = _estimate(answer.coupling), _estimate(answer.noise, pq.s**2)
    return Alternative(coupling, noise, answer.reason, answer.n_failed_resamples)


def _delay(grid: Grid, fit: Fit, confidence_level: float) -> Estimate | None:
    if grid.n_trains == 1:
        return None
    delay, error = grid.delays * pq.s, delay_errors(grid, fit) * pq.s
    if grid.n_trains == 2:
        delay, error = delay[0] - delay[1], 2 * error[0]
    margin = normal_quantile(confidence_level) * error
    return Estimate(delay, error, delay - margin, delay + margin)
