"""A model, and what can be done with it."""
from __future__ import annotations

import json
import math
import os
import pathlib
import tempfile
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, Union

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _core
from ._errors import Error, warn_each
from ._facts import Facts, with_one_of_space
from ._inputs import is_path, path_of
from ._labels import Steps, result_of
from ._live import Live
from ._options import READING, takes
from ._progress import Progress, calling
from ._ranks import Ranks
from ._reader import Reader
from ._trust import course_of, fields_of, misfit_of, trust_options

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

    @property
    def _reader(self) -> Reader:
        return Reader(self._model, self._facts, self._ranks)

    def __repr__(self) -> str:
        return self._model.text().rstrip()

    @property
    def sensors(self) -> NDArray[np.int64]:
        """Their places in the order chosen, as flat C-order indices over the axes of space.
        With `sites`, their rows in that table."""
        return np.frombuffer(self._model.sensors(), np.int64)

    @property
    def sensor_coordinates(self) -> dict[str, NDArray[Any]]:
        """For each coordinate of the places, such as lat or the name, its value at each sensor."""
        return {each.name: each.values for each in self._facts.sites.values_at(self.sensors)}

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
        unless it is validated, or was fitted with `noise`."""
        values = np.frombuffer(self._model.expected_error())
        facts = self._facts
        if not (facts.summary["noise"] or facts.has_trust) or values.size < facts.own_size:
            return None
        return result_of(values[:, None], facts.variables, facts.own_places, Steps())

    @property
    def basis(self) -> Any:
        """This rank's part of the modes that the fields are made of, real where they are.

        It is (space..., mode), and for t-qdeim and t-deim (space..., mode, time). Several variables
        give a dict. The modes are orthonormal in the values that the fit has scaled and weighted.
        Those of window describe what is left of each place's mean. t-wiener and t-coupled keep
        none, and raise an Error.
        """
        values, count, times, is_complex = self._model.basis()
        facts, tail = self._facts, (count, times) if times else (count,)
        modes = np.frombuffer(values, complex if is_complex else float)
        return result_of(modes.reshape(facts.own_size, math.prod(tail)), facts.variables,
                         facts.own_places, Steps(tail, tuple(range(len(tail)))))

    @takes(READING)
    def sample(self, fields: Data, **options: Any) -> Any:
        """What the sensors see of whole fields: fields[sensors].

        An axis of sensors takes the place of the axes of space. Only their rows are read. A model
        with known inputs needs `known`, and gives a dict or a Dataset that has them too.
        """
        with self._reader.open_fields(fields, options) as (given, data):
            readings = self._model.sample(data)
            warn_each(readings.warnings())
            choices = [("axes", data.roles())] if data.roles() else []
        steps = self._reader.steps_of(readings, given, choices, options)
        facts = self._facts
        if steps.names is None and not options.get("axes"):
            roles = with_one_of_space(given.held[0].roles(choices).split(","))
            shape = [steps.shape[axis] for axis in steps.order]
            shape.insert(steps.space_at, *facts.sensors.shape)
            facts.check_readable(roles, shape)
        values = np.frombuffer(readings.values(), facts.type).reshape(facts.channels, -1)
        own = facts.channels - len(facts.known)
        result = result_of(values[:own], [(name or "readings" * bool(facts.known), attributes)
                                          for name, attributes in facts.observed],
                           facts.sensors, steps,
                           bool(facts.known or given.arrays and given.arrays.named))
        for what, row in zip(facts.known, values[own:]):
            result[what[0]] = course_of(row, what, steps)
        return result

    @takes(READING)
    def reconstruct(self, readings: Data, *, interval: float | None = None, reject: bool = False,
                    memory: int | str | None = None, threads: int | None = None,
                    progress: Progress = True, **options: Any) -> Any:
        """Whole fields from readings. The axes of space take the place of that of the sensors.

        An array is (sensor, sample, time) in the order of `sensors`, or has the `axes` that the
        training data had. Labelled readings are matched by their names or coordinates, and placed
        by their dates. NaN is a gap, which is filled with a warning. Masked places come out as NaN.

        A validated model warns of alarms, and with `reject` takes the readings of a suspect sensor
        as gaps. With an `interval` such as 0.9, the result is a dict or a Dataset of "field",
        "lower", "upper" and "misfit"; several variables give NAME, "lower_NAME" and "upper_NAME".
        A model with estimates always gives such a result, which has each under its name. Its known
        inputs are further entries or columns of the readings, or else `known`.

        So does a model that was fitted with `ahead`. Its "forecast" has a first axis for the leads,
        and at step t the field of step t + lead. "lower_forecast" and "upper_forecast" go with it.

        Each sample takes about 4 x places x times x modes operations. The result lies outside
        `memory`; `write_field` needs no room for it.
        """
        given, choices, read = self._reader.read_readings(readings, options, memory)
        layers, misfit, estimates, doubts = self._form(read, interval, reject, memory, threads,
                                                       progress)
        warn_each(doubts)
        return fields_of(layers, misfit, estimates, self._facts,
                         self._reader.steps_of(read, given, choices, options),
                         bool(given.arrays and given.arrays.named))

    def _form(self, read: _core.Readings, interval: float | None, reject: bool,
              memory: int | str | None, threads: int | None,
              progress: Progress) -> tuple[NDArray[Any], NDArray[Any], NDArray[Any], list[str]]:
        """(horizon, layer, row, column), the misfit, the estimates, and the warnings."""
        facts = self._facts
        with self._ranks.together():
            trust = trust_options(interval, reject)
            layers = np.empty((*facts.layers_for(interval), facts.columns_of(read)), facts.type)
        with calling(self._ranks, memory, threads, progress) as call:
            misfit, estimates, doubts = self._model.reconstruct(call, read, layers, trust)
        return layers, np.frombuffer(misfit), np.frombuffer(estimates), doubts

    @takes(READING)
    def check(self, readings: Data, *, memory: int | str | None = None, threads: int | None = None,
              **options: Any) -> dict[str, Any]:
        """Whether readings are like the training data, for a validated model. No field is formed.

        "alarms" lists dicts of the "sample", the "first" and "last" step, the "kind", and the place
        of the suspect "sensor" or None. "misfit" is about 1 at each step that is like the training.
        """
        given, choices, read = self._reader.read_readings(readings, options, memory)
        with calling(self._ranks, memory, threads, False) as call:
            text, misfit, doubts = self._model.check(call, read)
        warn_each(doubts)
        steps = self._reader.steps_of(read, given, choices, options)
        return dict(json.loads(text), misfit=misfit_of(np.frombuffer(misfit), steps))

    @takes(READING)
    def evaluate(self, fields: Data, *, interval: float | None = None, reject: bool = False,
                 memory: int | str | None = None, threads: int | None = None,
                 progress: Progress = True, **options: Any) -> dict[str, Any]:
        """How far reconstruct(sample(fields)) is from `fields`, at twice the cost of that.

        The keys are those of `tqdeim evaluate --json`. "rms_error" and "max_error" are in the
        data's unit. A validated model adds "rms_baseline", the error of having no sensors, and with
        an `interval` its "coverage". "forecasts" has the same for each lead, with "rms_persistence"
        for holding the last true field.
        """
        with self._ranks.together():
            trust = trust_options(interval, reject)
        with self._reader.open_fields(fields, options) as (_, data):
            with calling(self._ranks, memory, threads, progress) as call:
                text, doubts = self._model.evaluate(call, data, trust)
        warn_each(doubts)
        return dict(json.loads(text))

    def live(self, first_step: int = 0, *, interval: float | None = None,
             reject: bool = False, keep_going: bool = False) -> Live:
        """Follows readings one instant at a time, with window, network, qdeim and deim.

        For a model with a period, readings without a time start at `first_step` of that period.
        `interval` and `reject` are as for `reconstruct`. With `keep_going`, a reading that is no
        finite number is a gap.
        """
        return Live(self, first_step, interval, reject, keep_going)

    def export(self, path: Path, places: ArrayLike | Path | None = None, *,
               interval: float | None = None, reject: bool = False) -> None:
        """Writes a model that answers live for a machine without tqdeim: as an FMU if the name ends
        in .fmu, and else as a folder of sources with a C interface.

        `places` are the flat indices of those that it is to give, or a file that lists them. With
        an `interval`, an FMU also gives its ends. `reject` is as for `reconstruct`.
        """
        with self._ranks.together():
            name, trust = path_of(path, "`path`"), trust_options(interval, reject)
            file = path_of(places, "`places`") if is_path(places) else b""
            array = np.asarray([] if file or places is None else places)
            listed = array.ravel()
            if not (file or places is None or listed.size and listed.dtype.kind in "iu"):
                raise Error("`places`: it is no list of places; pass flat indices, or a file")
            axes = len(self._facts.places.shape)
            if axes > 1 and array.ndim > 1 and axes in array.shape:
                raise Error("`places`: they may be grid indices; pass a list of flat indices")
        warn_each(self._model.export(name, self._protected + ([file] if file else []), file,
                                     listed.tolist(), trust))

    def save(self, path: Path) -> None:
        """Writes the model as HDF5. An older file is replaced only when the new one is whole."""
        self._model.save(self._output(path, _core.Content.model), self._sources)

    @takes(READING)
    def write_readings(self, fields: Data, path: Path, **options: Any) -> None:
        """As `sample`, into a file: a table for .csv, an array for .npy, and else NetCDF-4."""
        name = self._output(path, _core.Content.readings)
        with self._reader.open_fields(fields, options) as (_, data):
            warn_each(self._model.write_readings(data, name, self._protected))

    @takes(READING)
    def write_field(self, readings: Data, path: Path, *, interval: float | None = None,
                    reject: bool = False, memory: int | str | None = None,
                    threads: int | None = None, progress: Progress = True, **options: Any) -> None:
        """As `reconstruct`, into a file and within `memory`: for ParaView if the name ends in
        .xdmf, a table for .csv, an array for .npy, and else NetCDF-4."""
        name = self._output(path, _core.Content.field)
        given, _, read = self._reader.read_readings(readings, options, memory)
        with self._ranks.together():
            trust = trust_options(interval, reject)
        inputs = ([] if given.held else given.names) + [
            os.fsencode(options[key]) for key in ("known", "estimate", "coordinates")
            if is_path(options.get(key))]
        with calling(self._ranks, memory, threads, progress) as call:
            *_, doubts = self._model.write_field(call, read, name, self._protected, inputs, trust)
        warn_each(doubts)

    def _output(self, path: Path, content: _core.Content) -> bytes:
        _core.need_mpi_io()
        with self._ranks.together():
            name = path_of(path, "`path`")
            warn_each(_core.suffix_warnings(name, content))
        return name
