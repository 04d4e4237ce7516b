"""Meshes and fields for the tests, and what the command reads of a file."""
import csv
from pathlib import Path

import meshio
import numpy as np
from conftest import run


def plate(columns=6, rows=5):
    """Triangles on a rectangle of 2 by 1, numbered in no order."""
    x, y = np.meshgrid(np.linspace(0, 2, columns), np.linspace(0, 1, rows))
    corner = np.arange(x.size).reshape(x.shape)[:-1, :-1].reshape(-1, 1)
    cells = np.concatenate([corner + [0, 1, columns + 1], corner + [0, columns + 1, columns]])
    order = np.random.default_rng(0).permutation(x.size)
    return np.stack([x, y, 0 * x], -1).reshape(-1, 3)[order], np.argsort(order)[cells]


def waves(points, steps, seed=0):
    """(place, step): a few smooth patterns with random weights."""
    x, y, z = points.T
    patterns = np.stack([np.cos(k * x + k % 3 * (2 * y + z)) / 2 ** k for k in range(6)], 1)
    return patterns @ np.random.default_rng(seed).normal(size=(6, steps))


def write_xdmf(name, points, cells, point_data={}, cell_data={}, data_format="HDF"):
    """The last axis of each array is time, in steps of 0.5."""
    with meshio.xdmf.TimeSeriesWriter(name, data_format) as writer:
        writer.write_points_cells(points, cells)
        for step in range(next(iter({**point_data, **cell_data}.values())).shape[-1]):
            writer.write_data(0.5 * step,
                              {key: each[..., step] for key, each in point_data.items()},
                              {key: [each[..., step]] for key, each in cell_data.items()})
    return name


def write_pvd(name, files, times):
    entries = "".join(f'<DataSet timestep="{time}" file="{file}"/>'
                      for file, time in zip(files, times))
    Path(name).write_text(
        f'<VTKFile type="Collection"><Collection>{entries}</Collection></VTKFile>')
    return name


def columns_of(name):
    with open(name, newline="") as file:
        return {heading: cells for heading, *cells in zip(*csv.reader(file))}


def seen(places, *inputs, ranks=2):
    """With a sensor at every place: the (place, variable, step) values, the columns of the sensors'
    table, and the warnings."""
    Path("all.txt").write_text(f"0:{places}")
    done = run("fit", *inputs, "--method", "qdeim", "--modes", 1, "--sensors", places, "--keep",
               "all.txt", "--sensors-csv", "places.txt", "--out", "m.h5", ranks=ranks)
    run("sample", "m.h5", *inputs, "--out", "r.npy", ranks=ranks)
    values = np.load("r.npy")
    return values.reshape(places, len(values) // places, -1), columns_of("places.txt"), done.stderr


def positions(table, names="xyz"):
    return np.array([table[name] for name in names], float).T
