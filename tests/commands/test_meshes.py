"""Snapshots on meshes, as VTK, meshio, PETSc, FEniCS and Exodus write them."""
import collections
import os
import resource
import runpy
import shutil
from pathlib import Path

import h5py
import meshio
import numpy as np
import pytest
from conftest import ROOT, failing, read, refusal, result, run, write
from meshes import plate, positions, seen, waves, write_pvd, write_xdmf

FIXTURES = ROOT / "tests/fixtures/meshes"
FORMULAS = runpy.run_path(FIXTURES / "make.py")
POINTS, TRIANGLES = plate()
CELLS = [("triangle", TRIANGLES)]
SERIES = waves(POINTS, 12)
FIT = ("--method", "qdeim", "--modes", 2, "--out", "m.h5")
JOIN = ("--join", "time")


def write_steps(names, series=SERIES, **options):
    for name, values in zip(names, series.T):
        meshio.Mesh(POINTS, CELLS, {"u": values}).write(name, **options)
    return names


@pytest.mark.parametrize("name, places, formulas, words", [
    ("vtk/step*.vtu:u,v", 12, "u v 0", JOIN),
    ("vtk/step*.vtu:c", 9, "u", JOIN),
    ("vtk/pieces.pvtu:u", 17, "u", ()),
    ("petsc/run.xmf:solution_u,solution_v", 12, "u v", ()),
    ("petsc/step*.vtu:solutionu.0", 12, "u", JOIN),
    ("dolfinx/run.xdmf:u,v", 12, "u v 0", ()),
    ("dolfinx/run.xdmf:c", 12, "u", ()),
    ("dolfinx/run.pvd:u,v", 12, "u v 0", ()),
    ("dolfin/run.xdmf", 12, "u", ()),
    ("dolfin/run.pvd", 12, "u", ()),
    *((f"family/step?.{suffix}:{name}", places, "u", JOIN) for suffix in ("vti", "vts", "vtr")
      for name, places in (("u", 24), ("c", 6))),
    ("family/step?.vtp:u", 12, "u", JOIN),
    ("family/step?.vtp:c", 4, "u", JOIN),
    ("family/step?.vtm:u", 48, "u", JOIN),
    ("family/run.vtm.series:c", 12, "u", ()),
    ("family/pieces.pvti:u", 30, "u", ()),
    ("exodus/run.e:u,v", 12, "u v", ()),
    ("exodus/run.e:c", 9, "u", ())])
def test_the_files_of_other_programs_give_their_formulas(name, places, formulas, words):
    values, table, _ = seen(places, f"{FIXTURES}/{name}", *words, ranks=3)
    x, y, z = positions(table).T[..., None]
    steps = 1 if "pieces" in name else {"vtk": 13, "family": 2}.get(name.split("/")[0], 4)
    time = 0.05 * np.arange(steps)
    known = {"u": [FORMULAS["u"](x, y, time)], "v": FORMULAS["v"](x, y, time), "0": [z * time]}
    expected = np.stack([each for key in formulas.split() for each in known[key]], 1)
    assert values.shape == expected.shape and np.allclose(values, expected, atol=1e-6)
    assert np.ptp(x) > 0 and np.ptp(y) > 0


def test_exodus_has_sets_volumes_and_global_variables():
    name = f"{FIXTURES}/exodus/run.e"
    for variable, patch, places in (("u", "floor", [0, 1, 2, 3]), ("u", "7", [0, 4, 8]),
                                    ("c", "floor", [0, 1, 2])):
        assert sorted(result("fit", f"{name}:{variable}", *FIT, "--allow", f"patch:{patch}",
                             "--sensors", len(places), ranks=2)["sensors"]) == places
    run("fit", f"{name}:c", *FIT, "--weights", "volume", "--estimate", f"{name}:heat")
    weights = read("m.h5", "weights")[:9]
    assert np.allclose(weights / weights[0], [1] * 3 + [0.5] * 6)
    assert np.allclose(result("evaluate", "m.h5", name, "--estimate", name)["estimates"]["heat"][
        "max_error"], 0, atol=1e-9)


def test_the_datasets_of_fenics_are_in_the_order_of_their_times():
    """By name, 0_050000000000000003 would come after 0_10000000000000001."""
    values = seen(12, f"{FIXTURES}/dolfinx/run.h5:Function/v/*", *JOIN)[0]
    assert np.array_equal(values, seen(12, f"{FIXTURES}/dolfinx/run.xdmf:v")[0])


