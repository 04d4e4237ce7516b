"""Windows, live readings, best and target errors from the command and from a study."""
import csv
import json
import re
import select
import subprocess
from pathlib import Path

import h5py
import numpy as np
import pytest
from conftest import ROOT, command, field, read, refusal, result, run, write

DAY = 12


def waves(steps, seed=0):
    """(place, step): a daily course, and two signals that drift."""
    random = np.random.default_rng(seed)
    signals = np.cumsum(random.normal(size=(2, steps + 20)), axis=1)
    signals = signals[:, 20:] - signals[:, :-20]
    shapes = np.random.default_rng(99).normal(size=(9, 3))
    return 280 + shapes @ np.vstack([signals, 5 * np.sin(2 * np.pi * np.arange(steps) / DAY)])


def dates(steps, start=0):
    return np.datetime64("2024-03-01T00:00") + 120 * np.arange(start, start + steps)


def fitted(*words):
    """A window of a dated record with two-hourly steps. Returns its sensors."""
    with h5py.File("train.h5", "w") as file:
        file["u"] = waves(10 * DAY)
        file["time"] = 2.0 * np.arange(10 * DAY)
        file["time"].attrs["units"] = "hours since 2024-01-01"
        file["time"].make_scale("time")
        file["u"].dims[1].attach_scale(file["time"])
    return result("fit", "train.h5:u", "--method", "window", "--sensors", 2, "--window", 4, *words,
                  "--out", "m.h5", ranks=2)["sensors"]


def batch(readings, *words):
    """The field of an array or a file, as (place, step)."""
    if not isinstance(readings, str):
        readings = write("r.h5", readings=readings)
    run("reconstruct", "m.h5", readings, *words, "--out", "f.h5", ranks=2)
    return read("f.h5", "field").reshape(9, -1)


def live(text, *words, ranks=0):
    done = run("reconstruct", "m.h5", "-", "--out", "-", *words, input=text, ranks=ranks)
    return np.array([line.split(",") for line in done.stdout.splitlines()], float).T, done.stderr


def table(readings, sensors, time=None, **labels):
    """CSV with empty cells for gaps, after any columns of labels."""
    columns = {**labels, **({} if time is None else {"time": time})}
    for sensor, values in zip(sensors, readings):
        columns[str(sensor)] = ["" if np.isnan(value) else float(value) for value in values]
    return "".join(",".join(map(str, row)) + "\n" for row in (columns, *zip(*columns.values())))


@pytest.mark.parametrize("words", [(), ("--period", DAY)])
def test_readings_of_any_length_give_the_same_field(words):
    sensors = fitted(*words)
    truth = waves(3 * DAY, seed=1)
    whole = batch(truth[sensors])
    assert np.std(whole - truth) < 0.4 * np.std(truth - 280)
    for steps in (1, 5, DAY + 5):
        Path("plain.csv").write_text(table(truth[sensors, :steps], sensors))
        Path("dated.csv").write_text(table(truth[sensors, :steps], sensors, dates(steps)))
        for readings in (truth[sensors, :steps], "plain.csv"):
            np.testing.assert_allclose(batch(readings), whole[:, :steps], atol=1e-8)
        # Dated rows fill the periods that they have begun.
        found = batch("dated.csv")
        assert found.shape[1] == (2 * DAY if words and steps > DAY else steps)
        np.testing.assert_allclose(found[:, :steps], whole[:, :steps], atol=1e-8)
    np.savetxt("turned.csv", truth[sensors, :5], delimiter=",")
    np.testing.assert_allclose(batch("turned.csv", "--axes", "space,time"), whole[:, :5], atol=1e-8)
    assert "2 rows of 5 readings" in refusal("reconstruct", "m.h5", "turned.csv", "--out", "f.h5")
    short = write("short.h5", u=truth[:, None, :7])
    assert result("evaluate", "m.h5", short)["rms_error"] == pytest.approx(
        np.sqrt(np.mean((whole - truth)[:, :7] ** 2)))
    run("sample", "m.h5", short, "--out", "sampled.csv")
    np.testing.assert_allclose(batch("sampled.csv"), whole[:, :7], atol=1e-8)


