"""The module on xarray objects and tables, live readings, and the plots."""
import os
import warnings

import cftime
import matplotlib
import numpy as np
import pandas as pd
import pytest
import tqdeim
import xarray as xr
from conftest import result
from numpy.testing import assert_allclose, assert_array_equal
from samples import by_the_paper, record, stations

matplotlib.use("Agg")
pytestmark = pytest.mark.filterwarnings("error:<:tqdeim.DataWarning")  # those about an input

WHOLE = record()
TRAIN, TEST = WHOLE[:40], WHOLE[40:]
EXACT = {"period": 4, "modes": 7}  # the six patterns, and the mean


def assert_same(found, expected):
    xr.testing.assert_allclose(found, expected, atol=1e-7)
    assert found.dims == expected.dims


@pytest.fixture
def model():
    return tqdeim.fit(TRAIN, period=4, modes=7, sensors=8)


def test_labels_come_back_on_the_inputs_axes(model):
    readings = model.sample(TEST)
    assert readings.dims == ("time", "sensor") and list(readings.sensors) == list(model.sensors)
    assert_array_equal(readings, TEST.sel(lat=readings.lat, lon=readings.lon))
    assert_array_equal(model.sensor_coordinates["lat"], readings.lat)
    model.save("model.h5")
    field = tqdeim.load("model.h5").reconstruct(readings)
    assert_same(field, TEST)
    assert (field.name, field.attrs, field.lat.attrs) == ("t", TEST.attrs, TEST.lat.attrs)


def test_an_object_is_read_as_its_file_is():
    TRAIN.to_netcdf("train.nc")
    told = result("fit", "train.nc", "--period", 4, "--modes", 3, "--weights", "area",
                  "--out", "m.h5")
    own = tqdeim.fit(TRAIN, period=4, modes=3, weights="area").summary
    assert all(own[key] == told[key] for key in ("sensors", "grid", "quantities"))
    assert all(own["clock"][key] == told["clock"][key] for key in ("start", "step", "cycle"))


def test_files_give_labels_too(model):
    TEST.to_netcdf("test.nc")
    field = model.reconstruct(model.sample("test.nc"))
    assert field.dims == ("lat", "lon", "sample", "time")
    assert_array_equal(field.date.values.ravel(), TEST.time)
    assert_allclose(field.values.reshape(5, 6, -1).transpose(2, 0, 1), TEST, atol=1e-7)


def test_readings_are_matched_by_labels_and_dates(model):
    readings = model.sample(TEST)
    order = np.random.default_rng(0).permutation(16)
    assert_same(model.reconstruct(readings[order, ::-1]), TEST[order])
    by_position = readings.drop_vars(["sensors", "sensor"])[:, ::-1].T
    assert_same(model.reconstruct(by_position), TEST.transpose("lat", "lon", "time"))
    with pytest.warns(tqdeim.DataWarning):
        field = model.reconstruct(readings[2:-1])
    assert_array_equal(field.time, TEST.time[2:-1])
    assert_same(field[2:-3], TEST[4:-4])
    with pytest.raises(tqdeim.Error, match="not those of the model"):
        model.reconstruct(readings.drop_vars(["lat", "lon", "sensor"]).assign_coords(
            sensors=("sensor", np.arange(1, 9))))


def test_axes_of_space_are_matched_by_name_and_compared(model):
    assert_array_equal(model.sample(TEST.transpose("lon", "time", "lat")).T, model.sample(TEST))
    with pytest.warns(tqdeim.DataWarning, match="lat"):
        model.sample(TEST[:, ::-1])
    with pytest.warns(tqdeim.DataWarning, match="degC"):
        model.evaluate(TEST.assign_attrs(units="degC"))


def test_a_remainder_is_dropped_with_a_warning(model):
    with pytest.warns(tqdeim.DataWarning, match="period=4 leaves 2"):
        assert_array_equal(model.sample(TEST[:10]).time, TEST.time[:8])


