"""What a wiring is: a model of who pulls on whom, with its own way to align and fit the cells."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar

from neo_oscinfer.alignment.cells import Cells
from neo_oscinfer.wirings.fitted import Aligned, Options, Outcome


class CannotFit(Exception):
    """The cycles allow no fit. The named check then fails, with this message."""

    def __init__(self, check: str, message: str) -> None:
        super().__init__(message)
        self.check, self.message = check, message


class Wiring(ABC):
    """`name` is what results give as their `wiring`.

    One that `keeps_step` takes the cells to stay together through many cycles, so it refuses cells
    that do not. The others also fit cells that spread apart, and give those an upper bound.
    One that `has_curves` needs no common cycles at all, and is checked by what its curves show.
    One that `is_costly` is not asked further once any check has failed.
    """

    name: ClassVar[str]
    keeps_step: ClassVar[bool] = True
    has_curves: ClassVar[bool] = False
    is_costly: ClassVar[bool] = False

    def suits(self, cells: Cells, options: Options) -> bool:
        """Whether `infer` should try this wiring on these cells."""
        return True

    @abstractmethod
    def cycles(self, cells: Cells, options: Options) -> Aligned:
        """The cells that this wiring keeps, and their cycles."""

    @abstractmethod
    def fit(self, aligned: Any, options: Options) -> Outcome:
        """The fit to what `cycles` returned. Raises `CannotFit` if there is none."""
