"""Where sensors may go: allowed places, distances, quotas and a budget."""
import itertools
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from conftest import field, read, refusal, result, run, write

X = np.arange(40.0)
SAMPLERS = [("t-qdeim",), ("t-deim",), ("qdeim",), ("deim",), ("auto",), ("t-coupled",),
            ("window",), ("best",), *(("t-wiener", "--sampler", each)
                                      for each in ("qr", "greedy", "greedy-centred", "variance"))]


def write_line(values, **coordinates):
    xr.DataArray(values, {name: ("place", each, {"units": units})
                          for name, (each, units) in coordinates.items()},
                 ("place", "sample", "time"), "u").to_netcdf("a.nc")


def sensors_of(*words, ranks=2):
    return np.array(result("fit", "a.nc", *words, "--out", "m.h5", ranks=ranks)["sensors"])


@pytest.fixture(autouse=True)
def inputs(empty_folder):
    """All that varies much lies at the left end."""
    write_line(field(40, 14) * np.exp(-X / 8)[:, None, None], x=(100 * X, "m"))
    for name, text in dict(left="0:12", right="30:40", inner="2:38", pair="5\n6").items():
        Path(name).write_text(text + "\n")
    np.savetxt("cost", 1 + X % 3)


@pytest.mark.parametrize("sampler", SAMPLERS, ids=" ".join)
def test_every_sampler_obeys_all_rules_at_once(sampler):
    words = ["--method", *sampler, "--allow", "inner", "--min-distance", "0.4km", "--quota",
             "left=1", "--quota", "right=1", "--cost", "cost"]
    counted = sensors_of(*words, "--sensors", 5, ranks=3)
    bought = sensors_of(*words, "--budget", 7)
    assert len(counted) == 5 and 4 < (1 + bought % 3).sum() <= 7
    assert np.array_equal(counted, sensors_of(*words, "--sensors", 5, ranks=1))
    for each in (counted, bought):
        assert np.diff(np.sort(each)).min() >= 4 and 2 <= each.min() and each.max() < 38
        assert (each < 12).sum() <= 1 and (each >= 30).sum() <= 1


@pytest.mark.parametrize("method", ["qdeim", "window"])
def test_a_tight_packing_is_found(method):
    assert sorted(sensors_of("--method", method, "--sensors", 4, "--min-distance", 1300)) == [
        0, 13, 26, 39]


def test_distances_on_the_earth_cross_the_date_line():
    lon = np.concatenate([np.linspace(179.0, 179.95, 20), np.linspace(-180, -179.05, 20)])
    write_line(field(40, 14) * np.exp(-abs(X - 19.5) / 3)[:, None, None],
               lon=(lon, "degrees_east"), lat=(60 + 0 * X, "degrees_north"))
    chosen = sensors_of("--sensors", 4, "--min-distance", "10km")
    # A step is 2.78 km at this latitude.
    assert min(abs(a - b) for a, b in itertools.combinations(chosen, 2)) == 4


@pytest.mark.parametrize("words, fault", [
    (("--sensors", 3, "--allow", "pair"), "--allow"),
    (("--sensors", 5, "--min-distance", "1.3km"), "--min-distance"),
    (("--sensors", 3, "--keep", "pair", "--min-distance", 150), "--min-distance"),
    (("--sensors", 3, "--keep", "pair", "--quota", "left=1"), "--quota"),
    (("--sensors", 3, "--keep", "pair", "--allow", "right"), "--allow"),
    (("--sensors", 3, "--allow", "left", "--quota", "left=2"), "--quota"),
    (("--budget", 0.5, "--cost", "cost"), "--budget"),
    (("--budget", 3, "--cost", "cost", "--keep", "pair"), "--budget"),
    (("--budget", 3), "--cost"),
    (("--sensors", 3, "--min-distance", "2kg"), "--min-distance"),
    (("--sensors", 3, "--quota", "left"), "no count"),
    (("--sensors", 3, "--allow", "patch:wall"), "patch")])
def test_a_rule_that_cannot_be_met_is_named(words, fault):
    assert fault in refusal("fit", "a.nc", *words, "--out", "m.h5")


def test_a_distance_needs_coordinates():
    assert "coordinates" in refusal("fit", write("b.h5", u=field()), "--sensors", 2,
                                    "--min-distance", 1, "--out", "m.h5")


@pytest.mark.parametrize("method", ["qdeim", "t-wiener", "window"])
def test_a_place_that_is_often_missing_is_a_poorer_site(method):
    values = field(40, 30)
    values[1] *= 8
    values[0] = 1.05 * values[1]
    write_line(values)
    assert 0 in sensors_of("--method", method, "--sensors", 2)
    values[0][np.random.default_rng(0).random((30, 6)) < 0.4] = np.nan
    write_line(values)
    assert 0 not in sensors_of("--method", method, "--sensors", 2, "--gaps", "fill")


def test_a_target_is_met_within_the_rules():
    chosen = sensors_of("--method", "window", "--target-error", "30%", "--min-distance", 500)
    assert "no room" in refusal("fit", "a.nc", "--method", "window", "--target-error", "5%",
                                "--min-distance", 500, "--out", "n.h5")
    assert len(chosen) > 2 and np.diff(np.sort(chosen)).min() >= 5


def test_each_variable_has_its_own_noise():
    amounts = np.random.default_rng(0).normal(size=(1, 400, 4))
    write("b.h5", p=np.ones((9, 1, 1)) * amounts, v=np.ones((9, 1, 1)) * amounts)
    np.save("r.npy", np.array([1.0, 0]).reshape(2, 1, 1) * np.ones(4))
    for method in ("t-wiener", "t-coupled", "window"):
        for levels, expected in (("p=0.01,v=0.5", 1), ("p=0.5,v=0.01", 0)):
            run("fit", "b.h5:p,v", "--method", method, "--sensors", 1, "--noise", levels, "--out",
                "m.h5", ranks=2)
            run("reconstruct", "m.h5", "r.npy", "--out", "f.h5")
            assert np.allclose(read("f.h5", "p"), expected, atol=0.03), method
    assert "'w'" in refusal("fit", "b.h5:p,v", "--method", "window", "--sensors", 1, "--noise",
                            "w=1", "--out", "m.h5")


@pytest.mark.parametrize("text", ["place,mask\n3,1\n7,0\n9,1",
                                  "x,mask\n300,1.00\n700,0.00\n900,1e0"])
def test_a_mask_column_counts_however_it_is_written(text):
    Path("keep.csv").write_text(text + "\n")
    assert list(sensors_of("--keep", "keep.csv", "--sensors", 2)) == [3, 9]


def test_a_blank_unit_is_no_angle():
    write_line(field(40, 14), x=(X, " "))
    assert "latitude" in refusal("fit", "a.nc", "--weights", "area", "--modes", 2, "--out", "m.h5")
