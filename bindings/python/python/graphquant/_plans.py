"""Plans and streams."""

import os
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._errors import Error, warn
from ._inputs import Integers, Progress, Reals, Shown, stacked, unstacked, whole
from ._parts import Quantizer, native_quantizer

File = str | os.PathLike[str] | IO[bytes]


@dataclass(frozen=True)
class Prediction:
    """The error to expect, as means over all outputs.

    Attributes:
        mse: Against the same filter without quantization.
        ideal_mse: Against the ideal filter, for the worst signal within the bounds.
        typical_mse: The same for signals like the samples, or typical ones. None if the planner had neither.
        accuracy: Whether `mse` is "exact", an "upper-bound" or "approximate".
        caveats: Each reason why it is not exact or the plan is a poor one, by its name.
    """

    mse: float
    ideal_mse: float
    typical_mse: float | None
    accuracy: str
    caveats: dict[str, str]


class Planned:
    """Tables of messages have a row per round and a column per node.

    Attributes:
        node_count: The number of nodes.
        order: The number of rounds.
        scheme: The name of the scheme.
        dtype: The float that the nodes compute in.
        prediction: The error to expect.
        budget: The bits that one signal may cost.
        spent_bits: What it does cost. With entropy coding, that is a mean on the samples.
        bits: Each message's width.
        ranges: Each message's range.
        gains: The squared error, over all outputs, that a unit error in each message causes.
        costs: What one bit costs at each node.
        error_bounds: The most that each output can differ from the unquantized one. It is shaped like one signal's
            output, and is None with the paper's ranges.
        ids: The nodes' names, if it was loaded from a file that has them.
    """

    def __init_subclass__(cls) -> None:
        """Plans and streams have these attributes in common, and `help` shows only a class's own docstring."""
        cls.__doc__ = f"{cls.__doc__}\n\n    {Planned.__doc__}"

    def __init__(self, native: _native.Planned, quantizer: Quantizer | None, ids: list[str] | None = None) -> None:
        if not isinstance(native, _native.Planned):
            raise TypeError("make it with graphquant.plan or graphquant.stream, or load it")
        facts = native.facts()
        if ("stream" in facts) != isinstance(self, Stream):
            found = "Stream" if "stream" in facts else "Plan"
            raise Error(f"the file holds a {found.lower()}; open it with {found}.load")
        self._native, self._quantizer, self._facts = native, quantizer, facts
        self.node_count: int
        self.budget: int
        self.spent_bits: int
        self.scheme: str
        self.node_count, self._inputs, self._outputs = facts["shape"]
        self.budget, self.spent_bits = facts["spending"]
        self.scheme, self._frame = facts["method"]
        (mse, ideal_mse, typical_mse), accuracy, caveats = facts["prediction"]
        self.prediction = Prediction(mse, ideal_mse, typical_mse, accuracy, dict(caveats))
        self.bits: Integers = read_only(facts["bits"])
        self.ranges: Reals = read_only(facts["ranges"])
        self.gains: Reals = read_only(facts["gains"])
        self.costs: Integers = read_only(facts["costs"])
        self.error_bounds: Reals | None = None
        if facts["error_bounds"] is not None:
            self.error_bounds = read_only(unstacked(facts["error_bounds"][:, np.newaxis], self._outputs, True))
        self.order = len(self.bits)
        self.dtype = self.ranges.dtype
        self.ids = ids

    def run_unquantized(self, signals: ArrayLike) -> Reals:
        """What `run` would give with unlimited bits."""
        return self._run(signals, wanted=False, progress=False)

    def run_ideal(self, signals: ArrayLike) -> Reals:
        """What the ideal filter gives."""
        return self._run(signals, wanted=True, progress=False)

    def save(self, file: File, *, ids: Iterable[object] | None = None) -> None:
        """Writes the file that Rust and the command line read, to a path or a binary file.

        `ids` names the nodes, for the command line's tables. It defaults to the ids that were loaded.
        """
        names = self.ids if ids is None else [str(name) for name in ids]
        if names is not None and len(set(names)) < len(names):
            raise Error("two nodes have the same id")
        content = self._native.save(names)
        if isinstance(file, str | os.PathLike):
            Path(file).write_bytes(content)
        else:
            file.write(content)

    @classmethod
    def load(cls, file: File, *, quantizer: Quantizer | None = None) -> Self:
        """Reads a file of either float. A `quantizer` of your own must have the stored name and parameters."""
        content = Path(file).read_bytes() if isinstance(file, str | os.PathLike) else file.read()
        loaded = cls.__new__(cls)
        loaded.__setstate__((content, quantizer))
        return loaded

    def __getstate__(self) -> tuple[bytes, Quantizer | None]:
        return self._native.save(self.ids), self._quantizer

    def __setstate__(self, state: tuple[bytes, Quantizer | None]) -> None:
        content, quantizer = state
        native, ids = _native.load(content, quantizer and native_quantizer(quantizer))
        Planned.__init__(self, native, quantizer, ids)

    @property
    def _error(self) -> float:
        """The error against the ideal filter that budgets and targets count."""
        typical = self.prediction.typical_mse
        return self.prediction.ideal_mse if typical is None else typical

    def __repr__(self) -> str:
        figures = f"{self.order} rounds, {self.spent_bits} bits and an MSE of {self._error:.2e}"
        return f"<{type(self).__name__} for {self.node_count} nodes, with {figures}>"

    def _stacked(self, signals: ArrayLike) -> tuple[Reals, bool]:
        return stacked("the signals", signals, self.node_count, self._inputs, self.dtype)

    def _run(self, signals: ArrayLike, wanted: object, progress: Progress) -> Reals:
        """`wanted` has a quantized run's settings, or says whether an exact run is by the ideal filter."""
        readings, is_single = self._stacked(signals)
        with Shown(progress) as show:
            values, overloads = self._native.run(readings, wanted, show)
        if overloads and self.error_bounds is None:
            warn("some messages fell outside the paper's ranges")
        return unstacked(values, self._outputs, is_single)


