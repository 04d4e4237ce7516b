"""Reading a binary OpenFOAM case, against the same values and mesh as XDMF."""
import argparse
import os
import shutil
import subprocess
from pathlib import Path

import meshio
import numpy as np
from measure import BENCH, spread, table, tqdeim

SIZES = [(10, 40), (100, 40), (10, 400)]  # layers of 100 x 100 cells, and steps
AFTER_READING = ("svd", "sensors", "estimator", "write")


def write_field(path: Path, values: np.ndarray) -> None:
    kind = "Vector" if values.ndim > 1 else "Scalar"
    path.parent.mkdir(exist_ok=True)
    path.write_bytes(
        f"FoamFile {{ format binary; class vol{kind}Field; }}\ndimensions [0 0 0 0 0 0 0];\n"
        f"internalField nonuniform List<{kind.lower()}>\n{len(values)}\n(".encode()
        + values.tobytes() + b");\nboundaryField {}\n")


def write_both(case: Path, layers: int, steps: int) -> None:
    """OpenFOAM makes the mesh, and the values are two random patterns that take turns."""
    shutil.copytree(BENCH.parent / "docs/cavity/system", case / "system")
    blocks = case / "system/blockMeshDict"
    blocks.write_text(blocks.read_text().replace("(24 24 1)", f"(100 100 {layers})"))
    subprocess.run("blockMesh && foamToVTK -constant -no-boundary", shell=True, check=True,
                   cwd=case, stdout=subprocess.DEVNULL,
                   env={"WM_PROJECT_DIR": "/usr/share/openfoam", **os.environ})
    mesh = meshio.read(next(case.glob("VTK/*/internal.vtu")))
    patterns = np.random.default_rng(0).random((4, 10**4 * layers, 2))
    with meshio.xdmf.TimeSeriesWriter(f"{case}.xdmf") as writer:
        writer.write_points_cells(mesh.points.astype(float), mesh.cells)
        for step in range(1, steps + 1):
            values = patterns @ [np.sin(step), np.cos(step)]
            fields = {"p": values[0], "U": values[1:].T}
            writer.write_data(step, cell_data={name: [each] for name, each in fields.items()})
            for name, each in fields.items():
                write_field(case / str(step) / name, each)


def seconds_to_read(name: str) -> float:
    run = tqdeim("fit", name, "--method", "qdeim", "--modes", 2, "--out", "model.h5")
    return float(run.net - sum(run.report["seconds"][phase] for phase in AFTER_READING))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=5)
    count = parser.parse_args().rounds
    cases = [Path(f"case_{layers}_{steps}") for layers, steps in SIZES]
    for case, size in zip(cases, SIZES):
        if not case.exists():
            write_both(case, *size)
    seconds = np.array([[[seconds_to_read(f"{case}{suffix}:p,U") for suffix in ("", ".xdmf")]
                         for case in cases] for _ in range(count)])
    table("Opening and reading p and U on two ranks",
          ["cells", "steps", "OpenFOAM, s", "times as long as XDMF", "times as long as the first"],
          ([f"{10**4 * layers:,}", steps, f"{np.median(own[:, 0]):.2g}",
            spread(own[:, 0] / own[:, 1]), spread(own[:, 0] / seconds[:, 0, 0])]
           for (layers, steps), own in zip(SIZES, seconds.swapaxes(0, 1))))
