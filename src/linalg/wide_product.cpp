#include "linalg/wide_product.hpp"

#include "core/sizes.hpp"
#include "core/text.hpp"
#include "linalg/openblas.hpp"
#include "linalg/panel_product.hpp"

// The scheme of Goto and van de Geijn. A block of b is packed into strips of three vectors, and
// stays in the second cache while all of a passes by, a few rows at a time. A complex product is a
// real one of twice the width: the real part of an entry of a meets a row of b, and its imaginary
// part meets i times that row.
namespace tqdeim::linalg {
namespace {

template <class T, class L>
class WideProduct {
 public:
  TQDEIM_INLINE WideProduct(double alpha, Op op_a, Op op_b, Entries wanted, void* space)
      : alpha_(static_cast<Real>(alpha)),
        op_a_(op_a),
        op_b_(op_b),
        wanted_(wanted),
        right_(static_cast<Real*>(space)),
        left_(reinterpret_cast<T*>(right_ + parts * depth * strips * strip)) {}

  TQDEIM_INLINE void run(View<const T> a, View<const T> b, double beta, View<T> c) {
    const Index inner = op_a_ == Op::plain ? a.cols : a.rows;
    for (Index j = 0; j < c.cols; j += strips * strip / parts) {
      const Range cols{j, std::min(j + strips * strip / parts, c.cols)};
      const Index pieces = std::max<Index>(ceil_div(inner, depth), 1);
      for (Index piece = 0; piece < pieces; ++piece) {
        const Range some = even_share(inner, pieces, piece);
        pack(b, some, cols);
        beta_ = static_cast<Real>(piece == 0 ? beta : 1);
        for (Index i = wanted_ == Entries::lower ? j : 0; i < c.rows; i += block) {
          const Range rows{i, std::min(i + block, c.rows)};
          add_block(a, rows, some, c.row_block(rows).col_block(cols), i - j);
        }
      }
    }
  }

 private:
  using Real = decltype(std::abs(T()));
  // NOLINTNEXTLINE(modernize-use-using): GCC ignores a dependent size in an alias
  typedef Real Vector __attribute__((vector_size(8 * L::width)));

  static constexpr Index parts = std::is_same_v<T, Complex> ? 2 : 1;
  static constexpr Index lanes = 8 * L::width / sizeof(Real);
  static constexpr Index strip = 3 * lanes;
  static constexpr Index height = product_rows<L>;
  // With AVX-512 the block of b takes 384 KiB, and one of an adjoint a 144 KiB.
  static constexpr Index depth = 256 / parts;
  static constexpr Index strips = 8;
  static constexpr Index block = 64;
  static constexpr Index pitch = block + 8;

  TQDEIM_INLINE static Vector load(const Real* from) {
    Vector result;
    std::memcpy(&result, from, sizeof result);
    return result;
  }

  TQDEIM_INLINE void pack(View<const T> b, Range some, Range cols) const {
    constexpr Index width = strip / parts;
    for (Index first = 0; first < cols.size(); first += width) {
      T* const to = reinterpret_cast<T*>(right_) + first * parts * some.size();
      const Index count = std::min(width, cols.size() - first);
      for (Index k = 0; k < some.size(); ++k) {
        T* const row = to + k * strip;
        if (count < width) std::memset(static_cast<void*>(row), 0, sizeof(T) * width);
        if (op_b_ == Op::adjoint) {
          const T* const from = &b(cols.begin + first, some.begin + k);
          for (Index j = 0; j < count; ++j) row[j] = conjugate(from[j * b.stride]);
        } else if (count == width) {
          std::memcpy(row, &b(some.begin + k, cols.begin + first), sizeof(T) * width);
        } else {
          std::copy_n(&b(some.begin + k, cols.begin + first), count, row);
        }
        if constexpr (parts == 2) {
          const double sign = op_a_ == Op::plain ? 1 : -1;
          auto* const own = reinterpret_cast<double*>(row);
          unrolled<3>([&](Index s) TQDEIM_INLINE {
            L::store(own + strip + s * lanes, sign * L::times_i(L::load(own + s * lanes)));
          });
        }
      }
    }
  }

  TQDEIM_INLINE static T conjugate(T value) {
    if constexpr (parts == 2) value.imag(-value.imag());
    return value;
  }

