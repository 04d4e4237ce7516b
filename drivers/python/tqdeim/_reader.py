"""Fields and readings, brought into the form that one model needs."""
from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import Any

from . import _core
from ._arrays import is_a
from ._errors import Error, warn_each
from ._facts import Facts
from ._inputs import Input, input_of, require_same, stacked, text_input
from ._labels import Places, Steps
from ._options import READING, Choices, choices_of
from ._progress import calling
from ._ranks import Ranks
from ._steps import steps_of_arrays, steps_of_files
from ._tables import has_labels, text_of_log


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
        given = whole = input_of(fields, "<fields>", ranks, [name for name, _ in facts.variables],
                                 facts.places)
        self._check_variables(given, facts.variables)
        if given.arrays and "axes" not in dict(choices):
            remembered = facts.remembered_for_fields(given.arrays, given.lent[0])
            choices += remembered if ranks.all_have(remembered) else []
        if given.arrays and ranks.size > 1:
            whole, places = stacked(given.arrays, ranks, lambda: given.lent[0].roles(choices))
            with ranks.together():
                if places != math.prod(facts.own_places.shape):
                    raise Error(f"<fields>: this rank has {places} of its places, and "
                                f"{math.prod(facts.own_places.shape)} of the model's; "
                                "pass the rows that Model.own_rows names")
        with closing(_core.open_fields(self._model, whole.lent, whole.names, choices)) as data:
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
        if given.arrays.named and len(own) == 1 and wanted[0] not in ("", "data", *own):
            warn_each([f"{given.arrays.name}: its {own[0]} is taken for the model's {wanted[0]}"])

    def _in_order(self, table: Any) -> Any:
        """The sensors' columns of a DataFrame, found as in a CSV file. Anything else as it is."""
        if not is_a(table, "pandas", "DataFrame") or not has_labels(table.columns):
            return table
        columns, doubts = self._model.columns_of([str(each) for each in table.columns])
        warn_each(doubts)
        table = table.iloc[:, columns]
        return table.set_axis(range(len(columns)), axis=1)

    def read_readings(self, readings: Any, options: dict[str, Any],
                      memory: int | str | None) -> tuple[Input, Choices, _core.Readings]:
        facts, ranks = self._facts, self._ranks
        with ranks.together():
            choices = choices_of(options, READING)
            log = text_of_log(readings) if is_a(readings, "pandas", "DataFrame") else None
            readings = readings if log else self._in_order(readings)
        if not ranks.all_have(log):
            raise Error("<readings>: the ranks were given different tables; pass the same on all")
        given = text_input(log, "<readings>") if log else input_of(
            readings, "<readings>", ranks, [name for name, _ in facts.observed],
            Places(("sensor",), facts.sensors.shape, ()))
        if given.arrays and given.arrays.named:
            self._check_variables(given, facts.observed)
        require_same(given, ranks)
        if given.arrays:
            choices += facts.remembered_for_readings(given.arrays, given.lent[0], choices)
        with calling(ranks, memory, None, False) as call:
            read = _core.read_readings(self._model, call, given.lent, given.names, choices)
        warn_each(read.warnings())
        return given, choices, read

    def steps_of(self, readings: _core.Readings, given: Input, choices: Choices,
                 options: dict[str, Any]) -> Steps:
        if given.arrays is None:
            samples = self._facts.columns_of(readings) // readings.times
            return steps_of_files(readings, samples, self._facts.labels)
        return steps_of_arrays(readings, given.arrays, given.lent[0].roles(choices).split(","),
                               options.get("samples") is not None)
