#pragma once

#include "io/text/table_layout.hpp"

namespace tqdeim::io {

/// Of the lines above the body, takes the one that names the columns best as the header. The others
/// become units, rivals, caveats or the first rows of the body.
void find_header(std::span<const HeadLine> lines, TableKind kind, const Specimen& specimen,
                 TableLayout& layout);

}  // namespace tqdeim::io
