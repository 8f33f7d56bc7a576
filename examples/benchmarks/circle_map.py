"""The circle map of Matsuki, Kori and Kobayashi (arXiv:2407.07445), written from its equations.

    θ_i(t + T) − θ_i(t) = T·ω_i + T·Σ_j c_ij·sin(θ_j(t) − θ_i(t) + α) + noise

The phases rise evenly by 2π from spike to spike, and are sampled once in each mean period T. The
couplings and one shift α for all the cells are those of maximum likelihood.
"""

import numpy as np
from scipy.optimize import minimize_scalar


def circle_map_pulls(trains: list[np.ndarray]) -> np.ndarray:
    """The matrix T·c, whose entries are pulls per cycle."""
    period = np.mean([np.diff(times).mean() for times in trains])
    probes = np.arange(max(t[0] for t in trains), min(t[-1] for t in trains), period)
    phases = np.array([np.interp(probes, t, 2 * np.pi * np.arange(len(t))) for t in trains])

    def fitted(shift: float) -> tuple[float, np.ndarray]:
        pulls, deviance = np.zeros((len(trains),) * 2), 0.0
        for cell, own in enumerate(phases):
            others = np.arange(len(trains)) != cell
            terms = np.sin(phases[others] - own + shift)[:, :-1]
            design = np.column_stack([*terms, np.ones(len(own) - 1)])
            found, squares = np.linalg.lstsq(design, np.diff(own))[:2]
            pulls[cell, others] = found[:-1]
            deviance += np.log(squares[0])
        return deviance, pulls

    best = minimize_scalar(lambda shift: fitted(shift)[0], bounds=(-np.pi / 2, np.pi / 2))
    return fitted(best.x)[1]
