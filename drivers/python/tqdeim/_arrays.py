"""Arrays and xarray objects, described so that the library can read them as it reads a file."""
from __future__ import annotations

import hashlib
import sys
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _core, _dates
from ._blocks import Blocks, is_lazy
from ._errors import Error, warn_each
from ._labels import Places
from ._tables import record_of


def is_a(value: object, module: str, *classes: str) -> bool:
    """As isinstance, without importing a module that the user has not."""
    loaded = sys.modules.get(module)
    return loaded is not None and isinstance(value, tuple(getattr(loaded, c) for c in classes))


def is_labelled(value: object) -> bool:
    return is_a(value, "xarray", "DataArray", "Dataset")


def _holds_masks(values: Any) -> bool:
    return is_a(values, "numpy.ma", "MaskedArray") or (
        isinstance(values, (list, tuple)) and any(map(_holds_masks, values)))


def numbers_of(values: Any, name: str) -> NDArray[Any]:
    """The array itself wherever the library can read its type. What is masked becomes NaN."""
    try:
        if isinstance(values, (list, tuple)) and _holds_masks(values):
            values = np.stack([numbers_of(each, name) for each in values])
        # A variable of netCDF4 tells its mask only when it is sliced.
        array = np.asanyarray(values[...] if is_a(values, "netCDF4", "Variable") else values)
        if array.dtype.kind == "O" and values is not None and "pandas" in sys.modules:
            array = np.where(sys.modules["pandas"].isna(array), np.nan, array)
        if array.dtype.kind == "O" and values is not None or array.dtype.char == "g":
            array = array.astype(float)
        elif array.dtype.char == "G":
            array = array.astype(complex)
    except (TypeError, ValueError) as error:
        raise Error(f"{name}: it is no array of numbers ({error}); check it") from None
    if array.dtype.kind not in "biufc":
        raise Error(f"{name}: it holds {array.dtype.name}, and no numbers; "
                    "pass an array, an xarray object or the name of a file")
    if is_a(array, "numpy.ma", "MaskedArray") and np.ma.is_masked(array):
        return np.where(array.mask, np.nan, array.data)
    return np.asarray(array)


@dataclass
class Piece:
    """A field or a coordinate. Its values are numbers, or objects that are texts."""

    name: str
    values: Any  # an array, or for a field also Blocks
    axes: tuple[str, ...] = ()
    attributes: dict[str, str] = field(default_factory=dict)


@dataclass
class Arrays:
    """What one argument of the user holds."""

    name: str  # in messages
    fields: list[Piece]
    coordinates: list[Piece] = field(default_factory=list)
    labelled: Any = None  # the first field as a DataArray, if it has labels
    named: bool = False  # it is a Dataset or a dict, and so will the result be

    def as_input(
        self, axis: int = 0, origin: int = 0, total: int | None = None
    ) -> _core.MemoryInput:
        """With a `total`, the fields are that long on `axis`, and ours start at `origin`."""
        file = _core.MemoryInput(self.name)
        for describing, pieces in ((False, self.fields), (True, self.coordinates)):
            for piece in pieces:
                values = piece.values
                extent, start = list(values.shape), [0] * values.ndim
                if total is not None and not describing:
                    extent[axis], start[axis] = total, origin
                if isinstance(values, Blocks):
                    file.add_blocks(piece.name, values.fetch, values.dtype.str, values.shape,
                                    values.chunk, extent, start, piece.axes, piece.attributes)
                elif values.dtype.kind == "O":
                    file.add_texts(piece.name, list(values.flat), extent, piece.axes)
                else:
                    file.add_numbers(piece.name, values, values.dtype.str, extent, start,
                                     piece.axes, piece.attributes, describing)
        return file

    @property
    def input_name(self) -> str:
        several = len(self.fields) > 1
        return self.name + (":" + ",".join(each.name for each in self.fields) if several else "")


def digest(pieces: list[Piece]) -> bytes:
    state = hashlib.sha256()
    for piece in pieces:
        state.update(repr((piece.name, piece.values.shape, piece.axes)).encode())
        values = piece.values.glimpse() if isinstance(piece.values, Blocks) else piece.values
        for part in values if values.ndim > 2 else [values]:
            state.update(repr(part.tolist()).encode() if part.dtype.kind == "O" else part.tobytes())
    return state.digest()


def _text_attributes(variable: Any) -> dict[str, str]:
    return {str(key): value for key, value in variable.attrs.items() if isinstance(value, str)}


