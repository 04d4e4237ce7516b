"""What Python needs to know of a model to read its inputs and to shape its results."""
from __future__ import annotations

import json
import math

import numpy as np

from . import _core
from ._arrays import Arrays
from ._errors import Error
from ._labels import Places, Steps
from ._options import Choices


class Facts:
    def __init__(self, model: _core.Model) -> None:
        self.summary = json.loads(model.json())
        self.labels = model.labels()
        self.type = np.dtype(complex if self.summary["complex"] else float)
        self.places = Places.of(self.labels)
        self.variables: list[tuple[str, dict[str, str]]] = self.labels["variables"]
        self.observed = [self.variables[i] for i in self.summary["observed"]]
        self.channels = len(self.summary["sensors"]) * len(self.observed)
        begin, end = model.own_rows()
        self.own_size = end - begin
        each = len(self.variables) * math.prod(self.places.shape[1:])
        self.own_rows = slice(begin // each, end // each)
        self.own_places = self.places.part(self.own_rows)
        # The `axes` of the training data, if it had any; and the same with one axis of sensors.
        self._field_roles = [role.strip().lower() for role in self.labels["roles"].split(",") if role]
        self._reading_roles = [role for axis, role in enumerate(self._field_roles)
                               if role != "space" or axis == self._field_roles.index("space")]

    def columns_of(self, readings: _core.Readings) -> int:
        """Samples x times."""
        return readings.size() // self.channels // (2 if self.summary["complex"] else 1)

    @staticmethod
    def _remembered(roles: list[str], arrays: Arrays, space: tuple[str, ...]) -> Choices:
        """The training data's axes serve where they are as many, unless labels speak against it."""
        first = arrays.fields[0]
        against = any(name in space and role != "space" or name in ("sample", "time") and name != role
                      for name, role in zip(first.axes, roles))
        return [("axes", ",".join(roles))] if len(roles) == first.values.ndim and not against else []

    def remembered_for_fields(self, arrays: Arrays, choices: Choices) -> Choices:
        if "axes" in dict(choices):
            return []
        return self._remembered(self._field_roles, arrays, self.places.names)

    def remembered_for_readings(self, arrays: Arrays, file: _core.LentFile,
                                choices: Choices) -> Choices:
        more = []
        if "axes" not in dict(choices):
            more = self._remembered(self._reading_roles, arrays, ("sensor",))
        # The library cuts one long record by itself, but not several.
        period = self.labels["period"]
        roles = file.roles(choices + more).split(",")
        records, steps = (math.prod(size for size, role in zip(arrays.fields[0].values.shape, roles)
                                    if role == wanted) for wanted in ("sample", "time"))
        if "period" not in dict(choices) and records > 1 and 0 < period < steps \
                and steps % period == 0:
            more.append(("period", str(period)))
        return more

    def check_readable(self, steps: Steps, arrays: Arrays, axes_given: bool) -> None:
        """Refuses to give plain readings that `reconstruct` would take with other axes."""
        unforeseen = arrays.fields[0].values.ndim != len(self._field_roles) and not axes_given
        if unforeseen and len(steps.shape) + 1 == len(self._reading_roles) \
                and self._reading_roles not in (["space", "sample", "time"], ["space", "time"]):
            raise Error(f"{arrays.name}: the training data had the axes "
                        f"{','.join(self._field_roles)}; pass the same, or give `axes` both here "
                        "and with the readings")
