"""Plans are the same files and bits as Rust's. The command line stands in for a Rust program."""

import io
import os
import pickle
import subprocess

import graphquant as gq
import numpy as np
import pytest

COMMAND = os.environ.get("GRAPHQUANT", "graphquant")


def table(path, rows, header):
    path.write_text("\n".join(",".join(map(str, row)) for row in [header, *rows]))


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ("--target-mse 1e-3", {"target_mse": 1e-3}),
        ("--bits 5 --float f32 --quantizer stochastic", {"bits": 5, "dtype": np.float32, "quantizer": "stochastic"}),
        ("--bits 5 --order 3 --quantizer lloyd-max --train x.csv", {"bits": 5, "order": 3, "quantizer": "lloyd-max"}),
        (
            "--bits 4 --order 3 --coding entropy --link ble --frame 8 --train x.csv --seed 9",
            {"bits": 4, "order": 3, "coding": "entropy", "link": "ble", "frame": 8, "seed": 9},
        ),
        ("--stream --delay 1 --bits 8 --float f32 --train x.csv", {"delay": 1, "bits": 8, "dtype": np.float32}),
    ],
)
def test_the_command_line_writes_the_same_file_and_gets_the_same_bits(tmp_path, graph, signals, flags, options):
    ids = [str(node) for node in range(24)]
    table(tmp_path / "edges.csv", zip(*graph.edges(), strict=True), ["source", "target", "weight"])
    table(
        tmp_path / "x.csv", [[node, *row] for node, row in enumerate(signals)], ["id", *(f"t{t}" for t in range(256))]
    )
    for arguments in (
        f"plan --graph edges.csv --filter heat:4 --bounds -1:1 --output theirs.plan {flags}",
        "filter --plan theirs.plan --signal x.csv --output y.csv",
    ):
        subprocess.run([COMMAND, *arguments.split()], cwd=tmp_path, check=True)

    make = gq.stream if "--stream" in flags else gq.plan
    samples = signals if "--train" in flags else None
    ours = make(gq.Laplacian.random_walk(graph), gq.Response.heat(4), bounds=(-1, 1), samples=samples, **options)
    ours.save(tmp_path / "ours.plan", ids=range(24))
    assert (tmp_path / "ours.plan").read_bytes() == (tmp_path / "theirs.plan").read_bytes()

    expected = np.loadtxt(tmp_path / "y.csv", delimiter=",", skiprows=1)[:, 1:]
    loaded = type(ours).load(str(tmp_path / "theirs.plan"))
    unpickled = pickle.loads(pickle.dumps(loaded))
    assert (unpickled.ids, unpickled.prediction, unpickled.dtype) == (ids, ours.prediction, ours.dtype)
    for planned in (ours, loaded, unpickled):
        np.testing.assert_array_equal(planned.run(signals), expected)


def test_a_wrong_file_is_refused(plan, stream, tmp_path):
    files = {planned: io.BytesIO() for planned in (plan, stream)}
    for planned, file in files.items():
        planned.save(file)
    for kind, content, cause in [
        (gq.Plan, files[stream].getvalue(), "Stream.load"),
        (gq.Stream, files[plan].getvalue(), "Plan.load"),
        (gq.Plan, files[plan].getvalue()[:-9], "damaged"),
        (gq.Plan, b"", "not a plan file"),
    ]:
        with pytest.raises(gq.Error, match=cause):
            kind.load(io.BytesIO(content))
    with pytest.raises(FileNotFoundError):
        gq.Plan.load(tmp_path / "absent.plan")


def test_graphs_responses_and_exceptions_pickle(laplacian, plan):
    operator, response, error = pickle.loads(pickle.dumps([laplacian, gq.Response.low_pass(3), gq.Error("why")]))
    again = gq.plan(operator, response, bounds=(-1, 1), bits=5, order=4, link="ieee802154")
    assert pickle.dumps(again) == pickle.dumps(plan)
    assert type(error) is gq.Error
    assert b"_plans" not in pickle.dumps(plan)
