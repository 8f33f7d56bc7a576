"""From the analysis of drifting cells to a `CouplingFunction`."""

from typing import Any

import numpy as np

from neo_oscinfer.inference.analysis import Analysed
from neo_oscinfer.results.coupling_function import CouplingFunction
from neo_oscinfer.results.estimate import NO_ESTIMATE, Estimate
from neo_oscinfer.wirings.drifting.fitted import LAGS


def _blank(*shape: int) -> Estimate:
    return Estimate(*np.full((4, *shape), np.nan))


def result_of(analysed: Analysed, provenance: dict[str, Any]) -> CouplingFunction:
    evidence = analysed.evidence
    n_cells, n_trains = evidence.grid.n_trains, len(evidence.recording.with_drive)
    fields = analysed.fields(
        provenance,
        strength=NO_ESTIMATE,
        pulls=_blank(n_cells, n_cells),
        curves=_blank(n_cells, n_trains, len(LAGS)),
        binned=_blank(n_cells, n_trains, 1),
        own_period=_blank(n_cells),
        noise=_blank(n_cells),
        jitter=_blank(n_cells),
        drive_pull=_blank(n_cells) if evidence.is_driven else None,
        nearness=NO_ESTIMATE if n_trains == 2 else None,
    )
    fields |= {"cell_noise": None, "lags": LAGS.copy()}
    if analysed.verdict == "unsupported":
        return CouplingFunction(**fields)
    fit = evidence.curves
    return CouplingFunction(
        **fields,
        ratio=fit.ratio,
        n_harmonics=fit.main.n_harmonics,
        has_unseen_drive=bool(fit.drive and fit.drive.is_shown),
    )
