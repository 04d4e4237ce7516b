"""Sites between places, known inputs, quantities to estimate, and runs of unequal length."""
import csv
import json
import re
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from conftest import ROOT, read, refusal, result, run
from meshes import columns_of, plate, write_xdmf

X, Y = np.linspace(0, 2, 7) ** 1.5, np.linspace(1, 0, 5)
SITES = {"gate": (0.3, 0.9), "pump": (2.5, 0.1), "well": (1.1, 0.55), "mast": (2.7, 0.8)}
METHODS = ["t-qdeim", "t-deim", "qdeim", "deim", "t-wiener", "auto", "t-coupled", "window", "best"]
ALL = ("--known", "valve.csv", "--estimate", "drag.csv", "--sites", "sites.csv")
# Two hidden amounts and a valve, as (amount, sample, time). The last 4 samples are for tests.
AMOUNTS = np.random.default_rng(0).normal(size=(3, 44, 6)) * np.repeat([1, 0.3], [40, 4])[:, None]
DRAG = 30 * AMOUNTS[0] - 10 * AMOUNTS[1] + 5 * AMOUNTS[2]
TRAIN, TEST = slice(40), slice(40, None)


def u(x, y, samples=TEST):
    """Linear in x and y, so that interpolation is exact."""
    return np.tensordot(np.stack([1 + 0 * x, x - 1, 2 * y - x], -1), AMOUNTS[:, samples], 1)


def truth(samples=TEST):
    return u(*np.meshgrid(X, Y, indexing="ij"), samples)


def write_grid(name, **variables):
    xr.Dataset({key: (("x", "y", "sample", "time"), each) for key, each in variables.items()},
               {"x": X, "y": Y}).to_netcdf(name)
    return name


def write_series(name, **columns):
    pd.DataFrame({key: each.ravel() for key, each in columns.items()}).to_csv(name, index=False)
    return name


def at_sensors(samples=TEST):
    chosen = [SITES[name] for name in columns_of("s.csv")["name"]]
    return np.concatenate([u(*np.transpose(chosen), samples), AMOUNTS[2:, samples]])


def fit(*words, ranks=2):
    return result("fit", *words, "--sensors-csv", "s.csv", "--out", "m.h5", ranks=ranks)


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


@pytest.fixture(autouse=True)
def inputs(empty_folder):
    write_grid("a.nc", u=truth(TRAIN))
    write_grid("b.nc", u=truth())
    write_series("valve.csv", valve=AMOUNTS[2, TRAIN])
    write_series("drag.csv", drag=DRAG[TRAIN])
    write_series("test.csv", drag=DRAG[TEST], valve=AMOUNTS[2, TEST])
    Path("sites.csv").write_text(
        "name,y,x\n" + "".join(f"{name},{y},{x}\n" for name, (x, y) in SITES.items()))


@pytest.mark.parametrize("method", METHODS)
def test_two_sites_and_a_valve_give_three_patterns_and_the_drag(method):
    summary = fit("a.nc", *ALL, "--method", method, "--sensors", 2, ranks=3)
    assert len(summary["sensors"]) == 2 and summary["space"] == 35
    np.save("r.npy", at_sensors())
    assert not run("reconstruct", "m.h5", "r.npy", "--out", "f.h5", ranks=2).stderr
    assert rms(read("f.h5", "field") - truth()) < 0.01 * rms(truth())
    assert rms(read("f.h5", "drag") - DRAG[TEST]) < 0.01 * DRAG[TEST].std()
    errors = result("evaluate", "m.h5", "b.nc", "--known", "test.csv", "--estimate", "test.csv")
    assert errors["rms_error"] == pytest.approx(rms(read("f.h5", "field") - truth()), abs=1e-9)
    assert errors["estimates"]["drag"]["rms_error"] == pytest.approx(
        rms(read("f.h5", "drag") - DRAG[TEST]), abs=1e-7)


