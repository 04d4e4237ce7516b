"""Lazy arrays, sites, known inputs, estimates, constraints and the basis, from Python."""
import subprocess
import sys

import matplotlib
import numpy as np
import pandas as pd
import pytest
import tqdeim
import xarray as xr
from conftest import field
from numpy.testing import assert_allclose, assert_array_equal

matplotlib.use("Agg")

X = np.linspace(0, 1, 30)
TIMES = pd.date_range("2024", periods=300, freq="60min", name="time")
HIDDEN, VALVE = np.random.default_rng(0).normal(size=(2, 300)) * np.repeat([1, 0.3], [240, 60])
LINE = xr.DataArray(np.outer(HIDDEN, 1 + X) + np.outer(VALVE, X), {"time": TIMES, "x": X}, name="u")
SITES = pd.DataFrame({"x": [0.11, 0.52]}, pd.Index(["inlet", "middle"], name="name"))


def big():
    values = field(3000, 5, 12).reshape(50, 60, 60).transpose(2, 0, 1)
    return xr.DataArray(values.astype("f4"), {"y": np.arange(50.0), "x": np.arange(60.0)},
                        ("time", "y", "x"), "u")


@pytest.mark.parametrize("opened", [lambda: xr.open_zarr("a.zarr").u,
                                    lambda: xr.open_zarr("a.zarr", chunks=None).u,
                                    lambda: xr.open_dataset("a.nc"),
                                    lambda: xr.open_zarr("a.zarr").u.transpose("x", "time", "y")
                                    .transpose("time", "y", "x") + 0])
def test_a_lazy_array_gives_what_one_in_memory_does(opened):
    pytest.importorskip("zarr"), pytest.importorskip("dask")
    whole = big()
    whole[:, 3, 4] = np.nan
    whole.to_dataset().chunk({"time": 7, "y": 16}).to_zarr("a.zarr")
    whole.to_netcdf("a.nc")
    expected = tqdeim.fit(whole, period=12, modes=3)
    lazy = opened()
    model = tqdeim.fit(lazy, period=12, modes=3, threads=2)
    assert_array_equal(model.sensors, expected.sensors)
    assert model.evaluate(lazy)["rms_error"] == pytest.approx(expected.evaluate(whole)["rms_error"])
    assert_array_equal(np.squeeze(model.sample(lazy).to_array()) if hasattr(lazy, "data_vars")
                       else model.sample(lazy), expected.sample(whole))
    assert not lazy["u"]._in_memory if hasattr(lazy, "data_vars") else not lazy._in_memory


def test_a_lazy_array_is_filled():
    whole = big()
    whole.where(np.random.default_rng(0).random(whole.shape) > 0.05).to_netcdf("a.nc")
    assert_allclose(tqdeim.fill(xr.open_dataarray("a.nc")), tqdeim.fill(xr.load_dataarray("a.nc")),
                    atol=1e-9)


def test_a_lazy_array_is_never_held_whole():
    pytest.importorskip("zarr"), pytest.importorskip("dask")
    script = """
import tracemalloc, dask.array, tqdeim, xarray
values = dask.array.random.RandomState(0).random_sample((8000, 16, 64), chunks=(200, 16, 64))
xarray.DataArray(values, dims=("x", "sample", "time"), name="u").to_dataset().to_zarr("a.zarr")
tracemalloc.start()
tqdeim.fit(xarray.open_zarr("a.zarr").u, modes=2, memory="32M")
print(tracemalloc.get_traced_memory()[1] / values.nbytes)
"""
    assert float(subprocess.check_output([sys.executable, "-c", script])) < 0.3


def test_a_block_that_cannot_be_read_is_an_error():
    pytest.importorskip("zarr"), pytest.importorskip("dask")
    big().to_dataset().chunk({"y": 5}).to_zarr("a.zarr")
    with open("a.zarr/u/0.9.0", "wb") as file:
        file.write(b"broken")
    with pytest.raises(OSError, match="cannot be read"):
        tqdeim.fit(xr.open_zarr("a.zarr").u, period=12, modes=3)


