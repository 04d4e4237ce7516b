#include "algebra/unfolded_svd.hpp"

#include <cmath>
#include <type_traits>

#include "core/failure.hpp"
#include "core/random.hpp"
#include "parallel/scalapack.hpp"
#include "parallel/together.hpp"

// A restarted block Lanczos iteration. It holds an orthonormal Q and Z = A^H Q. The SVD of Z gives
// the best singular vectors within Q, and their residuals extend Q, until the residuals show that
// the vectors are those of a full SVD.
//
// Equal singular values, such as the two of a travelling wave, leave their vectors free to turn,
// and rounding would turn them another way on each number of ranks. So they are turned to face some
// fixed random fields F: by the Q of the QR of U^H F, which gives the same whatever basis U was.
namespace tqdeim {
namespace {

using linalg::Op;

/// Zeros that own their storage.
template <class T>
struct Columns : BlockRows<T> {
  Buffer<T> storage;

  Columns(Index count, Index local_rows, Index block) : storage(count * local_rows) {
    this->columns = {storage.data(), count, local_rows, local_rows};
    this->block = block;
  }
};

template <class T>
void copy_columns(const BlockRows<T>& from, const BlockRows<T>& to) {
  for (Index j = 0; j < from.cols(); ++j) {
    std::ranges::copy(from.columns.row(j), to.columns.row(j).begin());
  }
}

/// a w, for a small w that every rank has.
template <class T>
Columns<T> combine(const BlockRows<T>& a, ConstView w) {
  std::vector<T> transposed;
  for (Index j = 0; j < w.cols; ++j) {
    for (Index i = 0; i < w.rows; ++i) {
      if constexpr (std::is_same_v<T, double>) {
        transposed.push_back(w(i, j).real());
      } else {
        transposed.push_back(w(i, j));
      }
    }
  }
  Columns<T> result(w.cols, a.columns.cols, a.block);
  linalg::multiply_add(1, View<const T>{transposed.data(), w.cols, w.rows, w.rows}, Op::plain,
                       View<const T>(a.columns), Op::plain, 0, result.columns);
  return result;
}

template <class T>
Columns<T> side_by_side(const BlockRows<T>& left, const BlockRows<T>& right) {
  Columns<T> result(left.cols() + right.cols(), left.columns.cols, left.block);
  copy_columns<T>(left, result);
  copy_columns(right, result.col_block({left.cols(), result.cols()}));
  return result;
}

/// The unfolded matrix A, as panels that each hold some rows of every rank.
template <class T>
class Panels {
 public:
  Panels(const Layout& layout, const Unfolding& unfolding)
      : layout_(layout),
        unfolding_(unfolding),
        grid_(layout.comm()),
        height_(unfolding.panel_rows),
        width_(unfolding.shape.samples * unfolding.shape.times),
        count_(ceil_div(layout.owners().most(), height_)) {
    layout.comm().agree([&] {
      for (Index p = 0; p < (unfolding.streamed ? 1 : count_); ++p) {
        held_.emplace_back(width_, height_, height_);
      }
      staging_ = Buffer<T>(std::min<Index>(height_, 32) * width_);
    });
  }

  [[nodiscard]] const ProcessGrid& grid() const { return grid_; }
  [[nodiscard]] Index padded_rows() const { return count_ * height_ * layout_.comm().size(); }
  [[nodiscard]] Columns<T> left_space(Index cols) const {
    return {cols, count_ * height_, height_};
  }
  [[nodiscard]] Columns<T> right_space(Index cols) const {
    const Index share = ceil_div(width_, layout_.comm().size());
    return {cols, share, share};
  }

  Columns<T> times(const BlockRows<T>& v) {
    Columns<T> result = left_space(v.cols());
    sweep([&](Index p, BlockRows<T> panel) {
      grid_.multiply_add(1, panel, Op::plain, v, 0, result.panel(p));
    });
    return result;
  }

  Columns<T> adjoint_times(const BlockRows<T>& q) {
    Columns<T> result = right_space(q.cols());
    sweep([&](Index p, BlockRows<T> panel) {
      grid_.multiply_add<T>(1, panel, Op::adjoint, q.panel(p), 1, result);
    });
    return result;
  }

 private:
  void sweep(const std::function<void(Index, BlockRows<T>)>& visit) {
    for (Index p = 0; p < count_; ++p) {
      const BlockRows<T>& panel = held_[unfolding_.streamed ? 0 : p];
      if (unfolding_.streamed || !loaded_) layout_.comm().agree([&] { load(p, panel.columns); });
      visit(p, panel);
    }
    loaded_ = true;
  }

