import numpy as np
import pytest

from neo_oscinfer.data.grid import Grid
from neo_oscinfer.wirings.all_to_all.standard import fit_model
from tests.simulators import scenarios


@pytest.mark.parametrize(
    ("n_cycles", "n_trains", "coupling"),
    [(1000, 2, 0.5), (100, 2, 0.05), (300, 2, 2), (1000, 1, 0.1)],
)
def test_a_limit_lies_where_a_full_search_finds_its_deviance(n_cycles, n_trains, coupling):
    rng, roots = np.random.default_rng(0), []
    for _ in range(8):
        times = np.array(scenarios.coupled(rng, n_cycles, coupling, n_trains))
        best = fit_model(Grid.unbroken(times))
        for name, z in [("memory", -2), ("memory", 2), ("noise", -2), ("noise", 2)]:
            if (limit := best.limit(name, z)) in best.range_of(name):
                continue
            fit = best
            for value in np.linspace(best[name], limit, 6)[1:]:
                fit = fit.refit(best.model.holding(**{name: value}), tolerance=1e-6)
            roots.append(np.sqrt(fit.deviance - best.deviance))
    assert len(roots) >= 8
    # So much changes an interval's coverage by a quarter of a percent.
    assert roots == pytest.approx([2] * len(roots), abs=0.05)
