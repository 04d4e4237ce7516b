"""Pictures of a model, drawn with matplotlib."""
from __future__ import annotations

import json
import math
import warnings
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._arrays import is_a, numbers_of
from ._errors import Error
from ._inputs import count_of
from ._labels import Coordinate, Places
from ._model import Data, Model
from ._progress import calling
from ._tables import has_labels

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ACROSS = ("lon", "longitude", "x")
_UPWARDS = ("lat", "latitude", "y")
_MARK: dict[str, Any] = {"c": "red", "edgecolors": "white", "zorder": 3, "label": "sensors"}


def _checked(model: Model) -> Model:
    if not isinstance(model, Model):
        raise Error(f"`model`: {model!r} is none; pass what `fit` or `load` gives")
    return model


def _axes_or_new(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    from matplotlib import pyplot
    return pyplot.subplots(constrained_layout=True)[1]


def _caption(name: object, units: object = "") -> str:
    """Dollar signs would start a formula."""
    return (f"{name} ({units})" if units else str(name)).replace("$", r"\$")


def _directions(places: Places) -> list[Coordinate]:
    """The coordinate to draw across, and unless the places lie on a line, that to draw upwards."""
    known = {each.name.lower(): each for each in places.coordinates
             if each.values.dtype.kind == "f" and np.ptp(each.values) > 0}
    for across, upwards in zip(_ACROSS, _UPWARDS):
        if across in known and upwards in known:
            return [known[across], known[upwards]]
    axes = [axis for axis, size in enumerate(places.shape) if size > 1][-2:] or [0]
    found = [known.get(places.names[axis].lower())
             or Coordinate(places.names[axis], (axis,), np.arange(places.shape[axis]))
             for axis in axes]
    return found if found[0].name.lower() in _ACROSS else found[::-1]


def _everywhere(coordinate: Coordinate, places: Places) -> NDArray[Any]:
    indices = np.indices(places.shape, sparse=True)
    return np.broadcast_to(coordinate.values[tuple(indices[axis] for axis in coordinate.axes)],
                           places.shape)


def _aligned(field: Any, places: Places) -> Any:
    """A DataArray in the order of the places, by the coordinates that they share."""
    for each in places.coordinates:
        if len(each.axes) > 1 or each.name not in field.coords or field[each.name].ndim != 1:
            continue
        own = field[each.name].values.astype(each.values.dtype.kind.replace("f", "f4"))
        wanted = each.values.astype(own.dtype.kind.replace("f", "f4"))
        if np.array_equal(own, wanted):
            continue
        positions = {label: i for i, label in enumerate(own.tolist())}
        if len(positions) < len(own) or not positions.keys() >= set(wanted.tolist()):
            raise Error(f"`field`: its {each.name} is not that of the model; interpolate it there")
        field = field.isel({field[each.name].dims[0]: [positions[x] for x in wanted.tolist()]})
    return field


def _values_of(field: Any, places: Places) -> NDArray[Any]:
    if is_a(field, "pandas", "Series") and has_labels(field.index) and places.naming:
        field = field.rename_axis(places.naming.name).to_xarray()
    if is_a(field, "xarray", "DataArray"):
        field = _aligned(field, places)
    if is_a(field, "xarray", "DataArray") and set(field.dims) == set(places.names):
        field = field.transpose(*places.names)
    values = numbers_of(field, "`field`")
    if values.squeeze().shape not in (tuple(size for size in places.shape if size > 1),
                                      (math.prod(places.shape),)):
        raise Error(f"`field`: it is {values.shape}, and the places are {places.shape}; "
                    "pass one value for each place, such as one instant")
    return (np.abs(values) if values.dtype.kind == "c" else values).reshape(places.shape)


def _marks(model: Model, directions: list[Coordinate],
           positions: list[NDArray[Any]]) -> list[NDArray[Any]]:
    if model._facts.sites is model._facts.places:
        return [each.flat[model.sensors] for each in positions]
    sites = {each.name.lower(): each.values for each in model._facts.sites.coordinates}
    for each in directions:
        if each.name.lower() not in sites:
            raise Error(f"`model`: its sites have no {each.name} to draw them at")
    return [sites[each.name.lower()][model.sensors] for each in directions]


def plot_sensors(model: Model, field: ArrayLike | None = None, *, ax: Axes | None = None) -> Axes:
    """Draws where the sensors are, numbered in the order chosen, and returns the axes.

    `field` is a value for each place to draw behind them, such as one instant or a map of errors.
    Of a grid with three axes, its mean over the one that is not drawn is shown. Not collective.
    """
    places, sensors = _checked(model)._facts.places, model.sensors
    directions = _directions(places)
    drawn = sorted({axis for each in directions for axis in each.axes})
    others = tuple(axis for axis in range(len(places.shape)) if axis not in drawn)
    first = tuple(slice(None) if axis in drawn else 0 for axis in range(len(places.shape)))
    positions = [_everywhere(each, places) for each in directions]
    marks = _marks(model, directions, positions)
    x, y = positions[0][first], positions[-1][first]
    values = None if field is None else _values_of(field, places)
    what = _caption(getattr(field, "name", None) or "", getattr(field, "attrs", {}).get("units"))

    ax = _axes_or_new(ax)
    ax.set_xlabel(_caption(directions[0].name, directions[0].units))
    if len(directions) == 1:
        heights = np.zeros(x.size) if values is None else values.ravel()
        ax.plot(np.sort(x.ravel()), heights[np.argsort(x.ravel())])
        ax.set_ylabel(what)
        ax.yaxis.set_visible(values is not None)
        order = np.argsort(x.ravel())
        marks.append(heights[sensors] if model._facts.sites is places
                     else np.interp(marks[0], x.ravel()[order], heights[order]))
    elif values is None:
        ax.plot(x.ravel(), y.ravel(), ".", color="0.8", markersize=3, rasterized=True)
    else:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)  # of places that are masked throughout
            shown = np.nanmean(values, axis=others)
        ax.figure.colorbar(
            ax.pcolormesh(x, y, shown, shading="nearest", rasterized=True) if len(drawn) == 2
            else ax.scatter(x, y, c=shown, s=min(max(2e4 / x.size, 2), 120), rasterized=True),
            ax=ax, label=what)
    if len(directions) == 2:
        ax.set_ylabel(_caption(directions[1].name, directions[1].units))
    ax.scatter(*marks, **_MARK)
    # More numbers than these would hide each other.
    for number, position in enumerate(zip(*marks) if len(sensors) <= 30 else []):
        ax.annotate(str(number), position, xytext=(5, 5), textcoords="offset points", fontsize=8,
                    bbox={"boxstyle": "round,pad=0.1", "color": "white", "alpha": 0.7})
    return ax


