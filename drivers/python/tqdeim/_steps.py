"""Where the samples and times of a result go: back on the axes of the input, if that had any."""
from __future__ import annotations

import math
from typing import Any

import numpy as np

from . import _core, _dates
from ._arrays import Arrays
from ._labels import Steps


def steps_of_files(readings: _core.Readings, samples: int, labels: dict[str, Any]) -> Steps:
    """(sample, time) after space, with the coordinates of the files that the command writes."""
    shape = (samples, readings.times)
    coordinates: dict[Any, Any] = {}
    if dates := readings.dates():
        coordinates["date"] = (("sample", "time"), _dates.as_dates(
            np.frombuffer(dates).reshape(shape), readings.calendar()))
    times, units = np.frombuffer(labels["times"]), labels["time_units"]
    if readings.plain_times():
        own = np.frombuffer(readings.plain_times()).reshape(shape)
        if (own == own[0]).all():
            times, units = own[0], readings.time_units() or units
        else:
            coordinates["sample_time"] = (("sample", "time"), own.copy())
    if len(times) == readings.times:
        coordinates["time"] = ("time", times.copy(), {"units": units} if units else {})
    return Steps(shape, (0, 1), names=("sample", "time"), coordinates=coordinates)


def steps_of_arrays(readings: _core.Readings, arrays: Arrays, roles: list[str],
                    as_picked: bool) -> Steps:
    """Those of `arrays`, less the positions that were not used. They keep their order, unless it is
    to be `as_picked` by the keyword `samples`."""
    axes = [axis for wanted in ("sample", "time") for axis, role in enumerate(roles)
            if role == wanted]
    shape = tuple(arrays.fields[0].values.shape[axis] for axis in axes)
    origins = np.frombuffer(readings.origins(), np.int64)
    columns = None
    kept: list[Any] = [slice(None)] * len(axes)
    if not np.array_equal(origins, np.arange(math.prod(shape))):
        unused = len(origins)
        found = np.full(math.prod(shape), unused)
        found[origins[origins >= 0]] = np.flatnonzero(origins >= 0)
        found = found.reshape(shape)
        for i in range(len(axes)):
            first = np.moveaxis(found, i, 0).reshape(shape[i], -1).min(axis=1)
            kept[i] = np.flatnonzero(first < unused)
            if as_picked:
                kept[i] = kept[i][np.argsort(first[kept[i]])]
        found = found[np.ix_(*kept)]
        shape, columns = found.shape, np.where(found < unused, found, -1).ravel()
    order = tuple(axes.index(axis) for axis in sorted(axes))
    if arrays.labelled is None:
        return Steps(shape, order, roles.index("space"), columns)

    picks = {arrays.labelled.dims[axis]: kept[i] for i, axis in enumerate(axes)}
    coordinates = {name: each.variable.isel({axis: picks[axis] for axis in each.dims})
                   for name, each in arrays.labelled.coords.items() if set(each.dims) <= set(picks)}
    return Steps(shape, order, roles.index("space"), columns,
                 tuple(arrays.labelled.dims[axis] for axis in sorted(axes)), coordinates)
