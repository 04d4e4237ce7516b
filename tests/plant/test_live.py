"""Live readings over restarts and bad lines."""
import csv
import io
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from conftest import ROOT, command, field, refusal, result, run
from plant import answers, assert_same, lines_of, live

FIXTURES = ROOT / "tests/fixtures"
LIVE = ["-", "--out", "-"]


def dated(lines):
    times = pd.date_range("2024-03-01", periods=len(lines), freq=pd.Timedelta(hours=2))
    return [f"{time},{line}" for time, line in zip(times, lines)]


@pytest.mark.parametrize("kind", ["qdeim", "network", "plant"])
def test_restarts_on_any_ranks_lose_nothing(fitted, kind):
    model, readings = fitted(kind)
    words = [] if kind == "network" else ["--interval", 0.9, "--reject"]
    parts = [answers(model, lines_of(part), "--state", "state", *words, ranks=ranks)
             for part, ranks in zip(np.split(readings, [2, 21, 40, 80]), (1, 2, 1, 3, 1))]
    assert_same(np.concatenate(parts), answers(model, lines_of(readings), *words))


def test_a_restart_keeps_the_clock_and_the_header_and_tells_alarms_again(fitted):
    model, readings = fitted("plant")
    run("export", model, "--out", "twin")
    with open("twin/readings.csv") as file:
        names = [row["name"] for row in csv.DictReader(file)]
    csv.writer(header := io.StringIO()).writerow(["time", *names[::-1]])
    lines = [header.getvalue().strip(), *dated(lines_of(readings[:, ::-1]))]
    before, after = lines[:80], lines[84:]
    live(model, before, "--state", "state")
    banner = ["# the logger was set up and has started", "ACME,DL200,ready"]
    done = live(model, banner + after, "--state", "state", "--interval", 0.9)
    assert "skips 4 steps" in done.stderr and "alarm" in done.stderr
    assert_same(np.loadtxt(io.StringIO(done.stdout), delimiter=","),
                answers(model, before + after, "--interval", 0.9)[79:])


