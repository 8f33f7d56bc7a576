"""The manual's code and the examples run as they stand."""

import glob
import re
import shlex
import subprocess
import sys
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pandas as pd
import pynwb
import pytest
from scipy.signal import lfilter

import neo_oscinfer as oi
from tests.helpers import coupled, run

ROOT = Path(__file__).parents[1]
BLOCK = re.compile(r"^```(python|sh)\n(.*?)^```", re.MULTILINE | re.DOTALL)
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]

pytestmark = pytest.mark.filterwarnings(
    "ignore::neo_oscinfer.OscinferWarning",
    "ignore:The 'copy' argument in Quantity",  # from within Elephant
)


def save_table(path, trains):
    Path(path).parent.mkdir(exist_ok=True)
    rows = [(unit, time) for unit, times in enumerate(trains) for time in times]
    pd.DataFrame(rows, columns=["unit", "time_s"]).to_csv(path, index=False)


@pytest.fixture
def users_files(tmp_path, monkeypatch):
    """What the manual supposes that its reader has."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    pair, times = coupled(2000), np.arange(0, 500, 0.05)
    traces = np.column_stack([np.cos(2 * np.pi * np.interp(times, x, range(2000))) for x in pair])
    file = pynwb.NWBFile("culture", "culture", datetime(2020, 1, 1, tzinfo=UTC))
    file.add_unit_column("quality", "Of the sorting")
    for unit_id, spikes in zip((3, 7, 9), [*pair, pair[0][::7]], strict=True):
        file.add_unit(id=unit_id, spike_times=spikes, quality="good" if unit_id < 9 else "noise")
    for start in (0.5, 1000.5):
        file.add_trial(start, start + 900)
    file.add_acquisition(pynwb.TimeSeries(name="voltage", data=traces, unit="volts", rate=20.0))
    with pynwb.NWBHDF5IO("culture.nwb", "w") as writer:
        writer.write(file)
    names = ["before", "after", "control/a", "control/b", "treated/a", "treated/b"]
    for seed, name in enumerate(names):
        save_table(f"{name}.csv", coupled(500, seed=seed))
    clicks = np.arange(1.0, 501)
    taps = clicks + lfilter([0.01], [1, -0.5], np.random.default_rng(0).normal(size=500))
    pd.DataFrame({"click (s)": clicks, "cell (s)": taps}).to_csv("paced.csv", index=False)
    save_table("bursts.csv", [(x[:500, None] + [0, 0.01, 0.02]).ravel() for x in pair])
    np.savetxt("film.csv", np.column_stack([times, traces]), "%.5f", ",", header="time_s,a,b")
    np.save("film.npy", traces)
    with pd.ExcelWriter("sheets.xlsx") as book:
        for name, spikes in zip("ab", pair, strict=True):
            pd.DataFrame({"time_s": spikes[:50]}).to_excel(book, sheet_name=name)
    pd.DataFrame({"a (s)": pair[0][:50], "b (s)": pair[1][:50]}).to_excel("cells.xlsx")
    for name, values in {"left": pair[0], "right": pair[1], "intervals": np.diff(pair[0])}.items():
        np.savetxt(f"{name}.txt", values)
    np.savez("samples.npz", a=np.rint(pair[0] * 30_000))


@pytest.mark.usefixtures("users_files")
@pytest.mark.parametrize(
    "page", [page for page in PAGES if BLOCK.search(page.read_text("utf-8"))], ids=lambda p: p.stem
)
def test_a_page_s_code_runs(page, capsys):
    from matplotlib import pyplot

    pyplot.switch_backend("agg")
    names, output = {}, ""
    for language, code in BLOCK.findall(page.read_text("utf-8")):
        if language == "python":
            exec(code, names)
        for line in re.findall(r"^neo-oscinfer (.*)", code, re.MULTILINE):
            words = shlex.split(line)
            if "'" not in line:
                words = [path for word in words for path in glob.glob(word) or [word]]  # noqa: PTH207
            result = run(*words)
            assert result.exit_code == 0, result.output
            output += result.stdout
    pyplot.close("all")
    assert output + capsys.readouterr().out


@pytest.mark.usefixtures("users_files")
def test_the_lines_that_load_each_source():
    """Those whose files need another program to make are tested in tests/io."""
    page = (ROOT / "docs/reference/sources.md").read_text("utf-8")
    lines = re.findall(r'`(oi\.\w+\(\[?"([^"]+)".*)` \|', page)
    at_hand = [line for line, path in lines if Path(path).exists()]
    assert len(at_hand) >= 10
    assert all(len(eval(line, {"oi": oi})[0]) > 0 for line in at_hand)


@pytest.mark.parametrize("script", sorted(ROOT.glob("examples/*.py")), ids=lambda path: path.stem)
def test_an_example_runs_and_leaves_its_file(script, tmp_path, monkeypatch):
    monkeypatch.setenv("MPLBACKEND", "agg")
    subprocess.run([sys.executable, script], cwd=tmp_path, check=True)
    assert list(tmp_path.glob(f"{script.stem}.*"))


def test_every_public_name_is_in_the_reference():
    page = (ROOT / "docs/reference/api.md").read_text("utf-8")
    assert {name for name in oi.__all__ if not re.search(rf"[ .]{name}\b", page)} == {"__version__"}
