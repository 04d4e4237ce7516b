#pragma once

#include "linalg/plain.hpp"

/// Matrix products for a processor that has AVX-512 and an OpenBLAS that does not use it. That is
/// so wherever the processor is newer than the library, and it costs half the speed.
namespace tqdeim::linalg {

/// Whether they are to be used. Tests set it.
bool& outruns_blas();
/// The same for a real product whose `a` is plain or in single precision, and whose `b` has so many
/// entries. With few, AVX2 is enough for that.
bool outruns_blas(Index size_of_b);

enum class Entries : std::uint8_t { all, lower };

/// c = alpha op_a(a) op_b(b) + beta c, for T a float, a double or a Complex. If only the `lower`
/// triangle is wanted, entries above it may change too.
template <class T>
void multiply_wide(double alpha, View<const T> a, Op op_a, View<const T> b, Op op_b, double beta,
                   View<T> c, Entries wanted = Entries::all);

}  // namespace tqdeim::linalg
