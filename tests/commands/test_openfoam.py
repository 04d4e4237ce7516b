"""Cases and probes that OpenFOAM itself writes, checked against its own conversion to VTK."""
import gzip
import os
import re
import shutil
import subprocess
from pathlib import Path

import meshio
import numpy as np
import pytest
from conftest import ROOT, mpirun, read, refusal, result, run
from meshes import columns_of, positions, seen

pytestmark = pytest.mark.skipif(not shutil.which("icoFoam"), reason="it needs OpenFOAM")
CELLS = 48
FIT = ("--method", "qdeim", "--modes", 3, "--out", "m.h5")
PROBES = [(0.3, 0.1), (0.9, 0.9), (0.55, 0.45), (0.1, 0.7)]


def foam(case, line):
    """With OpenFOAM's own mpirun, which need not be that of the build."""
    path = f"{Path(shutil.which('icoFoam')).parent}:{os.environ['PATH']}"
    subprocess.run(line, shell=True, check=True, cwd=case, stdout=subprocess.DEVNULL,
                   env={"WM_PROJECT_DIR": "/usr/share/openfoam", **os.environ, "PATH": path})


def edit(path, old, new):
    assert old in Path(path).read_text()
    Path(path).write_text(Path(path).read_text().replace(old, new))


def set_up(case, writing="writeFormat binary;"):
    shutil.copytree(ROOT / "docs/cavity", case)
    (case / "parameters").write_text("viscosity 0.02; speed 1;")
    edit(case / "system/blockMeshDict", "(24 24 1)", "(8 6 1)")
    edit(case / "system/controlDict", "endTime 6", "endTime 2.4")
    edit(case / "system/controlDict", "writeFormat binary;", writing + " writePrecision 12;")
    places = " ".join(f"({x} {y} 0.05)" for x, y in PROBES)
    (case / "system/probes").write_text(
        'probes { type probes; libs ("libsampling.so"); fields (p U); '
        f'probeLocations ({places}); }}')
    (case / "system/decomposeParDict").write_text(
        "FoamFile { version 2.0; format ascii; class dictionary; object decomposeParDict; }\n"
        "numberOfSubdomains 3; method simple; coeffs { n (3 1 1); }")
    return case


@pytest.fixture(scope="module")
def cases(tmp_path_factory):
    folder = tmp_path_factory.mktemp("foam")
    foam(set_up(folder / "binary"), "blockMesh && icoFoam && foamToVTK -noZero -no-point-data")
    foam(set_up(folder / "ascii", "writeFormat ascii;"), "blockMesh && icoFoam")
    foam(set_up(folder / "packed", "writeFormat ascii; writeCompression on;"),
         "blockMesh && icoFoam")
    launcher = " ".join(map(str, mpirun(3)))
    foam(set_up(folder / "decomposed"),
         f"blockMesh && decomposePar && {launcher} icoFoam -parallel")
    edit(set_up(folder / "restarted") / "system/controlDict", "endTime 2.4", "endTime 1.1")
    foam(folder / "restarted", "blockMesh && icoFoam")
    edit(folder / "restarted/system/controlDict", "endTime 1.1", "endTime 2.4")
    foam(folder / "restarted", "icoFoam")
    return folder


def converted(cases):
    """(cell, variable, step) of p and U, and the centres."""
    files = sorted(cases.glob("binary/VTK/*/internal.vtu"),
                   key=lambda path: int(path.parent.name.split("_")[1]))
    meshes = [meshio.read(each) for each in files]
    values = [np.c_[each.cell_data["p"][0], each.cell_data["U"][0]] for each in meshes]
    return np.stack(values, -1), meshes[0].points[meshes[0].cells[0].data].mean(1)


@pytest.mark.parametrize("name, ranks", [("binary", 1), ("binary", 3), ("ascii", 2), ("packed", 2),
                                         ("decomposed", 1), ("decomposed", 2),
                                         ("binary/VTK/binary.vtm.series", 2)])
def test_each_form_of_a_case_has_the_same_cells(cases, name, ranks):
    values, table, warnings = seen(CELLS, f"{cases / name}:p,U", ranks=ranks)
    expected, centres = converted(cases)
    assert values.shape == (CELLS, 4, 12) and np.allclose(values, expected, atol=1e-5)
    assert np.allclose(positions(table), centres, atol=1e-6) and "warning" not in warnings
    assert result("info", "m.h5")["clock"]["step"] == pytest.approx(0.2)


