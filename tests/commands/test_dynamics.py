"""The network and forecasts, from the command."""
import csv
import io
import json
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
from conftest import ROOT, read, refusal, result, run, write


def belt(steps, seed=0, samples=1):
    """A white signal that moves on by one of four places in each step."""
    signal = np.random.default_rng(seed).normal(size=(samples, steps + 3))
    return np.stack([signal[:, 3 - place:steps + 3 - place] for place in range(4)])


def fit(*words, source="train.h5", **options):
    Path("first.txt").write_text("0\n")
    return result("fit", source, "--keep", "first.txt", *words, "--out", "m.h5", **options)


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


def test_a_network_chooses_its_lags_and_is_the_same_in_every_run():
    def noisy(seed, samples):
        u = belt(20, seed, samples)
        u[1:] = np.abs(u[1:]) + 0.3 * np.random.default_rng(seed + 9).normal(size=u[1:].shape)
        return u
    write("train.h5", u=noisy(0, 80))
    write("test.h5", u=noisy(1, 40))
    found = fit("--method", "network", "--noise", 0.01, ranks=2)
    assert found["network"]["steps"] >= 4 and found["estimator"] == "network"
    weights, expected = read("m.h5", "hidden_layers"), read("m.h5", "expected_error")
    error = result("evaluate", "m.h5", "test.h5", ranks=3)["rms_error_unsensed"]
    assert error < 0.4 and rms(expected[1:]) == pytest.approx(error, rel=0.2)
    fit("--method", "network", "--noise", 0.01, ranks=2)
    assert np.array_equal(read("m.h5", "hidden_layers"), weights)


def folds_of_networks(found):
    return {each["estimator"]: each["folds"] for each in found["validation"]["families"]
            if "network" in each["estimator"]}


def test_best_drops_the_network_where_it_does_not_help():
    write("train.h5", u=belt(20, samples=30)[:2])
    assert folds_of_networks(fit("--method", "best")) == {"network in a short trial": 1}


def test_best_takes_the_network_where_it_helps():
    """A window knows only the mean of the lags 2 and 3."""
    write("train.h5", u=belt(100))
    found = fit("--method", "best", "--window", 4, ranks=2)
    assert found["estimator"] == "network" and folds_of_networks(found)["network"] == 5
    assert "blend of window and network" in folds_of_networks(found)


def test_a_forecast_is_the_same_in_every_kind_of_output():
    write("train.h5", u=belt(600))
    write("r.h5", readings=(truth := belt(25, 1))[:1])
    fit("--method", "window", "--window", 4, "--validate", "--ahead", "1,3", ranks=3)
    words = ("reconstruct", "m.h5", "r.h5", "--interval", 0.9, "--out")
    for name in ("f.nc", "f.csv"):
        assert run(*words, name, ranks=2).stderr == ""
    layers = [read("f.nc", name) for name in ("forecast", "lower_forecast", "upper_forecast")]
    assert layers[0].shape == (2, 4, 1, 25) and list(read("f.nc", "ahead")) == [1, 3]
    assert rms(layers[0][1, 3, :, :-3] - truth[3, :, 3:]) < 0.1
    assert (layers[1] < layers[0]).all() and (layers[0] < layers[2]).all()

    table = pd.read_csv("f.csv")
    live = run("reconstruct", "m.h5", "-", "--interval", 0.9, "--out", "-", ranks=3,
               input="".join(f"{value!r}\n" for value in truth[0, 0].tolist())).stdout
    assert np.allclose(np.loadtxt(io.StringIO(live), delimiter=","), table.iloc[:, 1:], atol=1e-10)
    for prefix, layer in zip(("", "lower_", "upper_"), layers):
        assert np.allclose(table[f"{prefix}forecast3_2"], layer[1, 2, 0])
    assert "for the forecasts" in run("reconstruct", "m.h5", "r.h5", "--out", "f.npy").stderr


def test_forecasts_of_several_variables_on_a_grid():
    u = belt(300)
    with h5py.File("train.h5", "w") as file:
        file["u"], file["forecast_u"] = u.reshape(2, 2, 1, -1), 5 - 2 * u.reshape(2, 2, 1, -1)
    source = "train.h5:u,forecast_u"
    fit("--method", "window", "--window", 4, "--ahead", "1,2", source=source)
    run("sample", "m.h5", source, "--out", "r.h5")
    run("reconstruct", "m.h5", "r.h5", "--out", "f.h5", ranks=3)
    run("reconstruct", "m.h5", "r.h5", "--out", "f.xdmf", ranks=2)
    forecast = read("f.h5", "forecast_forecast_u")
    assert read("f.h5", "forecast_u").shape == (2, 2, 1, 300)
    assert rms(forecast[1, 1, 1, :, 4:-2] - (5 - 2 * u[3, :, 6:])) < 0.3
    assert np.allclose(read("f.xdmf.h5", "forecast2_forecast_u/7"), forecast[1, ..., 0, 7].ravel())
    errors = result("evaluate", "m.h5", source, ranks=2)["forecasts"][1]["variables"]
    assert errors["forecast_u"]["rms_persistence"] == pytest.approx(2 * rms(np.diff(u[..., ::2])),
                                                                    rel=0.1)


