"""An exported folder, through its C interface and its examples."""
import csv
import filecmp
import io
import os
import re
import subprocess
from pathlib import Path

import numpy as np
import pytest
from conftest import ROOT, field, refusal, result, run
from plant import (ESTIMATES, NAMES, PERIOD, READINGS, STATE_BYTES, VALUES, Twin, answers,
                   assert_same, lines_of, live)

FIXTURES = ROOT / "tests/fixtures"


def exported(built, model, *words, **options):
    run("export", model, "--out", "twin", *words, **options)
    return Twin(built / "libtwin.so", "twin/model.bin")


@pytest.mark.parametrize("kind, words", [("qdeim", []), ("network", []), ("best", ["--reject"]),
                                         ("plant", []), ("plant", ["--reject"])])
def test_a_twin_answers_as_the_command_does_and_allocates_nothing(built, fitted, kind, words):
    model, readings = fitted(kind)
    interval = [] if kind == "network" else ["--interval", 0.9]
    twin = exported(built, model, *words, ranks=3)
    # The plant's outage of all sensors costs seven digits, and an export rounds otherwise.
    assert_same([twin.answer(row) for row in readings],
                answers(model, lines_of(readings), *words, *interval),
                1e-8 if kind == "plant" else 1e-9)
    subprocess.run([os.environ.get("CC", "cc"), Path(__file__).with_name("allocations.c"),
                    f"-I{built}", f"-L{built}", "-ltwin", f"-Wl,-rpath,{built}", "-o", "count"],
                   check=True)
    readings.tofile("readings")
    told = subprocess.check_output(["./count", "twin/model.bin", "readings"])
    to_open, later, failures, alarms = map(int, told.split())
    assert to_open > 10 and later == 0 and failures == 0 and (alarms > 0) == bool(interval)


def test_the_sources_are_those_of_the_product(built):
    files = [path.relative_to(built / "source") for path in built.glob("source/*/**/*.*")]
    assert len(files) > 30
    for name in files:
        origin = ROOT / ("include" if name.parts[0] == "tqdeim" else "src") / name
        assert filecmp.cmp(built / "source" / name, origin, shallow=False)
    needed = subprocess.check_output(["readelf", "-d", built / "libtwin.so"], text=True)
    assert set(re.findall(r"\[lib([a-z_+]+)\.so\.", needed)) <= {"stdc++", "m", "gcc_s", "c"}


def test_an_exact_complex_field_comes_back(built):
    whole = field(20, 8, 3)[:, :, :1] * np.exp(1j * np.arange(20))[:, None, None] * [1, 1j, 2 + 1j]
    np.save("train.npy", whole)
    sensors = result("fit", "train.npy", "--method", "qdeim", "--modes", 6, "--sensors", 8,
                     "--out", "m.h5")["sensors"]
    twin = exported(built, "m.h5")
    for gap, truth in enumerate(whole[:, :, 2].T):
        readings = truth[sensors]
        readings[gap] = np.nan
        assert_same(twin.answer(readings).view(complex), truth)


def test_chosen_places_come_in_their_order_with_their_names(built, fitted):
    model, readings = fitted("plant")
    Path("places.txt").write_text("7\n0\n5\n3\n")
    twin = exported(built, model, "--places", "places.txt", "--interval", 0.7, ranks=2)
    text = live(model, lines_of(readings), "--interval", 0.7, "--header").stdout
    header, *rows = csv.reader(io.StringIO(text))
    places = [f"{NAMES[place]}:{name}" for place in (7, 0, 5, 3) for name in "up"]
    with open("twin/values.csv") as file:
        listed = list(csv.DictReader(file))
    assert [row["name"].lstrip("'") for row in listed] == places
    assert [row["units"] for row in listed[:2]] == ["m/s", "<Pa>"]
    wanted = [end + name for end in ("", "lower_", "upper_") for name in places] + ["drag"]
    columns = [[name.lstrip("'") for name in header].index(name) for name in wanted]
    assert_same([twin.answer(row)[:25] for row in readings], np.array(rows, float)[:, columns])
    assert (twin.name(READINGS, 6), twin.name(ESTIMATES, 0)) == (b"valve", b"drag")
    assert twin.name(READINGS, 7) is None and twin.lead(1) == 3 and twin.lead(2) == -1


