"""Fields as XDMF, read by meshio and, where its pvpython is on the PATH, by ParaView."""
import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import meshio
import netCDF4
import numpy as np
import pytest
from conftest import ROOT, failing, field, read, refusal, run, write
from meshes import plate, seen, waves, write_xdmf

POINTS, TRIANGLES = plate()
CELLS = [("triangle", TRIANGLES)]
PARAVIEW = """
import json, sys
from paraview import servermanager, simple
from vtkmodules.util.numpy_support import vtk_to_numpy
source = getattr(simple, sys.argv[1])(**{sys.argv[2]: [sys.argv[3]]})
times = list(source.TimestepValues or [0])
sized = simple.CellSize(Input=source)
sized.UpdatePipeline(times[-1])
grid = servermanager.Fetch(sized)
arrays = [data.GetArray(i) for data in (grid.GetPointData(), grid.GetCellData())
          for i in range(data.GetNumberOfArrays())]
print(json.dumps({"times": times, "points": vtk_to_numpy(grid.GetPoints().GetData()).tolist(),
                  **{array.GetName(): vtk_to_numpy(array).tolist() for array in arrays}}))
"""


def reconstruct(*inputs, options=(), out="f.xdmf", ranks=3):
    """Returns the same field as (variable, place, step)."""
    run("fit", *inputs, "--modes", 2, *options, "--out", "m.h5", ranks=2)
    run("sample", "m.h5", *inputs, "--out", "r.h5")
    run("reconstruct", "m.h5", "r.h5", "--out", out, ranks=ranks)
    run("reconstruct", "m.h5", "r.h5", "--out", "f.npy")
    values = np.load("f.npy")
    return values.reshape(*values.shape[:-2], -1)


def series_in(name="f.xdmf"):
    """The points, the cells, the times, and each array with time as its last axis."""
    with meshio.xdmf.TimeSeriesReader(name) as reader:
        points, cells = reader.read_points_cells()
        steps = [reader.read_data(step) for step in range(reader.num_steps)]
    arrays = [{**on_points, **{key: each[0] for key, each in on_cells.items()}}
              for _, on_points, on_cells in steps]
    return points, cells, [step[0] for step in steps], {
        key: np.stack([each[key] for each in arrays], -1) for key in arrays[0]}


def flow(name="a.xdmf"):
    velocity = np.stack([waves(POINTS, 12, seed) for seed in (1, 2)], 1)
    return write_xdmf(name, POINTS[:, :2], CELLS, {"p <&>": waves(POINTS, 12), "v": velocity},
                      {"c": waves(POINTS[TRIANGLES].mean(1), 12)})


def write_box():
    with netCDF4.Dataset("box.nc", "w") as file:
        for name, size in (("time", 12), ("z", 2), ("y", 3), ("x", 5)):
            file.createDimension(name, size)
            file.createVariable(name, "f8", name)[:] = 2 * np.arange(size)
        file["y"][:] = [9, 7, 4]
        file["time"].units = "hours since 2024-03-01 06:00"
        file.createVariable("heat", "f8", ("time", "z", "y", "x"))[:] = (
            field(30, 3, 4).reshape(30, 12).T.reshape(12, 2, 3, 5))
    return "box.nc"


@pytest.mark.parametrize("ranks", [1, 3])
def test_scalars_and_vectors_go_back_onto_their_mesh(ranks):
    expected = reconstruct(flow() + ":p <&>,v", "--period", 4, ranks=ranks,
                           options=("--method", "t-wiener", "--sensors", 3, "--noise", 0.01))
    points, cells, times, arrays = series_in()
    assert np.array_equal(points, POINTS[:, :2]) and np.array_equal(cells[0].data, TRIANGLES)
    assert times == list(0.5 * np.arange(12))
    assert np.allclose(arrays["p <&>"], expected[0], atol=1e-12)
    assert np.allclose(arrays["v"], expected[1:].swapaxes(0, 1), atol=1e-12)
    assert np.array_equal(arrays["expected_error_v"][..., 5],
                          read("m.h5", "expected_error").reshape(30, 3)[:, 1:])
    sensors = meshio.read("f_sensors.xdmf")
    assert np.array_equal(sensors.point_data["place"], read("m.h5", "sensors"))
    assert np.array_equal(sensors.points, POINTS[read("m.h5", "sensors")])
    assert np.array_equal(seen(30, "f.xdmf:v")[0], arrays["v"])


def test_values_on_cells_and_their_sensors_at_the_centres():
    expected = reconstruct(flow() + ":c", "--period", 4, out="my run: 1.xdmf")
    assert np.allclose(series_in("my run: 1.xdmf")[3]["c"], expected, atol=1e-12)
    assert np.allclose(meshio.read("my run: 1_sensors.xdmf").points,
                       POINTS[TRIANGLES].mean(1)[read("m.h5", "sensors")])


def test_mixed_cells_stay_mixed():
    reconstruct(f"{ROOT}/tests/fixtures/meshes/vtk/step*.vtu:u", "--join", "time",
                options=("--method", "qdeim"))
    given = meshio.read(ROOT / "tests/fixtures/meshes/vtk/step0.vtu").cells
    assert [(each.type, each.data.tolist()) for each in series_in()[1]] == [
        (each.type, each.data.tolist()) for each in given]


