"""A sampled signal that is read a piece at a time, whatever it came from."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from neo_oscinfer._arrays import Floats
from neo_oscinfer._text import printable
from neo_oscinfer.errors import InputError


@dataclass(frozen=True)
class Signal:
    """`values(start, stop, channels)` gives samples × channels; `times(start, stop)`, seconds.

    `unit` is a Quantity, or None where the source's unit is not one.
    """

    names: Sequence[str]
    n_samples: int
    values: Callable[[int, int, list[int]], Floats]
    times: Callable[[int, int], Floats]
    unit: Any = None


def even_times(t_start: float, step: float) -> Callable[[int, int], Floats]:
    if not 0 < step < np.inf or not np.isfinite(t_start):
        raise InputError("The signal has no valid sampling rate or start. Correct them.")
    return lambda start, stop: t_start + step * np.arange(start, stop)


def sliced(values: Any) -> Callable[[int, int, list[int]], Floats]:
    """Read from anything that slices like an array of samples, or of samples × channels."""

    def read(start: int, stop: int, channels: list[int]) -> Floats:
        block = np.asarray(values[start:stop])
        return block.reshape(len(block), -1)[:, channels].astype(np.float64)

    return read


def n_channels_of(shape: Sequence[int], name: str) -> int:
    if len(shape) not in (1, 2):
        raise InputError(
            f"The signal {printable(name)} has the shape {tuple(shape)}. Reduce it to samples × "
            "channels, such as the mean of each cell's pixels."
        )
    return 1 if len(shape) == 1 else int(shape[1])
