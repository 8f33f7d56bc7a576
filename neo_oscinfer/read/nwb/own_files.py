"""Recognise the NWB files that this package wrote, by their description."""

import re

_CLOCKLESS = re.compile(r".*, (saved|simulated|inferred) by neo-oscinfer \S+", re.DOTALL)


def is_own(session_description: str) -> bool:
    return " by neo-oscinfer " in session_description


def is_clockless(session_description: str) -> bool:
    """Whether a file is one of ours whose times do not count from the start that it states."""
    return bool(_CLOCKLESS.fullmatch(session_description))
