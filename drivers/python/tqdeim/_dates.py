"""Times between xarray's types and the numbers with units that the library reads."""
from __future__ import annotations

import datetime
from typing import Any

import numpy as np
from numpy.typing import NDArray

_SINCE = "seconds since 1970-01-01"
_SPANS = {"days": "D", "hours": "h", "minutes": "m", "seconds": "s"}


def is_date(value: object) -> bool:
    return isinstance(value, (np.datetime64, datetime.date)) or hasattr(value, "calendar")


def as_numbers(values: NDArray[Any], stored_units: str) -> tuple[NDArray[Any], dict[str, str]]:
    """Dates and spans become numbers with CF attributes. Anything else stays as it is."""
    if values.dtype.kind == "m":
        units = stored_units if stored_units in _SPANS else "seconds"
        return values / np.timedelta64(1, _SPANS[units]), {"units": units}
    if values.dtype.kind == "O" and values.size > 0 and is_date(values.flat[0]):
        calendar = getattr(values.flat[0], "calendar", None)
        if calendar is not None:
            import cftime
            seconds = cftime.date2num(values, _SINCE, calendar=calendar)
            return np.asarray(seconds, float), {"units": _SINCE, "calendar": calendar}
        import pandas
        values = pandas.to_datetime(values.ravel(), utc=True).values.reshape(values.shape)
    if values.dtype.kind != "M":
        return values, {}
    seconds = (values - np.datetime64(0, "s")) / np.timedelta64(1, "s")
    return seconds, {"units": _SINCE, "calendar": "proleptic_gregorian"}


def as_dates(seconds: NDArray[np.float64], calendar: str) -> NDArray[Any]:
    """In the type that xarray would give them from a file."""
    import xarray
    # Whole microseconds, since a float of seconds would gain digits.
    stored = xarray.Variable("step", np.round(seconds.ravel() * 1e6).astype(np.int64),
                             {"units": "micro" + _SINCE, "calendar": calendar})
    return xarray.decode_cf(xarray.Dataset({"date": stored}))["date"].values.reshape(seconds.shape)
