"""The milliseconds of one step of an exported model, built by its own Makefile."""
import argparse
import ctypes
import time
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from measure import BUILD, execute, table, tqdeim
from speed import MODES, prepare

NAME = "navier-stokes"
CASES = {"qdeim": ["--validate"], "window": ["--validate"], "network": ["--validate"],
         "best": ["--live"]}


def milliseconds(readings: Any, values: int, with_interval: bool) -> str:
    """The median, and the 99th percentile."""
    library = ctypes.CDLL(str(Path("twin/libtwin.so").absolute()))
    library.tqdeim_twin_open.restype = ctypes.c_void_p
    twin = ctypes.c_void_p(library.tqdeim_twin_open(b"twin/model.bin"))
    field, lower, upper = (each.ctypes for each in np.zeros((3, values)))
    seconds = []
    for row in readings:
        start = time.perf_counter()
        status = library.tqdeim_twin_next(twin, row.ctypes, field)
        if with_interval:
            status += library.tqdeim_twin_interval(twin, ctypes.c_int64(0), lower, upper)
        seconds.append(time.perf_counter() - start)
        assert status == 0
    library.tqdeim_twin_close(twin)
    return "{:.2f} ({:.2f})".format(*1000 * np.percentile(seconds, [50, 99]))


def row(method: str) -> list[object]:
    data = prepare(NAME)
    model = tqdeim("fit", data + ":train", "--method", method, *CASES[method], "--sensors",
                   MODES[NAME], "--out", "live.h5").report
    execute(BUILD / "tqdeim", "export", "live.h5", "--out", "twin")
    execute("make", "-C", "twin")
    tqdeim("sample", "live.h5", data + ":test", "--out", "readings.h5")
    with h5py.File("readings.h5") as file:
        readings = file["readings"][()].reshape(MODES[NAME], -1).T[:2000].copy()
    gappy = np.where(np.random.default_rng(0).random(readings.shape) < 0.01, np.nan, readings)
    return [method, f"{model['space']} x {model['modes']}",
            *(milliseconds(given, model["space"], interval)
              for given, interval in ((readings, False), (readings, True), (gappy, True)))]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("methods", nargs="*", default=list(CASES), help=", ".join(CASES))
    table(f"{NAME}, {MODES[NAME]} sensors: median (99th percentile)",
          ["method", "places x modes", "field", "with an interval", "and 1 % gaps"],
          map(row, parser.parse_args().methods))
