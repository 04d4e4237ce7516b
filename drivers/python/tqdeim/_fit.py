"""The two ways to get a model."""
from __future__ import annotations

import math
import os
from contextlib import closing, suppress
from typing import TYPE_CHECKING, Any

from . import _core
from ._errors import Error, warn_each
from ._facts import usual_roles
from ._inputs import (Input, count_of, input_of, path_of, record_input, refuse_copies, stacked,
                      tables_in)
from ._lists import lists_of
from ._model import Data, Model
from ._options import FITTING, Choices, choices_of, takes
from ._progress import Progress, calling
from ._ranks import Ranks

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm


def _roles_to_remember(file: _core.MemoryInput, choices: Choices, ranks: Ranks) -> Choices:
    """What the labels say, so that the model takes plain arrays in the same order. Collective."""
    roles = []
    with suppress(Error):  # opening the data will say so
        roles = file.roles(choices).split(",")
    unusual = ranks.all_have(roles) and roles and roles != usual_roles(len(roles))
    return [("axes", ",".join(roles))] if unusual else []


def open_input(given: Input, options: dict[str, Any], choices: Choices, ranks: Ranks,
               to_fill: bool = False) -> _core.OpenData:
    """Collective."""
    tables = tables_in(options)
    places = None
    if given.arrays and given.arrays.labelled is not None and "axes" not in dict(choices):
        choices = choices + _roles_to_remember(given.held[0], choices, ranks)
    if ranks.size > 1 and given.arrays:
        refuse_copies(given.arrays, ranks)
        (own,) = given.held
        given, places = stacked(given.arrays, ranks, lambda: own.roles(choices))
    elif ranks.size > 1:
        with closing(_core.open_training(ranks.handle, given.held + tables, given.names, choices,
                                         None, to_fill)) as data:
            places = ranks.even_share(data.grid()[0]) * math.prod(data.grid()[1:])
    return _core.open_training(ranks.handle, given.held + tables, given.names, choices, places,
                               to_fill)


@takes(FITTING)
def fit(train: Data, *, comm: Intracomm | None = None, memory: int | str | None = None,
        threads: int | None = None, progress: Progress = True, **options: Any) -> Model:
    """Places the sensors, and learns how to get the whole field from their readings.

    By default this is t-Q-DEIM: field = U * U[sensors]^-1 * readings, where * is the t-product and
    U holds the first `modes` of the t-SVD. For m places, l samples, q times and n modes it takes
    about 4 m l (l + n) q operations. If in doubt, pass method="best" and a number of `sensors`.

    Parameters
    ----------
    train : array, DataArray, Dataset, DataFrame, dict of arrays, or names of files
        An array is (space..., sample, time) unless `axes` says otherwise. It is read where it lies,
        and must not change during the call. With labels, the names of the axes tell their roles.
        What dask or a file holds is read in blocks, within `memory`.
        A Dataset or dict has several variables. A name may be "FILE:VARIABLE".
    comm : mpi4py communicator
        With it the call is collective, and so are those of the model. Each rank passes its own
        part of the first axis of space, or all name the same files.
    memory : int or str
        The most working memory for one rank, in bytes or as "4G". By default its share of the node.
    threads : int
        For each rank. By default the cores that it has to itself.
    progress : bool or function
        Whether a long call shows a bar; or a function that is told the phase and the share done.
    """
    ranks = Ranks(comm)
    with ranks.together():
        choices = choices_of(options, FITTING)
    given = record_input(train, "<train>", ranks, options, {}) or input_of(train, "<train>", ranks)
    with closing(open_input(given, options, choices, ranks)) as data:
        warn_each(data.warnings())
        files, lists = lists_of(options, data, ranks)
        settled, doubts = _core.fit_options(ranks.handle, data, files, choices + lists)
        warn_each(doubts)
        with calling(ranks, memory, threads, progress) as call:
            model = _core.fit(ranks.handle, call, data, settled)
        sources = [os.path.abspath(each) for each in data.files()]
    warn_each(model.warnings())
    return Model(model, ranks, sources)


def load(path: str | os.PathLike[str], *, comm: Intracomm | None = None, rows: int | None = None,
         memory: int | str | None = None) -> Model:
    """Reads a model that `Model.save` or the command has written, on any number of ranks.

    With `comm` the call is collective. Each rank then gets so many `rows` of the first axis of
    space, by default as numpy.array_split shares them out, and reads only those. A model that needs
    more than `memory` is refused.
    """
    ranks = Ranks(comm)
    with ranks.together():
        name = path_of(path, "`path`")
        rows = None if rows is None else count_of(rows, "rows")
    places = None
    if ranks.size > 1 or rows is not None:
        grid = _core.grid_in_file(ranks.handle, name)
        places = (ranks.even_share(grid[0]) if rows is None else rows) * math.prod(grid[1:])
    with calling(ranks, memory, None, False) as call:
        return Model(_core.load(ranks.handle, call, name, places), ranks,
                     own_file=os.path.abspath(name))
