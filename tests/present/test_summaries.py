from dataclasses import replace
from html import escape
from math import inf, nan

import pytest

import neo_oscinfer as oi
from examples.benchmarks.studies import quietly
from neo_oscinfer.results.summaries.intervals import ratio_text, time_text, with_interval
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
