"""Give clean spike trains the faults of a real recording."""

from dataclasses import replace
from typing import Any

import neo
import numpy as np

from neo_oscinfer._support.arguments import (
    Seed,
    TimeUnit,
    generator_from,
    one_time,
    real_number,
    seconds_in,
)
from neo_oscinfer._support.arrays import Floats
from neo_oscinfer.data.train import Train
from neo_oscinfer.errors import InputError
from neo_oscinfer.read.neo_objects import as_spiketrains
from neo_oscinfer.read.selection import Selection, UnitIds
from neo_oscinfer.read.sources import trains_of
from neo_oscinfer.simulate.imitation import imitated, require_imitable
from neo_oscinfer.simulate.influences import DRIVE_NAME, checked_influences


def _drifted(trains: list[Floats], drift: float, rng: np.random.Generator) -> list[Floats]:
    """The trains with time warped for all alike, at a pace that is a random walk of SD `drift`."""
    every = np.concatenate(trains)
    if not drift or len(every) < 2:
        return trains
    knots = np.linspace(every.min(), every.max(), max(*map(len, trains), 3))
    walk = np.cumsum(rng.standard_normal(len(knots) - 1))
    pace = np.exp(drift * (walk - walk.mean()) / walk.std())
    warped = knots[0] + np.append(0, np.cumsum(pace * np.diff(knots)))
    return [np.interp(times, knots, warped) for times in trains]


def add_faults(
    spiketrains: Any,
    *,
    jitter: Any = None,
    frame_interval: Any = None,
    delay: Any = None,
    missed: float = 0.0,
    extra: float = 0.0,
    drift: float = 0.0,
    wander: float = 0.0,
    wander_memory: float = 20.0,
    premature: float = 0.0,
    drive_pull: float = 0.0,
    coupling: float | None = None,
    unit_ids: UnitIds = None,
    time_unit: TimeUnit = None,
    rng: Seed = None,
) -> list[neo.SpikeTrain]:
    """Return new trains as an imperfect recording would show them.

    Use it on simulated trains to learn how much a fault of your own set-up would move a result.

    Parameters
    ----------
    spiketrains : list of neo.SpikeTrain, arrays, or path
        The spike times, in any form that `infer` takes. They are not changed.
    jitter : Quantity, optional
        The SD of a Gaussian error that is added to each time.
    frame_interval : Quantity, optional
        Times are rounded to multiples of this, as a camera would round them.
    delay : Quantity, optional
        The last train is late by this, and the others in proportion to their place.
    missed : float, default 0
        The chance that a spike is lost, from 0 to 1.
    extra : float, default 0
        The mean number of spikes added at random times for each true one, from 0 to 1.
    drift : float, default 0
        The relative SD of a slow change of the period, which all trains share.
    wander : float, default 0
        The SD of slow changes in each cell's own period, as a share of the period, up to 0.2.
    wander_memory : float, default 20
        The time constant of those changes, in cycles.
    premature : float, default 0
        The chance, for each beat of each cell, that it comes early by a random 10 to 40% of a
        period. The cell starts its next cycle from there.
    drive_pull : float, default 0
        The rate per cycle at which each cell's lag behind a regular drive dies away. The drive
        has the trains' mean period.
    coupling : float, optional
        The rate per cycle at which the lags between the given trains die away, such as a model's
        `true_coupling`. Several trains need it for `wander`, `premature` and `drive_pull`.
    unit_ids : sequence of int or str, optional
        The units to take, by their id or name.
    time_unit : str or Quantity, optional
        The unit of every time that is given as a plain number, such as ``"ms"``.
    rng : int or numpy.random.Generator, optional
        A seed, which makes the faults the same each time.

    Returns
    -------
    list of neo.SpikeTrain
        One for each train that was given, in seconds. With `drive_pull` a last one, named
        ``"drive"``, holds the drive's exact times, without any fault.

    Notes
    -----
    The faults are applied in this order: drift, drive, wander and premature beats, delay, jitter,
    missed and extra spikes, frames.

    Wander, premature beats and a drive change how the cells beat, which is imitated by linear
    response. A shift u_i that is added to the spikes of cell i follows
    ``du_i = [−coupling·(u_i − ū) − drive_pull·u_i + w_i] dk``, where ū is the cells' mean and w_i
    the wander. The drive damps the trains' own fluctuations too, and leaves their mean lags. All
    three need trains that have one spike each in every cycle.

    Examples
    --------
    >>> add_faults([0.98, 2.03, 2.96], frame_interval=0.1, time_unit="s")[0].times
    array([1., 2., 3.]) * s
    """
    unit, generator = seconds_in(time_unit), generator_from(rng)
    error_sd, frame, lateness = (
        0.0 if value is None else real_number(one_time(value, unit, name), name, least=least)
        for name, value, least in (
            ("jitter", jitter, 0),
            ("frame_interval", frame_interval, 0),
            ("delay", delay, -np.inf),
        )
    )
    for name, share in (("missed", missed), ("extra", extra), ("drift", drift)):
        if real_number(share, name, least=0) > 1:
            raise InputError(f"{name} is a share, at most 1: write 5% as 0.05.")
    influences = checked_influences(wander, wander_memory, premature, drive_pull)
    if coupling is not None:
        coupling = real_number(coupling, "coupling, a rate per cycle,", least=0)
    trains = trains_of(spiketrains, Selection(unit_ids, time_unit))
    if influences.are_present:
        require_imitable(trains, influences, coupling)
    cells = _drifted([train.times for train in trains], drift, generator)
    drives: list[Train] = []
    if influences.are_present:
        cells, ticks = imitated(cells, influences, coupling or 0.0, generator)
        drives = [] if ticks is None else [Train(DRIVE_NAME, ticks, origin=trains[0].origin)]
    faulty = []
    for place, times in enumerate(cells):
        times = times + lateness * place / max(len(trains) - 1, 1)
        times = times + error_sd * generator.standard_normal(len(times))
        n_strays = generator.poisson(extra * len(times))
        strays = generator.uniform(times.min(), times.max(), n_strays) if n_strays else times[:0]
        times = np.sort(np.append(times[generator.random(len(times)) >= missed], strays))
        faulty.append(np.rint(times / frame) * frame if frame else times)
    recorded = [replace(train, times=times) for train, times in zip(trains, faulty, strict=True)]
    return as_spiketrains([train.after("add_faults") for train in recorded + drives])
