import io
import math

import graphquant as gq
import networkx as nx
import numpy as np
import pytest
import scipy.sparse

HEAT = gq.Response.heat(3)


def quick(operator, filter=HEAT, **options):
    return gq.plan(operator, filter, **{"bounds": (-1, 1), "bits": 4, "order": 3} | options)


def layouts(array):
    """The same values in every way that NumPy can lay them out."""
    records = np.zeros(array.shape, dtype=[("pad", "u1"), ("value", "f8")])
    records["value"] = array
    frozen = array.copy()
    frozen.flags.writeable = False
    reversed_twice = array[::-1, ::-1].copy()[::-1, ::-1]
    strided = np.repeat(array, 2, axis=1)[:, ::2]
    others = [array.astype(">f8"), array.astype(object), array.tolist(), np.ma.masked_array(array)]
    return [np.asfortranarray(array), records["value"], frozen, reversed_twice, strided, *others]


def test_every_form_of_a_graph_gives_the_same_plan(weights, laplacian, signals):
    rows, columns = np.nonzero(weights)
    halves = scipy.sparse.coo_array((np.tile(weights[rows, columns] / 2, 2), (np.tile(rows, 2), np.tile(columns, 2))))
    kinds = ["csr", "csc", "coo", "lil", "dok", "bsr"]
    sparse = [scipy.sparse.csr_array(weights).asformat(kind) for kind in kinds] + [scipy.sparse.csc_matrix(weights)]
    named = nx.relabel_nodes(nx.from_numpy_array(weights), lambda node: f"station {24 - node}")
    one_way = gq.Graph(nx.from_numpy_array(np.triu(weights), create_using=nx.DiGraph), symmetrize="max")
    expected = quick(laplacian).run(signals)
    for form in [*layouts(weights), *sparse, halves, named, nx.MultiGraph(named), one_way]:
        np.testing.assert_array_equal(quick(gq.Laplacian.normalized(form)).run(signals), expected)


def test_every_layout_of_signals_gives_the_same_bits(plan, stream, signals):
    for planned in (plan, stream):
        for form in layouts(signals):
            np.testing.assert_array_equal(planned.run(form), planned.run(signals))
    np.testing.assert_array_equal(plan.run(signals[:, 5], first_signal=5), plan.run(signals)[:, 5])
    np.testing.assert_array_equal(plan.run(np.broadcast_to(1, (24, 3))), plan.run(np.ones((24, 3))))
    assert plan.run(np.zeros((24, 0))).shape == stream.run(np.zeros((24, 0))).shape == (24, 0)


def test_operators_and_functions_match_dense_formulas(weights, signals):
    degrees = weights.sum(axis=1)
    combinatorial = np.diag(degrees) - weights

    def for_arrays_only(x):
        return np.array([1 / (1 + 2 * x[index]) for index in range(len(x))])

    for operator, dense in [
        (gq.Laplacian.combinatorial(weights), combinatorial),
        (gq.Laplacian.random_walk(weights), combinatorial / degrees[:, None]),
        (gq.Laplacian.normalized(weights), combinatorial / np.sqrt(np.outer(degrees, degrees))),
        (gq.Matrix(combinatorial), combinatorial),
    ]:
        expected = np.linalg.solve(np.eye(24) + 2 * dense, signals)
        for function in (lambda x: math.pow(1 + 2 * x, -1), for_arrays_only, gq.Response.low_pass(2.5)):
            np.testing.assert_allclose(quick(operator, function).run_ideal(signals), expected, atol=1e-11)


def test_an_lmax_below_the_largest_eigenvalue_is_refused(weights):
    largest = np.linalg.eigvalsh(np.diag(weights.sum(axis=1)) - weights)[-1]
    assert gq.Laplacian.combinatorial(weights, lmax=largest).interval == (0, largest)
    for make in (
        lambda: gq.Laplacian.combinatorial(weights, lmax=0.98 * largest),
        lambda: gq.Matrix(weights, interval=(0, 99)),
    ):
        with pytest.raises(gq.Error, match="whole spectrum"):
            make()


def test_a_budget_that_buys_no_round_says_so(laplacian):
    with pytest.warns(gq.CaveatWarning, match="send nothing"):
        plan = gq.plan(laplacian, HEAT, bounds=(0, 9), budget=1e1)
    assert f"0 rounds, 0 bits and an MSE of {plan.prediction.ideal_mse:.2e}" in repr(plan)


def test_one_way_links_take_a_polynomial():
    shift = np.roll(np.eye(5), 1, axis=1)
    with pytest.warns(gq.CaveatWarning, match="one way"):
        plan = gq.plan(gq.Matrix(shift), gq.Response.polynomial([0.5, 0.25]), bounds=(0, 4), bits=8)
    np.testing.assert_allclose(plan.run_unquantized(range(5)), 0.5 * np.arange(5) + 0.25 * shift @ range(5), atol=1e-12)


