"""mpirun on two hosts, over TCP."""
import json
import os
import threading
from pathlib import Path

import numpy as np
import pytest
from conftest import OPENMPI, PROGRAM, ROOT, failing, field, mpi_settings, read, write

FIT = ["fit", "data.h5", "--modes", 3, "--out", "m.h5"]


@pytest.fixture
def mpirun(hosts, tmp_path_factory):
    """Runs the command on `near`, with some ranks there and some on `far`.

    In place of ssh, an agent hands each remote command to a thread of the test.
    """
    near, far = hosts
    folder = tmp_path_factory.mktemp("agent")
    for name in ("request", "reply"):
        os.mkfifo(folder / name)
    agent = folder / "agent"
    agent.write_text(f"""#!/bin/sh
        while [ "${{1#-}}" != "$1" ]; do shift; done
        shift
        echo "$*" >{folder}/request
        exit "$(cat {folder}/reply)"\n""")
    agent.chmod(0o755)

    def serve():
        done = far.run("sh", "-c", (folder / "request").read_text(), status=None)
        reply = os.open(folder / "reply", os.O_RDWR)
        os.write(reply, b"%d" % done.returncode)
        os.close(reply)

    def run(*words, ranks=(2, 2), wrapper=(), status=0):
        where = f"near:{ranks[0]},far:{ranks[1]}"
        options = (["-H", where, "--mca", "plm_rsh_agent", agent, "--leave-session-attached"]
                   if OPENMPI else ["-hosts", where, "-launcher", "rsh", "-launcher-exec", agent])
        server = threading.Thread(target=serve, daemon=True)
        server.start()
        done = near.run("mpirun", *options, "--bind-to", "none", "-n", sum(ranks), *wrapper,
                        PROGRAM, *words, status=status)
        server.join(60)
        return done

    return run


def error_of(done):
    (line,) = [line for line in done.stderr.splitlines() if line.startswith("tqdeim: error:")]
    return line


def test_fit_and_reconstruct_equal_numpy(hosts, mpirun):
    data = field(20000, 10, 16)
    write("data.h5", u=data[:, :8])
    before = hosts[1].bytes_received()
    mpirun(*FIT, ranks=(1, 3))
    # The far ranks take three quarters of the slices of the near rank's rows.
    assert hosts[1].bytes_received() - before > data[:, :8].nbytes / 8
    sensors = read("m.h5", "sensors")
    hosts[0].run(PROGRAM, *FIT[:-1], "alone.h5")
    assert list(sensors) == list(read("alone.h5", "sensors"))

    mpirun("reconstruct", "m.h5", write("r.h5", readings=data[sensors, 8:]), "--out", "f.h5")
    slices = np.fft.fft(data).transpose(2, 0, 1)
    basis = np.linalg.svd(slices[..., :8], full_matrices=False)[0][..., :3]
    expected = basis @ np.linalg.solve(basis[:, sensors], slices[:, sensors, 8:])
    np.testing.assert_allclose(read("f.h5", "field"), np.fft.ifft(expected.transpose(1, 2, 0)),
                               atol=1e-9)


@pytest.mark.skipif(not OPENMPI, reason="the settings are those of OpenMPI")
def test_only_ranks_on_one_host_do_without_the_network(hosts, mpirun, monkeypatch):
    def on_one_host(*words, wrapper):
        return hosts[0].run("mpirun", "--oversubscribe", "-n", 2, *wrapper, PROGRAM, *words)

    monkeypatch.delenv("UCX_TLS")
    write("data.h5", u=field(20000))
    assert mpi_settings(on_one_host, *FIT)["btl"] == "self,vader"
    before = hosts[1].bytes_received()
    settings = mpi_settings(mpirun, *FIT)
    assert hosts[1].bytes_received() - before > field(20000).nbytes / 8
    assert "mpi_show_mca_params" in settings
    assert settings.get("pml") != "ob1" and settings.get("btl") != "self,vader"
    monkeypatch.setenv("OMPI_MCA_btl", "self,tcp")
    for runner in (on_one_host, mpirun):
        assert mpi_settings(runner, *FIT)["btl"] == "self,tcp"


def test_a_study(mpirun):
    study = ["run", ROOT / "configs/small.toml", "--out", "out", "--json"]
    assert json.loads(mpirun(*study, ranks=(1, 1)).stdout)["computed"] == 9
    assert json.loads(mpirun(*study).stdout)["reused"] == 9
    assert "<svg" in Path("out/report.html").read_text()


