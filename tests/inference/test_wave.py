"""The wave that crosses a tissue, against maps of delays whose speed is known."""

import numpy as np
import pandas as pd
import pytest
import quantities as pq
from matplotlib.collections import QuadMesh
from matplotlib.figure import Figure

import neo_oscinfer as oi
from examples.benchmarks.studies import quietly
from examples.benchmarks.waves import IMPOSTORS, inferred
from neo_oscinfer.alignment.resolution import variance_from_frames
from neo_oscinfer.alignment.unwrapping import unwrapped
from neo_oscinfer.data.grid import Grid
from neo_oscinfer.data.neighbourhood import neighbours_at
from neo_oscinfer.inference.description import of_common_cycles
from neo_oscinfer.inference.wave import NoWave, wave_in
from neo_oscinfer.present import methods
from neo_oscinfer.results.estimate import NO_ESTIMATE
from tests.helpers import DATA, SIGMAS, assert_rate, assert_recovers, check, covers, needs_data, run
from tests.results import result_named, study
from tests.simulators import waves
from tests.simulators.tissues import positions_of
from tests.simulators.waves import SPEED, filmed, lattice

SHEET = (8, 8)


def wave_of(delays, places, shape, rng, **film):
    """Without the fit of a coupling, which takes most of the time."""
    beats = np.array(filmed(rng, delays, shape, dead=0, **film))
    is_alive = rng.random(len(beats)) > 0.1
    return wave_in(Grid.unbroken(beats[is_alive]), places[is_alive], "mm", 0.95)


def assert_near(estimate, truth):
    error = np.abs(np.asarray(estimate.value) - truth)
    assert np.all(error <= SIGMAS * np.asarray(estimate.standard_error) + 1e-6)


def tissue_of(speed=SPEED, seed=0, unit=pq.mm, shape=(5, 5)):
    places = lattice(shape)
    trains = filmed(np.random.default_rng(seed), places[:, 0] / speed, shape)
    return trains, places if unit is None else (places * pq.mm).rescale(unit)


@pytest.mark.parametrize(
    ("make", "shape", "film"),
    [
        (waves.circular, SHEET, {"stray": 0.05}),
        (waves.circular, SHEET, {"n_beats": 1}),
        (waves.slow_plane, (10, 10), {"n_beats": 3}),
        (waves.slow_plane, (10, 10), {}),
        (waves.slow_plane, (40,), {}),
        (waves.excitable, SHEET, {}),
    ],
    ids=["outliers", "one beat", "three slow beats", "slow", "a chain with gaps", "excitable"],
)
def test_the_speed_is_recovered(make, shape, film):
    [(wave, truth)] = inferred(make, shape, [0], **film)
    assert_recovers(wave.speed, truth)


@pytest.mark.parametrize(
    ("shape", "way", "direction", "elevation"),
    [
        (SHEET, [-0.6, 0.8], 126.87, None),
        ((20,), [-1], 180, None),
        ((4, 4, 4), [0, -0.6, 0.8], -90, 53.13),
    ],
)
def test_a_plane_wave_has_a_direction_and_no_origin(shape, way, direction, elevation):
    places = lattice(shape)
    wave = wave_of(places @ way / SPEED, places, shape, np.random.default_rng(0))
    assert_near(wave.direction, direction)
    assert (wave.origin, wave.n_dimensions) == (None, len(shape))
    assert wave.elevation is None if elevation is None else covers(wave.elevation, elevation)


@pytest.mark.parametrize("origin", [[5, 5], [-3, 2], [4], [3, 4, 8]], ids=str)
def test_a_circular_wave_has_its_origin(origin):
    shape = {1: (30,), 2: SHEET, 3: (5, 5, 5)}[len(origin)]
    places = lattice(shape)
    delays = np.linalg.norm(places - origin, axis=1) / SPEED
    wave = wave_of(delays, places, shape, np.random.default_rng(0))
    assert_near(wave.origin, origin)
    assert np.isnan(wave.direction.value) == (origin in ([5, 5], [4]))


def test_a_slanting_chain_gives_the_speed_along_it():
    along = lattice((20,))
    wave = wave_of(along[:, 0] / SPEED, along * [0.6, 0.8], (20,), np.random.default_rng(0))
    assert_recovers(wave.speed, SPEED)
    assert_near(wave.direction, np.degrees(np.arctan2(0.8, 0.6)))


