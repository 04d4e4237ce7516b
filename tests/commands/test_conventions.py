"""What CF, NetCDF, HDF5 and VTK say of a file is what tqdeim reads from it."""
import os
import re
import zipfile
from pathlib import Path

import h5py
import netCDF4
import numpy as np
import pytest
import xarray as xr
from conftest import failing, field, read, refusal, result, run, write
from numpy.testing import assert_array_equal

FIT = ("--method", "qdeim", "--modes", 1, "--out", "m.h5")
CODES = np.arange(4 * 50).reshape(4, 50)


def values_of(name):
    """Of an input with four places."""
    run("fit", write("four.h5", u=field(4, 3, 50)), *FIT[:2], "--modes", 4, "--out", "m.h5")
    run("sample", "m.h5", name, "--out", "r.h5")
    return read("r.h5", "readings")[np.argsort(read("m.h5", "sensors")), 0]


def netcdf(numbers, times=None, clock=None, **attributes):
    with netCDF4.Dataset("a.nc", "w") as file:
        file.createDimension("x", 4), file.createDimension("time", 50)
        variable = file.createVariable("u", numbers.dtype, ("x", "time"))
        variable[:len(numbers)] = numbers
        variable.setncatts(attributes)
        if clock:
            file.createVariable("time", "f8", ("time",))[:] = times
            file["time"].setncatts(clock)
    return "a.nc"


@pytest.mark.parametrize("numbers, attributes, expected", [
    (CODES.astype("i1"), {"valid_max": np.int16(250)}, CODES),
    ((CODES - 100).astype("u1"), {"_Unsigned": "false"}, CODES - 100),
    (CODES[:3].astype("i2"), {"_Unsigned": "true"}, np.where(CODES < 150, CODES, np.nan)),
    (CODES / 4, {"scale_factor": 4.0, "valid_min": 2.5}, np.where(CODES < 10, np.nan, CODES))])
def test_signs_and_ranges(numbers, attributes, expected):
    assert_array_equal(values_of(netcdf(numbers, **attributes)), expected)


@pytest.mark.parametrize("first, clock, date", [
    (2451545, {"units": "days since -4713-01-01 12:00"}, "2000-01-01 12:00"),
    (31, {"units": "days after 1999-12-01"}, "2000-01-01"),
    (0, {"units": "days since 2000-01-01", "calendar": "tai"}, "2000-01-01"),
    (None, {"units": "day as %Y%m%d.%f"}, "2000-01-01")])
def test_units_of_time(first, clock, date):
    times = np.r_[20000101:20000132, 20000201:20000220] if first is None else first + np.arange(50)
    done = run("fit", netcdf(1.0 * CODES, times, clock), "--period", 10, *FIT)
    assert date in done.stdout and "a.nc" not in done.stderr


def test_times_that_cannot_be_followed_are_warned_of():
    clock = {"units": "days since 2000-01-01", "month_lengths": [28] * 12}
    assert "month_lengths" in run("fit", netcdf(1.0 * CODES, range(50), clock), *FIT).stderr
    hours = {"units": "hours since 2000-01-01"}
    for name, times in (("own.nc", CODES), ("shared.nc", CODES % 50)):
        xr.Dataset({"u": (("station", "obs"), 1.0 * CODES)},
                   {"time": (("station", "obs"), times, hours)}).to_netcdf(name)
    assert "times of its own" in run("fit", "own.nc", *FIT).stderr
    assert result("fit", "shared.nc", *FIT)["clock"]["step"] == 3600


@pytest.mark.parametrize("axes, places", [(("time_step", "num_nodes"), 50), (("nt", "nx"), 50),
                                          (("npoints", "nsteps"), 4)])
def test_axes_go_by_the_words_of_their_names(axes, places):
    xr.DataArray(1.0 * CODES, dims=axes, name="u").to_netcdf("a.nc")
    assert result("fit", "a.nc", *FIT)["space"] == places


def test_links_to_groups_lead_to_their_variables():
    with h5py.File(write("a.h5", **{"runs/7/u": CODES}), "a") as file:
        file["latest"], file["runs/7/again"] = h5py.SoftLink("/runs/7"), file["runs"]
    with h5py.File("b.h5", "w") as file:
        file["far"] = h5py.ExternalLink("a.h5", "/runs")
    for name in ("a.h5", "a.h5:latest/u", "b.h5:far/7/u"):
        assert_array_equal(values_of(name), CODES)