@pytest.mark.parametrize("data_format", ["HDF", "XML", "Binary"])
def test_xdmf_of_meshio(data_format):
    name = write_xdmf("a.xdmf", POINTS[:, :2], CELLS, {"u": SERIES}, data_format=data_format)
    values, table, warnings = seen(30, name)
    assert np.allclose(values[:, 0], SERIES, rtol=1e-15) and not warnings
    assert np.allclose(positions(table), POINTS, rtol=1e-15)
    assert result("info", "m.h5")["clock"]["step"] == 0.5


@pytest.mark.parametrize("options", [{"binary": False}, {"compression": None},
                                     {"compression": "lzma", "header_type": "UInt64"}])
def test_a_collection_is_in_the_order_of_its_times(options):
    names = write_steps([f"{letter}.vtu" for letter in "lkjihgfedcba"], **options)
    order = np.random.default_rng(0).permutation(12)
    write_pvd("a.pvd", np.array(names)[order], order / 4)
    assert np.allclose(seen(30, "a.pvd")[0][:, 0], SERIES, rtol=1e-10)


@pytest.mark.parametrize("numbers", [range(12), np.round(0.05 * np.arange(12), 2),
                                     np.arange(-5, 7) / 4])
def test_steps_are_in_the_order_of_the_numbers_in_their_names(numbers):
    write_steps([f"t_{number:g}.vtu" for number in numbers])
    assert np.array_equal(seen(30, "t*.vtu", *JOIN)[0][:, 0], SERIES)


def test_a_missing_snapshot_is_told():
    os.remove(write_steps([f"s{step}.vtu" for step in range(12)])[5])
    assert "s6.vtu" in run("fit", "s*.vtu", *JOIN, *FIT).stderr
    write_pvd("a.pvd", ["s4.vtu", "s5.vtu"], [0, 1])
    assert "s5.vtu, which is missing" in refusal("fit", "a.pvd", *FIT)


def test_mixed_cells_of_meshio_keep_their_points():
    cells = [("vertex", np.array([[3]])), ("triangle", TRIANGLES)]
    write_xdmf("a.xdmf", POINTS, cells, {"u": SERIES})
    meshio.Mesh(POINTS, cells, {"u": SERIES[:, 0]}).write("b.xdmf")
    for name in ("a.xdmf", "b.xdmf"):
        seen(30, name)
        assert list(read("m.h5", "mesh/cells")[:7]) == [1, 1, 3, 4, *TRIANGLES[0]]


@pytest.mark.parametrize("ranks", [1, 3])
@pytest.mark.parametrize("points, triangles, cause", [
    (POINTS + [0, 0.01, 0], TRIANGLES, "y of place 0"),
    (POINTS, TRIANGLES[::-1], "its cells join other points"),
    (np.vstack([POINTS, [3, 3, 3]]), TRIANGLES, "31")])
def test_a_mesh_that_changes_is_refused_by_name(points, triangles, cause, ranks):
    names = write_steps([f"s{step}.vtu" for step in range(12)])
    meshio.Mesh(points, [("triangle", triangles)], {"u": points[:, 0]}).write("s9.vtu")
    for inputs in (["s*.vtu", *JOIN], [write_pvd("a.pvd", names, range(12))]):
        line = refusal("fit", *inputs, *FIT, ranks=ranks)
        assert "s9.vtu" in line and "its mesh is not that of s0.vtu" in line and cause in line