@pytest.mark.parametrize("name", IMPOSTORS)
def test_delays_that_are_no_one_wave_give_none(name):
    places, delays, _ = IMPOSTORS[name](rng := np.random.default_rng(0), (12, 12))
    with pytest.raises(NoWave):
        wave_of(delays, places, (12, 12), rng)


def test_beats_that_take_opposite_ways_give_no_mean_speed():
    places, ways = lattice(SHEET), np.array([1, 1, 1, -1] * 3)
    times = np.arange(12) + places[:, :1] * ways / SPEED
    times += np.random.default_rng(0).normal(0, 0.001, times.shape)
    with pytest.raises(NoWave, match="from beat to beat"):
        wave_in(Grid.unbroken(times), places, "mm", 0.95)


@pytest.mark.parametrize("step", [0.25, 0.7, 1.2, 1.8])
@pytest.mark.parametrize("way", [[1], [1, 0.1]], ids=["a chain", "a sheet"])
def test_neighbours_over_half_a_period_apart_give_no_speed(way, step):
    rng, places = np.random.default_rng(0), positions_of((12,) if len(way) == 1 else (5, 5))
    times = np.cumsum(rng.normal(1, 0.01, 40)) + step * (places @ way)[:, None]
    times += rng.normal(0, 0.002, times.shape)
    result = study(oi.infer_tissue, [x[(x > 22) & (x < 34)] for x in times], positions=places)
    if step < 0.5:
        assert_recovers(result.wave.speed, 1 / step / np.linalg.norm(way))
    else:
        assert result.wave is None
        assert "over half a period" in result.why_no_wave


def test_a_refusal_gives_the_true_reason():
    places, rng = lattice((12, 12)), np.random.default_rng(0)
    corners = np.linalg.norm(places[:, None] - [[0, 0], [10, 10]], axis=2)
    reasons = {
        "speed or its way changes": places[:, :1] / np.repeat([SPEED, SPEED / 2], 4),
        "neither those of a plane": corners.min(axis=1, keepdims=True) / SPEED,
        "rise in no direction": np.zeros((144, 1)),
    }
    for reason, delays in reasons.items():
        times = np.arange(8) / 2 + delays + rng.normal(0, 0.001, (144, 8))
        with pytest.raises(NoWave, match=reason):
            wave_in(Grid.unbroken(times), places, "mm", 0.95)


def test_an_exact_plane_wave_has_no_origin():
    places = lattice((12, 12))
    times = np.arange(8) / 2 + places @ [[0.75**0.5], [0.5]] / SPEED
    assert wave_in(Grid.unbroken(times), places, "mm", 0.95).origin is None


def test_timing_error_does_not_raise_the_cv_of_a_few_beats():
    times = np.arange(8) + np.random.default_rng(0).normal(0, 0.001, (1000, 8))
    cv = of_common_cycles(Grid.unbroken(times), 0.002, NO_ESTIMATE, 0.95).period_cv
    assert cv.low < cv.value < cv.high
    assert_near(cv, 0.001 * 2**0.5)


def test_a_conducted_wave_on_slow_frames_supports_no_coupling():
    rows, columns = 0.2 * np.indices((12, 12))
    movie = waves.on_camera(np.random.default_rng(0), (0.8 * columns + 0.6 * rows) / 50)
    events = oi.detect_events(movie, time_unit="20Hz", pixel_size="0.2mm")
    result = study(oi.infer_tissue, events)
    assert check(result, "resolution").status == "failed"
    assert_near(result.wave.speed, 50)
    assert "positions from the movie's pixels" in result.summary()

    # Bare times do not tell their frames, so only the strength of the pull gives them away.
    bare = study(oi.infer_tissue, [x.magnitude for x in events], positions=result.positions)
    assert (bare.verdict, check(bare, "same source").status) == ("doubtful", "warning")
    for summary in (result.summary(), bare.summary()):
        assert summary.startswith("The period is")
        assert summary.index("Speed") < summary.index("coupling")


def test_true_lags_are_hardly_ever_laid_to_the_frames():
    outcomes = []
    for rng in map(np.random.default_rng, range(100)):
        # A chain's broadest pattern of lag, which lasts, is the most like the frames' error.
        walks = np.cumsum(rng.normal(0, 0.01, (2, 12)), axis=1)
        along = np.linspace(0, 1, 20)[:, None]
        times = np.arange(12) + walks[0] + along * (0.03 + walks[1])
        times += rng.normal(0, 0.005, times.shape)
        outcomes.append(variance_from_frames(Grid.unbroken(times), 0.05) > 0)
    assert_rate(outcomes, most=0.05)


