"""What the other methods, live readings, intervals and gaps cost, also as the data grows."""
import argparse
from pathlib import Path
from typing import Iterator

import h5py
import numpy as np
from measure import BUILD, Run, execute, mebibytes, spread, table, tqdeim
from scale import idle_peak
from speed import MODES, prepare, probe

METHODS = ("auto", "t-coupled", "window", "best")
LARGE = ("thermal-cookie", "navier-stokes")
DATA = Path("made-up.h5")

Rows = Iterator[list[object]]


def fit(data: object, method: str, sensors: int) -> Run:
    return tqdeim("fit", data, "--method", method, "--sensors", sensors, "--out", method + ".h5")


def cost(rounds: int) -> Rows:
    for name in ("brain-shaped", *LARGE):
        data = prepare(name) + ":train"
        seconds: dict[str, list[float]] = {method: [] for method in ("t-qdeim", *METHODS)}
        for _ in range(rounds):
            # This takes in memory that a virtual machine would first have to find.
            fit(data, "t-qdeim", MODES[name])
            for method, taken in seconds.items():
                taken.append(fit(data, method, MODES[name]).net)
        yield [name, *map(spread, seconds.values())]


def live(rounds: int) -> Rows:
    for name in ("brain-shaped", *LARGE):
        data = prepare(name)
        model = fit(data + ":train", "window", MODES[name]).report
        tqdeim("sample", "window.h5", data + ":test", "--out", "readings.h5")
        with h5py.File("readings.h5") as file:
            instants = file["readings"][()].reshape(MODES[name], -1).T[:1000]
        lines = [",".join(map(str, instant)) + "\n" for instant in instants]

        def seconds(count: int) -> float:
            return execute("sh", "-c", '"$0" reconstruct window.h5 - --out - >/dev/null',
                           BUILD / "tqdeim", given="".join(lines[:count]))[0]

        yield [name, model["space"], model["modes"],
               spread(1000 * probe("window.h5", ranks=1).net for _ in range(rounds)),
               spread(1000 * (seconds(len(lines)) - seconds(1)) / (len(lines) - 1)
                      for _ in range(rounds))]


def trust(rounds: int) -> Rows:
    """A validated window with an interval, against the same window without validation."""
    for name in ("brain-shaped", *LARGE):
        data = prepare(name)
        best = fit(data + ":train", "best", MODES[name])
        added = best.report["seconds"]["calibration"]
        fit(data + ":train", "window", MODES[name])
        tqdeim("fit", data + ":train", "--method", "window", "--sensors", MODES[name],
               "--validate", "--out", "validated.h5")
        tqdeim("sample", "window.h5", data + ":test", "--samples", "0:4", "--out", "readings.h5")

        def seconds(model: str, *interval: object) -> list[float]:
            inside = probe("trust", model, "readings.h5", ranks=1).report["seconds"]
            command = tqdeim("reconstruct", model, "readings.h5", *interval, "--out", "field.h5")
            return [inside["batch"], command.whole, inside["live"]]

        ratios = [np.divide(seconds("validated.h5", "--interval", 0.9), seconds("window.h5"))
                  for _ in range(rounds)]
        yield [name, f"{100 * added / (best.net - added):.1f}", *map(spread, zip(*ratios))]


def gaps(rounds: int) -> Rows:
    """About a tenth of the values is lost, in outages of 8 steps."""
    for name in ("brain-shaped", *LARGE):
        data = prepare(name)
        with h5py.File(data) as source, h5py.File(DATA, "w") as target:
            values = source["train"][()]
            outages = values.reshape(-1)[:values.size // 8 * 8].reshape(-1, 8)
            outages[np.random.default_rng(0).random(len(outages)) < 0.1] = np.nan
            target["train"] = values
        options = ["--modes", MODES[name], "--out", "model.h5"]
        runs = [(tqdeim("fit", DATA, "--gaps", "fill", *options).net,
                 tqdeim("fit", data + ":train", *options).net) for _ in range(rounds)]
        yield [name, spread(filled for filled, _ in runs),
               spread(filled / plain for filled, plain in runs)]
    DATA.unlink()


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
        for method in METHODS[1:]:
            if method == "t-coupled" and shape[1] == 1:
                row.append("")
                continue
            run = fit(DATA, method, 10)
            row.append(f"{run.net:.1f} s, {mebibytes(max(run.report['peak_memory']) - idle)} of "
                       + mebibytes(run.report["plan"]["memory_per_rank"]))
        yield row
    DATA.unlink()


TABLES = {
    "cost": (cost, ["data", *(f"{method}, s" for method in ("t-qdeim", *METHODS))]),
    "live": (live, ["data", "places", "patterns", "LiveField::next, ms", "a line of text, ms"]),
    "trust": (trust, ["data", "added to best, %", "in memory, times", "file to file, times",
                      "live, times"]),
    "gaps": (gaps, ["data", "fit with gaps, s", "times that without"]),
    "growth": (growth, ["shape", *(f"{method}: peak of planned MiB" for method in METHODS[1:])]),
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=list(TABLES), help=", ".join(TABLES))
    parser.add_argument("--rounds", type=int, default=3)
    arguments = parser.parse_args()
    for title in arguments.names:
        rows, header = TABLES[title]
        table(title, header, rows(arguments.rounds))
