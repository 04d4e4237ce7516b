"""What t-coupled, window and best cost beside a plain fit, and as the data grows."""
import argparse
from pathlib import Path
from statistics import median
from typing import Iterator

import h5py
import numpy as np
from measure import Run, mebibytes, spread, table, tqdeim
from scale import idle_peak
from speed import MODES, prepare, probe

METHODS = ("t-coupled", "window", "best")
DATA = Path("made-up.h5")

Rows = Iterator[list[object]]


def fit(data: object, method: str, sensors: int) -> Run:
    return tqdeim("fit", data, "--method", method, "--sensors", sensors, "--out", method + ".h5")


def cost(rounds: int) -> Rows:
    for name in ("thermal-cookie", "navier-stokes"):
        data = prepare(name) + ":train"
        plain: list[float] = []
        ratios: dict[str, list[float]] = {method: [] for method in METHODS}
        for _ in range(rounds):
            # The first takes in memory that a virtual machine would first have to find.
            plain.append(min(fit(data, "t-qdeim", MODES[name]).whole for _ in range(2)))
            for method in METHODS:
                ratios[method].append(fit(data, method, MODES[name]).whole / plain[-1])
        yield [name, f"{median(plain):.2f}", *map(spread, ratios.values()),
               f"{1000 * probe('window.h5', ranks=1).net:.2f}"]


def write_waves(shape: tuple[int, int, int]) -> None:
    """Forty patterns whose amounts drift, each a tenth smaller than the last, and some noise."""
    random = np.random.default_rng(0)
    places, samples, times = shape
    amounts = np.cumsum(random.normal(size=(40, samples, times + 20)), axis=2)
    amounts = (amounts[:, :, 20:] - amounts[:, :, :-20]) * 0.9 ** np.arange(40)[:, None, None]
    with h5py.File(DATA, "w") as file:
        train = file.create_dataset("train", shape, "f8")
        for first in range(0, places, 100):
            block = np.tensordot(random.normal(size=(min(100, places - first), 40)), amounts, 1)
            train[first:first + 100] = block + 0.1 * random.normal(size=block.shape)


def growth(_rounds: int) -> Rows:
    idle = idle_peak(2)
    for shape in ((4000, 20, 96), (40_000, 20, 96), (4000, 20, 960), (400, 1, 50_000),
                  (400, 1, 500_000)):
        write_waves(shape)
        row: list[object] = [" × ".join(map(str, shape))]
        for method in METHODS:
            if method == "t-coupled" and shape[1] == 1:
                row.append("")
                continue
            run = fit(DATA, method, 10)
            row.append(f"{run.net:.1f} s, {mebibytes(max(run.report['peak_memory']) - idle)} of "
                       + mebibytes(run.report["plan"]["memory_per_rank"]))
        yield row
    DATA.unlink()


TABLES = {
    "cost": (cost, ["data", "t-qdeim, whole s", *METHODS, "one live instant on one rank, ms"]),
    "growth": (growth, ["shape", *(f"{method}: peak of planned MiB" for method in METHODS)]),
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=list(TABLES), help=", ".join(TABLES))
    parser.add_argument("--rounds", type=int, default=3)
    arguments = parser.parse_args()
    for title in arguments.names:
        rows, header = TABLES[title]
        table(title, header, rows(arguments.rounds))
