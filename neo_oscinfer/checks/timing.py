"""Are the timing fine enough and the rate steady enough for the chosen method?"""

import numpy as np

from neo_oscinfer._support.text import duration, number
from neo_oscinfer.checks.evidence import WEAK_DEVIANCE, Evidence, Finding, untested
from neo_oscinfer.paper.bootstrap import Moments
from neo_oscinfer.statespace.fit import Fit
from neo_oscinfer.statespace.model.components import deviation_share
from neo_oscinfer.statespace.optimiser import ROUGH
from neo_oscinfer.wirings.all_to_all.standard import NO_JITTER, zeta_squared

# The bias of the coupling, as a factor, at which a formula is doubtful and at which it is wrong.
_DOUBTFUL_BIAS, _FATAL_BIAS = 1.1, 2.0
# Rounding acts as independent timing error only while the times move across the steps. At
# these multiples of a cycle's own SD, the likelihood's bias reaches about 10% and 40%.
STEP_LIMITS, _ONE_TRAIN_STEP_LIMITS = (4.0, 6.0), (2.2, 3.5)
_JITTER_SHOWS = 5.4  # deviance; one false alarm in 100, since even slight jitter matters
_JITTER_HINTED = 2.7  # one in 20, which is enough where the jitter would halve the coupling
_JITTER_CONTRADICTED = 10.8  # one in 1,000, on either side
_ORDERS = np.arange(1, 4)


def _formula_bias(evidence: Evidence, *, jitter: float = 0.0, drift: float = 0.0) -> float:
    """The factor by which these variances move the chosen formula, on the fitted model."""
    fit, n_trains = evidence.fit, evidence.grid.n_trains
    memory, lags = (
        np.clip(fit["memory"], 0.01, 0.99),
        max(zeta_squared(fit), 1e-6 * (jitter + drift)),
    )
    share = 4 * deviation_share(n_trains)
    changes = {"memory": memory, "lag_noise": lags * (1 - memory**2) / share, "jitter": jitter}
    # `drift` is here the variance of a period that stays the same over the three cycles.
    v1, v2, v3 = fit.span_variances(_ORDERS, **changes, drift=0, trend=0) + _ORDERS**2 * drift
    faulty = Moments(v1, v2, v3, np.sqrt(lags + share * jitter))
    return float(faulty.solve(evidence.method).coupling / -np.log(memory))


def _judge_formula(evidence: Evidence, bias: float, seen: str) -> Finding:
    size = np.inf if bias == 0 else max(bias, 1 / bias)
    if size < _DOUBTFUL_BIAS:
        return Finding("passed", bias, f"{seen} That moves Method {evidence.method} by under 10%.")
    way = "high" if bias > 1 else "low"
    effect = f"far too {way}" if size > 10 else f"too {way}, by a factor of about {size:.1f}"
    return Finding(
        "warning" if size < _FATAL_BIAS else "failed",
        bias,
        f"{seen} That makes the coupling of Method {evidence.method} {effect}. Use the "
        "likelihood, which allows for it.",
    )


def _coarseness(evidence: Evidence, step: float) -> float:
    """The step over the least movement to be resolved: of one train, or of one against another."""
    dither, fit = max(evidence.fit["jitter"] - step**2 / 12, 0), evidence.terms.plain
    movement = fit["noise"] + fit.values.get("held_noise", 0)
    movement += deviation_share(evidence.grid.n_trains) * fit.values.get("lag_noise", 0)
    if evidence.grid.n_trains > 1:
        movement = min(movement, fit["lag_noise"])
    return float(step / np.sqrt(max(movement + dither, 1e-6 * step**2)))


def _clustered(evidence: Evidence) -> Finding:
    """Only the likelihood of several trains takes what is left of the rounding for timing error."""
    step, strength = evidence.clustering
    seen = (
        f"The events cluster on frames {duration(step)} apart (vector strength {strength:.2f}): "
        "their edge is too fast for the frames, and cannot be timed well between them."
    )
    figure = _coarseness(evidence, step)
    is_fitted = evidence.grid.with_drive.n_trains > 1 or evidence.claims.jitter is not None
    is_slight = figure < STEP_LIMITS[0] and not evidence.clustering_matters(step, strength)
    if evidence.method == "likelihood" and is_fitted and is_slight:
        return Finding("passed", figure, f"{seen} The likelihood allows for that error.")
    return Finding(
        "warning",
        figure,
        f"{seen} That can raise or lower the coupling and the noise. Record at a higher rate.",
    )


def resolution(evidence: Evidence) -> Finding:
    """The figure is the step in SDs of a cycle for the likelihood, else the formula's bias."""
    step = evidence.alignment.resolution
    if not step and evidence.clustering[0]:
        return _clustered(evidence)
    if not step:
        figure = 0.0 if evidence.method == "likelihood" else 1.0
        return Finding("passed", figure, "The times show no rounding that matters.")
    seen = f"The times are rounded to steps of {duration(step)}."
    if evidence.method != "likelihood":
        return _judge_formula(evidence, _formula_bias(evidence, jitter=step**2 / 12), seen)
    figure, n_trains = _coarseness(evidence, step), evidence.grid.with_drive.n_trains
    coarse, fatal = STEP_LIMITS if n_trains > 1 else _ONE_TRAIN_STEP_LIMITS
    if figure < coarse:
        return Finding("passed", figure, f"{seen} The likelihood allows for that.")
    return Finding(
        "warning" if figure < fatal else "failed",
        figure,
        f"{seen} That is much more than they move in a cycle, so the rounding errors have a "
        "pattern of their own, which can raise or lower the coupling. Record at a higher rate, "
        "interpolate between frames, or keep the times in double precision.",
    )


