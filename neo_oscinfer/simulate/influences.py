"""What acts on a cell besides its partners and white noise: wander, premature beats, a drive."""

from typing import NamedTuple

from neo_oscinfer._support.arguments import real_number
from neo_oscinfer.errors import InputError

DRIVE_NAME = "drive"
LEAST_EARLY, MOST_EARLY = 0.1, 0.4  # a premature beat, as a share of the period

_MOST_WANDER = 0.2  # at 5 SD the period would then be zero
_SHORTEST_MEMORY = 0.1  # cycles; the integrators hold the wander still over a step


class Influences(NamedTuple):
    """The options of the same names, checked. Times are counted in periods."""

    wander: float
    wander_memory: float
    premature: float
    drive_pull: float

    @property
    def are_present(self) -> bool:
        return bool(self.wander or self.premature or self.drive_pull)


def checked_influences(
    wander: object, wander_memory: object, premature: object, drive_pull: object
) -> Influences:
    influences = Influences(
        real_number(wander, "wander, a share of the period,", least=0),
        real_number(wander_memory, "wander_memory, in cycles,", least=_SHORTEST_MEMORY),
        real_number(premature, "premature, a chance per beat,", least=0),
        real_number(drive_pull, "drive_pull, a rate per cycle,", least=0),
    )
    if influences.wander > _MOST_WANDER:
        raise InputError(
            f"wander is a share of the period, at most {_MOST_WANDER}: write 1% as 0.01."
        )
    if influences.premature > 1:
        raise InputError("premature is a chance per beat, at most 1: write 1% as 0.01.")
    return influences