@pytest.mark.parametrize("angles", [np.linspace(0, 3, 20), np.linspace(-2.8, 2.8, 10)], ids=len)
def test_a_bent_chain_gives_no_speed_across_its_bend(angles):
    places, rng = 5 * np.column_stack([np.cos(angles), np.sin(angles)]), np.random.default_rng(0)
    result = study(
        oi.infer_tissue, filmed(rng, 5 * abs(angles) / SPEED, angles.shape), positions=places
    )
    assert result.wave is None
    assert "curved line" in result.why_no_wave


@pytest.mark.parametrize(("radius", "has_wave"), [(20, True), (5, False)])
def test_a_sheet_is_measured_only_if_it_is_nearly_flat(radius, has_wave):
    along, across = (lattice(SHEET) - 5).T
    places = np.column_stack(
        [radius * np.sin(along / radius), across, radius * np.cos(along / radius)]
    )
    trains = filmed(np.random.default_rng(0), along / SPEED, SHEET)
    wave = study(oi.infer_tissue, trains, positions=places).wave
    assert bool(wave) == has_wave
    if wave:
        assert_recovers(wave.speed, SPEED)


@needs_data
def test_the_voltage_movie_gives_its_wave_in_one_command(tmp_path):
    movie, saved = DATA / "optical_mapping" / "voltage_paced_150ms.npy", tmp_path / "wave.json"
    done = run(
        "tissue", movie, "--time-unit", "1000Hz", "--pixel-size", "0.4375mm", "--output", saved
    )
    assert (done.exit_code, done.stdout[:20]) == (0, "The period is 150 ms")
    assert 0.55 < oi.read_result(saved).wave.speed.value.rescale("m/s") < 0.78


@pytest.mark.parametrize("lag", [0, 0.002])
def test_beats_without_any_error_are_taken(lag):
    places = lattice((4, 4))
    trains = list(np.arange(6) + lag * places[:, :1])
    result = study(oi.infer_tissue, trains, positions=places)
    assert result.wave.speed.value == pytest.approx(500) if lag else result.wave is None


@pytest.mark.slow
@pytest.mark.parametrize("film", [{}, {"shared": 0.001, "stray": 0.03}], ids=["own", "shared"])
def test_the_interval_holds_the_speed(film):
    outcomes = []
    for rng in map(np.random.default_rng, range(120)):
        places, delays, speed = waves.circular(rng, (12, 12))
        outcomes.append(covers(wave_of(delays, places, (12, 12), rng, **film).speed, speed))
    assert_rate(outcomes, least=0.92)


@pytest.mark.parametrize("shape", [SHEET, (64,)], ids=["a sheet", "a chain"])
@pytest.mark.parametrize("kinds", [[0, 0.27, 0.54], [0, 0, 0, 0.5]], ids=["three", "a minority"])
def test_cells_that_fire_together_are_never_a_period_apart(shape, kinds):
    links = neighbours_at(lattice(shape), [])
    for rng in map(np.random.default_rng, range(10)):
        truth = rng.choice(kinds, 64)
        phases = unwrapped((truth + rng.normal(0, 0.03, 64)) % 1, links, np.arange(64))
        assert max(np.ptp(phases[truth == kind]) for kind in kinds) < 0.5


def test_a_conducted_beat_leads_with_its_period_and_its_wave():
    trains, places = tissue_of()
    with pytest.warns(oi.OscinferWarning, match="not its wave. A wave crosses the tissue at"):
        result = oi.infer_tissue(trains, positions=places, time_unit="s")
    summary = result.summary()
    assert result.verdict == "unsupported"
    assert summary.startswith("The period is")
    assert summary.index("mm/s") < summary.index("No coupling can be read")
    oi.plotting.plot_tissue(result, axes=Figure().subplots())
    paragraph = methods.of_result(result)[0]
    assert paragraph.index("the speed was") < paragraph.index("No value is given for the coupling")


def test_a_tissue_without_a_wave_says_so():
    assert result_named("a tissue").wave is None
    assert "No wave is shown." in result_named("a tissue").summary()
    assert "wave is shown" not in result_named("a tissue without positions").summary()


