"""A model, and what can be done with it."""
from __future__ import annotations

import json
import math
import os
import pathlib
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from functools import cached_property
from typing import TYPE_CHECKING, Any, Union

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _core
from ._arrays import is_a
from ._errors import Error, warn_each
from ._facts import Facts, with_one_of_space
from ._inputs import Input, input_of, path_of, require_same, stacked
from ._labels import Places, Steps, result_of
from ._live import Live
from ._options import READING, Choices, choices_of, takes
from ._progress import Progress, calling
from ._ranks import Ranks
from ._steps import steps_of_arrays, steps_of_files
from ._tables import has_labels

if TYPE_CHECKING:
    from pandas import DataFrame
    from xarray import DataArray, Dataset

Path = Union[str, "os.PathLike[str]"]
Data = Union[ArrayLike, "DataArray", "Dataset", "DataFrame", Mapping[str, ArrayLike], Path,
             Sequence[Path]]


def _unpickled(content: bytes) -> Model:
    """Pickles name this function, so it must stay here."""
    ranks = Ranks(None)
    with tempfile.TemporaryDirectory() as folder, calling(ranks, None, None, False) as call:
        (path := pathlib.Path(folder, "model.h5")).write_bytes(content)
        return Model(_core.load(None, call, bytes(path), None), ranks)


