"""An argument of the user as an input of the library, alone or spread over ranks."""
from __future__ import annotations

import math
import numbers
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from . import _core
from ._arrays import Arrays, Piece, arrays_of, digest, is_a, is_labelled
from ._blocks import Blocks
from ._errors import Error
from ._labels import Places
from ._ranks import Ranks
from ._tables import needs_text, text_of


@dataclass
class Input:
    names: list[bytes]
    held: list[_core.MemoryInput]
    arrays: Arrays | None = None  # this rank's, unless it is files or a table
    rows: Arrays | None = None  # the index of a table, where that has its times


def is_path(value: object) -> bool:
    return isinstance(value, (str, bytes, os.PathLike))


def count_of(value: Any, keyword: str, least: int = 0) -> int:
    if not isinstance(value, numbers.Integral) or not least <= int(value) < 2**31:
        raise Error(f"`{keyword}`: {value!r} is no count; give a whole number from {least} on")
    return int(value)


def path_of(value: Any, name: str) -> bytes:
    if not is_path(value) or b"\0" in os.fsencode(value):
        raise Error(f"{name}: {value!r} is no name of a file; pass a string or a Path")
    return os.fsencode(value)


def text_input(table: Any, name: str, ranks: Ranks) -> Input:
    """Of a DataFrame that is the same on all ranks. Collective."""
    with ranks.together():
        text = text_of(table, name)
    if not ranks.all_have(text):
        raise Error(f"{name}: the ranks were given different tables; pass the same on all, or "
                    "one with only places in its columns and the times in its index")
    file = _core.MemoryInput(name)
    file.set_text(text)
    return Input([name.encode()], [file])


def record_input(data: Any, name: str, ranks: Ranks, options: Mapping[str, Any],
                 training: Mapping[str, Any]) -> Input | None:
    """Of a DataFrame that has to be read as a table; else nothing. Collective."""
    with ranks.together():
        textual = is_a(data, "pandas", "DataFrame") and needs_text(data, options, training)
    return text_input(data, name, ranks) if any(ranks.gather(textual)) else None


def named_table(table: Any, name: str) -> _core.MemoryInput:
    """A DataFrame whose index, if it is more than row numbers, names its rows."""
    file = _core.MemoryInput(name)
    file.set_text(table.to_csv(index_label=table.index.name or "name",
                               index=table.index.dtype.kind not in "iu" or bool(table.index.name)))
    return file


def _series_input(series: Any, name: str) -> _core.MemoryInput:
    if is_a(series, "pandas", "Series") and series.name is not None:
        series = series.to_frame()
    if is_a(series, "pandas", "DataFrame"):
        kind = series.index.dtype.kind
        timed = kind in "Mf" and series.index.nlevels == 1
        return named_table(series.rename_axis("time") if timed else series, name)
    if is_a(series, "xarray", "DataArray") and series.name is not None:
        series = {series.name: series}
    if not isinstance(series, Mapping):
        raise Error(f"{name}: its series have no names; pass a dict, a DataFrame or a Dataset")
    return arrays_of({key: each.transpose(..., "time", missing_dims="ignore") if is_labelled(each)
                      else each for key, each in series.items()}, name).as_input()


def tables_in(options: Mapping[str, Any]) -> list[_core.MemoryInput]:
    """What `coordinates`, `known` and `estimate` are passed as, where they name no file."""
    files = [_series_input(options[key], f"<{key}>") for key in ("known", "estimate")
             if options.get(key) is not None and not is_path(options[key])]
    if is_a(options.get("coordinates"), "pandas", "DataFrame"):
        files.append(named_table(options["coordinates"], "<coordinates>"))
    return files