@pytest.mark.parametrize("words", [(), ("--period", DAY)])
def test_skipped_rows_are_gaps_in_a_file_and_live(words):
    sensors = fitted(*words)
    readings = waves(2 * DAY, seed=2)[sensors]
    readings[:, [3, 15]] = np.nan
    readings[0, 7] = np.nan
    expected = batch(readings)
    kept = np.delete(np.arange(2 * DAY), [3, 15])
    for index in (dates(2 * DAY)[kept], kept):
        Path("log.csv").write_text(table(readings[:, kept], sensors, index))
        np.testing.assert_allclose(batch("log.csv"), expected, atol=1e-8)
    # The columns are found by their names.
    text = table(readings[::-1, kept], sensors[::-1], dates(2 * DAY)[kept])
    found, warnings = live(text, ranks=3)
    np.testing.assert_allclose(found, expected[:, kept], atol=1e-8)
    assert re.findall(r"line (\d+): .* has its first gap", warnings) == ["8"]


def test_live_readings_may_start_within_the_period():
    sensors = fitted("--period", DAY)
    readings = waves(DAY, seed=3)[sensors]
    expected = batch(readings)
    by_date, _ = live(table(readings[:, 5:], sensors, dates(DAY - 5, 5)))
    by_option, told = live(table(readings[:, 5:], sensors), "--first-step", 5)
    np.testing.assert_allclose(by_option, by_date, atol=1e-9)
    np.testing.assert_allclose(by_date[:, 3:], expected[:, 8:], atol=1e-8)
    assert told == "" and "taken as step 0 of the model's period of 12" in live("1,2\n")[1]
    twice, warnings = live("2024-03-01 02:00,280,280\n" * 2)
    assert np.isnan(twice).all(axis=0).tolist() == [False, True] and "no later step" in warnings


