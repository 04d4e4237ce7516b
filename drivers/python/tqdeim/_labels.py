"""What a model knows of its places and variables, and results that carry it."""
from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Coordinate:
    name: str
    axes: tuple[int, ...]  # of the Places that have it
    values: NDArray[Any]
    units: str = ""


@dataclass(frozen=True)
class Places:
    """Axes of space with their coordinates."""

    names: tuple[str, ...]
    shape: tuple[int, ...]
    coordinates: tuple[Coordinate, ...]

    @staticmethod
    def of(labels: dict[str, Any]) -> Places:
        names, shape = zip(*labels["axes"])
        coordinates = []
        for name, axes, entries, units in labels["coordinates"]:
            values = np.array(entries) if isinstance(entries, list) else np.frombuffer(entries)
            values = values.reshape([shape[axis] for axis in axes])
            values.flags.writeable = False  # every result shares them
            coordinates.append(Coordinate(name, tuple(axes), values, units))
        return Places(names, shape, tuple(coordinates))

    @property
    def naming(self) -> Coordinate | None:
        """What tells the places on a lone axis apart: their names, or else their numbers."""
        found = [each for each in self.coordinates if each.values.dtype.kind == "U"]
        found += [each for each in self.coordinates if each.name == self.names[0]]
        return found[0] if found and len(self.names) == 1 else None

    def part(self, rows: slice) -> Places:
        """Some of the first axis."""
        def cut(each: Coordinate) -> Coordinate:
            return replace(each, values=each.values[tuple(rows if axis == 0 else slice(None)
                                                          for axis in each.axes)])
        return Places(self.names, (rows.stop - rows.start, *self.shape[1:]),
                      tuple(map(cut, self.coordinates)))

    def values_at(self, places: NDArray[np.int64]) -> list[Coordinate]:
        indices = np.unravel_index(places, self.shape)
        return [replace(each, axes=(0,), values=each.values[tuple(indices[i] for i in each.axes)])
                for each in self.coordinates]

    def at_sensors(self, sensors: NDArray[np.int64]) -> Places:
        """With the names that a file of readings has, by which the library knows them again."""
        def renamed(each: Coordinate) -> Coordinate:
            taken = each.name == "sensors" or each.name == "place" and each.values.dtype.kind == "f"
            return replace(each, name=each.name + "_coordinate") if taken else each
        found = [Coordinate("sensors", (0,), sensors), *map(renamed, self.values_at(sensors))]
        # An index, so that they keep their labels in a table, and can be picked by them.
        if all(each.name != "sensor" for each in found):
            names = [each for each in found
                     if each.values.dtype.kind == "U" and len(set(each.values)) == len(sensors)]
            found.append(replace((names or found)[0], name="sensor"))
        return Places(("sensor",), (len(sensors),), tuple(found))


@dataclass(frozen=True)
class Steps:
    """The axes of a result that are not space, and how its (sample, time) columns lie on them."""

    shape: tuple[int, ...] = ()  # the axes of samples, and then those of time
    order: tuple[int, ...] = ()  # in which the result has them
    space_at: int = 0  # how many of them stand before space
    columns: NDArray[np.int64] | None = None  # at each position, or -1; none if they just follow
    names: tuple[str, ...] | None = None  # in the result's order; none for a plain array
    coordinates: dict[Any, Any] | None = None

    def arrange(self, rows: NDArray[Any], space: tuple[int, ...]) -> NDArray[Any]:
        """From (place, column). It is a view, unless the columns have to move."""
        if self.columns is not None:
            rows = rows[:, self.columns]
            rows[:, self.columns < 0] = np.nan
        others = [len(space) + axis for axis in self.order]
        return rows.reshape(space + self.shape).transpose(
            [*others[:self.space_at], *range(len(space)), *others[self.space_at:]])


def unlike(name: str, taken: set[Any]) -> str:
    while name in taken:
        name += "_"
    taken.add(name)
    return name


def result_of(values: NDArray[Any], variables: list[tuple[str, dict[str, str]]], places: Places,
              steps: Steps, named: bool = False) -> Any:
    """`values` is (place, variable, column). Several variables, or one that is `named`, give a
    Dataset or a dict, and any other a DataArray or an array."""
    values = values.reshape(math.prod(places.shape), len(variables), values.shape[-1])
    arrays = {name: steps.arrange(values[:, i], places.shape)
              for i, (name, _) in enumerate(variables)}
    named = named or len(variables) > 1
    if steps.names is None:
        return arrays if named else arrays[variables[0][0]]

    import xarray
    taken = set(steps.names)
    space = [unlike(name, taken) for name in places.names]
    axes = (*steps.names[:steps.space_at], *space, *steps.names[steps.space_at:])
    coordinates = dict(steps.coordinates or {})
    for each in places.coordinates:
        own_axis = len(each.axes) == 1 and each.name == places.names[each.axes[0]]
        coordinates[space[each.axes[0]] if own_axis else unlike(each.name, taken)] = (
            [space[axis] for axis in each.axes], each.values,
            {"units": each.units} if each.units else {})
    labelled = {name: xarray.DataArray(arrays[name], coordinates, axes, name or None,
                                       {key: text for key, text in attributes.items() if text})
                for name, attributes in variables}
    if not named:
        return labelled[variables[0][0]]
    return xarray.Dataset({unlike(name or "field", taken): each
                           for name, each in labelled.items()})