def test_a_twin_says_when_it_is_in_doubt(built, fitted):
    model, readings = fitted("qdeim")
    twin, doubts, named = exported(built, model), [], []
    for row in readings:
        twin.answer(row)
        doubts.append(twin.doubts())
        named.append([twin.suspects(i) for i in range(4)])
    assert not any(doubts[:20]) and doubts[20:23] == [16] * 3 and all(doubts[75:95])
    assert named[90] == [1, 0, 0, 0]
    twin.answer(np.array([0, 1e4, 0, 0]))
    assert twin.doubts() & 2 and twin.suspects(1)


def test_a_refused_call_changes_nothing(built, fitted):
    model, readings = fitted("plant")
    twin, other = exported(built, model), exported(built, model)
    room, state = np.zeros(twin.count(VALUES)), np.zeros(twin.count(STATE_BYTES), np.uint8)
    assert twin.forecast(1, room) == 1 and "no readings yet" in twin.error()
    for row in readings[:80]:
        twin.answer(row)
    assert twin.save(state, len(state) - 1) == 1 and twin.save(state, len(state)) == 0
    assert other.restore(state, len(state)) == 0
    stranger = exported(built, fitted("best")[0])
    assert stranger.restore(state, len(state)) == 1 and "another model" in twin.error()
    state[100] ^= 1
    assert twin.restore(state, len(state)) == 1 and "damaged" in twin.error()
    assert twin.next(readings[0] + np.inf, room) == twin.next(None, room) == 1
    assert twin.forecast(2, room) == twin.set_share(1.0) == twin.restart(twin.count(PERIOD)) == 1
    for row in readings[80:]:
        np.testing.assert_array_equal(twin.answer(row), other.answer(row))


def sealed(words):
    """With the checksum of docs/model-format.md."""
    total = 0
    for word in words[:-1].tolist():
        total = ((total ^ word) * 0x9e3779b97f4a7c15 + 1) % 2 ** 64
        total ^= total >> 32
    return np.append(words[:-1], np.uint64(total)).tobytes()


