"""Forecasts have the form of the readings, with an axis of leads before it."""
import pickle

import numpy as np
import pytest
import tqdeim
import xarray as xr

SIGNAL = np.random.default_rng(0).normal(size=503)
BELT = np.stack([SIGNAL[None, 3 - place:503 - place] for place in range(4)])


@pytest.fixture(scope="module")
def model():
    return tqdeim.fit(BELT, method="window", keep=[0], window=4, validate=True, ahead=range(1, 3))


def test_arrays_live_readings_and_files_agree(model):
    found = pickle.loads(pickle.dumps(model)).reconstruct(BELT[:1, :, :30], interval=0.8)
    assert found["forecast"].shape == (2, 4, 1, 30)
    assert np.abs(found["forecast"][1, 3, :, 1:] - BELT[3, :, 3:32]).max() < 0.2
    live = model.live(interval=0.8)
    for step in range(30):
        now = live.next(BELT[:1, 0, step])
    model.write_field(BELT[:1, :, :30], "f.nc", interval=0.8)
    with xr.open_dataset("f.nc") as file:
        for name in ("forecast", "lower_forecast", "upper_forecast"):
            assert np.allclose(now[name], found[name][..., 0, -1])
            assert np.allclose(file[name].sel(ahead=2), found[name][1])
    assert [each["ahead"] for each in model.evaluate(BELT)["forecasts"]] == [1, 2]


def test_labelled_readings_give_a_labelled_axis(model):
    readings = xr.DataArray(BELT[:1, 0, :30].T, dims=("time", "sensor"))
    forecast = model.reconstruct(readings)["forecast"]
    assert forecast.dims[:2] == ("ahead", "time") and list(forecast["ahead"]) == [1, 2]
    assert np.allclose(forecast[1].T, model.reconstruct(BELT[:1, :, :30])["forecast"][1, :, 0])
