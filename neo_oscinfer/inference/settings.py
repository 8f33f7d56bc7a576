"""The options of `infer` that say how to analyse, checked, and the record of an analysis."""

import secrets
from dataclasses import asdict, dataclass, fields, replace
from numbers import Integral
from typing import Any, Literal

import numpy as np

from neo_oscinfer._support.arguments import (
    Seed,
    confidence,
    flag,
    generator_from,
    one_of,
    one_time,
    real_number,
    require_known,
    whole_number,
)
from neo_oscinfer._version import __version__
from neo_oscinfer.data.grid import Grid
from neo_oscinfer.data.recording import Recording
from neo_oscinfer.errors import InputError
from neo_oscinfer.paper.answers import Formulas
from neo_oscinfer.read.groups import Labels, labels_of
from neo_oscinfer.read.selection import Selection, as_texts
from neo_oscinfer.wirings.fitted import Options

METHODS = ("likelihood", "I", "II")
_SEEDS = 2**31  # few enough digits for any spreadsheet


def _seed_of(rng: Seed) -> int | None:
    """A generator has one only if it was made from a whole number, and is still unused."""
    if isinstance(rng, int):
        return rng
    bits = generator_from(rng).bit_generator
    seed = getattr(bits.seed_seq, "entropy", None)
    is_fresh = isinstance(seed, int) and str(bits.state) == str(
        generator_from(seed).bit_generator.state
    )
    return seed if is_fresh else None


@dataclass(frozen=True)
class Settings:
    """`jitter` is in seconds. `drive` and `partner` are what the user knows of the preparation."""

    method: str = "likelihood"
    oscillator: int | None = None
    jitter: float | None = None
    bootstrap: str = "block"
    n_resamples: int = 1000
    confidence_level: float = 0.95
    rng: Seed = None
    drive: str | Literal[False] | None = None
    partner: bool | None = None
    groups: Labels | None = None

    @property
    def options(self) -> Options:
        """What the wirings and the checks need of these."""
        has_no_drive, has_partner = self.drive is False, bool(self.partner)
        return Options(self.method, self.confidence_level, self.jitter, has_no_drive, has_partner)

    def formulas(self, grid: Grid) -> Formulas:
        """Methods I and II on these cycles."""
        resampling = self.bootstrap == "block", self.n_resamples, self.generator()
        return Formulas(grid, self.oscillator, *resampling, self.confidence_level)

    def generator(self) -> np.random.Generator:
        return generator_from(self.rng)

    def arranged(self, recording: Recording) -> Recording:
        """With the drive, if one was named, set apart from the cells."""
        if isinstance(self.drive, str) and recording.drive is None:
            return recording.driven_by(self.drive)
        return recording

    def seeded(self) -> "Settings":
        """With a whole number for a seed, so that no part of a study depends on another."""
        if isinstance(self.rng, int):
            return self
        return replace(self, rng=int(self.generator().integers(_SEEDS)))

    def provenance(self, recording: Recording, **more_options: Any) -> dict[str, Any]:
        options = asdict(replace(self, rng=None))
        options["jitter_s"] = options.pop("jitter")
        options["cell_groups"] = options.pop("groups")
        options |= recording.asked | more_options
        return {
            "version": __version__,
            "sources": list(recording.sources),
            "unit_ids": [train.name for train in recording.trains],
            "options": {name: value for name, value in options.items() if value is not None},
            "seed": _seed_of(self.rng),
            "steps": list(recording.steps),
        } | recording.origin.as_provenance()


def _drive_of(drive: Any, method: str) -> str | Literal[False] | None:
    if drive is None or (isinstance(drive, bool | np.bool_) and not drive):
        return None if drive is None else False
    if isinstance(drive, bool) or not isinstance(drive, str | bytes | Integral):
        raise InputError(
            "drive must be the id or name of the unit that holds the stimulus, or False if you "
            "know that there is no common drive."
        )
    if method != "likelihood":
        raise InputError("Methods I and II have no place for a drive. Leave method out.")
    return as_texts(drive)[0]


def _including(selection: Selection, drive: str) -> Selection:
    """The drive is read too, where the user's choice of units names only its followers."""
    chosen = selection.unit_ids
    if chosen is None or chosen == "all" or drive in as_texts(chosen):
        return selection
    return replace(selection, unit_ids=[*as_texts(chosen), drive])


def split_options(**options: Any) -> tuple[Selection, Settings]:
    """Check `infer`'s options before any work is done. Without a seed, one is drawn."""
    require_known(options, Selection, Settings)
    of_settings = {field.name: options.pop(field.name, field.default) for field in fields(Settings)}
    selection, given = Selection(**options), Settings(**of_settings)
    unit = selection.unit
    oscillator, jitter, rng = given.oscillator, given.jitter, given.rng
    level = confidence(given.confidence_level)
    if jitter is not None:
        jitter = real_number(one_time(jitter, unit, "jitter"), "jitter", least=0)
    generator_from(rng)
    if rng is None or isinstance(rng, Integral):
        rng = secrets.randbelow(_SEEDS) if rng is None else int(rng)
    method = one_of(given.method, METHODS, "method")
    drive = _drive_of(given.drive, method)
    if isinstance(drive, str):
        selection = _including(selection, drive)
    return selection, Settings(
        method,
        None if oscillator is None else whole_number(oscillator, "oscillator", 0),
        jitter,
        one_of(given.bootstrap, ("block", "iid"), "bootstrap"),
        whole_number(given.n_resamples, "n_resamples", 2),
        level,
        rng,
        drive,
        None if given.partner is None else flag(given.partner, "partner"),
        None if given.groups is None else labels_of(given.groups, selection.encoding),
    )
