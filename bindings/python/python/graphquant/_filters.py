"""Named responses and banks, and functions as responses."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from math import inf
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._errors import Error
from ._inputs import Reals, reals, whole


@dataclass(frozen=True)
class Response:
    """A named frequency response. `x` is the eigenvalue, and `lmax` the upper end of the operator's interval."""

    _name: str
    _parameters: tuple[float, ...]
    _index: int = 0

    @classmethod
    def low_pass(cls, tau: float) -> Self:
        """The paper's low-pass, `tau / (tau + 5x)`."""
        return cls("low_pass", (float(tau),))

    @classmethod
    def tikhonov(cls, tau: float, r: float) -> Self:
        """Tikhonov denoising, `tau / (tau + 2x^r)`."""
        return cls("tikhonov", (float(tau), float(r)))

    @classmethod
    def heat(cls, tau: float) -> Self:
        """The heat kernel, `exp(-tau x / lmax)`."""
        return cls("heat", (float(tau),))

    @classmethod
    def band_pass(cls, centre: float, width: float) -> Self:
        """`exp(-((x - centre) / width)²)`."""
        return cls("band_pass", (float(centre), float(width)))

    @classmethod
    def wave(cls, time: float = 10, speed: float = 1) -> Self:
        """A wave after `time`, `cos(time arccos(1 - speed² x / (2 lmax)))`."""
        return cls("wave", (float(time), float(speed)))

    @classmethod
    def rectangular(cls, low: float = -inf, high: float = 0.2) -> Self:
        """1 where `x / lmax` is from `low` to `high`, and else 0."""
        return cls("rectangular", (float(low), float(high)))

    @classmethod
    def exponential_window(cls, low: float = -inf, high: float = 0.2) -> Self:
        """The `rectangular` response with smooth edges."""
        return cls("exponential_window", (float(low), float(high)))

    @classmethod
    def polynomial(cls, coefficients: Iterable[float]) -> Self:
        """A polynomial in the operator, lowest power first. Its degree is the default order."""
        return cls("polynomial", tuple(map(float, coefficients)))

    def evaluate(self, x: ArrayLike, lmax: float) -> Reals:
        """The response at each of `x`."""
        lambdas = reals("x", x)
        return _native.evaluate(native_filter(self), lambdas.ravel(), lmax).reshape(lambdas.shape)

    def __repr__(self) -> str:
        return f"<Response {self._name}{list(self._parameters)}{f', filter {self._index}' if self._index else ''}>"


class Bank:
    """The named banks, each a list of responses. They have PyGSP's definitions and defaults."""

    @staticmethod
    def mexican_hat(count: int = 6) -> list[Response]:
        """A low-pass, and wavelets on a logarithmic scale."""
        return bank("mexican_hat", count)

    @staticmethod
    def abspline(count: int = 6) -> list[Response]:
        """A low-pass, and spline wavelets on a logarithmic scale."""
        return bank("abspline", count)

    @staticmethod
    def meyer(count: int = 6) -> list[Response]:
        """Meyer's tight frame: a low-pass, and octaves."""
        return bank("meyer", count)

    @staticmethod
    def simple_tight(count: int = 6) -> list[Response]:
        """A tight frame of a low-pass and octaves."""
        return bank("simple_tight", count)

    @staticmethod
    def itersine(count: int = 6) -> list[Response]:
        """A tight frame of evenly spaced bands."""
        return bank("itersine", count)

    @staticmethod
    def half_cosine(count: int = 6) -> list[Response]:
        """A tight frame of evenly spaced Hann windows."""
        return bank("half_cosine", count)

    @staticmethod
    def held() -> list[Response]:
        """Held's low-pass and its complement."""
        return bank("held", 2)

    @staticmethod
    def simoncelli() -> list[Response]:
        """Simoncelli's low-pass and its complement."""
        return bank("simoncelli", 2)

    @staticmethod
    def papadakis() -> list[Response]:
        """Papadakis's low-pass and its complement."""
        return bank("papadakis", 2)

    @staticmethod
    def regular() -> list[Response]:
        """A high-pass of iterated sines and its complement."""
        return bank("regular", 2)


def bank(name: str, count: int) -> list[Response]:
    parameters = (float(whole("count", count)),)
    # This refuses a count that the design cannot have.
    Response(name, parameters).evaluate(0.0, 1.0)
    return [Response(name, parameters, index) for index in range(count)]


def native_filters(filters: Any) -> list[object]:
    """The responses of one filter, a PyGSP filter, or a list of either."""
    if hasattr(filters, "n_filters") and hasattr(filters, "evaluate"):
        every = Gains(filters.evaluate)
        return [partial(every.of, index) for index in range(filters.n_filters)]
    if isinstance(filters, Response) or callable(filters):
        return [native_filter(filters)]
    if isinstance(filters, Iterable) and not isinstance(filters, str):
        return [response for part in filters for response in native_filters(part)]
    raise TypeError(
        f"a filter is {filters!r}, but must be a function, a Response, a PyGSP filter or a list of those; "
        "for coefficients, see Response.polynomial"
    )


def native_filter(response: Response | Callable[[Any], Any]) -> object:
    if isinstance(response, Response):
        return (response._name, response._parameters, response._index)
    return partial(gain, response)


def gain(function: Callable[[Any], Any], x: float) -> float:
    """Calls a function that is written for numbers, or else one that is written for arrays."""
    # Where the result is not finite, the planner says so.
    with np.errstate(all="ignore"):
        try:
            result = function(np.float64(x))
        except (TypeError, IndexError) as first:
            try:
                result = function(np.array([x]))
            except Exception:  # noqa: BLE001
                raise first from None
    if result is None:
        raise TypeError("the response returned None")
    values = reals("the response", result)
    if values.size != 1:
        raise Error(f"the response gave {values.size} values for one eigenvalue; for a bank, pass a list of functions")
    return float(values.item())


class Gains:
    """A PyGSP filter evaluates all its responses at once, and each is asked at the same points."""

    def __init__(self, evaluate: Callable[[Reals], Reals]) -> None:
        self.evaluate = evaluate
        self.known: dict[float, Reals] = {}

    def of(self, index: int, x: float) -> float:
        if x not in self.known:
            with np.errstate(all="ignore"):
                self.known[x] = self.evaluate(np.array([x]))
        return float(self.known[x][index, 0])
