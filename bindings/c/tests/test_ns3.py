"""Both kinds of node on a radio that we did not write. With `-s`, this prints the figures of docs/c.md."""

import graphquant as gq
import numpy as np
import pytest
from conftest import HERE, HOST_LIBRARY, STRICT, planned, record, run, slices

SEEDS = range(4)
EPOCHS, PERIOD, FRAME = 16, 20, 32
# Its ends cannot hear each other, so their packets meet in the middle.
LINE = gq.Graph.within([[0, 0], [1, 0], [2, 0]], 1)
FIELD = gq.Graph.nearest(np.random.default_rng(4).random((30, 2)), 5)


@pytest.fixture(scope="module")
def program(tmp_path_factory):
    path = tmp_path_factory.mktemp("ns3") / "lr_wpan"
    modules = [f"-lns3-{name}" for name in ("core", "network", "mobility", "propagation", "spectrum", "lr-wpan")]
    run("c++", "-std=c++17", *STRICT, "-O0", HERE / "lr_wpan.cc", HOST_LIBRARY, *modules, "-o", path)
    return path


def on_ns3(program, plan, graph, files, signals, loss, seed):
    """The bytes per node and epoch, and which outputs were given unmarked. None of those may be wrong."""
    is_stream = isinstance(plan, gq.Stream)
    opening = 0 if is_stream else PERIOD
    settings = [seed, int(is_stream), opening * 10**6, PERIOD * 10**6, EPOCHS, loss, plan.node_count]
    nodes = [[file, *readings.tolist()] for file, readings in zip(files, signals, strict=True)]
    rows = [settings, *nodes, *zip(*graph.edges()[:2], strict=True)]
    *lines, total = run(program, stdin="\n".join(" ".join(map(str, row)) for row in rows)).splitlines()

    expected = plan.run(signals).reshape(plan.node_count, EPOCHS, -1)
    is_exact = np.zeros(expected.shape[:2], bool)
    for node, epoch, degraded, *values in map(str.split, lines):
        if degraded == "0":
            assert np.float32(list(map(float.fromhex, values))).tobytes() == expected[int(node), int(epoch)].tobytes()
            is_exact[int(node), int(epoch)] = True
    return int(total) / is_exact.size, is_exact


@pytest.mark.parametrize("loss", [0, 0.1])
@pytest.mark.parametrize("graph", [LINE, FIELD], ids=["line", "field"])
@pytest.mark.parametrize("kind", ["plan", "stream"])
def test_no_output_is_wrong_and_our_simulator_counts_the_same_bytes(program, tmp_path, kind, graph, loss):
    if kind == "plan":
        plan = planned(gq.plan, graph, target_mse=1e-4, coding="entropy", frame=FRAME)
        flags, options, signals, first = "--round-trip 50ms", {"round_trip": 0.05}, record(graph.node_count, 512), 0
    else:
        plan = planned(gq.stream, graph, bits=8, order=2)
        flags, options, signals = f"--period {PERIOD}s --window 8s", {"window": 8}, record(graph.node_count, EPOCHS)
        first = plan.memory
    files = slices(tmp_path / "slices", plan, [0x1000 + 7 * node for node in range(graph.node_count)], flags)
    theirs = [on_ns3(program, plan, graph, files, signals, loss, seed) for seed in SEEDS]
    ours = [
        gq.simulate(plan, signals, radio="nrf52840", period=PERIOD, loss=loss, seed=seed, **options) for seed in SEEDS
    ]

    their_bytes, our_bytes = np.mean([own[0] for own in theirs]), np.mean([own.bytes_per_epoch for own in ours])
    their_exact = np.mean([own[1][:, first:] for own in theirs])
    our_exact = np.mean([own.is_exact[:, first:] for own in ours])
    print(f"{kind} on {graph} at a loss of {loss}: {their_bytes:.1f} B and {their_exact:.1%} exact on ns-3; ", end="")
    print(f"{our_bytes:.1f} B and {our_exact:.1%} in ours")
    assert abs(our_bytes / their_bytes - 1) <= 0.25
    # A stream asks for nothing, so loss marks most of its outputs.
    if kind == "plan" or loss == 0:
        assert their_exact > (0.99 if kind == "plan" else 0.5)
