"""Fields and readings, brought into the form that one model needs."""
from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from typing import Any

from . import _core
from ._arrays import Arrays, Piece, is_a
from ._errors import Error, warn_each
from ._facts import Facts
from ._inputs import Input, input_of, record_input, require_same, stacked, tables_in, text_input
from ._labels import Places, Steps
from ._options import READING, Choices, choices_of
from ._progress import calling
from ._ranks import Ranks
from ._steps import steps_of_arrays, steps_of_files
from ._tables import has_labels, has_time_columns, rows_of


def _warn_of_another_name(subject: str, own: str, wanted: str) -> None:
    if wanted not in ("", "data", own):
        warn_each([f"{subject}: its {own} is taken for the model's {wanted}"])


class Reader:
    """Opening and reading are collective."""

    def __init__(self, model: _core.Model, facts: Facts, ranks: Ranks) -> None:
        self._model = model
        self._facts = facts
        self._ranks = ranks

    @contextmanager
    def open_fields(self, fields: Any,
                    options: dict[str, Any]) -> Iterator[tuple[Input, _core.OpenData]]:
        """Gives this rank's own input beside the whole data."""
        facts, ranks = self._facts, self._ranks
        with ranks.together():
            choices = choices_of(options, READING)
        given = whole = (
            record_input(fields, "<fields>", ranks, options, facts.labels)
            or input_of(fields, "<fields>", ranks, [name for name, _ in facts.variables],
                        facts.places))
        self._check_variables(given, facts.variables)
        if given.arrays and "axes" not in dict(choices):
            remembered = facts.remembered_for_fields(given.arrays, given.held[0])
            choices += remembered if ranks.all_have(remembered) else []
        if given.arrays and ranks.size > 1:
            whole, places = stacked(given.arrays, ranks, lambda: given.held[0].roles(choices))
            with ranks.together():
                if places != math.prod(facts.own_places.shape):
                    raise Error(f"<fields>: this rank has {places} of its places, and "
                                f"{math.prod(facts.own_places.shape)} of the model's; "
                                "pass the rows that Model.own_rows names")
        with closing(_core.open_fields(self._model, whole.held + tables_in(options), whole.names,
                                       choices)) as data:
            warn_each(data.warnings())
            yield given, data

    @staticmethod
    def _check_variables(given: Input, variables: list[tuple[str, dict[str, str]]]) -> None:
        if given.arrays is None:
            return
        own, wanted = [each.name for each in given.arrays.fields], [name for name, _ in variables]
        if len(own) < len(wanted) or len(own) > len(wanted) == 1:
            raise Error(f"{given.arrays.name}: it has {', '.join(own)}, and the model needs "
                        f"{', '.join(wanted)}; pass a Dataset or dict with those")
        if given.arrays.named and len(own) == 1:
            _warn_of_another_name(given.arrays.name, own[0], wanted[0])

    def _headed(self, table: Any) -> Any:
        """A column for each channel, without labels, is in the model's order."""
        facts = self._facts
        if has_labels(table.columns) or table.shape[1] != facts.channels:
            return table
        sensors = facts.summary["sensors"]
        if sensors != sorted(sensors) == list(table.columns):
            warn_each(["<readings>: its columns 0, 1 and so on are taken in the model's order of "
                       "sensors; if they are places, head them 'place 0' and so on"])
        variables = [f":{name}" for name, _ in facts.observed] if len(facts.variables) > 1 else [""]
        return table.set_axis([f"place {each}{name}" for each in sensors for name in variables]
                              + [name for name, _ in facts.known], axis=1)

    def _without_known(self, readings: Any, options: dict[str, Any]) -> tuple[Any, dict[str, Any]]:
        """Moves the known inputs that a dict or a Dataset has into the options."""
        names = [name for name, _ in self._facts.known]
        if not names or not isinstance(readings, Mapping) or any(
                name not in readings for name in names):
            return readings, options
        rest = {key: readings[key] for key in readings if key not in names}
        own = list(rest)
        if isinstance(readings, dict) and len(own) == 1:
            _warn_of_another_name("<readings>", own[0], self._facts.observed[0][0])
        return (rest[own[0]] if len(own) == 1 else rest,
                options | {"known": {name: readings[name] for name in names}})

    def read_readings(self, readings: Any, options: dict[str, Any],
                      memory: int | str | None) -> tuple[Input, Choices, _core.Readings]:
        facts, ranks = self._facts, self._ranks
        with ranks.together():
            readings, options = self._without_known(readings, options)
            choices = choices_of(options, READING)
        if is_a(readings, "pandas", "DataFrame") and dict(choices).get("axes") != "space,time":
            given = text_input(self._headed(readings), "<readings>", ranks)
            if not has_time_columns(readings):
                rows = rows_of(readings)
                given.rows = Arrays("<readings>", [Piece("data", rows.values)], labelled=rows)
        else:
            given = input_of(readings, "<readings>", ranks, [name for name, _ in facts.observed],
                             Places(("sensor",), facts.sensors.shape, ()), lazy=False)
        if given.arrays and given.arrays.named:
            self._check_variables(given, facts.observed)
        require_same(given, ranks)
        if given.arrays:
            choices += facts.remembered_for_readings(given.arrays, given.held[0], choices)
        with calling(ranks, memory, None, False) as call:
            read = _core.read_readings(self._model, call, given.held + tables_in(options),
                                       given.names, choices)
        warn_each(read.warnings())
        return given, choices, read

    def steps_of(self, readings: _core.Readings, given: Input, choices: Choices,
                 options: dict[str, Any]) -> Steps:
        arrays = given.arrays or given.rows
        if arrays is None or not readings.origins():
            samples = self._facts.columns_of(readings) // readings.times
            return steps_of_files(readings, samples, self._facts.labels)
        roles = given.held[0].roles(choices).split(",") if given.arrays else ["time", "space"]
        return steps_of_arrays(readings, arrays, roles, options.get("samples") is not None)
