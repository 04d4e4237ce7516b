"""Readings that come one instant at a time."""
from __future__ import annotations

import numbers
from collections.abc import Mapping
from typing import Any

import numpy as np

from . import _core, _dates
from ._arrays import is_a, is_labelled, numbers_of
from ._errors import Error, warn_each
from ._facts import Facts
from ._labels import Steps, result_of


def _names_along(readings: Any) -> list[str]:
    """Of the sensors in a DataArray: their names, their places, or else its index."""
    along = {name: each.values for name, each in readings.coords.items() if each.ndim == 1}
    texts = [values for values in along.values() if values.dtype.kind in "OU"]
    for values in (along.get("sensors"), *texts, along.get(readings.dims[0])):
        if values is not None:
            return [str(each) for each in values.tolist()]
    if along:
        raise Error("<readings>: its coordinates do not name the sensors; give it one called "
                    "'sensors' with their places")
    return []


class Live:
    """The field of each instant, as soon as its readings come. `Model.live` makes one.

    Nothing here is collective: each rank follows the same readings, and gets its own rows.
    """

    def __init__(self, model: _core.Model, facts: Facts, first_step: int) -> None:
        if not (isinstance(first_step, numbers.Integral) and 0 <= first_step < 2**62):
            raise Error(f"`first_step`: {first_step!r} is no step; give a whole number from 0 on")
        self._live = _core.Live(model, int(first_step))
        self._facts = facts

    def next(self, readings: Any, time: Any = None) -> Any:
        """The field of the next instant, in about 2 x places x modes operations.

        `readings` is a sequence in the order of the sensors, or a dict, Series or xarray object
        that names them. With several variables the order is (sensor, variable), and the names are
        "PLACE:VARIABLE". NaN is a gap. An xarray object gives one back, and all else an array.

        A `time` places the instant on the model's clock, so that skipped steps become gaps. It is
        a date, or text such as "2024-02-01 06:00". By default it is the date that the readings
        carry, and without one they just follow the last.
        """
        steps = Steps()
        dates: list[Any] = []
        names: list[str] = []
        values = readings
        if is_labelled(readings):
            scalars = {name: each.variable for name, each in readings.coords.items() if not each.ndim}
            steps = Steps(names=(), coordinates=scalars)
            dates = [each.values[()] for _, each in
                     sorted(scalars.items(), key=lambda item: item[0] not in ("time", "date"))]
            values, names = self._of_labelled(readings)
        elif isinstance(readings, Mapping) or is_a(readings, "pandas", "Series"):
            dates = [getattr(readings, "name", None)]
            names = [str(name) for name in readings.keys()]
            values = [value for _, value in readings.items()]
        array = numbers_of(values, "<readings>")
        if array.dtype.kind == "c" and self._facts.type != complex:
            raise Error("<readings>: they are complex and the model real; pass real ones")
        if names and len(names) != array.size:
            raise Error("<readings>: a name has several values; give one instant")
        time = next(filter(_dates.is_date, dates), "") if time is None else time
        rows, doubts = self._live.next(np.ascontiguousarray(array, self._facts.type), names, str(time))
        warn_each(doubts)
        return result_of(np.frombuffer(rows, self._facts.type)[:, None], self._facts.variables,
                         self._facts.own_places, steps, is_a(readings, "xarray", "Dataset"))

    def _of_labelled(self, readings: Any) -> tuple[Any, list[str]]:
        wanted = [name for name, _ in self._facts.observed]
        if is_a(readings, "xarray", "Dataset") and not set(wanted) <= set(readings.data_vars):
            raise Error(f"<readings>: the sensors read {', '.join(wanted)}; pass those variables")
        parts = [readings[name] for name in wanted] if is_a(readings, "xarray", "Dataset") else [readings]
        if any(each.ndim != 1 for each in parts):
            raise Error("<readings>: it has axes besides that of the sensors; pass one instant")
        names = _names_along(parts[0])
        if len(parts) > 1:
            names = [f"{place}:{variable}" for place in names for variable in wanted]
        return np.stack([each.values for each in parts], axis=1), names
