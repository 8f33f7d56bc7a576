"""The state-space model in which each oscillator has its own pulls, noise and jitter."""
