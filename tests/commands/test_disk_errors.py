"""Each call to a failing file system fails in turn, and none may go unnoticed."""
import itertools
import json
import os
import shutil
import tempfile
from pathlib import Path

import h5py
import numpy as np
import pytest
from conftest import OPENMPI, failing, field, read, refusal, result, run, write
from formats import DATA, WRITERS, hdf5, virtual

FIT = ["--modes", 3, "--out", "m.h5"]
STUDY = '[data]\ntrain = "runs/*.npy"\n[sweep]\nmodes = [1, 2]\n'
# OpenMPI has two: the command prefers ROMIO, and a program on the library gets the other.
MPI_IO = ["romio321", "ompio"] if OPENMPI else ["romio"]


@pytest.fixture(autouse=True)
def quick_start(monkeypatch):
    """These tests start the command some thousand times."""
    for name, value in dict(ess_singleton_isolated="1", pml="ob1", btl="self,vader").items():
        monkeypatch.setenv(f"OMPI_MCA_{name}", value)


def each_fault(call, path, *words, ranks=0, **settings):
    """Runs the command with the first such call failing, then the second, until none is left."""
    log = Path("../faults.log").resolve()
    for number in itertools.count(1):
        log.write_text("")
        wrapper = failing(call, path, number=number, log=log, **settings)
        # OpenMPI would wait a second before it ends the ranks.
        done = run(*words, ranks=ranks, wrapper=wrapper, status=None,
                   env=dict(os.environ, OMPI_MCA_odls_base_sigkill_timeout="0"))
        if not log.read_text():
            assert number > 1 and done.returncode == 0, done.stderr
            return
        yield done


def assert_reported(done, name):
    errors = [line for line in done.stderr.splitlines() if line.startswith("tqdeim: error:")]
    assert done.returncode == 1 and len(errors) == 1 and name in errors[0], done.stderr


def linked(name, values):
    write("input part", u=values)
    write(name, u=h5py.ExternalLink("input part", "u"))


def external(name, values):
    Path("input part").touch()
    hdf5(name, values.astype("f2"), external="input part")


def petsc(name, values):
    header = np.array([1211214, 12], ">i4").tobytes()
    steps = values.reshape(12, -1).T.astype(">f8")
    Path(name).write_bytes(b"".join(header + step.tobytes() for step in steps))


INPUTS = {
    **{kind: WRITERS[kind] for kind in ("hdf5", "hdf5 compressed", "npy", "npz", "npz compressed",
                                        "matlab 5", "matlab 7", "netcdf packed")},
    "netcdf 4": lambda name, u: WRITERS["netcdf 4"](name, u.reshape(12, 30), scale_factor=0.5),
    "link": linked,
    "external storage": external,
    "virtual": lambda name, u: virtual(name, [write("input part", u=u)], u.shape),
    "petsc": petsc,
}


@pytest.mark.parametrize("kind", INPUTS)
def test_a_failed_read_of_any_format(kind):
    INPUTS[kind]("input", DATA)
    fit = ["fit", "input", "--modes", 1, "--out", "m.h5"]
    for call in ("open", "read"):
        for done in each_fault(call, "input", *fit):
            assert_reported(done, "input")
            assert not os.path.exists("m.h5")
        os.remove("m.h5")
    expected = result(*fit)["singular_values"]
    assert result(*fit, wrapper=failing("partial", "input"))["singular_values"] == expected


@pytest.mark.parametrize("rank", [0, 1])
def test_a_failed_read_of_a_large_hdf5_input(rank):
    run("fit", write("data.h5", u=field(4200, 16, 64)), *FIT)
    old = Path("m.h5").read_bytes()
    wrapper = failing("read", "data.h5", number=50, rank=rank)
    assert "data.h5" in refusal("fit", "data.h5", *FIT, status=1, wrapper=wrapper)
    assert Path("m.h5").read_bytes() == old


@pytest.mark.parametrize("name", ["m.h5", "r.csv"])
def test_a_failed_read_of_a_model_or_of_text(name):
    sensors = result("fit", write("data.h5", u=field()), *FIT)["sensors"]
    np.savetxt("r.csv", field()[sensors, 0].T, delimiter=",")
    for done in each_fault("read", name, "reconstruct", "m.h5", "r.csv", "--out", "f.h5"):
        assert_reported(done, name)
        assert not os.path.exists("f.h5")


