"""Graph signal filtering for networks whose nodes exchange only a few bits.

>>> import numpy as np
>>> import graphquant as gq
>>> graph = gq.Graph.nearest(np.random.default_rng(0).random((50, 2)), 5)
>>> plan = gq.plan(gq.Laplacian.normalized(graph), lambda x: 1 / (1 + 2 * x), bounds=(0, 9), target_mse=1e-4)
>>> plan.run(np.ones((50, 3))).shape
(50, 3)

Signals have a row per node. A bank's filters are the last axis, as in PyGSP.
"""

from . import verify
from ._errors import CaveatWarning, Error, UnreachableError
from ._filters import Bank, Response
from ._graphs import Graph, Laplacian, Matrix
from ._parts import Noise, Problem, Quantizer, Slots
from ._planning import Curve, Options, plan, stream, sweep
from ._plans import Plan, Prediction, Stream
from ._simulation import Simulation, simulate

__all__ = [
    "Bank",
    "CaveatWarning",
    "Curve",
    "Error",
    "Graph",
    "Laplacian",
    "Matrix",
    "Noise",
    "Options",
    "Plan",
    "Prediction",
    "Problem",
    "Quantizer",
    "Response",
    "Simulation",
    "Slots",
    "Stream",
    "UnreachableError",
    "plan",
    "simulate",
    "stream",
    "sweep",
    "verify",
]

# Pickles and tracebacks name the public path, so that the private modules stay free to change.
for _name in __all__[:-1]:
    globals()[_name].__module__ = __name__
