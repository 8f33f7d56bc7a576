"""Oscillators whose coupling and noise are known, to validate a result or plan an experiment."""

from neo_oscinfer.simulate.fitzhugh_nagumo import FitzHughNagumo
from neo_oscinfer.simulate.linear import LinearOscillators
from neo_oscinfer.simulate.model import generate_many
from neo_oscinfer.simulate.phase import PhaseOscillators

__all__ = ["FitzHughNagumo", "LinearOscillators", "PhaseOscillators", "generate_many"]
