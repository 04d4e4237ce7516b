"""The way from a data file to a reconstructed field."""
import re

import h5py
import numpy as np
import pytest
import scipy.linalg
from conftest import ROOT, field, read, refusal, result, run, write


def documented_reader():
    """The function that the page on the model format shows."""
    page = (ROOT / "docs/model-format.md").read_text()
    names = {}
    exec(re.search(r"```python\n(.*?)```", page, re.S).group(1), names)
    return names["reconstruct"]


def test_the_commands_equal_numpy_on_any_number_of_ranks():
    data = field(samples=10)
    write("data.h5", u=data.reshape(5, 6, 10, 6))
    slices = np.fft.fft(data[:, :8]).transpose(2, 0, 1)
    basis = np.linalg.svd(slices)[0][:, :, :3]
    sensors = scipy.linalg.qr(basis[0].conj().T, pivoting=True)[2][:3]
    seen = np.fft.fft(data[sensors, 8:]).transpose(2, 0, 1)
    expected = np.fft.ifft((basis @ np.linalg.solve(basis[:, sensors], seen)).transpose(1, 2, 0))

    model = result("fit", "data.h5", "--samples", ":8", "--modes", 3, "--out", "m.h5", ranks=5)
    assert model["sensors"] == list(sensors) == list(read("m.h5", "sensors"))
    run("sample", "m.h5", "data.h5", "--samples", "8:", "--out", "r.h5", ranks=2)
    run("reconstruct", "m.h5", "r.h5", "--out", "f.h5", ranks=3)
    np.testing.assert_allclose(read("f.h5", "field"), expected.reshape(5, 6, 2, 6), atol=1e-12)
    errors = np.linalg.norm(np.fft.fft(expected - data[:, 8:]), axis=0).max(axis=1)
    found = result("evaluate", "m.h5", "data.h5", "--samples", "8:", ranks=2)
    np.testing.assert_allclose([sample["error"] for sample in found["samples"]], errors)
    assert [sample["sample"] for sample in found["samples"]] == [8, 9]
    assert result("info", "m.h5")["amplification"] == found["amplification"]


@pytest.mark.parametrize("options, factor", [
    (["--modes", 3], 1),
    (["--method", "qdeim", "--modes", 4], 1),
    (["--method", "t-wiener", "--sensors", 3, "--noise", 0.1], 1),
    (["--method", "auto", "--sensors", 3], 1 + 2j),
])
def test_the_documented_python_reconstructs_as_the_command_does(options, factor):
    data = field(times=7) * factor
    data[4] = np.nan
    run("fit", write("data.h5", u=data), *options, "--out", "m.h5", ranks=2)
    readings = data[read("m.h5", "sensors")]
    run("reconstruct", "m.h5", write("r.h5", readings=readings), "--out", "f.h5")
    np.testing.assert_allclose(documented_reader()("m.h5", readings), read("f.h5", "field"),
                               atol=1e-12)


@pytest.mark.parametrize("name", sorted((ROOT / "tests/fixtures").glob("model-v*.h5")))
def test_models_of_every_released_format_open(name):
    sensors = read(name, "sensors")
    readings = np.random.default_rng(1).normal(size=(len(sensors), 2, 5))
    run("reconstruct", name, write("r.h5", readings=readings), "--out", "f.h5", ranks=2)
    found = read("f.h5", "field")
    np.testing.assert_allclose(found.reshape(12, 2, 5), documented_reader()(name, readings),
                               atol=1e-12)
    assert found.shape == (3, 4, 2, 5) and np.isnan(found[0, 1]).all()


def test_typed_lists_and_readings_are_used(tmp_path):
    data = field()
    (tmp_path / "keep.txt").write_text("# installed\r\n7\r\n2\r\n", encoding="utf-16")
    run("fit", write("data.h5", u=data), "--modes", 3, "--keep", "keep.txt", "--out", "m.h5",
        "--sensors-csv", "s.csv")
    sensors = read("m.h5", "sensors")
    assert list(sensors[:2]) == [7, 2]
    assert result("fit", "data.h5", "--keep", "s.csv", "--out", "n.h5")["sensors"] == list(sensors)
    rows = (";".join(map(str, row)).replace(".", ",") for row in data[sensors, 0].T)
    (tmp_path / "r.csv").write_text("a;b;c\n" + "\n".join(rows))
    run("reconstruct", "m.h5", "r.csv", "--out", "f.h5", ranks=2)
    np.testing.assert_allclose(read("f.h5", "field")[sensors, 0], data[sensors, 0])


