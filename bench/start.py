"""Whole processes that have little to do, so that starting them is most of their time."""
import argparse
from pathlib import Path
from statistics import median

from measure import BASELINE, BUILD, execute, mpirun, table, write_made_up

PROGRAM = BUILD / "tqdeim"
DATA = Path("small.h5")
FIT: list[object] = [PROGRAM, "fit", DATA, "--modes", 8, "--out", "model.h5"]
JOBS: dict[str, list[object]] = {
    "tqdeim --help": [PROGRAM, "--help"],
    "tqdeim info": [PROGRAM, "info", DATA],
    "tqdeim fit": FIT,
    "mpirun -n 2 tqdeim fit": [*mpirun(2), *FIT],
    "mpirun -n 2 true": [*mpirun(2), "true"],
    "the same fit as a NumPy script": [*BASELINE, "svd", DATA, 8, "numpy.h5"],
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=21)
    write_made_up(DATA, (80, 25, 108))
    rounds = [[execute(*words)[0] for words in JOBS.values()]
              for _ in range(parser.parse_args().rounds)]
    table("80 × 25 × 108 values and 8 modes", ["job", "milliseconds"],
          ([name, f"{1000 * median(seconds):.0f}"] for name, seconds in zip(JOBS, zip(*rounds))))
