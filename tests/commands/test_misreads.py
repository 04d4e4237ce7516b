"""Files that are easily misread without a word."""
import os
import struct
import zlib
from pathlib import Path

import h5py
import netCDF4
import numpy as np
import pytest
import scipy.io
import scipy.sparse
from conftest import ROOT, field, refusal, result, run, write
from formats import DATA, WRITERS, hdf5, matlab73, netcdf, values_read, virtual

FIT = ["--modes", 2, "--out", "m.h5"]
FLAT = DATA.reshape(12, 5, 6)


def missing(name):
    return result("info", name)["variables"][0]["missing"]


@pytest.mark.parametrize("dtype", ["f8", "i1"])
def test_a_netcdf_variable_that_is_shorter_than_its_unlimited_dimension(dtype):
    with netCDF4.Dataset("u.nc", "w") as file:
        for name, size in (("x", 12), ("run", None), ("time", 6)):
            file.createDimension(name, size)
        file.createVariable("label", str, "run")[:] = np.array(list("abcdefg"), object)
        file.createVariable("u", dtype, ("x", "run", "time"))[:, :5] = FLAT % 100
    np.testing.assert_array_equal(values_read("u.nc", "--samples", ":5"), DATA % 100)
    assert missing("u.nc") == 12 * 2 * 6
    said = run("fit", "u.nc", *FIT, status=2).stderr
    assert "only 5 of its 7 steps along 'run'" in said and "sample 5" in said


@pytest.mark.parametrize("kind", ["NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET", "NETCDF3_64BIT_DATA",
                                  "NETCDF4_CLASSIC", "NETCDF4"])
def test_netcdf_lists_and_reads_what_its_library_does(kind):
    """Records of odd sizes, a variable named as another's dimension, and a scale of two axes."""
    with netCDF4.Dataset("u.nc", "w", format=kind) as file:
        file.history = "long " * 9000
        for name, size in (("run", None), ("y", 3), ("x", 4), ("time", 6)):
            file.createDimension(name, size)
        if kind == "NETCDF4":
            file.createGroup("group").createVariable("inner", "u2", "x")[:2] = 1
        file.createVariable("odd", "i1", ("run", "y"))[:] = np.ones((5, 3))
        file.createVariable("u", "i2", ("run", "y", "x", "time"))[:] = DATA.transpose(2, 0, 1, 3)
        file.createVariable("letters", "S1", ("run", "y"))[:] = np.full((5, 3), "a")
        file.createVariable("y", "f4", "x")[:3] = 2
        file.createVariable("x", "i4", ("x", "time"))[:] = 3
        file.createVariable("scalar", "f8")[:] = 4
        variables = {**file.variables, **{f"group/{name}": variable
                                          for group in file.groups.values()
                                          for name, variable in group.variables.items()}}
        expected = [(name, list(each.shape), list(each.dimensions), np.ma.count_masked(each[:]))
                    for name, each in variables.items() if name != "letters"]
    listed = result("info", "u.nc")["variables"]
    assert [(v["name"], v["shape"], v["axes"], v["missing"]) for v in listed] == expected
    np.testing.assert_array_equal(values_read("u.nc", "--axes", "sample,space,space,time"), DATA)


def packed(stored, **attributes):
    with scipy.io.netcdf_file("u.nc", "w") as file:
        for axis, size in zip("abcd", stored.shape):
            file.createDimension(axis, size)
        variable = file.createVariable("u", "h", tuple("abcd"[:stored.ndim]))
        variable[:] = stored
        for name, value in attributes.items():
            setattr(variable, name, value)


@pytest.mark.parametrize("dtype", ["f4", "i4", "i2"])
@pytest.mark.parametrize("scale, offset, limits, stored", [
    (0.125, 0, (0, 250), DATA % 900),  # some are in the range either way
    (0.015625, 477, (150, 400), DATA - 12000),
    (-0.5, 0, (0, 500), -(DATA % 900)),
])
def test_a_whole_valid_range_in_unpacked_units(dtype, scale, offset, limits, stored):
    stored = stored.copy()
    stored[2, 3] = 30000
    packed(stored, scale_factor=scale, add_offset=offset, valid_range=np.array(limits, dtype))
    assert missing("u.nc") == 30
    assert "taken as unpacked" in run("fit", "u.nc", *FIT).stderr
    stored[2, 3] = stored[0, 0]
    packed(stored, scale_factor=scale, add_offset=offset, valid_range=np.array(limits, dtype))
    np.testing.assert_array_equal(values_read("u.nc"), stored * scale + offset)


