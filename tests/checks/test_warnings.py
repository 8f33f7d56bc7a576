"""Each warning that `test_checks` and `test_detection` leave out is drawn by simulated cells."""

import numpy as np
import pytest

import neo_oscinfer as oi
from examples.benchmarks.many_cells import cells, two_groups
from neo_oscinfer.statespace import optimiser
from tests.helpers import check, coupled, infer
from tests.results import study
from tests.simulators import scenarios
from tests.simulators.catalogue import SCENARIOS, pair
from tests.simulators.noises import Noise
from tests.simulators.phases import Phases
from tests.simulators.tissues import ConductedWave, PhaseTissue, links_of, positions_of
from tests.simulators.wiring import all_to_all, followers

# Each of these returns a function from random numbers to a result.


def analysis(make, function=oi.infer, **options):
    return lambda rng: study(function, make(rng), n_resamples=2, **options)


def simulated(model, n_cycles, **options):
    return analysis(lambda rng: model.generate(rng, n_cycles), **options)


def linear_pair(n_cycles, coupling, **options):
    return analysis(lambda rng: scenarios.coupled(rng, n_cycles, coupling), **options)


def population(make):
    return analysis(make, drive=False)


def tissue_of(make, positions):
    return analysis(make, oi.infer_tissue, positions=positions, drive=False)


def tissue(model, n_cycles):
    return tissue_of(lambda rng: model.generate(rng, n_cycles), positions_of(model.shape))


# And these return trains.


def among_random_firers(rng):
    firers = [scenarios.poisson_trains(rng, 40)[0] for _ in range(30)]
    return cells(0.5, 40, n_cells=20)(rng) + firers


def each_cell_twice(rng):
    return 2 * cells(0.5, 15, n_cells=40)(rng)


def sheet_with_holes(rng):
    silent = (8, 12, 16, 18, 24, 30, 32, 36, 40)
    trains = PhaseTissue((7, 7), 0.15).generate(rng, 100)
    return [[] if cell in silent else times for cell, times in enumerate(trains)]


def sheet_with_both_pulls(rng):
    return PhaseTissue((7, 7), 0.1, 0.3).generate(rng, 300)


def two_islands(rng):
    return scenarios.coupled(rng, 150, n_trains=16) + scenarios.coupled(rng, 150, n_trains=16)


def slipping_every_150_cycles(rng):
    first, second = scenarios.coupled(rng, 2000, 0.5)
    n_slips, since = np.divmod(np.arange(2000), 150)
    return [first, second + n_slips + np.clip((since - 134) / 15, 0, 1)]


def in_coarse_frames(rng):
    return [0.09 * np.round(times / 0.09) for times in scenarios.coupled(rng, 1000, 0.3)]


def badly_timed(rng):
    return [times + rng.normal(0, 0.03, 300) for times in scenarios.coupled(rng, 300, 0.5)]


def one_way_chain(rng):
    return scenarios.networked(rng, 500, 0.4 * np.eye(12, k=-1) + 0.05 * np.eye(12, k=1))


def breathing_sheet(rng):
    trains = PhaseTissue((5, 5), 0.15).generate(rng, 200)
    return [x + 0.02 * np.sin(x * 2 * np.pi / 5 + cell) for cell, x in enumerate(trains)]


def paced_sheet(rng):
    pulls = np.pad(0.15 * links_of((5, 5)), (1, 0)) + followers(25, 0.3)
    return Phases(pulls, recorded=tuple(range(1, 26)), loudness=(0, *[1] * 25)).generate(rng, 500)


ISLANDS = np.r_[positions_of((4, 4)), positions_of((4, 4)) + 50]
OFF_THE_LATTICE = positions_of((7, 7)) + np.random.default_rng(0).normal(0, 0.15, (49, 2))
TWO_FOLLOWERS = Phases(followers(2, 0.5), recorded=(0, 1, 2), loudness=(0, 1, 1))
LOOSE_PAIR = oi.simulate.LinearOscillators(0.15, 0.15 * 0.175**2 / 2)
DETUNED_PAIR = Phases(all_to_all(2, 0.8), Noise(0.06), detuning=(0.042, -0.042))
SHARING_SHEET = PhaseTissue((5, 5), 0.15, noise=Noise(0.04, shared=0.8))

