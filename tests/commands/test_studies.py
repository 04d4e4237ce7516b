"""Studies: their results, their resuming and their report."""
import csv
import json
import os
import re
import shutil
import signal
import subprocess
import time
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
from conftest import PROGRAM, ROOT, command, field, refusal, result, run, write

STUDY = """title = "<b>Pump</b> & pipe"
[data]
train = "data.h5:train"
test = "data.h5:test"
[sweep]
method = ["t-qdeim", "qdeim"]
modes = { from = 2, to = 4 }
"""


@pytest.fixture
def study():
    data = field(samples=11)
    write("data.h5", train=data[:, :8], test=data[:, 8:])
    Path("s.toml").write_text(STUDY, encoding="utf-8-sig", newline="\r\n")
    return ["run", "s.toml", "--out", "out"]


def rows(name="out/results.csv"):
    with open(name) as file:
        return list(csv.DictReader(file))


def test_a_case_equals_fit_and_evaluate(study):
    run(*study, ranks=2)
    run("fit", "data.h5:train", "--modes", 3, "--out", "m.h5")
    expected = result("evaluate", "m.h5", "data.h5:test")
    row = {(r["method"], r["modes"], r["split"]): r for r in rows()}["t-qdeim", "3", "test"]
    for key in ("amplification", "mean_error", "mean_relative_frobenius_error"):
        assert float(row[key]) == pytest.approx(expected[key], rel=1e-9)
    page = Path("out/report.html").read_text()
    assert "&lt;b&gt;Pump" in page and "<b>Pump" not in page


def test_a_rerun_does_what_is_missing_or_changed(study):
    assert result(*study)["computed"] == 6
    again = result(*study, "--set", "modes=2,5,9")
    assert (again["reused"], again["computed"], again["failed"]) == (2, 3, 1)
    assert "at most 8 modes" in rows("out/failures.csv")[0]["failure"]
    write("data.h5", train=field(seed=1), test=field(seed=2))
    assert result(*study)["computed"] == 6


def test_a_change_behind_a_link_is_recomputed(study):
    os.rename("data.h5", "real.h5")
    write("data.h5", **{name: h5py.ExternalLink("real.h5", name) for name in ("train", "test")})
    assert [result(*study)["computed"] for _ in range(2)] == [6, 0]
    write("real.h5", train=field(seed=1), test=field(seed=2))
    assert result(*study)["computed"] == 6


def test_tasks_run_at_once_into_one_folder(study):
    tasks = [subprocess.Popen(command(*study, "--task", f"{i}/4")) for i in range(4)]
    assert [task.wait(120) for task in tasks] == [0] * 4
    assert len(rows()) == 12 and "<svg" in Path("out/report.html").read_text()


@pytest.mark.parametrize("number", [signal.SIGUSR1, signal.SIGTERM, signal.SIGKILL])
def test_finished_cases_survive_a_signal(study, number):
    words = [*study, "--set", "added_noise={ from = 1, to = 40 }"]
    process = subprocess.Popen([PROGRAM, *words])
    while process.poll() is None and not list(Path("out/cases").glob("*.json")):
        time.sleep(0.002)
    process.send_signal(number)
    assert process.wait(60) == (-9 if number == signal.SIGKILL else 1)
    resumed = result(*words)
    assert 0 < resumed["reused"] < 240 and resumed["done"] == 240


def test_figures_can_be_added_later(study):
    os.mkdir("bin")
    for tool in ("mpirun", "orted", "ssh", "hydra_pmi_proxy"):
        os.symlink(shutil.which(tool) or "/bin/false", f"bin/{tool}")
    assert "gnuplot" in run(*study, env=dict(os.environ, PATH=os.path.abspath("bin"))).stderr
    page = Path("out/report.html").read_text()
    assert "<table" in page and "<svg" not in page
    run("report", "out")
    assert "<svg" in Path("out/report.html").read_text()


def test_a_folder_of_every_released_format_gives_its_report():
    for name in sorted((ROOT / "tests/fixtures").glob("study-v*")):
        shutil.copytree(name, name.name)
        assert result("report", name.name)["done"] == 1
        page = Path(name.name, "report.html").read_text()
        assert page.count("<figure") == 7 and "Where they go" in page
    assert os.listdir()


def test_samples_on_both_sides_of_the_split_give_a_warning(study):
    done = run(*study, "--dry-run", "--set", "test=data.h5:train", "--set", "test_samples=6:")
    assert "also training samples" in done.stderr


