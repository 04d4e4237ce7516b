"""The module on plain arrays: results, keywords, refusals and the algebra."""
import inspect
import pickle
import re
import tracemalloc

import netCDF4
import numpy as np
import pytest
import tqdeim
from conftest import ROOT, field, read, result, run, write
from numpy.testing import assert_allclose, assert_array_equal
from samples import by_the_paper
from tqdeim import algebra

pytestmark = pytest.mark.filterwarnings("error:<:tqdeim.DataWarning")  # those about an input

WHOLE = field(30, 11, 6)
TRAIN, TEST = WHOLE[:, :8], WHOLE[:, 8:]


def misaligned(values):
    moved = np.zeros(values.nbytes + 1, np.uint8)[1:].view(float).reshape(values.shape)
    moved[...] = values
    return moved


@pytest.mark.parametrize("form", [
    np.ascontiguousarray, np.asfortranarray, misaligned, np.ndarray.tolist,
    lambda a: a[::-1, ::-1, ::-1].copy()[::-1, ::-1, ::-1], lambda a: a.astype(">f8"),
    lambda a: a.astype("f4", order="F"), lambda a: a.astype("f2"), lambda a: a.astype("g"),
    lambda a: (100 * a).astype("i2"), lambda a: a + 1j * np.roll(a, 1, 0),
    lambda a: (a + 1j * np.roll(a, 1, 0)).astype("c8", order="F")])
def test_any_layout_and_type_gives_the_papers_result(form):
    train, test = form(TRAIN), form(TEST)
    kind = complex if np.iscomplexobj(train) else float
    sensors, expected = by_the_paper(np.array(train, kind), 4, np.array(test, kind))
    model = tqdeim.fit(train, modes=4)
    assert_array_equal(model.sensors, sensors)
    assert_array_equal(model.sample(test), np.array(test, kind)[sensors])
    assert_allclose(model.reconstruct(model.sample(test)), expected, atol=1e-9)
    assert model.evaluate(test)["max_error"] == pytest.approx(np.abs(expected - test).max())


def test_training_data_is_not_copied():
    for train in (field(3000, 20, 20), np.asfortranarray(field(3000, 20, 20), "f4")):
        train.flags.writeable = False
        tracemalloc.start()
        tqdeim.fit(train, modes=3)
        assert tracemalloc.get_traced_memory()[1] < train.nbytes / 20
        tracemalloc.stop()


def test_a_budget_streams_to_the_same_sensors():
    train = field(8000, 24, 32)
    assert_array_equal(tqdeim.fit(train, modes=3, memory="40MiB", threads=1).sensors,
                       by_the_paper(train, 3, train[:, :1])[0])
    with pytest.raises(tqdeim.Error, match="memory"):
        tqdeim.fit(train, modes=3, memory=1000)


def test_results_keep_the_axes_of_their_input():
    def as_record(values):
        return values.reshape(5, 6, -1).transpose(2, 0, 1)
    sensors, expected = by_the_paper(TRAIN, 4, TEST)
    tqdeim.fit(as_record(TRAIN), axes=["time", "space", "space"], period=6, modes=4).save("m.h5")
    model = tqdeim.load("m.h5")
    readings = model.sample(as_record(TEST))
    assert_array_equal(readings, TEST[sensors].reshape(4, -1).T)
    assert_allclose(model.reconstruct(readings), as_record(expected), atol=1e-9)
    assert_allclose(model.reconstruct(TEST[sensors]), expected.reshape(5, 6, 3, 6), atol=1e-9)
    assert_array_equal(model.sample(TEST, axes="space,sample,time", samples=[2, slice(0, 1)]),
                       TEST[sensors][:, [2, 0]])
    assert_allclose(model.reconstruct(TEST[sensors], samples=1)[..., 0, :].reshape(30, 6),
                    expected[:, 1], atol=1e-9)


def test_square_readings_have_the_remembered_axes():
    whole = field(30, 12, 4)
    sensors, expected = by_the_paper(whole[:, :8], 4, whole[:, 8:])
    model = tqdeim.fit(whole[:, :8].T, axes="time,sample,space", modes=4)
    assert_allclose(model.reconstruct(model.sample(whole[:, 8:].T)), expected.T, atol=1e-9)


