"""Models, readings and the C interface, for the tests of this folder."""
import ctypes
import io
from pathlib import Path

import netCDF4
import numpy as np
from conftest import run

STEPS = 12
NAMES = ["a<b", 'say "x"', "*/ &amp;", "=1+1", "größe", "%s%n", "misfit", "tab\there"]
READINGS, VALUES, ESTIMATES, FORECASTS, PERIOD, VALIDATED, STATE_BYTES = range(7)


def waves(days, seed, places=8):
    """(time, place), and the two smooth causes of it."""
    random = np.random.default_rng(seed)
    time = np.arange(days * STEPS)
    causes = np.array([np.convolve(random.normal(size=len(time) + 7), np.hanning(8), "valid")
                       for _ in range(2)]) / 2
    where = np.linspace(0, 3, places)
    values = (np.outer(causes[0], np.sin(where + 1)) + np.outer(causes[1], np.cos(2 * where))
              + np.outer(np.sin(2 * np.pi * time / STEPS), where))
    return values + 0.03 * random.normal(size=values.shape), causes


def write_plant(name, days, seed):
    """Two named variables with units, a masked place, hourly dates, and two series."""
    values, causes = waves(days, seed)
    values[:, 5] = np.nan
    with netCDF4.Dataset(name, "w") as file:
        file.createDimension("time", len(values))
        file.createDimension("station", len(NAMES))
        file.createVariable("time", "f8", "time")[:] = 2 * np.arange(len(values))
        file["time"].units = "hours since 2024-01-01"
        file.createVariable("station", str, "station")[:] = np.array(NAMES, object)
        for variable, units, own in (("u", "m/s", np.maximum(values + 1, 0)),
                                     ("p", "<Pa>", 900 + 50 * values[:, ::-1] * (0 * values + 1))):
            file.createVariable(variable, "f8", ("time", "station"))[:] = own
            file[variable].units = units
        for variable, units, own in (("valve", "%", causes[0]), ("drag", "N", causes[1] - 3)):
            file.createVariable(variable, "f8", "time")[:] = own
            file[variable].units = units


def spoilt(readings):
    """With gaps, an outage, a dead sensor, an offset and a stuck one, in 144 steps."""
    readings = readings.copy()
    readings[np.random.default_rng(0).random(readings.shape) < 0.02] = np.nan
    readings[20:23] = np.nan
    readings[30:55, 1] = np.nan
    readings[70:95, 0] += 6 * np.nanstd(readings[:, 0])
    readings[110:, 2] = readings[109, 2]
    return np.ascontiguousarray(readings)


def lines_of(readings):
    return [",".join(map(repr, row)) for row in readings.tolist()]


def live(model, lines, *words, **options):
    return run("reconstruct", model, "-", "--out", "-", *words,
               input="".join(line + "\n" for line in lines), **options)


def answers(model, lines, *words, **options):
    text = live(model, lines, *words, **options).stdout
    return np.loadtxt(io.StringIO(text), delimiter=",", ndmin=2)


def assert_same(found, right, tolerance=1e-9):
    np.testing.assert_allclose(found, right, rtol=tolerance, atol=tolerance)


class Twin:
    """Each function of tqdeim_twin.h is a method. Arrays stand for pointers."""

    def __init__(self, library, path):
        self.library = ctypes.CDLL(str(library))
        for name, kind in dict(open=ctypes.c_void_p, error=ctypes.c_char_p, name=ctypes.c_char_p,
                               count=ctypes.c_int64, lead=ctypes.c_int64,
                               misfit=ctypes.c_double).items():
            getattr(self.library, "tqdeim_twin_" + name).restype = kind
        self.handle = self.library.tqdeim_twin_open(bytes(Path(path)))

    def __del__(self):
        self.close()

    def __getattr__(self, name):
        def for_c(value):
            kind = {int: ctypes.c_int64, float: ctypes.c_double}.get(type(value))
            return kind(value) if kind else getattr(value, "ctypes", value)
        function = getattr(self.library, "tqdeim_twin_" + name)
        return lambda *given: function(ctypes.c_void_p(self.handle), *map(for_c, given))

    def error(self):
        return self.library.tqdeim_twin_error().decode()

    def answer(self, readings):
        """As the command answers a line; for a validated model, as with --interval."""
        layers = 3 if self.count(VALIDATED) else 1
        leads = [0, *map(self.lead, range(self.count(FORECASTS)))]
        fields = np.zeros((len(leads), 3, self.count(VALUES)))
        estimates = np.zeros((3, self.count(ESTIMATES)))
        assert self.next(readings, fields[0, 0]) == 0, self.error()
        for lead, (field, lower, upper) in zip(leads, fields):
            assert lead == 0 or self.forecast(lead, field) == 0
            assert self.interval(lead, lower, upper) == (layers == 1)
        assert self.estimates(*estimates[:layers], *[None] * (3 - layers)) == 0
        return np.concatenate([fields[0, :layers].ravel(), estimates[:layers].T.ravel(),
                               fields[1:, :layers].ravel(), [self.misfit()][:layers - 1]])
