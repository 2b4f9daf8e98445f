"""The host plans in Python, and cuts slices with the command line. `.ci/bindings` builds both, and the library."""

import os
import subprocess
import warnings
from pathlib import Path

import graphquant as gq
import numpy as np

HERE = Path(__file__).parent
COMMAND = os.environ["GRAPHQUANT"]
HOST_LIBRARY, M4_LIBRARY = os.environ["HOST_LIBRARY"], os.environ["M4_LIBRARY"]
STRICT = ["-O2", "-Wall", "-Wextra", "-Wpedantic", "-Wconversion", "-Werror", f"-I{HERE.parent / 'include'}"]


def run(*command, stdin=None):
    finished = subprocess.run(
        list(map(str, command)), input=stdin, capture_output=True, text=True, timeout=600, check=False
    )
    assert finished.returncode == 0, finished.stdout[-2000:] + finished.stderr
    return finished.stdout


def record(nodes, count):
    """Readings within ±1 that change slowly."""
    random = np.random.default_rng(nodes)
    phases, speeds = random.uniform(0, 6, (nodes, 1)), random.uniform(0.02, 0.1, (nodes, 1))
    waves = 0.9 * np.sin(phases + speeds * np.arange(count))
    return (waves + random.uniform(-0.02, 0.02, waves.shape)).astype(np.float32)


def planned(make, graph, filter=None, **options):
    laplacian = gq.Laplacian.random_walk(graph)
    usual = {"bounds": (-1, 1), "dtype": np.float32, "link": "ieee802154", "samples": record(laplacian.node_count, 256)}
    with warnings.catch_warnings(action="ignore", category=gq.CaveatWarning):
        return make(laplacian, filter or gq.Response.low_pass(3), **usual | options)


def slices(folder, plan, addresses, flags=""):
    folder.mkdir()
    plan.save(folder / "plan", ids=addresses)
    (folder / "addresses.csv").write_text("id,address\n" + "".join(f"{own},{own}\n" for own in addresses))
    files = ["--plan", folder / "plan", "--addresses", folder / "addresses.csv", "--output", folder]
    run(COMMAND, "slices", *files, *flags.split())
    return [folder / f"{node}.slice" for node in range(plan.node_count)]