def test_several_variables_are_a_dict():
    both = {"u": TRAIN, "p": 1000 * TRAIN[::-1]}
    model = tqdeim.fit(both, modes=6, observe=["p"])
    test = {"p": 1000 * TEST[::-1], "u": TEST}
    assert_array_equal(model.sample(test)["p"], test["p"][model.sensors])
    found = model.reconstruct(model.sample(test))
    assert list(found) == ["u", "p"]
    assert_allclose(found["u"], TEST, atol=1e-8)


def test_masks_are_missing_values():
    with netCDF4.Dataset("masked.nc", "w") as file:
        axes = [file.createDimension(name, size).name for name, size in zip("abc", TRAIN.shape)]
        stored = file.createVariable("u", "f8", axes, fill_value=-999)
        stored[1:] = TRAIN[1:]
        for train in (stored, stored[:], list(stored[:])):
            model = tqdeim.fit(train, modes=4)
            assert_array_equal(model.sensors, by_the_paper(TRAIN[1:], 4, TEST[1:])[0] + 1)
            assert np.isnan(model.reconstruct(TEST[model.sensors])[0]).all()


def test_lists_in_every_form():
    def sensors(**lists):
        return list(tqdeim.fit(TRAIN, modes=4, **lists).sensors)
    plain = sensors(keep=[], forbid=None)
    assert sensors(keep=7)[0] == 7 and set(sensors(keep={0, 1})[:2]) == {0, 1}
    mask = np.isin(np.arange(30), plain)
    np.savetxt("forbid.txt", plain, "%d")
    others = sensors(forbid=plain)
    assert not set(others) & set(plain)
    assert others == sensors(forbid=mask) == sensors(forbid="forbid.txt")
    assert others == sensors(cost=np.where(mask, np.inf, 1))
    weights = np.linspace(0.1, 3, 30)
    scaled = TRAIN * np.sqrt(weights)[:, None, None]
    assert sensors(weights=weights) == list(by_the_paper(scaled, 4, scaled)[0])


def test_the_command_and_the_module_agree():
    write("data.h5", train=TRAIN, test=TEST)
    model = tqdeim.fit("data.h5:train", method="t-wiener", sensors=3, noise=0.01, centre=False)
    told = result("fit", "data.h5:train", "--method", "t-wiener", "--sensors", 3, "--noise", 0.01,
                  "--no-centre", "--out", "command.h5")
    assert all(model.summary[key] == told[key] for key in ("sensors", "wiener", "noise", "grid"))
    assert "centre=False" in repr(model) and "--" not in repr(model)
    model.save("module.h5")
    evaluation = result("evaluate", "module.h5", "data.h5:test")
    own = tqdeim.load("command.h5").evaluate(TEST)
    assert own.keys() == evaluation.keys()
    assert own["rms_error"] == pytest.approx(evaluation["rms_error"])
    model.write_readings(TEST, "readings.csv")
    run("reconstruct", "command.h5", "readings.csv", "--out", "command.nc")
    model.write_field("readings.csv", "module.nc")
    assert_allclose(read("module.nc", "field"), read("command.nc", "field"), atol=1e-12)
    assert_allclose(model.reconstruct("readings.csv"), read("command.nc", "field"), atol=1e-12)
    assert_allclose(model.expected_error, read("command.nc", "expected_error"))
    for write_over_an_input in (lambda: model.write_field("readings.csv", "readings.csv"),
                                lambda: model.save("data.h5"),
                                lambda: tqdeim.load("module.h5").write_readings(TEST, "module.h5")):
        with pytest.raises(tqdeim.Error, match="also an input"):
            write_over_an_input()


def test_a_model_can_be_pickled():
    model = pickle.loads(pickle.dumps(tqdeim.fit(TRAIN, modes=4)))
    assert_allclose(model.reconstruct(model.sample(TEST)), by_the_paper(TRAIN, 4, TEST)[1],
                    atol=1e-9)


def test_released_models_open():
    models = [path for path in (ROOT / "tests/fixtures").rglob("*.h5") if "format_version" in
              (told := result("info", path, ranks=0)) and told["format_version"] == 1]
    assert models
    for path in models:
        model = tqdeim.load(path)
        shape = len(model.sensors), 1, model.summary["times"]
        ones = np.ones(shape, complex if model.summary["complex"] else float)
        np.save("ones.npy", ones)
        run("reconstruct", path, "ones.npy", "--out", "field.npy", ranks=0)
        assert_allclose(model.reconstruct(ones), np.load("field.npy"), atol=1e-12)


