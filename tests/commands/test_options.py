"""Every option in the library's table has its effect, from the command and from a study."""
import csv
import functools
import json
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
from conftest import ROOT, field, result, run, write

PLAIN = {"modes": 3}
WIENER = {"method": "t-wiener", "sensors": 3, "shrinkage": 0}
INPUT_OPTIONS = ("input", "axes", "period", "samples", "join", "gaps", "timezone", "columns",
                 "missing", "step", "known", "estimate")
# These change no fit. test_logs.py, test_trust.py and test_sites.py have their effects.
WITHOUT_EXAMPLE = ["coordinates", "resample", "strict", "estimate", "validate"]
LINE = {"input": "line.h5:u", **PLAIN}
RECORD = {"input": "record.csv", "period": 12, "gaps": "fill", **PLAIN}

# For each option: a value, the options that it is tried on, and what it must show in `fit --json`.
EXAMPLES = {
    "axes": ("time,sample,space", PLAIN, lambda fit: (fit["space"], fit["times"]) == (12, 30)),
    "period": (6, PLAIN, lambda fit: (fit["samples"], fit["times"]) == (16, 6)),
    "samples": ("0:5", PLAIN, lambda fit: fit["samples"] == 5),
    "join": ("time", {"input": "part?.npy", **PLAIN}, lambda fit: fit["times"] == 12),
    "gaps": ("fill", {"input": "skips.h5:u", "period": 12, **PLAIN},
             lambda fit: fit["filled_values"] == 30),
    "timezone": ("Europe/Berlin", RECORD, lambda fit: fit["filled_values"] == 0),
    "columns": ("p1*", RECORD, lambda fit: fit["space"] == 11),
    "missing": ("7.5", RECORD, lambda fit: fit["filled_values"] == 31),
    "step": ("2h", RECORD, lambda fit: fit["clock"]["step"] == 7200),
    "known": ("series.csv", WIENER, lambda fit: fit["known"]),
    "method": ("qdeim", PLAIN, lambda fit: fit["method"] == "qdeim"),
    "modes": (2, {"sensors": 3}, lambda fit: fit["modes"] == 2),
    "tolerance": (0.4, {"sensors": 7}, lambda fit: fit["modes"] == sum(
        value > 0.4 * fit["singular_values"][0] for value in fit["singular_values"])),
    "sensors": (5, PLAIN, lambda fit: len(fit["sensors"]) == 5),
    "keep": ("two.txt", PLAIN, lambda fit: fit["sensors"][:2] == [29, 0]),
    "forbid": ("most.txt", PLAIN, lambda fit: min(fit["sensors"]) >= 26),
    "cost": ("cost.txt", PLAIN, lambda fit: max(fit["sensors"]) < 4),
    "nonnegative": (True, PLAIN, lambda fit: fit["nonnegative"]),
    "noise": (0.5, WIENER, lambda fit: fit["noise"] == 0.5),
    "centre": (False, WIENER, lambda fit: not fit["wiener"]["centre"]),
    "pooling": (0.4, WIENER, lambda fit: fit["wiener"]["pooling"] == 0.4),
    "shrinkage": (0.7, WIENER, lambda fit: fit["wiener"]["shrinkage"] == 0.7),
    "sampler": ("variance", WIENER, lambda fit: fit["wiener"]["sampler"] == "variance"),
    "observe": ("v", {"input": "two.h5:u,v", **PLAIN}, lambda fit: fit["observed"] == [1]),
    "weights": ("cost.txt", PLAIN, lambda fit: fit["weighted"]),
    "window": (3, {"method": "window", "sensors": 2}, lambda fit: fit["window"]["steps"] == 3),
    "target_error": ("20%", {"method": "qdeim", "keep": "two.txt"},
                     lambda fit: fit["validation"] and len(fit["sensors"]) > 2),
    "sites": ("sites.csv", LINE, lambda fit: max(fit["sensors"]) < 4),
    "allow": ("two.txt", {"modes": 2}, lambda fit: sorted(fit["sensors"]) == [0, 29]),
    "min_distance": ("12", LINE, lambda fit: np.diff(sorted(fit["sensors"])).min() >= 12),
    "quota": ("most.txt=1", PLAIN, lambda fit: sorted(fit["sensors"])[1] >= 26),
    "budget": (2.5, {**WIENER, "cost": "cost.txt"}, lambda fit: len(fit["sensors"]) == 2),
    "ahead": ("3,1", {"method": "window", "sensors": 2}, lambda fit: fit["ahead"] == [1, 3]),
    "live": (True, {"method": "best", "sensors": 2},
             lambda fit: "t-coupled" not in str(fit["validation"]["families"])),
}


