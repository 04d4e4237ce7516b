"""How the command starts MPI."""
import os
import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from conftest import OPENMPI, PROGRAM, field, mpi_settings, preloading, run, write

on_openmpi = pytest.mark.skipif(not OPENMPI, reason="the settings are those of OpenMPI")
OURS = {"pml": "ob1", "btl": "self,vader"}


def transport(ranks, home, file="", **variables):
    (home / ".openmpi").mkdir(exist_ok=True)
    (home / ".openmpi/mca-params.conf").write_text(file)
    environment = {**os.environ, "HOME": str(home), **variables}
    return mpi_settings(run, "info", write("data.h5", u=field()), ranks=ranks, env=environment)


@on_openmpi
@pytest.mark.parametrize("ranks", [0, 2])
@pytest.mark.parametrize("file", ["", "# pml = ucx\n\n btl\t= ^openib,tcp # no networks\r\n"])
def test_one_node_needs_no_network(ranks, file, tmp_path):
    settings = transport(ranks, tmp_path, file)
    assert {name: settings[name] for name in OURS} == OURS
    assert ("ess_singleton_isolated" in settings) == (ranks == 0)


@on_openmpi
@pytest.mark.parametrize("file, variables, expected", [
    ("btl = self,tcp", {}, {"btl": "self,tcp"}),
    ("btl=^vader,openib,ofi", {}, {"btl": "^vader,openib,ofi"}),
    ("", {"OMPI_MCA_btl": "tcp,self"}, {"btl": "tcp,self"}),
    ("opal_btl = self,tcp", {}, {}),
    ("pml_ucx_priority = 100", {}, {}),
    ("--mca mtl_base_verbose 0", {}, {}),
    ("", {"UCX_TLS": "rc,sm,self"}, {}),
    ("", {"OMPI_MCA_mca_base_param_files": "/dev/null"}, {}),
])
def test_a_chosen_transport_stays(file, variables, expected, tmp_path):
    settings = transport(2, tmp_path, file, **variables)
    assert not OURS.items() & settings.items() and expected.items() <= settings.items()


@on_openmpi
def test_a_file_of_settings_beats_our_defaults(tmp_path):
    settings = transport(0, tmp_path, "ess_singleton_isolated = 0")
    assert settings["ess_singleton_isolated"] == "false"


@on_openmpi
@pytest.mark.parametrize("words, status", [(["--help"], 0), (["--version"], 0), (["fot"], 2)])
def test_help_and_bad_usage_need_no_mpi(words, status):
    done = run(*words, ranks=0, status=status, env={**os.environ, "OMPI_MCA_pml": "none"})
    assert done.stdout == run(*words, ranks=2, status=status).stdout
    assert done.stderr.count("tqdeim: error:") == (status != 0)


def test_only_generate_needs_petsc():
    assert "petsc" not in subprocess.check_output(["ldd", PROGRAM], text=True)
    if "PETSc" not in run("--version", ranks=0).stdout:
        return
    # A copy of the library that has no module beside it.
    Path("libtqdeim.so.3").write_bytes((PROGRAM.parent / "libtqdeim.so.3").read_bytes())
    bare = ["env", "LD_PRELOAD=./libtqdeim.so.3"]
    run("fit", write("data.h5", u=field()), "--modes", 2, "--out", "m.h5", wrapper=bare)
    done = run("generate", "burgers", "--out", "b.h5", ranks=2, wrapper=bare, status=1)
    assert done.stderr.count("libtqdeim_petsc.so") == 1 and not Path("b.h5").exists()


@on_openmpi
def test_lone_processes_start_side_by_side_and_leave_nothing(tmp_path):
    """With one session folder for all, about three in a hundred failed."""
    write("data.h5", u=field())
    (scratch := tmp_path / "scratch").mkdir()
    with ThreadPoolExecutor(8) as pool:
        list(pool.map(lambda _: run("info", "data.h5", ranks=0,
                                    env=dict(os.environ, TMPDIR=str(scratch))), range(150)))
    assert not list(scratch.iterdir())


STEP = {"SLURM_JOBID": "41", "SLURM_JOB_ID": "41", "SLURM_STEP_ID": "2", "SLURM_STEPID": "2",
        "SLURM_PROCID": "0", "SLURM_NODELIST": "node1"}


@pytest.mark.parametrize("variables", [
    {"SLURM_STEP_NUM_TASKS": "1"}, {"SLURM_STEP_NUM_TASKS": "8", "SLURM_PTY_PORT": "4000"}])
def test_a_step_of_slurm_without_pmi_runs_alone(variables):
    done = run("info", write("data.h5", u=field()), env={**os.environ, **STEP, **variables})
    assert "30 x 8 x 6" in done.stdout and not done.stderr


def test_the_launcher_of_another_mpi_is_warned_of():
    foreign = ({"PMI_SIZE": "4", "PMI_RANK": "0"} if OPENMPI
               else {"OMPI_COMM_WORLD_SIZE": "4", "OMPI_COMM_WORLD_RANK": "0"})
    done = run("info", write("data.h5", u=field()), env={**os.environ, **foreign})
    assert "has started 4 processes" in done.stderr


def test_a_crash_in_the_farewell_of_mpi_does_not_hide_a_refusal():
    done = run("info", "absent.h5", status=2,
               wrapper=["env", preloading("calculation"), "FAULT_FINALIZE=1"])
    assert "absent.h5" in done.stderr and len(done.stderr.splitlines()) == 1


def test_no_library_is_loaded_from_the_current_folder():
    for name in "libstdc++.so.6", "libm.so.6", "libz.so.1":
        Path(name).write_text("not a library")
    assert subprocess.run([PROGRAM, "--version"], capture_output=True).returncode == 0
