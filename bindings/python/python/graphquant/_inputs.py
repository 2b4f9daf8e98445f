"""Checking and converting arguments."""

import numbers
import operator
import sys
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from ._errors import Error

Reals = NDArray[np.floating[Any]]
Integers = NDArray[np.int64]
Progress = bool | Callable[[str, int, int], object]


def reals(name: str, values: ArrayLike, dtype: DTypeLike = np.float64) -> Reals:
    """An aligned array of that float, which is no copy if it need not be."""
    if np.ma.is_masked(values):
        raise Error(f"{name} must have no masked values; fill them first")
    if hasattr(values, "toarray"):
        values = values.toarray()
    array = np.asarray(values)
    if array.dtype.kind not in "biufO":
        raise TypeError(f"{name} must be real numbers, not {array.dtype}")
    # What overflows is refused later, as not finite.
    with np.errstate(over="ignore"):
        converted: Reals = np.require(array, dtype, "A")
    return converted


def real_or_none(name: str, value: Any) -> float | None:
    if value is not None and not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a number, not {value!r}")
    return None if value is None else float(value)


def whole(name: str, value: Any, bits: int = 64) -> int:
    try:
        number = operator.index(value)
    except TypeError:
        raise TypeError(f"{name} must be a whole number, not {value!r}") from None
    if not 0 <= number < 1 << bits:
        raise Error(f"{name} is {number}, but must be from 0 to {(1 << bits) - 1}")
    return number


def whole_or_none(name: str, value: Any, bits: int = 64) -> int | None:
    return None if value is None else whole(name, value, bits)


def is_f32(dtype: DTypeLike) -> bool:
    if np.dtype(dtype) not in (np.float32, np.float64):
        raise Error(f"dtype is {np.dtype(dtype)}, but must be float32 or float64")
    return bool(np.dtype(dtype) == np.float32)


def stacked(name: str, signals: ArrayLike, nodes: int, count: int, dtype: DTypeLike) -> tuple[Reals, bool]:
    """Signals as the library takes them, with `count` filters' rows one below the other.

    Also returns whether they are a single signal, without an axis for signals.
    """
    array = reals(name, signals, dtype)
    last = (count,) if count > 1 else ()
    is_single = array.shape == (nodes, *last)
    if not is_single and (array.ndim != 2 + len(last) or (array.shape[0], *array.shape[2:]) != (nodes, *last)):
        tail = f", {count}" if last else ""
        raise Error(f"{name} have the shape {array.shape}, but need ({nodes}{tail or ','}) or ({nodes}, signals{tail})")
    if is_single:
        array = array[:, np.newaxis]
    if last:
        array = np.moveaxis(array, 2, 0).reshape(count * nodes, array.shape[1])
    return array, is_single


def unstacked(values: Reals, count: int, is_single: bool) -> Reals:
    """The reverse of `stacked`."""
    if count > 1:
        values = np.moveaxis(values.reshape(count, len(values) // count, values.shape[1]), 0, 2)
    return values[:, 0] if is_single else values


class Shown:
    """Gives the callback for `progress`, and clears its own line afterwards."""

    def __init__(self, progress: Progress) -> None:
        self.progress = progress
        self.width = 0

    def __enter__(self) -> Callable[[str, int, int], object] | None:
        if callable(self.progress):
            return self.progress
        return self.show if self.progress else None

    def __exit__(self, *_: object) -> None:
        if self.width:
            print("\r" + " " * self.width, end="\r", file=sys.stderr, flush=True)

    def show(self, stage: str, done: int, total: int) -> None:
        line = f"{stage}: {done / max(total, 1):.0%}".ljust(self.width)
        self.width = len(line)
        print("\r" + line, end="", file=sys.stderr, flush=True)
