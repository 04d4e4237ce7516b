"""What the report decides, and what its figures show."""
import csv
import html
import itertools
import json
import re
import shutil
from pathlib import Path

import netCDF4
import numpy as np
import pytest
from conftest import ROOT, field, result, run, write
from drawings import SENSOR, Drawing
from meshes import columns_of, plate, positions, waves, write_xdmf

NAMES = [f"St. {letter}'s <b>&" for letter in "ABCDEFGHIJKLMNOPQRST"]


def study(name, ranks=1, data="period = 4", **sweep):
    sweep = {"method": "window", "sensors": [1, 2, 3], **sweep}
    Path("s.toml").write_text(f'[data]\ninput = "{name}"\n{data}\n[sweep]\n' + "".join(
        f"{key} = {json.dumps(value)}\n" for key, value in sweep.items() if value != []))
    return result("run", "s.toml", "--out", "out", ranks=ranks)["decision"]


def page_text():
    page = re.sub(r"<svg.*?</svg>|<style.*?</style>", "", Path("out/report.html").read_text(),
                  flags=re.DOTALL)
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", page)).split())


def errors_on_test(column):
    with open("out/results.csv") as file:
        return {int(row["sensors"]): float(row[column]) for row in csv.DictReader(file)
                if row["split"] == "test"}


def write_netcdf(values, axes, **coordinates):
    with netCDF4.Dataset("a.nc", "w") as file:
        for name, size in zip(axes, values.shape):
            file.createDimension(name, size)
        for name, (axis, entries, units) in coordinates.items():
            variable = file.createVariable(name, str if name == "name" else "f8", axis)
            variable[:] = np.array(entries, object if name == "name" else float)
            variable.units = units
        variable = file.createVariable("sst", "f8", axes)
        variable[:], variable.units, variable.coordinates = values, "K", " ".join(coordinates)
    return "a.nc"


def sea():
    """A strip along the equator, with land from 100 to 140 degrees east."""
    lon, lat = np.meshgrid(np.arange(0, 360, 5.0), np.linspace(4, -4, 9))
    values = 300 + waves(np.stack([lon / 100, lat / 8, 0 * lat], -1).reshape(-1, 3), 48)
    values[(np.abs(lon - 120) <= 20).ravel()] = np.nan
    return write_netcdf(values.T.reshape(48, 9, 72), ("time", "lat", "lon"),
                        lat=("lat", lat[:, 0], "degrees_north"),
                        lon=("lon", lon[0], "degrees_east"))


def stations():
    points = np.random.default_rng(0).random((20, 3))
    return write_netcdf(280 + waves(points, 48), ("station", "time"), name=("station", NAMES, ""),
                        lat=("station", 50 + points[:, 1], "degrees_north"),
                        lon=("station", 8 + 3 * points[:, 0], "degrees_east"))


def holed_plate():
    points, cells = plate(21, 11)
    cells = cells[np.abs(points[cells].mean(1) - [0.5, 0.3, 0]).max(1) > 0.2]
    return write_xdmf("a.xdmf", points, [("triangle", cells)], {"u": waves(points, 48)})


def cloud():
    points = plate(60, 30)[0]
    points = points[np.abs(points - [0.5, 0.3, 0]).max(1) > 0.25]
    for step, values in enumerate(waves(points, 48).T):
        np.savetxt(f"p{step}.csv", np.column_stack([values, points]), delimiter=",",
                   header="p (Pa),X (m),Y (m),Z (m)", comments="")
    return "p*.csv:p"


def truth_in_picture():
    """x, y and the truth of each pixel that has one."""
    rows = np.loadtxt(Path("out/figures/sensors.dat").read_text().split("\n\n")[0].splitlines())
    return rows[~np.isnan(rows[:, 2])].T


@pytest.mark.parametrize("make, axes, bar, filled, empty", [
    (sea, ("lon", "lat"), "K", (200, 3), (120, 3)),
    (stations, ("lon", "lat"), "K", None, None),
    (holed_plate, ("x", "y"), None, (0.5, 0.8), (0.5, 0.3)),
    (cloud, ("x", "y"), "Pa", (0.517, 0.81), (0.5, 0.3))])