def test_a_grid_becomes_cells_that_are_not_inside_out():
    expected = reconstruct(write_box(), "--period", 4)
    points, cells, times, arrays = series_in()
    assert np.allclose(arrays["heat"], expected.reshape(30, 12), atol=1e-12)
    assert np.array_equal(points[[1, 5, 29]], [[2, 9, 0], [0, 7, 0], [8, 4, 2]])
    corners = points[cells[0].data]
    volumes = np.linalg.det(corners[:, [1, 3, 4]] - corners[:, :1])
    assert volumes.min() > 0 and volumes.sum() == pytest.approx(8 * 5 * 2)
    assert times == [3600 * (6 + 2 * step) for step in range(12)]
    assert "2024-03-02 04:00" in Path("f.xdmf").read_text()


def test_a_complex_field_has_two_parts():
    expected = reconstruct(write("a.h5", u=field() + 1j * field(seed=1)))
    arrays = series_in()[3]
    assert np.allclose(arrays["u_real"] + 1j * arrays["u_imag"], expected, atol=1e-12)


def test_the_least_budget_gives_the_same_field_in_many_windows():
    name = write("a.h5", u=field(3001, 12, 32), v=field(3001, 12, 32, 1))
    expected = reconstruct(name + ":u,v", ranks=1)
    words = ("reconstruct", "m.h5", "r.h5", "--out", "g.xdmf", "--memory")
    budget = "1MiB"
    while (done := run(*words, budget, ranks=2, status=None)).returncode:
        budget, before = re.search(r"--memory (\d+\w+)", done.stderr)[1], budget
        assert budget != before
    arrays = series_in("g.xdmf")[3]
    assert np.allclose([arrays["u"], arrays["v"]], expected, atol=1e-12)


def test_a_stored_model_keeps_its_mesh():
    """It was fitted to petsc/run.xmf:solution_v, and two modes hold that exactly."""
    model, data = ROOT / "tests/fixtures/mesh-v2.h5", ROOT / "tests/fixtures/meshes/petsc"
    run("sample", model, data / "run.xmf", "--out", "r.h5")
    run("reconstruct", model, "r.h5", "--out", "f.xdmf", ranks=2)
    points, cells, _, arrays = series_in()
    assert np.array_equal(points, read(data / "run.h5", "geometry/vertices"))
    assert np.array_equal(cells[0].data, read(data / "run.h5", "viz/topology/cells"))
    assert np.allclose(arrays["solution_v"],
                       read(data / "run.h5", "vertex_fields/solution_v").transpose(1, 2, 0))


def test_nothing_else_is_replaced():
    reconstruct(flow() + ":c", "--period", 4, out="m.xdmf")
    run("info", "m.h5")
    os.rename("r.h5", "r.xdmf.h5")
    assert "also an input" in refusal("reconstruct", "m.h5", "r.xdmf.h5", "--out", "r.xdmf")


@pytest.mark.parametrize("call", ["write", "flush"])
def test_a_failing_disk_leaves_the_old_files(call):
    reconstruct(flow() + ":c", "--period", 4)
    names = ["f.xdmf", "f.xdmf.h5", "f_sensors.xdmf"]
    before = [os.stat(name).st_ino for name in names]
    for number in (1, 2, 3):
        refusal("reconstruct", "m.h5", "r.h5", "--out", "f.xdmf", status=1,
                wrapper=failing(call, ".tqdeim-partial", number=number))
        assert [os.stat(name).st_ino for name in names] == before


@pytest.mark.skipif(not shutil.which("pvpython"), reason="it needs ParaView")
@pytest.mark.parametrize("reader", [("XDMFReader", "FileNames"), ("Xdmf3ReaderS", "FileName"),
                                    ("Xdmf3ReaderT", "FileName")])
def test_paraview_shows_the_same(reader):
    def last_step(name):
        Path("show.py").write_text(PARAVIEW)
        text = subprocess.check_output(["pvpython", "show.py", *reader, os.path.abspath(name)])
        return json.loads(text.splitlines()[-1])

    expected = reconstruct(flow() + ":p <&>,v", "--period", 4, out="my run.xdmf")
    shown = last_step("my run.xdmf")
    assert shown["times"] == list(0.5 * np.arange(12)) and np.allclose(shown["points"], POINTS)
    assert np.allclose(shown["p <&>"], expected[0, :, -1]) and np.isclose(sum(shown["Area"]), 2)
    assert np.allclose(np.array(shown["v"])[:, :2], expected[1:, :, -1].T)
    assert np.allclose(last_step("my run_sensors.xdmf")["points"], POINTS[read("m.h5", "sensors")])
    expected = reconstruct(write_box(), "--period", 4)
    shown = last_step("f.xdmf")
    assert np.allclose(shown["heat"], expected[..., -1].ravel())
    assert np.isclose(sum(shown["Volume"]), 80)
    expected = reconstruct(f"{ROOT}/tests/fixtures/meshes/vtk/step*.vtu:c", "--join", "time",
                           options=("--method", "qdeim"))
    shown = last_step("f.xdmf")
    assert np.allclose(shown["c"], expected[:, -1]) and np.isclose(sum(shown["Area"]), 0.375)
