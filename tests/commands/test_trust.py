"""Intervals and alarms in each kind of output, in live lines and in a study."""
import csv
import io
import json
from pathlib import Path

import h5py
import meshio
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from conftest import ROOT, read, refusal, result, run, write

NAMES = [f"<{letter}>" for letter in "ABCDEFGHIJKLMNOP"]


def record(days, seed=0):
    """Hourly values: a daily course, two patterns whose amounts drift slowly, and noise."""
    patterns, random = np.random.default_rng(9).normal(size=(2, 16)), np.random.default_rng(seed)
    hours = np.arange(24 * days)
    drift = pd.DataFrame(random.normal(size=(len(hours) + 99, 2))).ewm(20).mean().values[99:]
    values = (10 * drift @ patterns + np.sin(hours[:, None] * np.pi / 12 + np.arange(16))
              + 0.05 * random.normal(size=(len(hours), 16)))
    return pd.DataFrame(values, pd.date_range("2024", periods=len(hours), freq="60min",
                                              name="time"), NAMES)


@pytest.fixture
def log():
    """Readings of three days for model.h5, in which the second sensor jumps on the last."""
    record(40).to_csv("train.csv")
    sensors = result("fit", "train.csv", "--period", 24, "--method", "window", "--sensors", 6,
                     "--validate", "--out", "model.h5", ranks=2)["sensors"]
    table = record(3, seed=1).iloc[:, sensors].copy()
    table.to_csv("clean.csv")
    table.iloc[56:, 1] += 5
    table.to_csv("log.csv")
    return table


def test_check_names_the_sensor_and_the_hour(log):
    assert result("check", "model.h5", "clean.csv")["alarms"] == []
    for ranks in (1, 3):
        (alarm,) = result("check", "model.h5", "log.csv", status=3, ranks=ranks)["alarms"]
        assert alarm.pop("first_date").startswith("2024-01-03") and alarm.pop("last_date")
        # A chance surprise just before the jump counts as its start.
        assert alarm.pop("first") in (7, 8)
        assert alarm == {"sample": 2, "last": 23, "kind": "offset",
                         "sensor": NAMES.index(log.columns[1])}
    assert log.columns[1] in run("check", "model.h5", "log.csv", status=3).stdout
    assert log.columns[1] in run("reconstruct", "model.h5", "log.csv", "--out", "f.nc").stderr
    assert "alarm" in refusal("reconstruct", "model.h5", "log.csv", "--strict", "--out", "g.nc")


def test_every_output_holds_the_same_interval(log):
    for name, ranks in (("f.nc", 1), ("g.nc", 3), ("f.csv", 2), ("f.xdmf", 2)):
        run("reconstruct", "model.h5", "log.csv", "--interval", 0.9, "--out", name, ranks=ranks)
    table = pd.read_csv("f.csv")
    with xr.open_dataset("f.nc") as file:
        assert file.misfit.dims == ("sample", "time") and file.lower.dims == file.field.dims
        assert (file.lower <= file.field).all() and (file.field <= file.upper).all()
        assert np.allclose(table["misfit"], file.misfit.values.ravel())
        for end in ("lower", "upper"):
            expected = file[end].values.reshape(16, -1)
            assert np.allclose(read("g.nc", end).reshape(16, -1), expected)
            assert np.allclose(table[[f"{end}_{name}" for name in NAMES]].T, expected)
            with meshio.xdmf.TimeSeriesReader("f.xdmf") as series:
                series.read_points_cells()
                assert np.allclose(series.read_data(60)[1][end], expected[:, 60])
    assert "npy" in refusal("reconstruct", "model.h5", "log.csv", "--interval", 0.9,
                            "--out", "f.npy")


def test_live_lines_carry_the_interval_and_reject_a_liar(log):
    run("reconstruct", "model.h5", "log.csv", "--interval", 0.9, "--reject", "--out", "f.nc")
    done = run("reconstruct", "model.h5", "-", "--interval", 0.9, "--reject", "--out", "-",
               input=log.to_csv(), ranks=2)
    lines = np.loadtxt(io.StringIO(done.stdout), delimiter=",")
    expected = [read("f.nc", name).reshape(-1, 72)
                for name in ("field", "lower", "upper", "misfit")]
    assert np.allclose(lines[:55], np.vstack(expected).T[:55])
    assert done.stderr.count("alarm") == 1 and log.columns[1] in done.stderr
    assert np.abs(lines[:, :16] - record(3, seed=1).values).max() < 0.5