def contents(name):
    with h5py.File(name) as file:
        return {key: file[key][()].tobytes() for key in file
                if key not in ("checksum", "coordinates")}


def check_writes(calls, words, **options):
    """The output is the old one after a failure, or else the whole new one."""
    run(*words, ranks=options.get("ranks", 0))
    expected, others = contents("out.h5"), sorted(os.listdir())
    for call in calls:
        write("out.h5", old=[1])
        failures = 0
        for done in each_fault(call, ".tqdeim-partial", *words, **options):
            if done.returncode == 0:
                assert contents("out.h5") == expected
            else:
                failures += 1
                assert_reported(done, "out.h5")
                assert read("out.h5", "old") == 1
            write("out.h5", old=[1])
        assert failures > 0 and sorted(os.listdir()) == others


@pytest.mark.parametrize("words", [
    ["fit", "data.h5", "--modes", 2],
    ["sample", "m.h5", "data.h5"],
    ["reconstruct", "m.h5", "r.h5"],
    ["generate", "burgers", "--set=nodes=20", "--set=times=40", "--set=substeps=4",
     "--set=samples=2", "--set=viscosity_min=0.05"],
], ids=lambda words: words[0])
def test_a_failed_write_of_any_output(words):
    sensors = result("fit", write("data.h5", u=field(times=2)), *FIT)["sensors"]
    write("r.h5", readings=field(times=2)[sensors])
    calls = ["open", "write", "flush", "close"]
    calls = {"fit": [*calls, "read", "resize"], "generate": calls[2:]}.get(words[0], calls)
    check_writes(calls, [*words, "--out", "out.h5"])


@pytest.mark.parametrize("mpi_io", MPI_IO)
@pytest.mark.parametrize("rank", [0, 1])
def test_a_failed_write_on_one_of_two_ranks(rank, mpi_io, monkeypatch):
    monkeypatch.setenv("OMPI_MCA_io", mpi_io)
    sensors = result("fit", write("data.h5", u=field()), *FIT)["sensors"]
    write("r.h5", readings=field()[sensors])
    # OpenMPI's own MPI-IO hangs if a rank fails to open a file that it has just opened for us.
    calls = ["write", "flush", "close"] + ["open"] * (mpi_io != "ompio")
    check_writes(calls, ["reconstruct", "m.h5", "r.h5", "--out", "out.h5"], ranks=2, rank=rank)


def test_a_failed_flush_in_the_background():
    """Of a field of 25 MB, parts are flushed while the rest is computed."""
    sensors = result("fit", write("data.h5", u=field(8000, 8, 50)), *FIT)["sensors"]
    words = ["reconstruct", "m.h5", write("r.h5", readings=field(8000, 8, 50)[sensors])]
    wrapper = failing("flush", ".tqdeim-partial", number=1, rank=1)
    assert "out.h5" in refusal(*words, "--out", "out.h5", status=1, wrapper=wrapper)


@pytest.mark.parametrize("call, path", [
    ("write", ".tqdeim-partial"), ("flush", ".tqdeim-partial"), ("close", ".tqdeim-partial"),
    ("rename", "s.csv"),
])
def test_a_failed_write_of_text(call, path):
    run("fit", write("data.h5", u=field()), *FIT)
    Path("s.csv").write_text("old")
    words = ["info", "m.h5", "--sensors-csv", "s.csv"]
    assert "s.csv" in refusal(*words, status=1, wrapper=failing(call, path))
    assert Path("s.csv").read_text() == "old"


def test_a_new_name_that_does_not_reach_the_disk(tmp_path):
    run("fit", write("data.h5", u=field()), *FIT)
    done = list(each_fault("flush", tmp_path, "info", "m.h5", "--sensors-csv", "s.csv"))
    assert len(done) == 2  # the file, and then its folder
    assert_reported(done[1], "s.csv")


def test_standard_output_on_a_full_disk():
    for target, wrapper in (("/dev/full", []), ("printed", failing("close", "printed"))):
        shell = ["sh", "-c", f'exec "$@" >{target}', "sh", *wrapper]
        assert_reported(run("--version", ranks=0, wrapper=shell, status=None), "standard output")