def test_a_state_is_whole_after_a_kill(fitted):
    model, readings = fitted("best")
    lines = lines_of(np.tile(readings, (30, 1)))
    right = answers(model, lines)
    for pause in (0, 0.003, 0.011, 0.037):
        Path("state").unlink(missing_ok=True)
        Path("lines").write_text("\n".join(lines))
        with open("lines") as given, subprocess.Popen(
                command("reconstruct", model, *LIVE, "--state", "state"), stdin=given,
                stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
            process.stdout.readline()
            time.sleep(pause)
            process.send_signal(signal.SIGKILL)
            answered = 1 + process.stdout.read().count(b"\n")
        # The line that was at work may or may not be in the state.
        (found,) = answers(model, ["nan,nan,nan,nan"], "--state", "state", "--times")
        assert found[0] in (answered, answered + 1) and found[0] < len(right)
        assert_same(found[1:], answers(model, lines[:int(found[0])] + ["nan,nan,nan,nan"])[-1])


def test_a_state_that_does_not_fit_is_refused_and_stays(fitted):
    model, readings = fitted("best")
    live(model, lines_of(readings[:5]), "--state", "state")
    whole = Path("state").read_bytes()
    for other, content, cause in ((fitted("qdeim")[0], whole, "another model"),
                                  (model, whole[:-8], "damaged"), (model, b"notes", "no state"),
                                  (model, whole[:99] + b"x" + whole[100:], "damaged")):
        Path("state").write_bytes(content)
        line = refusal("reconstruct", other, *LIVE, "--state", "state", input="1,2,3,4\n")
        assert "state: " in line and cause in line and Path("state").read_bytes() == content
    assert "also an input" in refusal("reconstruct", model, *LIVE, "--state", model, input="")
    assert "folder" in refusal("reconstruct", model, *LIVE, "--state", "no/state", input="")
    assert "live" in refusal("reconstruct", model, "r.npy", "--out", "f.npy", "--keep-going")


@pytest.mark.parametrize("name", ["extra-rows-v3", "network-v3", "model-v1-qdeim"])
def test_a_stored_state_carries_on(name):
    stored = np.load(FIXTURES / f"twin-v1/{name}.npz")
    stored["log_state"].tofile("state")
    words = ["--interval", 0.9] if stored["validated"] else []
    assert_same(answers(FIXTURES / f"{name}.h5", lines_of(stored["readings"][8:]), "--state",
                        "state", *words), stored["answers"][8:])


@pytest.mark.parametrize("word", ["ERR", "E#R", "inf", "1.2.3", "12abc", "\udcff?x", "0x", '"open'])
@pytest.mark.parametrize("row, column", [(0, 0), (0, 3), (1, 1), (9, 0), (9, 3)])
def test_an_unreadable_cell_is_a_gap(fitted, word, row, column):
    model, readings = fitted("qdeim")
    readings = np.nan_to_num(readings[:12]).round(2)
    readings[row, column] = np.nan
    lines = lines_of(readings)
    done = live(model, [line.replace("nan", word) for line in lines], "--keep-going",
                errors="surrogateescape")
    # An open quote takes in the rest of its line.
    if word.startswith('"') and column < 3:
        assert len(done.stdout.splitlines()) == 12 and f"line {row + 1}" in done.stderr
    else:
        assert done.stdout == live(model, lines).stdout and f"line {row + 1}" in done.stderr


@pytest.mark.parametrize("broken", ["1.5,2", "1,2,3,4,5,6,7,8,9.5,1,2", "1.5,\0,2,3",
                                    "reset: low power", "9" * (2 ** 24 + 9)],
                         ids=lambda line: repr(line[:9]))
def test_an_unreadable_line_is_a_step_of_gaps_unless_times_tell(fitted, broken):
    model, readings = fitted("qdeim")
    lines = lines_of(readings[:8])
    # MPICH's launcher gives up on much input at once.
    ranks = 2 if len(broken) < 99 else 1
    assert (live(model, [*lines[:4], broken, *lines[4:]], "--keep-going", ranks=ranks).stdout
            == live(model, [*lines[:4], "nan,nan,nan,nan", *lines[4:]]).stdout)
    model, readings = fitted("plant")
    lines = dated(lines_of(readings[:8]))
    found = answers(model, [*lines[:4], broken, *lines[4:]], "--keep-going")
    assert_same(found[:5], answers(model, [*lines[:4], ",,,,,,,"]))
    assert_same(np.delete(found, 4, 0), answers(model, lines))


@pytest.mark.parametrize("cut", [3, 8, 12, 17, 20, 50])
def test_a_pipe_may_start_within_a_line(fitted, cut):
    model, readings = fitted("plant")
    lines = dated(lines_of(readings[:19]))
    del lines[3:6]
    found = answers(model, [lines[0][cut:], *lines[1:]], "--keep-going")
    assert len(found) == 16
    # A day later, little is left of the lost line.
    np.testing.assert_allclose(found[9:], answers(model, lines)[9:], rtol=2e-3, atol=2e-3)


def test_a_new_header_counts_at_once_and_after_a_restart():
    pd.DataFrame(field(3, 1, 40)[:, 0].T, columns=list("abc")).to_csv("train.csv", index=False)
    run("fit", "train.csv", "--method", "qdeim", "--modes", 3, "--out", "m.h5")
    lines = ["a,b,c", "1,2,3", "1,2,3", "c,a,b", "3,1,2", "b,c,a"]
    assert_same(answers("m.h5", lines, "--state", "state"), [[1, 2, 3]] * 3)
    assert_same(answers("m.h5", ["ERR,ERR,ERR", "2,3,1"], "--state", "state"), [[1, 2, 3]])
    found = answers("m.h5", ["2,3,1", "2,3,1", "error code 17"], "--state", "state", "--keep-going")
    assert_same(found, [[1, 2, 3]] * 3)


def test_a_sensor_may_be_dead_from_the_first_line_on(fitted):
    model, readings = fitted("plant")
    readings = np.nan_to_num(readings[:6], nan=1.5)
    readings[:, 0] = np.nan
    lines = dated(lines_of(readings))
    assert_same(answers(model, [line.replace("nan", "ERR") for line in lines], "--keep-going"),
                answers(model, lines))


def test_one_sensor_with_a_decimal_comma_is_not_read_as_two_cells():
    pd.DataFrame(field(1, 1, 40)[:, 0].T, columns=["a"]).to_csv("train.csv", index=False)
    run("fit", "train.csv", "--method", "qdeim", "--modes", 1, "--out", "m.h5")
    assert "ambiguous" in live("m.h5", ["a", "30,25"], status=2).stderr


def test_keeping_going_hides_no_wrong_set_up(fitted):
    model = fitted("qdeim")[0]
    assert "4 are expected" in live(model, ["1.5,2"] * 9, "--keep-going", status=2).stderr
    done = live(model, ["1.5,2,3,4"] * 2 + ["1.5,2,x,4"] * 100, "--keep-going")
    assert done.stderr.count("no finite number") == 3 and "100 in all" in done.stderr


def test_a_header_times_and_the_misfit_on_request(fitted):
    model, readings = fitted("plant")
    lines = dated(lines_of(readings[:9]))
    text = live(model, lines, "--header", "--times", "--misfit", ranks=3).stdout
    table = pd.read_csv(io.StringIO(text), index_col="time", float_precision="round_trip")
    assert list(table.index) == [line.split(",")[0] for line in lines]
    assert list(table.columns[[0, 16, 17, -1]]) == ["a<b:u", "drag", "forecast1_a<b:u", "misfit"]
    assert "'=1+1:u" in table.columns
    assert_same(table.iloc[:, :-1], answers(model, lines))
    assert_same(table["misfit"], answers(model, lines, "--interval", 0.9)[:, -1])
    assert "--validate" in refusal("reconstruct", fitted("network")[0], *LIVE, "--misfit", input="")


def test_live_leaves_out_what_needs_whole_samples():
    np.save("train.npy", field(times=12))
    words = ["fit", "train.npy", "--sensors", 3, "--out", "m.h5"]
    assert "whole sample" in refusal(*words, "--live")
    assert result(*words, "--method", "best")["estimator"].startswith("t-")
    assert "--live" in refusal("reconstruct", "m.h5", *LIVE, input="")
    run(*words, "--method", "best", "--live")
    assert answers("m.h5", ["1,2,3"]).shape == (1, 30)