  void load(Index p, View<T> panel) const {
    const Range rows = within(layout_.own_rows(), {p * height_, (p + 1) * height_});
    for_each_piece(rows, staging_.size() / width_, [&](Range piece) {
      const Index doubles = piece.size() * unfolding_.shape.doubles_per_row();
      unfolding_.read(piece, std::span(reinterpret_cast<double*>(staging_.data()), doubles));
      for (Index j = 0; j < width_; ++j) {
        T* column = &panel(j, piece.begin - rows.begin);
        for (Index i = 0; i < piece.size(); ++i) column[i] = staging_.data()[i * width_ + j];
      }
    });
    for (Index j = 0; j < width_; ++j) std::ranges::fill(panel.row(j).subspan(rows.size()), T{});
  }

  const Layout& layout_;
  const Unfolding& unfolding_;
  ProcessGrid grid_;
  Index height_;
  Index width_;
  Index count_;
  std::vector<Columns<T>> held_;
  Buffer<T> staging_;
  bool loaded_ = false;
};

template <class T>
class Lanczos {
 public:
  Lanczos(const Layout& layout, const Unfolding& unfolding)
      : layout_(layout),
        comm_(layout.comm()),
        matrix_(layout, unfolding),
        q_(matrix_.left_space(0)),
        z_(matrix_.right_space(0)) {}

  /// A times random vectors that no earlier call has used.
  Columns<T> random_range(Index count) {
    const Columns<T> random = matrix_.right_space(count);
    for (Index j = 0; j < count; ++j, ++seed_) {
      for (Index i = 0; i < random.block; ++i) {
        random.columns(j, i) = random_uniform(seed_, comm_.rank() * random.block + i);
      }
    }
    return matrix_.times(random);
  }

  [[nodiscard]] Index size() const { return q_.cols(); }
  [[nodiscard]] Index room() const { return matrix_.padded_rows() - size(); }
  [[nodiscard]] const std::vector<double>& values() const { return values_; }

  /// Adds directions, and turns Q into the best vectors, of which it keeps `most`.
  void extend(const BlockRows<T>& directions, Index most) {
    // Householder's Q is orthonormal even where the directions are dependent or zero.
    const Columns<T> all =
        side_by_side(q_, directions.col_block({0, std::min(directions.cols(), room())}));
    matrix_.grid().template orthonormalise<T>(all);
    const BlockRows<T> added = all.col_block({size(), all.cols()});
    z_ = side_by_side<T>(z_, matrix_.adjoint_times(added));
    q_ = side_by_side<T>(q_, added);
    const Matrix r = matrix_.grid().template r_factor<T>(side_by_side<T>(z_, z_.col_block({})));
    linalg::Svd ritz;
    // One rank's answer serves all, lest other processors round to other vectors.
    comm_.on_root([&] { ritz = linalg::svd(r, linalg::Extent::full); });
    comm_.broadcast(ritz.values);
    comm_.broadcast(ritz.v, 0);
    const ConstView best = ritz.v.view().left(std::min(most, size()));
    q_ = combine<T>(q_, best);
    z_ = combine<T>(z_, best);
    values_ = ritz.values;
    values_.resize(size());
  }

  /// (I - Q Q^H) A v for the right vectors `range`.
  Columns<T> residuals(Range range, double floor) {
    Matrix to_right(size(), range.size());
    for (Index j = range.begin; j < range.end; ++j) {
      if (values_[j] > floor) to_right(j, j - range.begin) = 1 / values_[j];
    }
    Columns<T> result = matrix_.times(combine<T>(z_, to_right));
    const Columns<T> overlap(range.size(), size(), size());
    matrix_.grid().template multiply_add<T>(1, q_, Op::adjoint, result, 0, overlap);
    matrix_.grid().template multiply_add<T>(-1, q_, Op::plain, overlap, 1, result);
    return result;
  }

  [[nodiscard]] std::vector<double> lengths(const BlockRows<T>& a) const {
    std::vector<double> result(a.cols());
    for (Index j = 0; j < a.cols(); ++j) result[j] = linalg::squared_norm(a.columns.row(j));
    comm_.sum_each(result);
    for (double& length : result) length = std::sqrt(length);
    return result;
  }

  /// The end of the run of equal values that has value `j`. Those within a millionth count as
  /// equal: beyond it, rounding turns the vectors by less than the 1e-9 within which pivots tie.
  [[nodiscard]] Index end_of_tie(Index j, double floor) const {
    Index end = j + 1;
    while (end < size() && values_[end] > floor && values_[end - 1] <= (1 + 1e-6) * values_[end])
      ++end;
    return end;
  }