def test_a_floating_point_range_that_nearly_all_stored_numbers_fit():
    stored = DATA % 1000
    stored[1, 1] = 2000
    packed(stored, scale_factor=0.1, valid_range=np.float32([0, 1000]))
    done = run("fit", "u.nc", *FIT)
    assert "(1 masked)" in done.stdout and "taken as packed" in done.stderr


def test_the_valid_range_of_a_large_variable_is_judged_from_all_over_it():
    stored = np.random.default_rng(0).integers(0, 900, (40, 200, 100))
    stored[:10] = 0
    packed(stored, scale_factor=0.125, valid_range=np.int16([0, 250]))
    assert missing("u.nc") == 0


@pytest.mark.parametrize("scale, limits", [(0.1, np.int16([0, 100])), (1e-4, np.float32([0, 100]))])
def test_a_valid_range_in_packed_units_masks_the_codes_beyond_it(scale, limits):
    stored = DATA % 100
    stored[0] = np.array([250, 253, 254, 255])[:, None, None]
    packed(stored, scale_factor=scale, valid_range=limits)
    done = run("fit", "u.nc", *FIT)
    assert "(4 masked)" in done.stdout and "valid range" not in done.stderr


@pytest.mark.parametrize("banner", [b"MATLAB 7.0 MAT-file", b"Written by another tool"])
def test_a_matlab_file_is_known_by_its_version_and_not_its_banner(banner):
    matlab73("u.mat", DATA, banner)
    np.testing.assert_array_equal(values_read("u.mat"), DATA)


@pytest.mark.parametrize("compressed", [False, True])
def test_matlab_variables_among_others(compressed):
    large = np.random.default_rng(0).normal(size=(3, 4, 3000, 6))
    others = {"text": "abc", "cell": np.array([1, "a"], object), "struct": {"a": 1},
              "sparse": scipy.sparse.eye(3).tocsc(), "none": np.zeros((0, 3))}
    scipy.io.savemat("u.mat", {**others, "u": large, "after": True}, do_compression=compressed)
    assert [v["name"] for v in result("info", "u.mat")["variables"]] == ["none", "u", "after"]
    np.testing.assert_array_equal(values_read("u.mat"), large)


def test_matlab_doubles_that_are_stored_as_big_endian_integers():
    def element(kind, content):
        return struct.pack(">II", kind, len(content)) + content + bytes(-len(content) % 8)

    name = struct.pack(">HH4s", 1, 1, b"u")  # short enough to lie within its tag
    matrix = element(14, element(6, struct.pack(">II", 6, 0))
                     + element(5, struct.pack(">4I", *DATA.shape)) + name
                     + element(3, DATA.astype(">i2").tobytes("F")))
    deflated = zlib.compress(matrix)
    for body in (matrix, struct.pack(">II", 15, len(deflated)) + deflated):
        Path("u.mat").write_bytes(b"MATLAB 5.0".ljust(124) + b"\1\0MI" + body)
        np.testing.assert_array_equal(scipy.io.loadmat("u.mat")["u"], DATA)
        np.testing.assert_array_equal(values_read("u.mat"), DATA)


def test_a_compressed_matlab_variable_with_a_wrong_checksum():
    WRITERS["matlab 7"]("u.mat", field())
    whole = bytearray(Path("u.mat").read_bytes())
    whole[-1] ^= 1
    Path("u.mat").write_bytes(whole)
    assert "damaged" in refusal("fit", "u.mat", *FIT)


def test_a_path_that_climbs_out_of_a_link():
    os.makedirs("scratch/run")
    os.symlink("scratch/run", "run")
    for kind, store in WRITERS.items():
        store(f"scratch/{kind}", DATA)
        store(kind, DATA + 1)
    found = values_read(*(f"run/../{kind}" for kind in WRITERS))
    np.testing.assert_array_equal(found, np.tile(DATA, (1, 1, len(WRITERS), 1)))
    run("fit", "hdf5", "--modes", 1, "--out", "run/../hdf5")
    assert result("info", "scratch/hdf5")["modes"] == 1


