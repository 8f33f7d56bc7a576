"""Chains and sheets of phase oscillators and of FitzHugh–Nagumo cells."""

from dataclasses import astuple

import numpy as np
import pytest
from scipy.sparse import csr_array
from scipy.sparse.csgraph import laplacian
from scipy.sparse.linalg import expm_multiply

import neo_oscinfer as oi
from examples.benchmarks.many_cells import TISSUES, inferred_tissues
from neo_oscinfer.data.neighbourhood import neighbours_at
from neo_oscinfer.wirings.neighbours import patches
from tests.helpers import assert_rate, assert_recovers, check, coupled, covers, run
from tests.results import study
from tests.simulators import scenarios
from tests.simulators.tissues import PhaseTissue, links_of, positions_of, relaxing_sheet

pytestmark = pytest.mark.no_cover

SHEET = PhaseTissue((4, 4), 0.15)
TRAINS, PLACES = SHEET.generate(np.random.default_rng(0), 200), positions_of(SHEET.shape)


each_kind = pytest.mark.parametrize(
    ("name", "kind"),
    [
        ("Chain of 10", "local"),
        ("Sheet of 400", "local"),
        ("Chain of 10, global only", "global"),
        ("Sheet of 100, both", "both"),
        ("Sheet of 49, 20% missing", "local"),
        ("FitzHugh–Nagumo sheet of 25", "local"),
    ],
)
each_impostor = pytest.mark.parametrize(
    "name", [name for name in TISSUES if name.startswith(("Conducted", "Uncoupled"))]
)


@each_kind
def test_the_pulls_are_found_and_their_kind_is_named(name, kind):
    model, n_cycles = TISSUES[name]
    (result,) = inferred_tissues(model, n_cycles, [0])
    assert result.kind == kind
    for pull in ("coupling", "global_pull"):
        if truth := getattr(model, pull):
            assert_recovers(getattr(result, pull), truth, bias=0.05)


@pytest.mark.slow
@each_kind
def test_the_kind_is_nearly_always_right(name, kind):
    results = inferred_tissues(*TISSUES[name], range(27))
    assert_rate([result.kind == kind for result in results], least=0.975)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "n_cycles"),
    [
        (PhaseTissue((10,), 0.2), 200),
        (PhaseTissue((4, 4), 0.0, 0.4), 100),
        (PhaseTissue((5, 5), 0.1, 0.2), 150),
        (PhaseTissue((10, 10), 0.15), 15),
    ],
    ids=["a chain", "a global pull", "both pulls", "few cycles"],
)
def test_the_intervals_cover_the_pulls_and_the_noise(model, n_cycles):
    results = inferred_tissues(model, n_cycles, range(60))
    truths = {
        "coupling": model.coupling,
        "global_pull": model.global_pull,
        "noise": model.noise.cv**2,
    }
    for name, truth in truths.items():
        estimates = [getattr(result, name) for result in results]
        assert_rate([covers(estimate, truth) for estimate in estimates], least=0.95)
        if truth:  # an interval that is wide enough covers anything
            assert np.median([float(x.high - x.low) for x in estimates]) < truth


def test_a_cell_s_noise_is_recovered():
    result = study(oi.infer_tissue, TRAINS, positions=PLACES)
    assert_recovers(result.noise, SHEET.noise.cv**2)


@each_impostor
def test_a_conducted_wave_and_free_cells_are_not_supported(name):
    assert all(own.verdict != "supported" for own in inferred_tissues(*TISSUES[name], range(2)))


@pytest.mark.slow
@each_impostor
def test_a_conducted_wave_and_free_cells_are_hardly_ever_supported(name):
    results = inferred_tissues(*TISSUES[name], range(37))
    assert_rate([result.verdict == "supported" for result in results], most=0.05)


