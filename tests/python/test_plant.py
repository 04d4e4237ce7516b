"""Live readings that outlast their process, and exports."""
import copy
import pickle
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import tqdeim
from conftest import run
from plant import spoilt, waves

TIMES = pd.date_range("2024-01-01", periods=480, freq=pd.Timedelta(hours=2))


@pytest.fixture(scope="module")
def model():
    record = pd.DataFrame(waves(40, 0)[0], TIMES, list("abcdefgh"))
    return tqdeim.fit(record, period=12, method="best", live=True, sensors=4)


@pytest.mark.filterwarnings("ignore::tqdeim.DataWarning")
@pytest.mark.parametrize("copied", [copy.copy, lambda live: pickle.loads(pickle.dumps(live))])
def test_a_copy_of_a_live_carries_on(model, copied):
    readings = spoilt(waves(12, 1)[0][:, model.sensors])
    live = model.live(interval=0.8, reject=True)
    for row, time in zip(readings[:80], TIMES):
        live.next(row, time)
    other = copied(live)
    assert other.alarms == live.alarms != [] and other.misfit == live.misfit
    for row, time in zip(readings[83:], TIMES[83:]):
        np.testing.assert_equal(other.next(row, time), live.next(row, time))
        assert other.alarms == live.alarms


def test_keeping_going_takes_what_is_no_number_as_a_gap(model):
    with pytest.raises(tqdeim.Error):
        model.live().next([0, "ERR", np.inf, 1])
    with pytest.warns(tqdeim.DataWarning) as told:
        found = model.live(keep_going=True).next([0, "ERR", np.inf, "1"])
        np.testing.assert_array_equal(found, model.live().next([0, np.nan, np.nan, 1]))
    assert "no finite number" in str(told[0].message)


def test_an_export_is_that_of_the_command(model):
    model.save("m.h5")
    Path("places.txt").write_text("place\n6\n2\n")
    run("export", "m.h5", "--places", "places.txt", "--reject", "--out", "twin")
    model.export("listed", [6, 2], reject=True)
    model.export("named.fmu", Path("places.txt"), reject=True)
    assert (Path("twin/model.bin").read_bytes() == Path("listed/model.bin").read_bytes()
            == zipfile.ZipFile("named.fmu").read("resources/model.bin"))
    for places in ([], [0.5], [8], [-1], [True, False]):
        with pytest.raises(tqdeim.Error, match="places"):
            model.export("bad", places)
    assert not Path("bad").exists()
