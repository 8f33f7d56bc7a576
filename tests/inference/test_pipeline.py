"""The recipes for a check and for a wiring each take one definition and one entry in a list."""

import numpy as np
import pytest

import neo_oscinfer as oi
from examples.benchmarks.studies import quietly
from neo_oscinfer.checks import CHECKS
from neo_oscinfer.checks.evidence import Finding
from neo_oscinfer.inference import choice
from neo_oscinfer.results.base import DOES_NOT_APPLY
from neo_oscinfer.wirings.all_to_all.wiring import AllToAll
from tests.helpers import check, coupled, infer
from tests.simulators.catalogue import SCENARIOS
from tests.simulators.populations import Population
from tests.simulators.tissues import PhaseTissue, positions_of

OPTIONS = {"time_unit": "s", "rng": 0, "n_resamples": 2}


def drawn(model, n_cycles):
    return model.generate(np.random.default_rng(0), n_cycles)


KINDS = {
    "all-to-all": lambda: infer(coupled(1000)),
    "driven": lambda: infer(drawn(SCENARIOS["regular drive"], 500), drive="0"),
    "replicates": lambda: infer(drawn(Population(0.4, 50), 40)),
    "neighbours": lambda: quietly(
        oi.infer_tissue,
        drawn(PhaseTissue((5, 5), 0.15), 100),
        positions=positions_of((5, 5)),
        **OPTIONS,
    ),
    "pairwise": lambda: quietly(oi.infer_network, coupled(2000), **OPTIONS),
}


@pytest.mark.parametrize("wiring", KINDS)
def test_every_kind_of_result_answers_every_check_and_describes_its_rhythm(wiring):
    result = KINDS[wiring]()
    assert result.wiring == wiring
    assert [check.name for check in result.checks] == list(CHECKS)
    unasked = {check.name for check in result.checks if check.message == DOES_NOT_APPLY}
    assert unasked <= {"members", "neighbours", "pulls"}
    assert result.regime == ("driven" if wiring == "driven" else "coupled")
    period = result.description.period
    assert float(period.value) == pytest.approx(1, abs=4 * float(period.standard_error) + 0.005)


@pytest.mark.parametrize("wiring", KINDS)
def test_a_new_check_reaches_every_kind_of_result(wiring, monkeypatch, tmp_path):
    def slowness(evidence):
        return Finding(
            "warning", evidence.grid.period, "The rhythm is slower than a mouse's heart."
        )

    monkeypatch.setitem(CHECKS, "slowness", slowness)
    result = KINDS[wiring]()
    assert result.verdict == "doubtful"
    assert "slower than a mouse's heart" in " ".join(result.summary().split())
    oi.write_result(result, path := tmp_path / "result.json")
    assert check(oi.read_result(path), "slowness").figure == pytest.approx(1, abs=0.01)


def test_a_new_wiring_is_fitted_checked_and_stored(monkeypatch, tmp_path):
    class FirstTwo(AllToAll):
        name = "first two"

        def suits(self, cells, options):
            return len(cells.places) == 3

        def cycles(self, cells, options):
            return super().cycles(cells.without_unlocked({2: "It is the third."}), options)

    monkeypatch.setattr(choice, "WIRINGS", [FirstTwo(), *choice.WIRINGS])
    trains = coupled(1000, n_trains=3)
    result, pair = infer(trains), infer(trains[:2])
    assert (result.wiring, pair.wiring) == ("first two", "all-to-all")
    assert (result.coupling, result.verdict) == (pair.coupling, pair.verdict)
    oi.write_result(result, path := tmp_path / "result.csv")
    assert oi.read_result(path)["wiring"].tolist() == ["first two"]


def test_a_rival_gives_its_estimates_beside_its_deviance(monkeypatch):
    rivals = []

    def spy(evidence):
        rivals.append(evidence.fitted.with_free_jitter)
        return Finding("passed", 0.0, "")

    monkeypatch.setitem(CHECKS, "spy", spy)
    trains = coupled(5000, jitter=0.01)
    infer(trains, jitter=0.0)
    free = infer(trains).coupling
    assert rivals[0].deviance < 0
    assert rivals[0].estimates["coupling"] == pytest.approx(free.value, abs=free.standard_error / 2)
