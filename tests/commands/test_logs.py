"""Records and logs in the layouts of instruments and solvers give what the plain table gives."""
import json
import os
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from conftest import ROOT, command, read, refusal, result, run
from numpy.testing import assert_allclose, assert_array_equal

NAMES = ["Quay", "Mast", "Weir", "Barn", "Lock"]
DATES = pd.date_range("2023-10-17", periods=16 * 12, freq="120min", name="time")
ANGLES = np.arange(len(DATES))[:, None] * [0.52, 0.11]
TABLE = pd.DataFrame((9 + np.sin(ANGLES) @ np.random.default_rng(3).normal(size=(2, 5))).round(4),
                     DATES, NAMES)
FIT = ("--method", "qdeim", "--sensors", 3, "--out", "m.h5")
DAYS = ("--period", 12)

# The lines above the rows, the form of a row, and the separator. {v} is the names or the values.
LAYOUTS = {
    "titles": ("Tide gauges 2023\nexported 2023-11-02 by pier office\n\nwhen;{v}", "{t};{v}", ";"),
    "units": ("Date,Time,{v}\ndd.mm.yyyy,hh:mm,{m}", "{t:%d.%m.%Y},{t:%H:%M},{v}", ","),
    "keys": ("Model:,DL-7\nSerial:,40112\nInterval:,7200\n[Data]\nNo.,Time,{v}",
             "{n},{t:%Y/%m/%d %H:%M:%S},{v}", ","),
    "table": ('"TOA5","Pier","CR6"\n"TIMESTAMP","RECORD",{v}\n"TS","RN",{m}\n"","",{avg}',
              '"{t}",{n},{v}', ","),
    "matlab": ("% year month day hour {v}", "{t:%Y %m %d %H} {v}", " "),
    "two digits": ("YY MO DA HR MN {v}", "{t:%y %m %d %H %M} {v}", " "),
    "day of year": ("Year,DOY,HHMM,{v}", "{t:%Y,%j,%H%M},{v}", ","),
    "day and hour": ("date\thour\t{v}", "{t:%Y%m%d}\t{t.hour}\t{v}", "\t"),
    "milliseconds": ("time,{v}", "{unix}000,{v}", ","),
    "digits": ("MESS_DATUM;{v};eor", "{t:%Y%m%d%H};{v};eor", ";"),
    "serial": ("Time|{v}", "{serial:.7f}|{v}", "|"),
    "offset": ("Time (UTC-05:30),{v}", "{west},{v}", ","),
    "since": ("time,{v}\nhours since 2023-10-17,{m}", "{hours},{v}", ","),
    "last": ("{v},Scan,Timestamp", "{v},{n},{t:%d-%b-%Y %I:%M %p}", ","),
    "explained": ("HH = the hour (in UT) of each row\n# STN,YYYYMMDD,HH,{v}",
                  "260,{t:%Y%m%d},{t.hour},{v}", ","),
    "blanks": ("Date Time {v}", "{t:%Y/%m/%d %I:%M %p} {v}", " "),
    "ctime": ("time,{v}", "{t:%a %b %e %H:%M:%S %Y},{v}", ","),
    "fraction": ("Date,Time,{v}", "{t:%F},{fraction:.6f},{v}", ","),
    "midnights": ("Date,Time,{v}", "{t:%F} 00:00:00,{t:%T},{v}", ","),
    "six digits": ("Date,Time,{v}", "{t:%Y%m%d},{t.hour}0000,{v}", ","),
    "halves": ("Date,Time,AM/PM,{v}", "{t:%F},{t:%I:%M},{t:%p},{v}", ","),
    "r": ('"time" {v}', '"{n}" "{t}" {v}', " "),
}


