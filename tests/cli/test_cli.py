import json
import re
import shlex

import numpy as np
import pytest

import neo_oscinfer as oi
from tests.helpers import DATA, coupled, infer, needs_data, run
from tests.results import driven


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
    assert found["format_version"] == 6
    assert found["cycles"]["n_cycles"] > 1990
    # At the paper's noise the pull is up to a fifth off its small-lag value.
    margin = 0.2 * truth + 4 * found["coupling"]["standard_error"]
    assert found["coupling"]["value"] == pytest.approx(truth, abs=margin)


def test_simulate_says_how_to_analyse_a_drive(tmp_path):
    path = tmp_path / "paced cells.nwb"
    written = run("simulate", "linear", "--output", path, "--n-cycles", 1500, "--drive-pull", 0.4)
    command = shlex.split(written.stdout.partition("To analyse it: neo-oscinfer")[2])
    found = json.loads(run(*command, "--json").stdout)
    assert found["cycles"]["names"] == ["0", "1"]
    pull = found["drive_pull"]
    assert pull["value"] == pytest.approx(0.4, abs=4 * pull["standard_error"])
    assert len(oi.read_spiketrains(path, where={"role": "cell"})) == 2


@pytest.mark.parametrize(
    "command", ["infer", "scan", "over-time --window 200", "network", "compare spikes.csv", "batch"]
)
def test_every_analysis_takes_and_repeats_what_the_user_knows(tmp_path, monkeypatch, command):
    monkeypatch.chdir(table(tmp_path, driven(200)).parent)
    for flags, claims in [
        ("--drive 2", ["unit 2 is a recorded drive"]),
        (
            "--no-drive --partner --unit-ids 0,1",
            ["the preparation has no common drive", "the cell"],
        ),
    ]:
        shown = run(*command.split(), "spikes.csv", *flags.split()).stdout
        assert all(f"You stated that {claim}" in shown for claim in claims)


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
    steps = json.loads(run("infer", path, "--bursts", "--json").stdout)["provenance"]["steps"]
    assert [step["step"] for step in steps] == ["burst_onsets"] * 2


def test_info_and_detection_on_a_table_of_traces(tmp_path):
    times = np.arange(0, 990, 0.05)
    traces = [np.cos(2 * np.pi * np.interp(times, x, range(1000))) for x in coupled(1000)]
    path = tmp_path / "film.csv"
    np.savetxt(path, np.column_stack([times, *traces]), "%.5f", ",", header="time_s,left,right")
    assert "19,800 samples in 990 s; channels left, right" in run("info", path).stdout
    assert "--detect" in run("infer", path).stderr
    for option in (["--detect"], ["--threshold", 0.9]):
        found = json.loads(run("infer", path, "--json", *option).stdout)
        assert found["cycles"]["period"] == pytest.approx(1, abs=0.003)
        assert found["provenance"]["steps"][0]["step"] == "detect_events"


def test_info_lists_the_units(tmp_path):
    poisson = np.random.default_rng(0).exponential(0.5, 3000).cumsum()
    path = table(tmp_path, [coupled()[0], poisson])
    units = json.loads(run("info", path, "--json").stdout)["units"]
    assert [(u["id"], u["n_spikes"], u["rhythm"]) for u in units] == [
        ("0", 3000, "regular"),
        ("1", 3000, "irregular"),
    ]
    assert [u["rate_hz"] for u in units] == pytest.approx([1, 2], rel=4 / 3000**0.5)
    assert re.search(r"0 +3,000 .* regular", run("info", path).stdout)


@pytest.mark.parametrize(
    ("command", "shown"),
    [
        ("infer spikes.csv", "A lag halves"),
        ("scan spikes.csv", "1 locked group"),
        ("over-time spikes.csv --window 1000", "3 windows"),
        ("over-time spikes.csv --window 25min", "2 windows"),
        ("network spikes.csv", "0 on 1"),
        ("compare spikes.csv spikes.csv", "No change is shown"),
        ("batch spikes.csv absent.nwb", "1 supported, 1 error"),
    ],
)
def test_every_analysis_prints_saves_and_reports(tmp_path, monkeypatch, command, shown):
    monkeypatch.chdir(table(tmp_path, coupled()).parent)
    arguments = [*command.split(), "--output", "result.json", "--report", "page.html"]
    assert shown in run(*arguments).stdout
    assert oi.read_result("result.json") is not None
    assert "<html" in (tmp_path / "page.html").read_text("utf-8")
    refused = run(*arguments)
    assert (refused.exit_code, refused.stdout) == (2, "")
    assert json.loads(run(*command.split(), "--json").stdout)["format_version"] == 6


def test_a_time_course_is_drawn_and_a_bad_path_is_refused_first(tmp_path, monkeypatch):
    monkeypatch.chdir(table(tmp_path, coupled(600)).parent)
    command = "over-time", "spikes.csv", "--window", 300, "--figure"
    assert run(*command, "course.svg").exit_code == 0
    assert ">Coupling<" in (tmp_path / "course.svg").read_text("utf-8")
    for path in ("course.svg", "course.jpg"):
        refused = run(*command, path)
        assert (refused.exit_code, refused.stdout) == (2, "")


def test_groups_are_compared_from_patterns_or_from_saved_tables(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for seed, (side, coupling) in enumerate([("a", 0.3), ("b", 0.9)] * 4):
        table(tmp_path, coupled(1500, coupling, seed=seed)).rename(f"{side}{seed}.csv")
    direct = run("compare", "a?.csv", "b?.csv").stdout
    assert "coupling rose" in direct
    for side in "abb":  # the last run's pattern takes in its own table
        assert "4 recordings" in run("batch", f"{side}*.csv", "--output", f"{side}-all.csv").stdout
    assert run("compare", "a-all.csv", "b-all.csv").stdout == direct


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("infer absent.nwb", "There is no file"),
        ("infer spikes.csv --unit-ids 0,9", "no unit 9"),
        ("infer spikes.csv --t-start 5", "with its unit"),
        ("infer spikes.csv --time-unit furlong", "not a unit of time"),
        ("infer spikes.csv --output spikes.csv --overwrite", "the recording itself"),
        ("infer spikes.csv --output r.txt", ".json or .nwb"),
        ("infer spikes.csv --report r.pdf", "must end in .html"),
        ("infer spikes.csv --append", "needs --output"),
        ("infer spikes.csv --where good", "COLUMN=VALUE"),
        ("infer spikes.csv --drive 0 --no-drive", "Give only one"),
        ("batch spikes.csv --drive 0 --no-drive", "Give only one"),
        ("infer spikes.csv --drive click", "no unit click"),
        ("network spikes.csv --output r.csv", "no table"),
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


def test_the_help_groups_the_options_by_purpose():
    sections = dict(
        re.findall(r"^(\w[^\n]*):\n(.*?)(?=^\w|\Z)", run("tissue", "--help").stdout, re.M | re.S)
    )
    assert "--pixel-size" in sections["Finding events"]
    assert "--report" in sections["Output"]
    assert re.findall(r"--[\w-]+", sections["Options"]) == ["--help"]
