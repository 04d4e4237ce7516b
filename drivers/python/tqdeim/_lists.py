"""The keywords that name places, or give a number for each, such as keep and cost."""
from __future__ import annotations

import csv
import io
import math
from collections.abc import Mapping, Set
from typing import Any

import numpy as np

from . import _core
from ._arrays import Arrays, Piece, arrays_of, is_a, is_labelled, numbers_of
from ._errors import Error, warn_each
from ._inputs import count_of, is_path, named_table, path_of
from ._labels import Places
from ._options import FITTING, Choices
from ._ranks import Ranks
from ._tables import has_labels, locating_columns

_AMOUNTS = ("cost", "weights")


def _is_mask(values: Any) -> bool:
    """As in the library, a list of places has no reason to repeat 0 and 1."""
    return bool(values.dtype.kind == "b" or values.size > 2 and values.dtype.kind in "iuf"
                and np.isin(values, (0, 1)).all())


class _List:
    """Turns the value of one keyword into a file, or into nothing if it names no place."""

    def __init__(self, key: str, places: Places, name: str) -> None:
        self._key = key
        self._name = name
        self._places = places

    def of(self, value: Any) -> _core.MemoryInput | None:
        if self._key == "sites" and is_a(value, "pandas", "DataFrame"):
            return named_table(value, self._name)
        if is_labelled(value):
            return arrays_of(value, self._name).as_input()
        if is_a(value, "pandas", "Series"):
            return self._of_series(value)
        if is_a(value, "pandas", "DataFrame"):
            return self._of_frame(value)
        if isinstance(value, Mapping):
            if self._key in _AMOUNTS and all(np.ndim(each) == 0 for each in value.values()):
                import pandas
                return self._of_columns(
                    locating_columns(pandas.Index(list(value)), self._name, self._places)
                    | {self._key: list(value.values())})
            return self._of_columns(value)
        return self._of_entries(sorted(value) if isinstance(value, Set) else value)

    def _of_columns(self, columns: Mapping[Any, Any]) -> _core.MemoryInput | None:
        cells = [np.atleast_1d(column).tolist() for column in columns.values()]
        if len({len(column) for column in cells}) > 1:
            raise Error(f"{self._name}: its columns differ in length; give each all the rows")
        if not any(cells):
            return None
        text = io.StringIO()
        writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
        writer.writerows([list(columns), *zip(*cells)])
        file = _core.MemoryInput(self._name)
        file.set_text(text.getvalue())
        return file

    def _of_series(self, series: Any) -> _core.MemoryInput | None:
        naming = self._places.naming
        if naming and not has_labels(series.index) and (self._key in _AMOUNTS or _is_mask(series)):
            names = [str(each).removesuffix(".0") for each in naming.values]
            counts = list(map(str, series.index))
            if names != counts and set(names) == set(counts):
                warn_each([f"{self._name}: its index 0, 1 and so on is taken as positions, and not "
                           "as the names of places; a dict would name them"])
        if not has_labels(series.index) or self._key not in _AMOUNTS and not _is_mask(series):
            return self._of_entries(np.asarray(series))
        if self._key in _AMOUNTS:
            return self._of_columns(locating_columns(series.index, self._name, self._places)
                                    | {self._key: series})
        marked = series.index[series.to_numpy(bool)]
        return self._of_columns(locating_columns(marked, self._name, self._places))

    def _of_frame(self, frame: Any) -> _core.MemoryInput | None:
        if frame.shape[1] == 1 and (self._key in _AMOUNTS or _is_mask(frame.iloc[:, 0])):
            return self._of_series(frame.iloc[:, 0])
        # Plain row numbers are what filtering leaves behind, and name nothing.
        if frame.index.dtype.kind in "iu" and frame.index.name is None:
            return self._of_columns(dict(frame.items()))
        return self._of_columns(locating_columns(frame.index, self._name, self._places)
                                | dict(frame.items()))

    def _of_entries(self, value: Any) -> _core.MemoryInput | None:
        entries = np.atleast_1d(value)
        if entries.size == 0:
            return None
        if entries.ndim == 1 and isinstance(entries[0], str) and self._key not in _AMOUNTS:
            import pandas
            return self._of_columns(locating_columns(pandas.Index(entries), self._name,
                                                     self._places))
        entries = numbers_of(entries, self._name)
        grid = self._places.shape
        if self._key not in _AMOUNTS and entries.dtype == bool and entries.size <= 2:
            return self._of_entries(np.flatnonzero(entries))
        pairs = entries.ndim > 1 or isinstance(value, tuple) and len(value) == len(grid)
        if self._key not in _AMOUNTS and len(grid) > 1 and pairs and entries.size < math.prod(grid):
            columns = ", ".join(f'"{axis}_index": [...]' for axis in self._places.names)
            raise Error(f"{self._name}: it may be places or the grid indices of places; give a "
                        f"list of flat indices, or {{{columns}}}")
        return Arrays(self._name, [Piece("data", entries)]).as_input()