def test_a_wave_s_delays_are_mapped_even_where_they_span_a_cycle():
    model = PhaseTissue((40,), 0.2, detuning=0, wave=0.04)
    (result,) = inferred_tissues(model, 300, [0])
    slope = np.polyfit(result.positions[:, 0], result.delay.magnitude, 1)[0]
    assert abs(slope) == pytest.approx(model.wave, rel=0.1)


def test_neighbours_and_positions_give_the_same_fit():
    by_place = study(oi.infer_tissue, TRAINS, positions=PLACES)
    by_flags = study(oi.infer_tissue, TRAINS, neighbours=links_of(SHEET.shape) > 0)
    assert by_place.coupling == by_flags.coupling
    assert (len(by_flags.links), by_flags.positions) == (24, None)


def test_a_silent_cell_is_set_aside_with_its_links():
    result = study(oi.infer_tissue, [[], *TRAINS[1:]], positions=PLACES)
    assert [(own.name, own.reason) for own in result.set_aside] == [("0", "silent")]
    assert len(result.links) == 22
    np.testing.assert_equal(result.positions, PLACES[1:])


@pytest.mark.parametrize(("shear", "height", "count"), [(0, 1, 4), (0.5, 0.75**0.5, 6)])
def test_square_and_hexagonal_lattices_keep_their_own_links(shear, height, count):
    places = positions_of((7, 7)) @ [[1, 0], [shear, height]]
    places += np.random.default_rng(0).normal(0, 0.02, places.shape)
    links = neighbours_at(places, list(map(str, range(49))))
    assert (links.sum(axis=1).reshape(7, 7)[1:-1, 1:-1] == count).all()


