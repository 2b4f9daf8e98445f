"""The paper's main figure, error against bits, with our default method and a quantizer of our own beside it.

python paper_figure.py figure.png [NETWORKS]
"""

import sys
import warnings

import graphquant as gq
import matplotlib.pyplot as plt
import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.floating]
MU = 4.0


def encode(values: Array, slots: gq.Slots) -> Array:
    """Mu-law: cells are even in log(1 + mu |x|), so they are narrowest near zero."""
    share = np.sign(values) * np.log1p(MU * np.abs(values) / slots.range) / np.log1p(MU)
    return np.asarray(np.clip(np.floor((share + 1) / 2 * (slots.max_code + 1)), 0, slots.max_code))


def decode(codes: Array, slots: gq.Slots) -> Array:
    share = 2 * (codes + 0.5) / (slots.max_code + 1) - 1
    return np.asarray(slots.range * np.sign(share) * np.expm1(np.abs(share) * np.log1p(MU)) / MU)


MU_LAW = gq.Quantizer("mu-law", encode, decode, widths=(1, 16), parameters=[MU])
PAPER: gq.Options = {"scheme": "bounded", "ranges": "paper", "quantizer": "uniform", "allocator": "kkt-paper"}
METHODS: dict[str, gq.Options] = {
    "Unbounded baseline": PAPER | {"scheme": "unbounded", "allocator": "uniform"},
    "Paper, uniform bits": PAPER | {"allocator": "uniform"},
    "Paper, optimized bits": PAPER,
    "Paper's ranges, greedy bits, mu-law": PAPER | {"quantizer": MU_LAW, "allocator": "greedy"},
    "graphquant": {},
}


def curve(seed: int, method: gq.Options) -> Array:
    """One of the paper's networks: 50 random sensors that read a² + b² - 1 and noise, and a low-pass of 9 rounds."""
    random = np.random.default_rng(seed)
    positions = random.random((50, 2))
    signals = (positions**2).sum(axis=1, keepdims=True) - 1 + random.normal(0, 0.1, (50, 16))
    signals /= np.abs(signals).max(axis=0)
    laplacian = gq.Laplacian.normalized(gq.Graph.within(positions, 0.2, theta=2))
    found = gq.sweep(laplacian, gq.Response.low_pass(3), bounds=(-1, 1), bits=range(2, 9), signals=signals, **method)
    return np.array([found.bits_per_message, found.measured_mse])


def main(path: str, networks: str = "20") -> None:
    warnings.simplefilter("ignore", gq.CaveatWarning)  # The paper's ranges guarantee nothing.
    gq.verify.quantizer(MU_LAW, trials=5000, tolerance=1.2).assert_passed()
    for name, method in METHODS.items():
        bits, mse = np.mean([curve(seed, method) for seed in range(int(networks))], axis=0)
        plt.semilogy(bits, mse, marker="o", label=name)
    plt.xlabel("Bits spent per message")
    plt.ylabel("Mean squared error")
    plt.legend(loc="upper left", bbox_to_anchor=(1, 1))
    plt.savefig(path, bbox_inches="tight")


if __name__ == "__main__":
    main(*sys.argv[1:] or ["figure.png"])