@pytest.mark.parametrize("out", ["r.csv", "r.h5", "r.nc", "r.npy"])
def test_readings_of_sites_and_inputs_come_back_from_each_format(out):
    fit("a.nc", *ALL, "--method", "qdeim", "--sensors", 2)
    run("sample", "m.h5", "b.nc", "--known", "test.csv", "--out", out, ranks=3)
    run("reconstruct", "m.h5", out, "--out", "f.nc")
    assert np.allclose(read("f.nc", "field"), truth(), atol=1e-10)
    assert np.allclose(read("f.nc", "drag"), DRAG[TEST], atol=1e-8)


def test_a_log_names_its_sites_and_inputs_in_any_order():
    fit("a.nc", *ALL, "--method", "qdeim", "--sensors", 2)
    log = dict(zip([*columns_of("s.csv")["name"], "valve"], at_sensors()))
    write_series("log.csv", **dict(reversed(log.items())))
    run("reconstruct", "m.h5", "log.csv", "--out", "f.h5")
    assert np.allclose(read("f.h5", "field").reshape(35, -1), truth().reshape(35, -1))
    del log["valve"]
    write_series("log.csv", **log)
    assert "'valve'" in refusal("reconstruct", "m.h5", "log.csv", "--out", "g.h5")
    run("reconstruct", "m.h5", "log.csv", "--known", "test.csv", "--out", "g.h5")
    assert np.array_equal(read("g.h5", "field"), read("f.h5", "field"))
    assert "valve" in refusal("evaluate", "m.h5", "b.nc")


@pytest.mark.parametrize("method", ["t-qdeim", "t-wiener", "t-coupled", "window"])
def test_noisy_sensors_of_one_variable_give_intervals_that_hold(method):
    write_grid("a.nc", p=1e3 * truth(TRAIN), v=truth(TRAIN)[::-1, ::-1])
    noise = ["--noise", "p=20"] * (method != "t-qdeim")
    models = [fit("a.nc:p,v", *ALL, "--observe", "p", "--method", method, "--sensors", 2,
                  "--validate", *noise, ranks=ranks) for ranks in (1, 3)]
    assert models[0]["sensors"] == models[1]["sensors"]
    readings = at_sensors(TRAIN) * [[[1e3]], [[1e3]], [[1]]]
    readings[:2] += 20 * bool(noise) * np.random.default_rng(1).normal(size=readings[:2].shape)
    np.save("r.npy", readings)
    run("reconstruct", "m.h5", "r.npy", "--interval", 0.9, "--out", "f.h5", ranks=2)
    lower, drag, upper = (read("f.h5", name) for name in ("lower_drag", "drag", "upper_drag"))
    assert rms(drag - DRAG[TRAIN]) < 0.05 * DRAG.std() and (upper - lower).mean() < 0.3 * DRAG.std()
    assert np.mean((lower - 1e-9 <= DRAG[TRAIN]) & (DRAG[TRAIN] <= upper + 1e-9)) > 0.8
    assert rms(read("f.h5", "v") - truth(TRAIN)[::-1, ::-1]) < 0.05


def test_an_estimate_outside_its_training_range_is_warned_of():
    fit("a.nc", *ALL, "--method", "qdeim", "--sensors", 2)
    np.save("r.npy", 8 * at_sensors())
    assert re.search("drag.*training", run("reconstruct", "m.h5", "r.npy", "--out", "f.h5").stderr)
    assert "drag" in refusal("reconstruct", "m.h5", "r.npy", "--strict", "--out", "g.h5")


@pytest.mark.parametrize("method", ["t-qdeim", "qdeim", "t-wiener", "window"])
def test_an_offset_is_learnt_or_warned_of(method):
    write_series("drag.csv", drag=100 + DRAG[TRAIN])
    summary = fit("a.nc", *ALL, "--method", method, "--sensors", 2)
    np.save("r.npy", at_sensors())
    run("reconstruct", "m.h5", "r.npy", "--out", "f.h5")
    error = rms(read("f.h5", "drag") - 100 - DRAG[TEST])
    assert (error > 0.1) == ("the estimate of drag is off" in str(summary["warnings"])) == (
        "deim" in method)


