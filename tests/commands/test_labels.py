"""Labelled, gappy data from its files to a labelled result."""
import csv
import datetime
import shutil
from pathlib import Path

import h5py
import netCDF4
import numpy as np
import pytest
from conftest import ROOT, field, read, refusal, result, run, write

DATA = field(12, 9, 6)
LAT, LON = [-30.0, 10, 50], [0.0, 90, 180, 270]
FIT = ("--period", 6, "--modes", 3, "--out", "m.h5")
NAMES = [f"Pump {chr(ord('Z') - i)}" for i in range(12)]


def netcdf(name, axes, kind="NETCDF4", **variables):
    """Each variable is (dimensions, values, attributes)."""
    with netCDF4.Dataset(name, "w", format=kind) as file:
        for axis, size in axes.items():
            file.createDimension(axis, size)
        for key, (dimensions, values, attributes) in variables.items():
            values = np.asarray(values)
            variable = file.createVariable(key, str if values.dtype.kind == "U" else values.dtype,
                                           dimensions.split())
            variable.setncatts(attributes)
            variable[...] = values
    return name


def record(name, steps=slice(None), units="K", since="hours since 2021-03-01", step=4, **more):
    """Days of six steps, as (time, lat, lon)."""
    times = (step * np.arange(54.0))[steps]
    u = DATA.reshape(3, 4, 54).transpose(2, 0, 1)[steps]
    return netcdf(name, {"time": len(times), "lat": 3, "lon": 4},
                  time=("time", times, {"units": since, **more}), lat=("lat", LAT, {}),
                  lon=("lon", LON, {}), u=("time lat lon", u, {"units": units}),
                  p=("time lat lon", 1e5 + 40 * u[:, ::-1], {"units": "Pa"}))


def quietly(*words, **options):
    done = run(*words, **{"ranks": 0, **options})
    assert "warning" not in done.stderr.replace("warning: on its own", "")


def warning(*words):
    return run(*words, ranks=0).stderr


def field_of(*words):
    messages = warning("reconstruct", "m.h5", *words, "--out", "f.h5")
    return read("f.h5", "field").reshape(12, -1, 6), messages


def write_log(rows, header):
    with open("log.csv", "w", newline="") as file:
        csv.writer(file).writerows([header, *rows])
    return "log.csv"


def dates_in(name):
    with netCDF4.Dataset(name) as file:
        date = file["date"]
        return [str(each) for each in netCDF4.num2date(date[:].ravel(), date.units, date.calendar)]


@pytest.fixture(scope="module")
def shared_model(tmp_path_factory):
    folder = tmp_path_factory.mktemp("model")
    quietly("fit", record(f"{folder}/a.nc") + ":u", *FIT, cwd=folder)
    return folder


@pytest.fixture
def sensors(shared_model, empty_folder):
    shutil.copytree(shared_model, ".", dirs_exist_ok=True)
    return read("m.h5", "sensors")


def test_monthly_files_of_another_calendar_come_back_as_a_labelled_field():
    months = {"since": "days since 2046-1-16", "step": 30, "calendar": "360_day"}
    for name, steps in ("b10", slice(19, None)), ("b9", slice(20)):
        record(f"{name}.nc", steps, **months)
    told = run("fit", "b*.nc:u", "--join", "time", *FIT, ranks=3).stderr
    assert "2047-08-16 stands twice" in told
    assert len(result("evaluate", "m.h5", "b*.nc", ranks=0)["samples"]) == 9
    plain = result("fit", write("plain.h5", u=DATA), *FIT[2:4], "--out", "p.h5", ranks=0)
    assert list(read("m.h5", "sensors")) == plain["sensors"]
    quietly("sample", "m.h5", record("c.nc", **months), "--samples", 8, "--out", "r.csv")
    quietly("reconstruct", "m.h5", "r.csv", "--out", "f.nc", ranks=2)
    assert dates_in("f.nc")[:2] == ["2050-01-16 00:00:00", "2050-02-16 00:00:00"]
    with netCDF4.Dataset("f.nc") as file:
        assert file["field"].dimensions == ("lat", "lon", "sample", "time")
        assert file["field"].units == "K" and list(file["lon"][:]) == LON
        np.testing.assert_allclose(file["field"][:].reshape(12, 6)[plain["sensors"]],
                                   DATA[plain["sensors"], 8])


