"""Find the units that beat together."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from math import erfc, log, sqrt
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from scipy.cluster.hierarchy import DisjointSet

from neo_oscinfer._support.arrays import Floats
from neo_oscinfer._support.progress import counted_by, progress, tick
from neo_oscinfer._support.text import listing, printable
from neo_oscinfer.alignment.assemble import align
from neo_oscinfer.alignment.chain import Chain, chain_of
from neo_oscinfer.alignment.lengths import FEW_CYCLES, MIN_CYCLES
from neo_oscinfer.alignment.regularity import rhythm_of
from neo_oscinfer.data import limits
from neo_oscinfer.data.limits import HANDFUL
from neo_oscinfer.data.origin import PassedOver, merged
from neo_oscinfer.data.recording import Cut, Recording
from neo_oscinfer.data.train import Train
from neo_oscinfer.errors import InputError
from neo_oscinfer.events.bursts import burst_gap, onsets_of
from neo_oscinfer.inference.assembly import inference_of
from neo_oscinfer.inference.settings import Settings, split_options
from neo_oscinfer.loading import streamed
from neo_oscinfer.read.selection import Selection
from neo_oscinfer.results.base import plain
from neo_oscinfer.results.inference import Inference
from neo_oscinfer.results.tables import Findings, row_of, table_of
from neo_oscinfer.study.screen import N_PROBES, likely_pairs
from neo_oscinfer.wirings.all_to_all.locking import locking_evidence

if TYPE_CHECKING:
    import pandas as pd

# A member of one group corrects its own lags, which beside any other clock looks like a pull.
# Simulated, that inflates the far tail of the deviance by up to this factor.
_INFLATION = 2.0


class _Oscillator(NamedTuple):
    place: int
    train: Train
    chain: Chain


def _examined(
    trains: Iterable[Train], cut: Cut, selection: Selection
) -> tuple[list[Findings], list[_Oscillator]]:
    """A line about each unit, and those that keep a rhythm. The others' spikes are let go."""
    units, oscillators = [], []
    for place, train in enumerate(trains):
        tick(f"unit {place + 1:,}")
        # A unit without bursts is taken as it is; its provenance shows no such step.
        if selection.bursts is True and burst_gap(np.diff(train.times)):
            train = onsets_of(train, None, None)
        (spikes,) = cut.of([train]).trains
        rhythm, tempo = rhythm_of(spikes)
        lengths = spikes.intervals()[1]
        typical, cv = (
            (np.median(lengths), lengths.std() / lengths.mean()) if len(lengths) else [np.nan] * 2
        )
        units.append({"id": train.name, "rhythm": rhythm, "interval": typical, "cv": cv})
        units[-1]["origin"] = train.origin
        if tempo is not None:
            oscillators.append(_Oscillator(place, train, chain_of(spikes, tempo, 0.0)))
    return units, oscillators


def _phases_at(probes: Floats, chain: Chain) -> Any:
    after = np.clip(np.searchsorted(chain.times, probes), 1, len(chain.times) - 1)
    start, stop, cycles = chain.times[after - 1], chain.times[after], chain.steps[after]
    known = (start < probes) & (probes <= stop) & (cycles > 0)
    turns = cycles * (probes - start) / np.where(known, stop - start, 1)
    return (known * np.exp(2j * np.pi * turns)).astype(np.complex64)


def _candidates(members: Sequence[_Oscillator], chance: float) -> list[tuple[float, int, int]]:
    """Pairs worth a fit, the most coherent first. The screen asks for less than the fit will."""
    chains = [member.chain for member in members]
    # The probes go where the spikes are, since a file may span days and hold minutes.
    stride = sum(len(chain.times) for chain in chains) // 200_000 + 1
    pooled = np.sort(np.concatenate([c.times[n % stride :: stride] for n, c in enumerate(chains)]))
    probes = np.interp(np.linspace(0, len(pooled) - 1, N_PROBES), np.arange(len(pooled)), pooled)
    phases = np.array([_phases_at(probes, chain) for chain in chains])
    periods = np.array([np.median(chain.periods) for chain in chains])
    return sorted(likely_pairs(phases, periods, max(-log(10 * chance), 1)), reverse=True)


def _p_of(deviance: float) -> float:
    return erfc(sqrt(deviance / _INFLATION / 2)) / 2


def _p_locking(first: Train, second: Train, cut: Cut) -> float:
    return _p_of(locking_evidence(align(cut.of([first, second]))))