def test_numbers_for_each_sample_go_by_the_names_of_the_files():
    speeds = [1, 1.005, 1.01, 1.25, 1.5, 2, 2.5]
    for number, speed in enumerate(speeds):
        xr.DataArray(np.outer(X, np.ones(6)) * speed + AMOUNTS[0, number], {"x": X}, ("x", "time"),
                     "u").to_netcdf(f"run{speed}")
    words = ["run[12]*", "--estimate", "runs.csv", "--method", "qdeim", "--sensors", 2]
    table = pd.DataFrame({"case": [f"run{each}" for each in speeds], "speed": speeds})
    table[["speed"]].to_csv("runs.csv", index=False)
    assert "run1.01 comes before run1.005" in run("fit", *words, "--out", "m.h5").stderr
    table.replace("run2", "rum2").to_csv("runs.csv", index=False)
    assert "but not run2;" in refusal("fit", *words, "--out", "m.h5")
    table[::-1].to_csv("runs.csv", index=False)
    sensors = fit(*words, "--strict")["sensors"]
    for some in (["run1.25"], ["run2.5", "run1"]):
        errors = result("evaluate", "m.h5", *some, "--estimate", "runs.csv")["estimates"]
        assert errors["speed"]["max_error"] < 1e-9
    np.save("r.npy", (1.37 * X[sensors] + 0.2).reshape(2, 1, 1) * np.ones(6))
    run("reconstruct", "m.h5", "r.npy", "--out", "f.h5")
    assert np.allclose(read("f.h5", "speed"), np.full((1, 6), 1.37))


@pytest.mark.parametrize("ranks", [1, 3])
def test_live_answers_end_in_the_estimates(ranks):
    fit("a.nc", *ALL, "--method", "window", "--window", 1, "--sensors", 2)
    lines = "".join(",".join(map(repr, row)) + "\n" for row in at_sensors()[:, 0].T.tolist())
    out = run("reconstruct", "m.h5", "-", "--out", "-", input=lines, ranks=ranks).stdout
    rows = np.array([re.split("[, ]", line) for line in out.splitlines()], float)
    assert np.allclose(rows.T, [*truth().reshape(35, 4, 6)[:, 0], DRAG[40]], atol=0.02)


@pytest.mark.parametrize("on_cells", [False, True])
def test_sites_on_a_mesh_read_a_linear_field_exactly(on_cells):
    points, cells = plate(9, 7)
    points[:, 0] *= 1.5
    places = points[cells].mean(1) if on_cells else points
    values = {"u": u(*places.T[:2], TRAIN).reshape(len(places), -1)}
    write_xdmf("a.xdmf", points, [("triangle", cells)], *([{}, values] if on_cells else [values]))
    fit("a.xdmf", "--period", 6, *ALL, "--method", "qdeim", "--sensors", 2)
    run("sample", "m.h5", "a.xdmf", "--known", "valve.csv", "--out", "r.npy", ranks=2)
    assert np.allclose(np.load("r.npy"), at_sensors(TRAIN), atol=1e-9)
    run("reconstruct", "m.h5", "r.npy", "--out", "f.xdmf", ranks=2)
    assert np.allclose(read("f.xdmf.h5", "estimates/drag"), DRAG[TRAIN])


def test_values_on_cells_have_no_gradient_towards_a_wall():
    corner = np.arange(48).reshape(8, 6)[:-1, :-1].reshape(-1, 1)
    points = np.stack(np.meshgrid(0.5 * np.arange(8), 0.2 * np.arange(6), indexing="ij"), -1)
    points, cells = points.reshape(-1, 2), corner + [0, 6, 7, 1]
    write_xdmf("a.xdmf", points, [("quad", cells)],
               cell_data={"u": u(*points[cells].mean(1).T, TRAIN).reshape(35, -1)})
    Path("walls.csv").write_text("name,x,y\na,1.4,0\nb,3.5,0.62\nc,0,1\n")
    Path("keep.txt").write_text("a\nb\nc\n")
    fit("a.xdmf", "--period", 6, "--sites", "walls.csv", "--keep", "keep.txt", "--modes", 3)
    run("sample", "m.h5", "a.xdmf", "--out", "r.npy")
    assert np.allclose(np.load("r.npy"),
                       u(np.array([1.4, 3.25, 0.25]), np.array([0.1, 0.62, 0.9]), TRAIN), atol=1e-6)


