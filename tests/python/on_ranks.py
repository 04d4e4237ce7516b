"""Runs under mpirun. Each rank compares its part with what it finds alone."""
import importlib.util
import warnings

import numpy as np
import pytest
import tqdeim
import xarray as xr
from conftest import field
from mpi4py import MPI
from numpy.testing import assert_allclose, assert_array_equal
from samples import record
from tqdeim import algebra

warnings.simplefilter("ignore", tqdeim.DataWarning)
comm = MPI.COMM_WORLD
last = comm.rank == comm.size - 1


def own(count):
    """Uneven, and nothing for rank 0 of three or more."""
    starts = [0, *np.linspace(0 if comm.size > 2 else 1, count, comm.size).astype(int)]
    return slice(starts[comm.rank], count if last else starts[comm.rank + 1])


def arrays():
    whole, rows, weights = field(30, 11, 6), own(30), np.linspace(1, 2, 30)
    train, test = whole[:, :8], whole[:, 8:]
    for method in ("t-qdeim", "t-wiener", "window"):
        alone = tqdeim.fit(train, method=method, sensors=3, weights=weights, keep=[4])
        model = tqdeim.fit(train[rows], method=method, sensors=3, weights=weights[rows], keep=[4],
                           comm=comm)
        assert_array_equal(model.sensors, alone.sensors)
        readings = model.sample(test[rows])
        assert_array_equal(readings, test[alone.sensors])
        assert_allclose(model.reconstruct(readings), alone.reconstruct(readings)[rows], atol=1e-7)
        assert_allclose(model.evaluate(test[rows])["rms_error"], alone.evaluate(test)["rms_error"])
    instant = readings[:, 0, 0]
    assert_allclose(model.live().next(instant), alone.live().next(instant)[rows], atol=1e-7)
    product = algebra.t_product(train[rows], whole[:8][own(8)], comm=comm)
    assert_allclose(product, algebra.t_product(train, whole[:8])[rows], atol=1e-12)


def labels_and_files():
    whole, rows = record(), own(5)
    train, test = whole[:40], whole[40:]
    if comm.rank == 0:
        train.to_netcdf("train.nc")
    comm.barrier()
    alone = tqdeim.fit(train, period=4, modes=3, weights="area")
    expected = alone.reconstruct(alone.sample(test))
    fitted = tqdeim.fit(train[:, rows], period=4, modes=3, comm=comm,
                        weights=np.cos(np.radians(train.lat[rows])))
    assert fitted.own_rows == rows and fitted.summary["grid"] == alone.summary["grid"]
    fitted.save("model.h5")
    for model in (fitted, tqdeim.load("model.h5", comm=comm),
                  tqdeim.load("model.h5", comm=comm, rows=rows.stop - rows.start),
                  tqdeim.fit("train.nc", period=4, modes=3, weights="area", comm=comm)):
        readings = model.sample(test[:, model.own_rows])
        xr.testing.assert_allclose(model.reconstruct(readings), expected[:, model.own_rows])
    model.write_field(readings, "field.npy")
    assert_allclose(np.load("field.npy").reshape(5, 6, -1).transpose(2, 0, 1), expected)


def refusals():
    whole, rows, train = field(30, 8, 6), own(30), record()
    model = tqdeim.fit(whole[rows], modes=3, sensors=5, comm=comm)
    readings = whole[model.sensors]
    for words, call in [
        ("same values", lambda: tqdeim.fit(whole, modes=3, comm=comm)),
        ("along axis 0", lambda: tqdeim.fit(whole[:, :3 + last], modes=3, comm=comm)),
        ("same places", lambda: tqdeim.fit(train[4 * comm.rank:][:4], modes=1, comm=comm)),
        ("time differs", lambda: tqdeim.fit(train[last:, own(5)][:4], modes=1, comm=comm)),
        ("no numbers", lambda: tqdeim.fit(None if last else whole[rows], modes=3, comm=comm)),
        ("different", lambda: tqdeim.fit("train.nc" if last else whole[rows], modes=3, comm=comm)),
        ("different", lambda: tqdeim.fit(whole[rows], modes=3 + last, comm=comm)),
        ("no count", lambda: tqdeim.fit(whole[rows], modes=3, period=-1 if last else 2, comm=comm)),
        ("different", lambda: tqdeim.fit(whole[rows], modes=3, keep=last or None, comm=comm)),
        ("own_rows", lambda: model.evaluate(whole)),
        ("different", lambda: model.reconstruct(readings + last)),
    ]:
        with pytest.raises(tqdeim.Error, match=words):
            call()


def interrupts():
    """Whenever one rank is stopped, the others are too, and all can go on."""
    train = field(30, 8, 2)[own(30)]
    for method in ("t-qdeim", "qdeim", "best"):
        for stop in range(3):
            left = [stop + 1]

            def progress(phase, done):
                left[0] -= 1
                if left[0] == 0 and last:
                    raise KeyboardInterrupt

            raised = None
            try:
                tqdeim.fit(train, method=method, sensors=2, comm=comm, progress=progress)
            except (KeyboardInterrupt, RuntimeError) as error:
                raised = type(error)
            # How often a fit tells its progress depends on the time, but it does so at least once.
            stopped = comm.bcast(left[0] <= 0, comm.size - 1) or stop == 0
            assert raised is ((KeyboardInterrupt if last else RuntimeError) if stopped else None)


def lazy_arrays_and_extra_rows():
    import dask.array
    whole = xr.DataArray(field(9000, 8, 6), {"x": np.arange(9000.0)}, ("x", "sample", "time"))
    lazy = whole.copy(data=dask.array.from_array(whole.values, (700, 8, 6)))[own(9000)]
    options = {"method": "t-wiener", "sensors": 2, "sites": {"x": [3.5, 4499.5, 8000.2]},
               "known": {"valve": whole.values[1]}, "estimate": {"drag": whole.values[2]}}
    alone, model = tqdeim.fit(whole, **options), tqdeim.fit(lazy, comm=comm, **options)
    found = model.reconstruct(model.sample(lazy, known=options["known"]))
    expected = alone.reconstruct(alone.sample(whole, known=options["known"]))
    xr.testing.assert_allclose(found, expected.isel(x=own(9000)), atol=1e-7)


arrays()
if importlib.util.find_spec("dask"):
    lazy_arrays_and_extra_rows()
labels_and_files()
if comm.size > 1:
    refusals()
interrupts()
