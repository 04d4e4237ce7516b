"""The scripts in jobs/ on a SLURM of two nodes, each with four cores of two hardware threads.

The machine has fewer, so SLURM confines nobody here. It does tell each rank how many CPUs its
step has on the node, which is what it would confine the rank to.
"""
import json
import os
import subprocess
from pathlib import Path

import pytest
from conftest import OPENMPI, PROGRAM, ROOT, field, write
from hosts import ADDRESSES, wait_until

SMALL = ROOT / "configs/small.toml"
LAUNCHERS = {"mpirun": "", "srun": "srun --mpi=pmix" if OPENMPI else "srun --mpi=pmi2"}
# Makes mpirun take two CPUs of the machine for the two threads of one core.
HYPERTHREADS = {"HWLOC_SYNTHETIC": "package:1 core:1 pu:2", "HWLOC_THISSYSTEM": "1"}
CONFIGURATION = """
ClusterName=test
SlurmctldHost=near({near})
# A requeued job waits for its credential to expire.
AuthInfo=socket={folder}/munge.socket,cred_expire=10
SlurmUser=root
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool-%n
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd-%n.pid
TmpFS=/dev/shm
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SlurmdParameters=config_overrides
SelectType=select/cons_tres
SelectTypeParameters=CR_Core_Memory
DefMemPerCPU=500
SchedulerParameters=sched_interval=1,batch_sched_delay=0
NodeName=near,far NodeAddr={near},{far} Sockets=1 CoresPerSocket=4 ThreadsPerCore=2 RealMemory=4000
PartitionName=all Nodes=near,far Default=YES
"""


@pytest.fixture(scope="module")
def near(hosts, tmp_path_factory):
    """The host from which jobs are submitted. The daemons end with their hosts."""
    folder = tmp_path_factory.mktemp("slurm")
    (folder / "slurm.conf").write_text(CONFIGURATION.format(folder=folder, **ADDRESSES))
    for name in ("state", "spool-near", "spool-far"):
        (folder / name).mkdir()
    os.environ["SLURM_CONF"] = str(folder / "slurm.conf")

    def start(host, *words):
        with open(folder / f"{host.name}-{words[0]}.log", "w") as log:
            subprocess.Popen(host.command(*words), stdout=log, stderr=log)

    near = hosts[0]
    near.run("mungekey", "--create", "--keyfile", folder / "munge.key")
    start(near, "munged", "--foreground", "--force", *(
        f"--{option}={folder}/munge.{option.split('-')[0]}"
        for option in ("socket", "key-file", "pid-file", "seed-file")))
    wait_until("munged runs", (folder / "munge.socket").exists)
    start(near, "slurmctld", "-D")
    for host in hosts:
        start(host, "slurmd", "-D")
    wait_until("both nodes are idle",
               lambda: near.run("sinfo", "-ho", "%D %t", status=None).stdout == "2 idle\n")
    return near


def submit(near, options, script, *words, **environment):
    """Returns the number of the job."""
    done = near.run("sbatch", "--parsable", f"--chdir={ROOT}", f"--output={Path.cwd()}/log",
                    *options.split(), ROOT / "jobs" / script, *words, status=None,
                    **{"TQDEIM": str(PROGRAM), **environment})
    assert done.returncode == 0, done.stderr + Path("log").read_text()
    return done.stdout.strip()


def assert_complete(folder, cases):
    assert len((folder / "results.csv").read_text().splitlines()) == 2 * cases + 1
    assert "<svg" in (folder / "report.html").read_text()


@pytest.mark.parametrize("launcher", LAUNCHERS)
def test_a_study_on_two_nodes(near, launcher, tmp_path):
    out = tmp_path / "with space"
    submit(near, "--wait --nodes=2 --ntasks-per-node=2", "study.sbatch", SMALL, out,
           TQDEIM_LAUNCHER=LAUNCHERS[launcher])
    assert_complete(out, 9)
    assert json.loads((out / "study.json").read_text())["ranks"] == 4


@pytest.mark.parametrize("launcher", LAUNCHERS)
@pytest.mark.parametrize("options, ranks, cpus", [
    ("--nodes=2 --ntasks-per-node=3 --cpus-per-task=2", [3, 3], 2),
    ("--nodes=2 --ntasks-per-node=1 --cpus-per-task=8", [1, 1], 8),
    ("--nodes=2 --ntasks-per-node=2 --hint=nomultithread", [2, 2], 1),
    ("--ntasks=3 --cpus-per-task=4", [1, 2], 4),
    ("--ntasks-per-node=3", [3], 1),
])
def test_each_rank_gets_the_cpus_that_were_asked_for(near, launcher, options, ranks, cpus,
                                                     tmp_path):
    write("data.h5", u=field(2000, 8, 40))
    Path("s.toml").write_text('[data]\ntrain = "data.h5"\n[sweep]\nmodes = 2')
    Path("spy").write_text(f"""#!/bin/sh
        echo "$(hostname) $SLURM_CPUS_ON_NODE $(nproc)" >>{tmp_path}/ranks
        exec {PROGRAM} "$@" >>{tmp_path}/plan\n""")
    Path("spy").chmod(0o755)
    submit(near, f"--wait {options}", "study.sbatch", tmp_path / "s.toml", tmp_path / "out",
           "--dry-run", "--json", TQDEIM=str(tmp_path / "spy"), TQDEIM_LAUNCHER=LAUNCHERS[launcher],
           **HYPERTHREADS)
    seen = [line.split() for line in Path("ranks").read_text().splitlines()]
    names = [name for name, _, _ in seen]
    assert sorted(map(names.count, set(names))) == ranks
    cores = len(os.sched_getaffinity(0))
    for name, step_cpus, usable in seen:
        assert int(step_cpus) >= cpus * names.count(name) and int(usable) == cores, seen
    (plan,) = json.loads(Path("plan").read_text())["plans"]
    assert plan["ranks"] == sum(ranks)
    assert plan["threads"] >= min(cpus, cores // ranks[-1], 2)


def test_an_array_of_tasks(near, tmp_path):
    submit(near, "--wait --array=1-3 --nodes=2 --ntasks-per-node=1", "array.sbatch", SMALL,
           tmp_path / "out")
    assert_complete(tmp_path / "out", 9)


@pytest.mark.parametrize("launcher", LAUNCHERS)
def test_a_job_that_is_warned_of_its_time_limit(near, launcher, tmp_path):
    job = submit(near, "--nodes=2 --ntasks-per-node=1 --cpus-per-task=1", "requeue.sbatch", SMALL,
                 tmp_path / "out", "--set", "added_noise={ from = 1, to = 20 }",
                 TQDEIM_LAUNCHER=LAUNCHERS[launcher])
    wait_until("a case is done", lambda: list(tmp_path.glob("out/cases/*.json")))
    near.run("scancel", "--batch", "--signal", "USR1", job)

    def state():
        return near.run("scontrol", "show", "job", job).stdout

    wait_until("the job is complete", lambda: "JobState=COMPLETED" in state())
    assert "Restarts=1" in state() and "a signal stopped the study" in Path("log").read_text()
    assert_complete(tmp_path / "out", 180)
