#include <algorithm>
#include <cstring>

#include "core/failure.hpp"
#include "core/sizes.hpp"
#include "io/formats/raw_array.hpp"

namespace tqdeim::io {
namespace {

struct StridedValues {
  const char* start = nullptr;  ///< of the first value of `held`
  Encoding encoding;
  Extent strides;  ///< in bytes
  Box held;
};

void require_held(const std::string& name, const Box& box, const Box& held) {
  if (overlap(box, held) == box) return;
  refuse(name, "a rank holds other places than those that it has to read",
         "split the data along its first axis of space, and check " + option("axes"));
}

class StridedArray final : public Array {
 public:
  StridedArray(std::string name, StridedValues values)
      : name_(std::move(name)), values_(std::move(values)) {}

  void read(const Box& box, std::span<double> values) override {
    if (values.empty()) return;
    require_held(name_, box, values_.held);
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

class FetchedArray final : public Array {
 public:
  FetchedArray(std::string name, const MemoryArray& array)
      : name_(std::move(name)), held_(array.held), fetch_(array.fetch) {}

  void read(const Box& box, std::span<double> values) override {
    if (values.empty()) return;
    require_held(name_, box, held_);
    Box own = box;
    for (std::size_t i = 0; i < own.size(); ++i)
      own[i] = {own[i].begin - held_[i].begin, own[i].end - held_[i].begin};
    fetch_(own, values);
  }

 private:
  std::string name_;
  Box held_;
  decltype(MemoryArray::fetch) fetch_;
};

class MemoryFile final : public DataFile {
 public:
  explicit MemoryFile(const MemoryInput& input) : input_(input) {
    format = "memory";
    for (const MemoryArray& array : input.arrays) add(array);
  }

  [[nodiscard]] std::unique_ptr<Array> open(const Variable& variable) const override {
    return variable.reopen();
  }
  [[nodiscard]] std::vector<std::string> read_texts(const Variable& variable) const override {
    return std::ranges::find(input_.arrays, variable.name, &MemoryArray::name)->texts;
  }

 private:
  void add(const MemoryArray& array) {
    Variable variable;
    variable.name = array.name;
    variable.extent = array.extent;
    variable.axis_names = array.axes;
    variable.attributes = array.attributes;
    variable.describing = array.describing;
    const std::size_t axes = array.extent.size();
    const std::optional<Encoding> encoding = numpy_encoding(array.type);
    if ((!array.axes.empty() && array.axes.size() != axes) ||
        (array.type.empty() ? std::ssize(array.texts) != product(array.extent)
                            : !encoding || (!array.fetch && array.strides.size() != axes) ||
                                  (!array.chunk.empty() && (array.chunk.size() != axes ||
                                                            std::ranges::min(array.chunk) < 1)) ||
                                  array.held.size() != axes)) {
      refuse(input_.name + ":" + array.name,
             "its type, axes, strides or texts do not fit its extent",
             "describe it as MemoryArray says");
    }
    if (!encoding) {
      variable.type = "string";
      texts.push_back(std::move(variable));
      return;
    }
    variable.type = encoding->name();
    variable.complex = encoding->complex;
    variable.long_run = 64;  // a few cache lines; a read is no call of the system
    const StridedValues values{static_cast<const char*>(array.start), *encoding, array.strides,
                               array.held};
    variable.reopen = [name = input_.name, values] {
      return std::make_unique<StridedArray>(name, values);
    };
    if (array.fetch) {
      variable.chunk = array.chunk;
      variable.long_run = 32 * kibibyte;  // a call may well take a millisecond
      variable.reopen = [name = input_.name, array] {
        return std::make_unique<FetchedArray>(name, array);
      };
    }
    variables.push_back(std::move(variable));
  }

  const MemoryInput& input_;
};

}  // namespace

const MemoryInput* memory_named(const fs::path& name, const MemoryInputs& memory) {
  const auto found = std::ranges::find(memory, name.native(), &MemoryInput::name);
  return found == memory.end() ? nullptr : found->get();
}

std::unique_ptr<DataFile> open_memory(const MemoryInput& input) {
  return std::make_unique<MemoryFile>(input);
}

}  // namespace tqdeim::io
