"""The keywords that name places, or give a number for each: keep, forbid, cost and weights."""
from __future__ import annotations

import csv
import io
from collections.abc import Mapping, Set
from typing import Any

import numpy as np

from . import _core
from ._arrays import Arrays, Piece, arrays_of, is_a, is_labelled, numbers_of
from ._errors import Error
from ._inputs import is_path, path_of
from ._options import FITTING, Choices
from ._ranks import Ranks

_AMOUNTS = ("cost", "weights")


def _table(name: str, columns: Mapping[Any, Any]) -> _core.LentFile | None:
    cells = [np.atleast_1d(column).tolist() for column in columns.values()]
    if len({len(column) for column in cells}) > 1:
        raise Error(f"{name}: its columns differ in length; give each a value for every row")
    if not any(cells):
        return None
    text = io.StringIO()
    csv.writer(text, quoting=csv.QUOTE_NONNUMERIC).writerows([list(columns), *zip(*cells)])
    file = _core.LentFile(name)
    file.set_text(text.getvalue().replace("\r\n", "\n"))
    return file


def _lent(key: str, value: Any) -> _core.LentFile | None:
    """Nothing for a list without entries."""
    name = f"<{key}>"
    if is_a(value, "xarray", "DataArray"):
        return arrays_of(value, name).lend()
    if is_a(value, "pandas", "Series") and key in _AMOUNTS:
        return _table(name, {"name" if value.index.dtype.kind == "O" else "place": value.index,
                             key: value})
    if is_a(value, "pandas", "Series") and value.dtype == bool:
        value = value.index[value]
    if is_a(value, "pandas", "DataFrame") or isinstance(value, Mapping) and not is_labelled(value):
        return _table(name, dict(value.items()))
    entries = np.atleast_1d(sorted(value) if isinstance(value, Set) else value)
    if entries.size == 0:
        return None
    if entries.ndim == 1 and isinstance(entries[0], str):
        return _table(name, {"name": entries})
    entries = numbers_of(entries, name)
    # The library tells a mask from indices by its values, and two are too few for that.
    if entries.dtype == bool and entries.size <= 2 and key not in _AMOUNTS:
        return _lent(key, np.flatnonzero(entries))
    return Arrays(name, [Piece("data", entries)]).lend()


def _whole(key: str, value: Any, places: int, ranks: Ranks) -> Any:
    """Where each rank has given the values of its own places, those of all. Collective."""
    own = isinstance(value, np.ndarray) and (key in _AMOUNTS or value.dtype == bool)
    sizes = ranks.gather(value.size if own else -1)
    if ranks.size == 1 or min(sizes) < 0 or sum(sizes) != places:
        return value
    return np.concatenate(ranks.gather(numbers_of(value, key).ravel()))


def lists_of(options: Mapping[str, Any], places: int,
             ranks: Ranks) -> tuple[list[_core.LentFile], Choices]:
    """The files that stand for the lists among `options`, and the choices that name them.
    Collective."""
    files, choices = [], []
    given = {key: options[key] for key in sorted(options)
             if options[key] is not None and FITTING[key][0] == "list"}
    if not ranks.all_have(list(given)):
        raise Error("the ranks were given different keywords; pass the same on every rank")
    for key, value in given.items():
        value = _whole(key, value, places, ranks)
        with ranks.together():
            if is_path(value):
                choices.append((key, path_of(value, f"`{key}`")))
            elif file := _lent(key, value):
                files.append(file)
                choices.append((key, f"<{key}>".encode()))
            elif key in _AMOUNTS:
                raise Error(f"`{key}`: it is empty; give a value for each place, or None")
    return files, choices
