"""Intervals, alarms and filling from Python."""
import pickle

import numpy as np
import pandas as pd
import pytest
import tqdeim
import xarray as xr
from conftest import read, run
from samples import record, stations


def mixtures(samples, seed):
    random = np.random.default_rng(seed)
    patterns = np.random.default_rng(9).normal(size=(15, 2))
    return (np.tensordot(patterns, random.normal(size=(2, samples, 12)), 1)
            + 0.1 * random.normal(size=(15, samples, 12)))


@pytest.fixture(scope="module")
def model():
    return tqdeim.fit(mixtures(40, 0), method="window", sensors=5, validate=True)


def test_an_interval_is_that_of_the_command(model):
    readings = model.sample(mixtures(20, 1))
    found = pickle.loads(pickle.dumps(model)).reconstruct(readings, interval=0.9)
    model.save("model.h5")
    np.save("readings.npy", readings)
    run("reconstruct", "model.h5", "readings.npy", "--interval", 0.9, "--out", "f.h5")
    assert list(found) == ["field", "lower", "upper", "misfit"]
    assert all(np.allclose(values, read("f.h5", name)) for name, values in found.items())
    assert model.evaluate(mixtures(20, 1), interval=0.9)["coverage"] == pytest.approx(0.9, abs=0.04)
    with pytest.raises(tqdeim.Error, match="write 90 % as 0.9"):
        model.reconstruct(readings, interval=90)


def test_labelled_readings_give_a_dataset_with_their_dates():
    data = record(40)
    data += 0.01 * np.random.default_rng(0).normal(size=data.shape)
    dated = tqdeim.fit(data[:120], period=4, method="t-wiener", sensors=7, validate=True)
    found = dated.reconstruct(dated.sample(data[120:]), interval=0.9)
    assert found.lower.dims == data.dims and found.upper.units == "K"
    assert found.misfit.dims == ("time",) and (found.time == data.time[120:]).all()


def test_a_liar_is_found_in_an_array_and_live(model):
    truth = mixtures(2, 1)
    readings = model.sample(truth)
    readings[3, 1, 4:] += 4
    alarm = {"first": 4, "last": 11, "kind": "offset", "sensor": model.sensors[3]}
    assert model.check(readings)["alarms"] == [{"sample": 1, **alarm}]
    with pytest.warns(tqdeim.DataWarning, match="sensor 3"):
        assert np.abs(model.reconstruct(readings, reject=True) - truth).max() < 0.6
    with pytest.raises(tqdeim.Error, match="sensor 3"):
        model.reconstruct(readings, strict=True)
    live = model.live(interval=0.9, reject=True)
    with pytest.warns(tqdeim.DataWarning, match="sensor 3"):
        fields = [live.next(instant)["field"] for instant in readings[:, 1].T]
    assert live.alarms == [alarm] and np.abs(np.transpose(fields) - truth[:, 1]).max() < 0.6


def test_the_plot_shows_the_interval_its_coverage_and_the_alarm(model):
    truth = mixtures(4, 1)
    readings = model.sample(truth)
    readings[0, 2] += 4
    place = min(set(range(15)) - set(model.sensors))
    with pytest.warns(tqdeim.DataWarning):
        found = model.reconstruct(readings, interval=0.9)
    held = ((found["lower"] <= truth) & (truth <= found["upper"]))[place].mean()
    axes = tqdeim.plot_interval(model, readings, place, truth[place])
    assert {text.get_text() for text in axes.get_legend().get_texts()} == {
        "truth", "reconstruction", "alarm", f"90 % interval, holds {100 * held:.0f} %"}
    assert np.allclose(axes.lines[1].get_ydata(), found["field"][place].ravel())


def test_fill_gives_back_the_form_that_it_got():
    for whole in (record(60), stations(60), record(60).values.reshape(60, 4, 30).T):
        truth = np.asarray(whole)
        lost = np.where(np.random.default_rng(0).random(truth.shape) < 0.05, np.nan, 0)
        found = tqdeim.fill(whole + lost)
        assert type(found) is type(whole) and found.shape == whole.shape
        assert np.linalg.norm(np.asarray(found) - truth) < 0.8 * np.linalg.norm(
            (truth - truth.mean())[np.isnan(lost)])
        assert (np.asarray(found) == truth)[lost == 0].all()
        if isinstance(whole, xr.DataArray):
            xr.testing.assert_identical(0 * found, 0 * whole)
        elif isinstance(whole, pd.DataFrame):
            assert found.index.equals(whole.index) and found.columns.equals(whole.columns)