def _whole(key: str, value: Any, places: Places, ranks: Ranks) -> Any:
    """Where each rank has given the values of its own places, those of all. Collective."""
    axis = places.names[0]
    size, total = -1, math.prod(places.shape)
    if is_a(value, "xarray", "DataArray") and axis in value.dims:
        size, total = value.sizes[axis], places.shape[0]
    elif isinstance(value, np.ndarray) and (key in _AMOUNTS or value.dtype == bool):
        size = value.size
    sizes = ranks.gather(size)
    if ranks.size == 1 or min(sizes) < 0 or sum(sizes) != total:
        return value
    parts = ranks.gather(value)
    if all(map(is_labelled, parts)):
        import xarray
        return xarray.concat(parts, axis)
    return np.concatenate([numbers_of(part, key).ravel() for part in parts])


def _quota_pairs(value: Any) -> list[tuple[Any, int]]:
    try:
        pairs = [(some, most) for some, most in
                 (value.items() if isinstance(value, Mapping) else value)]
    except (TypeError, ValueError):
        raise Error("`quota`: it is no list of pairs; write it as [(places, 2), ...]") from None
    return [(list(some) if isinstance(some, tuple) else some, count_of(most, "quota"))
            for some, most in pairs]


def lists_of(options: Mapping[str, Any], data: _core.OpenData,
             ranks: Ranks) -> tuple[list[_core.MemoryInput], Choices]:
    """The files that stand for the lists among `options`, and the choices that name them.
    Collective."""
    files: list[_core.MemoryInput] = []
    choices: Choices = []
    # The sites come first, as the other lists then name those.
    given = {key: options[key] for key in sorted(options, key=lambda key: (key != "sites", key))
             if options[key] is not None and FITTING[key][0] == "list"}
    if not ranks.all_have(list(given)):
        raise Error("the ranks were given different keywords; pass the same on every rank")

    def name_of(key: str, value: Any, places: Places, name: str) -> bytes | None:
        if is_path(value):
            return path_of(value, f"`{key}`")
        try:
            file = _List(key, places, name).of(value)
        except Error:
            raise
        except (TypeError, ValueError) as error:
            raise Error(f"`{key}`: it is no list or table ({error}); check it") from None
        if not file and key not in ("keep", "forbid"):
            raise Error(f"`{key}`: it is empty; give a value for each place, or None"
                        if key in _AMOUNTS else f"`{key}`: it is empty; add to it, or pass None")
        files.extend([file] if file else [])
        return name.encode() if file else None

    sites = None
    for key, value in given.items():
        places = sites if sites and key != "weights" else Places.of(data.labels())
        value = _whole(key, value, places, ranks)
        with ranks.together():
            if key == "quota" and not is_path(value):
                choices += [(key, b"%s=%d" % (name_of(key, some, places, f"<quota {i}>"), most))
                            for i, (some, most) in enumerate(_quota_pairs(value))]
            elif name := name_of(key, value, places, f"<{key}>"):
                choices.append((key, name))
        if key == "sites":
            sites = Places.of(_core.fit_options(ranks.handle, data, files, choices)[0].sites())
    return files, choices