def test_a_site_among_masked_places_is_warned_of():
    values = truth(TRAIN)
    values[5:, 3:] = np.nan
    write_grid("a.nc", u=values)
    assert "'pump' lies where" in str(fit("a.nc", *ALL, "--sensors", 2)["warnings"])


def test_kept_sites_outlast_a_change_of_their_table():
    fit("a.nc", *ALL, "--sensors", 2)
    names = columns_of(Path("s.csv").rename("keep.csv"))["name"]
    heading, *rows = Path("sites.csv").read_text().splitlines()
    Path("sites.csv").write_text("\n".join([heading, *rows[1:], rows[0]]))
    fit("a.nc", *ALL, "--sensors", 2, "--keep", "keep.csv", "--strict")
    assert columns_of("s.csv")["name"] == names


def write_sweep(speeds):
    for number, speed in enumerate(speeds, 1):
        Path(str(number)).mkdir()
        xr.DataArray(np.outer(X, np.ones(6)) * speed + AMOUNTS[0, number], {"x": X}, ("x", "time"),
                     "u").to_netcdf(f"{number}/u.nc")
        write_series(f"{number}/own.csv", speed=np.array([speed]))


@pytest.mark.parametrize("name", ["*/own.csv", "runs.csv"])
def test_runs_find_their_series_in_the_order_of_a_shell(name):
    speeds = 1 + AMOUNTS[1, :12, 0]
    write_sweep(speeds)
    write_series("runs.csv", run=np.arange(12, 0, -1), speed=speeds[::-1])
    summary = fit(*sorted(Path().glob("*/u.nc")), "--estimate", name, "--method", "qdeim",
                  "--sensors", 2, "--strict")
    assert [each["name"] for each in summary["estimated"]] == ["speed"]
    errors = result("evaluate", "m.h5", "2/u.nc", "--estimate", "2/own.csv")["estimates"]
    assert errors["speed"]["max_error"] < 1e-9


def test_logs_find_their_known_inputs_by_name():
    write_sweep(1 + AMOUNTS[1, :12, 0])
    (sensor,) = fit("*/u.nc", "--known", "*/own.csv", "--method", "qdeim", "--modes", 2)["sensors"]
    for name, speed in (("slow", 0.5), ("quick", 1.5)):
        write_series(f"{name}.csv", **{f"place {sensor}": np.full(6, speed * X[sensor])})
    Path("logs.csv").write_text("run,speed\nquick,1.5\nslow,0.5\n")
    run("reconstruct", "m.h5", "slow.csv", "quick.csv", "--known", "logs.csv", "--out", "f.h5")
    assert np.allclose(read("f.h5", "field")[..., 0], np.outer(X, [0.5, 1.5]))


def test_rows_without_times_cannot_follow_sorted_steps():
    for name, first in (("b", 0), ("a", 120)):
        xr.DataArray(truth(TRAIN)[:, 0].reshape(7, -1)[:, first:first + 120].T,
                     {"time": 0.5 * np.arange(first, first + 120), "x": X}).to_netcdf(f"{name}1.nc")
    assert "sorted" in refusal("fit", "?1.nc", "--join", "time", "--estimate", "drag.csv",
                               "--method", "qdeim", "--sensors", 2, "--out", "m.h5")


def test_lists_name_sites():
    Path("keep.txt").write_text("well\n")
    Path("no.txt").write_text("gate\npump\n")
    fit("a.nc", *ALL, "--method", "window", "--sensors", 2, "--keep", "keep.txt", "--forbid",
        "no.txt")
    assert list(columns_of("s.csv")["name"]) == ["well", "mast"]


@pytest.mark.parametrize("flag, text, words", [
    ("--sites", "name,x,y\na,1,0.5\nfar,9,0.5\nc,2,1\n", "'far'"),
    ("--sites", "name,x\na,1\nb,2\n", "no column 'y'"),
    ("--sites", "name,x,y\na,1,0.5\na,2,0.5\n", "'a' is empty or taken"),
    ("--sites", "name,x,y\na,1,0.5\n", "the 1 site"),
    ("--known", "valve\n1\n2\n3\n", "3 rows"),
    ("--estimate", "u\n" + "1\n2\n" * 20, "'u'")])