def test_sites_known_inputs_and_estimates_as_pandas_objects():
    valve, drag = pd.Series(VALVE, TIMES, name="valve"), pd.DataFrame({"drag": 5 + HIDDEN}, TIMES)
    model = tqdeim.fit(LINE[:240], method="window", window=1, sensors=1, sites=SITES, known=valve,
                       estimate=drag, forbid=["inlet"], validate=True)
    assert list(model.sensor_coordinates["name"]) == ["middle"]
    log = pd.DataFrame({"valve": VALVE, "middle": 1.52 * HIDDEN + 0.52 * VALVE}, TIMES)[240:]
    for readings, more in ((log, {}), (log[["middle"]], {"known": valve}),
                           (model.sample(LINE[240:], known=valve), {})):
        found = model.reconstruct(readings, interval=0.9, **more)
        name = "u" if "u" in found else "field"
        assert_allclose(found[name].squeeze().transpose("time", "x"), LINE[240:], atol=1e-3)
        assert_allclose(found["drag"].squeeze(), drag.drag[240:], atol=1e-3)
        assert (found["lower_drag"] <= found["upper_drag"]).all()
    assert float(model.live().next(log.iloc[0])["drag"]) == pytest.approx(5 + HIDDEN[240], abs=1e-3)
    errors = model.evaluate(LINE[240:], known=valve, estimate=drag)
    assert errors["estimates"]["drag"]["rms_error"] < 1e-3
    marks = tqdeim.plot_sensors(model, LINE[0]).collections[-1].get_offsets()
    assert_allclose(marks, [[0.52, float(LINE[0].interp(x=0.52))]])


def test_plain_arrays_give_a_dict():
    values = LINE.values.T.reshape(30, 50, 6)
    model = tqdeim.fit(values, method="qdeim", sensors=1, known={"valve": VALVE.reshape(50, 6)},
                       estimate={"hidden": HIDDEN.reshape(50, 6)})
    found = model.reconstruct(np.concatenate([values[model.sensors], VALVE.reshape(1, 50, 6)]))
    assert_allclose(found["field"], values, atol=1e-9)
    assert_allclose(found["hidden"], HIDDEN.reshape(50, 6), atol=1e-9)


def test_constraints_are_keywords():
    data = xr.DataArray(field(samples=12) * np.exp(-4 * X)[:, None, None], {"x": X},
                        ("x", "sample", "time"))
    chosen = tqdeim.fit(data, method="t-wiener", allow=X > 0.1, min_distance=0.12,
                        quota=[(range(15), 2)], cost=np.full(30, 2.0), budget=9).sensors
    assert len(chosen) == 4 and (chosen < 15).sum() == 2 and X[chosen].min() > 0.1
    assert np.diff(np.sort(X[chosen])).min() >= 0.12
    with pytest.raises(tqdeim.Error, match="min_distance"):
        tqdeim.fit(data, sensors=4, min_distance=0.5)


@pytest.mark.parametrize("kind", [float, complex])
def test_the_basis_is_that_of_the_singular_vectors(kind):
    values = field() + (1j * field(seed=1) if kind is complex else 0)
    tqdeim.fit(values, method="qdeim", modes=3).save("m.h5")
    basis = tqdeim.load("m.h5").basis
    assert basis.dtype == kind
    assert_allclose(abs(basis.conj().T @ np.linalg.svd(values.reshape(30, -1))[0][:, :3]),
                    np.eye(3), atol=1e-8)
    basis = tqdeim.fit(values, modes=3).basis
    assert basis.dtype == kind and basis.shape == (30, 3, 6)
    for own, data in zip(np.fft.fft(basis).T, np.fft.fft(values).T):
        assert_allclose(abs(own.conj() @ np.linalg.svd(data.T)[0][:, :3]), np.eye(3), atol=1e-8)
    with pytest.raises(tqdeim.Error, match="modes"):
        tqdeim.fit(values, method="t-wiener", sensors=3).basis


def test_readings_beside_a_known_input_are_checked_and_its_file_is_kept():
    valve = pd.Series(VALVE, TIMES, name="valve")
    valve.to_csv("valve.csv")
    model = tqdeim.fit(LINE, method="qdeim", sensors=1, known=valve)
    readings = LINE.values.T[model.sensors]
    with pytest.warns(UserWarning, match="its p is taken for the model's u"):
        model.reconstruct({"p": readings, "valve": VALVE})
    with pytest.raises(tqdeim.Error, match="input"):
        model.write_field(readings, "valve.csv", known="valve.csv")


def test_an_export_refuses_grid_indices():
    model = tqdeim.fit(field().reshape(5, 6, 8, 6), method="qdeim", sensors=2)
    with pytest.raises(tqdeim.Error, match="grid indices"):
        model.export("twin", [(2, 5), (3, 1)])
