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


@takes(READING)
def fill(data: Data, *, comm: Intracomm | None = None, memory: int | str | None = None,
         threads: int | None = None, progress: Progress = True, **options: Any) -> Any:
    """A copy of `data` with an estimate in the place of each NaN, from the other places and times.

    `data` and the keywords are as for `fit`, and `period` tells after how many steps a record
    repeats. The result has the form of `data`. Files, and tables whose times are not just their
    index, give a DataArray that ends in (sample, time). It takes about 30,000 operations for each
    value.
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
    if given.arrays and times.origins():
        steps = steps_of_arrays(times, given.arrays,
                                (roles or given.held[0].roles(choices)).split(","),
                                options.get("samples") is not None)
    else:
        steps = steps_of_files(times, samples, labels)
    result = result_of(values, labels["variables"], places.part(slice(begin // each, end // each)),
                       steps, bool(given.arrays and given.arrays.named))
    table: Any = data
    if is_a(table, "pandas", "DataFrame") and given.arrays and result.shape == table.shape:
        return type(table)(np.asarray(result), table.index, table.columns)
    return result
