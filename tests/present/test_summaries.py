from dataclasses import replace
from html import escape
from math import inf, nan

import pytest
import quantities as pq

import neo_oscinfer as oi
from examples.benchmarks.studies import quietly
from neo_oscinfer.results.base import DOES_NOT_APPLY, Check
from neo_oscinfer.results.summaries.intervals import ratio_text, time_text, with_interval
from neo_oscinfer.results.summaries.sections import as_html
from neo_oscinfer.study.summaries import summarise_table
from tests.results import NAMES, result_named


def between(value, low, high):
    return oi.Estimate(value, nan, low, high)


def words_of(text):
    return " ".join(text.split())


@pytest.mark.parametrize(
    ("ends", "text", "as_ratio"),
    [
        ((0.57, 0.51, 0.63), "0.570 (0.510 to 0.630)", None),
        ((inf, 2.1, inf), "at least 2.10", None),
        ((6e9, 2.1, 6e19), "at least 2.10", None),
        ((3, 2.1, inf), "3.00 (at least 2.10)", None),
        ((3, 2.1, 6e9), "3.00 (at least 2.10)", None),
        ((3, -6e9, 6e9), "3.00 (not bounded)", None),
        ((3, 1e-10, 6e9), "3.00 (not bounded)", None),
        ((inf, 0, inf), "not bounded", None),
        ((nan, 0, inf), "not bounded", None),
        ((nan, nan, nan), "–", None),
        ((0.2, 1e-10, 0.5), "0.200 (0 to 0.500)", "0.200 (at most 0.500)"),
        ((0, 0, 0.5), "0 (0 to 0.500)", "at most 0.500"),
    ],
)
def test_a_missing_bound_is_never_a_number(ends, text, as_ratio):
    assert with_interval(between(*ends)) == text
    assert ratio_text(between(*ends)) == (as_ratio or text)


def test_large_numbers_with_a_unit_are_still_bounds():
    assert with_interval(between(0, 0, 2e5), 1.0, " ms²") == "0 ms² (0 to 200,000)"
    assert (
        time_text(between(0.004, 0.002, inf), result_named("good").cycles)
        == "4.00 ms (at least 2.00)"
    )


@pytest.mark.parametrize(
    ("name", "said", "unsaid"),
    [
        ("good", ["Gain 0.4", "common rhythm", "Other methods"], ["You stated", "Wander", "Drive"]),
        ("wander", ["You stated that the preparation has no common drive.", "own period"], []),
        ("overshoot", ["changes its sign", "Gain 1.", "overcorrected"], []),
        (
            "one follower",
            ["credible intervals", "A lag behind the drive halves", "SD of the lag behind the"],
            ["Other methods", "common rhythm"],
        ),
        (
            "two followers",
            ["followers add to", "followers' mean lag", "unit 1 less that of the drive"],
            ["Other methods", "credible", "less that of unit"],
        ),
        ("a drive and no cycles", ["You stated that unit 1 is a recorded drive"], ["Gain"]),
        ("a driven network", ["You stated", "Drive on 0", "Drive on 1", "wander of"], []),
    ],
)
def test_a_summary_words_each_number_for_its_kind_of_recording(name, said, unsaid):
    text = words_of(result_named(name).summary())
    assert [words for words in said if words not in text] == []
    assert [words for words in unsaid if words in text] == []


def test_a_notebook_shows_the_claim_and_the_further_numbers():
    table = result_named("one follower")._repr_html_()
    assert escape(f"You stated that unit {NAMES[1]} is a recorded drive") in table
    assert all(f">{label}<" in table for label in ("Gain", "Drive pull", "Wander"))
    assert "<img" not in table


def test_a_table_shows_the_columns_that_say_something():
    table = result_named("a driven batch")
    text = words_of(summarise_table(table))
    assert "Gain Drive pull Wander Cycles" in text
    assert f"You stated that unit {NAMES[0]} is" in text
    assert "Gain Wander Cycles" in words_of(summarise_table(table.loc[["one"]]))
    assert "Gain Cycles" in words_of(summarise_table(result_named("scan")))


def test_a_comparison_says_which_side_a_claim_is_about():
    claimed, plain = result_named("wander"), result_named("good")
    assert "no common drive.\n" in quietly(oi.compare, claimed, claimed).summary()
    assert "drive (for the recordings after)." in quietly(oi.compare, plain, claimed).summary()


def test_a_network_s_vast_interval_is_called_unbounded():
    network = result_named("a driven network")
    pull = network.drive_pull
    vast = replace(pull, low=pull.low - 6e9, high=pull.high + 6e9)
    assert replace(network, drive_pull=vast).summary().count("(not bounded)") == 2


def in_ms2(value, low, high):
    return oi.Estimate(*(x * 1e-6 * pq.s**2 for x in (value, nan, low, high)))


@pytest.mark.parametrize(
    ("name", "is_shown"),
    [("a population", True), ("three trains", True), ("good", False), ("a tissue", False)],
)
def test_one_cell_s_noise_is_shown_for_a_population_where_it_is_not_the_noise(name, is_shown):
    result = replace(result_named(name), cell_noise=in_ms2(1600, 1230, 1980))
    text = words_of(result.summary())
    assert ("Cell noise 1,600 ms² per cycle (1,230 to 1,980)" in text) == is_shown
    assert ("which each cycle shifts at random by 40.0 ms" in text) == is_shown
    assert "not included" not in text


@pytest.mark.parametrize("name", ["a tissue", "network", "no tissue", "no network"])
def test_tissues_and_networks_show_their_regime_and_description(name):
    description = replace(
        result_named("three trains").description,
        synchrony=between(0.7, 0.1, 0.9),
        noise=in_ms2(123, 100, 150),
    )
    result = replace(result_named(name), regime="unlocked", description=description)
    for text in (words_of(result.summary()), result._repr_html_()):
        assert "not locked to one another" in text
        assert "0.700 (0.100 to 0.900)" in text
        assert "Group noise" in text
    is_refusal = result.verdict == "unsupported"
    assert result.summary().startswith("The cells keep a rhythm") == is_refusal
    assert "The rhythm" not in replace(result, description=None).summary()


@pytest.mark.parametrize("name", ["good", "a tissue", "network"])
def test_a_check_that_does_not_apply_is_left_out_of_text_and_page(name):
    checks = (
        Check("idle", "untested", nan, DOES_NOT_APPLY),
        Check("skipped", "untested", nan, "Too few cycles for it."),
    )
    result = replace(result_named(name), checks=checks)
    assert "Not tested (skipped): Too few cycles for it." in result.summary()
    page = as_html(result._sections())
    assert ">Skipped<" in page
    assert "idle" not in (result.summary() + page).lower()
