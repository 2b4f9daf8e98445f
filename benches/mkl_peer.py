"""The fastest filter that we know of without graphquant: Clenshaw's recurrence on Intel MKL.

The nodes are reordered once by reverse Cuthill-McKee. `cargo bench --bench peer` starts this
with a folder that holds its matrix, and then asks for timings on standard input, so that both
sides are measured in turn on the same data. Needs `pip install mkl sparse_dot_mkl scipy`.
"""

import ctypes
import os
import sys
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee

Array = NDArray[np.float64]
Filter = Callable[[Array], Array]
# Overwrites its second argument with `2·S·first − second`.
Step = Callable[[Array, Array], None]

LIBRARY: Path = max(Path(sys.prefix).glob("lib/libmkl_rt.so*"))
os.environ["MKL_RT"] = str(LIBRARY)
MKL: ctypes.CDLL = ctypes.CDLL(str(LIBRARY))
# Constants of mkl_spblas.h.
NON_TRANSPOSE, GENERAL, ROW_MAJOR = 10, 20, 101


class Description(ctypes.Structure):
    _fields_ = (("type", ctypes.c_int), ("mode", ctypes.c_int), ("diag", ctypes.c_int))


def address(array: NDArray[np.generic]) -> ctypes.c_void_p:
    return ctypes.c_void_p(array.ctypes.data)


def optimized_step(doubled: sparse.csr_matrix, signals: int) -> Step:
    """Through a handle that is kept, and that MKL may optimize for many products."""
    handle, general, rows = ctypes.c_void_p(), Description(GENERAL), doubled.shape[0]
    arrays = (doubled.indptr[:-1], doubled.indptr[1:], doubled.indices, doubled.data)
    MKL.mkl_sparse_d_create_csr(ctypes.byref(handle), 0, rows, rows, *map(address, arrays))
    if signals == 1:
        MKL.mkl_sparse_set_mv_hint(handle, NON_TRANSPOSE, general, 100_000)
    else:
        MKL.mkl_sparse_set_mm_hint(handle, NON_TRANSPOSE, general, ROW_MAJOR, signals, 100_000)
    MKL.mkl_sparse_optimize(handle)
    product = (NON_TRANSPOSE, ctypes.c_double(1.0), handle, general)

    def step(latest: Array, older: Array) -> None:
        rest = (ctypes.c_double(-1.0), address(older))
        if signals == 1:
            MKL.mkl_sparse_d_mv(*product, address(latest), *rest)
        else:
            MKL.mkl_sparse_d_mm(*product, ROW_MAJOR, address(latest), signals, signals, *rest, signals)

    return step


def add_scaled(sums: Array, weight: float, terms: Array) -> None:
    MKL.cblas_daxpy(sums.size, ctypes.c_double(weight), address(terms), 1, address(sums), 1)


def plain(shift: sparse.csr_matrix, coefficients: Array) -> Filter:
    """Without MKL, and with the nodes in the order that they came in."""

    def run(signals: Array) -> Array:
        older, latest = signals, shift @ signals
        output: Array = coefficients[0] * older + coefficients[1] * latest
        for coefficient in coefficients[2:]:
            older, latest = latest, 2 * (shift @ latest) - older
            output += coefficient * latest
        return output

    return run


def usual(doubled: sparse.csr_matrix, order: NDArray[np.intp], coefficients: Array) -> Filter:
    """As a Python user writes it: products through `sparse_dot_mkl`, and the rest in NumPy."""
    from sparse_dot_mkl import dot_product_mkl

    places = np.argsort(order)

    def run(signals: Array) -> Array:
        ordered = signals[order]
        near, far = coefficients[-1] * ordered, np.zeros_like(ordered)
        for coefficient in coefficients[-2:0:-1]:
            far = dot_product_mkl(doubled, near, out=far, out_scalar=-1.0)
            far += coefficient * ordered
            near, far = far, near
        far = dot_product_mkl(doubled, near, out=far, out_scalar=-2.0)
        output: Array = (far / 2 + coefficients[0] * ordered)[places]
        return output

    return run


def tuned(doubled: sparse.csr_matrix, order: NDArray[np.intp], coefficients: Array, shape: tuple[int, ...]) -> Filter:
    """As a C programmer would: MKL's own interface for every step, and no allocation."""
    step, places = optimized_step(doubled, shape[1] if len(shape) > 1 else 1), np.argsort(order)
    ordered, first, second, output = (np.zeros(shape) for _ in range(4))

    def run(signals: Array) -> Array:
        np.take(signals, order, axis=0, out=ordered, mode="clip")
        near, far = first, second
        np.multiply(ordered, coefficients[-1] / 2, out=near)
        far.fill(0.0)
        # With everything halved, the last step is like the others but for a doubled `far`.
        for degree in range(len(coefficients) - 2, -1, -1):
            if degree == 0:
                add_scaled(far, 1.0, far)
            step(near, far)
            add_scaled(far, coefficients[degree] / (2 if degree else 1), ordered)
            near, far = far, near
        return np.take(near, places, axis=0, out=output, mode="clip")

    return run


def main(folder: Path) -> None:
    """Each request is `WAY SIGNALS RUNS`, and each answer the seconds that the runs took."""
    values, coefficients = (np.fromfile(folder / name) for name in ("values", "coefficients"))
    columns, starts = (np.fromfile(folder / name, np.int32) for name in ("columns", "starts"))
    shift = sparse.csr_matrix((values, columns, starts), shape=(len(starts) - 1,) * 2)
    order = reverse_cuthill_mckee(shift, symmetric_mode=True).astype(np.intp)
    doubled = (2 * shift[order][:, order]).tocsr()
    doubled.sort_indices()
    known: dict[tuple[str, str], tuple[Filter, Array]] = {}
    for request in sys.stdin:
        way, count, runs = request.split()
        if (way, count) not in known:
            shape = (len(order),) if count == "1" else (len(order), int(count))
            signals, expected = (
                np.fromfile(folder / f"{name}-{count}").reshape(shape) for name in ("signals", "expected")
            )
            parts = (doubled, order, coefficients)
            ways = {"plain": plain(shift, coefficients), "usual": usual(*parts), "tuned": tuned(*parts, shape)}
            known[way, count] = ways[way], signals
            np.testing.assert_allclose(known[way, count][0](signals), expected, atol=1e-12)
        peer, signals = known[way, count]
        start = time.perf_counter()
        for _ in range(int(runs)):
            peer(signals)
        print(time.perf_counter() - start, flush=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