def test_members_and_unclear_axes():
    members = xr.concat([WHOLE, 2 * WHOLE - 280], "member")
    model = tqdeim.fit(members[:, :40], **EXACT)
    assert_same(model.reconstruct(model.sample(members[:, 40:])), members[:, 40:])
    forecasts = xr.DataArray(WHOLE.values.reshape(14, 4, 5, 6), dims=("init", "lead", "lat", "lon"),
                             coords={"lead": pd.to_timedelta([0, 6, 12, 18], "h")})
    with pytest.raises(tqdeim.Error, match='axes="sample,time,space,space"'):
        tqdeim.fit(forecasts, modes=7)
    model = tqdeim.fit(forecasts[:10], modes=7, axes="sample,time,space,space")
    assert_same(model.reconstruct(model.sample(forecasts[10:])), forecasts[10:])


def test_other_calendars_and_packed_values():
    TRAIN.to_netcdf("packed.nc", encoding={"t": {"dtype": "i2", "scale_factor": 0.001,
                                                 "add_offset": 280., "_FillValue": -32768}})
    with xr.open_dataset("packed.nc", mask_and_scale=False) as raw:
        assert tqdeim.fit(raw, period=4, modes=3).summary["singular_values"][:3] == pytest.approx(
            tqdeim.fit("packed.nc", period=4, modes=3).summary["singular_values"][:3], rel=1e-4)
    whole = WHOLE.assign_coords(time=cftime.num2date(np.arange(56) / 4, "days since 2021-02-20",
                                                     "360_day"))
    model = tqdeim.fit(whole[:40], **EXACT)
    assert model.summary["clock"]["calendar"] == "360_day"
    assert_same(model.reconstruct(model.sample(whole[40:])), whole[40:])
    whole[40:].to_netcdf("test.nc")
    assert_array_equal(model.sample("test.nc").date.values.ravel(), whole.time[40:])


def test_a_dataset_has_several_variables():
    both = xr.Dataset({"t": WHOLE, "p": (5 * WHOLE[:, ::-1].assign_coords(lat=WHOLE.lat)).T,
                       "time_bnds": (("time", "ends"), np.zeros((56, 2)))})
    model = tqdeim.fit(both.isel(time=slice(40)), **EXACT)
    test = both[["p", "t"]].isel(time=slice(40, None))
    field = model.reconstruct(model.sample(test))
    assert list(field) == ["t", "p"] and field.t.units == "K"
    assert_same(field.t, test.t)
    assert_same(field.p.T, test.p)


def test_a_table_is_a_record_of_stations():
    table = stations()
    model = tqdeim.fit(table[:120], keep=["Gauge #C"], forbid=pd.DataFrame({"name": ["Gauge #A"]}),
                       cost=pd.Series(1.0, table.columns[::-1]), **EXACT)
    names = list(model.sensor_coordinates["station"])
    assert names[0] == "Gauge #C" and "Gauge #A" not in names
    field = model.reconstruct(table[120:][names[::-1]])
    assert_allclose(field.to_pandas()[table.columns], table[120:], atol=1e-7)


def test_numbers_above_columns_are_names():
    table = stations().set_axis(range(12, 0, -1), axis=1)
    plain = tqdeim.fit(table[:120], **EXACT)
    first = int(plain.sensor_coordinates["station"][0])
    is_first = pd.Series(table.columns == first, table.columns).sort_index()
    expected = set(tqdeim.fit(table[:120], forbid=12 - first, **EXACT).sensors)
    for lists in ({"forbid": is_first}, {"forbid": is_first * 1}, {"forbid": [str(first)]},
                  {"cost": (1 + 1e9 * is_first).to_frame("cost")},
                  {"cost": dict(1 + 1e9 * is_first)}):
        model = tqdeim.fit(table[:120], **EXACT, **lists)
        assert set(model.sensors) == expected
    with pytest.warns(tqdeim.DataWarning, match="5 columns of no sensor skipped"):
        assert_allclose(model.reconstruct(table[120:].sort_index(axis=1)), table[120:], atol=1e-7)
    with pytest.warns(tqdeim.DataWarning, match="names"):
        model.evaluate(table[120:].sort_index(axis=1))
    both = tqdeim.fit({"u": table[:120], "v": -table[:120]}, sensors=7, **EXACT)
    with pytest.warns(tqdeim.DataWarning, match="of no sensor skipped"):
        found = both.reconstruct({"u": table[120:], "v": -table[120:]})
    assert_allclose(found.v, -table[120:], atol=1e-7)


