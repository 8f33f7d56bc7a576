"""The two parameter grids of Mori & Kori (doi:10.1073/pnas.2113620119)."""

from itertools import product
from typing import Any

import numpy as np

from neo_oscinfer.simulate import FitzHughNagumo, PhaseOscillators

# The paper's n_κ and n_D.
STEPS = list(product(range(1, 5), repeat=2))


def phase_model(n_kappa: int, n_noise: int, **more: Any) -> PhaseOscillators:
    return PhaseOscillators(0.25 * 2 * np.pi * n_kappa, 0.002 * (2 * np.pi) ** 2 * n_noise, **more)


def cell_model(n_kappa: int, n_noise: int) -> FitzHughNagumo:
    return FitzHughNagumo(0.01 * n_kappa, 1e-4 * n_noise)


GRIDS = {
    "FitzHugh–Nagumo": [cell_model(*steps) for steps in STEPS],
    "Phase model": [phase_model(*steps) for steps in STEPS],
}
