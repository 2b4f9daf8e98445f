"""Quantizers and allocators in NumPy."""

import dataclasses
import io
import pickle

import graphquant as gq
import numpy as np
import pytest

HEAT = gq.Response.heat(3)


def step(slots):
    return (slots.range + slots.range) / slots.max_code


def encode(values, slots):
    return np.clip(np.rint((values + slots.range) / step(slots) + slots.dither), 0, slots.max_code)


def decode(codes, slots):
    return (codes - slots.dither) * step(slots) - slots.range


def noise(bits, round):
    largest = 1 / (2**bits - 1)
    return gq.Noise(largest * largest / 3, largest, "exact")


DITHERED = gq.Quantizer("mine", encode, decode, noise=noise)


def one_bit_at_a_time(problem):
    bits, left = problem.least.copy(), problem.budget - problem.costs @ problem.least
    while True:
        gains = (problem.errors(bits) - problem.errors(bits + 1)) / problem.costs * (problem.costs <= left)
        if not np.any(gains > 0):
            return bits
        bits[gains.argmax()] += 1
        left -= problem.costs[gains.argmax()]


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_the_default_quantizer_in_numpy_gives_the_same_bits(laplacian, signals, dtype):
    common = {"bounds": (-1, 1), "bits": 6, "order": 3, "dtype": dtype, "samples": signals}
    for make in (gq.plan, gq.stream):
        ours, theirs = (make(laplacian, HEAT, quantizer=quantizer, **common) for quantizer in (DITHERED, "dithered"))
        np.testing.assert_array_equal(ours.run(signals), theirs.run(signals))
        np.testing.assert_array_equal(pickle.loads(pickle.dumps(ours)).run(signals), theirs.run(signals))


def test_it_works_with_a_code_and_on_single_nodes(laplacian, signals):
    options = {"order": 2, "coding": "entropy", "samples": signals, "frame": 4, "quantizer": DITHERED}
    plan = gq.plan(laplacian, HEAT, bounds=(-1, 1), bits=5, **options)
    np.testing.assert_array_equal(gq.simulate(plan, signals[:, :4]).values, plan.run(signals[:, :4]))


def test_its_file_needs_it(laplacian):
    file = io.BytesIO()
    gq.plan(laplacian, HEAT, bounds=(-1, 1), bits=4, quantizer=DITHERED).save(file)
    assert gq.Plan.load(io.BytesIO(file.getvalue()), quantizer=DITHERED).order == 9
    for other in (None, dataclasses.replace(DITHERED, parameters=[2])):
        with pytest.raises(gq.Error, match="mine"):
            gq.Plan.load(io.BytesIO(file.getvalue()), quantizer=other)


def test_verify_passes_a_sound_quantizer_and_finds_a_fault_in_one_round():
    gq.verify.quantizer(DITHERED, trials=5000).assert_all_checked()

    def biased(codes, slots):
        return decode(codes, slots) + 0.2 * step(slots) * (slots.round == 7)

    report = gq.verify.quantizer(dataclasses.replace(DITHERED, decode=biased), trials=5000)
    assert not report
    with pytest.raises(AssertionError, match=r"FAILED bias.*round 7"):
        report.assert_passed()


def test_noise_that_is_not_stated_is_measured_and_needs_a_tolerance(laplacian):
    measured = gq.Quantizer("mine", encode, decode, widths=(2, 8))
    with pytest.warns(gq.CaveatWarning, match="approximate"):
        plan = gq.plan(laplacian, HEAT, bounds=(-1, 1), bits=4, order=3, quantizer=measured)
    assert 2 <= plan.bits.min() <= plan.bits.max() <= 8
    gq.verify.plan(plan, tolerance=1.1).assert_all_checked()
    with pytest.raises(AssertionError, match="not checked"):
        gq.verify.plan(plan).assert_all_checked()


def test_an_allocator_on_arrays_matches_the_built_in_one_and_is_verified(laplacian):
    ours, theirs = (
        gq.plan(laplacian, HEAT, bounds=(-1, 1), bits=4, order=2, scheme="bounded", ranges="paper", allocator=allocator)
        for allocator in (one_bit_at_a_time, "greedy")
    )
    assert ours.spent_bits <= ours.budget
    assert ours.prediction.mse == pytest.approx(theirs.prediction.mse, rel=0.01)
    gq.verify.allocator(lambda problem: problem.least).assert_passed()
    assert not gq.verify.allocator(lambda problem: problem.most)


class Mine(Exception):
    pass


def test_an_exception_in_a_callback_reaches_the_caller_as_itself(laplacian, signals, capfd):
    raised = Mine("mine")

    def fail(*_):
        raise raised

    def planning(filter=HEAT, **options):
        return gq.plan(laplacian, filter, bounds=(-1, 1), bits=4, **options)

    broken = dataclasses.replace(DITHERED, decode=fail)
    for call in (
        lambda: planning(fail),
        lambda: planning(allocator=fail),
        lambda: planning(progress=fail),
        lambda: planning(quantizer=dataclasses.replace(DITHERED, noise=fail)),
        lambda: planning(quantizer=dataclasses.replace(broken, noise=None)),
        lambda: planning(quantizer=broken).run(signals),
        lambda: gq.simulate(planning(quantizer=broken), signals),
        lambda: gq.verify.quantizer(broken),
        lambda: gq.verify.allocator(fail),
    ):
        with pytest.raises(Mine) as caught:
            call()
        assert caught.value is raised
        assert planning().order == 9
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("result", "cause"),
    [(lambda values, _: values * 0 - 1, "from 0"), (lambda values, _: abs(values), "whole"), (lambda *_: 1, "shape")],
)
def test_wrong_results_are_refused(laplacian, signals, result, cause):
    plan = gq.plan(laplacian, HEAT, bounds=(-1, 1), bits=4, quantizer=dataclasses.replace(DITHERED, encode=result))
    with pytest.raises(gq.Error, match=cause):
        plan.run(signals)
