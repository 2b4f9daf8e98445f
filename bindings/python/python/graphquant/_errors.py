"""Exceptions and warnings."""

import sys
import warnings


class Error(ValueError):
    """A graph, filter, setting, reading or file was refused. The message says why."""


class UnreachableError(Error):
    """The budget is too small, or no budget reaches the target. The message says what would work."""


class CaveatWarning(UserWarning):
    """A prediction is not exact, or a plan is a poor one."""


def warn(message: str) -> None:
    """Warns at the first line outside this package."""
    frame, level = sys._getframe(), 1
    while frame.f_back is not None and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, CaveatWarning, stacklevel=level)