  /// The turn of some vectors that have equal values.
  [[nodiscard]] Matrix turn_of(Range tie) const {
    if (tie.size() == 1) return Matrix::identity(1);
    const Range own = layout_.own_rows();
    Matrix facing(tie.size(), tie.size());
    for (Index i = 0; i < own.size(); ++i) {
      for (Index field = 0; field < tie.size(); ++field) {
        const double value = random_uniform(-1 - field, own.begin + i);
        for (Index j = 0; j < tie.size(); ++j)
          facing(j, field) += std::conj(q_.columns(tie.begin + j, i)) * value;
      }
    }
    comm_.sum_each(facing.values());
    return linalg::qr(facing, linalg::Extent::thin).q;
  }

  [[nodiscard]] LeftSvd result(Index modes, double floor) const {
    std::vector<double> values(values_.begin(), values_.begin() + std::min(modes + 1, size()));
    for (double& value : values) value = value > floor ? value : 0;
    const Index rank = std::min(modes, linalg::count_above(values, 0));
    LeftSvd svd{Spectrum(layout_, modes), {{values, {}}}, {rank}, values};
    const MatrixView vectors = svd.vectors.slice(0);
    for (Range tie; tie.end < rank;) {
      tie = {tie.end, end_of_tie(tie.end, floor)};
      const Matrix turn = turn_of(tie);
      for (Index i = 0; i < vectors.rows; ++i) {
        for (Index j = tie.begin; j < std::min(tie.end, rank); ++j) {
          for (Index l = 0; l < tie.size(); ++l)
            vectors(i, j) += q_.columns(tie.begin + l, i) * turn(l, j - tie.begin);
        }
      }
    }
    return svd;
  }

 private:
  const Layout& layout_;
  Communicator comm_;
  Panels<T> matrix_;
  Columns<T> q_;
  Columns<T> z_;
  std::vector<double> values_;
  Index seed_ = 0;
};

template <class T>
std::optional<LeftSvd> iterate(const Layout& layout, const Unfolding& unfolding,
                               Truncation truncation, const Resources& resources) {
  constexpr int most_steps = 2000;
  Lanczos<T> lanczos(layout, unfolding);
  Index modes = std::max<Index>(truncation.modes, 1);
  Columns<T> directions = lanczos.random_range(krylov_block(modes));
  const double floor = unfolding.after_first_sweep();
  if (floor < 0) return std::nullopt;

  Index settled = 0;
  for (int step = 0; step < most_steps; ++step) {
    const bool can_span_all = lanczos.size() + lanczos.room() <= krylov_columns(modes);
    lanczos.extend(directions, can_span_all ? unlimited : 3 * krylov_block(modes));
    const std::vector<double>& values = lanczos.values();
    // These values only grow from step to step, so a tolerance never asks for too many modes.
    modes = truncation.count(values);
    if (lanczos.room() == 0) return lanczos.result(modes, floor);
    const Index block = krylov_block(modes);
    if (lanczos.size() < block) {
      directions = lanczos.random_range(block - lanczos.size() + block / 2);
      continue;
    }
    directions = lanczos.residuals({settled, block}, floor);
    const Index first = settled;
    const std::vector<double> lengths = lanczos.lengths(directions);
    // The first value left out is only reported, and its error is the square of its residual's.
    const Index exact = std::min(lanczos.end_of_tie(modes - 1, floor), block - 1);
    const auto is_settled = [&](Index j) {
      return lengths[j - first] <= std::max((j < exact ? 1e-9 : 1e-4) * values[j], floor);
    };
    Index passed = first;
    while (passed <= exact && is_settled(passed)) ++passed;
    report_progress(layout.comm(), resources, "svd", to_double(passed) / to_double(exact + 1));
    if (passed > exact) return lanczos.result(modes, floor);
    settled = std::min(passed, modes);
    directions.columns = directions.columns.row_block({settled - first, directions.cols()});
  }
  fail(option("method"), "the SVD of the unfolded tensor did not converge",
       "use t-qdeim or fewer modes");
}

}  // namespace

std::optional<LeftSvd> unfolded_svd(const Layout& layout, const Unfolding& unfolding,
                                    Truncation truncation, const Resources& resources) {
  return unfolding.shape.complex ? iterate<Complex>(layout, unfolding, truncation, resources)
                                 : iterate<double>(layout, unfolding, truncation, resources);
}

}  // namespace tqdeim