def _errors_of(model: Model, fields: Data | None) -> tuple[list[tuple[int, float]], Any]:
    """(sensors, error) for each count that it knows, and what has its baseline and variation."""
    if fields is not None:
        found = model.evaluate(fields)
        return [(len(model.sensors), found["rms_error"])], found
    validation = model.summary["validation"]
    if validation is None:
        raise Error('`models`: one has no validated error; pass `fields` to test it on, or fit it '
                    'with validate=True or method="best"')
    trials = validation["curve"] or [validation["chosen"]]
    return [(each["sensors"], each["rms_error"]) for each in trials], validation


def plot_error(models: Model | Iterable[Model], fields: Data | None = None, *,
               ax: Axes | None = None) -> Axes:
    """Draws the RMS error against the number of sensors, and returns the axes.

    Each method gets a line. With `fields`, the models are evaluated on them, which is collective.
    Without, their validated errors are shown: for a `target_error`, of every count that was tried.
    The dashed line is the error without sensors if a model is validated, and else the variation.
    """
    lines: dict[str, list[tuple[int, float]]] = {}
    units: set[str] = set()
    baseline = None
    for model in map(_checked, models if isinstance(models, Iterable) else [models]):
        points, found = _errors_of(model, fields)
        baseline = found["rms_baseline"] or baseline
        lines.setdefault(model.summary["method"], []).extend(points)
        units |= {attributes["units"] for _, attributes in model._facts.variables}
    if not lines:
        raise Error("`models`: there are none; pass at least one")
    ax = _axes_or_new(ax)
    for method, points in lines.items():
        ax.semilogy(*zip(*sorted(points)), "o-", label=method)
    ax.axhline(baseline or found["rms_variation"], color="0.5", linestyle="--",
               label="no sensors" if baseline else "variation")
    ax.xaxis.get_major_locator().set_params(integer=True)
    ax.set_xlabel("sensors")
    ax.set_ylabel(_caption("validated RMS error" if fields is None else "RMS error",
                           units.pop() if len(units) == 1 else ""))
    ax.legend()
    return ax