@pytest.mark.parametrize(
    ("options", "remedy"),
    [
        ({}, "Pass positions"),
        ({"neighbours": np.ones((16, 16))}, "All of the cells are neighbours"),
        ({"neighbours": np.eye(16, k=1)}, "not the reverse"),
        ({"neighbours": np.eye(15)}, "a row and a column for each"),
        ({"neighbours": links_of((4, 4)) / 2}, "pass flags"),
        ({"positions": PLACES[1:]}, "15 positions"),
        ({"positions": PLACES // 2}, "same place"),
        ({"positions": np.where(PLACES == 3, np.nan, PLACES)}, "no number"),
        ({"positions": PLACES, "method": "II"}, "know no neighbours"),
        ({"positions": PLACES, "drive": 0}, "no place for a recorded drive"),
    ],
)
def test_bad_input_names_its_remedy(options, remedy):
    with pytest.raises(oi.InputError, match=remedy):
        oi.infer_tissue(TRAINS, time_unit="s", **options)


def test_too_many_cells_are_refused_before_any_fit():
    with pytest.raises(oi.InputError, match="cells in the tissue, and the limit is 10,000"):
        oi.infer_tissue([np.arange(9.0)] * 10_001, positions=np.arange(10_001), time_unit="s")


def test_single_precision_changes_nothing_even_for_precise_times_with_long_delays(monkeypatch):
    places = np.r_[positions_of((5, 5)), positions_of((3, 3)) + 50]
    pulls = 0.15 * neighbours_at(places, []) + 0.005 * (1 - np.eye(len(places)))
    trains = scenarios.networked(np.random.default_rng(0), 100, pulls, 1e-14)
    trains = [times + 0.01 * n for n, times in enumerate(trains)]
    double = study(oi.infer_tissue, trains, positions=places)
    monkeypatch.setattr(patches, "_MANY_CELLS", 0)
    single = study(oi.infer_tissue, trains, positions=places)
    assert single.verdict == double.verdict
    for pull in ("coupling", "global_pull"):
        found, exact = (astuple(getattr(result, pull)) for result in (single, double))
        assert found == pytest.approx(exact, rel=1e-3)


def test_patches_give_the_answer_of_the_whole_tissue(monkeypatch):
    places = positions_of((20, 20))
    trains = relaxing_sheet(np.random.default_rng(0), (20, 20), 25)
    whole = study(oi.infer_tissue, trains, positions=places)
    monkeypatch.setattr(patches, "_LARGEST_PART", 100)
    assert len(patches.patches_of(csr_array(neighbours_at(places, [])))) > 4
    patched = study(oi.infer_tissue, trains, positions=places)
    assert (patched.verdict, patched.kind) == (whole.verdict, whole.kind)
    for name in ("coupling", "global_pull", "noise"):
        found, exact = getattr(patched, name), getattr(whole, name)
        # The two draw their lost spikes apart, and that chance is less than a standard error.
        assert abs(found.value - exact.value) < exact.standard_error
        assert abs(found.high - exact.high) < exact.standard_error


@pytest.mark.parametrize("shape", [(1700,), (36, 36)])
def test_the_patches_add_up_to_the_tissue_s_own_pull(shape, monkeypatch):
    monkeypatch.setattr(patches, "_LARGEST_PART", 200)
    rng = np.random.default_rng(0)
    links = neighbours_at(positions_of(shape), [])
    lags = rng.normal(size=len(links))
    lags -= lags.mean()
    left = np.zeros(len(links))
    for cells, sign, eigenvalues, modes, _ in patches.patches_of(csr_array(links)):
        left[cells] += sign * modes @ (np.exp(-0.2 * eigenvalues) * (lags[cells] @ modes))
    exact = expm_multiply(-0.2 * laplacian(csr_array(links, dtype=float)), lags)
    # Only paths that cross a rim are missed, and the series for the pull gives them 0.2⁵/5! each.
    assert np.abs(left - exact).max() < 1e-3


def test_links_that_reach_far_leave_the_tissue_whole(monkeypatch):
    monkeypatch.setattr(patches, "_LARGEST_PART", 30)
    links = np.triu(np.random.default_rng(0).random((100, 100)) < 0.1, 1)
    assert len(patches.patches_of(csr_array(links | links.T))) == 1


def test_the_command_saves_the_tissue_and_spares_its_positions(tmp_path):
    spikes, cells, saved = (tmp_path / own for own in ("spikes.csv", "cells.csv", "out.json"))
    rows = [f"{n},{time}" for n, times in enumerate(TRAINS) for time in times]
    spikes.write_text("\n".join(["unit,time_s", *rows]))
    cells.write_text("unit,x,y\n" + "".join(f"{n},{x},{y}\n" for n, (x, y) in enumerate(PLACES)))
    command = ["tissue", spikes, "--positions", cells, "--output"]
    assert "local" in run(*command, saved).output
    assert (
        oi.read_result(saved).coupling == study(oi.infer_tissue, TRAINS, positions=PLACES).coupling
    )
    before = cells.read_bytes()
    assert run(*command, cells, "--overwrite").exit_code != 0
    assert cells.read_bytes() == before


def test_links_that_the_positions_do_not_show_support_no_global_pull():
    rng = np.random.default_rng(0)
    places = rng.uniform(0, 8, (64, 2))
    links = np.linalg.norm(places[:, None] - places, axis=-1) < 1.7
    trains = scenarios.networked(rng, 200, 0.06 * (links & ~np.eye(64, dtype=bool)))
    result = study(oi.infer_tissue, trains, positions=places, drive=False)
    assert result.kind == "local" or check(result, "neighbours").status == "warning"
    assert study(oi.infer_tissue, trains, neighbours=links).kind == "local"


@pytest.mark.parametrize("are_coupled", [False, True])
def test_two_islands_are_one_tissue_only_if_they_are_locked(are_coupled):
    apart = [*coupled(150, n_trains=16), *coupled(150, n_trains=16, seed=1)]
    trains = coupled(150, n_trains=32) if are_coupled else apart
    result = study(oi.infer_tissue, trains, positions=np.r_[PLACES, PLACES + 50], drive=False)
    assert (check(result, "locking").status == "passed") == are_coupled
