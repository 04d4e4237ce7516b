#pragma once

#include <span>

#include "io/formats/raw_array.hpp"

/// Arrays in the caller's memory that stand in for a file, so that they are read by the same rules.
namespace tqdeim::io {

/// Numbers in any layout, which must outlive all that reads them.
struct StridedValues {
  const char* start = nullptr;  ///< of the first value of `held`
  Encoding encoding;
  Extent strides;  ///< in bytes
  Box held;        ///< the part of the variable that this process has
};

class MemoryFile final : public DataFile {
 public:
  /// `name` is what inputs and messages call it, as "<train>".
  explicit MemoryFile(std::string name) : name_(std::move(name)) { format = "memory"; }

  [[nodiscard]] const std::string& name() const { return name_; }

  /// The type of the variable follows from the values, which are not copied.
  void add(Variable variable, const StridedValues& values);
  void add(Variable variable, std::vector<std::string> entries);

  [[nodiscard]] std::unique_ptr<Array> open(const Variable& variable) const override {
    return variable.reopen();
  }
  [[nodiscard]] std::vector<std::string> read_texts(const Variable& variable) const override {
    return entries_.at(variable.name);
  }

  /// Its content if it is a table in text, and no arrays.
  std::optional<std::string> text;

 private:
  std::string name_;
  std::map<std::string, std::vector<std::string>> entries_;
};

/// While it lives, the names of these files lead to them on this thread. What was opened meanwhile
/// can be read afterwards.
class Lending {
 public:
  explicit Lending(std::vector<const MemoryFile*> files);
  ~Lending();
  Lending(const Lending&) = delete;
  Lending& operator=(const Lending&) = delete;

 private:
  std::vector<const MemoryFile*> earlier_;
};

/// The file that is lent under this name, or null.
const MemoryFile* lent_file(const fs::path& name);

}  // namespace tqdeim::io
