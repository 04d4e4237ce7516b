"""The tables of pandas, which are taken as the CSV files that they would be saved as."""
from __future__ import annotations

from typing import Any

import numpy as np

from ._errors import Error
from ._labels import Places


def has_labels(index: Any) -> bool:
    """False for the positions that pandas gives by default."""
    return type(index).__name__ != "RangeIndex" or index.start != 0 or index.step != 1


def record_of(table: Any, name: str, places: Places | None) -> Any:
    """A DataArray of a table with a row for each step and a column for each place. The headings
    become the kind of label that `places` has, and else names unless they have fractions."""
    import xarray
    if table.index.nlevels > 1 or table.columns.nlevels > 1:
        raise Error(f"{name}: it has a MultiIndex; make it an xarray object, with an axis for each "
                    "level")
    try:
        if any(kind.kind in "cmM" for kind in table.dtypes):
            raise ValueError("a column is of times or complex")
        values = table.to_numpy(float, na_value=np.nan)
    except (TypeError, ValueError) as error:
        raise Error(f"{name}: not all its columns are real numbers ({error}); "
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
    if naming is None:
        return {"place" if index.dtype.kind in "iu" else "name": index}
    # In a file, a name that is a number could pass for a flat index. So they are looked up here.
    numeric = naming.values.dtype.kind == "f"
    labels = (naming.values.astype("f4") if index.dtype == "f4" else naming.values).tolist()
    positions = {label: place for place, label in enumerate(labels)}
    if len(positions) < len(labels):
        raise Error(f"{name}: several places have the same {naming.name}; give flat indices")
    try:
        return {"place": [positions[float(each) if numeric else str(each).strip()]
                          for each in index]}
    except KeyError as error:
        raise Error(f"{name}: {error} is the {naming.name} of no place; check it") from None
