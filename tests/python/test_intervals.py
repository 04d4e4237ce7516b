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


def drifting(steps, places):
    return np.random.default_rng(0).normal(size=(steps, places)).cumsum(0)


def test_fill_keeps_a_time_between_two_axes_of_space():
    cube = drifting(12, 144).reshape(12, 12, 12).transpose(1, 0, 2).copy()
    cube[1, 2, 3] = np.nan
    assert (tqdeim.fill(cube, axes="space,time,space") == cube).sum() == cube.size - 1
    given = xr.Dataset({"u": (("lon", "time", "lat"), cube, {"units": "K"})})
    xr.testing.assert_identical(tqdeim.fill(given).where(given.notnull()), given)


def test_fill_inserts_the_steps_that_a_table_skips():
    hours = pd.date_range("2024", periods=96, freq="60min", tz="Asia/Tokyo", name="when")
    table = pd.DataFrame(drifting(96, 3), hours, list("ABC"))
    found = tqdeim.fill(table.drop(hours[50:52]), gaps="fill")
    assert found.index.equals(hours) and list(found) == list("ABC")
    assert (found == table).sum().sum() == 94 * 3 and abs(found - table).max().max() < 4


def test_one_station_is_filled_about_as_well_as_by_the_best_rule():
    """For a random walk, that is straight lines."""
    whole = pd.DataFrame(drifting(960, 1), pd.date_range("2024", periods=960, freq="60min"), ["A"])
    gappy = whole.mask(np.random.default_rng(1).random(whole.shape) < 0.15)
    lines = gappy.interpolate(limit_direction="both")
    assert np.linalg.norm(tqdeim.fill(gappy) - whole) < 1.15 * np.linalg.norm(lines - whole)


def test_rain_is_not_filled_with_less_than_none():
    rain = np.maximum(mixtures(20, 0), 0)
    gaps = np.random.default_rng(1).random(rain.shape) < 0.2
    assert tqdeim.fill(np.where(gaps, np.nan, rain)).min() == 0
    assert tqdeim.fill(np.where(gaps, np.nan, rain - 1))[gaps].min() < -1


def pulses(samples, seed):
    """They reach the far places late, which until then are all but 0."""
    speed, height = np.random.default_rng(seed).uniform(0.8, 1.2, (2, samples, 1))
    return height * np.exp(-(np.arange(30)[:, None, None] - speed * np.arange(30)) ** 2 / 20)


def test_readings_with_too_few_digits_get_a_warning():
    exact = tqdeim.fit(pulses(40, 0), method="qdeim", sensors=20, validate=True)
    readings = exact.sample(pulses(4, 1))
    exact.reconstruct(readings.round(12), strict=True)
    with pytest.raises(tqdeim.Error, match="rounded to 0.01, .* noise=0.003"):
        exact.reconstruct(readings.round(2), strict=True)
    live = exact.live()
    with pytest.warns(tqdeim.DataWarning, match="rounded to 0.01"):
        for instant in readings.round(2).transpose(2, 1, 0).reshape(120, -1)[::3]:
            live.next(instant)


def test_rounding_within_the_noise_is_no_stuck_sensor():
    noisy = tqdeim.fit(pulses(40, 0), method="window", sensors=4, noise=0.003, validate=True)
    readings = noisy.sample(pulses(10, 1)).round(2)
    assert (readings[:, :, :12] == 0).all(axis=2).any()
    assert noisy.check(readings, strict=True)["alarms"] == []