def test_the_map_shows_each_sensor_where_the_table_says(make, axes, bar, filled, empty):
    decision = study(make(), ranks=3, data='period = 4\njoin = "time"')
    table = columns_of(f"out/cases/{decision['case']}.csv")
    expected = positions(table, axes)
    assert [int(place) for place in table["place"]] == decision["sensors"]
    for name in ("sensors", "sensors-narrow"):
        drawing = Drawing(name)
        shown = np.transpose(drawing.values_at(*drawing.marks(SENSOR)))
        assert np.allclose(shown, expected, atol=0.05)
        assert bar is None or bar in drawing.texts
        if filled:
            assert drawing.is_painted(*filled) and not drawing.is_painted(*empty)
    tags = [each.text for each in Drawing("sensors").labels if not each.is_tick]
    for number, (x, y) in enumerate(expected):
        name = table["name"][number] if "name" in table else None
        assert (f"{number}: {name[:5]}’s  b &" if name else str(number)) in tags
        cells = re.search(rf"Place.*? {number} {re.escape(name + ' ') if name else ''}(\S+) (\S+) "
                          rf"{table['place'][number]} ", page_text().split("Where they go")[1])
        assert sorted(map(float, cells.groups())) == pytest.approx(sorted((x, y)), abs=1e-3)
    assert "<b>" not in Path("out/report.html").read_text()
    assert bar is None or Drawing("field-window").texts.count(bar) == 3

    for path in Path("out/figures").glob("*.svg"):
        drawing = Drawing(path.stem)
        assert drawing.width == (360 if "narrow" in path.stem else 960)
        boxes = [(label.text, *label.box()) for label in drawing.labels]
        for text, left, top, right, bottom in boxes:
            assert 0 <= left < right <= drawing.width and 0 <= top < bottom <= drawing.height, text
        for a, b in itertools.combinations(boxes, 2):
            assert a[3] <= b[1] or b[3] <= a[1] or a[4] <= b[2] or b[4] <= a[2], (path, a, b)


def test_a_mesh_shows_a_linear_field_exactly():
    points, cells = plate()
    values = 1e7 + points @ [[2], [-3], [0]] + (np.arange(48) % 4 > 0) * waves(points, 48)
    study(write_xdmf("a.xdmf", points, [("triangle", cells)], {"u": values}), ranks=2,
          data="period = 4\n[output]\npictured_time = 0")
    x, y, truth = truth_in_picture()
    assert len(truth) > 30000 and np.allclose(truth - 1e7, 2 * x - 3 * y, atol=1e-4)


def test_a_solid_is_cut_through_its_first_sensor():
    points = np.stack(np.meshgrid(*(np.arange(n) for n in (7, 4, 6)), indexing="ij"), -1) * 1.0
    number = np.arange(7 * 4 * 6).reshape(7, 4, 6)
    cells = np.stack([number[i:6 + i, j:3 + j, k:5 + k].ravel() for k in (0, 1)
                      for i, j in ((0, 0), (1, 0), (1, 1), (0, 1))], 1)
    centres = points.reshape(-1, 3)[cells].mean(1)
    values = (centres @ [1, 100, 10])[:, None] + (np.arange(48) % 4 > 0) * waves(centres / 5, 48)
    decision = study(write_xdmf("a.xdmf", points.reshape(-1, 3), [("hexahedron", cells)],
                                cell_data={"u": values}), ranks=2,
                     data="period = 4\n[output]\npictured_time = 0")
    x, z, truth = truth_in_picture()
    inside = (np.abs(x % 1 - 0.5) < 0.49) & (np.abs(z % 1 - 0.5) < 0.49)
    expected = x // 1 + 0.5 + 10 * (z // 1 + 0.5) + 100 * centres[decision["sensors"][0], 1]
    assert inside.sum() > 30000 and np.allclose(truth[inside], expected[inside], atol=1e-3)


def test_an_uneven_line_is_drawn_along_its_coordinate():
    points = np.outer(np.linspace(0, 1, 30)[::-1] ** 2, [1, 0, 0])
    lines = [("line", np.arange(29)[:, None] + [0, 1])]
    decision = study(write_xdmf("a.xdmf", points, lines, {"u": waves(5 * points, 48)}), ranks=2)
    drawing = Drawing("sensors")
    assert np.allclose(drawing.values_at(*drawing.marks(SENSOR))[0],
                       points[decision["sensors"], 0], atol=1e-3)
    assert not np.isnan(np.loadtxt("out/figures/sensors.dat")).any()


def test_data_that_does_not_vary_needs_no_sensor():
    write("a.h5", u=np.arange(1.0, 31)[:, None] * np.ones(48))
    assert "no sensor is needed" in study("a.h5", method="qdeim")["text"]


def noisy_field():
    """Three patterns, and noise that no sensor can tell."""
    random = np.random.default_rng(0)
    values = random.normal(size=(200, 3)) @ random.normal(size=(3, 400))
    return write_netcdf(values + 0.1 * random.normal(size=values.shape), ("station", "time"))