def test_a_file_on_both_sides_gives_a_warning_and_samples_keep_their_numbers(study):
    done = run(*study, "--set", 'train=["data.h5:test", "data.h5:train"]',
               "--set", "test_samples=1:", "--set", "pictured_time=2")
    assert "also training samples" in done.stderr
    assert {(row["sample"], row["input_sample"]) for row in rows("out/samples.csv")
            if row["split"] == "test"} == {("0", "1"), ("1", "2")}


def test_test_data_on_a_transposed_grid_is_refused(study):
    write("data.h5", train=field().reshape(5, 6, 8, 6), test=field().reshape(6, 5, 8, 6))
    assert "its places are 6 x 5" in refusal(*study)


def test_lists_keep_their_names_and_are_never_replaced(study):
    for name in ("a", "out"):
        os.mkdir(name)
        Path(name, "samples.csv").write_text("3\n")
    assert "would replace it" in refusal(*study, "--set", "keep=out/samples.csv")
    assert "keep a/samples.csv" in run(*study, "--set", "keep=a/samples.csv").stderr
    Path("a/s.toml").write_text(STUDY.replace("data.h5", "../data.h5") + 'keep = "samples.csv"')
    assert result("run", "a/s.toml", "--out", "other")["done"] == 6
    assert json.loads(Path("other/study.json").read_text())["lists_folder"] == "a"


def test_the_budget_that_a_dry_run_names_is_enough(study):
    data = np.random.default_rng(0).normal(size=(600, 40, 64))
    write("data.h5", train=data, test=data[:, :3] + 1)
    words = [*study, "--set", "method=t-qdeim,qdeim,t-wiener", "--set", "modes=30", "--memory"]
    for number, case in enumerate(result(*words, "1MiB", "--dry-run")["cases"]):
        least = re.search(r"--memory (\w+)", case["state"])[1]
        assert result(*words, least, "--task", f"{number}/3")["computed"] == 1


def test_a_tolerance_that_memory_cannot_meet_fails_alone(study):
    data = field(3000, 40, 32) + 1e-3 * np.random.default_rng(0).normal(size=(3000, 40, 32))
    write("data.h5", train=data, test=data[:, :2] + 1)
    Path("s.toml").write_text(STUDY.split("method")[0] + "tolerance = [0.1, 1e-6]")
    done = result(*study, "--memory", "32MiB", "--threads", 1)
    assert (done["done"], done["failed"]) == (1, 1)
    assert "1e-06" in rows("out/failures.csv")[0]["options"]


def test_mistakes_are_refused_with_their_line(study):
    Path("s.toml").write_text(STUDY.replace("modes", "mdoes"))
    assert "s.toml:7: unknown key 'mdoes'; did you mean 'modes'" in refusal(*study)
    Path("s.toml").write_text(STUDY.replace('"qdeim"', "3"))
    assert "s.toml:6: 'method' has the wrong type" in refusal(*study)


def test_every_shipped_study_is_valid():
    write("train.h5", u=field(samples=12))
    write("test.h5", u=field())
    shutil.copy(ROOT / "configs/template.toml", ".")
    for name in ("burgers", "fitzhugh-nagumo", "thermal-cookie", "navier-stokes", "small"):
        cases = result("run", ROOT / f"configs/{name}.toml", "--dry-run")["cases"]
        assert {case["state"] for case in cases} == {"to do"}
    assert len(result("run", "template.toml", "--dry-run")["cases"]) == 15


def test_the_brain_study_runs_on_a_made_up_tensor_of_its_shape():
    made_up = field(43, 200, 88) + 0.01 * np.random.default_rng(0).normal(size=(43, 200, 88))
    scipy.io.savemat("data.mat", {"X": made_up})
    shutil.copy(ROOT / "configs/brain.toml", ".")
    done = result("run", "brain.toml", "--set", "note=Made-up data.", "--set", "sensors=5",
                  "--out", "out", ranks=2)
    assert done["done"] == 7
    assert "170 training and 30 test samples. Made-up data." in Path("out/report.html").read_text()


def test_a_falling_range_ends_at_zero():
    write("a.h5", u=field())
    Path("s.toml").write_text('[data]\ntrain = "a.h5"\n[sweep]\nsensors = 2\n'
                              'method = "t-wiener"\npooling = {from = 0.3, to = 0, step = -0.1}\n')
    run("run", "s.toml", "--out", "out")
    with open("out/results.csv") as file:
        assert {float(row["pooling"]) for row in csv.DictReader(file)} == {0, 0.1, 0.2, 0.3}
