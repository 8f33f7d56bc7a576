"""Give each spike a cycle number, by following the rhythm."""

from typing import Any

from neo_oscinfer._support.arguments import TimeUnit
from neo_oscinfer.alignment.assemble import align
from neo_oscinfer.cycles import Cycles
from neo_oscinfer.events.reading import recording_of
from neo_oscinfer.io.selection import UnitIds


def align_cycles(
    spiketrains: Any,
    *,
    unit_ids: UnitIds = None,
    time_unit: TimeUnit = None,
    t_start: Any = None,
    t_stop: Any = None,
    epochs: Any = None,
    **reading: Any,
) -> Cycles:
    """Sort the spikes of one or more trains into their common cycles.

    The trains may start at different times, keep a delay, miss spikes, hold extra ones, slip,
    pause and change tempo. Where the count of cycles is in doubt, a new stretch begins. Whether
    there is a common rhythm at all is for `infer` to judge, whose arguments these are.

    Examples
    --------
    >>> cycles = align_cycles([[1, 2, 3, 4, 5, 6], [1, 2, 2.4, 3, 5, 6]], time_unit="s")
    >>> cycles.times[1].magnitude.tolist()
    [1.0, 2.0, 3.0, nan, 5.0, 6.0]
    >>> cycles.n_missing, cycles.n_extra
    (1, 1)
    """
    recording = recording_of(
        spiketrains,
        unit_ids=unit_ids,
        time_unit=time_unit,
        t_start=t_start,
        t_stop=t_stop,
        epochs=epochs,
        **reading,
    )
    return align(recording).cycles
