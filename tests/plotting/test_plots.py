import io

import neo
import numpy as np
import pytest
import quantities as pq
from matplotlib import pyplot
from matplotlib.figure import Figure
from matplotlib.path import Path

import neo_oscinfer as oi
from examples.benchmarks import scenarios
from tests.helpers import SIGMAS, assert_rate, coupled, infer
from tests.results import INFERENCES, NAMES, result_named

pytestmark = pytest.mark.filterwarnings("ignore:Glyph .* missing")

OF_INFERENCES = [
    "raster",
    "periods",
    "lags",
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


def test_the_raster_marks_every_loss():
    cycles = result_named("faulty").cycles
    axes = drawn("raster", cycles)
    counts = [len(points(axes, label)) for label in ("missed", "stray", "unused")]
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


def test_a_region_of_the_plane_holds_the_truth_as_often_as_it_says():
    truth = 0.57, 1e6 * scenarios.true_noise(0.57)
    results = (infer(coupled(1000, seed=seed), n_resamples=2) for seed in range(100))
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


def test_names_stay_text():
    figures = [
        drawn("plane", {name: result_named("good") for name in NAMES[:3]}).figure,
        drawn("network", result_named("network")).figure,
        drawn("periods", result_named("three trains")).figure,
    ]
    for figure in figures:
        with pyplot.rc_context({"svg.fonttype": "none"}):
            figure.savefig(image := io.StringIO(), format="svg")
        assert "$\\frac$ &lt;img" in image.getvalue()
        assert "_細胞\\x1b" in image.getvalue()


@pytest.mark.parametrize(
    "kind", ["variances", "plane", "network", "scan", "comparison", "time_course"]
)
def test_the_wrong_kind_of_result_is_refused(kind):
    with pytest.raises(oi.InputError, match="Pass"):
        drawn(kind, "a result")