@pytest.mark.parametrize(
    ("heading", "unit"),
    [("{} (µm)", "um"), ("{}_mm", "mm"), ("{} [m]", "m"), ("{} (px)", "pixel"), ("{}", "")],
)
def test_the_speed_is_in_the_unit_of_the_headings(heading, unit):
    trains, places = tissue_of(unit=None, shape=(3, 3))
    table = pd.DataFrame(places, columns=[heading.format(axis) for axis in "XY"])
    wave = study(oi.infer_tissue, trains, positions=table).wave
    length = 1 if unit in ("pixel", "") else pq.Quantity(1, unit)
    assert (wave.length_unit, wave.speed.value.units) == (unit, length / pq.s)


def test_positions_in_several_units_are_converted_and_others_are_refused():
    trains, places = tissue_of(shape=(3, 3))
    mixed = {n: place.rescale("um") if n % 2 else place for n, place in enumerate(places)}
    assert_recovers(study(oi.infer_tissue, trains, positions=mixed).wave.speed, SPEED)
    with pytest.raises(oi.InputError, match="unit of length"):
        oi.infer_tissue(trains, positions=places.magnitude * pq.s, time_unit="s")


@pytest.mark.parametrize("suffix", [".json", ".nwb", ".csv", ".xlsx"])
def test_the_wave_is_stored(tmp_path, suffix):
    wave = result_named("a wave").wave
    oi.write_result(result_named("a wave"), tmp_path / f"wave{suffix}")
    again = oi.read_result(tmp_path / f"wave{suffix}")
    if isinstance(again, oi.Tissue):
        assert (again.wave.speed, again.wave.origin[1]) == (wave.speed, wave.origin[1])
        assert again.summary() == result_named("a wave").summary()
    else:
        stored = again.iloc[0][["speed_low", "wave_origin_y", "speed_unit"]].tolist()
        assert stored == pytest.approx([float(wave.speed.low), float(wave.origin.value[1]), "mm/s"])


def table_of(units):
    """Three dishes, whose speed a drug halves."""
    tissues = [tissue_of(SPEED / (1 + n % 2), n, units[n % 2], (3, 3)) for n in range(6)]
    table = pd.concat(
        study(oi.infer_many, {str(n): trains}, positions=places)
        for n, (trains, places) in enumerate(tissues)
    )
    return table.assign(drug=["control", "blocker"] * 3)


def test_a_study_compares_the_speeds_of_conducted_beats_in_one_unit():
    table = table_of([pq.mm, pq.um])
    assert list(table["speed_unit"]) == ["mm/s", "um/s"] * 3
    effects = study_of(table, measures=["speed"])
    assert effects.iloc[0]["low"] < 0.5 < effects.iloc[0]["high"] < 1
    assert "speed" in list(study_of(table)["quantity"])
    axes = oi.plotting.plot_conditions(effects, quantity="speed", axes=Figure().subplots(2))
    assert "mm/s" in axes[0].get_ylabel()

    table.loc[table["drug"] == "blocker", "speed_unit"] = "pixel/s"
    with pytest.warns(oi.OscinferWarning, match="mm/s, pixel/s, which cannot be converted"):
        assert np.isnan(study_of(table, measures="speed").iloc[0]["ratio"])


def study_of(table, **options):
    return oi.compare_conditions(table, condition="drug", **options)


def test_two_conducted_beats_are_compared_by_their_speed():
    sides = tissue_of(), tissue_of(SPEED / 2, 1, pq.cm), tissue_of(unit=None)
    before, after, unstated = (study(oi.infer_tissue, x, positions=y) for x, y in sides)
    comparison = quietly(oi.compare, before, after)
    assert_recovers(comparison.changes["speed"], 0.5)
    assert comparison.summary().index("Speed") < comparison.summary().index("Unsupported")
    comparison = quietly(oi.compare, before, unstated)
    assert "speed" not in comparison.changes
    assert "cannot be converted" in comparison.summary()


def test_a_grid_is_drawn_as_an_image_with_lines_of_equal_delay():
    axes = oi.plotting.plot_tissue(result_named("a wave"), axes=Figure().subplots())
    image, lines = axes.collections
    assert isinstance(image, QuadMesh)
    assert (image.get_array().shape, axes.get_xlabel()) == ((6, 6), "x (mm)")
    assert len(lines.levels) > 3
    origin = result_named("a wave").wave.origin.value.magnitude
    assert axes.lines[0].get_xydata()[0] == pytest.approx(origin)
