import io
from dataclasses import replace

import neo
import numpy as np
import pytest
import quantities as pq
from matplotlib import pyplot
from matplotlib.figure import Figure
from matplotlib.path import Path

import neo_oscinfer as oi
from tests.helpers import SIGMAS, assert_rate, coupled, infer
from tests.results import INFERENCES, NAMES, driven, result_named
from tests.simulators import scenarios

pytestmark = pytest.mark.filterwarnings("ignore:Glyph .* missing")

OF_INFERENCES = [
    "raster",
    "periods",
    "lags",
    "return_map",
    "variances",
    "autocorrelation",
    "plane",
    "spikes",
    "intervals",
]


def drawn(kind, *data, **options):
    figure = Figure()
    axes = figure.subplots(2 if kind == "time_course" else 1)
    assert getattr(oi.plotting, f"plot_{kind}")(*data, axes=axes, **options) is axes
    return axes


def points(axes, label):
    return next(line for line in axes.lines if line.get_label() == label).get_xydata()


@pytest.mark.parametrize("name", INFERENCES)
def test_any_result_can_be_drawn_with_units_on_its_axes(name):
    for kind in OF_INFERENCES:
        axes = drawn(kind, result_named(name))
        assert axes.get_xlabel().endswith((")", "Cycle", " on"))
        assert axes.get_ylabel()


def test_without_axes_a_figure_is_made_and_not_shown(monkeypatch):
    pyplot.switch_backend("agg")
    monkeypatch.delattr(pyplot, "show")
    axes = oi.plotting.plot_time_course(result_named("time course"))
    assert len(axes) == 2
    pyplot.close(axes[0].figure)


def test_a_window_with_only_a_bound_is_drawn_where_its_coupling_may_lie():
    rigid, free = np.array(coupled(600, 20.0)), np.array(coupled(600, seed=1))
    free[1] = coupled(600, seed=2)[1]
    table = oi.infer_over_time(
        list(np.hstack([rigid, free + 700])), window=650.5, time_unit="s", rng=0
    )
    assert table["regime"].tolist() == ["rigid", "unlocked"]
    upper, lower = drawn("time_course", table)
    assert points(upper, "only a bound")[:, 1].tolist() == [table["coupling_low"][0]]
    assert points(upper, "strength")[:, 1].tolist() == [table["strength"][1]]
    assert table["coupling_low"][0] < upper.get_ylim()[1]
    upper, _ = drawn("time_course", table.loc[:, :"bend"])  # as earlier tables are
    bounds = [table["coupling_low"][0], table["coupling_high"][1]]
    assert points(upper, "only a bound")[:, 1].tolist() == bounds
    assert points(lower, "unsupported")[:, 1] == pytest.approx(1e6 * table["described_noise"])


def test_a_rigid_window_leaves_the_other_couplings_readable():
    parts = [np.array(coupled(600, x)) + 650 * n for n, x in enumerate([0.1, 0.3, 20.0])]
    table = oi.infer_over_time(list(np.hstack(parts)), window=650.5, time_unit="s", rng=0)
    upper, _ = drawn("time_course", table)
    places = [(0, y) for y in (0, 0.1, 0.3, table["coupling_low"][2])]
    heights = (upper.transData - upper.transAxes).transform(places)[:, 1]
    assert np.diff(heights).min() > 0.1
    assert heights[-1] < 1


@pytest.mark.parametrize(
    ("seconds", "unit", "length"),
    [(300, "s", 1), (5400, "min", 60), (36_000, "h", 3600), (864_000, "d", 86_400)],
)
def test_a_time_course_is_drawn_in_the_unit_that_suits_its_length(seconds, unit, length):
    table = result_named("time course").copy()
    table[["t_start", "t_stop"]] *= seconds / table["t_stop"].max()
    _, lower = drawn("time_course", table)
    assert lower.get_xlabel() == f"Time ({unit})"
    assert lower.get_xlim()[1] == pytest.approx(seconds / length, rel=0.05)


def test_the_raster_marks_every_loss():
    cycles = result_named("faulty").cycles
    axes = drawn("raster", cycles)
    counts = [len(points(axes, label)) for label in ("missed", "extra", "unused")]
    assert counts == [cycles.n_missing, cycles.n_extra, cycles.n_unused]
    (slip,) = axes.collections[0].get_segments()
    assert slip[0, 0] == pytest.approx(300, abs=15)


def test_many_cycles_are_thinned_but_an_outlier_stays():
    trains = coupled(300_000)
    lags = points(drawn("lags", [x * pq.s for x in trains]), "unit 0 less unit 1")
    assert len(lags) < 90_000
    assert lags[:, 1].max() == pytest.approx(1000 * np.subtract(*trains).max(), rel=0.01)


@pytest.mark.parametrize("n_trains", [1, 2, 4])
def test_the_fitted_curves_pass_through_data_that_fit(n_trains):
    n_cycles, jitter = 50_000, 0.01
    result = infer(coupled(n_cycles, n_trains=n_trains, jitter=jitter), jitter=jitter)
    variances, memory = drawn("variances", result), drawn("autocorrelation", result)
    # A variance over ten cycles, and a correlation, have at most these errors.
    relative, absolute = SIGMAS * np.sqrt(2 * 10 / n_cycles), SIGMAS * np.sqrt(2 / n_cycles)
    assert points(variances, "data") == pytest.approx(
        points(variances, "fitted model"), rel=relative
    )
    assert points(memory, "data") == pytest.approx(points(memory, "fitted model"), abs=absolute)


