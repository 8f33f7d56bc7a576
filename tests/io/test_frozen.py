"""Files that a release wrote open, whole, in every later one. The samples never change."""

import json
from pathlib import Path

import pandas as pd
import pytest

import neo_oscinfer as oi
from neo_oscinfer.io.stored.records import record_of
from neo_oscinfer.results import FORMAT_VERSION, plain

FROZEN = Path(__file__).parents[1] / "frozen"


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
        stored["attrs"].pop("units", None)
    assert_holds(fields | {"spikes": spikes and plain(spikes._asdict())}, stored)
    assert isinstance(result, pd.DataFrame) or result.summary().lower().startswith(
        stored["verdict"]
    )