def test_hidden_points_get_no_sensor():
    def array(name, kind, values, components=1):
        return (f'<DataArray Name="{name}" type="{kind}" NumberOfComponents="{components}" '
                f'format="ascii">{" ".join(map(str, values))}</DataArray>')

    Path("a.vtu").write_text(
        '<VTKFile type="UnstructuredGrid"><UnstructuredGrid>'
        '<Piece NumberOfPoints="3" NumberOfCells="1"><PointData>'
        + array("u", "Float32", [1, 900, 2]) + array("vtkGhostType", "UInt8", [0, 2, 0])
        + "</PointData><Points>" + array("p", "Float32", np.eye(3).ravel(), 3) + "</Points><Cells>"
        + array("connectivity", "Int32", range(3)) + array("offsets", "Int32", [3])
        + '<DataArray Name="types" type="UInt8" format="binary">AQAAAAU=</DataArray>'
        + "</Cells></Piece></UnstructuredGrid></VTKFile>")
    assert result("fit", "a.vtu:u", *FIT)["sensors"] == [2]


@pytest.mark.parametrize("content, name", [
    (b'VARIABLES = "x" "u"\nZONE T="a", I=2\n0 1.5\n1 2.5\n', "Tecplot"),
    (b"NDIME= 2\nNELEM= 1\n5 0 1 2 0\n", "SU2"), (b"II*\0" + bytes(200), "GeoTIFF"),
    ({"xl/workbook.xml": "<workbook/>"}, "Excel"), ({"Base/Zone/Flow/u/ data": CODES}, "CGNS"),
    ({"VTKHDF/Points": CODES}, "VTKHDF")])
def test_a_refusal_names_the_format(content, name):
    if name == "Excel":
        with zipfile.ZipFile("a", "w") as book:
            book.writestr(*content.popitem())
    elif isinstance(content, dict):
        write("a", **content)
    else:
        Path("a").write_bytes(content)
    assert name in refusal("fit", "a", *FIT)


def test_a_field_with_an_odd_name_is_classic_netcdf_to_xarray():
    np.savez("a.npz", **{"%wet": field(), "t": field(seed=1)})
    run("fit", "a.npz:%wet,t", *FIT)
    run("sample", "m.h5", "a.npz", "--out", "r.nc")
    assert not run("reconstruct", "m.h5", "r.nc", "--out", "f.nc").stderr
    xr.load_dataset("f.nc").to_netcdf("again.nc", format="NETCDF4_CLASSIC")
    assert xr.load_dataset("again.nc").t.shape == (30, 8, 6)


def test_an_xdmf_field_is_whole_whichever_rename_is_its_last():
    sensors = result("fit", write("a.h5", u=field()), *FIT)["sensors"]
    old, new = write("old.h5", r=field()[sensors, :3]), write("new.h5", r=field()[sensors, 4:5])
    seen = set()
    for number in range(1, 7):
        run("reconstruct", "m.h5", old, "--out", "f.xdmf")
        assert not [name for name in os.listdir() if name.startswith(".")]
        run("reconstruct", "m.h5", new, "--out", "f.xdmf", status=None,
            wrapper=failing("rename", os.getcwd(), number=number))
        steps = re.findall(r">([^<>:]+):(/u/[^<]+)<", Path("f.xdmf").read_text())
        at_sensor = [read(*step).ravel()[sensors[0]] for step in steps]
        np.testing.assert_allclose(at_sensor, read(old if len(steps) > 6 else new, "r").ravel())
        seen.add(len(steps))
    assert seen == {18, 6}


def test_the_steps_of_an_xdmf_field_and_the_rows_of_a_log_count_towards_the_budget():
    run("fit", write("a.h5", u=field()), *FIT)
    np.savetxt("log.txt", np.ones(300_000))
    for words in (["--out", "f.xdmf", "--memory", "100MiB"],
                  ["--samples", 0, "--out", "f.h5", "--memory", "16MiB"]):
        assert "--memory" in refusal("reconstruct", "m.h5", "log.txt", *words)
    run("reconstruct", "m.h5", "log.txt", "--samples", 0, "--out", "f.h5", "--memory", "32MiB")


def test_a_missing_code_is_not_rounded_for_scaled_reals():
    name = netcdf(CODES.astype(float), scale_factor=1000.0)
    run("fit", name, "--missing=-99", *FIT)
    assert_array_equal(values_of(name), 1000 * CODES)
