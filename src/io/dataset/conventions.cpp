#include "io/dataset/conventions.hpp"

#include <algorithm>
#include <cmath>

#include "core/failure.hpp"
#include "core/text.hpp"
#include "io/formats/cf_coordinates.hpp"

namespace tqdeim::io {
namespace {

/// Reads a box of values, and no longer stored numbers.
using ReadValues = std::function<void(const Box&, std::span<double>)>;
using Change = std::function<void(const ReadValues&, const Box&, std::span<double>)>;

class ChangedArray final : public Array {
 public:
  ChangedArray(std::unique_ptr<Array> stored, Packing packing, Change change)
      : stored_(std::move(stored)), packing_(std::move(packing)), change_(std::move(change)) {}

  void read(const Box& box, std::span<double> values) override {
    change_(
        [&](const Box& some, std::span<double> own) {
          stored_->read(some, own);
          packing_.unpack(own);
        },
        box, values);
  }

 private:
  std::unique_ptr<Array> stored_;
  Packing packing_;
  Change change_;
};

void change_values(Variable& variable, const fs::path& path, const Change& change) {
  variable.reopen = [stored = variable, path, change] {
    return std::make_unique<ChangedArray>(open_again(path, stored), stored.packing, change);
  };
  variable.packing = {};
}

void mask_land(Variable& variable, const fs::path& path, std::vector<double> sea) {
  change_values(variable, path,
                [sea = std::move(sea), width = variable.extent.back()](
                    const ReadValues& read, const Box& box, std::span<double> values) {
                  read(box, values);
                  const Range rows = box[box.size() - 2];
                  const Range columns = box.back();
                  for (Index i = 0; i < std::ssize(values); ++i) {
                    if (sea[(rows.begin + i / columns.size() % rows.size()) * width +
                            columns.begin + i % columns.size()] == 0)
                      values[i] = NAN;
                  }
                });
}

/// Each value is in one version, and missing in the others.
void merge_versions(Variable& variable, const fs::path& path, Index axis) {
  change_values(variable, path,
                [axis, count = variable.extent[axis]](const ReadValues& read, Box box,
                                                      std::span<double> values) {
                  read(box, values);
                  std::vector<double> later(values.size());
                  for (Index version = 1; version < count; ++version) {
                    box[axis] = {version, version + 1};
                    read(box, later);
                    for (std::size_t i = 0; i < values.size(); ++i)
                      values[i] = std::isnan(values[i]) ? later[i] : values[i];
                  }
                });
  variable.extent[axis] = 1;
  if (!variable.chunk.empty()) variable.chunk[axis] = 1;
  variable.guesses.emplace_back("the versions on 'expver' as one");
}

}  // namespace

void add_missing_codes(Variable& variable, const Inputs& inputs) {
  // A table has applied them itself, before it averaged any rows.
  for (const std::string& code :
       variable.type == "text" ? std::vector<std::string>() : split(inputs.missing, ',')) {
    if (const auto number = parse_number(code))
      variable.packing.add_missing(
          *number, variable.type.starts_with("float") ||
                       (variable.packing.scale == 1 && variable.packing.offset == 0));
  }
}

Variable as_meant(const DataFile& file, Variable variable, const fs::path& path,
                  const Inputs& inputs) {
  if (variable.complex) return variable;
  add_missing_codes(variable, inputs);
  if (const Variable* mask = sea_mask_of(file, variable);
      mask != nullptr && mask->name != variable.name) {
    if (std::vector<double> sea = all_numbers(file, *mask); std::ranges::count(sea, 0) > 0) {
      mask_land(variable, path, std::move(sea));
      variable.guesses.push_back(fmt::format("without the land of '{}'", mask->name));
    }
  }
  const Index axis = std::ranges::find(variable.axis_names, "expver") - variable.axis_names.begin();
  if (axis < std::ssize(variable.axis_names) && variable.extent[axis] > 1 && inputs.axes.empty())
    merge_versions(variable, path, axis);
  return variable;
}

}  // namespace tqdeim::io