def test_patches_and_volumes(cases):
    centres = converted(cases)[1]
    lid = result("fit", f"{cases}/decomposed:p", *FIT, "--allow", "patch:lid", "--sensors", 8,
                 "--weights", "volume", ranks=2)["sensors"]
    assert sorted(lid) == list(np.flatnonzero(centres[:, 1] > centres[:, 1].max() - 1e-3))
    shutil.copytree(cases / "ascii", "a")
    foam("a", "postProcess -func writeCellVolumes -latestTime")
    volumes = np.array(re.search(r"48\s*\((.*?)\)", Path("a/2.4/V").read_text(), re.S)[1].split(),
                       float)
    weights = read("m.h5", "weights")
    assert np.ptp(volumes) > 0 and np.allclose(weights / weights.sum(), volumes / volumes.sum())
    assert "lid" in refusal("fit", f"{cases}/binary:p", *FIT, "--allow", "patch:roof")


def test_polyhedra_have_their_volumes_and_go_back_into_xdmf(tmp_path):
    case = set_up(tmp_path / "a", "writeFormat ascii;")
    edit(case / "system/blockMeshDict", "(8 6 1)", "(3 3 2)")
    for path in ("system/blockMeshDict", "0/U", "0/p"):
        edit(case / path, "type empty", "type wall" if "Dict" in path else "type zeroGradient")
    (case / "system/topoSetDict").write_text(
        "FoamFile { version 2.0; format ascii; class dictionary; object topoSetDict; }\n"
        "actions ({ name fine; type cellSet; action new; source labelToCell; value (4); });")
    foam(case, "blockMesh && topoSet && refineHexMesh -overwrite fine && icoFoam && "
               "postProcess -func writeCellVolumes")
    volumes = seen(25, "a:V")[0][:, 0, 0]
    run("fit", "a:p,U_x,U_y", *FIT, "--weights", "volume", ranks=2)
    weights = read("m.h5", "weights")
    assert np.allclose(weights / weights.sum(), volumes / 0.1)
    run("sample", "m.h5", "a", "--out", "r.h5")
    run("reconstruct", "m.h5", "r.h5", "--out", "f.xdmf", ranks=3)
    velocity = read("f.xdmf.h5", "U/5")
    assert velocity.shape == (25, 3) and velocity[:, :2].all() and not velocity[:, 2].any()
    assert result("evaluate", "m.h5", "f.xdmf")["samples"][0]["norm"] > 0


def fit_at_probes(cases, *words):
    centres = converted(cases)[1][:, :2]
    cells = [np.linalg.norm(centres - each, axis=1).argmin() for each in PROBES[2::-1]]
    Path("keep.txt").write_text("\n".join(map(str, cells)))
    run("fit", f"{cases}/binary:p,U", *(FIT[2:] if "--method" in words else FIT), "--keep",
        "keep.txt", "--sensors", 3, *words)
    run("sample", "m.h5", f"{cases}/binary", "--out", "r.h5")
    run("reconstruct", "m.h5", "r.h5", "--out", "expected.npy")
    return np.load("expected.npy")


@pytest.mark.parametrize("observed, files", [
    ("p", "binary/postProcessing/probes/0/p"),
    ("U_x,U_y", "decomposed/postProcessing/probes/0/U"),
    ("p", "restarted/postProcessing/probes/*/p"),
    ("p,U_y", "restarted/postProcessing/probes")])
def test_probes_go_by_their_coordinates_and_times(cases, observed, files):
    expected = fit_at_probes(cases, "--observe", observed)
    run("reconstruct", "m.h5", cases / files, "--out", "f.npy", ranks=2)
    assert np.allclose(np.load("f.npy"), expected, atol=1e-4)


def test_probes_that_do_not_serve_the_model_are_refused(cases):
    fit_at_probes(cases, "--observe", "p")
    shutil.copytree(cases / "binary/postProcessing/probes/0", "0")
    assert "the sensors read p" in refusal("reconstruct", "m.h5", "0/U", "--out", "f.h5")
    edit("0/p", "(0.9 0.9 0.05)", "(0.9 0.3 0.05)")
    assert "no probe" in refusal("reconstruct", "m.h5", "0/p", "--out", "f.h5")


