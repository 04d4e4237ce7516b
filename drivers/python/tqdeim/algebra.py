"""The t-product algebra of Kilmer and Martin, on real or complex arrays (row, column, tube).

Each operation works on the Fourier slices A_k = sum over t of a[:, :, t] exp(-2 pi i k t / q). So
it costs q times as much as for a matrix, or half of that for a real tensor.

With an mpi4py `comm` the calls are collective, and each rank passes its own consecutive rows. A
result with as many rows as `a` has the same ones on each rank. Any other is shared out as
numpy.array_split would.
"""
from __future__ import annotations

from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _core
from ._arrays import numbers_of
from ._errors import Error
from ._inputs import count_of
from ._ranks import Ranks

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm

__all__ = ["pivoted_t_qr", "t_frobenius_norm", "t_identity", "t_inverse", "t_product",
           "t_pseudo_inverse", "t_qr", "t_spectral_norm", "t_svd", "t_transpose"]

_Array: TypeAlias = NDArray[Any]


def _tensors(comm: Intracomm | None, *given: ArrayLike) -> list[_core.Tensor]:
    """All are complex if one is."""
    ranks = Ranks(comm)
    with ranks.together():
        arrays = [numbers_of(each, "tensor") for each in given]
        if any(each.ndim != 3 for each in arrays):
            raise Error("tensor: it does not have three axes; pass (row, column, tube)")
    is_complex = any(ranks.gather(any(each.dtype.kind == "c" for each in arrays)))
    return [_core.Tensor(ranks.handle, np.ascontiguousarray(each, complex if is_complex else float),
                         each.shape[1], each.shape[2], is_complex) for each in arrays]


def _array(tensor: _core.Tensor) -> _Array:
    values, columns, times, is_complex = tensor.rows()
    return np.frombuffer(values, complex if is_complex else float).reshape(-1, columns, times)


def t_identity(size: int, times: int, *, comm: Intracomm | None = None) -> _Array:
    """The size x size x times identity: the unit matrix, followed by zeros."""
    return _array(_core.t_identity(Ranks(comm).handle, count_of(size, "size", 1),
                                   count_of(times, "times", 1)))


def t_product(a: ArrayLike, b: ArrayLike, *, comm: Intracomm | None = None) -> _Array:
    """(m, l, q) * (l, r, q): c[:, :, t] = sum over s of a[:, :, s] @ b[:, :, (t - s) % q]."""
    return _array(_core.t_product(*_tensors(comm, a, b)))


def t_transpose(a: ArrayLike, *, comm: Intracomm | None = None) -> _Array:
    """The (l, m, q) tensor whose slices are the conjugate transposes of those of `a`."""
    return _array(_core.t_transpose(*_tensors(comm, a)))


def t_inverse(a: ArrayLike, *, comm: Intracomm | None = None) -> _Array:
    """The tensor whose t-product with the square `a` is the identity. A singular one is refused."""
    return _array(_core.t_inverse(*_tensors(comm, a)))


def t_pseudo_inverse(a: ArrayLike, *, comm: Intracomm | None = None) -> _Array:
    """The Moore-Penrose inverse, (l, m, q). Singular values at the rounding level count as zero."""
    return _array(_core.t_pseudo_inverse(*_tensors(comm, a)))


def t_frobenius_norm(a: ArrayLike, *, comm: Intracomm | None = None) -> float:
    """The root of the sum of all squared values."""
    return _core.t_frobenius_norm(*_tensors(comm, a))


def t_spectral_norm(a: ArrayLike, *, comm: Intracomm | None = None) -> float:
    """The largest 2-norm of a slice, which is that of the block-circulant matrix."""
    return _core.t_spectral_norm(*_tensors(comm, a))


def t_svd(a: ArrayLike, modes: int | None = None, *,
          comm: Intracomm | None = None) -> tuple[_Array, _Array, _Array]:
    """(u, s, w) with a = u * s * t_transpose(w), where u and w are orthogonal and s is diagonal.

    u is (m, m, q) and w is (l, l, q). With `modes` they have only so many columns, and the product
    is the best approximation with that many.
    """
    (tensor,) = _tensors(comm, a)
    u, s, w = _core.t_svd(tensor, None if modes is None else count_of(modes, "modes", 1))
    return _array(u), _array(s), _array(w)


def t_qr(a: ArrayLike, *, comm: Intracomm | None = None) -> tuple[_Array, _Array]:
    """(q, r) with a = q * r, where q is square and orthogonal and r is upper triangular."""
    q, r = _core.t_qr(*_tensors(comm, a))
    return _array(q), _array(r)


def pivoted_t_qr(a: ArrayLike, *,
                 comm: Intracomm | None = None) -> tuple[_Array, _Array, NDArray[np.int64]]:
    """(q, r, pivots) with a[:, pivots] = q * r. The pivots are those of the first slice."""
    q, r, pivots = _core.pivoted_t_qr(*_tensors(comm, a))
    return _array(q), _array(r), np.array(pivots, np.int64)