  /// `c` starts so many rows `below` the diagonal.
  TQDEIM_INLINE void add_block(View<const T> a, Range rows, Range some, View<T> c,
                               Index below) const {
    for (Index k = 0; op_a_ == Op::adjoint && k < some.size(); ++k)
      std::copy_n(&a(some.begin + k, rows.begin), rows.size(), left_ + k * pitch);
    for (Index i = 0; i < c.rows; i += height) {
      const View<T> some_rows = c.row_block({i, std::min(i + height, c.rows)});
      std::array<const Real*, height> starts{};
      unrolled<height>([&](Index r) TQDEIM_INLINE {
        const Index row = std::min(i + r, c.rows - 1);
        starts[r] = reinterpret_cast<const Real*>(
            op_a_ == Op::plain ? a.data + (rows.begin + row) * a.stride + some.begin : left_ + row);
      });
      const Index width =
          parts * (wanted_ == Entries::lower ? std::min(c.cols, below + i + height) : c.cols);
      for (Index j = 0; j < width; j += strip) {
        const Real* const right = right_ + j * parts * some.size();
        const View<Real> tile{reinterpret_cast<Real*>(some_rows.data) + j, some_rows.rows,
                              std::min(strip, parts * c.cols - j), parts * c.stride};
        if (width - j > 2 * lanes) {
          add_tile<3>(starts, right, some.size(), tile);
        } else if (width - j > lanes) {
          add_tile<2>(starts, right, some.size(), tile);
        } else {
          add_tile<1>(starts, right, some.size(), tile);
        }
      }
    }
  }

  template <Index Count>
  TQDEIM_INLINE void add_tile(const std::array<const Real*, height>& rows, const Real* right,
                              Index length, View<Real> c) const {
    const Index step = parts * (op_a_ == Op::plain ? 1 : pitch);
    Vector sums[height][Count]{};
    for (Index at = 0; at != length * step; at += step) {
      unrolled<parts>([&](Index part) TQDEIM_INLINE {
        Vector own[Count];
        unrolled<Count>([&](Index s) TQDEIM_INLINE { own[s] = load(right + s * lanes); });
        unrolled<height>([&](Index i) TQDEIM_INLINE {
          unrolled<Count>([&](Index s)
                              TQDEIM_INLINE { sums[i][s] += rows[i][at + part] * own[s]; });
        });
        right += strip;
      });
    }
    // With a beta of zero, c may hold anything.
    const Real alpha = alpha_;
    const Real beta = beta_;
    if (c.rows == height && c.cols >= Count * lanes) {
      unrolled<height * Count>([&](Index n) TQDEIM_INLINE {
        Real* const to = &c(n / Count, n % Count * lanes);
        const Vector sum =
            alpha * sums[n / Count][n % Count] + (beta == 0 ? Vector{} : beta * load(to));
        std::memcpy(to, &sum, sizeof sum);
      });
      return;
    }
    Real tile[height][Count * lanes];
    unrolled<height * Count>([&](Index n) TQDEIM_INLINE {
      const Vector sum = alpha * sums[n / Count][n % Count];
      std::memcpy(&tile[n / Count][n % Count * lanes], &sum, sizeof sum);
    });
    for (Index i = 0; i < c.rows; ++i) {
      for (Index j = 0; j < std::min(c.cols, Count * lanes); ++j)
        c(i, j) = beta == 0 ? tile[i][j] : tile[i][j] + beta * c(i, j);
    }
  }

  Real alpha_;
  Real beta_ = 0;
  Op op_a_;
  Op op_b_;
  Entries wanted_;
  Real* right_;
  T* left_;
};

/// This thread's room for a block of b and one of a, on a cache line.
void* packing_space() {
  thread_local std::vector<char> space(528 * kibibyte + 64);
  return space.data() + (64 - reinterpret_cast<std::uintptr_t>(space.data()) % 64);
}

/// Whether the BLAS is an OpenBLAS that runs on AVX2 at most.
bool has_narrow_blas() {
#ifdef __SANITIZE_ADDRESS__
  // Checked, our products would make every fit many times slower. Their own test calls them.
  return false;
#endif
  auto* const name = openblas<char*()>("openblas_get_corename");
  return name != nullptr && is_among(name(), " prescott nehalem sandybridge haswell zen ");
}

}  // namespace

bool& outruns_blas() {
  static bool outruns = vector_width() == 8 && has_narrow_blas();
  return outruns;
}

// On Zen 3 they are then a tenth to two fifths faster, since OpenBLAS copies both factors.
bool outruns_blas(Index size_of_b) {
  static const bool matches = vector_width() == 4 && has_narrow_blas();
  return outruns_blas() || (matches && size_of_b <= 128 * kibibyte);
}

template <class T>
void multiply_wide(double alpha, View<const T> a, Op op_a, View<const T> b, Op op_b, double beta,
                   View<T> c, Entries wanted) {
  void* const space = packing_space();
  with_widest_vectors([=]<class L>(L) TQDEIM_INLINE {
    WideProduct<T, L>(alpha, op_a, op_b, wanted, space).run(a, b, beta, c);
  });
}

template void multiply_wide(double, View<const float>, Op, View<const float>, Op, double,
                            View<float>, Entries);
template void multiply_wide(double, ConstRealView, Op, ConstRealView, Op, double, RealView,
                            Entries);
template void multiply_wide(double, ConstView, Op, ConstView, Op, double, MatrixView, Entries);

}  // namespace tqdeim::linalg