# A check and its words, and what draws them.
CLEAR = {
    ("members", "not one population"): population(two_groups(1.3, 12, (40, 30))),
    ("members", "30 of the 50 active cells keep no rhythm"): population(among_random_firers),
    ("members", "40 of the 80 trains are exact copies"): population(each_cell_twice),
    ("neighbours", "cells that were set aside"): tissue_of(sheet_with_holes, positions_of((7, 7))),
    ("neighbours", "links were guessed"): tissue_of(sheet_with_both_pulls, OFF_THE_LATTICE),
    ("length", "spikes that can show a pull"): population(cells(0.5, n_cells=50)),
    ("locking", "roams over much"): analysis(lambda rng: LOOSE_PAIR.generate(1000, rng=rng)),
    ("locking", "little time to settle"): analysis(slipping_every_150_cycles),
    ("locking", "apart at a steady pace"): population(two_groups(1.012, sizes=(220, 80))),
    ("locking", "as independent clocks would"): population(cells(0.0, n_cells=100)),
    ("locking", "Pulls cancel"): population(cells(0.0, 15, n_cells=100, delay=0.3)),
    ("locking", "seem to run free"): population(
        cells(0.5, 12, n_cells=200, n_free=70, free_detuning=0.02)
    ),
    ("locking", "separate groups, of 16 and 16"): tissue_of(two_islands, ISLANDS),
    ("locking", "neighbours slip"): tissue(PhaseTissue((6, 6), 0.2, noise=Noise(0.12)), 200),
    ("resolution", "a pattern of their own"): analysis(in_coarse_frames),
    ("alternation", "periods alternate"): analysis(lambda rng: scenarios.alternans(rng, 1000)),
    ("same source", "share their noise"): tissue(ConductedWave((7, 7), 0.8, 0.002), 25),
    ("same source", "more in one direction"): tissue_of(one_way_chain, positions_of((12,))),
    ("same source", "comes from one source"): tissue(SHARING_SHEET, 200),
    ("identifiability", "not shown to pull on one another"): simulated(TWO_FOLLOWERS, 500, drive=0),
    ("pulls", "hardly show who pulls on whom"): linear_pair(100, 1.0, function=oi.infer_network),
    ("wander", "more than one rate"): population(cells(0.5, 60, n_cells=100, wander=0.012)),
    ("wander", "Method II has no place"): simulated(pair(own={20.0: 0.1}), 5000, method="II"),
    ("common drive", "the global pull would be"): tissue_of(paced_sheet, positions_of((5, 5))),
    ("common drive", "holds their common rhythm back"): simulated(SCENARIOS["two of ten"], 5000),
    ("fit", "move in patches"): tissue_of(breathing_sheet, positions_of((5, 5))),
}
# These are for evidence that is neither clear nor absent, which only some recordings give.
BORDERLINE = {
    ("locking", "seems to be pulled back"): linear_pair(200, 0.08, jitter=0),
    ("losses", "The trains slip"): simulated(DETUNED_PAIR, 2000),
    ("same source", "not shown to outlast fine"): tissue(ConductedWave((4, 4), 0.5), 40),
    ("identifiability", "neighbours or by the whole"): tissue(PhaseTissue((3, 3), 0.05, 0.2), 35),
    ("identifiability", "upper bound on the coupling"): linear_pair(200, 0.3, method="II"),
    ("identifiability", "hardly tell the drive's pull from a wander"): simulated(
        SCENARIOS["regular drive, wander"], 300, drive=0
    ),
    ("identifiability", "coupled only to their neighbours"): simulated(
        PhaseTissue((60,), 0.3), 10, drive=False
    ),
    ("identifiability", "may be an illusion"): analysis(badly_timed),
    ("wander", "may be there"): simulated(SCENARIOS["wander 20, a tenth"], 250),
    ("wander", "other time scales"): simulated(SCENARIOS["own and common wander"], 1000),
    ("locking", "slowly spreading apart"): population(two_groups(1.005)),
    ("identifiability", "only a lower bound"): linear_pair(100, 1.2),
    ("common drive", "cannot tell coupling from a pacemaker"): linear_pair(150, 0.2),
}


def warns(result, name, words):
    finding = check(result, name)
    return finding.status == "warning" and words in finding.message


@pytest.mark.parametrize(("name", "words"), CLEAR)
def test_a_clear_fault_draws_its_warning(name, words):
    result = CLEAR[name, words](np.random.default_rng(0))
    assert warns(result, name, words), check(result, name)
    assert result.verdict != "supported"


@pytest.mark.parametrize(("name", "words"), BORDERLINE)
def test_some_borderline_recordings_draw_their_warning(name, words):
    results = (BORDERLINE[name, words](np.random.default_rng(seed)) for seed in range(40))
    assert any(warns(result, name, words) for result in results)


def test_a_search_that_stalls_adds_to_another_warning_of_the_fit(monkeypatch):
    monkeypatch.setattr(optimiser, "_MAX_STEPS", 0)
    result = infer(scenarios.breathing(np.random.default_rng(0), coupled(), 0.02, 5, 0.9))
    assert warns(result, "fit", "breathing")
    assert warns(result, "fit", "did not converge")