@pytest.mark.parametrize("kind", ["autocorrelation", "return_map"])
def test_a_model_without_a_curve_for_the_lags_is_not_in_the_legend(kind):
    labels = drawn(kind, result_named("a population")).get_legend_handles_labels()[1]
    assert labels
    assert not any("model" in label for label in labels)


def slope(axes, label):
    line = next(line for line in axes.lines if line.get_label().startswith(label))
    return np.polyfit(*line.get_xydata().T, 1)[0]


@pytest.mark.parametrize("name", ["wander", "overshoot", "one follower", "two followers"])
def test_the_curves_of_a_widened_model_pass_through_its_data(name):
    result = result_named(name)
    variances, memory = drawn("variances", result, max_order=3), drawn("autocorrelation", result)
    error = SIGMAS * np.sqrt(2 / result.cycles.n_cycles)
    assert points(variances, "data") == pytest.approx(points(variances, "fitted model"), rel=error)
    assert points(memory, "data") == pytest.approx(points(memory, "fitted model"), abs=error)
    curve = points(drawn("autocorrelation", result, max_lag=60), "fitted model")[:, 1]
    assert curve[:50].tolist() == list(result.statistics.fitted.lag_autocorrelation)
    assert not drawn("plane", result).texts, "Coupling and noise no longer give the lag SD."


@pytest.mark.parametrize(
    ("name", "followed"),
    [("good", "fitted pull"), ("overshoot", "fitted pull"), ("wander", "slope the model")],
)
def test_the_return_map_s_means_follow_the_line_that_it_says(name, followed):
    axes = drawn("return_map", result := result_named(name))
    assert slope(axes, "no correction") == pytest.approx(1)
    assert slope(axes, "fitted pull") == pytest.approx(1 - result.gain.value)
    assert slope(axes, "binned means") == pytest.approx(slope(axes, followed), abs=0.04)
    assert ("slope the model expects" in axes.get_legend_handles_labels()[1]) == (name == "wander")


def test_the_return_map_is_light_and_gives_a_refusal_no_pull():
    axes = drawn("return_map", [x * pq.s for x in coupled(100_000)])
    assert len(points(axes, "cycles")) <= 20_000
    assert slope(axes, "binned means") == pytest.approx(np.exp(-0.57), abs=0.02)
    labels = drawn("return_map", result_named("a refusal")).get_legend_handles_labels()[1]
    assert not any("pull" in label for label in labels)


def test_with_a_drive_the_lag_is_that_behind_it():
    result, (first, _, drive) = result_named("two followers"), driven()
    lags = 1000 * (first - drive)[-result.cycles.n_cycles :]
    for kind in ("lags", "raster"):
        assert points(drawn(kind, result), "unit 0")[:, 1] == pytest.approx(lags)
    for kind in ("raster", "periods", "intervals"):
        assert "drive" in drawn(kind, result).get_legend_handles_labels()[1]
    assert drawn("spikes", result).get_yticklabels()[-1].get_text() == "drive"
    pull = slope(drawn("return_map", result), "drive's pull")
    assert pull == pytest.approx(np.exp(-result.drive_pull.value))
    network = result_named("a driven network")
    drawn_pulls = drawn("network", network).images[0].get_array()[:, -1]
    assert drawn_pulls.tolist() == network.drive_pull.value.tolist()


@pytest.mark.parametrize("high", [np.inf, 6e9])
def test_a_ratio_without_a_bound_ends_in_an_arrow(high):
    result = replace(result_named("comparison"), coupling_ratio=oi.Estimate(3.0, high, 2.0, high))
    axes = drawn("comparison", result)
    assert points(axes, "not bounded").tolist() == [[axes.get_xlim()[1], 0]]
    assert axes.get_xlim()[1] < 10


@pytest.mark.slow
def test_a_region_of_the_plane_holds_the_truth_as_often_as_it_says():
    truth = 0.57, 1e6 * scenarios.true_noise(0.57)
    results = (infer(coupled(1000, seed=seed), n_resamples=2) for seed in range(230))
    regions = [drawn("plane", result).patches[0].get_xy() for result in results]
    assert_rate([Path(region).contains_point(truth) for region in regions], least=0.93, most=0.97)


def test_events_lie_on_their_signal():
    signal = neo.AnalogSignal(np.sin(np.arange(300_000) / 100), "mV", sampling_rate=1 * pq.kHz)
    events = oi.detect_events(signal, threshold=0.5)
    trace, marks = drawn("events", signal, events).lines
    assert len(trace.get_xdata()) <= 4002
    assert np.ptp(trace.get_ydata()) == pytest.approx(2, abs=1e-4)
    assert marks.get_ydata() == pytest.approx(np.full(len(events[0]), 0.5), abs=1e-4)
    assert len(drawn("events", signal, t_stop=2 * pq.s).lines[1].get_xdata()) == 3


def test_names_stay_text(monkeypatch):
    monkeypatch.setitem(pyplot.rcParams, "svg.fonttype", "none")
    figures = [
        drawn("plane", {name: result_named("good") for name in NAMES[:3]}).figure,
        drawn("network", result_named("network")).figure,
        drawn("periods", result_named("three trains")).figure,
    ]
    for figure in figures:
        figure.savefig(image := io.StringIO(), format="svg")
        assert "$\\frac$ &lt;img" in image.getvalue()
        assert "_細胞\\x1b" in image.getvalue()


@pytest.mark.parametrize(
    "kind", ["variances", "plane", "network", "scan", "comparison", "time_course"]
)
def test_the_wrong_kind_of_result_is_refused(kind):
    with pytest.raises(oi.InputError, match="Pass"):
        drawn(kind, "a result")
