#include "io/formats/memory_file.hpp"

#include <algorithm>
#include <cstring>

#include "core/failure.hpp"
#include "core/sizes.hpp"

namespace tqdeim::io {
namespace {

std::vector<const MemoryFile*>& lent_files() {
  thread_local std::vector<const MemoryFile*> files;
  return files;
}

class StridedArray final : public Array {
 public:
  StridedArray(std::string name, StridedValues values)
      : name_(std::move(name)), values_(std::move(values)) {}

  void read(const Box& box, std::span<double> values) override {
    if (values.empty()) return;
    if (overlap(box, values_.held) != box) {
      refuse(name_, "a rank holds other places than those that it has to read",
             "split the data along its first axis of space, and check " + option("axes"));
    }
    const char* first = values_.start + offset_in(values_.held, box, values_.strides);
    const Extent counts = extent_of(box);
    if (const std::optional<Extent> strides = strides_of_doubles()) {
      copy_strided(counts, values_.encoding.complex, reinterpret_cast<const double*>(first),
                   *strides, values.data(), strides_of(counts));
    } else {
      convert(counts, values_.strides, first, values);
    }
  }

 private:
  /// In values, if those are this machine's doubles and properly aligned.
  [[nodiscard]] std::optional<Extent> strides_of_doubles() const {
    const Index size = values_.encoding.value_bytes();
    if (!values_.encoding.is_native_double() ||
        reinterpret_cast<std::uintptr_t>(values_.start) % alignof(double) != 0)
      return std::nullopt;
    Extent strides;
    for (const Index stride : values_.strides) {
      if (stride % size != 0) return std::nullopt;
      strides.push_back(stride / size);
    }
    return strides;
  }

  void convert(std::span<const Index> counts, std::span<const Index> strides, const char* first,
               std::span<double> values) {
    if (counts.size() > 1) {
      const Index each = std::ssize(values) / counts[0];
      for (Index i = 0; i < counts[0]; ++i)
        convert(counts.subspan(1), strides.subspan(1), first + i * strides[0],
                values.subspan(i * each, each));
      return;
    }
    const Index size = values_.encoding.value_bytes();
    if (!counts.empty() && strides[0] != size) {
      gathered_.resize(counts[0] * size);
      for (Index i = 0; i < counts[0]; ++i)
        std::memcpy(&gathered_[i * size], first + i * strides[0], size);
      first = gathered_.data();
    }
    decode(values_.encoding, first, values);
  }

  std::string name_;
  StridedValues values_;
  std::vector<char> gathered_;
};

}  // namespace

void MemoryFile::add(Variable variable, const StridedValues& values) {
  variable.type = values.encoding.name();
  variable.complex = values.encoding.complex;
  variable.long_run = 64;  // a few cache lines; a read is no call of the system
  variable.reopen = [name = name_, values] { return std::make_unique<StridedArray>(name, values); };
  variables.push_back(std::move(variable));
}

void MemoryFile::add(Variable variable, std::vector<std::string> entries) {
  variable.type = "string";
  entries_[variable.name] = std::move(entries);
  texts.push_back(std::move(variable));
}

Lending::Lending(std::vector<const MemoryFile*> files)
    : earlier_(std::exchange(lent_files(), std::move(files))) {}

Lending::~Lending() { lent_files() = std::move(earlier_); }

const MemoryFile* lent_file(const fs::path& name) {
  const auto found = std::ranges::find(lent_files(), name.native(), &MemoryFile::name);
  return found == lent_files().end() ? nullptr : *found;
}

}  // namespace tqdeim::io
