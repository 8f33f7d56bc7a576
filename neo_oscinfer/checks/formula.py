"""Has Method I or II a meaning here, and how far does a fault move it?"""

import numpy as np

from neo_oscinfer.checks.evidence import Evidence, Finding
from neo_oscinfer.checks.rivals import weighed
from neo_oscinfer.paper.bootstrap import Moments
from neo_oscinfer.statespace.model.components import deviation_share
from neo_oscinfer.wirings.all_to_all.standard import zeta_squared

FATAL_BIAS = 2.0  # a factor; a coupling that is known to be so far off is not given
_ORDERS = np.arange(1, 4)


def _bias(evidence: Evidence, jitter: float, drift: float) -> float:
    """The factor by which these variances move the chosen formula, on the fitted model."""
    fit, share = evidence.fitted.fit, 4 * deviation_share(evidence.grid.n_trains)
    memory = np.clip(fit["memory"], 0.01, 0.99)
    lags = max(zeta_squared(fit), 1e-6 * (jitter + drift))
    changes = {"memory": memory, "lag_noise": lags * (1 - memory**2) / share, "jitter": jitter}
    # `drift` is here the variance of a period that stays the same over the three cycles.
    v1, v2, v3 = fit.span_variances(_ORDERS, **changes, drift=0, trend=0) + _ORDERS**2 * drift
    faulty = Moments(v1, v2, v3, np.sqrt(lags + share * jitter))
    return float(faulty.solve(evidence.options.method).coupling / -np.log(memory))


def judge_bias(evidence: Evidence, seen: str, *, jitter: float = 0, drift: float = 0) -> Finding:
    """A finding on a fault that the formula has no place for. The figure is the bias."""
    bias, method = _bias(evidence, jitter, drift), evidence.options.method
    remedy = "Use the likelihood, which allows for it."
    if 1 / FATAL_BIAS < bias < FATAL_BIAS:
        rivals = [{"coupling": evidence.answer.coupling.value / bias}]
        return weighed(evidence, bias, f"{seen} Method {method} ignores that.", rivals, remedy)
    size, way = (bias, "high") if bias > 1 else (1 / bias if bias else np.inf, "low")
    effect = f"too {way}, by a factor of about {size:.1f}" if size < 10 else f"far too {way}"
    seen += f" That makes the coupling of Method {method} {effect}."
    return Finding("failed", bias, f"{seen} {remedy}")


def formula(evidence: Evidence) -> Finding:
    """The figure is the number of resamples in which the formula has no meaning."""
    if not evidence.uses_formula:
        return Finding("passed", np.nan, "The likelihood has a meaning for any periods that vary.")
    name, answer = f"Method {evidence.options.method}", evidence.answer
    if answer.reason:
        message = f"The formula of {name} has no meaning here. {answer.reason} Try the likelihood."
        return Finding("failed", np.nan, message)
    failures = answer.n_failed_resamples
    message = f"The formula of {name} has a meaning here, and in all but {failures} resamples."
    return Finding("passed", failures, message)
