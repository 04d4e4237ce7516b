"""What a call may use, and how it shows its progress."""
from __future__ import annotations

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Union

from . import _core
from ._errors import Error
from ._inputs import count_of
from ._ranks import Ranks

Progress = Union[bool, Callable[[str, float], object]]


class _Bar:
    """A bar on a terminal or in a notebook, and a line now and then in a log."""

    WIDTH = 30

    def __init__(self) -> None:
        self._start = self._last = time.monotonic()
        self._length = 0

    def __call__(self, phase: str, done: float) -> None:
        now = time.monotonic()
        if now < self._start + 0.5 or sys.stderr is None:
            return
        redrawn = sys.stderr.isatty() or "ipykernel" in sys.modules
        if now < self._last + (0.1 if redrawn else 10):
            return
        self._last = now
        if redrawn:
            filled = "#" * int(min(done, 1) * self.WIDTH)
            self._draw(f"{phase:<12} [{filled:<{self.WIDTH}}] {100 * done:3.0f} %")
        else:
            print(f"tqdeim: {phase} {100 * done:.0f} %", file=sys.stderr, flush=True)

    def _draw(self, text: str) -> None:
        print(f"\r{text:<{self._length}}", end="" if text else "\r", file=sys.stderr, flush=True)
        self._length = len(text)

    def clear(self) -> None:
        if self._length > 0:
            self._draw("")


def _bytes_of(memory: int | str | None) -> int:
    count = 0 if memory is None else _core.parse_bytes(str(memory))
    if count is None:
        raise Error(f'`memory`: {memory!r} is no size; give bytes, or write it as "4G"')
    return count


@contextmanager
def calling(ranks: Ranks, memory: int | str | None, threads: int | None,
            progress: Progress) -> Iterator[_core.Call]:
    """Collective. Only rank 0 draws a bar, while a function is told on every rank."""
    bar = _Bar()
    told = progress if callable(progress) else bar if progress and ranks.rank == 0 else None
    with ranks.together():
        call = _core.Call(_bytes_of(memory),
                          0 if threads is None else count_of(threads, "threads", 1), told)
    try:
        yield call
    finally:
        bar.clear()
