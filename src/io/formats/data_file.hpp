#pragma once

#include <map>
#include <memory>
#include <string>
#include <vector>

#include "io/formats/geometry.hpp"
#include "io/formats/packing.hpp"
#include "io/storage/boxes.hpp"
#include "io/storage/posix.hpp"
#include "io/text/caveat.hpp"

/// What all file formats have in common. Nothing here is collective.
namespace tqdeim::io {

/// The values of a Variable, as they are stored.
class Array {
 public:
  virtual ~Array() = default;
  /// Fills `values` with the box in C order; a complex value is two doubles.
  virtual void read(const Box& box, std::span<double> values) = 0;
};

/// A numeric array in a file. Its axes are in storage order, the last varying fastest.
struct Variable {
  std::string name{};
  Extent extent{};
  std::string type{};
  bool complex = false;
  /// The user's tool shows the axes in the opposite order: MATLAB, or NumPy's Fortran order.
  bool reversed = false;
  std::vector<std::string> axis_names{};  ///< or none
  Extent chunk{};           ///< what is decoded as a whole, or nothing if values lie in the open
  bool sequential = false;  ///< reading backwards means decoding from the start
  Packing packing{};
  std::vector<fs::path> other_files{};  ///< that hold its values
  std::vector<std::string> scales{};    ///< the coordinates attached to each axis, or none
  std::vector<Caveat> caveats{};
  std::map<std::string, std::string> attributes{};  ///< those that are texts
  /// With runs of this many values, the calls cost little beside the copying.
  Index long_run = 1024;
  std::vector<std::string> other_names{};  ///< by which it can be asked for
  std::string vector{};                    ///< of which it is a component
  bool describing = false;                 ///< it is a coordinate or the like, and no field
  bool alias = false;  ///< it lies behind a link to a group, and is taken unasked only if all do

  /// Its last axis is places, and any other is time. The places must be the same in all inputs.
  bool snapshots = false;
  /// Those of its last axis, at each step or for all. If there are any, they and `times` count in
  /// the place of coordinate variables.
  Geometries geometries{};
  StepTimes times{};
  std::vector<std::string> guesses{};  ///< how a table was read, where that is not plain
  bool scattered = false;              ///< each place may have times of its own among the steps

  /// If set, it opens the values without reading the file's header again. It gives null if the
  /// file has changed.
  std::function<std::unique_ptr<Array>()> reopen{};

  /// Empty if it is absent.
  [[nodiscard]] std::string attribute(const std::string& key) const {
    return attributes.contains(key) ? attributes.at(key) : "";
  }

  /// The stored axis that the user counts as `axis`.
  [[nodiscard]] Index stored_axis(Index axis) const {
    return reversed ? std::ssize(extent) - 1 - axis : axis;
  }
  [[nodiscard]] Extent shown_extent() const {
    return reversed ? Extent(extent.rbegin(), extent.rend()) : extent;
  }
};

class DataFile {
 public:
  virtual ~DataFile() = default;

  /// The array may outlive the file.
  [[nodiscard]] virtual std::unique_ptr<Array> open(const Variable& variable) const = 0;

  /// Refuses a variable if the values that it keeps in other files are not all there, and
  /// completes its `other_files`.
  virtual void check_parts(Variable& /*variable*/) const {}

  /// The entries of one of `texts`, in C order.
  [[nodiscard]] virtual std::vector<std::string> read_texts(const Variable& /*variable*/) const {
    return {};
  }

  /// Where a variable of this name and shape stands among `variables`, or their number.
  [[nodiscard]] std::size_t position_of(const Variable& variable) const;

  /// The lookups below keep the cost of a file with a dataset for each step from growing with the
  /// square of their number. The first indexes the variables, which must keep their names from then
  /// on. All give them in the file's order.
  using Some = std::vector<const Variable*>;
  [[nodiscard]] const Some& named(const std::string& name) const;
  /// By what follows the last slash, in capitals or not.
  [[nodiscard]] const Some& called(const std::string& base) const;
  /// The texts, positions and single times in a group, such as "" or "a/b/".
  [[nodiscard]] const Some& labels_in(const std::string& group) const;

  std::string format;
  std::vector<Variable> variables;
  /// Of the type "string", or "char" with a last axis that runs along each text.
  std::vector<Variable> texts;

 private:
  struct Lookups {
    std::size_t size = 0;
    std::map<std::string, Some> names, bases, labels;
  };
  [[nodiscard]] const Lookups& lookups() const;
  mutable Lookups lookups_;
};

/// The last part of a name such as "flow/u".
inline std::string base_name(const std::string& name) { return name.substr(name.rfind('/') + 1); }
inline bool is_single_time(const Variable& variable) {
  return variable.extent.empty() && base_name(variable.name) == "time";
}

/// Null if the name is that of a file.
const MemoryInput* memory_named(const fs::path& name, const MemoryInputs& memory);

/// Picks the reader by the file's content. Nothing for a table, or if no format knows it.
std::unique_ptr<DataFile> try_data_file(const fs::path& path, const MemoryInputs& memory);
/// As try_data_file, but takes a table too, and refuses an unknown format. `by_columns` says that
/// a variable is named, so that a table is no record. `inputs` say how a table is to be read.
std::unique_ptr<DataFile> open_data_file(const fs::path& path, bool by_columns = false,
                                         const Inputs& inputs = {});
/// A variable of a file that has been closed. Refuses a file that no longer has it.
std::unique_ptr<Array> open_again(const fs::path& path, const Variable& variable);

/// The input must outlive it, but not its arrays.
std::unique_ptr<DataFile> open_memory(const MemoryInput& input);
std::unique_ptr<DataFile> open_npy(const fs::path& path);
std::unique_ptr<DataFile> open_npz(const fs::path& path);
/// Also NetCDF-4, and with `matlab` MATLAB 7.3, which are HDF5 inside.
std::unique_ptr<DataFile> open_hdf5(const fs::path& path, bool matlab);
std::unique_ptr<DataFile> open_matlab5(const fs::path& path);
std::unique_ptr<DataFile> open_netcdf(const fs::path& path);
std::unique_ptr<DataFile> open_petsc(const fs::path& path);
std::unique_ptr<DataFile> open_xdmf(const fs::path& path);
/// Any of VTK's XML formats, and a .series file that lists some.
std::unique_ptr<DataFile> open_vtk(const fs::path& path);
std::unique_ptr<DataFile> open_vtk_series(const fs::path& path);
/// An OpenFOAM case, by its folder or a file *.foam in it; or its probes, by a file or a folder.
/// Nothing for any other.
std::unique_ptr<DataFile> try_foam_case(const fs::path& path);
std::unique_ptr<DataFile> try_probes(const fs::path& path);
/// With the variables under their names if the NetCDF `file` is Exodus II, and else as it is.
std::unique_ptr<DataFile> as_exodus(std::unique_ptr<DataFile> file, const fs::path& path);
/// Nothing if the file is no table of numbers.
std::unique_ptr<DataFile> try_table(const fs::path& path, bool by_columns, const Inputs& inputs);

/// A variable made ready for reading, with what its header alone does not tell: that all its parts
/// are there, and what its valid range means.
Variable examined(const DataFile& file, Variable variable);

/// `path`, and the files in which the variables of `file` keep values. `file` may be null.
std::vector<fs::path> files_behind(const fs::path& path, const DataFile* file,
                                   const MemoryInputs& memory);

/// How many values are NaN or the fill value. Reads them all.
Index count_missing(const DataFile& file, const Variable& variable);

}  // namespace tqdeim::io
