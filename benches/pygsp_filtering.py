"""Times PyGSP on the benchmarks' kind of network. Needs `pip install pygsp`."""

import statistics
import timeit
from functools import partial

import numpy as np
import pygsp
from scipy import sparse, spatial

NODES: int = 100_000
MEAN_DEGREE: float = 10.0
ORDER: int = 9


def geometric(random: np.random.Generator) -> pygsp.graphs.Graph:
    points = random.random((NODES, 2))
    radius = np.sqrt(MEAN_DEGREE / (np.pi * NODES))
    first, second = spatial.KDTree(points).query_pairs(radius, output_type="ndarray").T
    squares = np.sum((points[first] - points[second]) ** 2, axis=1)
    weights = sparse.csr_matrix((np.exp(-squares / squares.mean()), (first, second)), (NODES, NODES))
    graph = pygsp.graphs.Graph(weights + weights.T, lap_type="normalized")
    graph.estimate_lmax(method="bounds")
    return graph


def main() -> None:
    random = np.random.default_rng(1)
    low_pass = pygsp.filters.Filter(geometric(random), lambda x: 3 / (3 + 5 * x))
    for count in (1, 64):
        signals = random.uniform(-1, 1, (NODES, count))
        times = timeit.repeat(partial(low_pass.filter, signals, order=ORDER), number=1, repeat=5)
        print(f"PyGSP {pygsp.__version__}, {count} signals: {1e3 * statistics.median(times):.1f} ms")


if __name__ == "__main__":
    main()
