"""Data with its gaps filled."""
from __future__ import annotations

import math
from contextlib import closing
from typing import TYPE_CHECKING, Any

import numpy as np

from . import _core
from ._arrays import is_a
from ._errors import warn_each
from ._fit import open_input
from ._inputs import input_of, record_input
from ._labels import Places, result_of
from ._model import Data
from ._options import READING, choices_of, takes
from ._progress import Progress, calling
from ._ranks import Ranks
from ._steps import steps_of_arrays, steps_of_files

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm


def _with_axes(result: Any, roles: list[str]) -> Any:
    """Moves the axes of space, which follow each other in a result, to where `roles` has them."""
    if isinstance(result, dict):
        return {name: _with_axes(each, roles) for name, each in result.items()}
    if is_a(result, "xarray", "Dataset"):
        return result.map(_with_axes, keep_attrs=True, args=(roles,))
    first = roles.index("space")
    order = np.argsort(np.argsort([first if role == "space" else axis
                                   for axis, role in enumerate(roles)], kind="stable"))
    labelled = is_a(result, "xarray", "DataArray")
    return result.transpose(*(result.dims[axis] if labelled else axis for axis in order))


def _as_table(result: Any, table: Any) -> Any:
    """`result` with the columns of `table`, if it has that form or more steps with dates."""
    if result.shape == table.shape:
        return type(table)(np.asarray(result), table.index, table.columns)
    if "date" not in result.coords or len(result) != len(table.columns):
        return result
    index = result.date.stack(step=("sample", "time")).to_pandas().dt.tz_localize("UTC")
    zone = getattr(table.index, "tz", None)
    return type(table)(result.values.reshape(len(result), -1).T,
                       index.dt.tz_convert(zone).rename(table.index.name), table.columns)


@takes(READING)
def fill(data: Data, *, comm: Intracomm | None = None, memory: int | str | None = None,
         threads: int | None = None, progress: Progress = True, **options: Any) -> Any:
    """A copy of `data` with an estimate in the place of each NaN, from the other places and times.

    `data` and the keywords are as for `fit`, and `period` tells after how many steps a record
    repeats. The result has the form of `data`. Files, tables with other columns than places, and
    arrays in which `gaps="fill"` inserts steps give a DataArray that ends in (sample, time). It
    takes about 30,000 operations for each value.
    """
    ranks = Ranks(comm)
    with ranks.together():
        choices = choices_of(options, READING)
    given = record_input(data, "<data>", ranks, options, {}) or input_of(data, "<data>", ranks)
    with closing(open_input(given, options, choices, ranks, to_fill=True)) as opened:
        warn_each(opened.warnings())
        begin, end, samples, is_complex = opened.own_part()
        labels, times, roles = opened.labels(), opened.times(), opened.roles()
        with ranks.together():
            values = np.empty((end - begin, samples * times.times),
                              complex if is_complex else float)
        with calling(ranks, memory, threads, progress) as call:
            doubts = _core.fill(ranks.handle, call, opened, values)
    warn_each(doubts)
    places = Places.of(labels)
    each = len(labels["variables"]) * math.prod(places.shape[1:])
    origins = np.frombuffer(times.origins(), np.int64)
    axes: list[str] = []
    if given.arrays and origins.size and origins.min() >= 0:
        axes = (roles or given.held[0].roles(choices)).split(",")
        steps = steps_of_arrays(times, given.arrays, axes, options.get("samples") is not None)
    else:
        steps = steps_of_files(times, samples, labels)
    result = result_of(values, labels["variables"], places.part(slice(begin // each, end // each)),
                       steps, bool(given.arrays and given.arrays.named))
    if axes.count("space") > 1:
        result = _with_axes(result, axes)
    return _as_table(result, data) if is_a(data, "pandas", "DataFrame") and given.arrays else result
