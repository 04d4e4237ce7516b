#pragma once

#include <set>

#include "io/results/json.hpp"
#include "io/storage/output_file.hpp"

namespace tqdeim::io {

/// Whether it is valid UTF-8 of a modest length, without control characters.
bool is_printable_name(const std::string& name);

/// Hands out the names of one file, each only once.
class Names {
 public:
  explicit Names(std::set<std::string> reserved = {}) : taken_(std::move(reserved)) {}

  /// `wanted`, unless it is empty, taken, or no name that HDF5 and JSON both keep as it is.
  /// Then `otherwise`, with as many underscores as it takes.
  std::string take(const std::string& wanted, std::string otherwise);
  /// In NetCDF it must also start with a letter, a digit or an underscore, and not end in a blank.
  std::string take_for_netcdf(const std::string& wanted, std::string otherwise);

 private:
  std::set<std::string> taken_;
};

/// Those of the axes of a grid, in any file.
std::vector<std::string> stored_axis_names(const Grid& grid, Names& names);

/// Adds the coordinates of `grid`, which must outlive `contents`, under /coordinates. Returns the
/// names of its axes.
std::vector<std::string> add_grid(const Grid& grid, Contents& contents);

/// Labels in a model file: their arrays of numbers are datasets, and the rest is in the summary.
void store_labels(const Labels& labels, Contents& contents, Json& summary);

/// Only rank 0 has a mesh, so its datasets must be the last of the `contents`.
void store_mesh(const Mesh& mesh, Contents& contents, Json& summary);

/// What the summary of a model says of its mesh.
struct StoredMesh {
  Index points = 0;
  Index cell_entries = 0;
  bool on_cells = false;
  bool plane = false;
};
std::optional<StoredMesh> stored_mesh(const Json& summary);

/// `read(name, count)` gives a dataset of numbers, or nothing if the file has none of that name.
using ReadNumbers = std::function<std::vector<double>(const std::string& name, Index count)>;
Labels stored_labels(const Json& summary, Index times, const ReadNumbers& read);

}  // namespace tqdeim::io
