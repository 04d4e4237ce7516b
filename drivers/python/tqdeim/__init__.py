"""Places a few sensors in a field, and gets the whole field back from their readings.

    model = tqdeim.fit(train, method="best", sensors=10)
    model.sensors
    field = model.reconstruct(readings)

`train` is a NumPy array (place, sample, time), an xarray object or the name of a file. The
t-product algebra is in `tqdeim.algebra`.
"""
try:
    from . import _core
except ImportError as _error:
    if "libmpi.so.12" not in str(_error):
        raise
    raise ImportError("tqdeim finds no MPI; install the package mpich, or load a module of an MPI "
                      "that has MPICH's libmpi.so.12") from None
from . import algebra
from ._errors import DataWarning, Error
from ._fill import fill
from ._fit import fit, load
from ._live import Live
from ._model import Model
from ._plots import plot_error, plot_interval, plot_sensors

__version__: str = _core.version
__all__ = ["DataWarning", "Error", "Live", "Model", "algebra", "fill", "fit", "load", "plot_error",
           "plot_interval", "plot_sensors"]

# Tracebacks and help() then show the names under which users know them.
for _public in (DataWarning, Error, Live, Model, fill, fit, load, plot_error, plot_interval,
                plot_sensors):
    _public.__module__ = __name__
