"""Keywords. Their names, kinds and help are those of the library's table of options."""
from __future__ import annotations

import datetime
import functools
import inspect
import os
import re
import textwrap
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeVar, cast

import numpy as np

from . import _core
from ._errors import STRICT, Error

Table = dict[str, tuple[str, str]]
Choices = list[tuple[str, Any]]
Function = TypeVar("Function", bound=Callable[..., Any])

READING: Table = {name: (kind, help) for name, kind, help in _core.reading_options()}
FITTING: Table = READING | {name: (kind, help) for name, kind, help in _core.fitting_options()}

_TYPES = {"word": "str", "text": "str or sequence", "count": "int", "number": "float",
          "amount": "float or str", "flag": "bool", "toggle": "bool",
          "list": "array, table or file name"}


def _item_text(item: object) -> str:
    if isinstance(item, slice):
        return ":".join("" if end is None else str(end)
                        for end in (item.start, item.stop, item.step))
    return str(item)


def _as_typed(name: str, kind: str, value: Any) -> str:
    """A value as it would stand on the command line, which the library then checks."""
    if kind in ("flag", "toggle"):
        if not isinstance(value, (bool, np.bool_)):
            raise Error(f"`{name}`: {value!r} is neither True nor False; give one of them")
        return "true" if value else "false"
    if name == "coordinates" and hasattr(value, "to_csv"):
        return "<coordinates>"
    if name in ("known", "estimate"):
        return os.fsdecode(value) if isinstance(value, (str, bytes, os.PathLike)) else f"<{name}>"
    if name == "noise" and isinstance(value, Mapping):
        return ",".join(f"{variable}={level}" for variable, level in value.items())
    if isinstance(value, (datetime.timedelta, np.timedelta64)):
        return f"{value / np.timedelta64(1, 's')}s"
    several = kind == "text" and isinstance(value, Iterable) and not isinstance(value, str)
    text = ",".join(map(_item_text, value if several else [value]))
    if not text:
        raise Error(f"`{name}`: it is empty; give a value, or None")
    return text


def choices_of(options: Mapping[str, Any], table: Table) -> Choices:
    """Leaves out lists, which need the data, and whatever is None."""
    for name in options:
        if name not in table:
            raise Error(f"`{name}`: unknown keyword; {_core.suggest(name, list(table))}")
    return [(name, _as_typed(name, table[name][0], value)) for name, value in options.items()
            if value is not None and table[name][0] != "list"]


def takes(table: Table) -> Callable[[Function], Function]:
    """Shows the keywords that stand behind **options in a function's signature and help, and
    lets `strict` hold for the warnings that Python adds."""
    def describe(function: Function) -> Function:
        signature = inspect.signature(function)
        added = [inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None)
                 for name in table]
        own = list(signature.parameters.values())[:-1]
        setattr(function, "__signature__", signature.replace(parameters=own + added))
        text = inspect.cleandoc(function.__doc__ or "") + "\n\nOther Parameters\n----------------"
        for name, (kind, help) in table.items():
            text += f"\n{name} : {_TYPES[kind]}\n"
            text += textwrap.indent(textwrap.fill(re.sub(r"--(\w+)", r"`\1`", help), 90), "    ")
        function.__doc__ = text

        @functools.wraps(function)
        def heeding_strict(*arguments: Any, **options: Any) -> Any:
            before = STRICT.set(options.get("strict") in (True, np.True_))
            try:
                return function(*arguments, **options)
            finally:
                STRICT.reset(before)
        return cast(Function, heeding_strict)
    return describe
