#pragma once

#include <functional>
#include <vector>

#include "core/grid.hpp"

/// Rectangular parts of arrays with any number of axes.
namespace tqdeim::io {

/// One range for each axis.
using Box = std::vector<Range>;

Box whole_box(const Extent& extent);
Extent extent_of(const Box& box);
/// The number of values; 0 if any range is empty.
Index volume(const Box& box);

Box overlap(const Box& a, const Box& b);
/// Grows `hull`, which may have no axes yet, until it holds `box`.
void enclose(Box& hull, const Box& box);

/// The strides of a C-order array.
Extent strides_of(const Extent& extent);
/// How far the first corner of `box` lies from that of `origin`.
Index offset_in(const Box& origin, const Box& box, const Extent& strides);
/// The position on each axis of a flat C-order index.
Extent unravel(Index flat, const Extent& extent);

/// The few boxes that make up a range of flat C-order indices, in order.
std::vector<Box> boxes_of(Range flat, const Extent& extent);

/// A shape of about `values` values, in multiples of `unit`, that is long on the last axes.
Extent slab_shape(const Box& box, Extent unit, Index values);
/// Visits the parts of `box` in C order. Cuts fall on multiples of `unit`, `shape` apart.
void for_each_slab(const Box& box, const Extent& shape, const Extent& unit,
                   const std::function<void(const Box&)>& visit);

/// Copies an array of this extent between two layouts. Values and strides are counted in doubles,
/// or in pairs of them.
void copy_strided(const Extent& extent, bool pairs, const double* from, const Extent& from_strides,
                  double* to, const Extent& to_strides);

}  // namespace tqdeim::io