def test_live_lines_are_placed_by_any_time_that_they_have():
    sensors = fitted("--period", DAY)
    readings = waves(2 * DAY, seed=5)[sensors]
    kept = np.delete(np.arange(2 * DAY), [2, 3, 11, 12])
    readings[:, [2, 3, 11, 12]] = np.nan
    expected = batch(readings)
    for labels in ({"sample": kept // DAY, "time": kept % DAY},
                   {"time": [f"{2 * (step % DAY):02}:00" for step in kept]}):
        found, _ = live(table(readings[:, kept], sensors, **labels))
        np.testing.assert_allclose(found, expected[:, kept], atol=1e-8)
    assert "cannot place its time" in live(table(readings[:, :1], sensors, [0.5]))[1]
    # A row of empty cells is a step too, but not above the header or at the end.
    Path("log.csv").write_text(",\n" + table(readings[:, :20], sensors) + ",\n")
    np.testing.assert_allclose(batch("log.csv"), expected[:, :20], atol=1e-8)
    np.testing.assert_allclose(live(table(readings, sensors))[0], expected, atol=1e-8)
    found, warnings = live("".join(f"{year}-03-01 0{hour}:00,280,280\n"
                                   for year, hour in ((2024, 0), (2042, 2), (2024, 4))))
    assert np.isfinite(found).all() and "skips" in warnings and "goes back" in warnings


def test_live_numbers_have_the_fewest_digits_that_give_them_back():
    run("fit", write("a.h5", u=np.ones((1, 1, 3))), "--method", "qdeim", "--modes", 1, "--out",
        "m.h5")
    text = "0.1\n-2.2250738585072014e-308\n1e-05\n100\n"
    assert run("reconstruct", "m.h5", "-", "--out", "-", input=text, ranks=2).stdout == text


def test_best_cuts_readings_into_periods_even_if_its_window_has_none():
    sample = np.arange(6)[:, None]
    waves = [(1 - 0.1 * sample) * np.sin(2.1 * (np.arange(32) - lag) + 3 * sample)
             for lag in (0, 1, 3)]
    record = np.array([waves[0], waves[1]**2, waves[2]**2]).reshape(3, -1)
    Path("keep.txt").write_text("0\n")
    info = result("fit", write("a.h5", u=record), "--axes", "space,time", "--period", 32,
                  "--method", "best", "--keep", "keep.txt", "--out", "m.h5")
    assert info["validation"]["chosen"]["estimator"] == "window without a period"
    Path("log.csv").write_text(table(record[:1, :64], [0], time=range(64)))
    for readings in ("log.csv", write("r.h5", readings=record[:1, :64])):
        assert result("reconstruct", "m.h5", readings, "--out", "f.h5")["shape"] == [3, 2, 32]


def test_best_of_single_instants_reads_a_log_as_its_window_does():
    x = np.random.default_rng(1).uniform(-1, 1, 200)
    write("a.h5", u=np.array([x, x**2, np.abs(x)])[:, :, None])
    Path("keep.txt").write_text("0\n")
    info = result("fit", "a.h5", "--method", "best", "--keep", "keep.txt", "--out", "m.h5")
    assert info["validation"]["chosen"]["estimator"] == "window"
    Path("log.csv").write_text(table(x[None, :5], [0], time=range(5)))
    assert result("reconstruct", "m.h5", "log.csv", "--out", "f.h5")["shape"] == [3, 1, 5]


def test_each_line_is_answered_before_the_next_comes():
    fitted()
    with subprocess.Popen(command("reconstruct", "m.h5", "-", "--out", "-", ranks=2), bufsize=0,
                          stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        for line in (b"280,281\n", b"280;281,5\r\n", b"# a note\n280 281\n"):
            process.stdin.write(line)
            assert select.select([process.stdout], [], [], 60)[0]
            assert len(process.stdout.readline().split(b",")) == 9
        process.stdin.close()
        assert process.wait(60) == 0


def test_bad_live_input_is_refused_by_its_line():
    fitted()
    words = ("reconstruct", "m.h5", "-", "--out", "-")
    for text, cause in (("1,2,3\n", "line 1: it has 3 cells, where 2 are expected"),
                        ("\n1,inf\n", "line 2: 'inf' is no finite number"),
                        ("01/02/2024 02:00,1,2\n", "no date that starts with its year")):
        assert cause in refusal(*words, input=text)
    assert "the model has no period" in refusal(*words, "--first-step", 3, input="")
    assert "it is for live readings" in refusal(*words[:4], "f.h5")
    run("fit", write("a.h5", u=field()), "--modes", 2, "--out", "m.h5")
    assert "m.h5: it is t-qdeim" in refusal(*words, input="1,2\n")


def test_best_says_what_it_compared_and_why_it_chose():
    write("a.h5", u=waves(6 * DAY).reshape(9, 6, DAY))
    text = run("fit", "a.h5", "--method", "best", "--sensors", 1, "--out", "m.h5", ranks=2).stdout
    info = result("info", "m.h5")
    validation = info["validation"]
    assert info["validated_rms_error"] == validation["chosen"]["rms_error"]
    assert info["validated_rms_error"] <= 1.005 * validation["families"][0]["rms_error"]
    assert validation["rms_variation"] == pytest.approx(
        result("evaluate", "m.h5", "a.h5")["rms_variation"])
    for words in ("t-coupled", "t-wiener", "window", "no sensors", validation["reason"]):
        assert words in text and words in run("info", "m.h5").stdout


@pytest.mark.parametrize("options", ["t-coupled --target-error 1000", "window --sensors 2",
                                     "window --target-error 1000", "best --sensors 2"])
def test_the_least_budget_works_and_changes_nothing(options):
    write("a.h5", u=field(space=3000, times=24))
    words = ("fit", "a.h5", "--method", *options.split(), "--out", "m.h5")
    least = re.search(r"--memory (\w+)", refusal(*words, "--memory", "1K"))[1]
    tight = result(*words, "--memory", least, ranks=2)
    error = result("evaluate", "m.h5", "a.h5")["rms_error"]
    ample = result(*words)
    assert tight["sensors"] == ample["sensors"]
    assert error == pytest.approx(result("evaluate", "m.h5", "a.h5")["rms_error"], abs=1e-9)
    if "window --sensors" not in options:
        assert tight["validated_rms_error"] > 0
        assert tight["validated_rms_error"] == pytest.approx(ample["validated_rms_error"])
    with h5py.File("m.h5") as file:
        assert json.loads(file.attrs["summary"])["form"]["kind"] == ample["estimator"]


def test_a_study_of_a_record_is_tested_on_one_of_another_length():
    write("a.h5", train=waves(100), test=waves(30, seed=4))
    Path("s.toml").write_text('[data]\ntrain = "a.h5:train"\ntest = "a.h5:test"\n'
                              '[sweep]\nmethod = ["window", "best"]\ntarget-error = ["0.01%"]\n')
    run("run", "s.toml", "--out", "out", ranks=2)
    with open("out/results.csv") as file:
        rows = [row for row in csv.DictReader(file) if row["split"] == "test"]
    assert len(rows) == 2 and Path("out/report.html").exists()
    for row in rows:
        assert int(row["sensors"]) == 3 and row["target_error"] == "0.01%"
        assert float(row["validated_rms_error"]) < 0.028 and float(row["rms_error"]) < 0.028


def stored(name, folder="/"):
    with h5py.File(ROOT / "tests/fixtures" / name) as file:
        arrays = {key: each[()] for key, each in file[folder].items()
                  if isinstance(each, h5py.Dataset)}
        return json.loads(file.attrs["summary"]), arrays


def fixture_field(name, readings):
    run("reconstruct", ROOT / "tests/fixtures" / name, write("r.h5", readings=readings[:, None]),
        "--out", "f.h5", ranks=2)
    return read("f.h5", "field")[:, 0]


def field_of_window(window, model, readings):
    """As the manual has it, for one period."""
    steps = np.arange(window["period"])

    def course(name):
        knots = window["spacing"] * np.arange(len(model[name]))
        return np.array([np.interp(steps, knots, column) for column in model[name].T])

    deviations = readings - course("reading_course")
    inputs = [np.mean([deviations[:, np.maximum(steps - lag, 0)] for lag in lags], axis=0)
              for bin in range(4)
              if (lags := range(2**bin // 2, min(2**bin, window["steps"])))]
    if window["clock"]:
        angles = 2 * np.pi * steps / len(steps)
        inputs += [np.cos(angles), np.sin(angles)]
        inputs += [course("reading_course")] if window["spacing"] else []
    inputs = (np.vstack(inputs).T - model["scales"][0]) / model["scales"][1]
    centres = model.get("centres", inputs[:0])
    d = np.sqrt(3) * np.linalg.norm(inputs[:, None] - centres, axis=2) / (window["width"] or 1)
    amounts = np.c_[inputs, (1 + d) * np.exp(-d), steps**0] @ model["coefficients"]
    return model["patterns"] @ np.vstack([amounts.T + course("amount_course"), steps**0])


def test_a_stored_window_means_what_the_manual_says():
    summary, model = stored("window-v2.h5")
    readings = np.random.default_rng(0).normal(size=(2, 5))
    np.testing.assert_allclose(fixture_field("window-v2.h5", readings),
                               field_of_window(summary["window"], model, readings), atol=1e-8)


@pytest.mark.parametrize("name", ["blend-v2.h5", "blend-v3.h5"])
def test_a_stored_blend_is_the_mean_of_its_parts(name):
    summary, model = stored(name, "blend")
    readings = np.random.default_rng(0).uniform(-1, 1, size=(1, 8))
    seen = np.fft.rfft(readings).T[:, :, None] - model["mean"][:, summary["sensors"]]
    wiener = np.fft.irfft((model["mean"] + model["lift"] @ model["map"] @ seen)[:, :, 0].T)
    window, share = field_of_window(summary["window"], model, readings), summary["window_share"]
    assert 0.2 < share < 0.8 and np.std(window - wiener) > 0.1
    np.testing.assert_allclose(fixture_field(name, readings), wiener + share * (window - wiener),
                               atol=1e-8)
    assert result("info", ROOT / "tests/fixtures" / name)["estimator"] == "blend"


def test_a_stored_t_coupled_model_gives_its_mean_for_the_mean_readings():
    _, model = stored("t-coupled-v2.h5")
    readings, mean = (np.fft.irfft(model[name][:, :, 0].T, 5) for name in ("seen_mean", "mean"))
    np.testing.assert_allclose(fixture_field("t-coupled-v2.h5", readings), mean, atol=1e-10)
    # The readings of a training sample give that sample, but for its noise.
    seen, inside = (np.sqrt(8) * model[name][:, :, :1] for name in ("seen", "coordinates_in_basis"))
    change = np.fft.irfft((model["basis"] @ inside)[:, :, 0].T, 5)
    found = fixture_field("t-coupled-v2.h5", readings + np.fft.irfft(seen[:, :, 0].T, 5))
    assert np.linalg.norm(found - mean - change) < 0.2 * np.linalg.norm(change)
