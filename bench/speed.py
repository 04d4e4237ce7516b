"""tqdeim beside NumPy and scikit-learn at the paper's five shapes, interleaved on two cores."""
import argparse
import json
import os
import sys
from pathlib import Path
from statistics import median
from typing import Callable

import h5py
from measure import (BENCH, BUILD, Run, execute, mebibytes, mpirun, spread, table, tqdeim,
                     write_made_up)

MODES = {"burgers": 8, "fitzhugh-nagumo": 21, "thermal-cookie": 35, "navier-stokes": 20,
         "brain-shaped": 9}
VARIANTS = ("svd", "pool", "pool-qr")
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


def sensors_of(model: str) -> list[int]:
    with h5py.File(model) as file:
        return list(file["sensors"])


def measure(name: str, rounds: int) -> tuple[Runs, bool]:
    """All the runs of one data set, and whether NumPy chose the same sensors."""
    data, modes = prepare(name), MODES[name]
    fit = ["fit", data + ":train", "--modes", modes]
    tqdeim(*fit, "--out", "model.h5")
    tqdeim("sample", "model.h5", data + ":test", "--out", "readings.h5")
    first = {variant: baseline(variant, data, modes, "numpy.h5").net for variant in VARIANTS}
    fastest = min(first, key=first.__getitem__)
    print(f"{name}: NumPy takes {first}", file=sys.stderr)
    jobs: dict[str, Callable[[], Run]] = {
        "numpy": lambda: baseline(fastest, data, modes, "numpy.h5"),
        "fit": lambda: tqdeim(*fit, "--out", "model.h5"),
        "one rank": lambda: tqdeim(*fit, "--out", "model.h5", ranks=1),
        "threads": lambda: tqdeim(*fit, "--out", "model.h5", ranks=1, threads=2),
        "auto": lambda: tqdeim("fit", data + ":train", "--method", "auto", "--sensors", modes,
                               "--out", "other.h5"),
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


def shares_of_limits(runs: Runs, limits: dict[str, float]) -> list[str]:
    model = runs["fit"][0].report
    places, samples, times, modes = (model[key] for key in ("space", "samples", "times", "modes"))
    # A Householder QR and one product for each complex slice.
    flops = 8 * (times // 2 + 1) * places * samples * (min(places, samples) + modes)
    tensor_bytes = 8 * places * samples * times
    field_bytes = 8 * places * runs["batch"][0].report["shape"][-2] * times
    return [f"{share:.0%}" for share in (
        flops / phase(runs["fit"], "svd") / limits["flops"],
        tensor_bytes / phase(runs["fit"], "read") / limits["copied_bytes"],
        field_bytes / phase(runs["batch"], "reconstruct") / limits["written_bytes"])]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=list(MODES), help=", ".join(MODES))
    parser.add_argument("--rounds", type=int, default=3)
    arguments = parser.parse_args()
    os.sync()
    limits = probe().report
    measured = {name: measure(name, arguments.rounds) for name in arguments.names}
    sets = {name: runs for name, (runs, _) in measured.items()}

    table("fit on two ranks, in seconds",
          ["data", "tqdeim", "NumPy", "ratio", "whole process", "peak MiB", "same sensors"],
          ([name, net(r["fit"]), net(r["numpy"]), ratio(r, "numpy", "fit"),
            " against ".join(f"{median(x.whole for x in r[key]):.2f}" for key in ("fit", "numpy")),
            " against ".join(mebibytes(r[key][0].peak) for key in ("fit", "numpy")),
            "yes" if measured[name][1] else "no"] for name, r in sets.items()))
    table("The phases of fit, in seconds", ["data", *PHASES],
          ([name, *(f"{phase(r['fit'], key):.3f}" for key in PHASES)] for name, r in sets.items()))
    table("Seconds as a multiple of those of fit on two ranks",
          ["data", "one rank", "one rank, two threads", "--method auto"],
          ([name, *(ratio(r, key, "fit") for key in ("one rank", "threads", "auto"))]
           for name, r in sets.items()))
    for title, ours, theirs, rival in (
            ("qdeim", "qdeim", "sklearn", "scikit-learn"),
            ("One sample with the model loaded", "online", "numpy online", "NumPy"),
            ("All test samples, from file to file", "batch", "numpy batch", "NumPy")):
        table(title + ", in seconds", ["data", "tqdeim", rival, "ratio"],
              ([name, net(r[ours]), net(r[theirs]), ratio(r, theirs, ours)]
               for name, r in sets.items()))
    table("Shares of the limits of two cores: {:.0f} GFlop/s, {:.1f} GB/s copied, {:.1f} GB/s to "
          "disk".format(*(limits[key] / 1e9 for key in ("flops", "copied_bytes", "written_bytes"))),
          ["data", "svd, of products", "read, of copying", "reconstruct, of the disk"],
          ([name, *shares_of_limits(r, limits)] for name, r in sets.items()))


if __name__ == "__main__":
    main()
