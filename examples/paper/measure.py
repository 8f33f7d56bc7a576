"""Simulate models and tabulate what each method makes of them."""

import warnings
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import pandas as pd

import neo_oscinfer as oi


def row_of(segment: Any, n_cycles: int | None = None, **options: Any) -> dict[str, Any]:
    """The paper's formulas get the periods of one oscillator, and its bootstrap if asked."""
    trains = [train[:n_cycles] for train in segment.spiketrains]
    result = oi.infer(trains, **{"oscillator": 0, "n_resamples": 2, "rng": 0} | options)
    row = {
        "true coupling": segment.annotations["true_coupling"],
        "true noise": float(segment.annotations["true_noise"]),
        "V_1": float(result.statistics.period_variances[0]),
        "zeta": float(result.statistics.lag_sd),
        "verdict": result.verdict,
        "slips": result.cycles.n_slips,
        "low": result.coupling.low,
        "high": result.coupling.high,
    }
    for method, answer in result.alternatives.items():
        for name, estimate in (("coupling", answer.coupling), ("noise", answer.noise)):
            row[f"{method} {name}"] = float(estimate.value)
            row[f"{method} {name} error"] = float(estimate.standard_error)
    return row


def simulate(models: Sequence[Any], n_cycles: int, seed: int) -> list[Any]:
    return list(oi.simulate.generate_many(models, n_cycles, rng=seed).segments)


def table_of(segments: Sequence[Any], **options: Any) -> pd.DataFrame:
    with warnings.catch_warnings(), ThreadPoolExecutor(2) as pool:
        warnings.simplefilter("ignore", oi.OscinferWarning)  # the table has the verdicts
        return pd.DataFrame(pool.map(lambda segment: row_of(segment, **options), segments))