def test_what_does_not_fit_the_data_is_refused(flag, text, words):
    Path("bad.csv").write_text(text)
    assert words in refusal("fit", "a.nc", flag, "bad.csv", "--sensors", 2, "--out", "m.h5")


def test_a_study_sweeps_sites_and_reports_the_estimates():
    Path("s.toml").write_text("""[data]
train = "a.nc"
test = "b.nc"
known = "valve.csv"
estimate = "drag.csv"
test_known = "test.csv:valve"
test_estimate = "test.csv:drag"
[sweep]
method = ["qdeim", "window"]
sensors = [1, 2]
sites = ["", "sites.csv"]
""")
    assert len(result("run", "s.toml", "--out", "out", "--dry-run")["cases"]) == 8
    assert len(result("run", "s.toml", "--out", "out", ranks=3)["decision"]["sensors"]) == 2
    with open("out/results.csv") as file:
        rows = [row for row in csv.DictReader(file) if row["split"] == "test"]
    assert all((float(row["rms_error"]) < 0.01) == (row["sensors"] == "2") for row in rows)
    assert len(rows) == 8 and "drag" in Path("out/report.html").read_text()
    write_series("drag.csv", drag=2 * DRAG[TRAIN])
    assert result("run", "s.toml", "--out", "out")["computed"] == 8


def test_the_least_memory_of_a_dry_run_is_enough():
    words = ["fit", "a.nc", *ALL, "--method", "best", "--sensors", 2, "--out", "m.h5", "--memory"]
    least = re.search(r"--memory (\w+)", refusal(*words, "1K").split(";")[-1])[1]
    run(*words, least, ranks=2)


def test_a_stored_model_keeps_its_sites_inputs_and_estimates():
    model = ROOT / "tests/fixtures/extra-rows-v3.h5"
    run("info", model, "--sensors-csv", "s.csv")
    np.save("r.npy", at_sensors())
    run("reconstruct", model, "r.npy", "--interval", 0.9, "--out", "f.h5", ranks=2)
    assert np.allclose(read("f.h5", "field"), truth(), atol=1e-10)
    assert np.allclose(read("f.h5", "upper_drag"), DRAG[TEST], atol=1e-6)


def write_runs(lengths):
    """A wave that one sensor can follow only by remembering."""
    for number, length in enumerate(lengths):
        times = 0.3 * np.arange(length)
        values = (1 + 0.1 * number) * np.sin(X - times[:, None] - number)
        xr.DataArray(values, {"time": times, "x": X}, name="u").to_netcdf(f"run{number}.nc")
    return "run?.nc"


@pytest.mark.parametrize("method, sensors", [("qdeim", 2), ("deim", 2), ("window", 1), ("best", 1)])
def test_runs_of_unequal_length_are_not_joined_end_to_start(method, sensors):
    lengths = [60, 95, 41, 130, 77, 60]
    chosen = fit(write_runs(lengths), "--method", method, "--sensors", sensors, ranks=3)["sensors"]
    wave = 1.2 * np.sin(X[:, None, None] - 0.3 * np.arange(200) - 0.4)
    np.save("r.npy", wave[chosen])
    run("reconstruct", "m.h5", "r.npy", "--out", "f.h5")
    assert rms((read("f.h5", "field") - wave)[..., 20:]) < 0.01
    done = run("evaluate", "m.h5", "run?.nc", "--json", ranks=2)
    assert len(json.loads(done.stdout)["samples"]) == 6 and not done.stderr
    assert json.loads(done.stdout)["rms_error"] < (0.15 if sensors == 1 else 1e-9)


def test_adaptive_steps_are_warned_of_or_interpolated():
    for number in range(4):
        times = np.cumsum(np.random.default_rng(number).uniform(0.02, 0.1, 200))
        xr.DataArray(np.sin(X - times[:, None]), {"time": times, "x": X}, name="u").to_netcdf(
            f"run{number}.nc")
    words = ["run?.nc", "--method", "window", "--sensors", 2, "--out", "m.h5"]
    assert "uneven" in run("fit", *words).stderr
    assert result("fit", *words, "--step", 0.1, "--strict")["clock"]["step"] == pytest.approx(0.1)


