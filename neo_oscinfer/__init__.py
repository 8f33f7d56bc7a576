"""Coupling strength and noise of synchronised oscillators, from their spike times."""

import lazy_loader

# The public names stand in __init__.pyi. They load on first use, which keeps the import quick.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
