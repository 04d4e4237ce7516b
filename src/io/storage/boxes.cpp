#include "io/storage/boxes.hpp"

#include <algorithm>

#include "core/sizes.hpp"

namespace tqdeim::io {
namespace {

struct Loop {
  Index count = 1;
  Index from = 0;
  Index to = 0;
};

/// `loops` end with the one that reads nearest and the one that writes nearest.
template <class T>
void copy_loops(std::span<const Loop> loops, const T* from, T* to) {
  if (loops.size() > 2) {
    for (Index i = 0; i < loops[0].count; ++i) {
      copy_loops(loops.subspan(1), from + i * loops[0].from, to + i * loops[0].to);
    }
    return;
  }
  const Loop outer = loops[0];
  const Loop inner = loops[1];
  if (inner.from == 1 && inner.to == 1) {
    for (Index i = 0; i < outer.count; ++i) {
      std::copy_n(from + i * outer.from, inner.count, to + i * outer.to);
    }
    return;
  }
  // Strips keep the cache lines that are read across in use.
  for_each_piece({0, inner.count}, 64, [&](Range strip) {
    for (Index i = 0; i < outer.count; ++i) {
      for (Index j = strip.begin; j < strip.end; ++j) {
        to[i * outer.to + j * inner.to] = from[i * outer.from + j * inner.from];
      }
    }
  });
}

}  // namespace

Box whole_box(const Extent& extent) {
  Box box;
  for (const Index size : extent) box.push_back({0, size});
  return box;
}

Extent extent_of(const Box& box) {
  Extent extent;
  for (const Range range : box) extent.push_back(std::max<Index>(range.size(), 0));
  return extent;
}

Index volume(const Box& box) { return product(extent_of(box)); }

Box overlap(const Box& a, const Box& b) {
  Box both = a;
  for (std::size_t i = 0; i < a.size(); ++i) {
    both[i] = tqdeim::overlap(a[i], b[i]);
  }
  return both;
}

void enclose(Box& hull, const Box& box) {
  if (hull.empty()) hull = box;
  for (std::size_t i = 0; i < box.size(); ++i) {
    hull[i] = {std::min(hull[i].begin, box[i].begin), std::max(hull[i].end, box[i].end)};
  }
}

Extent strides_of(const Extent& extent) {
  Extent strides(extent.size(), 1);
  for (Index i = std::ssize(extent) - 1; i > 0; --i) strides[i - 1] = strides[i] * extent[i];
  return strides;
}

Index offset_in(const Box& origin, const Box& box, const Extent& strides) {
  Index offset = 0;
  for (std::size_t i = 0; i < box.size(); ++i)
    offset += (box[i].begin - origin[i].begin) * strides[i];
  return offset;
}

Extent unravel(Index flat, const Extent& extent) {
  Extent position = strides_of(extent);
  for (std::size_t i = 0; i < extent.size(); ++i) position[i] = flat / position[i] % extent[i];
  return position;
}

std::vector<Box> boxes_of(Range flat, const Extent& extent) {
  if (extent.empty()) return {Box{}};
  const Extent strides = strides_of(extent);
  std::vector<Box> boxes;
  while (!flat.empty()) {
    const Extent position = unravel(flat.begin, extent);
    std::size_t axis = 0;
    while (flat.begin % strides[axis] != 0 || strides[axis] > flat.size()) ++axis;
    const Index count = std::min(flat.size() / strides[axis], extent[axis] - position[axis]);
    Box box = whole_box(extent);
    for (std::size_t i = 0; i <= axis; ++i)
      box[i] = {position[i], position[i] + (i < axis ? 1 : count)};
    boxes.push_back(box);
    flat.begin += count * strides[axis];
  }
  return boxes;
}

Extent slab_shape(const Box& box, Extent unit, Index values) {
  Extent held = extent_of(box);
  for (std::size_t i = 0; i < unit.size(); ++i) held[i] = std::min(held[i], unit[i]);
  for (Index i = std::ssize(unit) - 1; i >= 0; --i) {
    const Index spanned = ceil_div(box[i].end, unit[i]) - box[i].begin / unit[i];
    const Index factor = std::clamp<Index>(values / product(held), 1, spanned);
    unit[i] *= factor;
    held[i] = std::min(box[i].size(), unit[i]);
    if (factor < spanned) break;
  }
  return unit;
}

void for_each_slab(const Box& box, const Extent& shape, const Extent& unit,
                   const std::function<void(const Box&)>& visit) {
  Box slab = box;
  const std::function<void(std::size_t)> descend = [&](std::size_t axis) {
    if (axis == box.size()) {
      visit(slab);
      return;
    }
    const Range all = box[axis];
    for_each_piece({all.begin / unit[axis] * unit[axis], all.end}, shape[axis], [&](Range piece) {
      slab[axis] = {std::max(piece.begin, all.begin), piece.end};
      descend(axis + 1);
    });
  };
  descend(0);
}

void copy_strided(const Extent& extent, bool pairs, const double* from, const Extent& from_strides,
                  double* to, const Extent& to_strides) {
  std::vector<Loop> loops(2, {1, unlimited / 4, unlimited / 4});
  for (std::size_t i = 0; i < extent.size(); ++i) {
    if (extent[i] == 1) continue;
    const Loop next{extent[i], from_strides[i], to_strides[i]};
    Loop& last = loops.back();
    if (last.from == next.count * next.from && last.to == next.count * next.to) {
      last = {last.count * next.count, next.from, next.to};
    } else {
      loops.push_back(next);
    }
  }
  const auto nearest = std::ranges::min_element(loops, {}, &Loop::to);
  std::rotate(nearest, nearest + 1, loops.end());
  if (pairs) {
    copy_loops<Complex>(loops, reinterpret_cast<const Complex*>(from),
                        reinterpret_cast<Complex*>(to));
  } else {
    copy_loops<double>(loops, from, to);
  }
}

}  // namespace tqdeim::io
