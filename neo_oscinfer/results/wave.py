"""The wave that crosses a tissue, and its words."""

from dataclasses import dataclass, replace
from math import isnan

import quantities as pq

from neo_oscinfer._support.text import counted, duration
from neo_oscinfer.results.estimate import NO_ESTIMATE, Estimate, columns_of, with_unit
from neo_oscinfer.results.summaries.intervals import precise_text


def length_named(unit: str) -> pq.Quantity | float:
    """The length as a Quantity. A pixel, or a unit that was not stated, is the plain number 1."""
    return 1.0 if unit in ("", "units", "pixel") else pq.Quantity(1.0, unit)


def length_symbol(unit: str) -> str:
    return {"": "units", "um": "µm"}.get(unit, unit)


@dataclass(frozen=True, eq=False)
class Wave:
    """A front that crosses the tissue at one speed, as a plane or from one point.

    The intervals allow for each cell's fixed error of delay, for errors that nearby cells share,
    and for changes from beat to beat. They do not cover an error in the scale of the positions.

    Attributes
    ----------
    speed : Estimate
        In the positions' unit per second, such as mm/s; for pixels or an unstated unit, in 1/s.
        Where it differs between places or directions, this is an average.
    direction : Estimate
        The way in which the wave passes the middle of the cells, in degrees from the x axis towards
        the y axis, from −180 to 180. NaN for a wave that spreads to all sides.
    elevation : Estimate or None
        For positions in three dimensions, the degrees by which that way rises towards the z axis.
    origin : Estimate or None
        The coordinates of the point that it spreads from. None unless the front is clearly curved.
    length_unit : str
        That of the positions, such as "mm", "um" or "pixel". Empty if they state none.
    misfit : Quantity
        The SD of the cells' delays about the wave's.
    n_cells, n_beats : int
        What it rests on. Cells whose delay is an outlier are not counted.
    n_dimensions : int
        1 for a chain, 2 for a sheet and 3 for a volume. The speed is that seen within them.
    """

    speed: Estimate
    direction: Estimate
    elevation: Estimate | None
    origin: Estimate | None
    length_unit: str
    misfit: pq.Quantity
    n_cells: int
    n_beats: int
    n_dimensions: int

    def with_units(self) -> "Wave":
        """The wave with Quantities in place of its plain numbers."""
        length = length_named(self.length_unit)
        return replace(
            self,
            speed=with_unit(self.speed, length / pq.s),
            direction=with_unit(self.direction, pq.deg),
            elevation=self.elevation and with_unit(self.elevation, pq.deg),
            origin=self.origin and with_unit(self.origin, length),
            misfit=self.misfit * pq.s,
        )

    @property
    def _speed_text(self) -> str:
        return precise_text(self.speed, symbol=f" {length_symbol(self.length_unit)}/s")

    @property
    def finding(self) -> str:
        """A sentence with the speed."""
        way = "spreads from one point" if self.origin else "crosses the tissue"
        return f"A wave {way} at {self._speed_text}."

    @property
    def _coordinates(self) -> dict[str, Estimate]:
        """The origin's, by the name of each axis."""
        origin = self.origin
        return {"xyz"[n]: origin[n] for n in range(len(origin.value))} if origin else {}

    def _columns(self) -> dict[str, float | str]:
        """Those that it has in a table."""
        estimates = {"wave_direction": self.direction, "wave_elevation": self.elevation}
        estimates |= {f"wave_origin_{axis}": place for axis, place in self._coordinates.items()}
        columns = columns_of("speed", self.speed) | {
            "speed_unit": f"{self.length_unit or 'units'}/s"
        }
        for name, estimate in estimates.items():
            columns |= columns_of(name, estimate or NO_ESTIMATE)
        return columns

    def _rows(self) -> list[tuple[str, str, str]]:
        meaning = (
            f"The mean over {counted(self.n_cells, 'cell')} and {counted(self.n_beats, 'beat')}. "
            f"The cells' delays lie {duration(float(self.misfit))} (SD) from this wave's."
        )
        if self.n_dimensions == 1:
            meaning += " A wave that meets the chain at an angle is slower than it seems here."
        if not self.length_unit:
            meaning += " The positions state no unit, so it is in theirs."
        rows = [("Speed", self._speed_text, meaning)]
        angles = {
            "Direction": (self.direction, "From the x axis towards y, at the middle of the cells."),
            "Elevation": (self.elevation, "Towards the z axis."),
        }
        for label, (angle, meaning) in angles.items():
            if angle and not isnan(angle.value):
                rows.append((label, _angle_text(angle), meaning))
        symbol = f" {length_symbol(self.length_unit)}" if self.length_unit else ""
        if self.origin:
            places = self._coordinates.items()
            parts = [f"{axis} = {precise_text(place, symbol=symbol)}" for axis, place in places]
            rows.append(("Origin", ", ".join(parts), "The point that it seems to spread from."))
        return rows


def _angle_text(angle: Estimate) -> str:
    value, low, high = (round(float(x), 1) + 0.0 for x in (angle.value, angle.low, angle.high))
    return f"{value:g}°" + (f" ({low:g} to {high:g})" if low < high else "")
