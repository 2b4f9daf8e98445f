"""Checks to run in your own tests. Each holds its subject to what that declares.

>>> import graphquant as gq
>>> gq.verify.allocator("greedy").assert_passed()

They are seeded, and a correct subject fails one call in a million. `trials` sets the samples of each statistical
check, of which at least 100 are taken. `tolerance` is the factor by which a figure that is only approximate may be off; without it, such a
figure is not checked.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from . import _native
from ._errors import Error, warn
from ._inputs import is_f32, stacked, whole, whole_or_none
from ._parts import Allocator, Quantizer, native_allocator, native_quantizer
from ._plans import Plan, Stream

__all__ = ["Check", "Report", "allocator", "plan", "quantizer"]


@dataclass(frozen=True)
class Check:
    """One property, at the case that came closest to its limit or went farthest past it.

    Attributes:
        name: The property, such as "variance".
        line: The check in words.
        measured: The measurement.
        limit: The most that passes. It is infinite where nothing was checked.
        passed: Whether the measurement is within the limit.
    """

    name: str
    line: str
    measured: float
    limit: float
    passed: bool


class Report:
    """What a verification found. It is true if every check passed, and prints as a list.

    Attributes:
        checks: Every check.
    """

    def __init__(self, findings: tuple[str, list[tuple[str, str, float, float, bool]]]) -> None:
        self._text = findings[0]
        self.checks = [Check(*check) for check in findings[1]]

    def __bool__(self) -> bool:
        return all(check.passed for check in self.checks)

    def __repr__(self) -> str:
        return self._text

    def assert_passed(self) -> None:
        """Fails the calling test unless every check passed. What was not checked is a warning."""
        __tracebackhide__ = True
        if not self:
            raise AssertionError(self._text)
        for line in self._unchecked():
            warn(line)

    def assert_all_checked(self) -> None:
        """As `assert_passed`, but it also fails if something was not checked."""
        __tracebackhide__ = True
        if not self or self._unchecked():
            raise AssertionError(self._text)

    def _unchecked(self) -> list[str]:
        return [check.line for check in self.checks if check.line.startswith("not checked")]


def quantizer(
    quantizer: str | Quantizer,
    *,
    dtype: DTypeLike = np.float64,
    seed: int = 0,
    trials: int | None = None,
    tolerance: float | None = None,
) -> Report:
    """Searches all rounds, widths and kinds of input for a wrong bound or variance, a bias, correlation or state."""
    settings = _settings(seed, trials, tolerance)
    return Report(_native.verify_quantizer(native_quantizer(quantizer), is_f32(dtype), settings))


def allocator(allocator: str | Allocator, *, seed: int = 0, trials: int | None = None) -> Report:
    """Checks that an allocator keeps to the limits and the budget, and has no state."""
    return Report(_native.verify_allocator(native_allocator(allocator), _settings(seed, trials, None)))


def plan(
    plan: Plan | Stream,
    signals: ArrayLike | None = None,
    *,
    wanted: ArrayLike | None = None,
    seed: int = 0,
    trials: int | None = None,
    tolerance: float | None = None,
) -> Report:
    """Holds a plan or a stream to its guarantees and its prediction, on extreme signals and on yours or random ones.

    A stream's error is measured against `wanted` outputs for the signals, if there are any.
    """
    if not isinstance(plan, Plan | Stream):
        raise TypeError(f"verify.plan takes a Plan or a Stream, not a {type(plan).__name__}")
    records = [None if signals is None else plan._stacked(signals)[0], None]
    if wanted is not None:
        if signals is None or isinstance(plan, Plan):
            raise Error("wanted outputs go with a stream and its signals")
        records[1] = stacked("the wanted outputs", wanted, plan.node_count, plan._outputs, plan.dtype)[0]
    return Report(plan._native.verify(records, _settings(seed, trials, tolerance)))


def _settings(seed: int, trials: int | None, tolerance: float | None) -> tuple[int, int | None, float | None]:
    return whole("seed", seed), whole_or_none("trials", trials, 32), tolerance