def _row_of(model: Model, place: int | str, variable: str | None) -> int:
    """Among this rank's."""
    facts = model._facts
    naming, names = facts.places.naming, [name for name, _ in facts.variables]
    if isinstance(place, str) and naming is not None and place in naming.values:
        place = list(naming.values).index(place)
    if variable is not None and variable not in names:
        raise Error(f"`variable`: the model has no {variable!r}; pass one of {', '.join(names)}")
    row = count_of(place, "place") * len(names) - model._model.own_rows()[0]
    if not 0 <= row < facts.own_size:
        raise Error(f"`place`: there is no place {place} here; pass a flat index, as in `sensors`")
    return row + (names.index(variable) if variable else 0)


def plot_interval(model: Model, readings: Data, place: int | str, truth: ArrayLike | None = None, *,
                  interval: float = 0.9, reject: bool = False, variable: str | None = None,
                  ax: Axes | None = None) -> Axes:
    """Draws one place's field over time with its interval, shades alarms, and returns the axes.

    `place` is a flat index or a name, and the samples follow each other. With the place's `truth`,
    the legend gives the share of it that the interval holds. A complex field shows its real part.
    The model must be validated. Collective, with a place of its own on each rank.
    """
    row = _row_of(_checked(model), place, variable)
    _, _, read = model._reader.read_readings(readings, {}, None)
    field, lower, upper = model._form(read, interval, reject, None, None, False)[0][0, :, row].real
    with calling(model._ranks, None, None, False) as call:
        alarms = json.loads(model._model.check(call, read)[0])["alarms"]
    label = f"{100 * interval:g} % interval"
    ax = _axes_or_new(ax)
    if truth is not None:
        known = numbers_of(truth, "`truth`").real.ravel()
        if known.size != field.size:
            raise Error(f"`truth`: it has {known.size} values for {field.size} steps; pass those "
                        "of this place alone")
        held = ((lower <= known) & (known <= upper))[~np.isnan(known)]
        label += f", holds {100 * held.mean():.0f} %"
        ax.plot(known, color="0.15", linewidth=0.8, label="truth", zorder=3)
    ax.fill_between(np.arange(field.size), lower, upper, alpha=0.3, linewidth=0, label=label)
    ax.plot(field, label="reconstruction")
    for number, alarm in enumerate(alarms):
        start = alarm["sample"] * read.times
        ax.axvspan(start + alarm["first"] - 0.5, start + alarm["last"] + 0.5, color="red",
                   alpha=0.12, linewidth=0, label=None if number else "alarm")
    name, attributes = model._facts.variables[row % len(model._facts.variables)]
    ax.set(xlabel="time step", title=_caption(f"place {place}"),
           ylabel=_caption(name or "field", attributes["units"]))
    ax.legend()
    return ax
