"""Against PyGSP's filtering by a full eigendecomposition."""

import graphquant as gq
import numpy as np
import pygsp
import pytest

TARGET = 1e-4
F = pygsp.filters


def sensor(lap_type):
    graph = pygsp.graphs.Sensor(30, seed=3, lap_type=lap_type)
    graph.compute_fourier_basis()
    return graph


def readings(*shape):
    return np.random.default_rng(2).uniform(-1, 1, shape)


def assert_filters_as(plan, theirs, signals):
    expected = theirs.filter(signals, method="exact")
    assert plan.run(signals).shape == expected.shape
    assert np.mean((plan.run(signals) - expected) ** 2) <= TARGET


@pytest.mark.parametrize("lap_type", ["combinatorial", "normalized"])
@pytest.mark.parametrize("shape", [(30,), (30, 7)])
def test_their_graph_and_their_filter(lap_type, shape):
    graph = sensor(lap_type)
    for theirs in (F.Heat(graph, 5), F.Itersine(graph, 3)):
        assert_filters_as(gq.plan(graph, theirs, bounds=(-1, 1), target_mse=TARGET), theirs, readings(*shape))


@pytest.mark.parametrize("shape", [(30, 3), (30, 5, 3)])
def test_a_synthesis_takes_what_an_analysis_gives(shape):
    graph = sensor("normalized")
    plan = gq.plan(graph, gq.Bank.itersine(3), bounds=(-1, 1), target_mse=TARGET, synthesize=True)
    assert_filters_as(plan, F.Itersine(graph, 3), readings(*shape))


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (gq.Bank.mexican_hat(), F.MexicanHat),
        (gq.Bank.abspline(), F.Abspline),
        (gq.Bank.meyer(), F.Meyer),
        (gq.Bank.simple_tight(), F.SimpleTight),
        (gq.Bank.itersine(), F.Itersine),
        (gq.Bank.half_cosine(), F.HalfCosine),
        (gq.Bank.held(), F.Held),
        (gq.Bank.simoncelli(), F.Simoncelli),
        (gq.Bank.papadakis(), F.Papadakis),
        (gq.Bank.regular(), F.Regular),
        ([gq.Response.heat(10)], F.Heat),
        ([gq.Response.wave()], F.Wave),
        ([gq.Response.rectangular()], F.Rectangular),
        ([gq.Response.exponential_window()], F.Expwin),
    ],
)
def test_named_responses_are_theirs(ours, theirs):
    graph = sensor("combinatorial")
    x = np.linspace(0.001, 0.999, 40) * graph.lmax
    # PyGSP finds the spline bank's largest value by a search.
    tolerance = 1e-6 if theirs is F.Abspline else 1e-12
    found, expected = np.array([own.evaluate(x, graph.lmax) for own in ours]), theirs(graph).evaluate(x)
    # PyGSP takes a complement as the root of 1 - g², which loses half the digits near zero. So squares are compared.
    np.testing.assert_allclose(found * abs(found), expected * abs(expected), atol=tolerance)


def test_the_error_is_the_predicted_one_and_within_its_bounds():
    graph = sensor("normalized")
    polynomial = F.Filter(graph, lambda x: 1 - 0.8 * x + 0.2 * x**2)
    plan = gq.plan(graph, gq.Response.polynomial([1, -0.8, 0.2]), bounds=(-1, 1), bits=4)
    signals = readings(30, 4000)
    errors = plan.run(signals) - polynomial.filter(signals, method="exact")
    each = np.mean(errors**2, axis=0)
    assert abs(each.mean() - plan.prediction.mse) < 5 * each.std() / np.sqrt(len(each))
    assert np.all(np.abs(errors).max(axis=1) <= plan.error_bounds)
