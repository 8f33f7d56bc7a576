"""Import a library that only some users need."""

from importlib import import_module
from types import ModuleType

from neo_oscinfer.errors import InputError


def optional(module: str, extra: str, purpose: str) -> ModuleType:
    try:
        return import_module(module)
    except ImportError:
        raise InputError(
            f"{purpose} needs {module}. Install it with: pip install 'neo-oscinfer[{extra}]'"
        ) from None