@pytest.fixture
def study():
    os.mkdir("runs")
    for number in range(3):
        np.save(f"runs/{number}.npy", field()[:, number])
    Path("s.toml").write_text(STUDY)
    return ["run", "s.toml", "--out", "out"]


@pytest.mark.parametrize("call, path, name", [
    ("read", "1.npy", "1.npy"), ("list", "runs", "runs/*.npy"), ("flush", "cases/", "cases/"),
])
def test_a_study_ends_with_the_error_of_the_disk(study, call, path, name):
    for done in each_fault(call, path, *study):
        assert_reported(done, name)
        shutil.rmtree("out", ignore_errors=True)


def test_the_cases_after_a_failed_read_are_right():
    """The decoder of a compressed input has lost its place then."""
    np.save("train.npy", field(600, 8, 12, seed=1))
    WRITERS["matlab 7"]("input", field(600, 8, 12))
    Path("s.toml").write_text('[data]\ntrain = "train.npy"\ntest = "input"\n'
                              '[sweep]\nmodes = [1, 2, 3]\n')
    study = ["run", "s.toml", "--out", "out"]

    def errors():
        cases = {path: json.loads(path.read_text()) for path in Path().glob("out/cases/*.json")}
        shutil.rmtree("out", ignore_errors=True)
        return {path: case["test"]["mean_error"] for path, case in cases.items() if "test" in case}

    run(*study)
    expected, survivors = errors(), 0
    for done in each_fault("read", "input", *study):
        assert_reported(done, "input")
        found = errors()
        assert found.items() <= expected.items() and done.stderr.count(": failed: ") <= 1
        survivors += len(found)
    assert survivors > 0


def test_a_report_leaves_out_no_case_that_it_fails_to_read(study):
    run(*study)
    for done in each_fault("read", "out/cases", "report", "out"):
        assert_reported(done, "out/cases")


def test_a_file_system_without_locks(study, tmp_path):
    log = tmp_path / "locks"
    wrapper = failing("lock", "", log=log)
    for kind in ("hdf5", "netcdf 4", "virtual", "link"):
        INPUTS[kind]("input", DATA)
        fit = ["fit", "input", "--modes", 1, "--out", "m.h5"]
        expected = result(*fit)["singular_values"]
        assert result(*fit, ranks=2, wrapper=wrapper)["singular_values"] == pytest.approx(expected)
    run("evaluate", "m.h5", "input", ranks=2, wrapper=wrapper)
    assert json.loads(run(*study, "--json", wrapper=wrapper).stdout)["done"] == 2
    assert "input part" in log.read_text() and not list(tmp_path.rglob(".tqdeim*"))


def test_a_file_that_is_being_written_is_refused():
    with h5py.File("data.h5", "w") as file:
        file["u"] = field()
        file.flush()
        assert "open for writing" in refusal("fit", "data.h5", *FIT)


def test_an_output_creates_no_files_for_each_rank(tmp_path):
    write("data.h5", u=field())
    created = []
    for ranks in (1, 4):
        log = tmp_path / f"created by {ranks}"
        run("fit", "data.h5", *FIT, ranks=ranks, wrapper=failing("create", "part", log=log))
        created.append(len(log.read_text().splitlines()))
    assert created == [2, 2]  # the file and its lock


@pytest.mark.parametrize("ranks", [1, 3])
def test_large_files_in_memory_and_over_older_ones_are_written_whole(ranks):
    """Both get advice on their pages. The slices are no multiple of a page."""
    data = field(space=5003, times=64)
    write("train.h5", data=data)
    with tempfile.TemporaryDirectory(dir="/dev/shm") as memory:
        for folder in (memory, memory, ".", "."):
            model, out = f"{folder}/m.h5", f"{folder}/f.h5"
            sensors = result("fit", "train.h5", "--modes", 6, "--out", model,
                             ranks=ranks)["sensors"]
            write("readings.h5", readings=data[sensors])
            run("reconstruct", model, "readings.h5", "--out", out, ranks=ranks)
            assert min(os.path.getsize(model), os.path.getsize(out)) > 12e6
            np.testing.assert_allclose(read(out, "field"), data, atol=1e-9)
