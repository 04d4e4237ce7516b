"""Forecasts have the form of the readings, with an axis of leads before it."""
import pickle

import numpy as np
import pandas as pd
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


def test_an_estimate_does_not_take_the_name_of_the_forecasts():
    found = tqdeim.fit(BELT, method="window", keep=[0], window=2, ahead=[2, 1],
                       estimate={"forecast": 2 * BELT[0]}).reconstruct(BELT[:1, :, :9])
    assert found["forecast"].shape == (2, 4, 1, 9) and list(found["ahead"]) == [1, 2]
    assert np.allclose(found["forecast_"], 2 * BELT[0, :, :9], atol=0.05)


def test_names_along_the_axis_of_readings_match_the_columns_of_a_table():
    table = pd.DataFrame(BELT[:, 0].T, columns=list("abcd"))
    table.to_csv("table.csv", index=False)
    model = tqdeim.fit("table.csv", method="window", keep=[0, 2], window=1)
    readings = xr.DataArray(table[["c", "a"]].values, {"station": ["c", "a"]}, ("time", "station"))
    assert np.allclose(model.reconstruct(readings)[:, 0], table["a"], atol=0.05)