def test_a_uniform_field_and_a_compressed_binary_one(cases):
    shutil.copytree(cases / "binary", "a")
    for step in ("0.4", "1"):
        Path(f"a/{step}/p.gz").write_bytes(gzip.compress(Path(f"a/{step}/p").read_bytes()))
        os.remove(f"a/{step}/p")
    shutil.copy("a/0/p", "a/0.2/p")
    edit("a/0.2/p", "uniform 0", "uniform 7")
    expected = converted(cases)[0][:, 0]
    expected[:, 0] = 7
    assert np.allclose(seen(CELLS, "a:p")[0][:, 0], expected, atol=1e-6)


@pytest.mark.parametrize("form, path, keep, words", [
    ("binary", "1/p", -700, "1/p"),
    ("ascii", "1/p", -700, "1/p"),
    ("packed", "1/p.gz", -40, "1/p.gz"),
    ("binary", "constant/polyMesh/faces", 1200, "faces"),
    ("decomposed", "processor1/constant/polyMesh/cellProcAddressing", None, "cellProcAddressing"),
    ("decomposed", "processor2/1/p", None, "processor2")])
def test_a_damaged_case_is_refused(cases, form, path, keep, words):
    file = shutil.copytree(cases / form, Path("a")) / path
    if keep is None:
        file.unlink()
    else:
        file.write_bytes(file.read_bytes()[:keep])
    assert words in refusal("fit", "a:p", *FIT).removeprefix("tqdeim: error: a:p")


def test_a_missing_step_is_warned_of(cases):
    os.remove(shutil.copytree(cases / "binary", Path("a")) / "1/p")
    assert "lacks 1 time step, the first at 1" in run("fit", "a:p", *FIT).stderr


def test_a_purged_case_is_warned_of(cases):
    shutil.rmtree(shutil.copytree(cases / "binary", Path("a")) / "0.2")
    window = ["--method", "window", "--sensors", 2, "--out", "m.h5"]
    assert "starts at 0.4" in run("fit", f"{cases}/binary:p", "a:p", *window).stderr
    run("fit", *(f"{cases}/{name}:p" for name in ("binary", "ascii", "packed")), *window)
    assert "starts at 0.4" in run("evaluate", "m.h5", "a").stderr


def test_the_component_across_a_plane_flow_costs_no_accuracy(cases):
    errors = []
    for variables in ("p,U", "p,U_x,U_y"):
        run("fit", f"{cases}/binary:{variables}", "--method", "qdeim", "--sensors", 1, *FIT[4:])
        errors.append(result("evaluate", "m.h5", f"{cases}/binary")["variables"]["U_x"])
    assert errors[0]["rms_error"] == pytest.approx(errors[1]["rms_error"])


def test_probes_are_put_on_the_steps_of_a_model_of_any_length(cases):
    fit_at_probes(cases, "--observe", "p", "--method", "window")
    lines = (cases / "binary/postProcessing/probes/0/p").read_text().splitlines(keepends=True)
    Path("p").write_text("".join(lines[:-60]))
    run("reconstruct", "m.h5", "p", "--out", "f.npy")
    assert np.allclose(np.load("f.npy"), np.load("expected.npy")[..., :6], atol=1e-5)


def test_a_mesh_that_moves_is_refused(cases):
    shutil.copytree(cases / "binary", "a")
    shutil.copytree("a/constant/polyMesh", "a/1/polyMesh")
    assert "mesh" in refusal("fit", "a:p", *FIT)


def test_a_run_that_stopped_early_serves_beside_the_others(cases):
    for name in "abc":
        shutil.copytree(cases / "binary", f"runs/{name}")
    for step in ("2.2", "2.4"):
        shutil.rmtree(f"runs/b/{step}")
    assert "sample 1 has only 10" in refusal("fit", "runs/*:p", "--sensors", 2, "--out", "m.h5")
    run("fit", "runs/*:p", *FIT, "--sensors-csv", "s.csv", ranks=2)
    assert len(columns_of("s.csv")["x"]) == 3