def _coordinates_of(data: Any) -> Iterator[Piece]:
    for name, coordinate in data.coords.items():
        values, attributes = _dates.as_numbers(np.asarray(coordinate.values),
                                               coordinate.encoding.get("units", ""))
        values = np.asarray(values)
        if values.dtype.kind in "OSUT":
            texts = [each.decode(errors="replace") if isinstance(each, bytes) else each
                     for each in values.ravel().tolist()]
            # Tuples and intervals say nothing that the library could use.
            if not all(isinstance(each, (str, int, float)) for each in texts):
                continue
            values = np.array([str(each) for each in texts], object).reshape(values.shape)
        else:
            values = numbers_of(values, str(name))
        yield Piece(str(name), values, tuple(map(str, coordinate.dims)),
                    _text_attributes(coordinate) | attributes)


def _warn_of_dropped(name: str, given: Iterable[Any], taken: list[Any]) -> None:
    if dropped := [str(each) for each in given if each not in taken]:
        warn_each([f"{name}: of its variables, it takes {', '.join(map(str, taken))} and leaves "
                   f"out {', '.join(dropped)}"])


def _fields_in(dataset: Any, name: str, wanted: list[str]) -> list[Any]:
    bounds = {each.attrs.get("bounds") for each in dataset.variables.values()}
    axes = {key: set(each.dims) for key, each in dataset.data_vars.items()
            if key not in bounds and not str(key).endswith(("_bnds", "_bounds"))}
    # Masks, areas and the like have only some of the axes.
    taken = (wanted if wanted and all(key in dataset.data_vars for key in wanted)
             else [key for key in axes if not any(axes[key] < other for other in axes.values())])
    _warn_of_dropped(name, filter(axes.get, axes), taken)
    return taken


def _of_xarray(data: Any, name: str, wanted: list[str], space: list[str], lazy: bool) -> Arrays:
    import xarray
    named = isinstance(data, xarray.Dataset)
    variables = ({each: data[each] for each in _fields_in(data, name, wanted)} if named
                 else {"data" if data.name in (None, *data.coords) else data.name: data})
    if not variables:
        raise Error(f"{name}: it has no variable; pass the fields")
    first = next(iter(variables.values()))
    order = list(first.dims)
    if set(space) <= set(order):
        in_turn = iter(space)
        order = [next(in_turn) if axis in space else axis for axis in order]
    first = first.transpose(*order) if tuple(order) != first.dims else first
    coordinates = list(_coordinates_of(first))
    listed = {"coordinates": " ".join(each.name for each in coordinates)}
    fields = []
    for key, each in variables.items():
        if set(each.dims) != set(order):
            raise Error(f"{name}: {key} has the axes {each.dims}, and {first.name} {first.dims}; "
                        "pick variables with the same axes")
        variable = each.variable
        if {"scale_factor", "add_offset", "_FillValue", "missing_value"} & set(variable.attrs):
            variable = xarray.decode_cf(xarray.Dataset({"": variable}), decode_times=False,
                                        decode_timedelta=False)[""].variable
        values = (Blocks(variable, order) if lazy and is_lazy(variable)
                  else numbers_of(variable.values, name).transpose(variable.get_axis_num(order)))
        fields.append(Piece(str(key), values, tuple(map(str, order)),
                            _text_attributes(variable) | listed))
    return Arrays(name, fields, coordinates, first, named)


def arrays_of(data: Any, name: str, wanted: list[str] | None = None,
              places: Places | None = None, lazy: bool = False) -> Arrays:
    """Where `data` has all the variables that are `wanted`, only those count. Where it has all the
    axes of `places`, they are put in that order. With `lazy`, fields that are not in memory
    stay where they are."""
    def as_labelled(each: Any) -> Any:
        return record_of(each, name, places) if is_a(each, "pandas", "DataFrame") else each

    wanted = wanted or []
    data = as_labelled(data)
    if isinstance(data, Mapping) and not is_labelled(data):
        data = {key: as_labelled(each) for key, each in data.items()}
        if any(map(is_labelled, data.values())):
            import xarray
            try:
                data = xarray.Dataset(dict(zip(data, xarray.align(*data.values(), join="exact"))))
            except (AttributeError, TypeError, ValueError):
                raise Error(f"{name}: its variables differ in their labels; align them") from None
    if is_labelled(data):
        return _of_xarray(data, name, wanted, list(places.names) if places else [], lazy)
    if isinstance(data, (list, tuple)) and any(
            is_labelled(each) or is_a(each, "pandas", "DataFrame", "Series") for each in data):
        raise Error(f"{name}: it is a list of labelled pieces; join them with concat")
    if not isinstance(data, Mapping):
        return Arrays(name, [Piece("data", numbers_of(data, name))])
    keys = wanted if wanted and all(key in data for key in wanted) else list(data)
    if not keys:
        raise Error(f"{name}: it is empty; pass an array for each variable")
    _warn_of_dropped(name, data, keys)
    return Arrays(name, [Piece(str(key), numbers_of(data[key], name)) for key in keys], named=True)