def test_positions_are_joined_by_distance():
    low, high, weight = gq.Graph.within([[0, 0, 0], [3, 0, 4], [9, 9, 9]], 5, theta=50).edges()
    assert (list(low), list(high), list(weight)) == ([0], [1], [pytest.approx(math.exp(-0.5))])
    # A degree along the equator is 111 km.
    assert [len(gq.Graph.within([[0, 0], [1, 0]], km, geographic=True).edges()[0]) for km in (110, 112)] == [0, 1]


def test_bounds_may_differ_by_node_and_by_filter(laplacian):
    high = np.stack([np.full(24, 1.0), np.arange(1.0, 25.0)], axis=1)
    plan = quick(laplacian, [HEAT, gq.Response.heat(1)], bounds=(0, high), synthesize=True)
    assert plan.run(high).shape == (24,)
    with pytest.raises(gq.Error, match="outside its bounds"):
        plan.run(high[:, ::-1])


@pytest.mark.parametrize(
    ("options", "kind", "cause"),
    [
        ({"bits": None}, gq.Error, "exactly one"),
        ({"budget": 100}, gq.Error, "exactly one"),
        ({"bits": "4"}, TypeError, "bits must be a number"),
        ({"bits": None, "budget": -1}, gq.Error, "budget is -1"),
        ({"bits": 0.1}, gq.UnreachableError, "too small"),
        ({"bits": math.nan}, gq.Error, "NaN"),
        ({"bounds": (1, -1)}, gq.Error, "in order"),
        ({"bounds": 1}, gq.Error, "pair"),
        ({"bounds": (0, [1, 2])}, gq.Error, "shape"),
        ({"order": -1}, gq.Error, "order is -1"),
        ({"order": 2.5}, TypeError, "whole number"),
        ({"order": 10**6}, gq.Error, "100"),
        ({"scheme": "best"}, gq.Error, "'shaped', 'bounded'"),
        ({"link": (1, 2, 3)}, gq.Error, "pair"),
        ({"coding": "entropy"}, gq.Error, "sample signals"),
        ({"quantizer": "lloyd-max"}, gq.Error, "samples"),
        ({"quantizer": np.round}, TypeError, "Quantizer"),
        ({"samples": np.zeros((5, 24))}, gq.Error, "shape"),
        ({"node_weights": [1]}, gq.Error, "24"),
        ({"dtype": int}, gq.Error, "float32 or float64"),
        ({"delay": 1}, TypeError, "'delay'"),
        ({"filter": []}, gq.Error, "filters"),
        ({"filter": [1, 2]}, TypeError, "Response.polynomial"),
        ({"filter": lambda x: 1 / x}, gq.Error, "pole"),
        ({"filter": lambda x: 1j}, TypeError, "real"),
        ({"filter": lambda x: [1, 2]}, gq.Error, "list of functions"),
        ({"filter": gq.Response.heat(-1)}, gq.Error, "tau"),
    ],
)
def test_a_bad_request_is_an_ordinary_exception(laplacian, options, kind, cause):
    with pytest.raises(kind, match=cause):
        quick(laplacian, **options)


def test_bad_graphs_and_signals_are_ordinary_exceptions(weights, plan, signals):
    for call, kind, cause in [
        (lambda: quick(weights), TypeError, "Laplacian.normalized"),
        (lambda: gq.Graph(np.ones((3, 2))), gq.Error, "square"),
        (lambda: gq.Graph(np.triu(weights)), gq.Error, "symmetrize"),
        (lambda: gq.Graph(-weights), gq.Error, "not negative"),
        (lambda: gq.Graph(scipy.sparse.csr_array(weights * 1j)), TypeError, "real"),
        (lambda: gq.Laplacian.normalized(weights * np.nan), gq.Error, "finite"),
        (lambda: gq.Graph.nearest(np.ones((3, 4)), 1), gq.Error, "column per coordinate"),
        (lambda: gq.Bank.meyer(1), gq.Error, "2"),
        (lambda: plan.run(signals.T), gq.Error, r"need \(24,\) or \(24, signals\)"),
        (lambda: plan.save(io.BytesIO(), ids=["a"] * 24), gq.Error, "same id"),
        (lambda: plan.run(2 * signals), gq.Error, "outside its bounds"),
        (lambda: plan.run(np.ma.masked_less(signals, 0)), gq.Error, "masked"),
        (lambda: plan.run([None] * 24), gq.Error, "finite"),
        (lambda: plan.run(["1"] * 24), TypeError, "real"),
    ]:
        with pytest.raises(kind, match=cause):
            call()
    np.testing.assert_array_equal(plan.run(2 * signals, clamp=True), plan.run(np.clip(2 * signals, -1, 1)))


def test_a_caveat_is_a_warning_at_the_caller_s_line(laplacian):
    with pytest.warns(gq.CaveatWarning, match="upper bound") as caught:
        plan = quick(laplacian, quantizer="stochastic")
    assert caught[0].filename == __file__
    assert (plan.prediction.accuracy, list(plan.prediction.caveats)) == ("upper-bound", ["variance-is-bound"])