def write_pieces():
    """Each has all points, and half of the cells as ghosts with a false value."""
    values = waves(POINTS[TRIANGLES].mean(1), 1)[:, 0]
    for piece in (0, 1):
        ghosts = (np.arange(40) // 5 % 2 != piece).astype("u1")
        on_cells = {"dp/dx": [np.stack([values, -values], 1) + 1e9 * ghosts[:, None]],
                    "vtkGhostType": [ghosts]}
        points = POINTS + 1e-15 * piece
        meshio.Mesh(points, CELLS, {"u": SERIES[:, 0]}, on_cells).write(f"p{piece}.vtu")
    Path("a.pvtu").write_text('<VTKFile type="PUnstructuredGrid"><PUnstructuredGrid><Piece Source='
                              '"p0.vtu"/><Piece Source="p1.vtu"/></PUnstructuredGrid></VTKFile>')
    return "a.pvtu"


def test_ghost_cells_are_no_places():
    values, table, _ = seen(40, write_pieces() + ":dp/dx", ranks=3)
    assert np.allclose(values[..., 0], waves(positions(table), 1) * [1, -1])
    assert len(np.unique(positions(table), axis=0)) == 40
    assert result("info", "m.h5")["quantities"][0]["name"] == "dp/dx_x"


def test_a_shared_point_is_forbidden_in_every_piece():
    allowed = POINTS[:, 0] == 0
    np.savetxt("far.csv", POINTS[~allowed], delimiter=",", header="Points:0,Points:1,Points:2",
               comments="")
    sensors = result("fit", write_pieces() + ":u", "--modes", 1, "--sensors", 10, "--forbid",
                     "far.csv", "--out", "m.h5")["sensors"]
    assert np.tile(allowed, 2)[sensors].all()


def test_a_position_has_one_cost_for_all_its_copies():
    words = ("fit", write_pieces() + ":u", "--modes", 1, "--cost", "cost.csv", "--out", "m.h5")
    rows = np.column_stack([POINTS, np.where(np.arange(30) == 7, 1, np.inf)])
    np.savetxt("cost.csv", rows, delimiter=",", header="x,y,z,cost", comments="")
    assert result(*words)["sensors"] in ([7], [37])
    np.savetxt("cost.csv", [*rows, *(rows * [1, 1, 1, 2])], delimiter=",", header="x,y,z,cost",
               comments="")
    assert "place 30 has no cost" in refusal(*words)


def test_a_kept_position_that_fits_several_heights_is_told():
    points = np.vstack([POINTS, POINTS + [0, 0, 1]])
    meshio.Mesh(points, CELLS, {"u": np.arange(60.0)}).write("a.vtu")
    Path("keep.csv").write_text("x,y\n0,0\n")
    assert "fit both place" in run("fit", "a.vtu", "--keep", "keep.csv", "--out", "m.h5").stderr


def test_paraview_gives_the_length_of_a_mixed_topology():
    cells = [("quad", np.array([[0, 1, 2, 3]])), ("triangle", TRIANGLES)]
    meshio.Mesh(POINTS, cells, {"u": SERIES[:, 0]}, {"c": [[7.0], np.arange(40.0)]}).write("a.xdmf")
    text = Path("a.xdmf").read_text()
    Path("a.xdmf").write_text(text.replace('NumberOfElements="41"', 'Dimensions="165"'))
    assert 'NumberOfElements="41"' in text
    assert list(seen(41, "a.xdmf:c")[0].ravel()) == [7, *range(40)]


def test_sensors_that_hardly_see_a_mode_give_a_warning():
    twins = np.stack([SERIES, SERIES + 1e-11 * waves(POINTS, 12, 1)], 1)
    name = write_xdmf("a.xdmf", POINTS, CELLS, {"v": twins})
    assert "hardly see some mode" in run("fit", name, *FIT).stderr


def test_test_data_on_another_mesh_gives_a_warning():
    run("fit", write_xdmf("a.xdmf", POINTS, CELLS, {"u": SERIES}), *FIT)
    other = write_xdmf("b.xdmf", POINTS[::-1], CELLS, {"u": SERIES})
    assert "matched by their coordinates" in run("evaluate", "m.h5", other).stderr
    other = write_xdmf("c.xdmf", POINTS + 0.25, CELLS, {"u": SERIES})
    assert "are not those of the model" in run("evaluate", "m.h5", other).stderr


def test_the_mesh_in_the_hdf5_half_is_not_taken_for_data():
    write_xdmf("a.xdmf", POINTS, CELLS, {"u": SERIES})
    assert "name a.xdmf" in refusal("fit", "a.h5", *FIT)
    for writer in ("dolfinx", "dolfin", "petsc"):
        shutil.copy(FIXTURES / writer / "run.h5", ".")
        assert "run.h5" in refusal("fit", "run.h5", *FIT)


@pytest.mark.parametrize("name, content, words", [
    ("a.vtk", b"# vtk DataFile Version 3.0\nflow\nASCII\n", ["legacy VTK", "ParaView"]),
    ("a.grb", b"GRIB\0\0\0\2" + bytes(40), ["GRIB", "NetCDF"]),
    ("a.zarr/.zgroup", b"{}", ["Zarr", "xarray"]),
    ("a.htg", b'<VTKFile type="HyperTreeGrid"><HyperTreeGrid/></VTKFile>',
     ["HyperTreeGrid", "ParaView"])])
def test_a_format_that_is_not_read_is_named(name, content, words):
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_bytes(content)
    line = refusal("fit", name.split("/")[0], *FIT)
    assert all(word in line for word in words), line


@pytest.mark.parametrize("number", [0, 2, 7, 9, 12])
def test_a_file_that_is_cut_short_is_refused(number):
    whole = (FIXTURES / f"vtk/step{number}.vtu").read_bytes()
    for size in (len(whole) // 3, len(whole) * 19 // 20):
        Path("a.vtu").write_bytes(whole[:size])
        assert "a.vtu" in refusal("fit", "a.vtu:u", "--modes", 1, "--out", "m.h5", ranks=1)


def test_no_file_of_a_series_is_written_over():
    write_pvd("a.pvd", write_steps(["s0.vtu", "s1.vtu"]), [0, 1])
    write_xdmf("b.xdmf", POINTS, CELLS, {"u": SERIES})
    for name, out in (("a.pvd", "s1.vtu"), ("b.xdmf", "b.h5")):
        assert "also an input" in refusal("fit", name, "--modes", 1, "--out", out)


def test_a_vector_is_a_variable_for_each_component():
    flow = np.stack([SERIES, waves(POINTS, 12, 1), 0 * SERIES], 1)
    write_xdmf("a.xdmf", POINTS, CELLS, {"v": flow, "p": waves(POINTS, 12, 2)})
    assert np.array_equal(seen(30, "a.xdmf:v_y")[0][:, 0], flow[:, 1])
    fitted = result("fit", "a.xdmf:p,v", "--observe", "v", *FIT)
    assert [each["name"] for each in fitted["quantities"]] == ["p", "v_x", "v_y", "v_z"]
    assert fitted["observed"] == [1, 2, 3]


@pytest.mark.parametrize("suffix", ["vtu", "h5", "csv"])
def test_many_snapshots_are_not_opened_again_for_each_block(suffix):
    points = plate(60, 50)[0]
    for step, values in enumerate(waves(points, 300).T):
        name = f"step{step}.{suffix}"
        if suffix == "h5":
            write(name, u=values)
        elif suffix == "csv":
            np.savetxt(name, values, header="u", comments="")
        else:
            meshio.Mesh(points, [("vertex", [[0]])], {"u": values}).write(name)
    words = ("fit", f"step*.{suffix}:u", *JOIN, "--period", 10, "--modes", 4, "--out", "m.h5")
    logged = failing("opened", "step", log="log", rank=1)
    sensors = result(*words, ranks=2, wrapper=logged)["sensors"]
    openings = collections.Counter(Path("log").read_text().split())
    assert len(openings) == 300 and np.median(list(openings.values())) <= 4

    def few_descriptors():
        resource.setrlimit(resource.RLIMIT_NOFILE, (200, 200))
    assert result(*words, preexec_fn=few_descriptors)["sensors"] == sensors


def test_a_changed_mesh_in_a_model_is_noticed():
    run("fit", write_xdmf("a.xdmf", POINTS, CELLS, {"u": SERIES}), *FIT, ranks=2)
    with h5py.File("m.h5", "r+") as file:
        file["mesh/cells"][2] += 1
    assert "checksum" in refusal("evaluate", "m.h5", "a.xdmf")


def test_the_time_of_a_single_step_may_be_a_scalar():
    write("a.h5", t=0.5, u=np.arange(1.0, 4), xy=np.eye(3, 2))
    item = '<DataItem Dimensions="{}" Format="HDF">a.h5:/{}</DataItem>'.format
    Path("a.xdmf").write_text(f"""<Xdmf><Domain>
        <Grid GridType="Collection" CollectionType="Temporal">
        <Time TimeType="List">{item(1, "t")}</Time>
        <Grid><Topology TopologyType="Polyvertex" NumberOfElements="3"/>
        <Geometry GeometryType="XY">{item("3 2", "xy")}</Geometry>
        <Attribute Name="u">{item(3, "u")}</Attribute></Grid></Grid></Domain></Xdmf>""")
    assert list(seen(3, "a.xdmf")[0].ravel()) == [1, 2, 3]
