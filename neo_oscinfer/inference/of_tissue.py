"""From a recording and its cells' neighbours to a `Tissue`."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import quantities as pq

from neo_oscinfer._support.arrays import Flags, Floats, Integers
from neo_oscinfer._support.progress import tick
from neo_oscinfer.alignment.assemble import Alignment, align
from neo_oscinfer.alignment.own_cycles import narrowed_to, number_each
from neo_oscinfer.alignment.stretches import MIN_STRETCH, without_jumps
from neo_oscinfer.checks import after_failure, as_checks, verdict_of
from neo_oscinfer.checks.evidence import Evidence, Finding
from neo_oscinfer.checks.groups import held_by_neighbours, link_lags
from neo_oscinfer.checks.judged_tissue import JudgedTissue
from neo_oscinfer.checks.many_cells import STILL, is_long_enough, length
from neo_oscinfer.checks.members import Members, membership, rhythmic_members
from neo_oscinfer.checks.tissue import QUESTIONS
from neo_oscinfer.data.grid import Grid
from neo_oscinfer.data.recording import Recording
from neo_oscinfer.inference.parts import claims_of
from neo_oscinfer.inference.settings import Settings
from neo_oscinfer.paper.bootstrap import moments_of, no_answer, running_sums
from neo_oscinfer.results.estimate import NO_ESTIMATE, with_unit
from neo_oscinfer.results.tissue import Tissue
from neo_oscinfer.wirings.neighbours.fitting import fit_tissue
from neo_oscinfer.wirings.series import jitter_sd, wander_sd

_SLIP = 0.7  # periods by which the lag of a link changes
_BETWEEN_SLIPS = 25  # cycles in a stretch, where there are slips
_NO_RHYTHM = Finding(
    "failed",
    np.nan,
    "Too few of the cells keep a common rhythm, or they have too few spikes to show one. Look at "
    "their events. If they fire in bursts, pass bursts=True (--bursts).",
)
_NO_LINKS = Finding(
    "failed",
    np.nan,
    "The cells that keep the rhythm are all neighbours, or none of them are, so a local pull "
    "cannot be told from a global one. Use infer.",
)


def tells_local_from_global(links: Flags) -> bool:
    return bool(0 < links.sum() < len(links) * (len(links) - 1))


def _among(members: Members, links: Flags) -> Flags:
    return links[np.ix_(members.places, members.places)]


def _slipped(grid: Grid, links: Flags) -> Flags:
    """For each stretch, whether some neighbours gain or lose a cycle in it."""
    lags, starts = np.nan_to_num(link_lags(grid, links)), grid.stretches[:, 0]
    ranges = np.maximum.reduceat(lags, starts, axis=1) - np.minimum.reduceat(lags, starts, axis=1)
    return np.atleast_1d((ranges > _SLIP).any(axis=0))


def _aligned(members: Members, all_links: Flags) -> tuple[Members, Alignment, float]:
    """Also gives the share of the time that has slips. It is left out, unless it is most."""
    recording, links = members.recording, _among(members, all_links)
    own = number_each(recording, members.tempo, links=links)
    if not own.alignment.grid.n_cycles or not links.any():
        return members, own.alignment, 0.0
    if _slipped(own.alignment.grid, links).any():
        own = number_each(recording, members.tempo, links=links, longest=_BETWEEN_SLIPS)
    _, grid, resolution = own.alignment
    if len((held := held_by_neighbours(members, grid, links)).places) < len(members.places):
        return _aligned(held, all_links)
    slipped = _slipped(grid, links)
    if slipped.mean() < 0.5:
        grid, _ = grid.within(grid.stretches[~slipped], MIN_STRETCH)
    grid = without_jumps(grid, links, resolution)
    return members, narrowed_to(grid, own, recording), float(slipped.mean())


def _estimates(judged: JudgedTissue) -> dict[str, Any]:
    fit, unit, level = judged.tissue.fit, judged.tissue.modes.scale**2, judged.level
    jitter = jitter_sd(fit, level, unit, judged.widening)
    return {
        "coupling": judged.coupling,
        "global_pull": judged.global_pull,
        "noise": with_unit(judged.noise, pq.s**2),
        "jitter": jitter and with_unit(jitter, pq.s),
        "wander": with_unit(wander_sd(fit, level, unit), pq.s) if "wander" in fit.free else None,
    }


def _judge(
    members: Members, alignment: Alignment, links: Flags, slips: float, settings: Settings
) -> JudgedTissue | Finding:
    """A finding says why there is nothing to fit."""
    grid, own = alignment.grid, _among(members, links)
    if not is_long_enough(grid):
        return length(grid)
    if not tells_local_from_global(own):
        return _NO_LINKS
    if (tissue := fit_tissue(grid, own, alignment.resolution, settings.jitter)) is None:
        return STILL
    moments = moments_of(running_sums(grid, None)[-1])
    evidence = Evidence("likelihood", members.recording, alignment, moments, no_answer())
    evidence = replace(evidence, claims=claims_of(settings))
    lost_links = float(1 - own.sum() / links[members.places].sum())
    return JudgedTissue(evidence, tissue, own, settings.confidence_level, lost_links, slips)


def _analysed(
    recording: Recording,
    links: Flags,
    positions: Floats | None,
    settings: Settings,
    *,
    are_links_rough: bool,
) -> tuple[Tissue, Integers]:
    """The result, and the places of the cells that it kept."""
    tick("aligning the cycles")
    judged: JudgedTissue | Finding
    if (members := rhythmic_members(recording)) is None:
        alignment, places, judged = align(recording), np.arange(len(links)), _NO_RHYTHM
        findings = {"members": _NO_RHYTHM} | dict.fromkeys(
            ["length", *QUESTIONS], after_failure("members")
        )
    else:
        members, alignment, slips = _aligned(members, links)
        places, judged = members.places, _judge(members, alignment, links, slips, settings)
        findings = {"members": membership(members), "length": length(alignment.grid)}
        if isinstance(judged, Finding):
            name = "neighbours" if judged is _NO_LINKS else "length"
            findings |= dict.fromkeys(QUESTIONS, after_failure(name)) | {name: judged}
        else:
            tick("checking")
            judged = replace(judged, are_links_rough=are_links_rough)
            findings |= {name: question(judged) for name, question in QUESTIONS.items()}
    checks, grid = as_checks(findings), alignment.grid
    estimates: dict[str, Any] = dict.fromkeys(("coupling", "global_pull"), NO_ESTIMATE)
    estimates["noise"] = with_unit(NO_ESTIMATE, pq.s**2)
    if isinstance(judged, JudgedTissue) and verdict_of(checks) != "unsupported":
        estimates = _estimates(judged)
    counts = np.isfinite(grid.deviations).sum(axis=1)
    counts = np.where(counts > 1, counts, np.nan)
    result = Tissue(
        verdict=verdict_of(checks),
        checks=checks,
        confidence_level=settings.confidence_level,
        provenance=settings.provenance(recording),
        wiring="neighbours",
        cycles=alignment.cycles,
        links=np.argwhere(np.triu(links[np.ix_(places, places)])),
        positions=None if positions is None else positions[places],
        delay=(grid.delays + 0 * counts) * pq.s,
        lag_sd=np.sqrt(np.nansum(grid.deviations**2, axis=1) / (counts - 1)) * pq.s,
        set_aside=members.set_aside if members else (),
        **estimates,
    )
    return result, places


def _in_order(result: Tissue, names: Sequence[str], ranks: Integers) -> Tissue:
    """The result with its cells, which are some of `names`, sorted by their `ranks`."""
    cycles = result.cycles
    order = np.argsort(ranks)
    links = np.sort(np.argsort(order)[result.links], axis=1)
    places = {name: place for place, name in enumerate(names)}
    return replace(
        result,
        cycles=replace(
            cycles,
            times=cycles.times[order],
            names=tuple(cycles.names[n] for n in order),
            extra_times=tuple(cycles.extra_times[n] for n in order),
            unused_times=tuple(cycles.unused_times[n] for n in order),
        ),
        links=links[np.lexsort(links.T[::-1])],
        positions=None if result.positions is None else result.positions[order],
        delay=result.delay[order],
        lag_sd=result.lag_sd[order],
        set_aside=tuple(sorted(result.set_aside, key=lambda cell: places[cell.name])),
    )


def analyse_tissue(
    recording: Recording,
    links: Flags,
    positions: Floats | None,
    settings: Settings,
    *,
    are_links_rough: bool,
) -> Tissue:
    """The same result in whatever order the cells come.

    Missing spikes are drawn a cell after another, so the fit orders the cells by their own spikes.
    """
    trains = recording.trains
    order = np.argsort([train.times.sum() for train in trains], kind="stable")
    result, kept = _analysed(
        replace(recording, trains=tuple(trains[n] for n in order)),
        links[np.ix_(order, order)],
        None if positions is None else positions[order],
        settings,
        are_links_rough=are_links_rough,
    )
    result = replace(result, provenance=settings.provenance(recording))
    return _in_order(result, [train.name for train in trains], order[kept])
