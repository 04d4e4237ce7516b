"""Runs the built command in an empty folder."""
import json
import os
import subprocess
from pathlib import Path

import h5py
import numpy as np
import pytest

ROOT = Path(__file__).resolve().parents[2]
PROGRAM = Path(os.environ.get("TQDEIM", ROOT / "build/tqdeim")).resolve()


def field(space=30, samples=8, times=6, seed=0):
    """Samples that share a few patterns, each smaller than the last."""
    random = np.random.default_rng(seed)
    weights = random.normal(size=(6, samples)) * 0.5 ** np.arange(6)[:, None]
    return np.einsum("pkt,ks->pst", random.normal(size=(space, 6, times)), weights)


def write(name, **datasets):
    with h5py.File(name, "w") as file:
        for key, values in datasets.items():
            file[key] = values
    return name


def read(name, dataset):
    with h5py.File(name) as file:
        return file[dataset][()]


def command(*words, ranks=1):
    return ["mpirun", "--quiet", "-n", str(ranks), str(PROGRAM), *map(str, words)]


def run(*words, ranks=1, status=0, **options):
    done = subprocess.run(command(*words, ranks=ranks), capture_output=True, text=True,
                          timeout=300, **options)
    assert done.returncode == status, done.stderr
    return done


def result(*words, **options):
    return json.loads(run(*words, "--json", **options).stdout)


def refusal(*words, ranks=2, status=2, **options):
    """The one line of a failure that leaves the folder as it was."""
    before = sorted(os.listdir())
    done = run(*words, ranks=ranks, status=status, **options)
    assert sorted(os.listdir()) == before and done.stdout == ""
    (line,) = done.stderr.splitlines()
    assert line.startswith("tqdeim: error: ")
    return line


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