class Model:
    """Sensors, and the rule that gives whole fields from their readings. It never changes.

    `fit` and `load` make one. If they had a communicator, the methods are collective: fields are
    this rank's `own_rows`, and readings are whole and the same on every rank.

    Results take the form of their input. An array gives an array and labels give labels, on the
    input's own axes of samples and time; files give a DataArray that ends in (sample, time).
    Several variables give a dict or a Dataset. `memory`, `threads` and `progress` are as for `fit`.
    """

    def __init__(self, model: _core.Model, ranks: Ranks, sources: Sequence[bytes] = (),
                 own_file: bytes | None = None) -> None:
        self._model = model
        self._ranks = ranks
        # No output may replace the training data, and only `save` the model's file.
        self._sources = list(sources)
        self._protected = self._sources + ([own_file] if own_file else [])

    def __reduce__(self) -> tuple[Any, tuple[bytes]]:
        if self._ranks.size > 1:
            raise Error("model: it is spread over ranks, so it cannot be pickled; call `save`")
        with tempfile.TemporaryDirectory() as folder:
            self.save(path := pathlib.Path(folder, "model.h5"))
            return _unpickled, (path.read_bytes(),)

    @cached_property
    def _facts(self) -> Facts:
        return Facts(self._model)

    def __repr__(self) -> str:
        return self._model.text().rstrip()

    @property
    def sensors(self) -> NDArray[np.int64]:
        """Their places in the order chosen, as flat C-order indices over the axes of space."""
        return np.frombuffer(self._model.sensors(), np.int64)

    @property
    def sensor_coordinates(self) -> dict[str, NDArray[Any]]:
        """For each coordinate of the places, such as lat or the name, its value at each sensor."""
        return {each.name: each.values for each in self._facts.places.values_at(self.sensors)}

    @property
    def summary(self) -> dict[str, Any]:
        """What the fit found, under the keys of `tqdeim info --json`."""
        return dict(json.loads(self._model.json()))

    @property
    def own_rows(self) -> slice:
        """The part of the first axis of space that this rank passes and gets."""
        return self._facts.own_rows

    @property
    def expected_error(self) -> Any:
        """An array of the RMS error that the model expects at each of this rank's places. None
        unless it was fitted with `noise`."""
        values = np.frombuffer(self._model.expected_error())
        facts = self._facts
        if not facts.summary["noise"] or values.size < facts.own_size:
            return None
        return result_of(values[:, None], facts.variables, facts.own_places, Steps())

    @takes(READING)
    def sample(self, fields: Data, **options: Any) -> Any:
        """What the sensors see of whole fields: fields[sensors].

        An axis of sensors takes the place of the axes of space. Only their rows are read.
        """
        with self._opened(fields, options) as (given, data):
            readings = self._model.sample(data)
            warn_each(readings.warnings())
            choices = [("axes", data.roles())] if data.roles() else []
        steps = self._steps(readings, given, choices, options)
        facts = self._facts
        if steps.names is None and not options.get("axes"):
            roles = with_one_of_space(given.lent[0].roles(choices).split(","))
            shape = [steps.shape[axis] for axis in steps.order]
            shape.insert(steps.space_at, *facts.sensors.shape)
            facts.check_readable(roles, shape)
        values = np.frombuffer(readings.values(), facts.type).reshape(facts.channels, -1)
        return result_of(values, facts.observed, facts.sensors, steps,
                         bool(given.arrays and given.arrays.named))

    @takes(READING)
    def reconstruct(self, readings: Data, *, memory: int | str | None = None,
                    threads: int | None = None, progress: Progress = True, **options: Any) -> Any:
        """Whole fields from readings. The axes of space take the place of that of the sensors.

        An array is (sensor, sample, time) in the order of `sensors`, or has the `axes` that the
        training data had. Labelled readings are matched by their names or coordinates, and placed
        by their dates. NaN is a gap, which is filled with a warning. Masked places come out as NaN.

        Each sample takes about 4 x places x times x modes operations. The result lies outside
        `memory`; `write_field` needs no room for it.
        """
        given, choices, read = self._read(readings, options, memory)
        facts = self._facts
        with self._ranks.together():
            values = np.empty((facts.own_size, facts.columns_of(read)), facts.type)
        with calling(self._ranks, memory, threads, progress) as call:
            doubts = self._model.reconstruct(call, read, values)
        warn_each(doubts)
        return result_of(values, facts.variables, facts.own_places,
                         self._steps(read, given, choices, options),
                         bool(given.arrays and given.arrays.named))

    @takes(READING)
    def evaluate(self, fields: Data, *, memory: int | str | None = None, threads: int | None = None,
                 progress: Progress = True, **options: Any) -> dict[str, Any]:
        """How far reconstruct(sample(fields)) is from `fields`, at twice the cost of that.

        The keys are those of `tqdeim evaluate --json`. "rms_error" and "max_error" are in the
        data's unit, and "rms_variation" is the RMS error of having no sensors.
        """
        with self._opened(fields, options) as (_, data):
            with calling(self._ranks, memory, threads, progress) as call:
                text, doubts = self._model.evaluate(call, data)
        warn_each(doubts)
        return dict(json.loads(text))

    def live(self, first_step: int = 0) -> Live:
        """Follows readings one instant at a time, with the methods window, qdeim and deim.

        For a window with a period, readings without a time start at `first_step` of that period.
        """
        return Live(self._model, self._facts, first_step)

    def save(self, path: Path) -> None:
        """Writes the model as HDF5. An older file is replaced only when the new one is whole."""
        name = self._output(path)
        warn_each(self._model.save(name, self._sources))

    @takes(READING)
    def write_readings(self, fields: Data, path: Path, **options: Any) -> None:
        """As `sample`, into a file: a table for .csv, an array for .npy, and else NetCDF-4."""
        name = self._output(path)
        with self._opened(fields, options) as (_, data):
            warn_each(self._model.write_readings(data, name, self._protected))

    @takes(READING)
    def write_field(self, readings: Data, path: Path, *, memory: int | str | None = None,
                    threads: int | None = None, progress: Progress = True, **options: Any) -> None:
        """As `reconstruct`, into a file and within `memory`: for ParaView if the name ends in
        .xdmf, an array for .npy, and else NetCDF-4."""
        name = self._output(path)
        given, _, read = self._read(readings, options, memory)
        with calling(self._ranks, memory, threads, progress) as call:
            doubts = self._model.write_field(call, read, name, self._protected,
                                             [] if given.lent else given.names)
        warn_each(doubts)

    def _output(self, path: Path) -> bytes:
        _core.need_mpi_io()
        with self._ranks.together():
            return path_of(path, "`path`")

    @contextmanager
    def _opened(self, fields: Data,
                options: dict[str, Any]) -> Iterator[tuple[Input, _core.OpenData]]:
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

    def _read(self, readings: Data, options: dict[str, Any],
              memory: int | str | None) -> tuple[Input, Choices, _core.Readings]:
        facts, ranks = self._facts, self._ranks
        with ranks.together():
            choices = choices_of(options, READING)
            readings = self._in_order(readings)
        given = input_of(readings, "<readings>", ranks, [name for name, _ in facts.observed],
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

    def _steps(self, readings: _core.Readings, given: Input, choices: Choices,
               options: dict[str, Any]) -> Steps:
        if given.arrays is None:
            samples = self._facts.columns_of(readings) // readings.times
            return steps_of_files(readings, samples, self._facts.labels)
        return steps_of_arrays(readings, given.arrays, given.lent[0].roles(choices).split(","),
                               options.get("samples") is not None)
