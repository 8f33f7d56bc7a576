"""Reports draw the traces with their events."""

import re
from html import escape

import numpy as np
import pandas as pd
import pytest

from tests.helpers import coupled, run
from tests.read.test_saved_events import saved_film
from tests.simulators.traces import KINDS

HOSTILE = "<img src=x onerror=alert(1)>"


def saved(path, columns, rate=25):
    table = pd.DataFrame(columns)
    table.insert(0, "time_s", np.arange(len(table)) / rate)
    table.round(4).to_csv(path, index=False)
    return path


@pytest.fixture(scope="module")
def plate(tmp_path_factory):
    """The command's output and page for 400 channels, of which the last two are odd."""
    folder, rng = tmp_path_factory.mktemp("plate"), np.random.default_rng(0)
    kind, beats = KINDS["calcium at 25 frames a cycle"], coupled(20)[0] + 1
    columns = {f"cell {n}": kind.values(rng, beats, 22) for n in range(398)}
    columns |= {"slow": kind.values(rng, beats[::2], 22), HOSTILE: rng.normal(size=550)}
    page = folder / "events.html"
    return run("events", saved(folder / "plate.csv", columns), "--report", page).stdout, page


def test_every_channel_is_drawn_and_the_doubtful_come_first(plate):
    output, page = plate[0], plate[1].read_text("utf-8")
    assert "7,970 events in 400 channels; 2 channels look doubtful." in output
    assert page.count("20 events") >= 398
    assert page.count("beats overlaid<") == 399
    assert page.index(escape(HOSTILE)) < page.index("slow") < page.index("cell 0")
    assert "The usual channel has 20 events." in page
    assert len(page) < 5_000_000
    assert not re.search(r"<script|<img|\bnan\b", page)


def test_in_a_browser_the_marks_stand_on_the_upstrokes(browser, tmp_path):
    beats = np.array([1.0, 2.1, 3.0, 4.2, 5.1, 6.0, 7.1])
    film = saved(
        tmp_path / "a.csv", {"a": KINDS["calcium"].values(np.random.default_rng(0), beats, 8)}, 100
    )
    run("events", film, "--report", path := tmp_path / "events.html")
    page = browser.new_page(offline=True, viewport={"width": 360, "height": 800})
    page.goto(path.as_uri())
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    marks, trace = page.eval_on_selector_all(
        "svg path", "paths => paths.slice(0, 2).map(own => own.getBBox()).map(b => [b.x, b.width])"
    )
    page.close()
    assert (sum(marks) - trace[0]) / trace[1] == pytest.approx(beats[-1] / 8, abs=0.01)


@pytest.mark.parametrize(
    "words",
    ["infer a", "network a", "scan a", "over-time a --window 100", "compare a b", "batch a b"],
)
def test_a_report_made_with_detect_shows_the_traces(tmp_path, words):
    films = {name: saved_film(tmp_path / f"{name}.csv", 200 + len(name)) for name in "ab"}
    arguments = [films.get(word, word) for word in words.split()]
    result = run(*arguments, "--detect", "--report", page := tmp_path / "report.html")
    assert result.exit_code == 0, result.output
    n_films = len(films.keys() & words.split())
    assert page.read_text("utf-8").count("beats overlaid<") == 2 * n_films
