"""`fill` gives an input back in its own shape and with its labels."""
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from conftest import read, refusal, result, run, write

HOURS = pd.date_range("2024-02-01", periods=24 * 9 + 5, freq="60min", name="time")


def waves(places, steps=len(HOURS)):
    """(time, place): each place swings slowly, and in its own way."""
    random = np.random.default_rng(0)
    return 280 + np.sin(np.arange(steps)[:, None] * random.uniform(0.1, 0.3, places)
                        + random.uniform(0, 6, places))


def holed(values):
    return np.where(np.random.default_rng(1).random(values.shape) < 0.1, np.nan, values)


def assert_filled(found, gappy, truth):
    known = ~np.isnan(gappy)
    assert (found[known] == gappy[known]).all()
    assert np.sqrt(np.mean((found - truth)[~known] ** 2)) < 0.15 * truth.std()


@pytest.mark.parametrize("options", [[], ["--period", 24]])
def test_a_table_keeps_its_rows_and_names(options):
    truth = pd.DataFrame(waves(6), HOURS, ["a, b", "=c", "d", "e", "f", "g"])
    gappy = pd.DataFrame(holed(truth.values), HOURS, truth.columns)
    gappy.iloc[50] = np.nan
    gappy.drop(HOURS[50]).to_csv("gappy.csv")
    told = result("fill", "gappy.csv", "--gaps", "fill", *options, "--out", "full.csv", ranks=2)
    found = pd.read_csv("full.csv", index_col=0, parse_dates=True, float_precision="round_trip")
    assert found.index.equals(HOURS) and [name.lstrip("'") for name in found] == list(truth)
    assert_filled(found.values, gappy.values, truth.values)
    assert told["filled_values"] == gappy.isna().values.sum()


def test_a_grid_keeps_its_axes_units_and_land():
    truth = waves(20).reshape(-1, 4, 5)
    gappy = holed(truth)
    gappy[:, 0, 0] = np.nan
    given = xr.Dataset(
        {"sst": (("time", "lat", "lon"), gappy, {"units": "K"}),
         "wind": (("time", "lat", "lon"), 50 * (gappy[::-1] - 280), {"units": "m/s"})},
        {"time": HOURS, "lat": np.arange(4.0), "lon": np.arange(5.0)})
    given.to_netcdf("gappy.nc")
    for name, ranks in (("one.nc", 1), ("full.nc", 3)):
        assert "stay" in run("fill", "gappy.nc:sst,wind", "--out", name, ranks=ranks).stderr
    with xr.open_dataset("full.nc") as found:
        assert found.sst.dims == given.sst.dims and found.wind.units == "m/s"
        assert all((found[name].values == given[name].values).all() for name in given.coords)
        assert np.isnan(found.sst[:, 0, 0]).all()
        assert_filled(found.sst.values[:, 1:], gappy[:, 1:], truth[:, 1:])
        assert np.allclose(found.wind, read("one.nc", "wind"), atol=1e-6, equal_nan=True)


def test_little_memory_says_what_it_costs_and_how_much_would_do():
    truth = waves(3000, 480).T.reshape(3000, 4, 120)
    write("gappy.h5", u=(gappy := holed(truth)))
    warning = run("fill", "gappy.h5", "--memory", "48M", "--out", "full.npy").stderr
    assert np.isfinite(np.load("full.npy")).all()
    (enough,) = re.findall(r"to use time fully, pass --memory (\w+)", warning)
    assert "warning" not in run("fill", "gappy.h5", "--memory", enough, "--out", "full.npy").stderr
    assert_filled(np.load("full.npy"), gappy, truth)


def test_the_input_is_never_replaced():
    write("gappy.h5", u=holed(waves(6)).T[:, None])
    before = Path("gappy.h5").read_bytes()
    assert "input" in refusal("fill", "gappy.h5", "--out", "gappy.h5")
    assert Path("gappy.h5").read_bytes() == before


def test_axes_that_cannot_be_kept_get_a_warning():
    write("gappy.h5", u=holed(waves(6, 40)).reshape(40, 2, 3).transpose(1, 0, 2))
    words = "fill", "gappy.h5", "--axes", "space,time,space", "--out", "full.npy"
    assert "(space..., sample, time)" in refusal(*words, "--strict")
    assert not Path("full.npy").exists()
    assert "(space..., sample, time)" in run(*words).stderr
    assert np.load("full.npy").shape == (2, 3, 1, 40)