def written(name, layout, table):
    head, form, separator = layout
    lines = [head.format(v=separator.join(table), m=separator.join("m" * table.shape[1]),
                         avg=separator.join(["Avg"] * table.shape[1]))]
    for number, (date, row) in enumerate(table.iterrows(), 1):
        unix = int(date.timestamp())
        lines.append(form.format(
            t=date, n=number, v=separator.join(map(str, row)), unix=unix, fraction=date.hour / 24,
            serial=25569 + unix / 86400, west=date - pd.Timedelta(minutes=330),
            hours=(date - DATES[0]) // pd.Timedelta(hours=1)))
    Path(name).write_text("\n".join(lines) + "\n")
    return name


def saved(table, name="a.csv", **options):
    table.to_csv(name, **options)
    return name


def long_form(table):
    return table.stack().rename("level").rename_axis(["time", "gauge"]).reset_index()


def data_in(*words, ranks=1):
    """The record that a fit reads, through a sensor at each place; and the fit's warnings."""
    done = run("fit", *words, "--method", "qdeim", "--modes", 1, "--sensors", 5, "--out", "all.h5",
               ranks=ranks)
    run("sample", "all.h5", *words, "--out", "all.csv", ranks=ranks)
    table = pd.read_csv("all.csv", index_col="time").drop(columns="sample")
    return table.set_axis(pd.to_datetime(table.index, utc=True).tz_localize(None)), done.stderr


def assert_is_the_table(table, expected=TABLE):
    assert list(table.index) == list(expected.index)
    assert_allclose(table[list(expected)], expected, atol=1e-9)


def field_of(*words, ranks=1):
    done = run("reconstruct", "m.h5", *words, "--out", "f.nc", ranks=ranks)
    return read("f.nc", "field"), done.stderr


@pytest.fixture
def log():
    """Two days of the sensors of a model m.h5, which start in the morning."""
    sensors = result("fit", saved(TABLE[:144]), *DAYS, *FIT)["sensors"]
    return TABLE.iloc[148:172, sorted(sensors)]


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_layout_serves_as_record_log_and_live_lines(layout, log):
    expected = field_of(saved(log, "plain.csv"))[0]
    dates = xr.load_dataset("f.nc").date.values
    assert_allclose(field_of(written("log.txt", LAYOUTS[layout], log[::-1]))[0], expected)
    assert_array_equal(xr.load_dataset("f.nc").date.values, dates)
    answers = run("reconstruct", "m.h5", "-", "--out", "-",
                  input=Path(written("log.txt", LAYOUTS[layout], log)).read_text()).stdout
    assert_allclose(np.loadtxt(answers.splitlines(), delimiter=",").T,
                    expected.reshape(5, -1)[:, 4:28])
    table, warnings = data_in(written("record.txt", LAYOUTS[layout], TABLE), *DAYS)
    assert_is_the_table(table)
    assert "record.txt" not in warnings or layout in ("digits", "explained")


@pytest.mark.parametrize("names", [["#1", "#2", "#3", "#4", "#5"], ["T", "Min", "DD", "X", "No"],
                                   ["Sensor 1", "Roof station", "Pump #2", "St, east", "7"]])
def test_places_may_be_called_like_anything_else(names):
    table = TABLE.round().set_axis(names, axis=1)
    found, warnings = data_in(saved(table), *DAYS)
    assert_is_the_table(found, table)
    assert "a.csv" not in warnings


def test_bare_dates_flags_and_lines_below_the_rows_are_told_of():
    table, warnings = data_in(written("a.txt", ("", "{t:%y %m %d %H} 0 {v}", " "), TABLE), *DAYS)
    assert_is_the_table(table.rename(columns=lambda place: NAMES[int(place)]))
    assert "first 5 columns are taken as a date" in warnings
    with open(saved(TABLE.assign(Quay_QC=np.arange(192) % 2)), "a") as file:
        file.write("Mittelwert,9,9,9,9,9,0\n\nQuay: the level in m, since 1990\n")
    table, warnings = data_in("a.csv", *DAYS)
    assert_is_the_table(table)
    assert all(word in warnings for word in ("skipped: Quay_QC", "'Mittelwert", "'Quay: the"))


def test_units_and_zones_beside_the_names_are_heeded():
    sensors = result("fit", saved(TABLE.add_suffix(" (degC)")), *DAYS, *FIT)["sensors"]
    log = TABLE.iloc[:, sensors[::-1]]
    expected = field_of(saved(log.add_suffix(" (degC)"), "log.csv"))[0]
    for suffix in ("", " [°C]", "(degC)"):
        field, warnings = field_of(saved(log.add_suffix(suffix), "log.csv"))
        assert np.array_equal(field, expected) and not warnings
    assert "in m, and the model in degC" in field_of(written("log.csv", LAYOUTS["units"], log))[1]
    assert "is in K" in field_of(saved(long_form(log).assign(unit="K"), "log.csv", index=False))[1]
    assert "'CET' is not read" in field_of(saved(log.rename_axis("Time (CET)"), "log.csv"))[1]
    assert result("evaluate", "m.h5", saved(TABLE[NAMES[::-1]], "b.csv"))["rms_error"] < 1e-3
    Path("k.txt").write_text("Weir")
    assert result("fit", "a.csv", "--keep", "k.txt", *FIT)["sensors"][0] == 2


def test_headers_and_first_rows_are_not_mistaken_for_each_other(log):
    expected = field_of(saved(log, "plain.csv"))[0]
    layout = ("time,{v}\nTimestamp,SN1,SN2,SN3", "{t},{v}", ",")
    assert_array_equal(field_of(written("log.csv", layout, log))[0], expected)
    Path("log.csv").write_text(log[:9].to_csv() + log.iloc[9:, ::-1].to_csv())
    assert "line 11 is a header" in refusal("reconstruct", "m.h5", "log.csv", "--out", "g.nc")
    for first, codes in ((",,", []), ("ERR,ERR,ERR", ["--missing", "ERR"]), ("#####,9,9", [])):
        text = ",".join(log) + f"\n{first}\n" + log[1:].to_csv(header=False, index=False)
        Path("log.csv").write_text(text)
        assert field_of("log.csv", *codes)[0].shape == (5, 2, 12)
        done = run("reconstruct", "m.h5", "-", "--out", "-", *codes, input=text)
        assert len(done.stdout.splitlines()) == 24
    spoilt = TABLE.astype(object)
    spoilt.iloc[0] = "ERR"
    assert "line 2: 'ERR' is no number" in refusal("fit", saved(spoilt), *FIT)


def test_times_of_day_may_run_backwards(log):
    day = TABLE[list(log)][:12]
    expected = field_of(saved(day, "plain.csv"))[0]
    field, warnings = field_of(saved(day[::-1], "log.csv", date_format="%R"), "--resample")
    assert_allclose(field, expected)
    assert "backwards" in warnings


def test_a_long_table_with_numbered_rows_or_several_quantities():
    rows = long_form(TABLE).assign(parameter=lambda rows: np.where(rows.index < 50, "T", "RH"))
    table, warnings = data_in(saved(rows.rename_axis("id")), *DAYS)
    assert_is_the_table(table)
    assert "differ in their 'parameter'" in warnings
    files = [saved(TABLE[name].rename("value"), f"{name}.csv") for name in NAMES]
    assert "if they are stations" in run("fit", *files, "--modes", 1, "--out", "m.h5").stderr


@pytest.mark.parametrize("text", ["105,9\n104,7\n103,5\n102,3\n101,1",
                                  "buoy;weight\n105;9\n104;7\n103;5\n102;3\n101;1"])
def test_weights_follow_the_numbers_of_stations(text):
    Path("w.csv").write_text(text)
    run("fit", saved(TABLE.set_axis(range(101, 106), axis=1)), "--weights", "w.csv", *FIT)
    assert list(read("m.h5", "weights")) == [1, 3, 5, 7, 9]


def test_guesses_stand_in_the_input_line(log):
    text = run("fit", written("a.txt", LAYOUTS["table"], TABLE), *FIT).stdout.splitlines()[0]
    assert "header in line 2" in text and "'RECORD' counts rows" in text
    assert "Unix times from 'time'" in run(
        "reconstruct", "m.h5", written("b.txt", LAYOUTS["milliseconds"], TABLE), "--out",
        "f.nc").stdout


@pytest.mark.parametrize("backwards", [False, True])
def test_the_hour_that_comes_twice_in_autumn(backwards):
    hourly = TABLE.set_axis(pd.date_range("2023-10-25", periods=192, freq="60min", name="time"))
    local = hourly.tz_localize("UTC").tz_convert("Europe/Berlin").tz_localize(None)
    for data in (saved(local[::-1] if backwards else local),
                 saved(long_form(local)[::-1 if backwards else 1], "long.csv", index=False)):
        table, _ = data_in(data, "--timezone", "Europe/Berlin", "--join", "time", "--period", 24)
        assert_is_the_table(table, hourly)
    # The model keeps the zone, and what it writes says which zone that is in.
    for readings in (saved(local, "log.csv"), "all.csv"):
        done = run("reconstruct", "all.h5", readings, "--out", "f.csv")
        assert not done.stderr
        assert list(pd.to_datetime(pd.read_csv("f.csv").time)) == list(
            hourly.tz_localize("UTC").index)


@pytest.mark.parametrize("zone, date, utc", [
    ("Europe/Berlin", "2024-07-01", "06-30 22:00"), ("Europe/Berlin", "2050-07-01", "06-30 22:00"),
    ("Australia/Sydney", "2050-01-02", "01-01 13:00"),
    ("Europe/Istanbul", "2040-01-15", "01-14 21:00"), ("Asia/Kolkata", "2050-07-02", "07-01 18:30"),
    ("America/New_York", "2006-03-20", "03-20 05:00")])
def test_summer_time_is_known_in_any_year(zone, date, utc):
    local = TABLE[:12].set_axis(pd.date_range(date, periods=12, freq="60min"))
    assert f"{date[:4]}-{utc}" in run("fit", saved(local), "--timezone", zone, *FIT).stdout


def test_whole_days_stay_the_same_days_in_any_zone():
    days = TABLE.set_axis(pd.date_range("2023-01-02", periods=192, name="time"))
    run("fit", saved(days[:189]), "--period", 7, "--timezone", "Asia/Tokyo", *FIT)
    run("reconstruct", "m.h5", saved(days[:7], date_format="%F %R"), "--out", "f.csv")
    assert_allclose(pd.read_csv("f.csv")[NAMES], days[:7], atol=1e-2)


def test_dates_with_and_without_a_zone_are_warned_of(log):
    assert "--timezone" in field_of(saved(log.tz_localize("UTC"), "log.csv"))[1]
    assert "no zone 'Mars'" in refusal("fit", "a.csv", "--timezone", "Mars", *FIT)


@pytest.mark.parametrize("code", [-9999, 99.9, 1e20])
def test_a_code_is_noticed_and_its_advice_works(code):
    spoilt = TABLE.copy()
    spoilt.iloc[[7, 90], 3] = code
    xr.DataArray(spoilt.astype("f4"), dims=("time", "station"), name="u").to_netcdf("a.nc")
    for data in (saved(spoilt), "a.nc"):
        warnings = run("fit", data, *DAYS, *FIT, ranks=3).stderr
        advice = warnings.split("--missing ")[1].split()[0]
        fit = result("fit", data, *DAYS, f"--missing={advice}", "--gaps", "fill", *FIT)
        assert "'Barn'" in warnings and fit["filled_values"] == 2
    assert "--missing" not in run("fit", saved(TABLE.clip(upper=10) * 9.9), *FIT).stderr


def test_a_model_keeps_its_codes_and_columns():
    wide = TABLE.assign(Battery=12.5).astype(object)
    wide.iloc[150, :5] = "ERR"
    assert "--missing ERR" in refusal("fit", saved(wide), *FIT)
    run("fit", "a.csv", *DAYS, "--missing", "ERR", "--columns", "?[ua]??,Weir,Lock", "--gaps",
        "fill", *FIT)
    assert "3 gaps" in field_of("a.csv")[1]
    assert result("evaluate", "m.h5", "a.csv")["rms_error"] < 1e-3
    assert "no place 'Pier'" in refusal("fit", "a.csv", "--columns", "Quay,Pier", *FIT)


@pytest.mark.parametrize("ranks", [1, 3])
def test_a_long_table_averages_repeats_and_tells_of_a_move(ranks):
    rows = long_form(TABLE).assign(lat=lambda rows: 50 + rows.gauge.map(NAMES.index), lon=8)
    twice = rows.iloc[[11, 11]].assign(level=rows.level[11] + np.array([1, -1]), lat=60)
    shuffled = pd.concat([rows.drop(11).sample(frac=1, random_state=1), twice])
    table, warnings = data_in(saved(shuffled, index=False) + ":level", *DAYS, ranks=ranks)
    assert_is_the_table(table)
    assert "'Mast' has moved" in warnings and "1 row repeats" in warnings


def test_a_long_table_may_have_coordinates_in_place_of_names():
    rows = long_form(TABLE).assign(x=lambda rows: rows.pop("gauge").map(NAMES.index), y=0.5)
    table, _ = data_in(saved(rows, index=False), *DAYS)
    assert_is_the_table(table.rename(columns=lambda place: NAMES[int(place)]))


def test_sensors_with_rows_or_files_of_their_own(log):
    expected = field_of(saved(log, "plain.csv"))[0]
    late = {name: log[name].shift(7 * i, "min") for i, name in enumerate(log)}
    for name, series in late.items():
        saved(series.rename("value"), f"{name}.csv")
    rows = long_form(pd.DataFrame(late))
    for number, (_, own) in enumerate(rows.assign(volts=12.5).groupby("gauge")):
        saved(own, f"logger{number}.txt", index=False)
    for readings in ([f"{name}.csv" for name in log], [saved(rows, "long.csv", index=False)],
                     ["logger*.txt:level"]):
        assert_allclose(field_of(*readings, ranks=2)[0], expected)
    assert f"'{log.columns[2]}'" in refusal(
        "reconstruct", "m.h5", *(f"{name}.csv" for name in log.columns[:2]), "--out", "g.nc")


def test_coordinates_come_from_a_table_and_show_a_move():
    sites = pd.DataFrame({"Site": NAMES, "Latitude": 50.0 + np.arange(5), "Longitude": 8.25})
    run("fit", saved(TABLE), *DAYS, "--coordinates", saved(sites[::-1], "s.csv", index=False),
        "--sensors-csv", "chosen.csv", *FIT)
    chosen = pd.read_csv("chosen.csv")
    assert list(chosen.lat) == list(50 + chosen.place)
    saved(sites.assign(Longitude=8.5), "moved.csv", index=False)
    assert "has moved" in field_of("a.csv", "--coordinates", "moved.csv")[1]
    assert "no row for 'Quay'" in refusal(
        "fit", "a.csv", "--coordinates", saved(sites[1:], "few.csv", index=False), *FIT)


@pytest.mark.parametrize("ranks", [1, 2])
def test_a_step_interpolates_but_bridges_no_outage(ranks):
    seconds = np.cumsum(np.random.default_rng(0).uniform(20, 50, 900)).round()
    seconds = seconds[(seconds < 9000) | (seconds > 9600)]
    lines = pd.DataFrame(1 + np.outer(seconds, [1, -2, 3, 5, 0.5]) / 1e4,
                         DATES[0] + pd.to_timedelta(seconds, "s"), NAMES).rename_axis("time")
    table, _ = data_in(saved(lines[400:], "b.csv"), saved(lines[:400]), "--join", "time", "--step",
                       "2min", "--gaps", "fill", ranks=ranks)
    even = (table.index - DATES[0]).total_seconds().values
    assert set(np.diff(even)) == {120} and even[0] == 120
    paused = table.Quay.isna().values
    assert list(even[paused]) == list(range(9000, 9601, 120))
    # A row may be a twentieth of its interval off, and still count as on the step.
    assert_allclose(table.Quay[~paused], 1 + even[~paused] / 1e4, atol=3e-4)
    assert "'often' is no length" in refusal("fit", "a.csv", "--step", "often", *FIT)


@pytest.mark.parametrize("ranks", [1, 3])
def test_places_in_another_order_are_matched(ranks):
    values = TABLE.values @ np.random.default_rng(1).normal(size=(5, 12))
    grid = xr.DataArray(values.reshape(-1, 3, 4), name="u", coords={
        "time": DATES, "lat": [1.0, 2, 3], "lon": [0.0, 90, 180, 270]})
    other = grid[:, ::-1].roll(lon=2, roll_coords=True).assign_coords(lon=[-180.0, -90, 0, 90])
    grid[:96].to_netcdf("a.nc"), grid[96:].to_netcdf("b.nc"), other[96:].to_netcdf("c.nc")
    expected = result("fit", "a.nc", "b.nc", *DAYS, *FIT)["singular_values"]
    assert_allclose(result("fit", "a.nc", "c.nc", *DAYS, *FIT, ranks=ranks)["singular_values"][:3],
                    expected[:3])
    done = run("evaluate", "m.h5", "c.nc", "--json", ranks=ranks)
    assert "matched by their coordinates" in done.stderr
    assert json.loads(done.stdout)["rms_error"] < 1e-3


def ramps(times, slope=1.0):
    return np.outer([1, 2, -1], slope * times) + np.c_[[3, 0, 1]]


def timed_log(times, heading="time (s)"):
    sensors = read("m.h5", "sensors")
    return saved(pd.DataFrame(ramps(times)[sensors].T, pd.Index(times, name=heading), sensors))


@pytest.fixture
def steps():
    """Those of a model m.h5 of runs with bare times."""
    times = 0.25 * np.arange(2, 18)
    runs = np.stack([ramps(times, slope) for slope in (0.5, 2, 3)], 1)
    xr.DataArray(runs, {"time": ("time", times, {"units": "s"})}, ("x", "sample", "time"),
                 "u").to_netcdf("runs.nc")
    run("fit", "runs.nc", "--method", "qdeim", "--modes", 2, "--out", "m.h5")
    return times


def test_a_log_that_spans_the_sample_is_interpolated(steps):
    for times in (np.linspace(0.4, 4.3, 160), np.geomspace(0.5, 4.25, 29), steps[::3]):
        field, warnings = field_of(timed_log(times))
        assert_allclose(field[:, 0], ramps(steps), atol=0.03)
        assert not warnings and list(read("f.nc", "time")) == list(steps)
    assert "2 gaps" in field_of(timed_log(np.delete(steps, 5)))[1]


def test_another_step_or_start_is_named_and_resampling_mends_it(steps):
    assert "step is 0.5 s, and that of the model is 0.25 s" in field_of(timed_log(2 * steps))[1]
    field, warnings = field_of(timed_log(np.arange(0, 9, 0.4)), "--resample")
    assert_allclose(field[:, 0], ramps(steps), atol=1e-9)
    assert "left out" in warnings
    field, warnings = field_of(timed_log(steps + 7))
    assert "starts at 7.5 s, and the model's samples at 0.5 s" in warnings
    assert list(read("f.nc", "time")) == list(steps + 7)
    assert not field_of(timed_log(np.arange(16), "time"))[1]
    assert list(read("f.nc", "time")) == list(steps)


def test_dated_readings_can_be_interpolated(log):
    lines = pd.DataFrame(np.outer(np.arange(60.0), [1, 2, 3]) / 100 + 9, columns=log.columns,
                         index=pd.date_range("2023-11-01", periods=60, freq="23min", name="time"))
    run("reconstruct", "m.h5", saved(lines), "--resample", "--out", "f.csv")
    assert_allclose(pd.read_csv("f.csv")[log.columns[0]], 9 + np.arange(12) * 120 / 2300, atol=1e-3)


@pytest.mark.parametrize("ranks", [1, 3, 7])
def test_a_field_as_a_record_trains_again(ranks, log):
    run("reconstruct", "m.h5", saved(TABLE[list(log)]), "--out", "f.csv", ranks=ranks)
    table = pd.read_csv("f.csv", index_col="time", parse_dates=True)
    assert list(table.index) == list(DATES)
    assert_allclose(table[NAMES], TABLE, atol=1e-2)
    assert not run("fit", "f.csv", *DAYS, *FIT).stderr


def test_samples_of_a_log_are_counted_without_the_empty_ones(log):
    whole = TABLE[list(log)].copy()
    whole[24:36] = np.nan
    expected = field_of(saved(whole))[0]
    assert_array_equal(field_of("a.csv", "--samples", "9,1:4")[0], expected[:, [9, 1, 2, 3]])


def test_strict_leaves_no_output(log):
    saved(TABLE.assign(note="x"), "noted.csv")
    saved(TABLE.mask(TABLE == TABLE.iloc[5, 1], -999), "coded.csv")
    saved(TABLE[list(log)].assign(**{log.columns[0]: np.nan}), "failed.csv")
    for words, cause in ((["fit", "noted.csv", *FIT[:4]], "note"),
                         (["fit", "coded.csv", *FIT[:4]], "-999"),
                         (["reconstruct", "m.h5", "a.csv"], "skipped"),
                         (["reconstruct", "m.h5", "failed.csv"], "no readings"),
                         (["sample", "m.h5", saved(TABLE[NAMES[::-1]], "b.csv")], "order")):
        line = refusal(*words, "--out", "new.h5", "--strict")
        assert "--strict" in line and cause in line
    assert "HDF5" in refusal("fit", "a.csv", *FIT[:4], "--out", "m.mat", "--strict")
    Path("s.toml").write_text('[data]\ninput = "noted.csv"\nperiod = 12\n[sweep]\nmodes = 1\n')
    assert "note" in refusal("run", "s.toml", "--out", "study", "--strict")


def test_one_stray_date_leaves_the_other_steps():
    stray = pd.concat([TABLE, TABLE[:1].set_axis(pd.DatetimeIndex(["1970-01-01"], name="time"))])
    assert result("fit", saved(stray), "--gaps", "fill", *FIT)["times"] == len(TABLE) + 1


def test_runs_with_the_same_times_are_no_record():
    assert "b.csv: it has the same times as a.csv" in refusal(
        "fit", saved(TABLE), saved(2 * TABLE, "b.csv"), "--join", "time", *FIT)


@pytest.mark.parametrize("heading", ["sensor", "Gauge name", "what", ""])
def test_weights_follow_the_names_beside_them(heading):
    weights = pd.Series([5.0, 4, 3, 2, 1], pd.Index(NAMES[::-1], name=heading), name="weight")
    run("fit", saved(TABLE), "--weights", saved(weights, "w.csv"), *FIT)
    assert list(read("m.h5", "weights")) == [1, 2, 3, 4, 5]
    assert "'Wier' is the name of no place" in refusal(
        "fit", "a.csv", "--weights", saved(weights.rename({"Weir": "Wier"}), "w.csv"), *FIT)


@pytest.mark.parametrize("text, expected", [
    ("Quay\nRoof station\nWeir", [0, 1, 2]), ("Kept sensors\nname\nWeir", [2]),
    ("station,why\nWeir,x\nQuay,y", [2, 0]), ("note;Site name\nnew;Roof station", [1])])
def test_no_name_of_a_list_is_taken_for_a_title(text, expected):
    Path("k.txt").write_text(text)
    data = saved(TABLE.rename(columns={"Mast": "Roof station"}))
    assert result("fit", data, "--keep", "k.txt", *FIT)["sensors"][:len(expected)] == expected


def test_a_live_line_has_a_limit_and_titles_do_not_swallow_the_input(log):
    words = ("reconstruct", "m.h5", "-", "--out", "-")
    assert "longer than 16 MiB" in refusal(*words, ranks=1, input="1" * (17 << 20))
    assert "no line up to here" in refusal(*words, input="a,1,2,3\nb,1,2,3\n")
    assert "'ERR' is no finite number" in refusal(*words, input="ERR,9.5,9.25\n")


def test_a_terminated_command_takes_its_temporary_files_along(log):
    os.mkdir("tmp")
    with subprocess.Popen(command("reconstruct", "m.h5", "-", "--out", "-"), bufsize=0,
                          stdin=subprocess.PIPE, stdout=subprocess.PIPE,
                          env={**os.environ, "TMPDIR": os.path.abspath("tmp")}) as process:
        process.stdin.write(b"9.5,9,9\n")
        assert process.stdout.readline()
        process.terminate()
    assert process.returncode == -15 and not os.listdir("tmp")


def test_a_dataset_for_each_step_gives_the_same_in_every_container():
    steps = {f"u_{step}": values for step, values in enumerate(TABLE.values)}
    np.savez_compressed("a.npz", **steps)
    dataset = xr.Dataset({name: ("x", values) for name, values in steps.items()})
    dataset.to_netcdf("a.nc", format="NETCDF3_CLASSIC")
    dataset.to_netcdf("b.nc")
    for name in ("a.npz", "a.nc", "b.nc"):
        inputs = (f"{name}:u_*", "--join", "time")
        sensors = result("fit", *inputs, *FIT, ranks=2)["sensors"]
        run("sample", "m.h5", *inputs, "--out", "r.h5")
        assert_array_equal(read("r.h5", "readings")[:, 0], TABLE.values.T[sensors])


def test_conventions_of_ocean_and_weather_models():
    grid = TABLE.values[:, :4].reshape(-1, 2, 2)
    axes = ("ocean_time", "eta_rho", "xi_rho")
    for mask in ("mask_rho", "MASK_RHO"):
        xr.Dataset({"zeta": (axes, grid), mask: (axes[1:], [[1, 0], [1, 1]])}).to_netcdf("a.nc")
        assert sorted(result("fit", "a.nc:zeta", *FIT, ranks=2)["sensors"]) == [0, 2, 3]
    early = np.arange(len(grid))[:, None, None] < 100
    xr.DataArray(np.stack([np.where(early, grid, np.nan), np.where(early, np.nan, grid)], 1),
                 dims=("time", "expver", "latitude", "longitude"), name="t").to_netcdf("b.nc")
    sensors = result("fit", "b.nc", *FIT)["sensors"]
    run("sample", "m.h5", "b.nc", "--out", "r.h5")
    assert_array_equal(read("r.h5", "readings")[:, 0], TABLE.values.T[sensors])


def test_a_stored_model_keeps_its_zone_and_codes():
    model = ROOT / "tests/fixtures/table-v3.h5"
    Path("log.csv").write_text("time,Tb,Ta\n" + "".join(
        f"2024-08-01 0{hour}:00,{-77 if hour == 5 else 1},0.5\n" for hour in range(4, 8)))
    assert "1 gap" in run("reconstruct", model, "log.csv", "--out", "f.csv").stderr
    assert Path("f.csv").read_text().startswith("time,Ta,Tb\n2024-08-01 02:00:00+00:00,0.")
    assert_allclose(pd.read_csv("f.csv").Ta, 0.5)


def test_a_date_with_its_month_first_keeps_its_own_hour(log):
    expected = field_of(saved(log, "plain.csv"))[0]
    layout = ("Timestamp,Time,{v}", "{t:%m/%d/%Y %H:%M},{t:%H:%M},{v}", ",")
    assert_allclose(field_of(written("log.txt", layout, log))[0], expected)


@pytest.mark.parametrize("name", ["r.csv", "r.nc"])
def test_readings_at_the_short_first_steps_of_a_solver(name):
    values = np.random.default_rng(0).normal(size=(3, 6, 8))
    xr.DataArray(values, {"time": [0, 0.001, 0.01, 1, 2, 3, 4, 5]}, ("x", "sample", "time"),
                 "u").to_netcdf("a.nc")
    run("fit", "a.nc", *FIT)
    run("sample", "m.h5", "a.nc", "--out", name)
    assert_allclose(field_of(name)[0], values, atol=1e-9)


def test_a_count_of_live_lines_starts_no_samples():
    sensors = result("fit", saved(TABLE), "--method", "window", "--window", 4, "--sensors", 1,
                     "--out", "m.h5")["sensors"]
    values = TABLE.iloc[:20, sensors[0]]

    def answers(head, form):
        lines = [head + values.name, *(form.format(n) + str(v) for n, v in enumerate(values))]
        return run("reconstruct", "m.h5", "-", "--out", "-", input="\n".join(lines) + "\n").stdout

    assert answers("sample,time,", "{0},{0},") == answers("", "")


def test_live_summer_time_goes_by_the_date_in_any_calendar():
    times = ("time", np.arange(192), {"units": "hours since 2024-03-20", "calendar": "noleap"})
    xr.Dataset({"u": (("time", "x"), TABLE.values)}, {"time": times}).to_netcdf("a.nc")
    run("fit", "a.nc", "--period", 24, "--method", "window", "--sensors", 1, "--out", "m.h5")
    local, utc = (run("reconstruct", "m.h5", "-", "--out", "-", "--timezone", zone,
                      input=f"2024-04-05 {hour}:00,9\n").stdout
                  for zone, hour in (("Europe/Berlin", 12), ("UTC", 10)))
    assert local == utc
