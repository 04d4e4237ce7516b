"""The errors and seconds of the network beside the other methods, on chaos and on a neuron."""
import argparse
from typing import Iterator

import h5py
import numpy as np
from measure import table, tqdeim

CHAOS, NEURON = "kuramoto-sivashinsky", "fitzhugh-nagumo"
CASES = {
    "chaos": [(CHAOS, 2, method, 0.0) for method in ("t-coupled", "window", "network", "best")],
    "noise": [(CHAOS, 2, method, 0.05) for method in ("window", "network")],
    "neuron": [(NEURON, sensors, method, 0.0) for sensors in (1, 3, 12)
               for method in ("window", "network", "best")],
}


def row(problem: str, sensors: int, method: str, noise: float) -> list[object]:
    data = problem + ".h5"
    fit = tqdeim("fit", data + ":train", "--method", method, "--sensors", sensors, "--noise", noise,
                 "--out", "model.h5")
    with h5py.File(data) as file:
        truth = file["test"][()]
    readings = truth[fit.report["sensors"]]
    np.save("readings.npy", readings + np.random.default_rng(0).normal(0, noise, readings.shape))
    tqdeim("reconstruct", "model.h5", "readings.npy", "--out", "field.npy")
    error = np.load("field.npy") - truth
    relative = np.mean(np.linalg.norm(error, axis=0) / np.linalg.norm(truth, axis=0))
    return [sensors, method, fit.report["estimator"], f"{100 * relative:.3g}",
            f"{np.sqrt(np.mean(error ** 2)):.3g}", f"{fit.whole:.3g}"]


def rows(name: str) -> Iterator[list[object]]:
    problem = CASES[name][0][0]
    tqdeim("generate", problem, "--out", problem + ".h5")
    for case in CASES[name]:
        yield row(*case)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=list(CASES), help=", ".join(CASES))
    for title in parser.parse_args().names:
        table(title, ["sensors", "method", "estimator", "error of an instant, %", "RMS error", "s"],
              rows(title))