def test_a_missing_step_is_named_and_then_put_back(sensors):
    gappy = record("gappy.nc", np.delete(np.arange(54), 7)) + ":u"
    assert "the first at 2021-03-02 04:00, so all later" in warning("fit", gappy, *FIT[:-1], "x.h5")
    filled = result("fit", gappy, *FIT[:-1], "x.h5", "--gaps", "fill", ranks=2)
    assert (filled["samples"], filled["filled_values"]) == (9, 12)
    run("fit", gappy, *FIT[:-1], "x.h5", ranks=0)
    assert "starts on" in warning("evaluate", "x.h5", record("late.nc", slice(2, 50)))
    errors = [[sample["error"] for sample in result("evaluate", "m.h5", name, ranks=0)["samples"]]
              for name in ("a.nc", gappy)]
    assert errors[1][2:] == pytest.approx(errors[0][2:])


def test_data_that_disagrees_with_the_model_is_named(sensors):
    other = record("c.nc", units="degC", since="hours since 2021-03-01 08:00")
    told = warning("evaluate", "m.h5", other)
    assert "in degC, and that of the model in K" in told and "starts on 2021-03-01 08:00" in told
    assert "step is 1 day" in warning("sample", "m.h5", record("d.nc", step=24), "--out", "r.h5")
    quietly("evaluate", "m.h5", record("e.nc", units="kelvin", since="hours since 2030-1-1"))


def test_a_log_is_placed_by_its_dates_and_headings(sensors):
    expected = field_of(write("r.h5", readings=DATA[sensors, :2]))[0]
    times = [datetime.datetime(2022, 6, 13) + datetime.timedelta(hours=4 * i) for i in range(12)]
    values = DATA[sensors[::-1], :2].reshape(3, 12).T
    rows = [[f"{time:%m/%d/%Y}", f"{time:%I:%M %p}", *row, 3.3] for time, row in zip(times, values)]
    header = ["Date", "Time", *sensors[::-1], "battery"]
    found, told = field_of(write_log(rows[::-1] + rows[:1], header))
    np.testing.assert_allclose(found, expected)
    assert "skipped: battery" in told and dates_in("f.h5")[-1] == "2022-06-14 20:00:00"

    rows[7][2] = -9999
    found, told = field_of(write_log(rows[:10], header))
    np.testing.assert_allclose(found[:, 0], expected[:, 0])
    assert "on 2022-06-14 04:00 reads -9999" in told and "6 gaps" in told
    header[2] = "broken"
    assert f"no column for '{sensors[-1]}'" in refusal(
        "reconstruct", "m.h5", write_log(rows, header), "--out", "f.h5")


def test_the_advice_for_a_short_day_works(sensors):
    rows = [[time, *row] for time, row in enumerate(DATA[sensors, 0, :4].T)]
    assert "columns 'sample' and 'time'" in refusal(
        "reconstruct", "m.h5", write_log(rows, ["time", *sensors]), "--out", "f.h5")
    found = field_of(write_log([[0, *row] for row in rows], ["sample", "time", *sensors]))[0]
    np.testing.assert_allclose(found[sensors, 0, :4], DATA[sensors, 0, :4])


def test_times_and_places_that_cannot_be_matched_are_named(sensors):
    rows = [[f"2022-06-05 {4 * i}:00 CEST", *row] for i, row in enumerate(DATA[sensors, 0].T)]
    assert "CEST' is no time" in field_of(write_log(rows, ["time", *sensors]))[1]
    netcdf("r.nc", {"node": 3, "time": 6}, node=("node", sensors[::-1], {}),
           u=("node time", DATA[sensors[::-1], 0], {}))
    np.testing.assert_allclose(field_of("r.nc")[0][sensors, 0], DATA[sensors, 0])


def test_years_of_365_days_leave_the_leap_day_out():
    days = np.delete(np.arange(1462), [59, 1461])
    data = field(12, 4, 365)
    netcdf("a.nc", {"time": 1460, "site": 12}, u=("time site", data.reshape(12, -1).T, {}),
           time=("time", days, {"units": "days since 2004-01-01"}))
    quietly("fit", "a.nc", "--period", 365, "--modes", 4, "--out", "m.h5")
    assert result("evaluate", "m.h5", "a.nc", ranks=0)["max_error"] < 1e-9
    sensors = read("m.h5", "sensors")
    values = np.insert(data[sensors, 1].T, 59, 0, axis=0)
    rows = [[datetime.date(2008, 1, 1) + datetime.timedelta(i), *row]
            for i, row in enumerate(values)]
    told = warning("reconstruct", "m.h5", write_log(rows[10:], ["date", *sensors]), "--out", "f.h5")
    assert "2008-02-29" in told
    np.testing.assert_allclose(read("f.h5", "field")[:, 0], data[:, 1], atol=1e-8)