class Plan(Planned):
    """Everything that the nodes need to filter signals. `graphquant.plan` makes it."""

    def run(
        self, signals: ArrayLike, *, first_signal: int = 0, clamp: bool = False, progress: Progress = False
    ) -> Reals:
        """Filters one signal, or a column for each, as the network would.

        The result has the shape of `signals`. An analysis adds a last axis for its filters, and a synthesis takes one.

        Args:
            signals: A row per node.
            first_signal: The first signal's number, which its dither depends on. Count on from one call to the next,
                so that errors stay independent.
            clamp: Whether readings that are out of bounds are moved to the nearer one, and not refused.
            progress: As in `Options`.
        """
        return self._run(signals, (whole("first_signal", first_signal), bool(clamp), 0.0, 0), progress)


class Stream(Planned):
    """A filter that costs each node one packet per reading. `graphquant.stream` makes it."""

    @property
    def delay(self) -> int:
        """The periods from a reading to its output."""
        return int(self._facts["stream"][0])

    @property
    def memory(self) -> int:
        """The number of consecutive readings that an output rests on."""
        return int(self._facts["stream"][1])

    @property
    def bytes_per_reading(self) -> float:
        """The mean length of a packet, with what the link adds."""
        return float(self._facts["stream"][2])

    def run(
        self,
        signals: ArrayLike,
        *,
        first_signal: int = 0,
        clamp: bool = False,
        loss: float = 0.0,
        seed: int = 0,
        progress: Progress = False,
    ) -> Reals:
        """Filters consecutive readings, as `Plan.run` does. Each result stands in its own reading's column.

        Results within `memory` of either end are less good. Each link loses the share `loss` of its packets,
        drawn from `seed`.
        """
        wanted = (whole("first_signal", first_signal), bool(clamp), float(loss), whole("seed", seed))
        return self._run(signals, wanted, progress)

    def run_ideal(self, signals: ArrayLike) -> Reals:
        """What the ideal filter gives. A stream that was fitted to wanted outputs has none."""
        if self._facts["stream"][3]:
            raise Error("the stream was fitted to wanted outputs, so it has no ideal filter")
        return super().run_ideal(signals)


def read_only(array: Any) -> Any:
    array.flags.writeable = False
    return array
