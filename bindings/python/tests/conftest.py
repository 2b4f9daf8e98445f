import graphquant as gq
import numpy as np
import pytest


@pytest.fixture(scope="session")
def graph():
    return gq.Graph.nearest(np.random.default_rng(0).random((24, 2)), 4)


@pytest.fixture(scope="session")
def weights(graph):
    low, high, values = graph.edges()
    dense = np.zeros((24, 24))
    dense[low, high] = dense[high, low] = values
    return dense


@pytest.fixture(scope="session")
def laplacian(graph):
    return gq.Laplacian.normalized(graph)


@pytest.fixture(scope="session")
def signals():
    """Readings within ±1 that change slowly."""
    random = np.random.default_rng(1)
    phases, speeds = random.uniform(0, 6, (24, 1)), random.uniform(0.05, 0.2, (24, 1))
    return 0.9 * np.sin(phases + speeds * np.arange(256)) + random.uniform(-0.02, 0.02, (24, 256))


@pytest.fixture(scope="session")
def plan(laplacian):
    return gq.plan(laplacian, gq.Response.low_pass(3), bounds=(-1, 1), bits=5, order=4, link="ieee802154")


@pytest.fixture(scope="session")
def stream(laplacian, signals):
    return gq.stream(laplacian, gq.Response.heat(4), bounds=(-1, 1), samples=signals, bits=8, delay=1, link="ble")
