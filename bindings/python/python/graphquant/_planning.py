"""Making plans and streams."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypedDict, TypeVar, Unpack

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from . import _native
from ._errors import Error, UnreachableError, warn
from ._filters import native_filters
from ._graphs import operator_of
from ._inputs import Progress, Reals, Shown, is_f32, real_or_none, reals, stacked, whole, whole_or_none
from ._parts import Allocator, Quantizer, native_allocator, native_quantizer
from ._plans import Plan, Stream

Bounds = tuple[ArrayLike, ArrayLike]
Made = TypeVar("Made", Plan, Stream)


class Options(TypedDict, total=False):
    """The further keyword arguments of `plan`, `stream` and `sweep`. None stands for the default.

    Attributes:
        order: The number of rounds. By default it is 9 with `bits`, and else the planner's choice.
        samples: Sample signals, in the order of their time. Targets and budgets then refer to signals like them.
        typical: Whether to plan for readings that are independent and uniform within the bounds, not for the worst.
        fit_polynomial: Whether a least-squares fit may replace the filter's own polynomial. By default it may,
            unless the order is fixed.
        synthesize: Whether the filters each take a signal and their results add up.
        coding: "fixed", or "entropy" for a lossless code that learns from the samples.
        link: Plan for the fewest bytes on "ieee802154", "ble", "lora", "lorawan" or `(overhead, payload)`.
        frame: The consecutive readings that share a frame, for a code or a link. By default 32.
        cost: Whether a bit costs once for each of its sender's "neighbours", once as a "broadcast", or as much as
            an array says for each node. By default the first, and with a link the second.
        node_weights: How much each node's error counts.
        filter_weights: How much each filter's error counts, in an analysis.
        scheme: "shaped", or the paper's "bounded" or "unbounded". By default the best.
        quantizer: "dithered", "stochastic", "uniform", "lloyd-max" or a `Quantizer`. With "lloyd-max" the samples
            train the quantizer.
        allocator: "greedy", "kkt", "kkt-paper", "uniform", or a function from a `Problem` to its widths.
        ranges: "safe", or the "paper"'s, which guarantee nothing.
        bit_limits: The fewest and the most bits of any message.
        effort: "quick", "standard" or "thorough".
        seed: The seed of the dither.
        dtype: float64, or float32 for nodes that compute in that.
        progress: True to show it on standard error, or a function that takes the stage, the steps done and their total.
    """

    order: int | None
    samples: ArrayLike | None
    typical: bool
    fit_polynomial: bool | None
    synthesize: bool
    coding: Literal["fixed", "entropy"]
    link: str | tuple[int, int] | None
    frame: int | None
    cost: Literal["neighbours", "broadcast"] | Sequence[int] | None
    node_weights: ArrayLike | None
    filter_weights: ArrayLike | None
    scheme: Literal["shaped", "bounded", "unbounded"] | None
    quantizer: str | Quantizer
    allocator: str | Allocator
    ranges: Literal["safe", "paper"]
    bit_limits: tuple[int, int] | None
    effort: Literal["quick", "standard", "thorough"]
    seed: int
    dtype: DTypeLike
    progress: Progress


DEFAULTS = dict.fromkeys(Options.__annotations__) | {
    "coding": "fixed",
    "quantizer": "dithered",
    "allocator": "greedy",
    "ranges": "safe",
    "effort": "standard",
    "seed": 0,
    "dtype": np.float64,
}


def plan(
    operator: Any,
    filter: Any,
    *,
    bounds: Bounds,
    bits: float | None = None,
    budget: float | None = None,
    target_mse: float | None = None,
    **options: Unpack[Options],
) -> Plan:
    """Plans `filter(operator)` for nodes that exchange few bits. Give one of `bits`, `budget` and `target_mse`.

    Args:
        operator: A `Laplacian`, a `Matrix`, or a PyGSP graph, which brings its own Laplacian and `lmax`.
        filter: A function of the eigenvalue, a `Response` or a PyGSP filter. A list of two or more is a bank.
        bounds: The least and the greatest possible reading: numbers, or arrays shaped like one signal.
        bits: The mean width of a message.
        budget: The bits for one signal, over all links and rounds. Unless `order` is set, a very small one gives a
            plan of no rounds, and a warning.
        target_mse: The mean squared error against the ideal filter, to be reached with the fewest bits.
        options: See `Options`.

    Raises:
        UnreachableError: If the budget is too small or the target out of reach.
        Error: If anything else is refused.
    """
    request = {"bits": bits, "budget": budget, "target_mse": target_mse, "stream": None}
    return made(Plan, operator, native_filters(filter), bounds, request, None, options)


def stream(
    operator: Any,
    filter: Any = None,
    *,
    bounds: Bounds,
    wanted: ArrayLike | None = None,
    delay: int = 0,
    loss: float = 0.0,
    bits: float | None = None,
    budget: float | None = None,
    target_mse: float | None = None,
    **options: Unpack[Options],
) -> Stream:
    """Plans a stream, which sends one packet per reading. It needs consecutive `samples`, and is otherwise as `plan`.

    Args:
        wanted: The outputs wanted for the samples, in place of a filter.
        delay: The periods that an output may wait.
        loss: The share of lost packets to fit it for.
    """
    if (filter is None) == (wanted is None):
        raise Error("give a stream exactly one of a filter and wanted outputs")
    if options.get("samples") is None:
        raise Error("a stream needs consecutive samples")
    request = {"bits": bits, "budget": budget, "target_mse": target_mse, "stream": (whole("delay", delay), loss)}
    filters = [] if filter is None else native_filters(filter)
    return made(Stream, operator, filters, bounds, request, wanted, options)


@dataclass(frozen=True, eq=False)
class Curve:
    """A rate-distortion curve. Each array has an entry per point, which is NaN where no plan is possible.

    Attributes:
        spent_bits: What one signal costs.
        bits_per_message: The same as the mean width of a message.
        predicted_mse: The predicted error against the same filter without quantization.
        measured_mse: The same on the signals, or NaN without any.
        predicted_ideal_mse: Against the ideal filter: for signals like the samples if there are any, and else the worst.
        measured_ideal_mse: The same on the signals, or NaN without any.
        plans: The plan of each point, or None.
    """

    spent_bits: Reals
    bits_per_message: Reals
    predicted_mse: Reals
    measured_mse: Reals
    predicted_ideal_mse: Reals
    measured_ideal_mse: Reals
    plans: list[Plan | None]


def sweep(
    operator: Any,
    filter: Any,
    *,
    bounds: Bounds,
    bits: Iterable[float] | None = None,
    budget: Iterable[float] | None = None,
    target_mse: Iterable[float] | None = None,
    signals: ArrayLike | None = None,
    **options: Unpack[Options],
) -> Curve:
    """Plans for each of several `bits`, budgets or targets, as `plan` does, and measures the error on `signals`."""
    asked = {"bits": bits, "budget": budget, "target_mse": target_mse}
    given = [(name, values) for name, values in asked.items() if values is not None]
    if len(given) != 1:
        raise Error("give exactly one of bits, budget and target_mse")
    name, values = given[0]
    if not isinstance(values, Iterable):
        raise TypeError(f"a sweep takes a list for {name}, not {values!r}")
    operator, filters = operator_of(operator), native_filters(filter)
    plans: list[Plan | None] = []
    for value in values:
        request = dict.fromkeys([*asked, "stream"]) | {name: value}
        try:
            plans.append(made(Plan, operator, filters, bounds, request, None, options))
        except UnreachableError as error:
            warn(f"{name}={value} is left out: {error}")
            plans.append(None)
    rows = np.reshape([[np.nan] * 6 if own is None else point(own, signals) for own in plans], (-1, 6))
    spent, mean, predicted, measured, predicted_ideal, measured_ideal = rows.T
    return Curve(spent, mean, predicted, measured, predicted_ideal, measured_ideal, plans)


def point(plan: Plan, signals: ArrayLike | None) -> list[float]:
    measured = [np.nan, np.nan]
    if signals is not None:
        values = plan.run(signals).astype(np.float64)
        measured = [float(np.mean((values - run(signals)) ** 2)) for run in (plan.run_unquantized, plan.run_ideal)]
    mean_bits = plan.spent_bits / max(plan.order * int(plan.costs.sum()), 1)
    return [plan.spent_bits, mean_bits, plan.prediction.mse, measured[0], plan._error, measured[1]]


def made(
    kind: type[Made],
    operator: Any,
    filters: list[object],
    bounds: Bounds,
    request: dict[str, Any],
    wanted: ArrayLike | None,
    options: Options,
) -> Made:
    if unknown := options.keys() - DEFAULTS.keys():
        raise TypeError(f"there is no keyword argument {min(unknown)!r}; graphquant.Options lists them")
    chosen: dict[str, Any] = DEFAULTS | {name: value for name, value in options.items() if value is not None}
    if chosen["typical"] and chosen["samples"] is not None:
        raise Error("give samples or typical, not both")
    operator = operator_of(operator)
    nodes, dtype = operator.node_count, chosen["dtype"]
    in_f32, inputs = is_f32(dtype), len(filters) if chosen["synthesize"] else 1
    if chosen["synthesize"] and wanted is not None:
        raise Error("a stream does not go with synthesize")
    samples = chosen["samples"]
    records = [None if samples is None else stacked("the samples", samples, nodes, inputs, dtype)[0], None]
    if wanted is not None:
        outputs = np.shape(wanted)[2] if np.ndim(wanted) == 3 else 1
        records[1] = stacked("the wanted outputs", wanted, nodes, outputs, dtype)[0]

    request = request | converted(chosen)
    for name in ("bits", "budget", "target_mse"):
        request[name] = real_or_none(name, request[name])
    if request["budget"] is not None:
        if not 0 <= request["budget"] < 2**64:
            raise Error(f"budget is {request['budget']}, but must be from 0 to below 2**64")
        request["budget"] = int(request["budget"])
    request |= {"operator": operator._parts, "filters": filters, "bounds": intervals(bounds, nodes, inputs)}
    with Shown(chosen["progress"]) as show:
        native = _native.plan(request, in_f32, records, show)
    planned = kind(native, chosen["quantizer"] if isinstance(chosen["quantizer"], Quantizer) else None)
    for name, sentence in planned.prediction.caveats.items():
        # Whoever gives weights knows of them.
        if name != "weighted":
            warn(sentence)
    if planned.order == 0 and request["budget"] is not None and chosen["order"] is None and planned.costs.any():
        warn("no round of messages is worth its bits within this budget, so the nodes send nothing")
    return planned


def converted(chosen: dict[str, Any]) -> dict[str, Any]:
    """The options as the native module takes them."""
    plain = dict(chosen)
    for name in ("typical", "synthesize"):
        plain[name] = bool(chosen[name])
    for name in ("order", "frame", "seed"):
        plain[name] = whole_or_none(name, chosen[name])
    for name, bits, is_pair in (("link", 16, True), ("bit_limits", 8, True), ("cost", 32, False)):
        if chosen[name] is not None and not isinstance(chosen[name], str):
            plain[name] = tuple(whole(f"an entry of {name}", entry, bits) for entry in chosen[name])
            if is_pair and len(plain[name]) != 2:
                raise Error(f"{name} is {chosen[name]!r}, but must be a pair")
    for name in ("node_weights", "filter_weights"):
        if chosen[name] is not None:
            plain[name] = reals(name, chosen[name]).tolist()
    plain["quantizer"] = native_quantizer(chosen["quantizer"])
    plain["allocator"] = native_allocator(chosen["allocator"])
    return plain


def intervals(bounds: Bounds, nodes: int, inputs: int) -> list[tuple[float, float]]:
    if not hasattr(bounds, "__len__") or len(bounds) != 2:
        raise Error("bounds must be a pair (low, high), of numbers or of arrays with an entry per node")
    ends = [reals("bounds", end) for end in bounds]
    if all(end.ndim == 0 for end in ends):
        return [(float(ends[0]), float(ends[1]))]
    for end in ends:
        if end.shape not in [(), (nodes,), (nodes, inputs)]:
            raise Error(f"a bound has the shape {end.shape}, but must be a number or be shaped like one signal")
    low, high = (np.broadcast_to(end.T, (inputs, nodes)).ravel().tolist() for end in ends)
    return list(zip(low, high, strict=True))
