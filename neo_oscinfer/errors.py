"""The exceptions and the warning that the package raises."""


class OscinferError(Exception):
    """Base class of every error that neo-oscinfer raises on purpose."""


class InputError(OscinferError, ValueError):
    """Malformed input. The message names the cause and the remedy."""


class OscinferWarning(UserWarning):
    """A result that should not be taken at face value."""
