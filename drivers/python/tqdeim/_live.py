"""Readings that come one instant at a time."""
from __future__ import annotations

import re
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from . import _core, _dates
from ._arrays import Arrays, arrays_of, is_a, is_labelled, numbers_of
from ._errors import Error, warn_each
from ._inputs import count_of
from ._labels import Steps
from ._tables import has_labels
from ._trust import fields_of, trust_options

if TYPE_CHECKING:
    from ._model import Model


def _number_or_nan(value: Any) -> Any:
    try:
        return value if np.iscomplexobj(value) else float(value)
    except (TypeError, ValueError):
        return np.nan


def _time_text(time: Any) -> str:
    return str(time.to_timestamp() if is_a(time, "pandas", "Period") else time)


def _tells_time(label: Any) -> bool:
    return (_dates.is_date(label) or is_a(label, "pandas", "Period")
            or isinstance(label, str) and re.match(r"\d+[-/.]\d+[-/.]\d+", label) is not None)


def _of_row(row: Any) -> tuple[Any, list[str], Any]:
    """The values, their names or none, and the label of the row."""
    if is_a(row, "pandas", "DataFrame"):
        if len(row) != 1:
            raise Error(f"<readings>: it has {len(row)} rows; give one instant")
        row = row.iloc[0]
    label = getattr(row, "name", None) if is_a(row, "pandas", "Series") else None
    if isinstance(row, tuple) and hasattr(row, "_asdict"):
        row = getattr(row, "_asdict")()
        label = row.pop("Index", None)
    if isinstance(row, Mapping) or is_a(row, "pandas", "Series") and has_labels(row.index):
        return [value for _, value in row.items()], [str(name) for name in row.keys()], label
    return row, [], label


class Live:
    """The field of each instant, as soon as its readings come. `Model.live` makes one.

    Nothing here is collective: each rank follows the same readings, and gets its own rows.

    After each instant, a validated model sets `misfit`, and `alarms` to those that hold now. They
    are as for `Model.check`, without a sample, and count their steps from the first reading.

    It can be pickled or copied, with its model and all that it remembers.
    """

    def __init__(self, model: Model, first_step: int, interval: float | None = None,
                 reject: bool = False, keep_going: bool = False) -> None:
        self._made_of = model, first_step, interval, reject, keep_going
        self._live = _core.Live(model._model, count_of(first_step, "first_step"),
                                trust_options(interval, reject))
        self._keeps_going = keep_going
        if keep_going:
            self._live.keep_going()
        self._facts = model._facts
        self._shape = self._facts.layers_for(interval)
        self.misfit = float("nan")
        self.alarms: list[dict[str, Any]] = []

    def __reduce__(self) -> tuple[Any, ...]:
        """Stored pickles rely on the order of these values."""
        return Live, self._made_of, (self._live.state(), self.misfit, self.alarms)

    def __setstate__(self, state: tuple[bytes, float, list[dict[str, Any]]]) -> None:
        self._live.restore(state[0])
        self.misfit, self.alarms = state[1:]

    def next(self, readings: Any, time: Any = None) -> Any:
        """The field of the next instant, in about 2 x places x modes operations.

        `readings` is a sequence in the order of the sensors, or a dict, a row of a DataFrame or an
        xarray object that names them. With several variables the order is (sensor, variable), and
        the names are "PLACE:VARIABLE". NaN is a gap. An xarray object gives one back, and all else
        an array. An interval, estimates or forecasts come as from `Model.reconstruct`.

        A `time` places the instant on the model's clock, so that skipped steps become gaps. It is
        a date, or text such as "2024-02-01 06:00". By default it is the date that the readings
        carry, and without one they just follow the last.
        """
        facts, steps = self._facts, Steps()
        if is_labelled(readings):
            scalars = {name: each.variable for name, each in readings.coords.items()
                       if each.ndim == 0}
            steps = Steps(names=(), coordinates=scalars)
            labels = [scalars[name].values[()] for name in ("time", *scalars) if name in scalars]
            known = [name for name, _ in facts.known]
            if not all(name in getattr(readings, "data_vars", ()) for name in known):
                raise Error(f"<readings>: the model needs {', '.join(known)} too; pass a Dataset")
            values, names = self._of_labelled(readings.drop_vars(known))
            values = np.append(values, [float(readings[name]) for name in known])
            names += known if names else []
        else:
            values, names, *labels = _of_row(readings)
        if self._keeps_going and not np.ma.isMaskedArray(values):
            cells = np.asarray(values, object)
            values = np.reshape([_number_or_nan(each) for each in cells.flat], cells.shape)
            if any(isinstance(cell, str) and np.isnan(value) or np.isinf(value)
                   for cell, value in zip(cells.flat, values.flat)):
                warn_each(["<readings>: one is no finite number, so it counts as a gap"])
        array = numbers_of(values, "<readings>")
        if array.dtype.kind == "c" and facts.type != complex:
            raise Error("<readings>: they are complex and the model real; pass real ones")
        if names and len(names) != array.size:
            raise Error("<readings>: a name has several values; give one instant")
        time = next(filter(_tells_time, labels), "") if time is None else time
        rows, self.misfit, estimates, alarms, doubts = self._live.next(
            np.ascontiguousarray(array, facts.type), names, _time_text(time))
        self.alarms = [dict(zip(("first", "last", "kind", "sensor"), each)) for each in alarms]
        warn_each(doubts)
        return fields_of(np.frombuffer(rows, facts.type).reshape(*self._shape, 1),
                         np.array([self.misfit]), np.frombuffer(estimates), facts, steps,
                         is_a(readings, "xarray", "Dataset"))

    def _of_labelled(self, readings: Any) -> tuple[Any, list[str]]:
        observed = dict(self._facts.observed)
        arrays = arrays_of(readings, "<readings>", list(observed))
        if len(arrays.fields) != len(observed) or arrays.named and not all(
                each.name in observed for each in arrays.fields):
            raise Error(f"<readings>: the sensors read {', '.join(observed)}; pass all of them")
        if arrays.fields[0].values.ndim != 1:
            raise Error("<readings>: it has axes besides that of the sensors; pass one instant")
        for each, known in zip(arrays.fields, observed.values()):
            if not _core.same_units(units := each.attributes.get("units", ""), known["units"]):
                warn_each([f"<readings>: {each.name} is in {units}, and the model in "
                           f"{known['units']}; nothing is converted"])
        names = self._names_in(arrays)
        if len(observed) > 1:
            names = [f"{place}:{variable}" for place in names for variable in observed]
        return np.stack([each.values for each in arrays.fields], axis=1), names

    def _names_in(self, arrays: Arrays) -> list[str]:
        """Headings for its entries, from the first of its coordinates that tell the sensors."""
        along = {each.name: each.values for each in arrays.coordinates if each.axes}
        texts = [values for values in along.values() if values.dtype.kind == "O"]
        if "sensors" in along:
            return [f"place {each}" for each in along["sensors"].tolist()]
        if texts:
            return list(texts[0])
        sensors = self._facts.sensors.coordinates
        shared = [np.isclose(along[each.name][:, None], each.values, 1e-7, 0) for each in sensors
                  if each.name in along and each.values.dtype.kind != "U"]
        if shared:
            return [f"place {sensors[0].values[row.argmax()]}" if row.sum() == 1 else "other"
                    for row in np.all(shared, axis=0)]
        if along:
            raise Error("<readings>: its coordinates do not tell the sensors; give it one called "
                        "'sensors' with their places")
        return []