def test_readings_keep_their_meaning_outside_xarray():
    model = tqdeim.fit(TRAIN, **EXACT)
    readings = model.sample(TEST)
    assert_allclose(model.reconstruct(readings.sortby("sensors").to_pandas()), TEST, atol=1e-7)
    shuffled = readings.to_pandas().reset_index().sample(frac=1, random_state=0)
    for log in (shuffled, shuffled.astype({"time": str})):
        assert_allclose(model.reconstruct(log).values.reshape(5, 6, -1).transpose(2, 0, 1), TEST)
    square = tqdeim.fit(TRAIN, period=4, modes=4)
    readings = square.sample(TEST[:4])
    assert_array_equal(square.reconstruct(readings.values), square.reconstruct(readings))


@pytest.mark.parametrize("train, keywords, words", [
    ([stations(), stations()], {}, "concat"), ({"u": stations().reset_index()}, {}, "index"),
    (pd.concat({"u": stations()}, axis=1), {}, "MultiIndex"),
    ({"u": TRAIN, "v": TEST}, {}, "labels"),
    (TRAIN, {"keep": [(3, 2)]}, "lat_index"), (TRAIN, {"keep": np.where(TRAIN[0] > 281)}, "flat"),
    (stations().values.T, {"cost": stations().mean()}, "have none"),
    (TRAIN, {"keep": {1, "a"}}, "`keep`"), (stations(), {"keep": ["Gauge"]}, "no place")])
def test_what_could_be_misread_is_refused(train, keywords, words):
    with pytest.raises(tqdeim.Error, match=words):
        tqdeim.fit(train, period=4, modes=3, **keywords)


def test_a_dataframe_follows_the_rules_for_tables():
    table = stations()
    expected = tqdeim.fit(table, **EXACT)
    dates = table.index
    unix = (dates - pd.Timestamp(0)) // pd.Timedelta(seconds=1)
    split = table.reset_index(drop=True).assign(Yr=dates.year, Mo=dates.month, Dy=dates.day,
                                                Hr=dates.hour, RECORD=range(len(table)))
    local = table.tz_localize("UTC").tz_convert("Asia/Tokyo").tz_localize(None)
    sites = pd.DataFrame({"lat": np.arange(table.shape[1]) / 2}, table.columns)
    for train, keywords in (
            (table.reset_index(), {}), (split, {}), (table.stack().to_frame(), {}),
            (table.set_axis(unix), {}), (table, {"coordinates": sites}),
            (local, {"timezone": "Asia/Tokyo"}), (table, {"step": dates[1] - dates[0]}),
            (table.assign(volts=12.5), {"columns": list(table)})):
        model = tqdeim.fit(train, **EXACT, **keywords)
        assert_array_equal(model.sensors, expected.sensors)
        assert all(model.summary["clock"][key] == expected.summary["clock"][key]
                   for key in ("start", "step"))
    log = table.iloc[:, expected.sensors]
    with pytest.warns(tqdeim.DataWarning, match="timezone"):
        expected.reconstruct(log.tz_localize("UTC"))
    with pytest.warns(tqdeim.DataWarning, match="skipped: note"):
        tqdeim.fit(table.assign(note="dry"), **EXACT)


