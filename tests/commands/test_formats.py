"""Each format gives the values that its own library wrote."""
import os

import h5py
import netCDF4
import numpy as np
import pytest
from conftest import field, read, refusal, result, run, write
from formats import COMPLEX, DATA, WRITERS, hdf5, netcdf, values_read


def test_every_format_and_type_is_known_by_content():
    names = []
    for kind, store in WRITERS.items():
        for dtype in ("f8", ">f4", "i2"):
            names.append(f"{kind} {dtype}.dat")
            store(names[-1], DATA.astype("f8" if "netcdf" in kind else dtype))
    np.testing.assert_array_equal(values_read(*names), np.tile(DATA, (1, 1, len(names), 1)))


@pytest.mark.parametrize("seed", range(6))
def test_any_order_of_axes_and_any_samples(seed):
    random = np.random.default_rng(seed)
    # Merged axes keep their order, and the roles mix freely.
    roles = random.permutation(["space"] * 3 + ["sample"] + ["time"] * 2)
    order = np.argsort(np.argsort([["space", "sample", "time"].index(r) for r in roles],
                                  kind="stable"))
    stored = DATA.reshape(3, 2, 2, 5, 2, 3).transpose(order).copy()
    for name, store in WRITERS.items():
        store(name, stored)
    picked = random.permutation(5 * len(WRITERS))[:40]
    found = values_read(*WRITERS, "--axes", ",".join(roles),
                        "--samples", ",".join(map(str, picked)))
    np.testing.assert_array_equal(found, DATA[:, :, picked % 5])


@pytest.mark.parametrize("kind", ["matlab 5", "matlab 7"])
def test_whole_columns_from_the_middle_of_a_matlab_file(kind):
    WRITERS[kind]("u.mat", DATA.transpose(2, 3, 0, 1))
    np.testing.assert_array_equal(values_read("u.mat", "--axes", "sample,time,space,space"), DATA)
    WRITERS[kind]("u.mat", DATA.reshape(12, 5, 6).T)
    np.testing.assert_array_equal(values_read("u.mat", "--axes", "time,sample,space"), DATA)


def test_complex_values():
    names = [kind for kind in WRITERS if "netcdf" not in kind]
    for name in names:
        WRITERS[name](name, COMPLEX)
    np.testing.assert_array_equal(values_read(*names, complex_values=True),
                                  np.tile(COMPLEX, (1, 1, len(names), 1)))


def test_unsigned_bytes():
    values = DATA % 250
    netcdf("u.nc", values, "NETCDF3_CLASSIC", dtype="i1", _Unsigned="true")
    np.testing.assert_array_equal(values_read("u.nc"), values)


def test_a_time_major_record_needs_only_its_period():
    record = np.concatenate([DATA.reshape(3, 4, 30), DATA[:, :, 0, :2]], axis=2).transpose(2, 0, 1)
    netcdf("u.nc", record, axes=("time", "lat", "lon"))
    assert "with --period" in refusal("fit", "u.nc", "--modes", 2, "--out", "m.h5")
    found = values_read("u.nc", "--period", 6, "--samples", "4,:2")
    np.testing.assert_array_equal(found, DATA[:, :, [4, 0, 1]])


def test_fill_values_mask_places_and_sensors_have_coordinates():
    values = np.ma.array(DATA, mask=False)
    values[1, 2] = np.ma.masked
    netcdf("u.nc", values, fill=-9999.0)
    model = result("fit", "u.nc", "--modes", 3, "--out", "m.h5", ranks=2)
    assert model["masked_places"] == 1
    assert model["grid"][1]["sensor_coordinates"] == [10 + place % 4 for place in model["sensors"]]
    assert result("info", "u.nc:u")["variables"][0]["missing"] == 30


@pytest.mark.parametrize("kind", ["hdf5", "npy", "npz", "matlab 5", "netcdf 4", "netcdf packed"])
def test_a_file_that_is_cut_short_is_refused(kind):
    WRITERS[kind]("u", DATA)
    os.truncate("u", os.path.getsize("u") - 40)
    assert "cut short" in refusal("fit", "u", "--modes", 2, "--out", "m.h5")


def test_other_unusable_inputs_are_refused():
    def fit(*inputs):
        return refusal("fit", *inputs, "--modes", 2, "--out", "m.h5")

    open("empty", "w").close()
    assert "empty" in fit("empty")
    assert "two.h5:a" in fit(write("two.h5", a=DATA, b=DATA))
    assert f"sample {DATA.shape[-2]} has only 5" in fit(
        "two.h5:a", write("short.h5", u=DATA[..., :5]))
    with h5py.File("huge.h5", "w") as file:
        file.create_dataset("u", (10**9, 1000, 1000), "f8", chunks=(1, 10, 1000))
    assert "memory" in fit("huge.h5")


