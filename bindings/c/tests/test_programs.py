"""C programs on the host and on a Cortex-M4 under QEMU. With `-s`, this prints the figures of docs/c.md."""

import re

import graphquant as gq
import numpy as np
import pytest
from conftest import HERE, HOST_LIBRARY, M4_LIBRARY, STRICT, planned, record, run, slices

M4 = ["arm-none-eabi-gcc", "-mcpu=cortex-m4", "-mthumb", "-mfloat-abi=hard", "-mfpu=fpv4-sp-d16"]
QEMU = [
    "qemu-system-arm",
    "-M",
    "mps2-an386",
    "-semihosting",
    "-display",
    "none",
    "-serial",
    "none",
    "-monitor",
    "none",
]
# A new stream needs its slice up to 16 epochs before the change.
SETTLED, EPOCHS, CHANGE, PERIOD = 10, 16, 28, 10
ASKING = "--round-trip 20ms"
WINDOW = f"--period {PERIOD}s"
SLOTS = f"--slots nrf52840 --period {PERIOD}s --copies 1"


def run_c(target, source, folder):
    common = ["-std=c99", *STRICT, f"-I{folder}", HERE / source, "-o", folder / target]
    if target == "host":
        run("cc", *common, HOST_LIBRARY)
        return run(folder / target)
    board = [HERE / "mps2.c", "--specs=rdimon.specs", "-Wl,--section-start=.vectors=0", "-Wl,-z,noexecstack"]
    run(*M4, *common, *board, M4_LIBRARY)
    return run(*QEMU, "-kernel", folder / target)


def c_slice(content):
    return "{NULL, 0}" if content is None else f"{{(const uint8_t[]){{{','.join(map(str, content))}}}, {len(content)}}}"


def c_floats(values):
    """`values` are by epoch, by filter and by reading."""
    return f"(const float[]){{{','.join(float(value).hex() + 'f' for value in values.ravel())}}}"


