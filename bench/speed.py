"""tqdeim beside NumPy and scikit-learn at the paper's five shapes, interleaved on two cores."""
import argparse
import json
import os
import re
import sys
from pathlib import Path
from statistics import median
from typing import Callable

import h5py
from measure import (BENCH, BUILD, Run, execute, mebibytes, mpirun, spread, table, tqdeim,
                     write_made_up)

MODES = {"burgers": 8, "fitzhugh-nagumo": 21, "thermal-cookie": 35, "navier-stokes": 20,
         "brain-shaped": 9}
THREADED = ("pool", "pool-qr", "pool-scipy")
PHASES = ("read", "svd", "sensors", "estimator", "write")

Runs = dict[str, list[Run]]


def baseline(job: str, *words: object) -> Run:
    if job != "online":
        Path(str(words[-1])).unlink(missing_ok=True)
    whole, peak, text = execute(sys.executable, BENCH / "baseline.py", job, *words)
    return Run(whole, float(text), peak, {})


def probe(*words: object, ranks: int = 2) -> Run:
    whole, peak, text = execute(*mpirun(ranks), BUILD / "probe", *words)
    report = json.loads(text)
    return Run(whole, report.get("seconds", 0), peak, report)


def prepare(name: str) -> str:
    data = Path(name + ".h5")
    if name == "brain-shaped":
        write_made_up(data, (43, 170, 88))
        with h5py.File(data, "r+") as file:
            file["test"] = file["train"][:, :30]
    elif not data.exists():
        tqdeim("generate", name, "--out", data)
    return str(data)


def in_single_precision(data: str) -> str:
    single = Path(data).with_suffix(".single.h5")
    if not single.exists():
        with h5py.File(data) as source, h5py.File(single, "w") as target:
            target["train"] = source["train"][()].astype("f4")
    return str(single)


def fastest_baseline(data: str, modes: int) -> str:
    seconds = {variant: baseline(variant, data, modes, "numpy.h5").net for variant in THREADED}
    print(f"{data}: threaded NumPy takes {seconds}", file=sys.stderr)
    return min(seconds, key=seconds.__getitem__)


def sensors_of(model: str) -> list[int]:
    with h5py.File(model) as file:
        return list(file["sensors"])


def measure(name: str, rounds: int) -> tuple[Runs, bool]:
    """All the runs of one data set, and whether NumPy chose the same sensors."""
    data, modes = prepare(name), MODES[name]
    fit = ["fit", data + ":train", "--modes", modes]
    tqdeim(*fit, "--out", "model.h5")
    tqdeim("sample", "model.h5", data + ":test", "--out", "readings.h5")
    single = in_single_precision(data)
    fastest, fastest_single = fastest_baseline(data, modes), fastest_baseline(single, modes)
    jobs: dict[str, Callable[[], Run]] = {
        "numpy single": lambda: baseline(fastest_single, single, modes, "other.h5"),
        "single": lambda: tqdeim("fit", single, "--modes", modes, "--out", "other.h5"),
        "plain": lambda: baseline("svd", data, modes, "other.h5"),
        "numpy": lambda: baseline(fastest, data, modes, "numpy.h5"),
        "fit": lambda: tqdeim(*fit, "--out", "model.h5"),
        "one rank": lambda: tqdeim(*fit, "--out", "model.h5", ranks=1),
        "threads": lambda: tqdeim(*fit, "--out", "model.h5", ranks=1, threads=2),
        "sklearn": lambda: baseline("sklearn", data, modes, "other.h5"),
        "qdeim": lambda: tqdeim(*fit, "--method", "qdeim", "--out", "other.h5"),
        "numpy online": lambda: baseline("online", "numpy.h5", "readings.h5"),
        "online": lambda: probe("model.h5"),
        "numpy batch": lambda: baseline("reconstruct", "numpy.h5", "readings.h5", "field.h5"),
        "batch": lambda: tqdeim("reconstruct", "model.h5", "readings.h5", "--out", "field.h5"),
    }
    runs: Runs = {key: [] for key in jobs}
    for _ in range(rounds):
        for key, job in jobs.items():
            # The run before takes in memory that a virtual machine would first have to find.
            job()
            runs[key].append(job())
    return runs, sensors_of("model.h5") == sensors_of("numpy.h5")


def net(runs: list[Run]) -> str:
    return f"{median(run.net for run in runs):.3g}"


def ratio(runs: Runs, slower: str, faster: str) -> str:
    return spread(a.net / b.net for a, b in zip(runs[slower], runs[faster]))


def phase(runs: list[Run], name: str) -> float:
    return float(median(run.report["seconds"][name] for run in runs))


def machine() -> str:
    name = re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    limits = probe().report
    return "Two cores of {}: {:.0f} GFlop/s, {:.1f} GB/s copied, {:.1f} GB/s to disk".format(
        *name[:1] or ["this machine"],
        *(limits[key] / 1e9 for key in ("flops", "copied_bytes", "written_bytes")))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=list(MODES), help=", ".join(MODES))
    parser.add_argument("--rounds", type=int, default=3)
    arguments = parser.parse_args()
    os.sync()
    print(machine())
    measured = {name: measure(name, arguments.rounds) for name in arguments.names}
    sets = {name: runs for name, (runs, _) in measured.items()}

    table("fit on two ranks, in seconds",
          ["data", "tqdeim", "plain NumPy", "ratio", "threaded NumPy", "ratio",
           "peak MiB against threaded NumPy", "same sensors"],
          ([name, net(r["fit"]), net(r["plain"]), ratio(r, "plain", "fit"), net(r["numpy"]),
            ratio(r, "numpy", "fit"),
            " against ".join(mebibytes(r[key][0].peak) for key in ("fit", "numpy")),
            "yes" if measured[name][1] else "no"] for name, r in sets.items()))
    table("The phases of fit, in seconds", ["data", *PHASES],
          ([name, *(f"{phase(r['fit'], key):.3f}" for key in PHASES)] for name, r in sets.items()))
    table("Seconds as a multiple of those of fit on two ranks",
          ["data", "one rank", "one rank, two threads"],
          ([name, *(ratio(r, key, "fit") for key in ("one rank", "threads"))]
           for name, r in sets.items()))
    for title, ours, theirs, rival in (
            ("Data in single precision", "single", "numpy single", "threaded NumPy"),
            ("qdeim", "qdeim", "sklearn", "scikit-learn"),
            ("One sample with the model loaded", "online", "numpy online", "NumPy"),
            ("All test samples, from file to file", "batch", "numpy batch", "NumPy")):
        table(title + ", in seconds", ["data", "tqdeim", rival, "ratio"],
              ([name, net(r[ours]), net(r[theirs]), ratio(r, theirs, ours)]
               for name, r in sets.items()))


if __name__ == "__main__":
    main()
