"""The module in its process: ranks, threads, signals, other libraries, and the end."""
import os
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import tqdeim
from conftest import ROOT, failing, field, mpirun
from samples import by_the_paper

START = """
import numpy as np, tqdeim, warnings
warnings.simplefilter("ignore", tqdeim.DataWarning)
train = np.random.default_rng(0).normal(size=(30, 8, 6))
"""


def python(*words, before=()):
    path = os.pathsep.join([os.environ["PYTHONPATH"], str(ROOT / "tests")])
    done = subprocess.run([*map(str, before), sys.executable, "-B", *words], capture_output=True,
                          text=True, timeout=300, env=dict(os.environ, PYTHONPATH=path))
    assert done.returncode == 0, done.stderr
    return done


@pytest.mark.parametrize("ranks", [1, 2, 3, 5])
def test_each_rank_brings_its_rows(ranks):
    python("-m", "mpi4py", Path(__file__).with_name("on_ranks.py"), before=mpirun(ranks))


@pytest.mark.parametrize("order", ["h5py, netCDF4, tqdeim", "tqdeim, netCDF4, h5py"])
def test_beside_other_users_of_hdf5_and_mpi(order):
    done = python("-c", f"import {order}\n" + START + """
kept = h5py.File("open.h5", "w")
kept["train"] = train
kept.flush()
model = tqdeim.fit(kept["train"], modes=3)
model.write_field(train[model.sensors], "field.nc")
with netCDF4.Dataset("field.nc") as file:
    assert np.allclose(file["field"][:][model.sensors], train[model.sensors])
assert tqdeim.fit("field.nc:field", modes=3).summary["samples"] == 8
assert np.array_equal(kept["train"], train)
from mpi4py import MPI
assert list(tqdeim.fit(train, modes=3, comm=MPI.COMM_WORLD).sensors) == list(model.sensors)
""")
    assert done.stdout == done.stderr == ""


def test_children_inherit_nothing_and_can_fit():
    python("-c", START + """
import multiprocessing, subprocess
before = subprocess.check_output("env")
def sensors(modes):
    return list(tqdeim.fit(train, modes=modes).sensors)
own = [sensors(2), sensors(3)]
assert subprocess.check_output("env") == before
with multiprocessing.get_context("fork").Pool(2) as pool:
    assert pool.map(sensors, [2, 3]) == own
""")


def test_a_busy_thread_hinders_neither_a_fork_nor_the_end():
    done = python("-c", START + """
import multiprocessing, threading, time
inside = threading.Event()
def slowly(phase, done):
    inside.set()
    time.sleep(0.2)
def work():
    while True:
        tqdeim.fit(train, modes=3, progress=slowly)
threading.Thread(target=work, daemon=True).start()
inside.wait()
with multiprocessing.get_context("fork").Pool(1) as pool:
    try:
        assert len(pool.apply(tqdeim.fit, [train], {"modes": 3}).sensors) == 3
    except RuntimeError as error:
        assert "forked" in str(error)
""", before=["env", "PYTHONWARNINGS=ignore"])
    assert done.stderr == ""


def test_a_call_after_the_end_of_mpi_is_an_error():
    python("-c", "from mpi4py import MPI\nimport pytest\n" + START + """
model = tqdeim.fit(train, modes=3)
MPI.Finalize()
for call in (lambda: tqdeim.fit(train, modes=3), lambda: model.sample(train)):
    with pytest.raises(RuntimeError, match="MPI"):
        call()
""")


def test_a_full_disk_is_an_os_error_and_loses_nothing():
    Path("model.h5").write_text("older")
    python("-c", "import pytest\n" + START + """
with pytest.raises(OSError, match="model.h5"):
    tqdeim.fit(train, modes=3).save("model.h5")
""", before=failing("write", os.getcwd()))
    assert os.listdir() == ["model.h5"] and Path("model.h5").read_text() == "older"


def test_ctrl_c_stops_a_fit():
    # The signal comes from another thread, after the last line of Python that the fit runs.
    python("-c", START + """
import os, signal, threading
begun, told = threading.Event(), {}
def press():
    while not told:
        begun.wait(0.001)
    os.kill(os.getpid(), signal.SIGINT)
threading.Thread(target=press).start()
large = np.random.default_rng(0).normal(size=(3000, 60, 64))
try:
    tqdeim.fit(large, method="best", sensors=20, progress=told.__setitem__)
except KeyboardInterrupt:
    assert "validation" not in told or told["validation"] < 1, told
else:
    raise SystemExit("it went on")
assert len(tqdeim.fit(train, modes=3).sensors) == 3
""")


def test_other_threads_run_meanwhile():
    """Without a switch of its own accord, Python lets one run only where the GIL is released."""
    train, counted, stop, seen = field(4000, 40, 32), [0], threading.Event(), []

    def count():
        while not stop.wait(0.0001):
            counted[0] += 1
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1000)
    thread = threading.Thread(target=count)
    thread.start()
    try:
        tqdeim.fit(train, modes=6, threads=1, progress=lambda *told: seen.append(counted[0]))
    finally:
        stop.set()
        thread.join()
        sys.setswitchinterval(interval)
    assert seen[-1] > seen[0]


def test_threads_take_turns():
    def work(seed):
        train = field(200, 10, 8, seed)
        np.save(f"{seed}.npy", train)
        tqdeim.fit(f"{seed}.npy", modes=4).save(f"model{seed}.h5")
        model = tqdeim.load(f"model{seed}.h5")
        np.testing.assert_allclose(model.reconstruct(model.sample(train)),
                                   by_the_paper(train, 4, train)[1], atol=1e-9)
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(work, range(12)))


def test_progress_is_told_and_may_raise():
    told = {}
    tqdeim.fit(field(), modes=3, threads=1, progress=told.__setitem__)
    assert told == {"read": 1, "svd": 1}
    with pytest.raises(ZeroDivisionError):
        tqdeim.fit(field(), modes=3, progress=lambda phase, done: 1 / 0)
    with pytest.raises(RuntimeError, match="while it runs"):
        tqdeim.fit(field(), modes=3, progress=lambda phase, done: tqdeim.fit(field(), modes=1))


def test_a_long_call_draws_a_bar_on_a_terminal(monkeypatch, capsys):
    clock = iter(range(10 ** 6))
    monkeypatch.setattr("time.monotonic", lambda: next(clock))
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    tqdeim.fit(field(), modes=3, threads=1, progress=False)
    assert capsys.readouterr().err == ""
    tqdeim.fit(field(), modes=3, threads=1)
    shown = capsys.readouterr().err
    assert f"svd          [{'#' * 30}] 100 %" in shown and shown.endswith(" \r")
