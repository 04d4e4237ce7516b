#include "io/dataset/tensor_part.hpp"

#include <algorithm>

#include "core/failure.hpp"
#include "core/lists.hpp"
#include "core/sizes.hpp"

namespace tqdeim::io {
namespace {

/// A slab of this many values is rearranged while it is in cache.
constexpr Index slab_values = 64 * kibibyte;

/// `box` with the ranges of `part` on `axes`.
Box with_axes(Box box, const Extent& axes, const Box& part) {
  for (std::size_t i = 0; i < axes.size(); ++i) box[axes[i]] = part[i];
  return box;
}

bool is_dense(const Box& box, const Extent& strides) {
  const Extent dense = strides_of(extent_of(box));
  for (std::size_t i = 0; i < box.size(); ++i) {
    if (box[i].size() > 1 && dense[i] != strides[i]) return false;
  }
  return true;
}

}  // namespace

TensorPart::TensorPart(InputName name, Variable variable, const std::vector<Role>& roles)
    : name_(std::move(name)), variable_(std::move(variable)) {
  const std::string extent = extent_text(variable_.shown_extent());
  const Index count = product(variable_.extent);
  if (count == 0)
    refuse(name_.text(), fmt::format("it is {} and holds no values", extent),
           "check how it was written");
  if (count > Index{1} << 55U) {
    refuse(name_.text(), fmt::format("it claims {} values, more than any memory holds", extent),
           "check how it was written");
  }
  const auto axes_with = [&](Role role) {
    Extent axes;
    for (Index axis = 0; axis < std::ssize(roles); ++axis) {
      if (roles[axis] == role) axes.push_back(variable_.stored_axis(axis));
    }
    return axes;
  };
  space_axes_ = axes_with(Role::space);
  column_axes_ = axes_with(Role::sample);
  const Index records = product(sizes_of(column_axes_));
  time_axes_ = axes_with(Role::time);
  append(column_axes_, time_axes_);
  shape_ = {product(space_extent()), records, product(sizes_of(time_axes_)), variable_.complex};
}

Extent TensorPart::sizes_of(const Extent& axes) const {
  Extent sizes;
  for (const Index axis : axes) sizes.push_back(variable_.extent[axis]);
  return sizes;
}

void TensorPart::pick(Range columns, Index position) {
  const std::vector<Box> boxes =
      column_axes_.empty() ? std::vector<Box>(1) : boxes_of(columns, sizes_of(column_axes_));
  for (const Box& part : boxes) {
    pieces_.push_back({with_axes(whole_box(variable_.extent), column_axes_, part), position});
    enclose(hull_, pieces_.back().box);
    position += volume(part);
  }
}

Index TensorPart::efficient_rows() const {
  if (pieces_.empty()) return 1;
  const Extent stored = strides_of(variable_.extent);
  const Extent places = strides_of(space_extent());
  Index rows = 1;
  for (Index i = 0; i < std::ssize(space_axes_); ++i) {
    const Index axis = space_axes_[i];
    if (variable_.sequential && axis != i) return shape_.space;
    const Index chunk = variable_.chunk.empty() ? 1 : variable_.chunk[axis];
    const Index length = std::min(round_up(ceil_div(variable_.long_run, stored[axis]), chunk),
                                  variable_.extent[axis]);
    if (length > 1) rows = std::max(rows, length * places[i]);
  }
  return rows;
}

Index TensorPart::staged_per_row() const {
  if (pieces_.empty() || variable_.chunk.empty() || product(variable_.chunk) <= 16 * slab_values)
    return 0;
  Index columns = 1;
  for (const Index axis : column_axes_)
    columns *= std::min(hull_[axis].size(), variable_.chunk[axis]);
  return columns;
}

Extent TensorPart::slab_unit() const {
  Extent unit = variable_.chunk.empty() ? Extent(variable_.extent.size(), 1) : variable_.chunk;
  // Several time steps at once fill whole cache lines of the rows.
  if (!variable_.sequential && !column_axes_.empty() && product(unit) <= slab_values) {
    unit[column_axes_.back()] = round_up(16, unit[column_axes_.back()]);
  }
  return unit;
}

void TensorPart::reorder(const std::shared_ptr<const Extent>& order) {
  Extent both;
  for (const Index place : order_ ? *order : Extent()) both.push_back((*order_)[place]);
  order_ = order_ ? std::make_shared<const Extent>(std::move(both)) : order;
}

void TensorPart::read(Range rows, Index width, double* values, std::vector<double>& stage) {
  if (pieces_.empty()) return;
  if (!order_) {
    read_stored(rows, width, values, stage);
    return;
  }
  const Index parts = shape_.complex ? 2 : 1;
  std::vector<std::pair<Index, Index>> wanted;  // each stored place, and its row in `values`
  for (Index row = rows.begin; row < rows.end; ++row)
    wanted.emplace_back((*order_)[row], row - rows.begin);
  std::ranges::sort(wanted);
  // Neighbours are read together, with those between them, in at most the room of the result.
  std::vector<double> run;
  for (auto first = wanted.begin(); first != wanted.end();) {
    const auto end = std::ranges::lower_bound(first, wanted.end(),
                                              std::pair(first->first + rows.size(), Index{0}));
    const Range stored{first->first, end[-1].first + 1};
    run.resize(stored.size() * width * parts);
    read_stored(stored, width, run.data(), stage);
    for (; first != end; ++first) {
      for (const Piece& piece : pieces_)
        std::copy_n(&run[((first->first - stored.begin) * width + piece.column) * parts],
                    volume(piece.box) / shape_.space * parts,
                    values + (first->second * width + piece.column) * parts);
    }
  }
}

void TensorPart::read_stored(Range rows, Index width, double* values, std::vector<double>& stage) {
  if (!array_) array_ = open_again(name_.file, variable_);
  Extent strides(variable_.extent.size());
  for (const auto& [axes, factor] : {std::pair{space_axes_, width}, {column_axes_, 1}}) {
    const Extent dense = strides_of(sizes_of(axes));
    for (std::size_t i = 0; i < axes.size(); ++i) strides[axes[i]] = factor * dense[i];
  }
  for (const Box& places : boxes_of(rows, space_extent())) {
    read_places(with_axes(hull_, space_axes_, places), strides, values, stage);
    values += volume(places) * width * (shape_.complex ? 2 : 1);
  }
}

void TensorPart::read_places(const Box& places, const Extent& strides, double* values,
                             std::vector<double>& stage) {
  const Index parts = shape_.complex ? 2 : 1;
  if (pieces_.size() == 1 && is_dense(places, strides)) {
    read_box(places, values + parts * pieces_[0].column);
    return;
  }
  std::vector<Piece> wanted;
  wanted.reserve(pieces_.size());
  for (const Piece& piece : pieces_) wanted.push_back({overlap(piece.box, places), piece.column});
  const Extent unit = slab_unit();
  for_each_slab(places, slab_shape(places, unit, slab_values), unit, [&](const Box& slab) {
    Box staged;
    for (const Piece& piece : wanted) {
      if (const Box both = overlap(piece.box, slab); volume(both) > 0) enclose(staged, both);
    }
    if (staged.empty()) return;
    if (std::ssize(stage) < parts * volume(staged))
      stage = std::vector<double>(parts * volume(staged));
    read_box(staged, stage.data());
    const Extent dense = strides_of(extent_of(staged));
    for (const Piece& piece : wanted) {
      const Box both = overlap(piece.box, staged);
      if (volume(both) == 0) continue;
      copy_strided(extent_of(both), shape_.complex, &stage[parts * offset_in(staged, both, dense)],
                   dense, values + parts * (piece.column + offset_in(piece.box, both, strides)),
                   strides);
    }
  });
}

void TensorPart::read_box(const Box& box, double* values) {
  const std::span all(values, volume(box) * (shape_.complex ? 2 : 1));
  try {
    array_->read(box, all);
  } catch (...) {
    // A decoder has lost its place, and a study goes on to its next case.
    close();
    throw;
  }
  variable_.packing.unpack(all);
}

}  // namespace tqdeim::io