def test_files_behind_links_are_inputs_too():
    write("real.h5", u=DATA)
    layout = h5py.VirtualLayout(DATA.shape, "f8")
    layout[...] = h5py.VirtualSource("real.h5", "u", DATA.shape)
    with h5py.File("links.h5", "w") as file:
        file["linked"] = h5py.ExternalLink("real.h5", "u")
        file.create_virtual_dataset("virtual", layout)
    for name in ("links.h5:linked", "links.h5:virtual"):
        np.testing.assert_array_equal(values_read(name), DATA)
        assert "also an input" in refusal("fit", name, "--modes", 2, "--out", "real.h5")
    os.remove("real.h5")
    for name in ("links.h5", "links.h5:linked"):
        assert "real.h5, which is missing" in refusal("fit", name, "--modes", 2, "--out", "m.h5")
    assert "broken link" in run("info", "links.h5").stdout


def test_coordinates_that_differ_give_a_warning():
    for name in ("a.nc", "b.nc"):
        netcdf(name, DATA)
    with netCDF4.Dataset("b.nc", "r+") as file:
        file["a"][:] = file["a"][::-1]
    assert "coordinates 'a'" in run("fit", "a.nc", "b.nc", "--modes", 2, "--out", "m.h5").stderr
    assert "coordinates 'a'" in run("evaluate", "m.h5", "b.nc").stderr
    assert run("evaluate", "m.h5", "a.nc").stderr == ""


def test_what_the_header_puts_in_doubt_is_said():
    fit = ["fit", "--modes", 2, "--out", "m.h5"]
    netcdf("a.nc", DATA[:, :3], axes=("lat", "lon", "run", "time"))
    netcdf("b.nc", DATA[:, :3], axes=("lon", "lat", "run", "time"))
    netcdf("c.nc", DATA % 200, dtype="u1")
    netcdf("d.nc", DATA, axes=("year", "month", "lat", "lon"))
    run(*fit, "a.nc")
    assert "(lon, lat)" in run("evaluate", "m.h5", "b.nc").stderr
    assert "255 is a value" in run(*fit, "c.nc").stderr
    assert "--axes sample,time,space,space" in refusal(*fit, "d.nc")


def test_one_kind_of_warning_hides_no_other():
    netcdf("a.nc", DATA, axes=("lat", "lon", "run", "time"))
    netcdf("b.nc", DATA % 200, axes=("lon", "lat", "run", "time"), dtype="u1")
    warnings = run("fit", *(f"{'./' * i}a.nc" for i in range(4)), "b.nc", "--period", 4,
                   "--modes", 2, "--out", "m.h5").stderr
    assert warnings.count("dropped") == 3
    assert "(lon, lat)" in warnings and "255 is a value" in warnings


def test_coordinates_come_from_the_scale_or_the_enclosing_group():
    write("u.h5", **{"a/y": [0, 1, 2], "b/y": [10, 11, 12], "b/data/u": DATA,
                     "a/xc": [0, 1, 2, 3], "c/xc": [20, 21, 22, 23]})
    with h5py.File("u.h5", "r+") as file:
        axes = file["b/data/u"].dims
        axes[0].label, axes[1].label = "y", "x"
        axes[1].attach_scale(file["c/xc"])
    run("fit", "u.h5", "--modes", 2, "--out", "m.h5")
    assert list(read("m.h5", "coordinates/y")) == [10, 11, 12]
    assert list(read("m.h5", "coordinates/x")) == [20, 21, 22, 23]


def test_a_valid_range_in_the_unit_of_the_values_masks_nothing():
    netcdf("u.nc", DATA, dtype="i2", scale_factor=0.125, valid_range=[-400.5, 400.5])
    np.testing.assert_array_equal(values_read("u.nc"), DATA)


@pytest.mark.parametrize("memory", ["1G", "16M"])
def test_windows_that_do_not_start_with_the_rows_of_a_rank(memory):
    data = field(5000, 6, 8)
    hdf5("chunked.h5", data, chunks=(700, 2, 8), compression="gzip")
    hdf5("across.h5", data.reshape(10, 500, 6, 8).transpose(3, 2, 0, 1))
    expected = result("fit", write("plain.h5", u=data), "--modes", 3, "--out", "m.h5")
    for words in (["chunked.h5"], ["across.h5", "--axes", "time,sample,space,space"]):
        found = result("fit", *words, "--modes", 3, "--memory", memory, "--out", "m.h5", ranks=3)
        assert found["sensors"] == expected["sensors"]
        assert found["training_error"] == pytest.approx(expected["training_error"], rel=1e-10)
