"""Simulations, sweeps, and long work."""

import doctest
import inspect
import multiprocessing
import signal
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import graphquant as gq
import numpy as np
import pytest


def test_a_simulation_gives_the_run_s_bits_or_marks_them(plan, stream, signals):
    lossy = gq.simulate(plan, signals, loss=0.2, radio="nrf52840", seed=1)
    np.testing.assert_array_equal(lossy.values, plan.run(signals))
    assert lossy.is_exact.shape == (24, 8)
    assert lossy.transmissions_per_frame > 1

    failing = gq.simulate(plan, signals, deaths=[(3, 4)], restarts=[(9, 1, 0.05)], link_loss={})
    assert failing.wrong == 0 < failing.degraded
    assert np.isnan(failing.values[3, -1])

    awake, asleep = (gq.simulate(stream, signals, radio="cc2420", period=10, slots=slots) for slots in (False, True))
    assert asleep.is_exact[:, stream.memory :].all()
    assert asleep.bytes_per_epoch == pytest.approx(stream.bytes_per_reading)
    assert asleep.millijoules_per_epoch.max() < awake.millijoules_per_epoch.min()


@pytest.mark.parametrize(
    "options",
    [{"loss": 2}, {"period": -1}, {"slots": True}, {"copies": 2}, {"frame": 7}, {"deaths": [(99, 0)]}, {"radio": "x"}],
)
def test_a_bad_simulation_is_refused(plan, signals, options):
    with pytest.raises(gq.Error):
        gq.simulate(plan, signals, **options)


def test_a_stream_learns_wanted_outputs(laplacian, signals):
    wanted = np.stack([2 * signals, -signals], axis=2)
    stream = gq.stream(laplacian, bounds=(-1, 1), samples=signals[:, :128], wanted=wanted[:, :128], bits=10)
    np.testing.assert_allclose(stream.run(signals)[:, 140:], wanted[:, 140:], atol=0.05)
    assert stream.error_bounds.shape == (24, 2)
    gq.verify.plan(stream, signals, wanted=wanted).assert_passed()
    with pytest.raises(gq.Error, match="no ideal"):
        stream.run_ideal(signals)


def test_a_sweep_has_each_plan_s_figures_and_skips_the_impossible(laplacian, signals):
    with pytest.warns(gq.CaveatWarning, match="bits=0.5 is left out"):
        curve = gq.sweep(laplacian, gq.Response.heat(3), bounds=(-1, 1), bits=[0.5, 4, 6], order=3, signals=signals)
    assert curve.plans[0] is None
    assert np.isnan(curve.measured_mse[0])
    for index, bits in [(1, 4), (2, 6)]:
        plan = gq.plan(laplacian, gq.Response.heat(3), bounds=(-1, 1), bits=bits, order=3)
        assert curve.spent_bits[index] == (plan.bits * plan.costs).sum()
        assert curve.bits_per_message[index] == pytest.approx(bits, rel=0.02)
        assert curve.predicted_mse[index] == plan.prediction.mse
        assert curve.measured_ideal_mse[index] == np.mean((plan.run(signals) - plan.run_ideal(signals)) ** 2)


def test_many_signals_are_filtered_in_pieces_with_the_same_result(plan, signals):
    many = np.tile(signals, 400)
    np.testing.assert_array_equal(plan.run_unquantized(many)[:, -256:], plan.run_unquantized(signals))


def test_progress_is_shown_only_when_asked(plan, signals, capsys):
    reports = []
    plan.run(signals, progress=lambda *report: reports.append(report))
    assert reports[-1] == ("filtering", 24 * 4 * 256, 24 * 4 * 256)
    assert capsys.readouterr().err == ""
    plan.run(signals, progress=True)
    assert "filtering: 100%" in capsys.readouterr().err


@pytest.fixture
def ctrl_c():
    """A process that a shell starts in the background ignores the signal, and Python then sets no handler."""
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, previous)


@pytest.mark.usefixtures("ctrl_c")
@pytest.mark.parametrize("work", ["plan", "simulate"])
def test_long_work_lets_other_threads_run_and_stops_on_ctrl_c(plan, signals, work):
    """Either takes minutes. Another thread interrupts it once it has reported some progress."""
    reports, is_under_way = [], threading.Event()

    def note(*report):
        reports.append(report)
        is_under_way.set()

    interrupter = threading.Thread(target=lambda: is_under_way.wait() and signal.raise_signal(signal.SIGINT))
    interrupter.start()
    large = gq.Laplacian.normalized(gq.Graph.nearest(np.random.default_rng(0).random((20_000, 2)), 8))
    with pytest.raises(KeyboardInterrupt):
        if work == "plan":
            gq.plan(large, gq.Response.heat(100), bounds=(0, 1), target_mse=1e-9, effort="thorough", progress=note)
        else:
            gq.simulate(plan, np.tile(signals, 400), frame=1, loss=0.3, progress=note)
    interrupter.join()
    assert reports[0][1] < reports[0][2]
    assert plan.run(signals).shape == signals.shape


def test_threads_and_forked_processes_share_a_plan(plan, signals):
    expected = plan.run(signals)
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(plan.run, [signals] * 8))
    if sys.platform == "linux":
        with multiprocessing.get_context("fork").Pool(2) as pool:
            results += pool.map_async(plan.run, [signals] * 2).get(timeout=120)
    for result in results:
        np.testing.assert_array_equal(result, expected)


def test_everything_public_has_a_docstring_and_the_examples_run():
    for module in (gq, gq.verify):
        assert doctest.testmod(module).failed == 0
        for item in (getattr(module, name) for name in module.__all__):
            members = [value for name, value in vars(item).items() if name[0] != "_" and inspect.isclass(item)]
            methods = [
                own for own in members if isinstance(own, property | classmethod | staticmethod) or callable(own)
            ]
            assert all(own.__doc__ for own in [item, *methods] if not inspect.isclass(own) or own is item), item
