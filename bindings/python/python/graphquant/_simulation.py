"""Running a plan or a stream on a simulated radio."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._errors import Error
from ._inputs import Progress, Reals, Shown, unstacked, whole, whole_or_none
from ._plans import Plan, Stream

DEFAULT_FRAME = 32


@dataclass(frozen=True, eq=False)
class Simulation:
    """What `simulate` saw. An output is one node's values of one epoch, and times are in seconds.

    Attributes:
        values: Shaped as `run` gives them, with NaN where a node gave none.
        is_exact: Whether each output was given and not marked: a row per node and a column per epoch.
        degraded: The outputs that were marked.
        missing: The outputs that were never given.
        wrong: The outputs that differ from `run` and were not marked. There should be none.
        fault_mse: The mean squared difference from `run`, over the values that were given.
        transmissions_per_frame: All packets per frame, requests and repeats included.
        bytes_per_epoch: Their bytes per sending node, with what the link adds.
        mean_latency: The mean time from a node's readings to its output.
        longest_latency: The longest such time.
        collisions: How often a listening neighbour missed a packet because of another.
        millijoules_per_epoch: The energy of each node's radio. It is empty without a radio.
    """

    values: Reals
    is_exact: NDArray[np.bool_]
    degraded: int
    missing: int
    wrong: int
    fault_mse: float
    transmissions_per_frame: float
    bytes_per_epoch: float
    mean_latency: float
    longest_latency: float
    collisions: int
    millijoules_per_epoch: Reals


def simulate(
    plan: Plan | Stream,
    signals: ArrayLike,
    *,
    frame: int | None = None,
    loss: float = 0.0,
    link_loss: Mapping[tuple[int, int], float] | None = None,
    bursts: float = 1.0,
    radio: Literal["nrf52840", "cc2420"] | None = None,
    slots: bool = False,
    copies: int | None = None,
    guard: float | None = None,
    period: float | None = None,
    window: float | None = None,
    round_trip: float | None = None,
    patience: float | None = None,
    restarts: Iterable[tuple[int, int, float]] = (),
    deaths: Iterable[tuple[int, int]] = (),
    seed: int = 0,
    progress: Progress = False,
) -> Simulation:
    """Runs a plan or a stream on nodes that exchange packets, and checks each output. Times are in seconds.

    Args:
        plan: A plan or a stream.
        signals: As for `run`. For a plan they must fill whole frames.
        frame: A plan's readings per frame: by default those that it was made for, or 32.
        loss: The share of packets that each direction of each link loses.
        link_loss: That share for single directions, by `(sender, receiver)`.
        bursts: For how many packets a link keeps its last packet's fate, on average.
        radio: Gives every node this radio, so that packets collide and take energy. The plan needs a link.
        slots: Whether nodes send in slots and sleep otherwise. It needs a radio and a period.
        copies: How often each packet is sent in slots: by default 10 times, and a stream's once.
        guard: How far clocks may be apart in slots: by default 0.001.
        period: The time from one epoch to the next. A stream needs it, and a plan by default does not wait.
        window: The time in which a stream's nodes send without slots: by default the period.
        round_trip: How long a packet and its answer take at most, for a plan without slots: by default 0.02.
        patience: How long such a plan waits for a silent neighbour: by default 128 round trips.
        restarts: Each `(node, epoch, downtime)` resets a node after its first packet of that epoch.
        deaths: Each `(node, epoch)` does so for good.
        seed: The seed of losses and backoffs.
        progress: As in `Options`.
    """
    if not isinstance(plan, Plan | Stream):
        raise TypeError(f"simulate takes a Plan or a Stream, not a {type(plan).__name__}")
    if isinstance(plan, Stream) and frame is not None:
        raise Error("a stream has no frame")
    chosen_frame = (plan._frame or DEFAULT_FRAME) if frame is None else whole("frame", frame)
    settings = {
        "frame": chosen_frame,
        "loss": loss,
        "link_loss": [((whole("a node", a), whole("a node", b)), share) for (a, b), share in (link_loss or {}).items()],
        "bursts": bursts,
        "radio": radio,
        "slots": bool(slots),
        "copies": whole_or_none("copies", copies, 32),
        "guard": guard,
        "period": period,
        "window": window,
        "round_trip": round_trip,
        "patience": patience,
        "restarts": [(whole("a node", node), whole("an epoch", epoch), time) for node, epoch, time in restarts],
        "deaths": [(whole("a node", node), whole("an epoch", epoch)) for node, epoch in deaths],
        "seed": whole("seed", seed),
    }
    readings, is_single = plan._stacked(signals)
    if isinstance(plan, Plan) and frame != 0 and readings.shape[1] % chosen_frame:
        raise Error(f"{readings.shape[1]} signals do not fill whole frames of {chosen_frame}; pass another frame")
    with Shown(progress) as show:
        fields = plan._native.simulate(readings, settings, show)
    fields["values"] = unstacked(fields["values"], plan._outputs, is_single)
    return Simulation(**fields)
