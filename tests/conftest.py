"""Runs the built command in an empty folder."""
import json
import os
import re
import subprocess
import tempfile
import uuid
from pathlib import Path

import h5py
import numpy as np
import pytest

pytest_plugins = ["hosts", "fitted"]

ROOT = Path(__file__).resolve().parents[1]
PROGRAM = Path(os.environ.get("TQDEIM", ROOT / "build/tqdeim")).resolve()
OPENMPI = "Open MPI" in subprocess.check_output(["mpirun", "--version"], text=True)
# Seconds after which a command counts as hung. The sanitizers make it many times slower.
PATIENCE = 600 if "sanitize" in PROGRAM.parent.name else 120

# OpenMPI would add a page of its own to a failure.
os.environ["OMPI_MCA_orte_execute_quiet"] = "1"
# Watching memory takes UCX, which is under MPICH, four fifths of the time of a start.
os.environ["UCX_MEM_EVENTS"] = "no"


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


def mpirun(ranks):
    """Tests run side by side. By default, each mpirun of OpenMPI has the same session folder, and
    one that ends removes it under one that starts."""
    session = Path(tempfile.gettempdir(), f"ompi.tests.{uuid.uuid4().hex[:12]}")
    return ["env", f"OMPI_MCA_orte_top_session_dir={session}", "mpirun", "-n", ranks]


def command(*words, ranks=1, wrapper=()):
    """One rank needs no mpirun. `wrapper` comes before the program on each rank."""
    launcher = mpirun(ranks) if ranks > 1 else []
    return [str(word) for word in (*launcher, *wrapper, PROGRAM, *words)]


def run(*words, ranks=1, wrapper=(), status=0, **options):
    """With a status of None, any is fine."""
    done = subprocess.run(command(*words, ranks=ranks, wrapper=wrapper), capture_output=True,
                          text=True, timeout=PATIENCE, **options)
    assert status in (None, done.returncode), done.stderr
    return done


def result(*words, **options):
    return json.loads(run(*words, "--json", **options).stdout)


def refusal(*words, ranks=2, status=2, **options):
    """The one line of a failure that leaves the folder as it was."""
    before = sorted(os.listdir())
    done = run(*words, ranks=ranks, status=status, **options)
    assert sorted(os.listdir()) == before and done.stdout == ""
    # A slow run also tells its progress.
    (line,) = [line for line in done.stderr.splitlines()
               if not re.fullmatch(r"tqdeim: [a-z ]+ \d+ %", line)]
    assert line.startswith("tqdeim: error: ")
    return line


def mpi_settings(runner, *words, **options):
    """What OpenMPI has taken from the environment and from files, on rank 0."""
    show = ["env", "OMPI_MCA_mpi_show_mca_params=enviro,file"]
    shown = runner(*words, wrapper=show, **options).stderr
    return dict(re.findall(r"\] (\w+)=(\S*) \(", shown))


def preloading(part):
    """The variable for one of the libraries of tests/faults, after any that a sanitizer needs."""
    return f"LD_PRELOAD={os.environ.get('LD_PRELOAD', '')} {PROGRAM.parent}/tests/failing_{part}.so"


def failing(call, path, **settings):
    """A wrapper under which a call of the system fails; tests/faults/file_system.cpp says how."""
    settings.update(call=call, path=path)
    return ["env", preloading("file_system"),
            *(f"FAULT_{name.upper()}={value}" for name, value in settings.items())]


def ranks_of(pid):
    """The processes below a launcher that run the program. MPICH puts a proxy between them."""
    children = subprocess.run(["pgrep", "-P", str(pid)], capture_output=True, text=True).stdout
    return [rank for child in map(int, children.split())
            for rank in ([child] if runs_the_program(child) else ranks_of(child))]


def runs_the_program(pid):
    try:
        return os.readlink(f"/proc/{pid}/exe") == str(PROGRAM)
    except OSError:
        return False


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