def test_the_decision_is_the_fewest_sensors_near_the_least_error():
    decision = study(noisy_field(), sensors=[1, 2, 5, 10, 20])
    errors = errors_on_test("rms_error_unsensed")
    count = min(n for n, error in errors.items() if error <= 1.1 * min(errors.values()))
    assert 2 < count < 20 and len(decision["sensors"]) == count and decision["enough"]
    assert decision["rms_error_unsensed"] == errors[count]
    text = page_text()
    assert text.index(f"{count} sensors are enough") < text.index(f"{errors[count]:.3g} K") < (
        text.index("Without sensors it is")) < text.index("Where they go") < (
        text.index("Singular values"))

    drawing = Drawing("error-sensors")
    x, y = drawing.marks((213, 94, 0))
    plotted = y < max(place for _, place in drawing.ticks("end")) + 45
    counts, shown = drawing.values_at(x[plotted], y[plotted], log=True)
    assert np.allclose(counts, list(errors), atol=0.01)
    assert np.allclose(shown, list(errors.values()), rtol=0.01)
    assert {"RMS error (K)", "no sensors"} < set(drawing.texts)
    assert np.ptp(y[plotted]) > 200, "the curve fills its frame"


@pytest.mark.parametrize("sweep, words, enough", [
    ({"sensors": [1, 2]}, "The error still falls at 2 sensors", False),
    ({"sensors": [5]}, "The study tried only 5 sensors", False),
    ({"sensors": [], "target_error": 0.3}, "3 sensors are enough", True),
    ({"added_noise": [0, 30]}, "No case does better than having no sensors", False)])
def test_the_decision_says_what_the_study_cannot_tell(sweep, words, enough):
    decision = study(noisy_field(), **sweep)
    assert words in decision["text"] and words in page_text() and decision["enough"] == enough


def test_a_variable_in_a_large_unit_does_not_decide_alone():
    simple = 1e6 * np.outer(np.arange(1, 31), np.random.default_rng(0).normal(size=48))
    write("a.h5", p=simple, u=waves(plate()[0], 48))
    decision = study("a.h5:p,u", sensors=[1, 6])
    assert len(decision["sensors"]) == 6
    assert f"u {decision['variables']['u']['rms_error_unsensed']:.3g}".split("e")[0] in page_text()


def test_a_sensor_at_every_station_is_no_perfect_result():
    random = np.random.default_rng(0)
    values = random.normal(size=(12, 2)) @ random.normal(size=(2, 2000))
    name = write_netcdf(values + random.normal(size=values.shape), ("station", "time"))
    decision = study(name, sensors=[1, 3, 6, 9, 11, 12])
    assert len(decision["sensors"]) < 12 and decision["rms_error_unsensed"] > 1


def test_costs_kept_sensors_and_shared_options():
    Path("keep.txt").write_text("7\n")
    np.savetxt("cost.txt", 10 + np.arange(20))
    decision = study(stations(), ranks=2, keep="keep.txt", cost="cost.txt", noise=0.01)
    with open("out/results.csv") as file:
        costs = [float(row["sensor_cost"]) for row in csv.DictReader(file)
                 if row["split"] == "test"]
    assert costs[0] == 17 and sum(10 + each for each in decision["sensors"]) in costs
    drawing = Drawing("error-cost")
    *plotted, _in_the_key = drawing.marks((213, 94, 0)).T
    assert np.allclose(drawing.values_at(*np.transpose(plotted), log=True)[0], costs, atol=0.1)
    assert Drawing("sensors").marks(SENSOR).shape[1] == len(decision["sensors"]) - 1
    text = page_text()
    assert " 0 kept " in text and " 1 new " in text and text.count("noise 0.01") == 1


def test_each_variable_has_its_picture_of_a_later_step():
    points, cells = plate()
    fading = 0.9 ** (np.arange(48) % 4)
    name = write_xdmf("a.xdmf", points, [("triangle", cells)],
                      {"p": 1e3 + waves(points, 48) * fading, "u": waves(points, 48, 1) * fading})
    study(name + ":p,u", ranks=2)
    for figure, level in (("sensors", 1e3), ("sensors-1", 0)):
        rows = Path(f"out/figures/{figure}.dat").read_text().split("\n\n")[0].splitlines()
        assert abs(np.nanmean(np.loadtxt(rows)[:, 2]) - level) < 5
    assert Path("out/report.html").read_text().count('type="radio"') == 2
    assert re.search("time step [123]", page_text()) and "time step 0" not in page_text()


def test_a_method_keeps_its_colour():
    write("a.h5", u=field(samples=12))
    for methods in (["t-qdeim", "qdeim"], ["qdeim"]):
        study("a.h5", data="", method=methods, sensors=[2, 3])
        drawing = Drawing("error-sensors")
        assert drawing.marks((230, 159, 0)).size > 0
        assert (drawing.marks((0, 114, 178)).size > 0) == ("t-qdeim" in methods)


def test_cases_of_format_1_are_judged_by_their_relative_error():
    shutil.copytree(ROOT / "tests/fixtures/study-v1", "out")
    assert "mean relative error" in run("report", "out").stdout
    assert "kept no error in the data's unit" in page_text()