def _groups(
    members: Sequence[_Oscillator], cut: Cut, chance: float
) -> list[tuple[list[_Oscillator], float]]:
    """Units joined by pairs that are locked beyond this chance, with their weakest link's."""
    joined, links = DisjointSet(range(len(members))), []
    pairs = _candidates(members, chance)
    for number, (_, i, j) in enumerate(pairs, 1):
        tick(f"pair {number:,} of {len(pairs):,}")
        p_value = (
            1.0 if joined.connected(i, j) else _p_locking(members[i].train, members[j].train, cut)
        )
        if p_value < chance:
            joined.merge(i, j)
            links.append((i, p_value))
    return [
        ([members[n] for n in sorted(group)], max(p for i, p in links if i in group))
        for group in joined.subsets()
        if len(group) > 1
    ]


class _Group(NamedTuple):
    """`p_value` is that of its weakest link. It has a `drive` if its members follow one."""

    members: list[_Oscillator]
    p_value: float
    drive: Train | None = None
    result: Inference | None = None


def _kept(members: list[_Oscillator], result: Inference) -> list[_Oscillator]:
    """The members that the result did not set aside. Its names are in their order."""
    kept, names = [], list(result.cycles.names)[::-1]
    for member in members:
        if names and member.train.name == names[-1]:
            kept.append(member)
            names.pop()
    return kept


def _populations(
    members: list[_Oscillator], cut: Cut, settings: Settings, chance: float
) -> Iterator[_Group]:
    """Among units with too few cycles to be tested in pairs, the populations that are locked."""
    waiting = [own for own in members if len(own.chain.times) < FEW_CYCLES]
    settings = replace(settings, method="likelihood", oscillator=None)
    while HANDFUL < len(waiting) <= limits.TRAINS_TOGETHER:
        result = inference_of(cut.of([own.train for own in waiting]), settings)
        locking = next(check for check in result.checks if check.name == "locking")
        if result.coupling.low > 0 and (p_value := _p_of(locking.figure)) < chance:
            group = _Group(waiting, p_value, result=result)
            if "members" in (check.name for check in result.objections):  # there are other groups
                own = _kept(waiting, result)
                group = _Group(
                    own, p_value, None, inference_of(cut.of([x.train for x in own]), settings)
                )
            yield group
        kept = {own.place for own in _kept(waiting, result)}
        waiting = [own for own in waiting if own.place not in kept]


def _groups_of_well(
    members: list[_Oscillator], drive: Train | None, cut: Cut, chance: float
) -> list[_Group]:
    """Those that follow the drive are one group, since all of them are then locked."""
    members = [own for own in members if len(own.chain.times) >= MIN_CYCLES]
    p_values = [_p_locking(own.train, drive, cut) if drive else 1.0 for own in members]
    followers = [own for own, p in zip(members, p_values, strict=True) if p < chance]
    others = [own for own, p in zip(members, p_values, strict=True) if p >= chance]
    groups = [_Group(*group) for group in _groups(others, cut, chance)] if others[1:] else []
    if followers:
        groups.append(_Group(followers, max(p for p in p_values if p < chance), drive))
    return groups


def _drive_among(oscillators: list[_Oscillator], units: list[Findings], name: str) -> Train:
    found = [own.train for own in oscillators if own.train.name == name]
    if len(found) != 1:
        raise InputError(
            f"There is no one rhythmic unit {printable(name)} to take for the drive. Name one of "
            f"these: {listing([unit['id'] for unit in units])}."
        )
    return found[0]


def _inferred(group: _Group, cut: Cut, settings: Settings) -> tuple[_Group, Findings]:
    """The group with its result and without the units that it set aside, and its row."""
    trains = [member.train for member in group.members]
    row: Findings = {"well": trains[0].well or "", "p_locking": group.p_value}
    if group.drive:
        trains.append(group.drive)
    elif isinstance(settings.drive, str):
        settings = replace(settings, drive=None)
    try:
        ready = group.result if settings.method == "likelihood" else None
        result = ready or inference_of(cut.of(trains), settings)
    except InputError as error:  # such as a group past the limit, which must not cost the others
        row |= {"verdict": "error", "reason": str(error)}
    else:
        group = group._replace(members=_kept(group.members, result), result=result)
        row |= row_of(result)
    return group, row | {"units": tuple(member.train.name for member in group.members)}