def input_of(data: Any, name: str, ranks: Ranks, wanted: list[str] | None = None,
             places: Places | None = None, lazy: bool = True) -> Input:
    """Collective. `wanted`, `places` and `lazy` are as for arrays_of."""
    with ranks.together():
        paths = data if isinstance(data, (list, tuple)) and data else [data]
        if all(map(is_path, paths)):
            given = Input([path_of(each, name) for each in paths], [])
        else:
            arrays = arrays_of(data, name, wanted, places, lazy)
            given = Input([arrays.input_name.encode()], [arrays.as_input()], arrays)
    fields = given.arrays.fields if given.arrays else []
    if not ranks.all_have([(each.name, each.axes, each.values.dtype.kind == "c")
                           for each in fields]):
        raise Error(f"{name}: the ranks have different variables, axes or kinds of number; "
                    "pass the same on all")
    return given


def require_same(given: Input, ranks: Ranks) -> None:
    """Collective."""
    arrays = given.arrays
    if arrays and ranks.size > 1 and not ranks.all_have(digest(arrays.fields + arrays.coordinates)):
        raise Error(f"{arrays.name}: the ranks were given different values; pass all of them on "
                    "every rank")


def refuse_copies(arrays: Arrays, ranks: Ranks) -> None:
    """Each rank was meant to pass its own rows, and the whole data on all would fit without a
    word. Collective."""
    values = arrays.fields[0].values
    glimpse = (values.glimpse() if isinstance(values, Blocks)
               else values.flat[::values.size // 1000 + 1]).tobytes()
    if ranks.all_have(glimpse) and ranks.all_have(digest(arrays.fields + arrays.coordinates)):
        raise Error(f"{arrays.name}: every rank has the same values; pass each its own rows, or "
                    "leave `comm` out")


def _joined_coordinates(arrays: Arrays, along: str | None, ranks: Ranks) -> list[Piece]:
    all_pieces = ranks.gather({each.name: each for each in arrays.coordinates if each.axes})
    if any(pieces.keys() != all_pieces[0].keys() for pieces in all_pieces):
        raise Error(f"{arrays.name}: the ranks have different coordinates; pass the same on all")
    own = [each for each in arrays.coordinates if along in each.axes]
    if own and ranks.all_have(digest(own)):
        raise Error(f"{arrays.name}: every rank has the same places; split the data along {along}, "
                    "its first axis of space")
    joined = []
    for name, first in all_pieces[0].items():
        parts = [pieces[name] for pieces in all_pieces]
        if along in first.axes:
            values = [part.values for part in parts if part.values.size > 0] or [first.values]
            first = replace(first, values=np.concatenate(values, first.axes.index(str(along))))
        elif len({digest([part]) for part in parts}) > 1:
            raise Error(f"{arrays.name}: its coordinate {name} differs between the ranks; split "
                        f"the data along {along}, its first axis of space")
        joined.append(first)
    return joined


def stacked(arrays: Arrays, ranks: Ranks, roles_of: Callable[[], str]) -> tuple[Input, int]:
    """The input whose pieces the ranks hold along its first axis of space, and the number of this
    rank's places. Collective."""
    first = arrays.fields[0]
    with ranks.together():
        if any(each.values.shape != first.values.shape for each in arrays.fields):
            raise Error(f"{arrays.name}: its variables differ in shape; give all the same")
    shapes = ranks.gather(first.values.shape)
    # A rank with few rows, or none, can read its axes in another way.
    largest = shapes.index(max(shapes, key=math.prod))
    with ranks.together():
        own_roles = roles_of() if ranks.rank == largest else ""
    roles = ranks.gather(own_roles)[largest].split(",")
    axis = roles.index("space")
    if len({(len(shape), shape[:axis], shape[axis + 1:]) for shape in shapes}) > 1:
        raise Error(f"{arrays.name}: the ranks have the shapes {sorted(set(shapes))}; split the "
                    f"data along axis {axis}, its first of space")
    lengths = [shape[axis] for shape in shapes]
    along = first.axes[axis] if first.axes else None
    whole = replace(arrays, coordinates=_joined_coordinates(arrays, along, ranks))
    file = whole.as_input(axis, sum(lengths[:ranks.rank]), sum(lengths))
    places = math.prod(size for size, role in zip(first.values.shape, roles) if role == "space")
    return Input([arrays.input_name.encode()], [file], arrays), places