@pytest.mark.parametrize("problem, settings", [
    ("burgers", "nodes=30 times=40 substeps=4 samples=4 viscosity_min=0.02"),
    ("fitzhugh-nagumo", "nodes=20 times=11 end_time=0.1 levels=2"),
    ("thermal-cookie", "nx=12 ny=10 times=5 levels=2"),
    ("navier-stokes", "nx=40 ny=8 times=4 end_time=2 samples=4"),
])
def test_generated_data_does_not_depend_on_the_ranks(problem, settings):
    options = [f"--set={setting}" for setting in settings.split()]
    assert result("generate", problem, *options, "--out", "one.h5")["problem"] == problem
    run("generate", problem, *options, "--out", "three.h5", ranks=3)
    for dataset in ("train", "test", "train_parameters", "test_parameters"):
        np.testing.assert_array_equal(read("one.h5", dataset), read("three.h5", dataset))
    with h5py.File("one.h5") as file:
        assert file["train"][()].std() > 0 and len(file["coordinates/x"]) == len(file["train"])


def test_evaluate_says_what_the_data_lacks():
    data = field()
    fit = ["fit", write("data.h5", u=data), "--modes", 2, "--out"]
    sensor = result(*fit, "exact.h5")["sensors"][1]
    run(*fit, "spare.h5", "--sensors", 4)
    data[sensor] = np.nan
    warnings = run("evaluate", "spare.h5", write("gaps.h5", u=data), ranks=2).stderr
    assert f"sensor 1 (place {sensor})" in warnings and "leave out 1 place" in warnings
    assert "error: gaps.h5: sample 0" in refusal("evaluate", "exact.h5", "gaps.h5")


def test_a_model_of_single_instants_needs_no_time_series():
    data = field()[:, :1, :3]
    run("fit", write("data.h5", u=data), "--method", "qdeim", "--period", 1, "--modes", 3,
        "--out", "m.h5")
    np.savetxt("now.csv", data[read("m.h5", "sensors"), :, 2].T, delimiter=",")
    run("reconstruct", "m.h5", "now.csv", "--out", "f.h5")
    np.testing.assert_allclose(read("f.h5", "field"), data[:, :, 2:])


def test_bad_usage_is_named():
    write("data.h5", u=field())
    assert "did you mean 'fit'" in refusal("fti")
    assert "did you mean '--modes'" in refusal("fit", "data.h5", "--mode", 2, "--out", "m.h5")
    assert "also an input" in refusal("fit", "data.h5", "--modes", 2, "--out", "./data.h5")
    assert "none/f.h5" in refusal("reconstruct", "data.h5", "data.h5", "--out", "none/f.h5")
    assert "no tqdeim model" in refusal("evaluate", "data.h5", "data.h5")
    assert "smallest budget" in refusal("fit", "data.h5", "--modes", 2, "--memory", "1K",
                                        "--out", "m.h5")
    assert "Example:" in run("fit", "--help", ranks=2).stdout


def test_lists_as_arrays_follow_the_grid():
    fit = ["fit", write("data.h5", u=field().reshape(5, 6, 8, 6)), "--out", "m.h5"]
    mask = np.isin(np.arange(30), [4, 9, 20]).reshape(5, 6)
    np.save("mask.npy", mask)
    assert result(*fit, "--keep", "mask.npy")["sensors"] == [4, 9, 20]
    np.save("pairs.npy", np.argwhere(mask))
    assert "neither a list nor a mask" in refusal(*fit, "--keep", "pairs.npy")
    np.savetxt("cost.txt", np.ones((6, 5)))
    assert "6 x 5, and the places are 5 x 6" in refusal(*fit, "--modes", 2, "--cost", "cost.txt")