def test_an_outage_at_midnight_is_bridged_from_the_day_before(log):
    truth, errors = record(20, seed=2), []
    for hour in (0, 12):
        gappy = truth[log.columns].copy()
        gappy[gappy.index.hour == hour] = np.nan
        gappy.to_csv("gappy.csv")
        run("reconstruct", "model.h5", "gappy.csv", "--out", "f.nc")
        error = read("f.nc", "field") - truth.values.T.reshape(16, 20, 24)
        errors.append(np.linalg.norm(error[:, 1:, hour]))
    assert errors[0] < 1.5 * errors[1]


def test_each_variable_has_an_interval_in_its_own_unit():
    def two(days, seed):
        values = record(days, seed).values.T.reshape(16, days, 24)
        return {"p": 1e5 + 1e3 * values[:8], "u": 1e-2 * values[8:]}

    write("train.h5", **two(40, 0))
    write("test.h5", **(truth := two(30, 1)))
    sensors = result("fit", "train.h5:p,u", "--observe", "p", "--method", "window", "--sensors", 4,
                     "--validate", "--out", "model.h5", ranks=3)["sensors"]
    run("sample", "model.h5", "test.h5:p,u", "--out", "readings.h5")
    run("reconstruct", "model.h5", "readings.h5", "--interval", 0.8, "--out", "f.h5", ranks=2)
    told = result("evaluate", "model.h5", "test.h5:p,u", "--interval", 0.8, ranks=3)["variables"]
    for name, values in truth.items():
        held = (read("f.h5", f"lower_{name}") <= values) & (values <= read("f.h5", f"upper_{name}"))
        assert told[name]["coverage"] == pytest.approx(np.delete(held, sensors, 0).mean())
        assert told[name]["coverage"] == pytest.approx(0.8, abs=0.06)


def test_a_small_budget_gives_the_same_interval():
    random = np.random.default_rng(0)
    values = np.tensordot(random.normal(size=(3000, 3)), random.normal(size=(3, 40, 24)), 1)
    write("data.h5", u=values + 0.1 * random.normal(size=values.shape))
    for name, budget in (("a.h5", []), ("b.h5", ["--memory", "60M"])):
        run("fit", "data.h5", "--method", "t-wiener", "--sensors", 4, "--validate", *budget,
            "--out", "model.h5")
        run("sample", "model.h5", "data.h5", "--out", "readings.h5")
        run("reconstruct", "model.h5", "readings.h5", "--interval", 0.9, *budget, "--out", name)
    assert np.allclose(read("a.h5", "upper"), read("b.h5", "upper"), atol=1e-6)


def test_a_damaged_limit_is_refused(log):
    with h5py.File("model.h5", "a") as model:
        model["trust/limits"][0, 0] *= 2
    assert "damaged" in refusal("check", "model.h5", "log.csv")


def test_a_study_reports_coverage_alarms_and_the_baseline():
    record(40).to_csv("train.csv")
    record(10, seed=1).to_csv("test.csv")
    Path("s.toml").write_text(
        '[data]\ntrain = "train.csv"\ntest = "test.csv"\nperiod = 24\n[output]\ninterval = 0.8\n'
        '[sweep]\nmethod = "window"\nsensors = 4\nvalidate = [false, true]\n')
    run("run", "s.toml", "--out", "out", ranks=2)
    with open("out/results.csv") as file:
        rows = {json.loads(row["validate"] or "false"): row for row in csv.DictReader(file)
                if row["split"] == "test"}
    usual = record(40).values.reshape(40, 24, 16).mean(0)
    baseline = np.sqrt(np.mean((record(10, seed=1).values.reshape(10, 24, 16) - usual) ** 2))
    assert [float(row["rms_baseline"]) for row in rows.values()] == pytest.approx([baseline] * 2)
    assert rows[False]["coverage"] == "" and rows[True]["alarms"] == "0"
    assert float(rows[True]["coverage"]) == pytest.approx(0.8, abs=0.07)
    assert "How far to trust it" in Path("out/report.html").read_text()


def test_a_stored_model_keeps_its_intervals_and_alarms():
    """It has learnt the fields cos(angle + place), with noise of 0.02, at eight places."""
    model = ROOT / "tests/fixtures/validated-v3.h5"
    sensors = result("info", model)["sensors"]
    truth = np.cos(np.array([0.3, 2.0, 4.0, 5.5]) + np.arange(8)[:, None, None])
    write("r.h5", readings=truth[sensors])
    run("reconstruct", model, "r.h5", "--interval", 0.9, "--strict", "--out", "f.h5", ranks=2)
    lower, upper = (np.delete(read("f.h5", end) - truth, sensors, 0) for end in ("lower", "upper"))
    assert -0.06 < lower.min() < lower.max() < -0.01 and 0.01 < upper.min() < upper.max() < 0.06
    truth[sensors[1]] += 1
    done = run("check", model, write("r.h5", readings=truth[sensors]), "--json", status=3)
    assert [each["sensor"] for each in json.loads(done.stdout)["alarms"]] == [sensors[1]]
