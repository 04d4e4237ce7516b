"""Intervals and the misfit, as keywords and as results."""
from __future__ import annotations

import numbers
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _core
from ._errors import STRICT, Error
from ._facts import Facts
from ._labels import Places, Steps, result_of, unlike


def trust_options(interval: float | None, reject: bool) -> _core.TrustOptions:
    if interval is not None and not (isinstance(interval, numbers.Real) and 0 < interval < 1):
        raise Error(f"`interval`: {interval!r} is no share between 0 and 1; write 90 % as 0.9")
    if not isinstance(reject, (bool, np.bool_)):
        raise Error(f"`reject`: {reject!r} is neither True nor False; give one of them")
    return _core.TrustOptions(float(interval or 0), bool(reject), STRICT.get())


def course_of(values: NDArray[np.float64], what: tuple[str, dict[str, str]], steps: Steps) -> Any:
    """Of one value at each step."""
    return result_of(values[None], [what], Places((), (), ()), steps)


def misfit_of(values: NDArray[np.float64], steps: Steps) -> Any:
    return course_of(values, ("misfit", {}), steps)


def _stacked(parts: list[Any], ahead: list[int]) -> Any:
    """The forecasts of each lead as one array."""
    if isinstance(parts[0], np.ndarray):
        return np.stack(parts)
    import xarray
    axis = unlike("ahead", {*parts[0].dims, *parts[0].coords})
    return xarray.concat(parts, xarray.DataArray(ahead, dims=axis, name=axis))


def fields_of(horizons: NDArray[Any], misfit: NDArray[np.float64], estimates: NDArray[np.float64],
              facts: Facts, steps: Steps, named: bool) -> Any:
    """`horizons` is (horizon, layer, row, column), and `estimates` (estimate, layer, column). One
    layer alone gives the field. More give a dict or a Dataset with the names that a file has."""
    layers = horizons[0]
    if len(layers) == 1 and not facts.estimates and not facts.ahead:
        return result_of(layers[0], facts.variables, facts.own_places, steps, named)
    alone = len(facts.variables) == 1
    names = [name if named or not alone else "field" for name, _ in facts.variables]

    def unused(name: str) -> str:
        return unlike(name, set(names))

    variables = [(name, attributes) for name, (_, attributes) in zip(names, facts.variables)]
    result = result_of(layers[0], variables, facts.own_places, steps, True)

    def layer_of(kind: str, values: NDArray[Any]) -> Any:
        own = [(unused(kind if alone else f"{kind}_{name}"), {"units": attributes["units"]})
               for name, attributes in variables]
        return result_of(values, own, facts.own_places, steps, True)

    for end, values in zip(("lower", "upper"), layers[1:]):
        result.update(layer_of(end, values))
    for layer, prefix in enumerate(("", "lower_", "upper_")[:len(layers) * bool(facts.ahead)]):
        leads = [layer_of(prefix + "forecast", each[layer]) for each in horizons[1:]]
        for name in leads[0]:
            result[name] = _stacked([each[name] for each in leads], facts.ahead)
    if facts.ahead:
        if isinstance(result, dict):
            result[unused("ahead")] = np.array(facts.ahead)
        names = [*result, "ahead"]
    for (name, attributes), own in zip(facts.estimates,
                                       estimates.reshape(-1, len(layers), layers.shape[2])):
        for prefix, values in zip(("", "lower_", "upper_"), own):
            result[unused(prefix + name)] = course_of(values, (prefix + name, attributes), steps)
    if len(layers) > 1:
        result[unused("misfit")] = misfit_of(misfit, steps)
    return result