@pytest.mark.parametrize("second, cause", [
    (lambda: write("b.h5", renamed=FLAT[6:]), "b.h5, which has no dataset 'u'"),
    (lambda: write("b.h5", u=FLAT[6:, :4]), "b.h5, which has only 6 x 4 x 6 values"),
    (lambda: write("b.h5", u=np.ones((6, 6, 6))), "b.h5, which has 6 x 6 x 6 values"),
    (lambda: Path("b.h5").write_text("no HDF5"), "b.h5: it is damaged"),
    (lambda: virtual("b.h5", ["gone.h5"], (6, 5, 6)), "gone.h5, which is missing"),
    (lambda: virtual("b.h5", ["b.h5"], (6, 5, 6)), "circle"),
], ids=["renamed", "short", "wide", "damaged", "nested", "circle"])
def test_a_virtual_dataset_whose_source_lacks_the_values(second, cause):
    virtual("u.h5", [write("a.h5", u=FLAT[:6]), write("b.h5", u=FLAT[6:])], FLAT.shape)
    np.testing.assert_array_equal(values_read("u.h5"), DATA)
    second()
    assert cause in refusal("fit", "u.h5", *FIT)
    assert cause in run("info", "u.h5").stderr


def test_a_virtual_dataset_of_parts_of_its_sources():
    layout = h5py.VirtualLayout(FLAT.shape, "f8")
    layout[:10] = h5py.VirtualSource(write("a.h5", u=FLAT), "u", FLAT.shape)[:10]
    with h5py.File("u.h5", "w") as file:
        file.create_virtual_dataset("zeros", layout)
        file.create_virtual_dataset("masked", layout, fillvalue=np.nan)
    assert "no source holds 60 values" in run("fit", "u.h5:zeros", *FIT).stderr
    assert "no source" not in run("fit", "u.h5:masked", *FIT).stderr
    write("a.h5", u=FLAT[:9])
    assert "a.h5, which has only 9 x 5 x 6" in refusal("fit", "u.h5:masked", *FIT)


def test_sources_that_have_grown_are_transposed_or_overlap():
    virtual("u.h5", [write("a.h5", u=np.concatenate([FLAT, FLAT + 1]))], FLAT.shape)
    np.testing.assert_array_equal(values_read("u.h5"), DATA)
    write("a.h5", u=FLAT.T)
    assert "a.h5 has 6 x 5 x 12 values" in run("fit", "u.h5", *FIT).stderr
    layout = h5py.VirtualLayout(FLAT.shape, "f8")
    for sample in (0, 1, 1, 3, 4):
        layout[:, sample] = h5py.VirtualSource(write("a.h5", u=FLAT[:, 0]), "u", (12, 6))
    with h5py.File("u.h5", "w") as file:
        file.create_virtual_dataset("u", layout)
    assert "no source holds 72 values" in run("fit", "u.h5", *FIT).stderr


def test_more_links_than_a_process_may_open_files():
    links = {f"link{i}": h5py.ExternalLink(write(f"{i}.h5", u=[i]), "u") for i in range(200)}
    limited = ["sh", "-c", 'ulimit -n 128 && exec "$@"', "sh"]
    run("fit", write("u.h5", u=DATA, **links), *FIT, wrapper=limited)


def test_netcdf_dimensions_that_are_not_attached_as_scales():
    netcdf("u.nc", DATA, axes=("time", "run", "lat", "lon"))
    with h5py.File("u.nc", "r+") as file:
        del file["u"].attrs["DIMENSION_LIST"]
    assert "3 time x 4 sample (run)" in run("fit", "u.nc", *FIT).stdout


def test_sources_are_looked_for_where_hdf5_looks(monkeypatch):
    for folder in ("set", "elsewhere"):
        os.mkdir(folder)
    virtual("set/u.h5", ["parts/a.h5"], FLAT.shape)
    write("set/a.h5", u=FLAT)
    assert "set/parts/a.h5, which is missing" in refusal("fit", "set/u.h5", *FIT)
    virtual("set/u.h5", ["/moved/a.h5"], FLAT.shape)
    os.symlink("set/u.h5", "link.h5")
    np.testing.assert_array_equal(values_read("link.h5"), DATA)
    os.rename("set/a.h5", "elsewhere/a.h5")
    monkeypatch.setenv("HDF5_VDS_PREFIX", "elsewhere")
    np.testing.assert_array_equal(values_read("set/u.h5"), DATA)