def test_a_damaged_model_is_refused(built):
    whole = (FIXTURES / "twin-v1/extra-rows-v3.bin").read_bytes()
    words = np.frombuffer(whole, np.uint64)
    assert sealed(words) == whole

    def opened(content):
        Path("m.bin").write_bytes(content)
        return Twin(built / "libtwin.so", "m.bin")

    for at in range(0, len(whole), len(whole) // 97):
        assert not opened(whole[:at]).handle
        assert not opened(whole[:at] + bytes([whole[at] ^ 4]) + whole[at + 1:]).handle
    assert "damaged" in opened(whole + bytes(8)).error()
    assert "later release" in opened(sealed(words + (np.arange(len(words)) == 1))).error()
    assert "no model.bin" in Twin(built / "libtwin.so", FIXTURES / "window-v2.h5").error()
    assert "No such file" in Twin(built / "libtwin.so", "absent").error()
    # Counts that are wrong under a right checksum are refused, or do no harm.
    refused = 0
    for at in np.flatnonzero((words > 0) & (words < 1000))[1:]:
        for count in (0, int(words[at]) + 1, 2 ** 31, 2 ** 63):
            twin = opened(sealed(np.where(np.arange(len(words)) == at, np.uint64(count), words)))
            refused += not twin.handle
            assert twin.next(np.ones(99), None) == (not twin.handle)
    assert refused > 50


@pytest.mark.parametrize("name", ["extra-rows-v3", "network-v3", "model-v1-qdeim"])
def test_a_stored_export_and_its_state_give_what_they_gave(built, name):
    stored = np.load(FIXTURES / f"twin-v1/{name}.npz")
    twin = Twin(built / "libtwin.so", FIXTURES / f"twin-v1/{name}.bin")
    assert_same([twin.answer(row) for row in stored["readings"]], stored["answers"])
    for each in (twin, exported(built, FIXTURES / f"{name}.h5")):
        assert each.restore(stored["twin_state"], len(stored["twin_state"])) == 0
        assert_same([each.answer(row) for row in stored["readings"][8:]], stored["answers"][8:])


@pytest.mark.parametrize("example", ["example", "example_fortran"])
def test_an_example_runs(built, fitted, example):
    subprocess.run(["make", "-s", "-C", built, example, "CFLAGS=-std=c99 -Wall -Wextra -Werror",
                    "FFLAGS=-std=f2018 -Wall -Werror"], check=True)
    model, readings = fitted("best")
    run("export", model, "--out", "twin")

    def answered(lines):
        return subprocess.run([built / example, "twin/model.bin"], input="\n".join(lines) + "\n",
                              text=True, capture_output=True)

    done = answered(lines_of(readings))
    assert done.returncode == 0 and "doubt" in done.stderr
    assert_same(np.loadtxt(io.StringIO(done.stdout), delimiter=","),
                answers(model, lines_of(readings)))
    for line in ("1,2,3", "1,2,3,4,5", "1/2,1,2,3,4", "1,2,x,4", "1,2,inf,4"):
        done = answered([line, "1,2,3,4"])
        assert done.returncode == 2 and done.stdout == ""


def test_the_fortran_module_has_all_of_the_header(built):
    header, module = ((built / f"tqdeim_twin.{end}").read_text() for end in ("h", "f90"))
    assert set(re.findall(r"(tqdeim_twin_\w+)\(", header)) == set(re.findall('name="(.*)"', module))


def test_what_an_export_refuses(fitted):
    model = fitted("network")[0]
    assert "--live" in refusal("export", FIXTURES / "model-v3-t-wiener.h5", "--out", "twin")
    assert "validated" in refusal("export", model, "--interval", 0.9, "--out", "twin.fmu")
    assert "cannot be made" in refusal("export", model, "--out", "no/twin")
    Path("mine").mkdir()
    Path("mine/Makefile").write_text("mine")
    Path("mine/tqdeim_twin.h").touch()
    for out in ("mine", "mine/Makefile", model, "-"):
        assert "earlier export" in refusal("export", model, "--out", out)
    assert Path("mine/Makefile").read_text() == "mine"
    for text, cause in (("1\n2\n1\n", "twice"), ("8\n", "8"), ("", "places.txt")):
        Path("places.txt").write_text(text)
        assert cause in refusal("export", model, "--places", "places.txt", "--out", "twin")


def test_an_export_replaces_an_earlier_one_but_for_its_examples(fitted):
    run("export", fitted("network")[0], "--out", "twin")
    Path("twin/example.c").write_text("mine")
    run("export", fitted("plant")[0], "--out", "twin", ranks=3)
    run("export", fitted("plant")[0], "--out", "fresh")
    assert filecmp.cmp("twin/model.bin", "fresh/model.bin", shallow=False)
    assert Path("twin/example.c").read_text() == "mine"


def test_a_study_exports_the_cases_that_answer_live():
    np.save("data.npy", field())
    Path("s.toml").write_text('[data]\ntrain = "data.npy"\n[sweep]\nmodes = 3\n'
                              'method = ["qdeim", "t-qdeim"]\n[output]\nexport = "fmu"\n')
    run("run", "s.toml", "--set", "output.export=folder", "--out", "out")
    assert "not exported" in run("run", "s.toml", "--out", "out", ranks=2).stderr
    (made,) = Path("out/models").glob("*.fmu")
    assert made.name.startswith("qdeim")
    assert "no kind of export" in refusal("run", "s.toml", "--set", "output.export=c", "--out", "o")


def test_the_page_goes_from_a_model_to_a_running_program():
    page = (ROOT / "docs/plant.md").read_text()
    Path("main.c").write_text(re.findall(r"```c\n(.*?)```", page, re.S)[0])
    Path("tqdeim").symlink_to(run("--version").args[0])
    script = "".join(re.findall(r"```sh\n(.*?)```", page, re.S)[:2])
    done = subprocess.run(["bash", "-ec", script], text=True, capture_output=True,
                          env={**os.environ, "PATH": f"{Path.cwd()}:{os.environ['PATH']}",
                               "CXXFLAGS": "-O0"})
    assert done.returncode == 0, done.stderr
    assert len(re.findall(r"^place 50 is at \S+, from \S+ to \S+", done.stdout, re.M)) == 1
