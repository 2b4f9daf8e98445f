"""A run from Python beside the same run from Rust: 64 signals on 100,000 nodes.

The two take turns, so that both meet the same machine. Install the package first; this builds the Rust side.
"""

import statistics
import subprocess
import tempfile
import time
from pathlib import Path

import graphquant as gq
import numpy as np

NODES, SIGNALS, TURNS = 100_000, 64, 40


def main() -> None:
    random = np.random.default_rng(0)
    laplacian = gq.Laplacian.random_walk(gq.Graph.nearest(random.random((NODES, 2)), 8))
    plan = gq.plan(laplacian, gq.Response.low_pass(3), bounds=(-1, 1), bits=4)
    signals = random.uniform(-1, 1, (NODES, SIGNALS))
    with tempfile.TemporaryDirectory() as folder:
        plan.save(f"{folder}/plan")
        signals.astype("<f8").tofile(f"{folder}/signals")
        command = ["cargo", "run", "--quiet", "--release", "--example", "run", folder]
        pipe = subprocess.PIPE
        with subprocess.Popen(command, cwd=Path(__file__).parent, stdin=pipe, stdout=pipe, text=True) as rust:
            assert rust.stdin and rust.stdout
            times = []
            for _ in range(TURNS):
                print(file=rust.stdin, flush=True)
                theirs = float(rust.stdout.readline())
                start = time.perf_counter()
                plan.run(signals)
                times.append((time.perf_counter() - start, theirs))
    ours, theirs = (statistics.median(side) for side in zip(*times, strict=True))
    print(f"Python {1000 * ours:.1f} ms, Rust {1000 * theirs:.1f} ms: a ratio of {ours / theirs:.2f}")


if __name__ == "__main__":
    main()
