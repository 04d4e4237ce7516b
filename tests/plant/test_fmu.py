"""An FMU, called as a simulator calls it. With TQDEIM_FMPY, that Python's FMPy runs it too."""
import ctypes
import os
import subprocess
import zipfile
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from conftest import result, run
from plant import NAMES, answers, assert_same, lines_of, waves

HOURS = 2 * 3600.0


class Unit:
    """Each function of the standard is a method."""

    def __init__(self, path, guid=None):
        folder = Path("un packed %41").absolute() / str(len(list(Path().glob("un*/*"))))
        zipfile.ZipFile(path).extractall(folder)
        self.description = ElementTree.parse(folder / "modelDescription.xml").getroot()
        self.variables = {each.get("name"): each
                          for each in self.description.iter("ScalarVariable")}
        self.library = ctypes.CDLL(str(folder / "binaries/linux64/tqdeim.so"))
        self.library.fmi2Instantiate.restype = ctypes.c_void_p
        self.handle = self.library.fmi2Instantiate(
            b"unit", 1, (guid or self.description.get("guid")).encode(),
            (folder / "resources").as_uri().encode(), None, 0, 0)

    def __getattr__(self, name):
        def for_c(value):
            kind = {int: ctypes.c_int64, float: ctypes.c_double}.get(type(value))
            return kind(value) if kind else getattr(value, "ctypes", value)
        function = getattr(self.library, "fmi2" + name)
        return lambda *given: function(ctypes.c_void_p(self.handle), *map(for_c, given))

    def named(self, causality):
        return [name for name, each in self.variables.items() if each.get("causality") == causality]

    def references(self, names):
        return np.array([self.variables[name].get("valueReference") for name in names], np.uint32)

    def set(self, names, values):
        return self.SetReal(self.references(names), len(names), np.array(values, float))

    def get(self, names):
        values = np.zeros(len(names))
        assert self.GetReal(self.references(names), len(names), values) == 0
        return values

    def start(self, time=0.0):
        assert self.SetupExperiment(0, 0.0, time, 0, 0.0) == self.EnterInitializationMode() == 0
        assert self.ExitInitializationMode() == 0

    def follow(self, readings, time, step):
        found = []
        for number, row in enumerate(readings):
            assert self.set(self.named("input"), row) == 0
            assert self.DoStep(time + number * step, step, 1) <= 1
            found.append(self.get(self.named("output")))
        return np.array(found)


def test_its_outputs_are_the_live_answers_with_names_and_units(fitted):
    model, readings = fitted("plant")
    run("export", model, "--interval", 0.8, "--out", "a&b.fmu", ranks=2)
    unit = Unit("a&b.fmu")
    outputs = unit.named("output")
    assert outputs[:16:2] == ["field_" + name.replace("\t", " ") + ":u" for name in NAMES]
    assert outputs[16:18] == ["drag", "misfit"] and unit.description.get("modelName") == "a&b"
    units = [unit.variables[name][0].get("unit")
             for name in (*outputs[:2], "drag", "reading_valve")]
    assert units == ["m/s", "<Pa>", "N", "%"]
    assert {each.get("name") for each in unit.description.find("UnitDefinitions")} >= set(units)
    right = answers(model, lines_of(readings), "--interval", 0.8)
    right = right[:, np.r_[:16, 48, -1, 16:48, 51:147, 49, 50]]
    unit.set(unit.named("input"), readings[0])
    unit.start(100.0)
    assert_same(unit.get(outputs), right[0])
    assert_same(unit.follow(readings, 100.0, HOURS), right)


def test_it_reads_once_in_each_step_of_the_model(fitted):
    model, readings = fitted("plant")
    run("export", model, "--out", "m.fmu")
    fine, coarse, free = (Unit("m.fmu") for _ in range(3))
    assert free.set(["step"], [0]) == 0
    assert free.SetInteger(free.references(["first_step"]), 1, np.array([12], np.int32)) == 3
    for unit in (fine, coarse, free):
        assert unit.SetInteger(unit.references(["first_step"]), 1, np.array([5], np.int32)) == 0
        unit.start()
    twice = np.repeat(readings[:9], 2, axis=0)
    right = answers(model, lines_of(twice), "--first-step", 5)[:, :17]
    assert_same(free.follow(twice, 0.0, 1.0)[:, :17], right)
    assert_same(fine.follow(np.repeat(twice, 7, axis=0), 0.0, HOURS / 7)[:, :17],
                np.repeat(right, 7, axis=0))
    assert_same(coarse.follow(readings[:9], 0.0, 2 * HOURS)[:, :17], right[1::2])
    assert free.set(["step"], [1]) == free.set(["misfit"], [1]) == free.DoStep(9.0, -1.0, 1) == 3


