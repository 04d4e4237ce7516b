"""Whatever goes wrong, the old output stays whole and nothing hangs or piles up."""
import contextlib
import json
import os
import resource
import shutil
import signal
import subprocess
import time
from pathlib import Path

import h5py
import pytest
from conftest import OPENMPI, ROOT, command, field, preloading, ranks_of, read, refusal, run, write


def fit_words(modes=3):
    return ["fit", "data.h5", "--modes", modes, "--out", "m.h5"]


def test_a_killed_rank_leaves_the_old_model_or_the_new_one():
    write("data.h5", u=field(20000, 8, 40))
    run(*fit_words(2))
    killed = 0
    for attempt, delay in enumerate([0, 0.005, 0.02, 0.05, 0.1]):
        known = set(os.listdir())
        launcher = subprocess.Popen(command(*fit_words(), ranks=2), stdout=subprocess.DEVNULL)
        while launcher.poll() is None and set(os.listdir()) <= known:
            time.sleep(0.001)
        time.sleep(delay)
        try:
            os.kill(ranks_of(launcher.pid)[attempt % 2], signal.SIGKILL)
        except (IndexError, ProcessLookupError):
            pass
        killed += launcher.wait(60) != 0
        run("info", "m.h5")
        assert len(os.listdir()) <= 3
    assert killed > 0
    run(*fit_words())
    assert sorted(os.listdir()) == ["data.h5", "m.h5"]


@pytest.mark.skipif(not OPENMPI, reason="the mpirun of MPICH has no PMIx")
def test_a_rank_shares_no_lock_with_mpirun():
    """One that was killed while it held the lock of PMIx's store left mpirun waiting."""
    write("data.h5", u=field(20000, 8, 40))
    launcher = subprocess.Popen(command(*fit_words(), ranks=2), stdout=subprocess.DEVNULL)
    maps = ""
    while launcher.poll() is None:
        for rank in ranks_of(launcher.pid):
            with contextlib.suppress(OSError):
                own = Path(f"/proc/{rank}/maps").read_text()
                maps += own if "libtqdeim" in own else ""
    assert "libpmix" in maps and "pmix_dstor" not in maps


def test_a_limit_on_file_size_leaves_the_old_model():
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (20_400_000, 20_400_000))

    write("data.h5", u=field(20000, 8, 40))
    run(*fit_words(1))
    # The second has a basis that fits, and is too large only with its maps.
    for words in (fit_words(6), [*fit_words(3), "--sensors", 300]):
        assert "limit on file size" in refusal(*words, status=1, preexec_fn=limit)
    assert len(read("m.h5", "sensors")) == 1


def test_a_full_disk_leaves_the_old_model():
    """The disk is a small tmpfs in a mount namespace of the test's own."""
    private = ["unshare", "--map-root-user", "--mount"]
    os.mkdir("disk")
    mount = "mount -t tmpfs -o size=1m tmpfs disk"
    if subprocess.run([*private, "sh", "-c", mount], capture_output=True).returncode != 0:
        pytest.skip("this machine allows no mount namespaces")
    write("data.h5", u=field(8000, 8, 6))
    script = f'{mount}; "$@" --modes 1 >/dev/null; "$@" --modes 6; echo $?; ls -A disk; cp disk/* .'
    fit = command("fit", "data.h5", "--out", "disk/m.h5", ranks=2)
    done = subprocess.run([*private, "sh", "-c", script, "sh", *fit], capture_output=True,
                          text=True, timeout=120)
    assert done.stdout.split() == ["1", "m.h5"] and "space left" in done.stderr
    assert len(read("m.h5", "sensors")) == 1


def test_an_unwritable_folder_is_found_before_the_data_is_read():
    write("data.h5", u=field() * float("inf"))
    for out in ("missing/m.h5", "data.h5/m.h5"):
        assert "cannot be written" in refusal("fit", "data.h5", "--modes", 2, "--out", out)


def test_a_damaged_chunk_that_one_rank_reads_stops_all():
    with h5py.File("data.h5", "w") as file:
        dataset = file.create_dataset("u", data=field(), chunks=(5, 8, 6), compression="gzip")
        start = dataset.id.get_chunk_info(5).byte_offset
    with open("data.h5", "r+b") as file:
        file.seek(start + 20)
        file.write(bytes(64))
    assert "data.h5" in refusal(*fit_words(), ranks=3)


def test_changed_and_newer_models_are_refused():
    write("data.h5", u=field())
    run(*fit_words())
    whole = Path("m.h5").read_bytes()

    def after(change):
        Path("m.h5").write_bytes(whole)
        with h5py.File("m.h5", "r+") as file:
            change(file)
        return refusal("evaluate", "m.h5", "data.h5")

    assert "upgrade" in after(lambda file: file.attrs.modify("format_version", 99))
    assert "/map is missing" in after(lambda file: file.pop("map"))
    assert "checksum" in after(lambda file: file["lift"].__setitem__((1, 29, 0), 1j))
    assert "/sensors" in after(lambda file: file["sensors"].__setitem__(0, 500))


@pytest.mark.parametrize("change, cause", [
    (lambda form: form.update(kind="oracle"), "no known kind ('oracle')"),
    (lambda form: form.update(parts=[]), "no known kind ('blend')"),
    (lambda form: form["parts"][0].pop("share"), "summary cannot be read"),
    (lambda form: form["parts"][0].update(share=0.01), "checksum"),
    (lambda form: form["parts"][1].update(modes=-1), "make no sense"),
    (lambda form: form["parts"][1].update(modes=2**31), "does not fit the rest"),
    (lambda form: form["parts"][1]["settings"].update(steps=2**62), "make no sense"),
    (lambda form: form["parts"].append(form["parts"][1]), "is missing"),
], ids=["kind", "empty", "unshared", "share", "negative", "vast", "steps", "third"])
def test_a_model_with_a_changed_form_is_refused(change, cause):
    shutil.copy(ROOT / "tests/fixtures/blend-v3.h5", "m.h5")
    with h5py.File("m.h5", "r+") as file:
        summary = json.loads(file.attrs["summary"])
        change(summary["form"])
        file.attrs["summary"] = json.dumps(summary)
    assert cause in refusal("info", "m.h5")


def test_a_thread_that_cannot_start_leaves_none_waiting():
    write("data.h5", train=field(8000, 40, 30))
    for number in (1, 2, 4):
        wrapper = ["env", preloading("calculation"), f"FAULT_THREAD={number}"]
        done = run("fit", "data.h5", "--modes", 2, "--threads", 3, "--out", "m.h5", ranks=0,
                   wrapper=wrapper, status=1)
        assert "--threads: the system starts no further thread" in done.stderr
        assert os.listdir() == ["data.h5"]


@pytest.mark.skipif(not OPENMPI, reason="the fault finds its rank by OpenMPI's variable")
def test_a_failure_among_the_ranks_of_one_slice_ends_those_of_the_others():
    write("data.h5", train=field(500, 20, 2))
    refusal("fit", "data.h5", "--modes", 2, "--threads", 1, "--out", "m.h5", ranks=4, status=1,
            wrapper=["env", preloading("calculation"), "FAULT_SVD_RANK=1"])
