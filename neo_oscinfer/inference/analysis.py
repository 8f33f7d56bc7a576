"""From a recording to an `Inference`: which cells to keep, and how to fit them."""

from dataclasses import replace

import numpy as np

from neo_oscinfer._support.progress import tick
from neo_oscinfer.checks import as_checks, verdict_of
from neo_oscinfer.checks.amount import FEW_CYCLES
from neo_oscinfer.checks.groups import locked_members
from neo_oscinfer.checks.members import Members, membership, rhythmic_members
from neo_oscinfer.data.limits import HANDFUL
from neo_oscinfer.data.recording import Recording
from neo_oscinfer.inference.parts import formulas_for
from neo_oscinfer.inference.population import analyse_population
from neo_oscinfer.inference.settings import Settings
from neo_oscinfer.inference.together import analyse_together
from neo_oscinfer.results.inference import Inference


def _together(members: Members, settings: Settings) -> Inference:
    is_population = len(members.places) > HANDFUL
    result = analyse_together(members.recording, settings, is_population=is_population)[0]
    checks = (*as_checks({"members": membership(members)}), *result.checks)
    return replace(result, checks=checks, verdict=verdict_of(checks), set_aside=members.set_aside)


def _of_members(members: Members, settings: Settings) -> Inference:
    is_short = np.median([len(train.times) for train in members.recording.trains]) < FEW_CYCLES
    can_go_by_cell = settings.method == "likelihood" and members.recording.drive is None
    if is_short:
        is_many = can_go_by_cell and len(members.places) > 2
        return analyse_population(members, settings) if is_many else _together(members, settings)
    result = _together(locked_members(members), settings)
    objections = {check.name for check in result.objections}
    if can_go_by_cell and len(members.places) > HANDFUL and objections & {"locking", "length"}:
        # All the rhythmic cells are taken again, so that no choice among them can feign a pull.
        drifting = analyse_population(members, settings)
        if drifting.verdict == "doubtful" and "locking" in (c.name for c in drifting.objections):
            return drifting
    return result


def analyse(recording: Recording, settings: Settings) -> Inference:
    recording = settings.arranged(recording)
    formulas_for(recording, settings)
    tick("choosing the cells")
    # `oscillator` names a train by its place, so then every train keeps its own.
    is_population = len(recording.trains) > HANDFUL and settings.oscillator is None
    if not is_population or (members := rhythmic_members(recording)) is None:
        return analyse_together(recording, settings)[0]
    return replace(_of_members(members, settings), provenance=settings.provenance(recording))
