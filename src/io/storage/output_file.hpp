#pragma once

#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <string>

#include "io/storage/boxes.hpp"
#include "io/storage/pending_file.hpp"
#include "io/storage/shared_file.hpp"
#include "tqdeim/io/output.hpp"

namespace tqdeim::io {

/// A dataset of an OutputFile.
struct OutputArray {
  enum class Type : std::uint8_t { real, complex, index, text };

  std::string name;
  Type type = Type::real;
  Extent extent{};
  std::vector<std::string> axis_names{};
  /// All its values, if rank 0 has them from the start. Those of a text are std::string.
  const void* values = nullptr;
  std::vector<std::pair<std::string, std::string>> attributes{};
  /// It is a dimension of NetCDF-4, for all axes of its name; without `values`, a bare one.
  bool is_dimension = false;
};

/// What an OutputFile will hold. Rank 0 may have more datasets than the others, at the end.
struct Contents {
  std::string format{};  ///< "model", "field" and so on
  std::vector<OutputArray> datasets{};
  std::vector<std::pair<std::string, std::string>> attributes{};
  bool as_npy = false;  ///< the file is just its one dataset, in NumPy's format
};

/// The version of every format that this release writes, and the newest that it reads.
constexpr Index format_version = 3;

/// One file that all ranks write, and that replaces an older one only when every rank has
/// seen its part reach the disk.
class OutputFile {
 public:
  /// Refuses a path that cannot be written or is one of the inputs. Collective.
  OutputFile(const Communicator& comm, const Output& output);
  OutputFile(const OutputFile&) = delete;
  OutputFile& operator=(const OutputFile&) = delete;

  /// Lays out the contents, runs `fill` on every rank, and puts the file in its place. A failure
  /// in `fill` must be agreed on. Collective.
  void write(const Contents& contents, const std::function<void()>& fill = {});

  /// As write, for some datasets that are known before the rest. They stay open to the `fill` of
  /// the write that follows.
  void write_ahead(const Contents& contents, const std::function<void()>& fill);

  /// In the place of write: the file is this text, which rank 0 makes. Collective.
  void write_text(const std::function<std::string()>& text);

  /// On rank 0, for a caller that has only written ahead: the file, which is not yet in its place.
  [[nodiscard]] PendingFile& pending() const { return *pending_; }

  /// That of rank 0.
  [[nodiscard]] const fs::path& path() const { return path_; }

  /// Within `fill`: this rank's part of a dataset, in C order. Not collective.
  void put(const std::string& dataset, const Box& box, const void* values);
  /// As put, for a flat range of the dataset's first `axes` axes and all of the others.
  void put_rows(const std::string& dataset, Index axes, Range rows, const void* values);

 private:
  /// Where the values of a dataset lie in the file.
  struct Place {
    Index start = 0;
    Index value_bytes = 0;
    Extent extent;
  };

  /// On rank 0. Returns where the values of each dataset start.
  [[nodiscard]] std::vector<Index> lay_out(const Contents& contents) const;
  [[nodiscard]] std::vector<Index> lay_out_npy(const OutputArray& array) const;

  Communicator comm_;
  fs::path path_;
  std::string command_;
  std::unique_ptr<PendingFile> pending_;  ///< on rank 0
  std::string pending_path_;
  std::map<std::string, Place> places_;
  bool started_ = false;
  std::optional<SharedFile> shared_;
};

}  // namespace tqdeim::io
