"""What Python needs to know of a model to read its inputs and to shape its results."""
from __future__ import annotations

import json
import math
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from . import _core
from ._arrays import Arrays
from ._errors import Error
from ._labels import Places
from ._options import Choices


def usual_roles(count: int) -> list[str]:
    """Of so many axes without labels."""
    return ["space"] * max(count - 2, 1) + ["sample", "time"][count < 3:]


def with_one_of_space(roles: list[str]) -> list[str]:
    return [role for axis, role in enumerate(roles)
            if role != "space" or axis == roles.index("space")]


def size_of(role: str, roles: Sequence[str], shape: Sequence[int]) -> int:
    return math.prod(size for size, own in zip(shape, roles) if own == role)


class Facts:
    def __init__(self, model: _core.Model) -> None:
        self.summary = json.loads(model.json())
        self.labels = model.labels()
        self.has_trust = (self.summary["validation"] or {}).get("rms_baseline") is not None
        self.type = np.dtype(complex if self.summary["complex"] else float)
        self.places = Places.of(self.labels)
        self.sites = Places.of(self.labels["sites"]) if self.labels["sites"] else self.places
        self.known: list[tuple[str, dict[str, str]]] = self.labels["known"]
        self.estimates: list[tuple[str, dict[str, str]]] = self.labels["estimates"]
        self.sensors = self.sites.at_sensors(np.array(self.summary["sensors"]))
        self.variables: list[tuple[str, dict[str, str]]] = self.labels["variables"]
        self.observed = [self.variables[i] for i in self.summary["observed"]]
        self.channels = len(self.summary["sensors"]) * len(self.observed) + len(self.known)
        self.ahead: list[int] = self.summary["ahead"]
        begin, end = model.own_rows()
        self.own_size = end - begin
        each = len(self.variables) * math.prod(self.places.shape[1:])
        self.own_rows = slice(begin // each, end // each)
        self.own_places = self.places.part(self.own_rows)
        # Those of the training data's axes, unless they were the usual ones or in a file's labels.
        self.roles: list[str] = self.labels["roles"].lower().replace(",", " ").split()

    def layers_for(self, interval: float | None) -> tuple[int, int, int]:
        """The horizons, the layers of each, and this rank's rows."""
        return 1 + len(self.ahead), 3 if interval else 1, self.own_size

    def columns_of(self, readings: _core.Readings) -> int:
        """Samples x times."""
        return readings.size() // self.channels // (2 if self.summary["complex"] else 1)

    def _remembered(self, roles: list[str], arrays: Arrays, file: _core.MemoryInput,
                    space: Sequence[str], counts: Sequence[int]) -> Choices:
        """`roles`, where they fit the arrays and no labels say otherwise."""
        first = arrays.fields[0]
        if len(roles) != first.values.ndim:
            return []
        if not first.axes:
            fit = size_of("space", roles, first.values.shape) in counts
            return [("axes", ",".join(roles))] if fit else []
        with suppress(Error):
            if file.roles([]).split(",") != usual_roles(len(roles)):
                return []
        named = {"sample": "sample", "time": "time"} | dict.fromkeys(space, "space")
        agree = all(named.get(name, role) == role for name, role in zip(first.axes, roles))
        return [("axes", ",".join(roles))] if agree else []

    def remembered_for_fields(self, arrays: Arrays, file: _core.MemoryInput) -> Choices:
        return self._remembered(self.roles, arrays, file, self.places.names,
                                [math.prod(self.own_places.shape)])

    def remembered_for_readings(self, arrays: Arrays, file: _core.MemoryInput,
                                choices: Choices) -> Choices:
        more = [] if "axes" in dict(choices) else self._remembered(
            with_one_of_space(self.roles), arrays, file, ["sensor"],
            [self.channels, *self.sensors.shape])
        # The library cuts one long record by itself, but not several.
        period, shape = self.labels["period"], arrays.fields[0].values.shape
        roles = file.roles(choices + more).split(",")
        steps = size_of("time", roles, shape)
        if "period" not in dict(choices) and size_of("sample", roles, shape) > 1 \
                and 0 < period < steps and steps % period == 0:
            more.append(("period", str(period)))
        return more

    def check_readable(self, roles: list[str], shape: Sequence[int]) -> None:
        """Refuses to give plain readings that `reconstruct` would take with other axes."""
        own = with_one_of_space(self.roles)
        if len(own) == len(roles) and own != roles and size_of("space", own, shape) in (
                self.channels, *self.sensors.shape):
            raise Error(f"<fields>: the training data had the axes {','.join(self.roles)}; pass "
                        "the same, or give `axes` both here and with the readings")