def test_lists_go_by_coordinates():
    fit = ("fit", record("a.nc") + ":u", "--period", 6, "--out", "m.h5")
    Path("keep.csv").write_text("name;Latitude;Longitude\nBay;48,5;-85\nCape;-29;359\n")
    assert result(*fit, "--keep", "keep.csv", ranks=0)["sensors"] == [11, 0]
    Path("keep.csv").write_text("lat_index,lon_index\n2,1\n")
    assert result(*fit, "--keep", "keep.csv", ranks=0)["sensors"] == [9]
    mask = np.zeros((4, 3))
    mask[0, 0] = mask[3, 2] = 1
    netcdf("mask.nc", {"longitude": 4, "latitude": 3}, mask=("longitude latitude", mask, {}),
           longitude=("longitude", [-180.0, -90, 0, 90], {}), latitude=("latitude", LAT[::-1], {}))
    assert result(*fit, "--keep", "mask.nc", ranks=0)["sensors"] == [1, 10]
    netcdf("part.nc", {"lat": 2, "lon": 2}, mask=("lat lon", np.ones((2, 2)), {}),
           lat=("lat", LAT[1:], {}), lon=("lon", LON[1:3], {}))
    assert result(*fit, "--keep", "part.nc", ranks=0)["sensors"] == [5, 6, 9, 10]
    Path("keep.csv").write_text("lat,lon,keep\n10,90,1\n50,0,0\n")
    assert result(*fit, "--keep", "keep.csv", ranks=0)["sensors"] == [5]


@pytest.mark.parametrize("kind", ["NETCDF4", "NETCDF3_CLASSIC"])
def test_stations_go_by_their_names(kind):
    letters = np.array(NAMES, "S8").view("S1").reshape(12, 8)
    names = ("id", NAMES, {}) if kind == "NETCDF4" else ("id letter", letters, {})
    netcdf("a.nc", {"when": 54, "id": 12, "letter": 8}, kind, label=names,
           when=("when", np.arange(54.0), {"units": "days since 2000-01-01"}),
           u=("when id", DATA.reshape(12, 54).T, {}))
    Path("keep.txt").write_text("Pump X\nPump P\n")
    quietly("fit", "a.nc", *FIT, "--keep", "keep.txt", "--sensors-csv", "s.csv")
    sensors = read("m.h5", "sensors")
    with open("s.csv") as file:
        assert [row["label"] for row in csv.DictReader(file)][:2] == ["Pump X", "Pump P"]
    for found, _ in field_of(write_log(DATA[:, 0].T, NAMES)), field_of("a.nc", "--samples", 0):
        np.testing.assert_allclose(found[sensors, 0], DATA[sensors, 0])


def test_several_variables_go_round_in_every_format():
    options = ("--period", 6, "--method", "t-wiener", "--sensors", 2, "--weights", "area")
    run("fit", record("a.nc") + ":u,p", *options, "--out", "m.h5", ranks=2)
    with h5py.File("m.h5") as file:
        assert "lift" not in file
    told = result("evaluate", "m.h5", "a.nc:p,u", ranks=3)
    for name in "r.csv", "r.nc", "r.npy":
        quietly("sample", "m.h5", "a.nc", "--out", name)
        quietly("reconstruct", "m.h5", name, "--out", "f.npy", ranks=2)
        error = np.load("f.npy")[0].reshape(DATA.shape) - DATA
        assert np.sqrt(np.mean(error**2)) == pytest.approx(told["variables"]["u"]["rms_error"])
    assert "written as HDF5" in warning("reconstruct", "m.h5", "r.nc", "--out", "f.mat")
    np.testing.assert_allclose(read("f.mat", "p"), np.load("f.npy")[1])

    Path("s.toml").write_text('[data]\ntrain = "a.nc:u,p"\ntest = "a.nc:p,u"\nperiod = 6\n[sweep]\n'
                              'method = "t-wiener"\nsensors = 2\nweights = ["area", ""]\n')
    run("run", "s.toml", "--out", "out", ranks=3)
    with open("out/results.csv") as file:
        rows = {row["weights"]: row for row in csv.DictReader(file)}
    for key in "max_error", "mean_error":
        assert float(rows["area"][key]) == pytest.approx(told[key])
    assert float(rows[""]["mean_error"]) != pytest.approx(told["mean_error"])


def test_names_that_leave_a_doubt_get_advice_that_works():
    netcdf("a.nc", {"init": 9, "lead": 6, "lat": 3, "lon": 4},
           u=("init lead lat lon", DATA.transpose(1, 2, 0).reshape(9, 6, 3, 4), {}))
    assert "use --axes sample,time,space,space or" in refusal("fit", "a.nc", *FIT[2:])


def test_a_model_of_format_1_draws_lines_through_gaps():
    model = ROOT / "tests/fixtures/model-v1-t-qdeim.h5"
    sensors = read(model, "sensors")
    readings = np.arange(5.0) * np.ones((len(sensors), 1, 1))
    run("reconstruct", model, write("r.h5", readings=readings), "--out", "whole.h5", ranks=0)
    readings[0, 0, 1:3] = np.nan
    told = warning("reconstruct", model, write("r.h5", readings=readings), "--out", "f.h5")
    assert "format 1" in told
    np.testing.assert_allclose(read("f.h5", "field"), read("whole.h5", "field"), atol=1e-12)


