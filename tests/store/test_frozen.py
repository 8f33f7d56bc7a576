"""Files that a release wrote open, whole, in every later one. The samples never change."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import neo_oscinfer as oi
from neo_oscinfer.results.base import FORMAT_VERSION, plain
from neo_oscinfer.results.tables import COLUMNS, SHARED
from neo_oscinfer.store.records import record_of
from neo_oscinfer.study import batch
from neo_oscinfer.study.summaries import summarise_table
from tests.results import result_named

FROZEN = Path(__file__).parents[1] / "frozen"
LATER = [column for column in COLUMNS if column not in SHARED]


def assert_holds(found, stored):
    """A later version may add fields, but loses none."""
    if isinstance(stored, dict):
        for key in stored.keys() - {"format_version"}:
            assert_holds(found[key], stored[key])
    elif isinstance(stored, list):
        for pair in zip(found, stored, strict=True):
            assert_holds(*pair)
    elif isinstance(stored, float):
        assert found == pytest.approx(stored, rel=1e-15, abs=0)  # xlsx keeps 16 digits
    else:
        assert found == stored


def test_the_current_version_has_a_sample_of_each_format():
    suffixes = {path.suffix for path in FROZEN.glob(f"v{FORMAT_VERSION}/*.*")}
    assert suffixes == {".json", ".nwb", ".csv", ".xlsx"}


@pytest.mark.parametrize(
    "path", sorted(FROZEN.glob("*/*.*")), ids=lambda p: f"{p.parent.name}/{p.name}"
)
def test_a_frozen_sample_opens_whole(path):
    stored, result = json.loads(path.with_suffix(".json").read_text()), oi.read_result(path)
    fields, spikes = record_of(result)
    if path.suffix in (".csv", ".xlsx"):
        for key in ("units", "points", "conditions", "cautions", "causes"):
            stored["attrs"].pop(key, None)
        if stored["attrs"].get("recordings") == {}:  # no row has anything of its own to keep
            del stored["attrs"]["recordings"]
    assert_holds(fields | {"spikes": spikes and plain(spikes._asdict())}, stored)
    assert isinstance(result, pd.DataFrame) or f"{stored['verdict']}:" in result.summary().lower()


def first_release(name):
    return oi.read_result(FROZEN / "v1" / name)


@pytest.mark.parametrize("name", ["inference.json", "inference.nwb"])
def test_an_inference_of_version_1_lacks_the_later_fields_and_is_saved_anew(tmp_path, name):
    oi.write_result(old := first_release(name), tmp_path / "new.json")
    assert json.loads((tmp_path / "new.json").read_text())["format_version"] == FORMAT_VERSION
    for result in (old, oi.read_result(tmp_path / "new.json")):
        fitted = result.statistics.fitted
        assert (result.gain, result.wander, result.drive_pull) == (None, None, None)
        assert (result.regime, result.description, result.set_aside) == ("undetermined", None, ())
        assert (result.cycles.drive_times, fitted.terms, fitted.is_posterior) == (None, (), False)
        assert "Gain" not in result.summary()


@pytest.mark.parametrize("name", ["inference.json", "comparison.json"])
def test_a_result_of_version_1_has_a_report(tmp_path, name):
    oi.write_report(result := first_release(name), tmp_path / "page.html")
    assert f'class="{result.verdict}"' in (tmp_path / "page.html").read_text("utf-8")


@pytest.mark.parametrize("suffix", [".json", ".nwb", ".csv", ".xlsx"])
def test_a_table_of_version_1_gains_empty_columns(suffix):
    added = first_release(f"batch{suffix}").iloc[:, -len(LATER) :]
    assert list(added.columns) == LATER
    assert (added.isna() | (added == "")).all(axis=None)


@pytest.mark.parametrize(
    "own", [{}, {"gain": "high"}, {"Gain": 20.0}, {"phase": "early", "regime": 2.0}]
)
def test_a_table_without_the_later_columns_is_accepted(tmp_path, own):
    table = result_named("batch").drop(columns=LATER).assign(**own)
    assert "Gain" not in summarise_table(table)
    for suffix in (".json", ".csv"):
        oi.write_result(table, path := tmp_path / f"table{suffix}")
        pd.testing.assert_frame_equal(oi.read_result(path)[table.columns], table)


@pytest.mark.filterwarnings("ignore::neo_oscinfer.OscinferWarning")
def test_a_table_without_the_later_columns_is_compared_and_reported(tmp_path):
    table = result_named("batch").drop(columns=LATER)
    assert oi.compare(table[:8], table[8:]).coupling_ratio == result_named("groups").coupling_ratio
    oi.write_report(table, tmp_path / "page.html")
    assert "wander of each" not in (tmp_path / "page.html").read_text("utf-8").split("Methods,")[-1]


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_an_unfinished_batch_of_any_version_resumes(tmp_path, monkeypatch, version):
    """Each journal has the first recording, and part of a row for the second."""
    output = shutil.copy(FROZEN / f"v{version}" / "unfinished" / "journal.csv", tmp_path)
    done, work = [], batch._row
    monkeypatch.setattr(batch, "_row", lambda *given: done.append(given[2].name) or work(*given))
    monkeypatch.setattr(
        "neo_oscinfer.inference.settings.__version__", "0.1.0"
    )  # or all rows are made anew
    recordings = {"first": [[0, 1, 2]], "second": [[0, 1, 2, 3]]}
    table = oi.infer_many(recordings, output=output, time_unit="s")
    assert (done, table["n_cycles"].tolist()) == (["second"], [3, 4])
    assert set(pd.read_csv(output)["format_version"]) == {FORMAT_VERSION}
    pd.testing.assert_frame_equal(oi.read_result(output), table)