@pytest.mark.parametrize("call, path, name", [
    ("read", "data.h5", "data.h5"),
    ("write", ".tqdeim-partial", "m.h5"),
    ("flush", ".tqdeim-partial", "m.h5"),
    ("close", ".tqdeim-partial", "m.h5"),
])
def test_a_disk_that_fails_on_the_far_host(mpirun, call, path, name):
    write("data.h5", u=field())
    Path("m.h5").write_text("old")
    assert name in error_of(mpirun(*FIT, wrapper=failing(call, path, rank=3), status=1))
    assert Path("m.h5").read_text() == "old" and sorted(os.listdir()) == ["data.h5", "m.h5"]


def test_a_rank_that_dies_on_the_far_host(mpirun):
    write("data.h5", u=field(20000, 8, 40))
    Path("m.h5").write_text("old")
    killer = """if [ "$(hostname)" = far ]; then
            (until ls -d .tqdeim-partial.* 2>/dev/null; do :; done; kill -9 $$) &
        fi
        exec "$@" """
    assert mpirun(*FIT, ranks=(1, 1), wrapper=["sh", "-c", killer, "sh"], status=None).returncode
    assert Path("m.h5").read_text() == "old"
    mpirun(*FIT)
    assert sorted(os.listdir()) == ["data.h5", "m.h5"]


def test_disks_that_the_hosts_do_not_share(hosts, mpirun):
    near, far = hosts
    fit = ["fit", "/mnt/data.h5", *FIT[2:]]
    near.run("cp", write("data.h5", u=field()), "/mnt")
    assert "every node can read it" in error_of(mpirun(*fit, status=2))
    assert "all nodes share" in error_of(mpirun(*FIT[:-1], "/mnt/m.h5", status=1))
    far.run("cp", "data.h5", "/mnt")
    assert "warning" not in mpirun(*fit).stderr.replace("warning: on its own", "")
    far.run("cp", write("data.h5", u=field(seed=1)), "/mnt")
    assert "the nodes have different files" in mpirun(*fit).stderr
    far.run("cp", write("data.h5", u=field(samples=9)), "/mnt")
    assert "its shape differs between the nodes" in error_of(mpirun(*fit, status=2))


@pytest.mark.parametrize("mpi_io", ["romio321", "ompio"] if OPENMPI else ["romio"])
def test_no_files_are_created_for_each_rank(mpirun, mpi_io, tmp_path):
    write("data.h5", u=field())
    watched = failing("create", "part", log=tmp_path / "log")
    mpirun(*FIT, wrapper=[*watched, f"OMPI_MCA_io={mpi_io}"])
    assert len((tmp_path / "log").read_text().splitlines()) == 2  # the file and its lock


@pytest.mark.skipif(len(os.sched_getaffinity(0)) < 2, reason="it needs two cores")
@pytest.mark.parametrize("ranks, threads", [((1, 1), 2), ((2, 2), 1), ((1, 2), 1)])
def test_the_ranks_of_a_host_share_its_cores(mpirun, ranks, threads):
    write("data.h5", u=field(2000, 8, 40))
    two_cores = ["taskset", "-c", ",".join(map(str, sorted(os.sched_getaffinity(0))[:2]))]
    plan = json.loads(mpirun(*FIT, "--dry-run", "--json", ranks=ranks, wrapper=two_cores).stdout)
    assert (plan["ranks"], plan["threads"]) == (sum(ranks), threads)


@pytest.mark.parametrize("ranks, share", [((1, 3), 100), ((3, 1), 200)])
def test_the_ranks_of_a_host_share_its_memory(hosts, mpirun, ranks, share):
    """A refusal names the budget, which is 85 % of the smallest share."""
    np.lib.format.open_memmap("vast.npy", "w+", "f4", (10**6, 100, 100))
    original = hosts[0].meminfo.read_text()
    try:
        for host, mebibytes in zip(hosts, (600, 300)):
            host.meminfo.write_text(f"MemTotal: 9999999 kB\nMemAvailable: {1024 * mebibytes} kB\n")
        done = mpirun("fit", "vast.npy", "--modes", 50, "--dry-run", ranks=ranks, status=2)
    finally:
        for host in hosts:
            host.meminfo.write_text(original)
    assert f" {0.85 * share:.0f}" in error_of(done)
