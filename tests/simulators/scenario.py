"""What a scenario is, and how its true coupling is measured."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, Protocol

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

Array = NDArray[np.float64]
Trains = list[Array]
Kind = Literal["white", "wander", "common", "outliers", "tissue", "other", "driven", "control"]

TRANSIENT = 40  # cycles
N_KICKS = 2000  # which gives a rate to 1 to 3%


class Model(Protocol):
    def generate(self, rng: Generator, n_cycles: int) -> Trains:
        """The recorded trains, in seconds."""

    def decay(self) -> float:
        """The rate per cycle at which the lag from a small kick dies away, on average.

        The noisy cells are run twice from many states, with the same noise and opposite kicks.
        """


@dataclass(frozen=True)
class Scenario:
    kind: Kind
    model: Model

    def generate(self, rng: Generator, n_cycles: int) -> Trains:
        return self.model.generate(rng, n_cycles)

    @cached_property
    def truth(self) -> float:
        # A control's lag may decay too, by adaptation or a pacemaker, but that is not coupling.
        return 0.0 if self.kind == "control" else self.model.decay()

    def options(self, n_cycles: int) -> dict[str, Any]:
        """What `infer` must be told about the recording."""
        return {"drive": "0"} if self.kind == "driven" else {}


def decay_rate(lags: Array, n_cycles: int = 2) -> float:
    """−ln|factor per cycle| over the first cycles, since some decays have a slow tail."""
    return float(np.log(abs(lags[0] / lags[n_cycles])) / n_cycles)
