"""The options of `infer` that say how to analyse, checked, and the record of an analysis."""

import secrets
from dataclasses import asdict, dataclass, fields, replace
from numbers import Integral
from typing import Any

import numpy as np

from neo_oscinfer._support.arguments import (
    Seed,
    generator_from,
    one_of,
    one_time,
    real_number,
    require_known,
    whole_number,
)
from neo_oscinfer._version import __version__
from neo_oscinfer.data.recording import Recording
from neo_oscinfer.errors import InputError
from neo_oscinfer.io.selection import Selection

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
    """`jitter` is in seconds."""

    method: str = "likelihood"
    oscillator: int | None = None
    jitter: float | None = None
    bootstrap: str = "block"
    n_resamples: int = 1000
    confidence_level: float = 0.95
    rng: Seed = None

    def generator(self) -> np.random.Generator:
        return generator_from(self.rng)

    def seeded(self) -> "Settings":
        """With a whole number for a seed, so that no part of a study depends on another."""
        if isinstance(self.rng, int):
            return self
        return replace(self, rng=int(self.generator().integers(_SEEDS)))

    def provenance(self, recording: Recording, **more_options: Any) -> dict[str, Any]:
        options = asdict(replace(self, rng=None))
        options["jitter_s"] = options.pop("jitter")
        options |= recording.asked | more_options
        return {
            "version": __version__,
            "sources": list(recording.sources),
            "unit_ids": [train.name for train in recording.trains],
            "options": {name: value for name, value in options.items() if value is not None},
            "seed": _seed_of(self.rng),
            "steps": list(recording.steps),
        } | recording.origin.as_provenance()


def split_options(**options: Any) -> tuple[Selection, Settings]:
    """Check `infer`'s options before any work is done. Without a seed, one is drawn."""
    require_known(options, Selection, Settings)
    own = {field.name: options.pop(field.name, field.default) for field in fields(Settings)}
    selection, given = Selection(**options), Settings(**own)
    unit = selection.unit
    oscillator, jitter, rng = given.oscillator, given.jitter, given.rng
    if not 0 < (level := real_number(given.confidence_level, "confidence_level")) < 1:
        raise InputError("confidence_level must lie between 0 and 1: write 95% as 0.95.")
    if jitter is not None:
        jitter = real_number(one_time(jitter, unit, "jitter"), "jitter", least=0)
    generator_from(rng)
    if rng is None or isinstance(rng, Integral):
        rng = secrets.randbelow(_SEEDS) if rng is None else int(rng)
    return selection, Settings(
        one_of(given.method, METHODS, "method"),
        None if oscillator is None else whole_number(oscillator, "oscillator", 0),
        jitter,
        one_of(given.bootstrap, ("block", "iid"), "bootstrap"),
        whole_number(given.n_resamples, "n_resamples", 2),
        level,
        rng,
    )