@pytest.fixture(autouse=True)
def inputs(empty_folder):
    write("data.h5", u=np.maximum(field(times=12), 0))
    write("two.h5", u=field(), v=field(seed=1))
    for number, part in enumerate(np.split(field(times=12), 2, axis=2)):
        np.save(f"part{number}.npy", part)
    steps = np.delete(np.arange(96), 20)
    write("skips.h5", u=field(times=12).reshape(30, 96)[:, steps], time=steps)
    with h5py.File("skips.h5", "a") as file:
        file["u"].dims[1].label = "time"
    hours = pd.date_range("2024-03-29", periods=96, freq="60min", tz="Europe/Berlin")
    record = pd.DataFrame(field(times=12).reshape(30, 96).T, hours.tz_localize(None))
    record.iloc[40, 3] = 7.5
    record.add_prefix("p").to_csv("record.csv")
    write("line.h5", u=field(), x=np.arange(30.0))
    with h5py.File("line.h5", "a") as file:
        file["x"].make_scale("x")
        file["u"].dims[0].attach_scale(file["x"])
    Path("sites.csv").write_text("name,x\na,0.5\nb,7.2\nc,13\nd,28.9\n")
    np.savetxt("series.csv", field(times=12)[5].ravel(), header="valve", comments="")
    Path("two.txt").write_text("29\n0\n")
    Path("most.txt").write_text("0:26\n")
    np.savetxt("cost.txt", np.where(np.arange(30) < 4, 1, 1e9))


def flags(options):
    return [value if name == "input" else f"--{name}" if value is True
            else f"--no-{name}" if value is False else f"--{name.replace('_', '-')}={value}"
            for name, value in {"input": "data.h5", **options}.items()]


def from_the_command(options):
    fit = result("fit", *flags(options), "--out", "m.h5", ranks=0)
    reading = {name: value for name, value in options.items() if name in INPUT_OPTIONS}
    return fit, result("evaluate", "m.h5", *flags(reading), ranks=0)["mean_error"]


def write_study(options):
    options = dict(options)
    sections = {"data": f'train = "{options.pop("input", "data.h5")}"\n', "sweep": ""}
    for name, value in options.items():
        sections["data" if name in INPUT_OPTIONS else "sweep"] += f"{name} = {json.dumps(value)}\n"
    Path("s.toml").write_text("".join(f"[{name}]\n{keys}" for name, keys in sections.items()))
    return "s.toml"


def test_each_row_of_the_table_has_an_example_and_a_place_in_the_manual():
    table = result("fit", "data.h5", "--modes", 3, "--out", "m.h5", ranks=0)["options"]
    assert [name for name in table if name not in WITHOUT_EXAMPLE] == list(EXAMPLES)
    for name in table:
        assert f"{name} = " in (ROOT / "configs/template.toml").read_text()
        assert f"`--{name.replace('_', '-')}" in (ROOT / "docs/commands.md").read_text()


@functools.cache
def without_the_option(*others):
    return from_the_command(dict(others))


@pytest.mark.parametrize("name", EXAMPLES)
def test_an_option_has_its_effect(name):
    value, others, shows = EXAMPLES[name]
    without, error_without = without_the_option(*others.items())
    fit, error = from_the_command({**others, name: value})
    assert shows(fit) and not shows(without)
    # Forecasts leave the field as it is.
    assert (error == pytest.approx(error_without, rel=1e-4)) == (name == "ahead")
    recorded = fit["options"][name]
    assert recorded["entries"] > 0 if isinstance(recorded, dict) else recorded == value

    run("run", write_study({**others, name: value}), "--out", "out", ranks=0)
    with open("out/results.csv") as file:
        (row,) = csv.DictReader(file)
    assert float(row["mean_error"]) == pytest.approx(error, rel=1e-9)


def test_each_front_end_spells_options_its_own_way():
    options = {"modes": 1, "keep": "two.txt"}
    assert "--keep: it lists 2 places for 1 sensor; pass --sensors 2" in run(
        "fit", *flags(options), "--out", "m.h5", ranks=2, status=2).stderr
    assert "error: keep: it lists 2 places for 1 sensor; pass sensors = 2" in run(
        "run", write_study(options), "--out", "out", ranks=2, status=2).stderr
    assert "pass sensors = 2" in Path("out/failures.csv").read_text()
    # --memory is no key of a study, so it stays a flag there.
    assert "works is --memory" in run(
        "run", write_study(PLAIN), "--out", "out", "--memory", "1K", status=2).stderr
    assert "s.toml:4: method: unknown name '--modes'" in run(
        "run", write_study({"method": "--modes", **PLAIN}), "--out", "out", status=2).stderr
