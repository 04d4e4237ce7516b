"""tqdeim beside NumPy and scikit-learn at the paper's five shapes, interleaved on two cores."""
import argparse
import json
import os
import re
import sys
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import Callable

import h5py
from measure import (BASELINE, BUILD, Run, execute, mebibytes, mpirun, spread, table, tqdeim,
                     write_made_up)

MODES = {"burgers": 8, "fitzhugh-nagumo": 21, "thermal-cookie": 35, "navier-stokes": 20,
         "brain-shaped": 9}
THREADED = ("pool", "pool-qr", "pool-scipy")
PHASES = ("read", "svd", "sensors", "estimator", "write")

Jobs = dict[str, Callable[[], Run]]
Runs = dict[str, list[Run]]


def baseline(job: str, *words: object) -> Run:
    if job != "online":
        Path(str(words[-1])).unlink(missing_ok=True)
    whole, peak, text = execute(*BASELINE, job, *words)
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


def fastest_baseline(data: str, modes: int, models: Path) -> str:
    seconds = {each: baseline(each, data, modes, models / "other.h5").net for each in THREADED}
    print(f"{data}: threaded NumPy takes {seconds}", file=sys.stderr)
    return min(seconds, key=seconds.__getitem__)


def sensors_of(model: Path) -> list[int]:
    with h5py.File(model) as file:
        return list(file["sensors"])


def fits(name: str, models: Path) -> Jobs:
    data, modes = prepare(name), MODES[name]
    single = in_single_precision(data)
    fastest, fastest_single = (fastest_baseline(each, modes, models) for each in (data, single))
    options = ["--modes", modes, "--out", models / "other.h5"]
    return {
        "plain": lambda: baseline("svd", data, modes, models / "other.h5"),
        "numpy": lambda: baseline(fastest, data, modes, models / "numpy.h5"),
        "fit": lambda: tqdeim("fit", data + ":train", *options),
        "one rank": lambda: tqdeim("fit", data + ":train", *options, ranks=1),
        "threads": lambda: tqdeim("fit", data + ":train", *options, ranks=1, threads=2),
        "numpy single": lambda: baseline(fastest_single, single, modes, models / "other.h5"),
        "single": lambda: tqdeim("fit", single, *options),
    }


def other_jobs(name: str) -> Jobs:
    data, modes = prepare(name), MODES[name]
    fit = ["fit", data + ":train", "--modes", modes]
    tqdeim(*fit, "--out", "model.h5")
    tqdeim("sample", "model.h5", data + ":test", "--out", "readings.h5")
    baseline("pool-scipy", data, modes, "numpy.h5")
    return {
        "sklearn": lambda: baseline("sklearn", data, modes, "other.h5"),
        "qdeim": lambda: tqdeim(*fit, "--method", "qdeim", "--out", "other.h5"),
        "numpy online": lambda: baseline("online", "numpy.h5", "readings.h5"),
        "online": lambda: probe("model.h5"),
        "numpy batch": lambda: baseline("reconstruct", "numpy.h5", "readings.h5", "field.h5"),
        "batch": lambda: tqdeim("reconstruct", "model.h5", "readings.h5", "--out", "field.h5"),
    }


def measure(jobs: Jobs, rounds: int) -> Runs:
    runs: Runs = {key: [] for key in jobs}
    for _ in range(rounds):
        for key, job in jobs.items():
            # The run before takes in memory that a virtual machine would first have to find.
            job()
            runs[key].append(job())
    return runs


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


def compare(title: str, sets: dict[str, Runs], ours: str, theirs: str, rival: str) -> None:
    table(title + ", in seconds", ["data", "tqdeim", rival, "ratio"],
          ([name, net(r[ours]), net(r[theirs]), ratio(r, theirs, ours)]
           for name, r in sets.items()))


def show_fits(names: list[str], rounds: int) -> None:
    sets, same = {}, {}
    for name in names:
        # In memory, so that the disk does not hide the arithmetic.
        with TemporaryDirectory(dir="/dev/shm") as models:
            sets[name] = measure(fits(name, Path(models)), rounds)
            same[name] = sets[name]["fit"][0].report["sensors"] == sensors_of(
                Path(models, "numpy.h5"))
    table("fit on two ranks, in seconds",
          ["data", "tqdeim", "plain NumPy", "ratio", "threaded NumPy", "ratio",
           "peak MiB against threaded NumPy", "same sensors"],
          ([name, net(r["fit"]), net(r["plain"]), ratio(r, "plain", "fit"), net(r["numpy"]),
            ratio(r, "numpy", "fit"),
            " against ".join(mebibytes(r[key][0].peak) for key in ("fit", "numpy")),
            "yes" if same[name] else "no"] for name, r in sets.items()))
    compare("Data in single precision", sets, "single", "numpy single", "threaded NumPy")
    table("The phases of fit, in seconds", ["data", *PHASES],
          ([name, *(f"{phase(r['fit'], key):.3f}" for key in PHASES)] for name, r in sets.items()))
    table("Seconds as a multiple of those of fit on two ranks",
          ["data", "one rank", "one rank, two threads"],
          ([name, *(ratio(r, key, "fit") for key in ("one rank", "threads"))]
           for name, r in sets.items()))


def show_other_jobs(names: list[str], rounds: int) -> None:
    sets = {name: measure(other_jobs(name), rounds) for name in names}
    compare("qdeim", sets, "qdeim", "sklearn", "scikit-learn")
    compare("One sample with the model loaded", sets, "online", "numpy online", "NumPy")
    compare("All test samples, from file to file", sets, "batch", "numpy batch", "NumPy")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=list(MODES), help=", ".join(MODES))
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--only-fits", action="store_true")
    parser.add_argument("--no-fits", action="store_true")
    arguments = parser.parse_args()
    os.sync()
    print(machine())
    print("The baselines run on", execute(*BASELINE, "versions")[2].strip())
    if not arguments.no_fits:
        show_fits(arguments.names, arguments.rounds)
    if not arguments.only_fits:
        show_other_jobs(arguments.names, arguments.rounds)


if __name__ == "__main__":
    main()
