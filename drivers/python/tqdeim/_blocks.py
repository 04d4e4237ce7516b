"""A variable of xarray that dask or a file holds, and that the library reads a block at a time."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

_SMALL = 2**16  # values; one block has as many


def is_lazy(variable: Any) -> bool:
    # xarray has no public way to tell a file from memory without loading it.
    return bool(variable.size > _SMALL and variable.dtype.kind in "biufc"
                and not getattr(variable, "_in_memory", True))


class Blocks:
    """Has the shape and type that the array would have with its axes in `order`."""

    def __init__(self, variable: Any, order: Sequence[Any]) -> None:
        self._variable = variable
        self._order = tuple(order)
        self.shape: tuple[int, ...] = tuple(variable.sizes[axis] for axis in order)
        self.ndim = len(self.shape)
        self.dtype = np.dtype(complex if variable.dtype.kind == "c" else float)

    @property
    def chunk(self) -> list[int]:
        """What is decoded as a whole, or nothing."""
        variable = self._variable
        sizes = ({axis: max(each) for axis, each in zip(variable.dims, variable.chunks)}
                 if variable.chunks else variable.encoding.get("preferred_chunks") or {})
        if not all(isinstance(sizes.get(axis), (int, np.integer)) for axis in self._order):
            return []
        return [max(1, min(int(sizes[axis]), size)) for axis, size in zip(self._order, self.shape)]

    def _read(self, slices: Sequence[slice]) -> NDArray[Any]:
        block = self._variable.isel(dict(zip(self._order, slices)))
        return np.ascontiguousarray(block.values.transpose(block.get_axis_num(self._order)),
                                    self.dtype)

    def fetch(self, starts: Sequence[int], ends: Sequence[int]) -> NDArray[Any]:
        return self._read(list(map(slice, starts, ends)))

    def glimpse(self) -> NDArray[Any]:
        """A few values from all over it."""
        return self._read([slice(size // 8, None, size // 4 + 1) for size in self.shape])
