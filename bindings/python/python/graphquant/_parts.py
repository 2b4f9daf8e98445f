"""Quantizers and allocators of the user's own."""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import partial
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._errors import Error
from ._inputs import Integers, Reals, reals, whole


@dataclass(frozen=True, eq=False)
class Slots:
    """What both ends of a link know about some messages. Each array has an entry per message.

    Attributes:
        node: The sender.
        round: The round, from 0.
        signal: The signal's number.
        bits: The code's width.
        range: The message lies in [-range, range].
        dither: Uniform on [-½, ½), and drawn afresh for every seed, node, round and signal.
    """

    node: Integers
    round: Integers
    signal: NDArray[np.uint64]
    bits: Integers
    range: Reals
    dither: Reals

    @property
    def max_code(self) -> Reals:
        """The largest code, `2**bits - 1`, in the plan's float."""
        return ((1 << self.bits) - 1).astype(self.range.dtype)


class Noise(NamedTuple):
    """A quantizer's error on [-1, 1].

    Attributes:
        variance: The mean squared error.
        max_error: The largest error for any input within the range. It always has to hold.
        accuracy: "exact" and "upper-bound" say that of the variance for every input, and promise errors without
            bias or correlation. "approximate" says that it holds for typical inputs.
    """

    variance: float
    max_error: float
    accuracy: Literal["exact", "upper-bound", "approximate"] = "approximate"


@dataclass(frozen=True)
class Quantizer:
    """A quantizer of your own, as two functions on arrays. Neither may keep any state.

    Attributes:
        name: What plan files know it by.
        encode: `encode(values, slots)` gives a whole number from 0 for each value. One above `slots.max_code` counts
            as that.
        decode: `decode(codes, slots)` gives the value that each code stands for. The codes come as floats.
        noise: `noise(bits, round)` gives its `Noise`. Without it, that is measured in round 0 and is approximate.
        widths: The fewest and the most bits that it supports.
        parameters: Settings that plan files store beside the name.
    """

    name: str
    encode: Callable[[Reals, Slots], ArrayLike]
    decode: Callable[[Reals, Slots], ArrayLike]
    _: KW_ONLY
    noise: Callable[[int, int], Noise] | None = None
    widths: tuple[int, int] = (1, 32)
    parameters: Sequence[float] = ()

    def __post_init__(self) -> None:
        functions = [self.encode, self.decode] + ([] if self.noise is None else [self.noise])
        if not isinstance(self.name, str) or not all(map(callable, functions)):
            raise TypeError("a quantizer needs a name, and then functions for encode, decode and any noise")
        least, most = (whole("a width", width) for width in self.widths)
        if not 1 <= least <= most <= 32:
            raise Error(f"the widths are {self.widths}, but must rise from at least 1 to at most 32")
        object.__setattr__(self, "widths", (least, most))
        object.__setattr__(self, "parameters", tuple(map(float, self.parameters)))

    def _encode(self, values: Reals, fields: tuple[Any, ...]) -> NDArray[np.uint32]:
        codes = whole_numbers("encode", self.encode(values, Slots(*fields)), len(values))
        return np.minimum(codes, 2**32 - 1).astype(np.uint32)

    def _decode(self, codes: NDArray[np.uint32], fields: tuple[Any, ...]) -> Reals:
        slots = Slots(*fields)
        dtype = slots.range.dtype
        values = answer("decode", self.decode(codes.astype(dtype), slots), len(codes))
        if not np.isfinite(values).all():
            raise Error("decode returned a value that is not finite")
        return values.astype(dtype)

    def _noise(self, bits: int, round: int) -> Noise | None:
        return self.noise and Noise(*self.noise(bits, round))


@dataclass(frozen=True, eq=False)
class Problem:
    """What an allocator is asked: the widths that make `errors(bits).sum()` least, with `costs @ bits <= budget`.

    Each array but `curves` has an entry per message. The budget always covers the fewest bits.

    Attributes:
        weights: What a unit of its distortion adds to the error.
        costs: What each of its bits costs.
        least: Its fewest bits.
        most: Its most bits.
        node: Its sender.
        round: Its round, from 0.
        curve: Its row in `curves`.
        curves: The distortion at 1 bit, 2 bits and so on, and NaN past a curve's end.
        budget: The most that may be spent.
    """

    weights: Reals
    costs: Integers
    least: Integers
    most: Integers
    node: Integers
    round: Integers
    curve: Integers
    curves: Reals
    budget: int

    def errors(self, bits: ArrayLike) -> Reals:
        """What each message adds to the error with these widths. One beyond its limits counts as the limit."""
        widths = np.clip(bits, self.least, self.most).astype(np.int64)
        errors: Reals = self.weights * self.curves[self.curve, widths - 1]
        return errors


Allocator = Callable[[Problem], ArrayLike]


def native_quantizer(quantizer: str | Quantizer) -> object:
    if not isinstance(quantizer, str | Quantizer):
        raise TypeError(f"the quantizer is {quantizer!r}, but must be a name or a Quantizer")
    return quantizer


def native_allocator(allocator: str | Allocator) -> object:
    if not isinstance(allocator, str) and not callable(allocator):
        raise TypeError(f"the allocator is {allocator!r}, but must be a name or a function")
    return allocator if isinstance(allocator, str) else partial(allocate, allocator)


def allocate(allocator: Allocator, *fields: Any) -> NDArray[np.uint8]:
    weights, costs, least, most, node, round, curve, listed, budget = fields
    curves = np.full((len(listed), max(map(len, listed), default=0)), np.nan)
    for row, own in zip(curves, listed, strict=True):
        row[: len(own)] = own
    widths = allocator(Problem(weights, costs, least, most, node, round, curve, curves, budget))
    return np.minimum(whole_numbers("the allocator", widths, len(weights)), 255).astype(np.uint8)


def answer(name: str, values: ArrayLike, count: int) -> Reals:
    array = reals(f"what {name} returns", values)
    if array.shape != (count,):
        raise Error(f"{name} returned the shape {array.shape} for {count} messages")
    return array


def whole_numbers(name: str, values: ArrayLike, count: int) -> Reals:
    array = answer(name, values, count)
    is_whole = (array >= 0) & (array == np.floor(array))
    if not is_whole.all():
        raise Error(f"{name} returned {array[~is_whole][0]}, but must return whole numbers from 0; round and clip them")
    return array
