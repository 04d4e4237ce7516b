"""A fit through the Python module beside the same fit from C++, both from memory on one thread."""
import argparse
import json
import time
import warnings
from pathlib import Path
from statistics import median

import h5py
import tqdeim
import xarray
from measure import BUILD, execute, spread, table, write_made_up

SHAPES = [(60, 10, 12), (80, 25, 108)]
MODES = 8


def python_seconds(train: object) -> float:
    seconds = []
    for _ in range(51):
        start = time.perf_counter()
        tqdeim.fit(train, modes=MODES, threads=1)
        seconds.append(time.perf_counter() - start)
    return median(seconds)


def row(shape: tuple[int, int, int], rounds: int) -> list[str]:
    path = Path("module.h5")
    write_made_up(path, shape)
    with h5py.File(path) as file:
        train = file["train"][()]
    labelled = xarray.DataArray(train, {"x": range(shape[0])}, ("x", "sample", "time"))
    times = [(json.loads(execute(BUILD / "probe", path, MODES)[-1])["seconds"],
              python_seconds(train), python_seconds(labelled)) for _ in range(rounds)]
    return [" × ".join(map(str, shape)), f"{1000 * median(each[0] for each in times):.2f}",
            *(spread(each[i] / each[0] for each in times) for i in (1, 2))]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=21)
    rounds = parser.parse_args().rounds
    warnings.simplefilter("ignore", tqdeim.DataWarning)
    table(f"{MODES} modes", ["values", "milliseconds in C++", "ratio for an array", "for xarray"],
          (row(shape, rounds) for shape in SHAPES))
