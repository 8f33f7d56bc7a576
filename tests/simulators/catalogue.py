"""The scenarios by name. Unless a name says otherwise, the period's CV is near 2%."""

from typing import Any

from .conductances import ConductancePair, Currents, Link
from .membranes import hodgkin_huxley, morris_lecar, noble
from .noises import Noise, one_over_f
from .phases import CoupledFollowers, Phases
from .pulses import CorrectingMap, IntegrateAndFire
from .recordings import LateSpikesMissed, Trials
from .scenario import Scenario
from .wiring import all_to_all, chain, followers, sheet

RATE = 0.55
PAIR = all_to_all(2, RATE)
UNCOUPLED = all_to_all(2, 0.0)
SLOW_TENTH = {20.0: 0.1}

AXON, MUSCLE, HEART = hodgkin_huxley(), morris_lecar(), noble()
EXCITATION = Link(synapse=0.16, reversal=0.0, delay=3.0)
INHIBITION = Link(synapse=0.1, reversal=-80.0, delay=1.0)
SLOW_CURRENT = Currents(1.3, slow=0.041, memory=11_300.0)  # 20 cycles, a tenth of the variance


def pair(**noise: Any) -> Phases:
    return Phases(PAIR, Noise(**noise))


def follower(drive_loudness: float = 0.0, **noise: Any) -> Phases:
    return Phases(followers(1, RATE), Noise(0.022, **noise), loudness=(drive_loudness, 1))


SCENARIOS: dict[str, Scenario] = {
    "in phase": Scenario("white", pair()),
    "quarter cycle": Scenario("white", Phases(PAIR, offsets=(0.25, 0))),
    "anti-phase": Scenario("white", Phases(PAIR, offsets=(0.5, 0))),
    "unequal frequencies": Scenario("white", Phases(PAIR, detuning=(0.015, -0.015))),
    "Hodgkin-Huxley": Scenario("white", ConductancePair(AXON, Link(gap=0.2), Currents(0.8))),
    "Morris-Lecar": Scenario("white", ConductancePair(MUSCLE, Link(gap=0.18), Currents(8.8))),
    "cardiac": Scenario("white", ConductancePair(HEART, Link(gap=0.012), Currents(1.37))),
    "synapses, in phase": Scenario("white", ConductancePair(AXON, EXCITATION, Currents(0.48))),
    "synapses, anti-phase": Scenario(
        "white", ConductancePair(AXON, INHIBITION, Currents(0.63), head_start=6.0)
    ),
    "shared noise": Scenario("white", pair(shared=0.5)),
    "correcting map": Scenario("white", CorrectingMap(0.6, noise=0.018)),
    "overcorrecting map": Scenario("white", CorrectingMap(1.4, noise=0.0135)),
    "wander 20, a tenth": Scenario("wander", pair(own=SLOW_TENTH)),
    "wander 20, half": Scenario("wander", pair(cv=0.023, own={20.0: 0.5})),
    "wander 3, half": Scenario("wander", pair(cv=0.022, own={3.0: 0.5})),
    "wander 0.5, half": Scenario("wander", pair(own={0.5: 0.5})),
    "wander 200, a tenth": Scenario("wander", pair(own={200.0: 0.1})),
    "own 1/f": Scenario("wander", pair(own=one_over_f(0.2))),
    "slow current": Scenario("wander", ConductancePair(HEART, Link(gap=0.012), SLOW_CURRENT)),
    "own and common wander": Scenario("wander", pair(own=SLOW_TENTH, common={20.0: 0.3})),
    "wander and shared noise": Scenario("wander", pair(own=SLOW_TENTH, shared=0.5)),
    "common wander": Scenario("common", pair(common={20.0: 0.5})),
    "common 1/f": Scenario("common", pair(common=one_over_f(0.5))),
    "premature beats": Scenario("outliers", pair(premature=0.01)),
    "Student t": Scenario("outliers", pair(cv=0.022, student=3)),
    "late spikes missed": LateSpikesMissed("outliers", pair()),
    "two of ten": Scenario("tissue", Phases(all_to_all(10, RATE), Noise(0.022))),
    "two in a chain": Scenario("tissue", Phases(chain(10, 0.2), recorded=(4, 5))),
    "two in a sheet": Scenario("tissue", Phases(sheet(5, 0.12), Noise(0.022), recorded=(11, 12))),
    "adapting pair": Scenario("tissue", Phases(all_to_all(2, 0.4), Noise(0.023), adaptation=0.2)),
    "integrate-and-fire": Scenario("other", IntegrateAndFire(0.8, noise=0.032)),
    "leader and follower": Scenario("other", Phases(followers(1, RATE))),
    "40 trials": Trials("other", pair(), n_trials=40),
    "trials of twelve": Trials("other", pair(), n_beats=12),
    "regular drive": Scenario("driven", follower()),
    "regular drive, wander": Scenario("driven", follower(own=SLOW_TENTH)),
    "irregular drive": Scenario("driven", follower(drive_loudness=0.02 / 0.022)),
    "coupled followers": Scenario(
        "driven",
        CoupledFollowers(
            followers(2, 0.4, mutual=0.45), Noise(0.023), recorded=(0, 1, 2), loudness=(0, 1, 1)
        ),
    ),
    "uncoupled, adapting": Scenario("control", Phases(UNCOUPLED, Noise(0.005), adaptation=0.4)),
    "uncoupled, shared noise": Scenario("control", Phases(UNCOUPLED, Noise(0.02, shared=0.9))),
    "uncoupled, common wander": Scenario(
        "control", Phases(UNCOUPLED, Noise(0.02, common={20.0: 0.9}))
    ),
    "hidden pacemaker": Scenario(
        "control", Phases(followers(2, RATE), Noise(0.023), recorded=(1, 2), loudness=(0, 1, 1))
    ),
    "lone adapting neuron": Scenario(
        "control", Phases(all_to_all(1, 0.0), Noise(0.022), recorded=(0,), adaptation=0.4)
    ),
}
# Unlike cells whose gap junction is too weak to lock them: a membrane, junction and currents.
DRIFTING_MEMBRANES = {
    "Hodgkin-Huxley": (AXON, 0.02, Currents(0.5, mismatch=1.5)),
    "Morris-Lecar": (MUSCLE, 0.02, Currents(5.0, mismatch=5.0)),
    "cardiac": (HEART, 0.0012, Currents(1.0, mismatch=0.12)),
}
