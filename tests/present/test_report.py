import base64
import re
from dataclasses import replace
from html import escape

import pandas as pd
import pytest

import neo_oscinfer as oi
from examples.benchmarks.studies import quietly
from neo_oscinfer.present import methods, pages
from neo_oscinfer.present.methods.steps import of_steps
from neo_oscinfer.results.summaries.sections import as_text
from tests.helpers import coupled, infer
from tests.results import MAKERS, NAMES, result_named

LIMIT = 3_000_000


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    folder = tmp_path_factory.mktemp("reports")

    def write(name):
        if not (path := folder / f"{name}.html").exists():
            oi.write_report(result_named(name), path)
        return path

    return write


# These have no kind of plot that the others lack.
ALIKE = {"wander", "overshoot", "two followers", "a batch of waves"}


@pytest.mark.parametrize("name", sorted(MAKERS.keys() - ALIKE))
def test_every_result_has_a_page_that_stands_alone(written, name):
    page = written(name).read_text("utf-8")
    assert len(page) < LIMIT
    assert (
        page.index("<section data-verdict")
        < page.index("Provenance")
        < page.index("doi:10.1073/pnas")
    )
    assert not re.search(r"<script|<link|<img src=x|\x1b|\bnan \(|\binf\b|\de\+\d|https?:", page)
    images = re.findall(r'<img src="data:image/svg\+xml;base64,([^"]+)"', page)
    assert images
    assert not any(b"<img" in base64.b64decode(image) for image in images)


@pytest.mark.parametrize("name", ["good", "doubtful", "a refusal", "batch", "groups", "network"])
def test_in_a_browser_wide_and_narrow(browser, written, name):
    page, requests = browser.new_page(offline=True), []
    page.on("request", lambda request: requests.append(request.url))
    page.on("dialog", lambda dialog: requests.append("a dialog"))
    page.goto(address := written(name).as_uri())
    for width in (1280, 360):
        page.set_viewport_size({"width": width, "height": 800})
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert page.locator("[data-verdict] h2").first.bounding_box()["y"] < 300
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
    assert [url for url in requests if not url.startswith("data:")] == [address]
    assert (NAMES[1] in page.inner_text("body")) == (name != "doubtful")
    page.close()


def test_a_page_opens_with_the_verdict_and_a_refusal_has_no_numbers(written):
    good, refusal = (written(name).read_text("utf-8") for name in ("good", "a refusal"))
    order = [
        "Supported:",
        f"{result_named('good').coupling.value:.3f}",
        "Method II",
        "Plots",
        "Checks",
    ]
    assert sorted(order, key=good.index) == order
    assert refusal.index("not rhythmic") < refusal.index("Plots")
    assert "Method II" not in refusal


@pytest.mark.parametrize(
    ("name", "said", "unsaid"),
    [
        ("good", ["maximum likelihood", "profile-likelihood"], ["stated", "included", "posterior"]),
        (
            "wander",
            ["common drive was stated by the experimenter", "included a wander of each"],
            [],
        ),
        ("overshoot", ["lags that overshoot", "overcorrected"], ["wander"]),
        (
            "one follower",
            [
                f"{NAMES[1]} as the drive was stated",
                "between trials",
                "posterior medians",
                "prior",
            ],
            ["maximum likelihood", "profile", "drifting", "rounding"],
        ),
        ("two followers", ["beyond the drive's pull", "profile-likelihood"], ["posterior"]),
        ("a driven batch", ["experimenter", "up to 5,000 cycles", "profile-likelihood"], []),
        ("a driven network", ["experimenter", "drive's pull on each"], []),
    ],
)
def test_the_methods_say_what_was_stated_and_fitted(monkeypatch, name, said, unsaid):
    monkeypatch.setattr(pages, "picture", lambda plot, result: None)
    page = pages.page_of(result_named(name))
    methods = page.methods[0]
    assert [words for words in said if words not in methods] == []
    assert [words for words in unsaid if words in methods] == []
    assert ("You stated that" in as_text(page.sections)) == (
        "stated by the experimenter" in methods
    )


def test_a_page_has_only_the_parts_that_apply(written):
    names = "good", "one follower", "one train"
    texts = [written(name).read_text("utf-8") for name in names]
    assert ["The next lag against" in text for text in texts] == [True, True, False]
    assert ["Other methods" in text for text in texts] == [True, False, True]


def test_the_largest_results_stay_under_the_limit(tmp_path):
    table = pd.concat([result_named("batch")] * 500).assign(reason="<'&\">" * 500)
    for result in (table, infer(coupled(20_000, n_trains=40))):
        oi.write_report(result, tmp_path / "page.html", overwrite=True)
        assert (tmp_path / "page.html").stat().st_size < LIMIT


def test_no_page_replaces_a_file_unasked(written):
    with pytest.raises(oi.InputError, match="exists"):
        oi.write_report(result_named("doubtful"), written("good"))


@pytest.mark.parametrize("name", ["good", "a refusal", "a led pair"])
def test_a_notebook_shows_the_sections_of_the_page_without_its_details(written, name):
    notebook, page = result_named(name)._repr_html_(), written(name).read_text("utf-8")
    sections = re.findall("<section.*?</section>", notebook, re.DOTALL)
    assert len(sections) >= 3
    assert [section for section in sections if section not in page] == []
    assert escape(NAMES[1]) in notebook
    assert "<img" not in notebook
    assert [">Checks<" in html for html in (notebook, page)] == [False, True]


def test_the_methods_paragraph_claims_no_fit_for_a_refusal_and_quotes_a_bound_alone():
    refused = methods.of_result(result_named("a refusal"))[0]
    assert "was fitted" not in refused
    assert "were inferred" not in refused
    good = result_named("good")
    open_below = replace(good, noise=replace(good.noise, low=0 * good.noise.low))
    assert "the noise was at most" in methods.of_result(open_below)[0]
    steps = [{"step": "burst_onsets", "min_gap_s": gap} for gap in (2.0, 3.0)]
    assert "at least 2.00 s to 3.00 s" in of_steps(steps)[0]


def test_a_page_counts_the_rows_that_it_has_no_room_for():
    table = pd.concat([result_named("scan")] * 1300)
    estimates = next(part for part in pages.page_of(table).sections if part.title == "Estimates")
    assert f"Another {len(table) - len(estimates.rows):,} rows do not fit" in estimates.note


def test_the_methods_say_how_a_population_s_noise_was_found():
    result = result_named("a population")
    assert "includes any that the cells share" in methods.of_result(result)[0]
    divided = replace(result.noise, value=result.cell_noise.value / result.cycles.n_trains)
    assert "divided by their number" in methods.of_result(replace(result, noise=divided))[0]


def test_tissues_are_described_as_such_without_the_option_that_a_movie_does_not_need(monkeypatch):
    monkeypatch.setattr(pages, "picture", lambda plot, result: None)
    table = result_named("a batch of waves").assign(drug=["control", "drug"])
    table.attrs = {"provenance": {"version": oi.__version__, "options": {}}}
    for result in (table, quietly(oi.compare_conditions, table, condition="drug")):
        assert "pull of one neighbour" in pages.page_of(result).methods[0]
