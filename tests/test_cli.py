import json
import re

import numpy as np
import pytest
from click.testing import CliRunner

import neo_oscinfer as oi
from neo_oscinfer.cli import main
from tests.helpers import DATA, coupled, infer, needs_data


def run(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


def table(folder, trains):
    rows = [f"{unit},{time!r}" for unit, times in enumerate(trains) for time in times.tolist()]
    (folder / "spikes.csv").write_text("\n".join(["unit,time_s", *rows]))
    return folder / "spikes.csv"


def test_the_demo_tells_two_pairs_apart(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "oscinfer-demo.html").write_text("precious")
    output = run("demo").stdout
    assert (tmp_path / "oscinfer-demo.html").read_text() == "precious"
    assert "Both changed" in (tmp_path / "oscinfer-demo-2.html").read_text("utf-8")

    def row(label):
        line = next(line for line in output.splitlines() if line.startswith(label))
        return np.array(re.findall(r"\d+\.\d+", line), dtype=float).reshape(2, -1)

    assert re.search("Verdict +supported +supported", output)
    assert np.divide(*row("Lag SD")) == pytest.approx(1, abs=0.15)
    for quantity in ("Coupling", "Noise"):
        truths, (values, lows, highs) = row(f"{quantity}: truth")[:, 0], row(f"{quantity}: inf").T
        assert truths[1] / truths[0] == pytest.approx(2, abs=0.1)
        assert (np.abs(values - truths) < highs - lows).all()  # four standard errors


@pytest.mark.parametrize("kind", ["fhn", "phase", "linear"])
def test_what_simulate_writes_infer_reads(tmp_path, kind):
    path = tmp_path / "pair.nwb"
    written = run("simulate", kind, "--output", path, "--n-cycles", 2000, "--seed", 3)
    truth = float(re.search(r"True coupling (\S+)", written.stdout)[1])
    found = json.loads(run("infer", path, "--json").stdout)
    assert found["format_version"] == 1
    assert found["cycles"]["n_cycles"] > 1990
    # At the paper's noise the pull is up to a fifth off its small-lag value.
    margin = 0.2 * truth + 4 * found["coupling"]["standard_error"]
    assert found["coupling"]["value"] == pytest.approx(truth, abs=margin)


def test_simulate_replaces_no_file_unasked(tmp_path):
    (path := tmp_path / "pair.nwb").write_text("precious")
    refused = run("simulate", "linear", "--output", path)
    assert (refused.exit_code, path.read_text()) == (2, "precious")
    assert run("simulate", "linear", "--output", path, "--overwrite").exit_code == 0
    assert len(oi.read_spiketrains(path)) == 2


def test_options_reach_infer(tmp_path):
    trains = coupled(n_trains=3)
    options = (
        "--unit-ids 2,0 --method II --seed 5 --t-start 1min --t-stop 2e6ms --jitter 0ms --json"
    )
    found = json.loads(run("infer", table(tmp_path, trains), *options.split()).stdout)
    expected = infer(trains, unit_ids=[2, 0], method="II", rng=5, t_start=60, t_stop=2000, jitter=0)
    assert found | {"provenance": None} == expected.to_dict() | {"provenance": None}
    assert found["provenance"]["options"]["t_start"] == 60


def test_bursts_are_reduced_on_request(tmp_path):
    path = table(tmp_path, [(times[:, None] + [0, 0.01, 0.02]).ravel() for times in coupled()])
    assert "--bursts" in run("infer", path).stdout
    for option in (["--bursts"], ["--burst-gap", "100ms"]):
        assert run("infer", path, *option).stdout.strip() == infer(coupled()).summary()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("infer absent.nwb", "There is no file"),
        ("infer spikes.csv --unit-ids 0,9", "no unit 9"),
        ("infer spikes.csv --t-start 5", "with its unit"),
        ("infer spikes.csv --time-unit furlong", "not a unit of time"),
        ("simulate fhn --output pair.csv", "must end in .nwb"),
        ("simulate fhn --output nowhere/pair.nwb", "no folder"),
        ("simulate fhn --output pair.nwb --noise-intensity -1", "at least 0"),
    ],
)
def test_bad_input_exits_with_2_and_one_message(tmp_path, monkeypatch, arguments, message):
    table(tmp_path, coupled(50))
    monkeypatch.chdir(tmp_path)
    result = run(*arguments.split())
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr


@needs_data
def test_real_recordings_get_a_number_or_a_reason():
    duo = run("infer", DATA / "jazz_duos" / "takethecoltrane.csv")
    assert re.search(r"Coupling +0\.\d+ per cycle \(0\.\d+ to 0\.\d+\)", duo.stdout)
    units = run("infer", DATA / "nwb_sorted_units" / "A8604-211122.nwb", "--unit-ids", "6,191")
    assert (units.exit_code, units.stderr) == (0, "")
    assert "Units 6, 191 are not rhythmic" in units.stdout