def _all_groups(
    wells: list[list[_Oscillator]], drive: Train | None, cut: Cut, settings: Settings, n_pairs: int
) -> list[_Group]:
    """Each p-value is multiplied by the number of tests of its kind."""
    groups, chance = [], 1 - settings.confidence_level
    n_populations = max(sum(len(members) > HANDFUL for members in wells), 1)
    for members in wells:
        whole = [] if drive else list(_populations(members, cut, settings, chance / n_populations))
        taken = {own.place for g in whole if g.result for own in _kept(g.members, g.result)}
        rest = [own for own in members if own.place not in taken]
        linked = _groups_of_well(rest, drive, cut, chance / max(n_pairs, 1))
        groups += [own._replace(p_value=own.p_value * n_populations) for own in whole]
        groups += [own._replace(p_value=own.p_value * n_pairs) for own in linked]
    return groups


def scan(spiketrains: Any, **options: Any) -> "pd.DataFrame":
    """Find the groups of units that are locked to one another, and infer each.

    Units that keep no rhythm are set aside. All pairs of the rest are screened, and the likely
    ones fitted. The chance that any two independent units are joined is at most 1 −
    `confidence_level`, however many pairs there are. On a plate, only units of one well are
    paired: those with the same ``well`` column or annotation, or Axion's ids.

    Units with under 100 cycles are first tested together, as a population, if there are more than
    eight. Within a group of that size, units are set aside as `infer` does.

    Parameters
    ----------
    spiketrains : list of neo.SpikeTrain, arrays, or path
        The spike times, in any form that `infer` takes. There may be any number of units.
    **options
        Those of `infer`. With ``bursts=True``, each unit that bursts is reduced to its onsets.
        With a recorded `drive`, the units that follow it are one group, in each well.

    Returns
    -------
    pandas.DataFrame
        A row a group, with its ids in `units`. `p_locking` is the p-value of its weakest link,
        times the number of pairs. ``attrs["units"]`` says of every unit how it fires, and why a
        group set it aside, if one did.

    Examples
    --------
    >>> import neo_oscinfer as oi
    >>> a, b = (oi.simulate.LinearOscillators().generate(2000, rng=n).spiketrains for n in (0, 1))
    >>> oi.scan({"p": a[0], "q": b[0], "r": a[1]})["units"].tolist()
    [('p', 'r')]
    """
    selection, settings = split_options(**options)
    settings = settings.seeded()
    as_read = replace(selection, bursts=None) if selection.bursts is True else selection
    faults: list[PassedOver] = []

    def set_aside(name: str, error: InputError) -> None:
        faults.append(PassedOver(f"unit {printable(name, 50)}", str(error).rstrip(".")))

    with progress("Reading"), streamed(spiketrains, as_read, on_fault=set_aside) as (trains, cut):
        units, oscillators = _examined(trains, cut, selection)
    if faults and not units:
        raise InputError(f"{faults[0].reason}.")
    drive = None
    if isinstance(settings.drive, str):
        drive = _drive_among(oscillators, units, settings.drive)
        oscillators = [own for own in oscillators if own.train is not drive]
    wells: dict[str | None, list[_Oscillator]] = {}
    for oscillator in oscillators:
        wells.setdefault(oscillator.train.well, []).append(oscillator)
    n_pairs = sum(len(members) * (len(members) - 1) // 2 for members in wells.values())
    n_pairs += len(oscillators) if drive else 0
    with progress("Pairing"):
        groups = _all_groups(list(wells.values()), drive, cut, settings, n_pairs)
    with progress("Inferring", len(groups), "group") as bar:
        inferred = [_inferred(group, cut, settings) for group in counted_by(bar, groups)]
    inferred.sort(key=lambda own: own[0].members[0].place)
    rows, steps = [row for _, row in inferred], []
    reasons = {own.name: own.reason for g, _ in inferred if g.result for own in g.result.set_aside}
    for number, (group, _) in enumerate(inferred):
        for member in group.members:
            units[member.place]["group"] = number
            steps += [{"unit": member.train.name} | step for step in member.train.steps]
    for unit in units:
        if unit["id"] in reasons and "group" not in unit:
            unit["set_aside"] = reasons[unit["id"]]
    n_bursting = Counter(unit["rhythm"] for unit in units)["bursts"]
    counts = {"n_units": len(units), "n_rhythmic": len(oscillators), "n_bursting": n_bursting}
    origin = merged([cut.origin, *(unit.pop("origin") for unit in units)]).passing_over(faults)
    sources = (origin.source,) if origin.source else ()
    provenance = settings.provenance(Recording((), 0, sources, tuple(steps), cut.asked, origin))
    provenance["screen"] = counts | {"n_pairs": n_pairs}
    return table_of("scan", rows, {"provenance": provenance, "units": plain(units)})
