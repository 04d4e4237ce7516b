"""Time and memory as the tensor and the number of ranks grow, on made-up data.

It needs 20 GB of disk, and `huge` as much memory.
"""
import argparse
import os
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Iterator
from unittest.mock import patch

import h5py
from measure import Run, mebibytes, table, tqdeim, write_made_up

BASE = (8000, 45, 320)  # that of the Navier-Stokes data
DATA = Path("made-up.h5")

Rows = Iterator[list[object]]


def fit(*options: object, ranks: int = 2, tries: int = 1, data: Path = DATA) -> Run:
    """The fastest of some tries."""
    runs = (tqdeim("fit", data, "--modes", 20, *options, "--out", "model.h5", ranks=ranks)
            for _ in range(tries))
    return min(runs, key=lambda run: run.net)


def idle_peak(ranks: int) -> float:
    write_made_up(Path("tiny.h5"), (64, 20, 2))
    return float(max(fit(ranks=ranks, data=Path("tiny.h5")).report["peak_memory"]))


def memory(run: Run, idle: float) -> list[object]:
    return [mebibytes(max(run.report["peak_memory"]) - idle),
            mebibytes(run.report["plan"]["memory_per_rank"])]


def bytes_sent(ranks: int) -> list[int]:
    """By each rank during a fit, as OpenMPI's monitor counts them."""
    with TemporaryDirectory() as folder:
        with patch.dict(os.environ, OMPI_MCA_pml_monitoring_enable="1",
                        OMPI_MCA_pml_monitoring_enable_output="3",
                        OMPI_MCA_pml_monitoring_filename=folder + "/sent"):
            fit(ranks=ranks)
        return [sum(int(line.split()[3]) for line in path.read_text().splitlines()
                    if line.startswith("E\t")) for path in Path(folder).iterdir()]


def sizes() -> Rows:
    idle = idle_peak(2)
    first = 0.0
    for factors in ((1, 1, 1), (2, 1, 1), (10, 1, 1), (1, 2, 1), (1, 4, 1), (1, 1, 2), (1, 1, 4)):
        places, samples, times = (size * factor for size, factor in zip(BASE, factors))
        write_made_up(DATA, (places, samples, times))
        held = fit(tries=3)
        streamed = fit("--memory", int(0.7 * held.report["plan"]["memory_per_rank"]), tries=3)
        same = streamed.report["sensors"] == held.report["sensors"]
        first = first or held.net
        yield [f"{places} × {samples} × {times}", f"{held.net / first:.1f}", *memory(held, idle),
               f"{streamed.net / first:.1f}", *memory(streamed, idle), "yes" if same else "no"]


def ranks() -> Rows:
    # As many values as BASE, in only 21 slices.
    write_made_up(DATA, (8 * BASE[0], BASE[1], BASE[2] // 8))
    sensors = fit().report["sensors"]
    for count in (2, 4, 8, 16, 32, 64):
        run = fit(ranks=count)
        plan, sent = run.report["plan"], bytes_sent(count)
        yield [count, plan["ranks_per_slice"], *memory(run, idle_peak(count)),
               *map(mebibytes, (max(sent), sum(sent), plan["bytes_exchanged"])),
               "yes" if run.report["sensors"] == sensors else "no"]


def methods() -> Rows:
    idle = idle_peak(2)
    write_made_up(DATA, BASE)
    for method in ("t-deim", "qdeim", "deim", "t-wiener", "auto"):
        yield [method, *memory(fit("--method", method, "--sensors", 20), idle)]


def layouts() -> Rows:
    write_made_up(DATA, BASE)
    natural = fit(tries=3).net
    yield ["space, sample, time", 1]
    with h5py.File(DATA) as file:
        values = file["train"][()]
    for axes, order, chunks in (("time,sample,space", (2, 1, 0), None),
                                ("sample,time,space", (1, 2, 0), None),
                                ("sample,time,space", (1, 2, 0), (1, 1, BASE[0])),
                                ("space,sample,time", (0, 1, 2), (250, 3, 40))):
        with h5py.File(DATA, "w") as file:
            file.create_dataset("train", data=values.transpose(order), chunks=chunks)
        seconds = fit("--axes", axes, tries=3).net
        yield [axes.replace(",", ", ") + (f", in chunks of {chunks}" if chunks else ""),
               f"{seconds / natural:.1f}"]


def huge() -> Rows:
    write_made_up(DATA, (150_000, 45, 320), "i2")
    for count, budget in ((1, "20G"), (2, "10G"), (2, "5G")):
        run = fit("--memory", budget, ranks=count)
        error = tqdeim("evaluate", "model.h5", DATA, "--samples", 44).report["mean_relative_error"]
        yield [count, run.report["plan"]["strategy"], f"{run.net:.0f}",
               mebibytes(max(run.report["peak_memory"])), run.report["sensors"][:3], f"{error:.8f}"]


TABLES = {
    "sizes": (sizes, ["shape", "time", "peak MiB", "planned", "streamed: time", "peak MiB",
                      "planned", "same sensors"]),
    "ranks": (ranks, ["ranks", "for each slice", "peak MiB", "planned", "most MiB sent",
                      "by all", "planned", "same sensors"]),
    "methods": (methods, ["method", "peak MiB", "planned"]),
    "layouts": (layouts, ["stored as", "times as long"]),
    "huge": (huge, ["ranks", "strategy", "seconds", "peak MiB", "first sensors", "error"]),
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=list(TABLES), help=", ".join(TABLES))
    for name in parser.parse_args().names:
        rows, header = TABLES[name]
        table(name, header, rows())
    DATA.unlink()