def test_a_forecast_past_the_end_of_the_samples_is_warned_of():
    write("train.h5", u=belt(12, samples=20))
    fit("--method", "best", "--ahead", 2)
    write("whole.h5", readings=belt(12, 1)[:1])
    write("short.h5", readings=belt(10, 1)[:1])
    assert "from step 10" in run("reconstruct", "m.h5", "whole.h5", "--out", "f.h5").stderr
    assert "past the end" not in run("reconstruct", "m.h5", "short.h5", "--out", "f.h5").stderr
    assert "past the end" in refusal("reconstruct", "m.h5", "whole.h5", "--strict", "--out", "g.h5")
    lines = "".join(f"{value}\n" for value in belt(30, 1)[0, 0])
    told = run("reconstruct", "m.h5", "-", "--out", "-", input=lines).stderr
    assert told.count("past the end") == 1 and "line 11" in told


def test_a_forecast_that_is_worthless_or_cannot_be_judged_says_so():
    write("train.h5", u=belt(40, samples=8) + 10 * np.sin(np.arange(40)))
    found = fit("--method", "window", "--no-centre", "--window", 1, "--validate", "--ahead", 5)
    assert any(each.startswith("5 steps ahead, the validated") for each in found["warnings"])
    write("short.h5", u=belt(5))
    assert "cannot be judged" in run("evaluate", "m.h5", "short.h5").stderr


def test_dated_days_are_forecast_across_midnight():
    """Place 1 has what place 0 had a day before."""
    signal = np.random.default_rng(0).normal(size=61 * 6)
    record = pd.DataFrame({"a": signal[6:], "b": signal[:-6]},
                          pd.date_range("2024-03-01", periods=360, freq="240min", name="time"))
    record.to_csv("days.csv")
    record.to_csv("bare.csv", index=False)
    words = ("--period", 6, "--method", "window", "--validate", "--ahead", 6)
    assert fit(*words, source="days.csv", ranks=2)["forecast_errors"][0] < 0.8
    (found,) = result("evaluate", "m.h5", "days.csv")["forecasts"]
    assert found["rms_error_unsensed"] < 0.2
    assert found["rms_persistence"] == pytest.approx(rms(record.diff(6).values[6:]))
    assert "without dates" in refusal("fit", "bare.csv", *words, "--sensors", 1, "--out", "n.h5")


def test_a_study_of_chaos_lists_its_forecasts():
    Path("study.toml").write_text("""
        [data]
        problem = "kuramoto-sivashinsky"
        [settings]
        nodes = 32
        times = 41
        end_time = 40
        viscosities = 4
        initial_states = 5
        [sweep]
        method = ["qdeim", "window"]
        sensors = 6
        ahead = "2,5"
        """)
    run("run", "study.toml", "--out", "out", ranks=2)
    rows = [row for row in csv.DictReader(open("out/forecasts.csv")) if row["split"] == "test"]
    assert [(row["method"], row["ahead"]) for row in rows] == [("window", "2"), ("window", "5")]
    assert all(float(row["rms_error"]) < float(row["rms_baseline"]) for row in rows)
    assert "<h2>Forecasts</h2>" in Path("out/report.html").read_text()


@pytest.mark.parametrize("change", [
    lambda summary: summary.update(ahead=[2, 1]), lambda summary: summary.pop("forecasts"),
    lambda summary: summary["forecasts"]["forms"].pop()])
def test_forecasts_that_do_not_fit_their_summary_are_refused(change):
    write("train.h5", u=belt(60))
    fit("--method", "window", "--ahead", "1,2")
    with h5py.File("m.h5", "r+") as file:
        change(summary := json.loads(file.attrs["summary"]))
        file.attrs["summary"] = json.dumps(summary)
    assert "inconsistent" in refusal("info", "m.h5")


def test_a_stored_network_gives_the_fields_that_the_manual_describes():
    """It has two members with three layers of 6, a window of 2, no clock, and the lead 1."""
    model = ROOT / "tests/fixtures/network-v3.h5"
    write("r.h5", readings=(readings := belt(9)[:1]))
    run("reconstruct", model, "r.h5", "--interval", 0.9, "--out", "f.h5", ranks=2)
    for folder, found in (("", read("f.h5", "field")), ("ahead/1/", read("f.h5", "forecast")[0])):
        mean, spread = read(model, folder + "reading_scales")[:, 0]
        inputs = np.zeros((8, 15))
        inputs[:, 0], inputs[:, 1], inputs[:, -1] = readings[0, 0, 1:], readings[0, 0, :-1], 1
        inputs[:, :2] = (inputs[:, :2] - mean) / spread
        amounts = 0
        for first, hidden, last in zip(*(np.split(read(model, folder + name), 2) for name in (
                "first_layer", "hidden_layers", "last_layer"))):
            state = 0
            for weights in (first, *np.split(hidden, 2)):
                x = (inputs if weights is first else state) @ weights
                state = state + x * (1 + x / np.sqrt(x ** 2 + 2)) / 2
                state[:, 0] = 1
            amounts = amounts + state @ last / 2
        right = read(model, folder + "patterns") @ np.c_[amounts, np.ones(8)].T
        assert np.allclose(found[:, 0, 1:], right, rtol=0, atol=1e-12)