def by_epoch(values, frame):
    return values.reshape(len(values), values.shape[1] // frame, frame, -1).swapaxes(2, 3)


def star(leaves):
    weights = np.zeros((leaves + 1, leaves + 1))
    weights[0, 1:] = weights[1:, 0] = 1
    return weights


def network(folder, name, flags, first, second=None, *, frame=1, signals=None, lose_one_in=0):
    """Its C source, the outputs that have to be exact, and its first slice's size. The `second` plan adds node 0."""
    nodes = (second or first).node_count
    added = nodes - first.node_count
    epochs = CHANGE + 6 if second else EPOCHS
    signals = record(nodes, epochs * frame) if signals is None else signals
    addresses = [0x100 + 3 * node for node in range(nodes)]
    stored = [None] * added + [own.read_bytes() for own in slices(folder / name, first, addresses[added:], flags)]
    outputs, later = first.run(signals[added:]), [None] * nodes
    if second:
        files = slices(folder / f"{name}-next", second, addresses, f"{flags} --first-epoch {CHANGE}")
        old, outputs, later = outputs, second.run(signals), [own.read_bytes() for own in files]
        outputs[added:, : CHANGE * frame] = old[:, : CHANGE * frame]
    parts = zip(stored, later, by_epoch(signals, frame), by_epoch(outputs, frame), strict=True)
    sites = ",\n".join(f"{{{c_slice(a)}, {c_slice(b)}, {c_floats(x)}, {c_floats(y)}}}" for a, b, x, y in parts)
    head = f'"{name}", {int(isinstance(first, gq.Stream))}, {PERIOD}000000, {epochs}, {SETTLED}, {lose_one_in}, {nodes}'
    exact = first.node_count * (epochs - 2 - SETTLED) + added * (epochs - 2 - CHANGE)
    return name, f"{{{head}, (const site[]){{{sites}}}}}", exact, len(stored[0] or [])


@pytest.fixture(scope="module")
def networks(tmp_path_factory):
    folder, made = tmp_path_factory.mktemp("networks"), []
    for leaves in (2, 4, 8, 16, 25):
        stream = planned(gq.stream, star(leaves), bits=8, order=3, delay=1)
        plan = planned(gq.plan, star(leaves), bits=4, order=4, frame=16, coding="entropy")
        made.append(network(folder, f"stream-{leaves}", SLOTS, stream))
        made.append(network(folder, f"slots-{leaves}", SLOTS, plan, frame=16))
        made.append(network(folder, f"asking-{leaves}", ASKING, plan, frame=16, lose_one_in=7))

    positions = np.random.default_rng(1).random((7, 2))
    before, after, bank = gq.Graph.nearest(positions[1:], 2), gq.Graph.nearest(positions, 2), gq.Bank.itersine(3)
    streams = [planned(gq.stream, graph, bank, bits=8, delay=1, quantizer="stochastic") for graph in (before, after)]
    plans = [planned(gq.plan, graph, bank, bits=6, order=9, frame=3) for graph in (before, after)]
    made.append(network(folder, "stream-changes", WINDOW, *streams))
    made.append(network(folder, "stream-changes-in-slots", SLOTS, *streams))
    made.append(network(folder, "plan-changes", ASKING, *plans, frame=3, lose_one_in=11))
    made.append(network(folder, "plan-changes-in-slots", SLOTS, *plans, frame=3))
    trained = planned(gq.plan, after, bits=5, order=3, frame=2, quantizer="lloyd-max")
    made.append(network(folder, "trained", ASKING, trained, frame=2))
    bands = np.stack([record(7, 2 * EPOCHS)] * 3, axis=2) * np.float32([1, -0.5, 0.25])
    synthesis = planned(
        gq.plan, after, bank, bits=6, order=5, frame=2, synthesize=True, samples=None, quantizer="uniform"
    )
    made.append(network(folder, "synthesis", SLOTS, synthesis, frame=2, signals=bands))
    (folder / "networks.inc").write_text(f"static const network networks[] = {{{','.join(own[1] for own in made)}}};\n")
    return folder, made


@pytest.mark.parametrize("target", ["host", "m4"])
def test_networks_match_the_host_bit_for_bit(networks, target):
    folder, made = networks
    lines = [line.split() for line in run_c(target, "network.c", folder).splitlines()]
    assert [(name, int(exact)) for name, exact, *_ in lines] == [(name, exact) for name, _, exact, _ in made]
    for (name, _, memory, stack), (*_, size) in zip(lines, made, strict=True):
        if target == "m4":
            print(f"{name}: slice {size} B, memory {memory} B, stack {stack} B")


@pytest.mark.parametrize("target", ["host", "m4"])
def test_misuse_gives_a_code(tmp_path, target):
    plan, stream = planned(gq.plan, star(2), bits=4, order=2, frame=2), planned(gq.stream, star(2), bits=8)
    wide = planned(gq.plan, star(2), bits=4, order=2, dtype=np.float64)
    kinds = {"plan": (plan, ""), "later": (plan, "--first-epoch 9"), "stream": (stream, ""), "in_f64": (wide, "")}
    files = {
        name: slices(tmp_path / name, own, range(3), flags)[0].read_bytes() for name, (own, flags) in kinds.items()
    }
    files["bare"] = files["plan"][files["plan"].rindex(b"GQNODE") :]
    source = "".join(f"static const slice {name} = {c_slice(content)};\n" for name, content in files.items())
    (tmp_path / "slices.inc").write_text(source)
    assert run_c(target, "misuse.c", tmp_path) == "refused\n"


def test_a_stream_s_node_takes_under_32_kb_of_flash(tmp_path):
    """Every function of the header is linked, with all that it calls but `abort`."""
    functions = set(re.findall(r"\b(gq_\w+)\(", (HERE.parent / "include/graphquant.h").read_text()))
    flash = {}
    for kind, left_out in [("stream", {"gq_open_plan"}), ("plan", {"gq_open_stream"}), ("both", set())]:
        kept = [f"-Wl,--require-defined={name}" for name in functions - left_out]
        bare = ["-nostdlib", "-Wl,--gc-sections,--entry=gq_start,--defsym=abort=0"]
        run(*M4, *bare, *kept, M4_LIBRARY, "-o", tmp_path / kind)
        text, data = run("arm-none-eabi-size", tmp_path / kind).splitlines()[1].split()[:2]
        flash[kind] = int(text) + int(data)
    print(f"flash in bytes: {flash}")
    assert flash["stream"] < 32_000


def test_the_example_compiles(tmp_path):
    run(*M4, "-std=c99", *STRICT, "-c", HERE.parent / "examples/mote.c", "-o", tmp_path / "mote.o")
