"""What a component is made of: parameters, states, and the terms that it writes."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from enum import IntEnum
from typing import Any, ClassVar, NamedTuple, Protocol

import numpy as np

from neo_oscinfer._support.arrays import Floats

# The prior variance of what is unknown, for times scaled to a period SD near 1. It is large beside
# any variance that matters, and leaves ten digits after the filter's subtractions.
DIFFUSE_VARIANCE = 1e6

# Each parameter's value in each of several variants of the model, so an array of one axis.
Values = Mapping[str, Floats]


@dataclass(frozen=True)
class Parameter:
    """A variance is in units of the period's variance, so that these defaults suit any rhythm.

    `size` is the least change that matters, which sets the step of a derivative by differences.
    The step is measured from `anchor`, the end of the range where the model changes fastest. A
    variance that acts through `n_sums` running sums matters at a smaller size in longer data.
    """

    name: str
    low: float = 0.0
    high: float = np.inf
    start: float = 0.0
    is_variance: bool = True
    size: float = 1e-2
    anchor: float = 0.0
    n_sums: int = 0
    longest_step: float = np.inf  # of the optimiser


class Start(IntEnum):
    """What is known of a state when a stretch of cycles begins."""

    UNKNOWN = 0
    KEPT = 1  # unknown at first, and then the same in every stretch
    STATIONARY = 2
    GIVEN = 3  # the component writes its variance
    RECORDED = 4  # it holds the recorded input, in every cycle


class State(NamedTuple):
    """One number for all trains, or with `is_own` one for each. If `is_seen`, it adds to a spike.

    `n_hidden` further nodes have an own state too, but no train.
    """

    name: str
    start: Start
    is_own: bool = False
    is_seen: bool = False
    n_hidden: int = 0


class Terms(Protocol):
    """Where components write. A value is a number, or an array with one for each variant.

    A model whose trains differ writes matrices between the trains, or a value for each, along
    further axes.
    """

    n_trains: int
    n_cycles: int  # that the filter runs through

    def carry(self, target: str, source: str, share: Any) -> None:
        """In each cycle, `target` takes this share of `source`: itself, or a later state."""

    def disturb(self, state: str, variance: Any, of_mean: Any = None) -> None:
        """The variance that enters in each cycle. By default, own states are independent.

        With `of_mean`, `variance` enters each direction in which the trains can differ, and
        `of_mean` enters their mean.
        """

    def begin(self, state: str, variance: Any) -> None:
        """The variance of a `Start.GIVEN` state at the start of a stretch."""

    def blur(self, variance: Any) -> None:
        """The variance of the timing error."""


class Component:
    """One term of the model.

    `derived` names further quantities, each a monotonic function of one parameter. A component
    whose trains are not `alike` needs the general engine.
    """

    parameters: tuple[Parameter, ...] = ()
    states: tuple[State, ...] = ()
    derived: ClassVar[Mapping[str, tuple[str, Callable[[float], float]]]] = {}
    alike: ClassVar[bool] = True

    def write(self, terms: Terms, values: Values) -> None:
        raise NotImplementedError

    def slopes(self, values: Values) -> tuple[Floats, Floats] | None:
        """Those of its first state's transition and disturbance: parameters × nodes × nodes.

        Only a component with very many parameters needs to give them. None asks for differences.
        """
        return None