def test_every_flag_of_fit_is_a_keyword():
    flags = set(re.findall(r"^ {2,12}--([a-z-]+)", run("fit", "--help", ranks=0).stdout, re.M))
    of_the_command = {"out", "sensors-csv", "dry-run", "ranks", "json", "quiet"}
    keywords = {flag.replace("-", "_") for flag in flags - of_the_command}
    assert keywords == set(inspect.signature(tqdeim.fit).parameters) - {"train", "comm", "progress"}
    assert all(f"\n{keyword} : " in tqdeim.fit.__doc__ for keyword in keywords)


@pytest.mark.parametrize("train, keywords, words", [
    (TRAIN, {"modes": 500}, "`modes`"), (TRAIN, {"mode": 2}, "modes"), (TRAIN, {}, "`sensors`"),
    (TRAIN, {"modes": 2.5}, "no count"), (TRAIN, {"modes": True}, "no count"),
    (TRAIN, {"modes": 2, "nonnegative": "no"}, "True nor False"),
    (TRAIN, {"modes": 2, "samples": []}, "empty"), (TRAIN, {"modes": 2, "keep": [-1]}, "no place"),
    (TRAIN, {"modes": 2, "weights": [1, 2]}, "each place"), (TRAIN, {"threads": 0}, "`threads`"),
    (TRAIN, {"modes": 2, "memory": "much"}, "no size"), (TRAIN, {"comm": 1}, "`comm`"),
    (np.where(TRAIN > 2, np.nan, TRAIN), {"modes": 2}, 'gaps="fill"'),
    (TRAIN[:0], {"modes": 2}, "no values"), (TRAIN[0, 0], {"modes": 2}, "two axes"),
    (None, {"modes": 2}, "no numbers"), ([[1, 2], [3]], {"modes": 1}, "no array of numbers"),
    ({}, {"modes": 2}, "empty"), ("absent.nc", {"modes": 2}, "absent.nc")])
@pytest.mark.filterwarnings("ignore:Creating an ndarray from ragged")
def test_refusals_name_keywords(train, keywords, words):
    with pytest.raises(ValueError) as caught:
        tqdeim.fit(train, **keywords)
    assert caught.type is tqdeim.Error and words in str(caught.value)
    assert "--" not in str(caught.value)


def test_warnings_point_to_the_caller():
    model = tqdeim.fit(TRAIN, modes=3, sensors=5)
    readings = model.sample(TEST)
    readings[1, 0, 2] = np.nan
    with pytest.warns(tqdeim.DataWarning, match="1 gap") as caught:
        assert np.isfinite(model.reconstruct(readings)).all()
    assert caught[0].filename == __file__


def circulant(a):
    times = a.shape[2]
    return np.block([[a[:, :, (i - j) % times] for j in range(times)] for i in range(times)])


@pytest.mark.parametrize("imaginary", [0, 1j])
def test_the_algebra_is_that_of_block_circulant_matrices(imaginary):
    random = np.random.default_rng(1)
    a = random.normal(size=(5, 3, 4)) + imaginary * random.normal(size=(5, 3, 4))
    b = random.normal(size=(3, 3, 4))
    big = circulant(a)
    assert_allclose(circulant(algebra.t_product(a, b)), big @ circulant(b), atol=1e-12)
    assert_allclose(circulant(algebra.t_transpose(a)), big.conj().T, atol=1e-12)
    assert_allclose(circulant(algebra.t_inverse(b)), np.linalg.inv(circulant(b)), atol=1e-10)
    assert_allclose(circulant(algebra.t_pseudo_inverse(a)), np.linalg.pinv(big), atol=1e-10)
    assert_allclose(circulant(algebra.t_identity(3, 4)), np.eye(12), atol=1e-15)
    assert algebra.t_spectral_norm(a) == pytest.approx(np.linalg.norm(big, 2))
    assert algebra.t_frobenius_norm(a) == pytest.approx(np.linalg.norm(a))
    u, s, w = map(circulant, algebra.t_svd(a))
    assert_allclose(u @ s @ w.conj().T, big, atol=1e-12)
    assert [part.shape for part in algebra.t_svd(a, 2)] == [(5, 2, 4), (2, 2, 4), (3, 2, 4)]
    q, r = map(circulant, algebra.t_qr(a))
    assert_allclose(q @ r, big, atol=1e-12)
    q, r, pivots = algebra.pivoted_t_qr(a)
    assert_allclose(algebra.t_product(q, r), a[:, pivots], atol=1e-12)
    with pytest.raises(tqdeim.Error):
        algebra.t_product(b, a)