def test_virtual_datasets_that_grow_with_a_series_of_sources():
    """Two halves of the places, each with a file for every sample."""
    layout = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
    whole = h5py.h5s.create_simple((12, 0, 6), (12, h5py.h5s.UNLIMITED, 6))
    for half in range(2):
        whole.select_hyperslab((6 * half, 0, 0), (1, h5py.h5s.UNLIMITED, 1), block=(6, 1, 6))
        layout.set_virtual(whole, b"%d-%%b.h5" % half, b"u", h5py.h5s.create_simple((6, 1, 6)))
        for sample in range(5):
            write(f"{half}-{sample}.h5", u=FLAT[6 * half:6 * half + 6, sample:sample + 1])
    with h5py.File("u.h5", "w") as file:
        h5py.h5d.create(file.id, b"u", h5py.h5t.NATIVE_DOUBLE, whole, layout)
    np.testing.assert_array_equal(values_read("u.h5"), DATA)
    assert "also an input" in refusal("fit", "u.h5", "--modes", 1, "--out", "1-3.h5")
    os.remove("1-3.h5")
    assert "reach only to 12 x 3 x 6" in run("fit", "u.h5", *FIT, status=2).stderr
    np.testing.assert_array_equal(values_read("u.h5", "--samples", ":3"), DATA[:, :, :3])


def test_external_storage():
    parts = [("a.raw", 16, 1004), ("b.raw", 0, h5py.h5f.UNLIMITED)]
    for name, _, _ in parts:
        Path(name).touch()
    hdf5("u.h5", DATA, external=parts)
    np.testing.assert_array_equal(values_read("u.h5"), DATA)
    os.truncate("b.raw", os.path.getsize("b.raw") - 8)
    assert "b.raw, which is cut short" in refusal("fit", "u.h5", *FIT)


def test_chunks_that_lzf_has_made_smaller():
    hdf5("u.h5", DATA // 100, compression="lzf", chunks=DATA.shape)
    with h5py.File("u.h5") as file:
        chunk = file["group/u"].id.get_chunk_info(0)
    assert chunk.filter_mask == 0 and chunk.size < DATA.nbytes / 2
    np.testing.assert_array_equal(values_read("u.h5"), DATA // 100)
    with open("u.h5", "r+b") as file:
        file.seek(chunk.byte_offset)
        file.write(b"\xff" * 8)
    assert "damaged" in refusal("fit", "u.h5", *FIT)


def test_doubts_about_a_list_reach_the_command_and_a_study():
    netcdf("u.nc", DATA)
    Path("forbid.csv").write_text("name,place\n#1 pump,3\nPump #2,4\n")
    Path("keep.txt").touch()
    Path("s.toml").write_text('[data]\ntrain = "u.nc"\n[sweep]\nmodes = [1, 2]\n'
                              'keep = "keep.txt"\nforbid = "forbid.csv"')
    for words in (["fit", "u.nc", "--keep", "keep.txt", "--forbid", "forbid.csv", *FIT],
                  ["run", "s.toml", "--out", "out"]):
        said = run(*words, "--quiet", ranks=2).stderr
        assert said.count("warning: keep.txt: it lists no place") == 1
        assert said.count("warning: forbid.csv: line 2: '#1 pump,3'") == 1


def test_deep_nesting_is_refused():
    deep = "[" * 100000 + "]" * 100000
    for text in ("a." * 50000 + "a = 1", f"[{'a.' * 50000}a]", f"a = {deep}"):
        Path("s.toml").write_text(text)
        assert "s.toml: it is nested more than 64" in refusal("run", "s.toml", "--dry-run")
    for setting in ("a." * 50000 + "a=1", "title={" + "a." * 50000 + "a=1}"):
        assert "nested" in refusal("run", ROOT / "configs/small.toml", "--dry-run",
                                   "--set", setting, ranks=0)
    os.mkdir("out")
    Path("out/study.json").write_text(f'{{"a": {deep}, "b": 1}}')
    assert "study.json: it is nested" in refusal("report", "out")
    run("fit", write("u.h5", u=DATA), *FIT)
    with h5py.File("m.h5", "r+") as file:
        file.attrs["summary"] = f'{{"a": {deep}, "b": 1}}'
    assert "m.h5: it is nested" in refusal("info", "m.h5")