def _with_free_jitter(fit: Fit, least: float) -> Fit:
    """Searched from where part of the lags is jitter. If that does worse, the values stay."""
    model, lag_noise = fit.model.bounded(jitter=(least, np.inf)), fit["lag_noise"]
    start = {"memory": max(fit["memory"], 0.6), "lag_noise": lag_noise / 2}
    free = fit.refit(
        model, start=start | {"jitter": fit["jitter"] + lag_noise / 3}, tolerance=ROUGH
    )
    return free if free.deviance <= fit.deviance else fit.refit(model, tolerance=np.inf)


def _contradicted_jitter(evidence: Evidence, given: float) -> Finding | None:
    """A jitter that was passed is trusted, unless the data speak clearly against it."""
    fit = evidence.terms.standard
    free = _with_free_jitter(fit, NO_JITTER * fit.scale**2)
    # A further term can stand in for a wrong jitter, and clears it only by doing better.
    if free.deviance > evidence.fit.deviance + _JITTER_CONTRADICTED:
        return None
    rates = np.clip([fit["coupling"], free["coupling"]], 1e-3, 6)
    bias = rates.max() / rates.min()
    if fit.deviance - free.deviance < _JITTER_CONTRADICTED or bias < _DOUBTFUL_BIAS:
        return None
    sd = np.sqrt(free["jitter"])
    return Finding(
        "warning" if bias < _FATAL_BIAS else "failed",
        given / evidence.grid.period,
        f"The data show a timing error of {duration(sd)} (SD), not the {duration(given)} that was "
        f"passed, which makes the coupling too {'high' if rates[0] > rates[1] else 'low'}. Check "
        "jitter and its unit, or leave it out.",
    )


def _one_train_jitter(evidence: Evidence) -> Finding:
    """One train is fitted without jitter. See what the data say if it is free."""
    fit = evidence.fit
    free = _with_free_jitter(fit, fit["jitter"])
    gain, coupling = fit.deviance - free.deviance, free["coupling"]
    matters = fit["coupling"] > _FATAL_BIAS * coupling
    if gain < (_JITTER_HINTED if matters else _JITTER_SHOWS):
        assumed = "no more than the rounding" if evidence.alignment.resolution else "zero"
        least = free.limit("coupling", -(WEAK_DEVIANCE**0.5))
        return untested(
            f"One train hardly shows its timing error, so it was taken to be {assumed}. Any more "
            f"makes the coupling too high; it could then be as low as {number(least, 2)}. Pass "
            "jitter if you know it."
        )
    sd = np.sqrt(free["jitter"])
    return Finding(
        "warning",
        sd / evidence.grid.period,
        f"The train shows a timing error of about {duration(sd)} (SD), which the estimate does "
        "not allow for. The coupling is then too high, and may be nearer "
        f"{number(coupling, 2)}. Measure the error and pass it as jitter.",
    )


def jitter(evidence: Evidence) -> Finding:
    """The figure is the jitter's SD in periods for the likelihood, else the formula's bias."""
    fitted = evidence.fitted.jitter if evidence.fitted else None
    if fitted is None and evidence.claims.jitter is None:
        return _one_train_jitter(evidence)
    sd = fitted.value if fitted else evidence.claims.jitter or 0.0
    seen = f"The timing error has an SD of {duration(sd)}."
    if evidence.method == "likelihood":
        if not (fitted or evidence.is_driven) and (finding := _contradicted_jitter(evidence, sd)):
            return finding
        return Finding("passed", sd / evidence.grid.period, f"{seen} The likelihood allows for it.")
    rounding = evidence.alignment.resolution**2 / 12
    without = evidence.fit.model.holding(jitter=evidence.fit.range_of("jitter")[0])
    if fitted and evidence.fit.deviance_of(without) < _JITTER_SHOWS:
        return Finding("passed", 1.0, "No timing error shows, other than any rounding.")
    return _judge_formula(evidence, _formula_bias(evidence, jitter=max(sd**2 - rounding, 0)), seen)


def drift(evidence: Evidence) -> Finding:
    """The figure is the period's relative SD for the likelihood, else the formula's bias."""
    variance = evidence.variance_of_rate
    share = np.sqrt(variance) / evidence.grid.period
    seen = f"The period drifts by {share:.1%} (SD)." if variance else "The period shows no drift."
    if evidence.method == "likelihood":
        return Finding("passed", share, f"{seen} The likelihood allows for drift.")
    if not variance:
        return Finding("passed", 1.0, seen)
    return _judge_formula(evidence, _formula_bias(evidence, drift=variance), seen)
