"""Fixtures that the tests of this folder share, each made once."""
import subprocess

import numpy as np
import pytest
from conftest import ROOT, result, run
from plant import STEPS, spoilt, waves, write_plant

KINDS = {
    "qdeim": ["--method", "qdeim", "--sensors", 4, "--modes", 3, "--validate"],
    "network": ["--method", "network", "--sensors", 3, "--noise", 0.01, "--window", 4],
    "best": ["--method", "best", "--live", "--sensors", 4],
    "plant": ["--method", "window", "--sensors", 3, "--validate", "--nonnegative",
              "--ahead", "1,3"],
}


@pytest.fixture(scope="session")
def fitted(tmp_path_factory):
    """From a kind to its model's file and 144 faulty readings."""
    folder, made = tmp_path_factory.mktemp("fitted"), {}

    def make(kind):
        model = folder / f"{kind}.h5"
        if kind != "plant":
            np.save(folder / "train.npy", waves(40, 0)[0].T.reshape(8, -1, STEPS))
            sensors = result("fit", folder / "train.npy", *KINDS[kind], "--out", model)["sensors"]
            return model, spoilt(waves(12, 1)[0][:, sensors])
        train, test = folder / "train.nc", folder / "test.nc"
        write_plant(train, 40, 0)
        write_plant(test, 12, 1)
        run("fit", f"{train}:u,p", "--period", STEPS, "--known", f"{train}:valve", "--estimate",
            f"{train}:drag", *KINDS[kind], "--out", model)
        run("sample", model, f"{test}:u,p", "--known", f"{test}:valve", "--out", folder / "r.npy")
        return model, spoilt(np.load(folder / "r.npy").reshape(7, -1).T)

    return lambda kind: made[kind] if kind in made else made.setdefault(kind, make(kind))


@pytest.fixture(scope="session")
def built(tmp_path_factory):
    """An export with its library, which serves any model.bin."""
    folder = tmp_path_factory.mktemp("built") / "twin"
    run("export", ROOT / "tests/fixtures/window-v2.h5", "--out", folder)
    subprocess.run(["make", "-s", "-C", folder, "CXXFLAGS=-O1 -Wall -Wextra -Werror"], check=True)
    return folder
