"""The tables of pandas, which are taken as the CSV files that they would be saved as."""
from __future__ import annotations

import csv
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from . import _core
from ._errors import Error, warn_each
from ._labels import Places

_TIME_HEADINGS = ("time", "date", "datetime", "timestamp", "sample", "step")


def has_labels(index: Any) -> bool:
    """False for the positions that pandas gives by default. From pandas 3 on, labels that happen
    to be 0, 1, 2 look the same."""
    return type(index).__name__ != "RangeIndex" or index.start != 0 or index.step != 1


def _starts_like_a_time(entries: Any) -> bool:
    return entries.dtype.kind in "OT" and bool(
        re.match(r"\d+[-/:.]\w+[-/:.]\d|\d+[-/:]\d", str(next(iter(entries), ""))))


def has_time_columns(table: Any) -> bool:
    return table.index.nlevels > 1 or any(
        column.dtype.kind in "mM" or str(heading).lower() in _TIME_HEADINGS
        or _starts_like_a_time(column) for heading, column in table.items())


def _as_written(entries: Any, heading: Any) -> tuple[Any, Any]:
    """A column or an index in a type whose text the library reads exactly, and its heading."""
    import pandas
    if entries.dtype.kind == "m":
        return f"{heading} (s)", np.asarray(entries) / np.timedelta64(1, "s")
    if isinstance(entries.dtype, pandas.PeriodDtype):
        return heading, pandas.PeriodIndex(entries).to_timestamp()
    if entries.dtype.kind in "bf":
        return heading, entries.to_numpy(float, na_value=np.nan)
    return heading, entries.array


def text_of(table: Any, name: str) -> str:
    """As the CSV file that the command would be given. The index holds the times, unless a column
    does."""
    import pandas
    if table.columns.nlevels > 1 or any(kind.kind == "c" for kind in table.dtypes):
        raise Error(f"{name}: its columns are complex or have a MultiIndex; make it an xarray "
                    "object, with an axis for each level")
    index = table.index
    if index.nlevels > 1:
        levels = [(level, level.name or ("time" if level.dtype.kind in "mMf" else "station"))
                  for level in map(index.get_level_values, range(index.nlevels))]
    elif index.name is None and index.dtype.kind in "iu":
        levels = [] if has_time_columns(table) else [(index, "index")]
    else:
        telling = re.search(r"(?i)time|date|step|index|year|hour|sec|[(\[]", str(index.name or ""))
        levels = [(index, index.name if telling or has_time_columns(table) else "time")]
    columns = [_as_written(*each) for each in
               levels + [(column, heading) for heading, column in table.items()]]
    cells = pandas.DataFrame(dict(enumerate(entries for _, entries in columns)))
    headings = ('"' + ("" if heading is None else str(heading)).replace('"', '""') + '"'
                for heading, _ in columns)
    quoting = csv.QUOTE_NONNUMERIC if any(each.kind == "O" for each in cells.dtypes) else None
    return ",".join(headings) + "\n" + str(cells.to_csv(header=False, index=False, quoting=quoting))


def needs_text(table: Any, options: Mapping[str, Any], training: Mapping[str, Any]) -> bool:
    """Whether a record needs the library's rules for tables. Any other is passed as an array, which
    is many times faster. `training` has the options that a model remembers."""
    if table.columns.nlevels > 1 or any(kind.kind == "c" for kind in table.dtypes):
        return False
    index = table.index
    zone, picked = (options.get(key) or training.get(key) for key in ("timezone", "columns"))
    local = index.dtype.kind in "MOT" and getattr(index, "tz", None) is None
    worded = (_starts_like_a_time(index) and isinstance(index[0], str)
              and not re.fullmatch(r"\d{4}-[-\d :.T]+", index[0]))
    if picked or zone and local or worded or has_time_columns(table):
        return True
    if any(isinstance(each, str) for _, column in table.select_dtypes(exclude="number").items()
           for each in column):
        return True
    named = [i for i, heading in enumerate(table.columns) if isinstance(heading, str)]
    glimpse = table.iloc[:max(3, 20_000 // max(len(named), 200)), named or slice(1)]
    return not table.empty and not _core.is_plain_record(text_of(glimpse, ""))


def _times_of(index: Any, name: str) -> Any:
    """As a coordinate of xarray, which tells the library whether they had a zone."""
    index = index.to_timestamp() if hasattr(index, "to_timestamp") else index
    if index.dtype.kind == "f" and not (np.diff(index) > 0).all():
        warn_each([f"{name}: its times do not rise"])
    if index.dtype.kind != "M" or index.tz is None and index.is_normalized:
        return index.values
    return "time", index.values, {"time_zone": "none" if index.tz is None else "UTC"}


def rows_of(table: Any) -> Any:
    """A DataArray without values, on whose axis of time the result of a log goes."""
    import xarray
    index = table.index.to_timestamp() if hasattr(table.index, "to_timestamp") else table.index
    return xarray.DataArray(np.empty((len(index), 0)), {"time": index.values}, ("time", "sensor"))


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
    axis = places.names[0] if places and len(places.names) == 1 else "station"
    coordinates: dict[str, Any] = {"time": _times_of(table.index, name)}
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
