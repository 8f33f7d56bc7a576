"""A population of few cycles, or one that spreads apart: fit it cell by cell, and check."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import quantities as pq

from neo_oscinfer._support.arrays import Integers
from neo_oscinfer._support.progress import tick
from neo_oscinfer.alignment.own_cycles import OwnCycles, number_each
from neo_oscinfer.alignment.stretches import MIN_STRETCH
from neo_oscinfer.checks import after_failure, as_checks, verdict_of
from neo_oscinfer.checks.amount import FEW_CYCLES, MIN_CYCLES
from neo_oscinfer.checks.evidence import RARE_DEVIANCE, Evidence, Finding
from neo_oscinfer.checks.groups import clusters_in, of_another_group
from neo_oscinfer.checks.judged_population import JudgedPopulation
from neo_oscinfer.checks.many_cells import STILL, is_long_enough, length, longest_stretch
from neo_oscinfer.checks.members import Members, membership
from neo_oscinfer.checks.population import QUESTIONS
from neo_oscinfer.data.deviations import common_of_scattered
from neo_oscinfer.data.grid import row_means
from neo_oscinfer.inference.parts import (
    NOTHING_TO_FIT,
    claims_of,
    resampled_moments,
    statistics_of,
    with_noise_unit,
)
from neo_oscinfer.inference.regime import described_population
from neo_oscinfer.inference.settings import Settings
from neo_oscinfer.paper.bootstrap import bootstrap_answer, no_answer
from neo_oscinfer.results.estimate import Estimate, with_unit
from neo_oscinfer.results.inference import Alternative, FittedModel, Inference
from neo_oscinfer.statespace.estimates import estimate_of, gain_of, normal_quantile
from neo_oscinfer.statespace.model.relaxation import kept_noise
from neo_oscinfer.wirings.replicates.fitting import Population, fit_population
from neo_oscinfer.wirings.series import jitter_sd, wander_sd

# Beyond this many spikes, the error of the model far outweighs that of sampling.
_ENOUGH_SPIKES = 100_000
_SURELY_FREE = 0.9
_APART = 4.0  # a variance, over what the pull within a group would leave
_OTHER_PHASE = 0.05  # periods
_LONGEST_CURVE = 51


class _Found(NamedTuple):
    members: Members
    own: OwnCycles
    population: Population | None
    has_clusters: bool = False


def _most_cycles(members: Members) -> int:
    return max(_ENOUGH_SPIKES // len(members.places), FEW_CYCLES + FEW_CYCLES // 10)


def _numbered(members: Members) -> OwnCycles:
    most_cycles = _most_cycles(members) + MIN_STRETCH
    return number_each(
        members.recording, members.tempo, longest=FEW_CYCLES, most_cycles=most_cycles
    )


def _fitted(own: OwnCycles, settings: Settings, cells: Integers | None = None) -> Population | None:
    grid, fresh = own.alignment.grid, own.fresh
    if cells is not None:
        grid, fresh = grid.trains(cells), fresh[cells]
    if not is_long_enough(grid):
        return None
    return fit_population(grid, fresh, own.alignment.resolution, settings.jitter)


def _largest_group(members: Members, settings: Settings) -> _Found:
    """Other groups are set aside only if the largest is locked, and they move apart from it."""
    own = _numbered(members)
    grid = own.alignment.grid
    if not is_long_enough(grid):
        return _Found(members, own, None)
    (largest, *others), phases = clusters_in(grid, own.alignment.resolution)
    core = _fitted(own, settings, largest) if others else None
    details: dict[int, str] = {}
    has_clusters = False
    for cells in others:
        part = grid.trains(cells)
        common = common_of_scattered(part.times, part.restarts)
        is_core_locked = core is not None and core.pull_evidence > RARE_DEVIANCE
        if core and is_core_locked and core.rhythm(grid).apartness(common, len(cells)) > _APART:
            details |= of_another_group(cells, part.period)
        else:
            gap = np.median(phases[cells]) - np.median(phases[largest])
            has_clusters |= bool(abs(gap) > _OTHER_PHASE)
    if details:
        own = _numbered(members := members.without_unlocked(details))
    return _Found(members, own, _fitted(own, settings), has_clusters)


def _without_free_cells(found: _Found, population: Population) -> Members:
    """The fit weighed every cell by its chance to be free, so naming some changes no number."""
    grid, chances = found.own.alignment.grid, population.chances_free
    steps = grid.changes(grid.times - population.common, 1) / grid.period
    paces = row_means(steps)[:, 0]
    details = {
        int(n): f"It is not pulled back, and drifts by {paces[n]:+.1%} of a period a cycle."
        for n in np.flatnonzero(chances > _SURELY_FREE)
    }
    return found.members.without_unlocked(details if len(details) < len(chances) - 2 else {})


def _noise(judged: JudgedPopulation, n_cells: int) -> Estimate:
    """That of the cells' mean, which is one cell's over their number."""
    fit = judged.population.fit
    own = fit.estimate("noise", judged.level, max(fit.overdispersion("noise"), judged.pattern[0]))
    unit = judged.population.variance_unit / n_cells
    return estimate_of(unit * np.array([own.value, own.low, own.high]), judged.level)


def _model(population: Population, n_cells: int, n_cycles: int) -> FittedModel:
    fit, unit = population.fit, population.variance_unit
    terms = ["own periods", *["free cells"] * population.replicates.has_free_cells]
    with np.errstate(divide="ignore"):
        lag_variance = unit * fit["noise"] / np.float64(2 * fit["coupling"])
    return FittedModel(
        memory=float(np.exp(-fit["coupling"])),
        noise=fit["noise"] * unit / n_cells * pq.s**2,
        lag_sd=2 * np.sqrt(lag_variance) * pq.s,
        jitter=np.sqrt(fit["jitter"] * unit) * pq.s,
        drift=0.0 * pq.s,
        terms=(*terms, *["wander"] * (fit is population.wandering)),
        span_variances=tuple(population.span_variances(min(n_cycles, _LONGEST_CURVE)).tolist()),
        lag_autocorrelation=(),
    )


def _delays(evidence: Evidence, judged: JudgedPopulation) -> Estimate:
    grid, fit = evidence.grid, judged.population.fit
    rate, counts = fit["coupling"], np.maximum(grid.present.sum(axis=1), 1)
    lags = fit["noise"] * kept_noise(rate) / -np.expm1(-2 * rate)
    variances = lags / np.maximum(counts * np.tanh(rate / 2), 1) + fit["jitter"] / counts
    errors = np.sqrt(variances * judged.population.variance_unit)
    margins = normal_quantile(judged.level) * errors
    return with_unit(
        Estimate(grid.delays, errors, grid.delays - margins, grid.delays + margins), pq.s
    )


def analyse_population(members: Members, settings: Settings) -> Inference:
    tick("fitting the cells")
    members, own, population, has_clusters = found = _largest_group(members, settings)
    level, alignment = settings.confidence_level, own.alignment
    block, moments, resampled = resampled_moments(alignment.grid, settings)
    evidence = Evidence("likelihood", members.recording, alignment, moments, no_answer())
    evidence = replace(evidence, claims=claims_of(settings))
    findings, judged, model = {"length": length(alignment.grid)}, None, None
    answer = NOTHING_TO_FIT
    if population is None:
        findings["length"] = STILL if is_long_enough(alignment.grid) else findings["length"]
        findings |= dict.fromkeys(QUESTIONS, after_failure("length"))
    else:
        tick("checking")
        judged = JudgedPopulation(evidence, population, level, has_clusters)
        findings |= {name: question(judged) for name, question in QUESTIONS.items()}
        if alignment.grid.n_cycles >= _most_cycles(members):
            first = f"Only the first {alignment.grid.n_cycles:,} cycles were needed."
            findings["losses"] = Finding("passed", np.nan, first)
        if judged.is_locked and (population.chances_free > _SURELY_FREE).any():
            members = _without_free_cells(found, population)
            alignment = _numbered(members).alignment
            block, moments, resampled = resampled_moments(alignment.grid, settings)
            evidence = replace(evidence, alignment=alignment, moments=moments)
        n_cells, correlation = len(members.places), population.fit.correlation("coupling", "noise")
        answer = Alternative(judged.coupling, _noise(judged, n_cells), correlation=correlation)
        model = _model(population, n_cells, longest_stretch(own.alignment.grid))

    answers = {"likelihood": answer}
    for formula in ("I", "II"):
        answers[formula] = no_answer(f"The formula needs {MIN_CYCLES} cycles of locked cells.")
        if resampled and alignment.grid.n_cycles >= MIN_CYCLES and judged and judged.coupling.low:
            answers[formula] = bootstrap_answer(formula, moments, resampled, level)
    checks = as_checks({"members": membership(members)} | findings)
    verdict = verdict_of(checks)
    chosen = with_noise_unit(no_answer() if verdict == "unsupported" else answer)
    result = Inference(
        verdict=verdict,
        checks=checks,
        confidence_level=level,
        provenance={},
        wiring="replicates",
        method="likelihood",
        coupling=chosen.coupling,
        noise=chosen.noise,
        alternatives={name: with_noise_unit(own) for name, own in answers.items()},
        statistics=statistics_of(evidence, block, model),
        cycles=alignment.cycles,
        gain=gain_of(chosen.coupling, level),
        set_aside=members.set_aside,
    )
    result = described_population(result, findings, replace(evidence, answer=answer))
    if judged is None or verdict == "unsupported":
        return result
    fit, unit = judged.population.fit, judged.population.variance_unit
    jitter = jitter_sd(fit, level, unit, judged.widening)
    return replace(
        result,
        delay=_delays(evidence, judged) if judged.is_locked else None,
        jitter=jitter and with_unit(jitter, pq.s),
        wander=with_unit(wander_sd(fit, level, unit), pq.s) if "wander" in fit.free else None,
    )