def test_the_tensor_methods_say_how_to_cut_unequal_runs():
    runs = write_runs([60, 95, 41])
    line = refusal("fit", runs, "--sensors", 2, "--out", "m.h5")
    assert "sample 2 has only 41" in line and "--period 41" in line
    assert fit(runs, "--sensors", 2, "--period", 41)["samples"] == 4
    with h5py.File("m.h5") as file:
        assert len(file["sensors"]) == 2


def test_pieces_that_add_up_to_the_padded_runs_are_not_taken_for_them():
    done = run("fit", write_runs([300, 200]), "--method", "window", "--sensors", 2, "--out", "m.h5")
    assert "missing" not in done.stderr
    assert result("evaluate", "m.h5", "run?.nc")["rms_error"] < 0.01


def test_a_study_with_series_has_the_baseline_of_one_without():
    baselines = []
    for more in ("", 'known = "valve.csv"'):
        Path("s.toml").write_text(f'[data]\ntrain = "a.nc"\n{more}\n[sweep]\nsensors = 2\n')
        write_grid("a.nc", u=300 + truth(TRAIN))
        run("run", "s.toml", "--out", f"out{len(more)}", ranks=2)
        baselines.append(pd.read_csv(f"out{len(more)}/results.csv").rms_baseline[0])
    assert baselines == pytest.approx([rms(truth(TRAIN) - truth(TRAIN).mean(2, keepdims=True))] * 2)


def test_series_of_the_test_side_need_its_file():
    Path("s.toml").write_text('[data]\ninput = "a.nc"\ntest_known = "b.csv"\n[sweep]\nsensors = 2')
    assert "goes with 'test'" in refusal("run", "s.toml", "--out", "out")


def test_an_estimate_in_another_unit_is_refused():
    write_series("pa.csv", **{"drag [Pa]": DRAG[TRAIN]})
    write_series("hpa.csv", **{"drag [hPa]": DRAG[TEST] / 100})
    fit("a.nc", "--method", "qdeim", "--sensors", 3, "--estimate", "pa.csv")
    assert "is in hPa" in refusal("evaluate", "m.h5", "b.nc", "--estimate", "hpa.csv")


def known_in(*words):
    fit("a.nc", "--method", "qdeim", "--sensors", 2, *words)
    run("sample", "m.h5", "a.nc", *words, "--out", "r.npy")
    return np.load("r.npy")[-1]


def test_an_array_of_a_series_is_read_as_a_field_would_be():
    xr.DataArray(truth(TRAIN), {"x": X, "y": Y, "run": np.arange(40), "time": np.arange(6.0)},
                 name="u").to_netcdf("a.nc")
    xr.DataArray(DRAG[TRAIN, 0], {"run": np.arange(40)}, name="re").to_netcdf("re.nc")
    assert np.array_equal(known_in("--known", "re.nc"), np.repeat(DRAG[TRAIN, :1], 6, 1))
    np.save("v.npy", np.where(np.arange(240).reshape(40, 6) == 9, -9999, DRAG[TRAIN]))
    assert not (known_in("--known", "v.npy", "--missing=-9999", "--gaps", "fill") < -999).any()
    np.save("v.npy", DRAG[TRAIN].T.copy())
    assert "(sample, time)" in refusal("fit", "a.nc", "--known", "v.npy", "--sensors", 2,
                                       "--out", "m.h5")


def test_a_region_across_the_seam_of_the_longitudes_is_one_piece():
    def fitted(longitudes, *words, **options):
        xr.DataArray(truth(TRAIN), {"lon": longitudes, "lat": Y}, ("lon", "lat", "sample", "time"),
                     "u").to_netcdf("a.nc")
        return run("fit", "a.nc", "--sensors", 2, *words, "--out", "m.h5", "--json", **options)

    plain, across = (json.loads(fitted(each, "--weights", "volume").stdout)["singular_values"][:3]
                     for each in (np.arange(-3, 4), np.arange(-3, 4) % 360))
    assert across == pytest.approx(plain)
    Path("sites.csv").write_text("name,lon,lat\nnear,359.5,0.5\nfar,100,0.5\n")
    assert "far" in fitted(np.arange(-3, 4) % 360, "--sites", "sites.csv", status=2).stderr