def test_a_code_in_single_precision_is_a_gap():
    table = stations().astype("f4")
    table.iloc[5] = np.float32(-999.9)
    with pytest.warns(tqdeim.DataWarning, match="filled"):
        model = tqdeim.fit(table, missing=-999.9, gaps="fill", **EXACT)
        assert model.summary["filled_values"] == table.shape[1]
        assert model.reconstruct(table.iloc[:, model.sensors]).min() > 0


def test_what_is_left_out_is_warned_of_and_strict_raises():
    both = TRAIN.to_dataset(name="u").assign(area=TRAIN[0].drop_vars("time"))
    with pytest.warns(tqdeim.DataWarning, match="leaves out area"):
        model = tqdeim.fit(both, **EXACT)
    for call in (lambda: tqdeim.fit(both, strict=True, **EXACT),
                 lambda: model.write_field(model.sample(TEST), "f.mat", strict=True),
                 lambda: model.reconstruct(100 * model.sample(TEST), strict=True)):
        with pytest.raises(tqdeim.Error, match="strict=True"):
            call()
    assert not os.listdir()


def test_labels_that_count_from_0_are_labels_in_a_dict_and_beside_others():
    table = stations().set_axis(range(stations().shape[1])[::-1], axis=1)
    costs = {label: 1 if label == 0 else 1e9 for label in sorted(table)}
    assert table.columns[tqdeim.fit(table, period=4, modes=1, cost=costs).sensors[0]] == 0
    plain = stations().set_axis(pd.RangeIndex(table.shape[1]), axis=1)
    with pytest.warns(tqdeim.DataWarning, match="of no sensor skipped"):
        assert_allclose(tqdeim.fit(plain, **EXACT).reconstruct(plain), plain, atol=1e-7)


def test_plain_times_out_of_order_get_a_warning():
    table = stations().reset_index(drop=True)
    model = tqdeim.fit(table, **EXACT)
    with pytest.warns(tqdeim.DataWarning, match="not in order"):
        model.reconstruct(table.iloc[::-1, model.sensors])


def test_a_variable_of_another_name_gets_a_warning(model):
    with pytest.warns(tqdeim.DataWarning, match="salt is taken for the model's t"):
        model.sample(xr.Dataset({"salt": TEST}))


def test_lists_are_matched_by_coordinates():
    north = (TRAIN.lat > 47)[::-1]
    model = tqdeim.fit(TRAIN, period=4, modes=3, forbid=north, keep={"lat": 45, "lon": 10})
    assert model.sensors[0] == 8 and (model.sensor_coordinates["lat"] < 47).all()
    weights = np.cos(np.radians(TRAIN.lat))
    scaled = (TRAIN * np.sqrt(weights)).values.reshape(10, 4, 30).transpose(2, 0, 1)
    assert_array_equal(tqdeim.fit(TRAIN, period=4, modes=3, weights=weights[::-1]).sensors,
                       by_the_paper(scaled, 3, scaled)[0])
    series = weights.broadcast_like(TRAIN[0]).T.to_series()[::-1]
    assert_array_equal(tqdeim.fit(TRAIN, period=4, modes=3, weights=series).sensors,
                       by_the_paper(scaled, 3, scaled)[0])


