"""Graphs, and the operators that filters are functions of."""

from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._errors import Error
from ._inputs import Reals, reals, whole


class Entries(NamedTuple):
    size: int
    rows: NDArray[np.uintp]
    columns: NDArray[np.uintp]
    values: Reals


def entries_of(matrix: Any) -> Entries:
    """Other libraries' objects are known by their methods, so that none has to be installed."""
    if isinstance(matrix, Graph):
        return matrix._entries
    if is_pygsp_graph(matrix):
        matrix = matrix.W
    if hasattr(matrix, "is_directed") and hasattr(matrix, "edges"):
        index = {node: place for place, node in enumerate(matrix)}
        edges = [(index[a], index[b], weight) for a, b, weight in matrix.edges(data="weight", default=1)]
        if not matrix.is_directed():
            edges += [(b, a, weight) for a, b, weight in edges if a != b]
        shape: tuple[int, ...] = (len(index), len(index))
        rows, columns, values = ([edge[part] for edge in edges] for part in range(3))
        return square(shape, rows, columns, values)
    if hasattr(matrix, "tocoo"):
        listed = matrix.tocoo()
        return square(listed.shape, listed.row, listed.col, listed.data)
    dense = reals("the matrix", matrix)
    if dense.ndim != 2:
        return square(dense.shape, [], [], [])
    places = np.nonzero(dense)
    return square(dense.shape, places[0], places[1], dense[places])


def square(shape: tuple[int, ...], rows: ArrayLike, columns: ArrayLike, values: ArrayLike) -> Entries:
    if len(shape) != 2 or shape[0] != shape[1]:
        raise Error(f"the matrix has the shape {shape}, but must be square; for positions, see Graph.nearest")
    return Entries(shape[0], np.array(rows, np.uintp), np.array(columns, np.uintp), reals("weights", values).copy())


def is_pygsp_graph(graph: object) -> bool:
    return hasattr(graph, "W") and hasattr(graph, "lap_type")


class Graph:
    """A weighted, undirected graph.

    `weights` is a dense or SciPy sparse matrix, or a PyGSP or NetworkX graph. A NetworkX graph's nodes are
    numbered in the order of `list(graph)`, and an edge without a `weight` weighs 1. The two directions of an
    edge must agree, unless `symmetrize` merges them by their "max", "mean" or "sum".
    """

    def __init__(self, weights: Any, *, symmetrize: str | None = None) -> None:
        self._entries = Entries(*_native.graph(entries_of(weights), symmetrize))

    @classmethod
    def nearest(cls, positions: ArrayLike, k: int, *, geographic: bool = False, theta: float | None = None) -> Self:
        """Joins each node to its `k` nearest.

        `positions` has a row per node and up to three columns. If `geographic`, those are longitude and latitude
        in degrees and a height in kilometres. An edge of length l weighs exp(-l²/theta), and `theta` defaults to
        the mean l².
        """
        return cls._joined(positions, whole("k", k), geographic, theta)

    @classmethod
    def within(
        cls, positions: ArrayLike, radius: float, *, geographic: bool = False, theta: float | None = None
    ) -> Self:
        """Joins all nodes that are at most `radius` apart, on the globe in kilometres. Otherwise as `nearest`."""
        return cls._joined(positions, float(radius), geographic, theta)

    @classmethod
    def _joined(cls, positions: ArrayLike, joining: float, geographic: bool, theta: float | None) -> Self:
        places = reals("positions", positions)
        if places.ndim != 2 or not 1 + bool(geographic) <= places.shape[1] <= 3:
            raise Error(f"positions have the shape {places.shape}, but need a row per node and a column per coordinate")
        if places.shape[1] == 1:
            places = np.pad(places, [(0, 0), (0, 1)])
        graph = cls.__new__(cls)
        graph._entries = Entries(*_native.join(places, joining, bool(geographic), theta))
        return graph

    @property
    def node_count(self) -> int:
        """The number of nodes."""
        return self._entries.size

    def edges(self) -> tuple[NDArray[np.int64], NDArray[np.int64], Reals]:
        """Each edge once: its lower node, its higher node and its weight."""
        _, rows, columns, values = self._entries
        once = rows <= columns
        return rows[once].astype(np.int64), columns[once].astype(np.int64), values[once]

    def __repr__(self) -> str:
        return f"<Graph of {self.node_count} nodes and {len(self.edges()[0])} edges>"


class Operator:
    """What a Laplacian and a matrix have in common."""

    def __init__(self, kind: str, entries: Entries, interval: tuple[float, float] | None) -> None:
        self._parts = (kind, entries, interval)
        self._interval = _native.interval(self._parts)

    @property
    def node_count(self) -> int:
        """The number of nodes."""
        return self._parts[1].size

    @property
    def interval(self) -> tuple[float, float]:
        """The interval that is taken to hold the spectrum. Named responses call its upper end `lmax`."""
        return self._interval

    def __repr__(self) -> str:
        return f"<{type(self).__name__} of {self.node_count} nodes, on {list(self.interval)}>"


class Laplacian(Operator):
    """A graph's Laplacian. Make it from a `Graph`, or from anything that `Graph` takes.

    `lmax` replaces our safe bound on the largest eigenvalue by one that you know or have estimated. One that a
    search finds to be too small is refused.
    """

    @classmethod
    def normalized(cls, graph: Any, *, lmax: float | None = None) -> Self:
        """The paper's `I - D^-½ W D^-½`, on [0, 2]."""
        return cls._of("normalized", graph, lmax)

    @classmethod
    def random_walk(cls, graph: Any, *, lmax: float | None = None) -> Self:
        """`I - D⁻¹W`, on [0, 2]. It keeps constants."""
        return cls._of("random-walk", graph, lmax)

    @classmethod
    def combinatorial(cls, graph: Any, *, lmax: float | None = None) -> Self:
        """`D - W`, up to the largest sum of two neighbours' degrees. It keeps constants."""
        return cls._of("combinatorial", graph, lmax)

    @classmethod
    def _of(cls, kind: str, graph: Any, lmax: float | None) -> Self:
        return cls(kind, entries_of(graph), None if lmax is None else (0.0, float(lmax)))


class Matrix(Operator):
    """Your own dense or sparse matrix as the operator. Node i hears node j where entry (i, j) is not zero.

    Its spectrum must be real, unless the filter is a `Response.polynomial`. `interval` replaces the one from
    Gershgorin's discs.
    """

    def __init__(self, matrix: Any, *, interval: tuple[float, float] | None = None) -> None:
        super().__init__("matrix", entries_of(matrix), None if interval is None else (interval[0], interval[1]))


def operator_of(operator: Any) -> Operator:
    if isinstance(operator, Operator):
        return operator
    if is_pygsp_graph(operator):
        return Laplacian._of(operator.lap_type, operator, operator.lmax)
    raise TypeError(
        f"the operator is a {type(operator).__name__}; wrap a graph or its weights in Laplacian.normalized, "
        "random_walk or combinatorial, and a matrix to use as it is in Matrix"
    )
