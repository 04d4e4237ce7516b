"""The processes that share a call: this one alone, or those of an mpi4py communicator."""
from __future__ import annotations

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, TypeVar

from . import _core
from ._errors import Error, warn_each

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm

T = TypeVar("T")


def _check(comm: Intracomm) -> None:
    mpi = sys.modules.get("mpi4py.MPI")
    if mpi is None or not isinstance(comm, mpi.Intracomm) or comm == mpi.COMM_NULL:
        raise Error("`comm`: it is no communicator; pass one of mpi4py, or None to work alone")
    theirs, ours = (text.strip("\0").splitlines()[0].split(",")[0]
                    for text in (mpi.Get_library_version(), _core.mpi_library()))
    if theirs != ours:
        raise Error(f"`comm`: mpi4py runs on {theirs}, and tqdeim on {ours}; "
                    "build both with the same MPI")


class Ranks:
    """Making one starts MPI, unless it runs. All methods are collective."""

    def __init__(self, comm: Intracomm | None) -> None:
        if comm is not None:
            _check(comm)
        warn_each(filter(None, [_core.need_mpi()]))
        self._comm = comm
        self.handle: int | None = None if comm is None else comm.py2f()
        self.rank: int = 0 if comm is None else comm.rank
        self.size: int = 1 if comm is None else comm.size

    def gather(self, value: T) -> list[T]:
        """Every rank's value, on every rank."""
        if self._comm is None or self.size == 1:
            return [value]
        return list(self._comm.allgather(value))

    def all_have(self, value: object) -> bool:
        return all(other == value for other in self.gather(value))

    def even_share(self, count: int) -> int:
        """What numpy.array_split would give this rank."""
        return count // self.size + (self.rank < count % self.size)

    @contextmanager
    def together(self) -> Iterator[None]:
        """If the block, which must not communicate, fails on one rank, it fails on all."""
        try:
            yield
        except Exception as error:
            self.gather((isinstance(error, Error), f"{error} (on rank {self.rank})"))
            raise
        failures: list[tuple[bool, str] | None] = self.gather(None)
        for bad_input, text in filter(None, failures):
            raise Error(text) if bad_input else RuntimeError(text)
