"""The tables of pandas, which are taken as the CSV files that they would be saved as."""
from __future__ import annotations

import re
from typing import Any

import numpy as np

from ._errors import Error
from ._labels import Places

_TIME_HEADINGS = ("time", "date", "datetime", "timestamp", "sample", "step")


def has_labels(index: Any) -> bool:
    """False for the positions that pandas gives by default."""
    return type(index).__name__ != "RangeIndex" or index.start != 0 or index.step != 1


def has_time_columns(table: Any) -> bool:
    return any(column.dtype.kind in "mM" or str(heading).lower() in _TIME_HEADINGS
               or column.dtype.kind == "O" and re.match(r"\d+[-/:]\d", str(next(iter(column), "")))
               for heading, column in table.items())


def text_of_log(table: Any) -> str | None:
    """As CSV, if its times are not simply its index. The library knows the other ways."""
    if table.index.nlevels == 1 and not has_time_columns(table):
        return None
    return str(table.to_csv(index=table.index.nlevels > 1 or table.index.name is not None
                            or table.index.dtype.kind not in "iu"))


def record_of(table: Any, name: str, places: Places | None) -> Any:
    """A DataArray of a table with a row for each step and a column for each place. The headings
    become the kind of label that `places` has, and else names unless they have fractions."""
    import xarray
    if table.index.nlevels > 1 or table.columns.nlevels > 1:
        raise Error(f"{name}: it has a MultiIndex; make it an xarray object, with an axis for each "
                    "level")
    try:
        if has_time_columns(table) or any(kind.kind == "c" for kind in table.dtypes):
            raise ValueError("one is of times, or complex")
        values = table.to_numpy(float, na_value=np.nan)
    except (TypeError, ValueError) as error:
        raise Error(f"{name}: not all its columns are real values of places ({error}); "
                    "keep the times in its index") from None
    index = table.index.to_timestamp() if hasattr(table.index, "to_timestamp") else table.index
    axis = places.names[0] if places and len(places.names) == 1 else "station"
    coordinates: dict[str, Any] = {"time": index.values}
    if has_labels(table.columns):
        naming = places.naming if places else None
        headings = table.columns.values
        if naming and naming.values.dtype.kind == "f":
            try:
                headings = headings.astype(float)
            except ValueError:
                raise Error(f"{name}: its columns have names, and the model's places only numbers "
                            f"({naming.name}); head the columns with those") from None
        elif naming or headings.dtype.kind != "f":
            headings = headings.astype(str)
        coordinates[naming.name if naming else axis] = (axis, headings)
    return xarray.DataArray(values, coordinates, ("time", axis))


def locating_columns(index: Any, name: str, places: Places) -> dict[str, Any]:
    """The columns with which a list would name the places in an index."""
    known = [each.name for each in places.coordinates]
    naming = places.naming
    if all(level in known and not (naming and level == naming.name) for level in index.names):
        return {level: index.get_level_values(level) for level in index.names}
    if index.nlevels > 1:
        raise Error(f"{name}: its index has the levels {list(index.names)}, and the data the "
                    f"coordinates {known}; name the levels after those")
    if naming is None and index.dtype.kind in "iu":
        return {"index": index}
    if naming is None:
        if all(each.values.dtype.kind == "f" for each in places.coordinates):
            raise Error(f"{name}: it has names, and the places have none; give an array")
        return {"name": index}
    # In a file, a name that is a number could pass for a flat index. So they are looked up here.
    numeric = naming.values.dtype.kind == "f"
    labels = (naming.values.astype("f4") if index.dtype == "f4" else naming.values).tolist()
    positions = {label: place for place, label in enumerate(labels)}
    if len(positions) < len(labels):
        raise Error(f"{name}: several places have the same {naming.name}; give flat indices")
    try:
        return {"index": [positions[float(each) if numeric else str(each).strip()]
                          for each in index]}
    except KeyError as error:
        raise Error(f"{name}: {error} is the {naming.name} of no place; check it") from None
