"""What the benchmarks share: running a process, and printing tables."""
import json
import os
import statistics
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Iterable, Sequence

import h5py
import numpy as np

BENCH = Path(__file__).resolve().parent
BUILD = BENCH.parent / "build"
# A variable that pins the kernels of an old OpenBLAS would hold a new one back.
BASELINE: list[object] = ["env", "-u", "OPENBLAS_CORETYPE",
                          os.environ.get("TQDEIM_BASELINE_PYTHON", sys.executable),
                          BENCH / "baseline.py"]


@dataclass
class Run:
    whole: float  # seconds from start to exit
    net: float  # seconds that the program itself reports, without start-up
    peak: float  # bytes, over all ranks
    report: dict[str, Any]


def execute(*words: object, given: str = "") -> tuple[float, float, str]:
    """Seconds, the peak memory of the largest process, and the output."""
    start = time.perf_counter()
    done = subprocess.run(["/usr/bin/time", "-f", "%M", *map(str, words)], capture_output=True,
                          text=True, input=given)
    if done.returncode != 0:
        raise SystemExit(done.stderr)
    return time.perf_counter() - start, 1024.0 * int(done.stderr.split()[-1]), done.stdout


def mpirun(ranks: int, cores_each: int = 1) -> list[object]:
    return ["mpirun", "-n", ranks, "--oversubscribe",
            "--bind-to", "core" if ranks <= 2 and cores_each == 1 else "none"]


def tqdeim(*words: object, ranks: int = 2, threads: int = 1) -> Run:
    if "--out" in words:
        # Freeing the last output is no part of the job.
        Path(str(words[words.index("--out") + 1])).unlink(missing_ok=True)
    whole, peak, text = execute(*mpirun(ranks, threads), BUILD / "tqdeim", *words, "--json",
                                "--quiet", "--threads", threads)
    report = json.loads(text)
    seconds = report.get("seconds", whole)
    net = seconds.get("total", sum(seconds.values())) if isinstance(seconds, dict) else seconds
    return Run(whole, net, sum(report.get("peak_memory", [ranks * peak])), report)


def write_made_up(path: Path, shape: tuple[int, int, int], dtype: str = "f8") -> None:
    """Random patterns that fall by a tenth from each to the next, and a little noise."""
    random = np.random.default_rng(0)
    places, samples, times = shape
    patterns = random.normal(size=(32, samples, times)) * 0.9 ** np.arange(32)[:, None, None]
    step = max(2**23 // (samples * times), 1)
    noise = 0.01 * random.normal(size=(step, samples, times))
    with h5py.File(path, "w") as file:
        train = file.create_dataset("train", shape, dtype)
        for first in range(0, places, step):
            weights = 100 * random.normal(size=(min(step, places - first), 32))
            block = np.tensordot(weights, patterns, 1) + noise[:len(weights)]
            train[first:first + step] = block.astype(dtype)


def spread(values: Iterable[float]) -> str:
    """The median, with the least and the most."""
    ordered = sorted(values)
    return f"{statistics.median(ordered):.3g} ({ordered[0]:.3g}–{ordered[-1]:.3g})"


def mebibytes(size: float) -> str:
    return f"{size / 2**20:.0f}"


def table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print(f"\n{title}\n\n| " + " | ".join(header) + " |\n" + "|---" * len(header) + "|", flush=True)
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