def test_live_readings_give_the_field_of_reconstruct():
    warnings.filterwarnings("ignore", ".*gap")
    table = stations()
    model = tqdeim.fit(table[:120], period=4, method="window", window=3, sensors=3, noise=0.01)
    log = table[121:140][list(model.sensor_coordinates["station"])]
    gappy = log.copy()
    gappy.iloc[5] = np.nan
    expected = model.reconstruct(gappy.reindex(table.index[120:140]))[1:]
    by_dates, labelled, in_order = model.live(), model.live(), model.live(first_step=1)
    for (date, row), wanted in zip(gappy.iterrows(), expected):
        assert_allclose(in_order.next(row.values), wanted, atol=1e-9)
        if date != log.index[5]:
            with pytest.raises(tqdeim.Error, match="names"):
                by_dates.next(row[1:])
            assert_allclose(by_dates.next(row[::-1]), wanted, atol=1e-9)
            assert_same(labelled.next(xr.DataArray(row[::-1]).assign_coords(time=date)), wanted)
    for row in (log.iloc[:1, ::-1], log.iloc[0].rename(str(log.index[0])),
                log.to_period("360min").iloc[0]):
        assert_allclose(model.live().next(row), expected[0], atol=1e-9)
    with pytest.raises(tqdeim.Error, match="2 numbers for 3 sensors"):
        in_order.next([1, 2])
    with pytest.raises(tqdeim.Error, match='method="window"'):
        tqdeim.fit(TRAIN, **EXACT).live()


def test_live_readings_are_matched_by_coordinates():
    model = tqdeim.fit(TRAIN, period=4, method="qdeim", modes=3)
    readings = model.sample(TEST)
    instant = readings[0, ::-1].drop_vars(["sensor", "sensors"])
    assert_same(model.live().next(instant), model.reconstruct(readings)[0])
    with pytest.warns(tqdeim.DataWarning, match="degC"):
        model.live().next(instant.assign_attrs(units="degC"))


def test_a_field_is_drawn_where_its_coordinates_are(model):
    ax = tqdeim.plot_sensors(model, TEST[0, ::-1].T)
    assert_array_equal(ax.collections[0].get_array().ravel(), TEST[0].values.ravel())
    with pytest.raises(tqdeim.Error, match="lon"):
        tqdeim.plot_sensors(model, TEST[0].assign_coords(lon=TEST.lon - 180))


@pytest.mark.parametrize("reshape", [
    lambda a: a, lambda a: a.transpose("time", "lon", "lat"),
    lambda a: a.expand_dims(depth=[1., 2.], axis=1),
    lambda a: a.stack(station=("lat", "lon")).reset_index("station")])
def test_sensors_are_drawn_at_their_coordinates(reshape):
    train = reshape(TRAIN)
    model = tqdeim.fit(train, period=4, modes=3)
    where = model.sensor_coordinates
    for field in (None, train[0].T.rename(r"$\no$")):
        ax = tqdeim.plot_sensors(model, field)
        assert_array_equal(ax.collections[-1].get_offsets(), np.c_[where["lon"], where["lat"]])
        assert ax.get_xlabel() == "lon (degrees_east)"
        ax.figure.savefig("sensors.png", dpi=20)
    with pytest.raises(tqdeim.Error, match="each place"):
        tqdeim.plot_sensors(model, train)


def test_sensors_on_a_line_are_drawn_on_the_field():
    model = tqdeim.fit(TRAIN.values.reshape(10, 4, 30).transpose(2, 0, 1), modes=3)
    ax = tqdeim.plot_sensors(model, np.arange(30) ** 2)
    assert_array_equal(ax.collections[-1].get_offsets(), np.c_[model.sensors, model.sensors ** 2])


def test_errors_are_drawn_against_sensors():
    models = [tqdeim.fit(TRAIN, period=4, modes=count) for count in (4, 2)]
    line, no_sensors = tqdeim.plot_error(models, TEST).lines
    errors = [float(((each.reconstruct(each.sample(TEST)) - TEST) ** 2).mean()) ** 0.5
              for each in models]
    assert_allclose(line.get_xydata(), [[2, errors[1]], [4, errors[0]]])
    model = tqdeim.fit(TRAIN, period=4, target_error=0.1)
    assert tqdeim.plot_error(model).lines[0].get_xydata().tolist() == [
        [each["sensors"], each["rms_error"]] for each in model.summary["validation"]["curve"]]
    with pytest.raises(tqdeim.Error, match="`fields`"):
        tqdeim.plot_error(models)