def test_it_keeps_in_step_through_the_hours_that_the_model_does_not_cover():
    times = pd.date_range("2024-01-01", periods=480, freq=pd.Timedelta(hours=2))
    record = pd.DataFrame(waves(40, 0)[0], times.rename("time"), list("abcdefgh"))
    record[times.hour < 16].to_csv("days.csv")
    sensors = result("fit", "days.csv", "--period", 8, "--method", "window", "--sensors", 2,
                     "--out", "m.h5")["sensors"]
    run("export", "m.h5", "--out", "m.fmu")
    (unit := Unit("m.fmu")).start()
    readings = record.iloc[:30, sensors]
    found = unit.follow(readings.values, 0.0, HOURS)
    assert_same(found, answers("m.h5", readings.to_csv().splitlines()))
    assert np.isnan(found[8:12]).all() and np.isfinite(found[12:20]).all()


def test_a_saved_state_goes_back_and_into_another_unit(fitted):
    model, readings = fitted("best")
    run("export", model, "--reject", "--out", "m.fmu")
    unit, other = Unit("m.fmu"), Unit("m.fmu")
    assert unit.DoStep(0.0, 1.0, 1) == 3
    unit.start()
    first = unit.follow(readings[:80], 0.0, 1.0)
    doubts, state, size = np.zeros(1, np.int32), ctypes.c_void_p(), ctypes.c_size_t()
    assert unit.GetInteger(unit.references(["doubts"]), 1, doubts) == 0 and doubts[0] & 1
    assert unit.GetFMUstate(ctypes.byref(state)) == 0
    later = unit.follow(readings[80:], 80.0, 1.0)
    assert unit.SerializedFMUstateSize(state, ctypes.byref(size)) == 0
    content, copy = np.zeros(size.value, np.uint8), ctypes.c_void_p()
    assert unit.SerializeFMUstate(state, content, size) == 0
    assert other.DeSerializeFMUstate(content, size.value - 8, ctypes.byref(copy)) == 3
    assert other.DeSerializeFMUstate(content, size, ctypes.byref(copy)) == 0
    for each, own in ((unit, state), (other, copy)):
        assert each.SetFMUstate(own) == each.FreeFMUstate(ctypes.byref(own)) == 0 and not own
        np.testing.assert_array_equal(each.get(each.named("output")), first[-1])
        np.testing.assert_array_equal(each.follow(readings[80:], 80.0, 1.0), later)
    assert unit.Reset() == 0
    unit.start()
    np.testing.assert_array_equal(unit.follow(readings[:80], 0.0, 1.0), first)
    assert not Unit("m.fmu", "another").handle


def test_its_binary_needs_only_the_c_library(fitted):
    run("export", fitted("network")[0], "--out", "m.fmu")
    binary = zipfile.ZipFile("m.fmu").extract("binaries/linux64/tqdeim.so")
    told = subprocess.check_output(["readelf", "-d", binary], text=True)
    assert "libc.so" in told and not any(name in told for name in ("libstdc++", "asan", "mpi"))


@pytest.mark.skipif("TQDEIM_FMPY" not in os.environ, reason="it needs a Python with FMPy")
def test_fmpy_validates_and_simulates_it(fitted):
    model, readings = fitted("plant")
    run("export", model, "--interval", 0.9, "--out", "m.fmu")
    np.save("readings.npy", readings := np.nan_to_num(readings[:40], nan=1))
    subprocess.run([os.environ["TQDEIM_FMPY"], "-Ic", f"""
import fmpy, fmpy.validation, numpy as np
assert not fmpy.validation.validate_fmu("m.fmu")
names = [each.name for each in fmpy.read_model_description("m.fmu").modelVariables][:7]
given = np.rec.fromarrays([{HOURS} * np.arange(40), *np.load("readings.npy").T],
                          dtype=[(name, float) for name in ("time", *names)])
np.save("drag.npy", fmpy.simulate_fmu("m.fmu", stop_time=39 * {HOURS}, input=given)["drag"])
"""], check=True)
    assert_same(np.load("drag.npy")[1:], answers(model, lines_of(readings))[:39, 16])