def test_a_scaled_model_of_format_2_gives_its_readings_back():
    model = ROOT / "tests/fixtures/scaled-v2.h5"
    u, p = np.random.default_rng(0).normal(size=(2, 2, 1, 5)) + np.reshape([0, 1e3], (2, 1, 1, 1))
    quietly("reconstruct", model, write("r.h5", u=u, p=p), "--out", "f.h5", ranks=2)
    for name, readings in ("u", u), ("p", p):
        found = read("f.h5", name).reshape(12, 1, 5)
        np.testing.assert_allclose(found[read(model, "sensors")], readings)


def hours(days, each):
    return (24 * np.asarray(days)[:, None] + each).ravel()


def yearly(month_days):
    """In hours since Monday, 1 March 2021, through two leap years."""
    return np.array([24 * (datetime.date(year, *day) - datetime.date(2021, 3, 1)).days
                     for year in range(2021, 2030) for day in month_days])


@pytest.mark.parametrize("times", [
    hours(range(9), [8, 9, 10, 14, 15, 16]), hours(range(9), [0, 5, 7, 12, 14, 21]),
    hours([7 * week + day for week in range(9) for day in (0, 1, 2)], [9, 10]),
    yearly([(6, day) for day in range(1, 7)]),
    yearly([(month, day) for month in (2, 3) for day in (1, 11, 21)]),
    hours(range(0, 54 * 61, 61), [0]),
], ids=["lunch", "uneven", "office", "summers", "dekads", "drifting-years"])
def test_steps_that_come_back_place_a_late_log_and_a_lost_step(times):
    def dated(name, steps):
        return netcdf(name, {"time": len(steps), "x": 12},
                      time=("time", times[steps], {"units": "hours since 2021-03-01"}),
                      u=("time x", DATA.reshape(12, 54).T[steps], {}))

    quietly("fit", dated("a.nc", np.arange(54)), *FIT)
    sensors = read("m.h5", "sensors")
    readings = DATA[sensors, 7:].copy()
    readings[:, 0, 0] = np.nan
    np.save("r.npy", readings)
    expected = field_of("r.npy")[0]
    rows = [[datetime.datetime(2021, 3, 1) + datetime.timedelta(hours=int(times[i])),
             *DATA.reshape(12, 54)[sensors, i]] for i in range(43, 54)]
    assert np.allclose(field_of(write_log(rows, ["time", *sensors]))[0], expected)
    filled = result("fit", dated("b.nc", np.delete(np.arange(54), 8)), "--gaps", "fill", *FIT)
    assert (filled["samples"], filled["filled_values"]) == (9, 12)


def test_a_sample_that_goes_on_in_the_next_log_is_one():
    quietly("fit", record("a.nc") + ":u", *FIT)
    quietly("sample", "m.h5", "a.nc", "--samples", "0:3", "--out", "r.csv")
    header, *rows = Path("r.csv").read_text().splitlines(keepends=True)
    Path("r1.csv").write_text("".join([header, *rows[:8]]))
    Path("r2.csv").write_text("".join([header, *rows[8:]]))
    assert np.array_equal(field_of("r1.csv", "r2.csv")[0], field_of("r.csv")[0])


def test_variables_of_other_dates_are_warned_of():
    u = DATA.reshape(12, 54).T
    netcdf("a.nc", {"time": 54, "later": 54, "x": 12}, u=("time x", u, {}), v=("later x", u, {}),
           time=("time", 4 * np.arange(54), {"units": "hours since 2021-03-01"}),
           later=("later", 4 * np.arange(54), {"units": "hours since 2021-03-04"}))
    assert "2021-03-04 in place of 2021-03-01" in warning("fit", "a.nc:u,v", *FIT)


def test_headings_that_are_both_places_and_stations_are_warned_of():
    netcdf("a.nc", {"time": 54, "station": 12}, u=("time station", DATA.reshape(12, 54).T, {}),
           station=("station", np.arange(12)[::-1], {}))
    Path("keep.txt").write_text("place\n5\n6\n")
    run("fit", "a.nc", "--period", 6, "--modes", 2, "--keep", "keep.txt", "--out", "m.h5")
    assert "are taken as places" in field_of(write_log(DATA[5:7, 0].T, [6, 5]))[1]
    quietly("sample", "m.h5", "a.nc", "--out", "r.csv")
    quietly("reconstruct", "m.h5", "r.csv", "--out", "f.h5")
