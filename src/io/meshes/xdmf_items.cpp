#include "io/meshes/xdmf_items.hpp"

#include <bit>

#include "core/failure.hpp"
#include "core/text.hpp"
#include "io/formats/raw_array.hpp"
#include "io/storage/byte_cursor.hpp"

namespace tqdeim::io {
namespace {

/// Writers disagree on axes of size 1, so none is counted.
Extent long_sizes(Extent extent) {
  std::erase(extent, 1);
  return extent.empty() ? Extent{1} : extent;
}

/// The values of an array in C order, under other axes.
class Reshaped final : public Array {
 public:
  Reshaped(std::shared_ptr<Array> array, Extent own, Extent shown)
      : array_(std::move(array)), own_(std::move(own)), shown_(std::move(shown)) {}

  void read(const Box& box, std::span<double> values) override {
    if (long_sizes(own_) == shown_) {
      Box same = whole_box(own_);
      for (std::size_t axis = 0, next = 0; axis < own_.size(); ++axis) {
        if (own_[axis] > 1) same[axis] = box[next++];
      }
      array_->read(same, values);
      return;
    }
    Extent line(box.size(), 1);
    line.back() = box.back().size();
    for_each_slab(box, line, Extent(box.size(), 1), [&](const Box& part) {
      const Index first = offset_in(whole_box(shown_), part, strides_of(shown_));
      for (const Box& own : boxes_of({first, first + volume(part)}, own_)) {
        array_->read(own, values.first(volume(own)));
        values = values.subspan(volume(own));
      }
    });
  }

 private:
  std::shared_ptr<Array> array_;
  Extent own_;
  Extent shown_;
};

/// Evenly spaced positions on each axis of an array.
class Hyperslab final : public Array {
 public:
  Hyperslab(std::unique_ptr<Array> array, Extent starts, Extent steps)
      : array_(std::move(array)), starts_(std::move(starts)), steps_(std::move(steps)) {}

  void read(const Box& box, std::span<double> values) override {
    Box around;
    for (std::size_t i = 0; i < box.size(); ++i)
      around.push_back(
          {starts_[i] + box[i].begin * steps_[i], starts_[i] + (box[i].end - 1) * steps_[i] + 1});
    if (volume(around) == volume(box)) {
      array_->read(around, values);
      return;
    }
    std::vector<double> all(volume(around));
    array_->read(around, all);
    Extent strides = strides_of(extent_of(around));
    for (std::size_t i = 0; i < box.size(); ++i) strides[i] *= steps_[i];
    copy_strided(extent_of(box), false, all.data(), strides, values.data(),
                 strides_of(extent_of(box)));
  }

 private:
  std::unique_ptr<Array> array_;
  Extent starts_;
  Extent steps_;
};

Encoding encoding_of_item(pugi::xml_node item) {
  const std::string type = word_in(item, "NumberType", "DataType");
  const std::string order = word_in(item, "Endian", "Endian");
  return {type.empty() || type == "float" ? 'f'
          : type.starts_with('u')         ? 'u'
                                          : 'i',
          type.ends_with("char") ? 1 : parse_whole(item.attribute("Precision").value()).value_or(4),
          false, order == "big" || (order != "little" && std::endian::native == std::endian::big)};
}

void require_file(const fs::path& owner, const fs::path& file) {
  if (is_there(file)) return;
  refuse(owner.string(), fmt::format("its values are in {}, which is missing", file.string()),
         "put that file back");
}

}  // namespace

/// Lists each HDF5 file once, however many steps it holds.
class XdmfItems::HeavyFiles {
 public:
  explicit HeavyFiles(fs::path owner) : owner_(std::move(owner)) {}

  const Variable& dataset(const fs::path& path, const std::string& name, const Extent& claimed) {
    Listed& listed = listed_[path];
    if (!listed.file) {
      require_file(owner_, path);
      listed.file = open_hdf5(path, false);
      for (Variable& each : listed.file->variables) listed.variables[each.name] = {&each, false};
    }
    const auto found = listed.variables.find(name);
    if (found == listed.variables.end())
      refuse_damaged(owner_,
                     fmt::format("it names {}:{}, which is not there", path.string(), name));
    auto& [variable, checked] = found->second;
    if (!checked) listed.file->check_parts(*variable);
    checked = true;
    if (variable->complex || product(variable->extent) != product(claimed)) {
      refuse_damaged(
          owner_, fmt::format("it takes {}:{} for {} real numbers, and that is {}", path.string(),
                              name, extent_text(claimed), extent_text(variable->extent)));
    }
    return *variable;
  }

  /// PETSc keeps all steps in one dataset, which so stays open.
  std::shared_ptr<Array> open(const fs::path& path, const Variable& variable) {
    if (last_variable_ != &variable) {
      std::unique_ptr<Array> array = variable.reopen();
      if (!array) refuse_changed(path);
      last_array_ = std::move(array);
      last_variable_ = &variable;
    }
    return last_array_;
  }

 private:
  struct Listed {
    std::unique_ptr<DataFile> file;
    std::map<std::string, std::pair<Variable*, bool>> variables;  ///< and whether it is checked
  };

  fs::path owner_;
  std::map<fs::path, Listed> listed_;
  const Variable* last_variable_ = nullptr;
  std::shared_ptr<Array> last_array_;
};

XdmfItems::XdmfItems(XdmfDocument& document)
    : document_(document), heavy_(std::make_shared<HeavyFiles>(document.path())) {}

Extent XdmfItems::extent_of_item(pugi::xml_node item) const {
  Extent extent;
  for (const std::string_view word : words_of(item.attribute("Dimensions").value()))
    extent.push_back(parse_whole(word).value_or(-1));
  if (extent.empty() || extent.size() > 32 || std::ranges::min(extent) < 0 ||
      product(extent) > Index{1} << 55U)
    refuse_damaged(document_.path(), "a DataItem is missing, or has no valid Dimensions");
  return extent;
}

std::pair<fs::path, std::string> XdmfItems::dataset_of(pugi::xml_node item) const {
  const std::string text = document_.text_of(item);
  const std::size_t colon = std::min(
      text.find(":/") == std::string::npos ? text.find(':') : text.rfind(":/"), text.size());
  return {
      document_.path().parent_path() / text.substr(0, colon),
      fs::path(text.substr(std::min(colon + 1, text.size()))).lexically_normal().relative_path()};
}

StoredList XdmfItems::text_item(pugi::xml_node item, const Extent& extent) {
  if (parsed_.contains(item)) return parsed_[item];
  const std::string text = document_.text_of(item);
  std::string bytes;
  for (const std::string_view word : words_of(text)) {
    const auto number = parse_real(word);
    if (!number) {
      refuse_damaged(document_.path(),
                     fmt::format("it is damaged ('{}' is no number)", word.substr(0, 40)));
    }
    bytes.append(reinterpret_cast<const char*>(&*number), sizeof(double));
  }
  if (std::ssize(bytes) != product(extent) * real_bytes) {
    refuse_damaged(document_.path(), fmt::format("a DataItem of {} has {}", extent_text(extent),
                                                 counted(std::ssize(bytes) / real_bytes, "value")));
  }
  std::string digest = fmt::format("{:x}", std::hash<std::string>()(bytes));
  const Encoding native{'f', real_bytes, false, std::endian::native == std::endian::big};
  return parsed_[item] = {product(extent), encoding_of_item(item).name(),
                          [=, held = held_bytes(std::move(bytes))] {
                            return make_raw_array(held, 0, native, extent);
                          },
                          [=] { return digest; }};
}

StoredList XdmfItems::binary_item(pugi::xml_node item, const Extent& extent) {
  const fs::path path =
      files.emplace_back(document_.path().parent_path() / document_.text_of(item));
  const Encoding encoding = encoding_of_item(item);
  if (!encoding.known() || !is_among(item.attribute("Compression").as_string("raw"), " raw "))
    document_.refuse_unread("it has compressed or odd binary numbers", "write them as HDF5");
  require_file(document_.path(), path);
  std::shared_ptr<KeptFile>& file = binary_files_[path];
  if (!file) file = std::make_shared<KeptFile>(path);
  const Index start = count_attribute(item, "Seek", 0, document_.path());
  return {product(extent), encoding.name(),
          [=] {
            const auto source = file->open();
            if (source->size() - start < product(extent) * encoding.bytes)
              refuse_damaged(path, "it is cut short");
            return make_raw_array(source, start, encoding, extent);
          },
          [=] { return fmt::format("{} {}", path.string(), start); }};
}

StoredList XdmfItems::plain_item(pugi::xml_node item) {
  const Extent extent = long_sizes(extent_of_item(item));
  const std::string kind = word_in(item, "ItemType");
  if (kind == "finiteelementfunction" || kind == "function" || kind == "coordinates" ||
      kind == "hyperslab")
    document_.refuse_unread("it has a DataItem of the type " + kind, "write plain arrays");
  const std::string format = word_in(item, "Format", "Format");
  if (format == "binary") return binary_item(item, extent);
  if (!format.starts_with("hdf")) return text_item(item, extent);
  const auto dataset = dataset_of(item);
  files.push_back(dataset.first);
  const auto find = [=, heavy = heavy_]() -> const Variable& {
    return heavy->dataset(dataset.first, dataset.second, extent);
  };
  // FEniCS leaves the precision out, whatever it is.
  return {product(extent),
          item.attribute("Precision").empty() ? "real" : encoding_of_item(item).name(),
          [=, heavy = heavy_] {
            const Variable& variable = find();
            return std::make_unique<Reshaped>(heavy->open(dataset.first, variable), variable.extent,
                                              extent);
          },
          [=] { return dataset.first.string() + ":" + dataset.second; },
          [=] { return find().other_files; }};
}

// Its first item has the start, the step and the count for each axis of the second.
StoredList XdmfItems::hyperslab(pugi::xml_node item, Extent& extent) {
  const std::vector<pugi::xml_node> parts = document_.children(item, "DataItem");
  const auto require = [&](bool holds) {
    if (!holds) refuse_damaged(document_.path(), "a HyperSlab does not fit its array");
  };
  require(parts.size() == 2);
  const Extent whole = extent_of_item(parts[1]);
  const std::size_t axes = whole.size();
  const StoredList selection = text_item(parts[0], {3 * std::ssize(whole)});
  const Extent numbers = indices_in(selection);
  require(numbers.size() == 3 * axes);
  Extent starts;
  Extent steps;
  extent = {};
  for (std::size_t i = 0; i < axes; ++i) {
    const Index start = numbers[i];
    const Index step = numbers[axes + i];
    const Index count = numbers[2 * axes + i];
    require(start >= 0 && start < whole[i] && step > 0 && count > 0 &&
            count - 1 <= (whole[i] - 1 - start) / step);
    if (whole[i] == 1 && (i + 1 < axes || !extent.empty())) continue;
    starts.push_back(start);
    steps.push_back(count > 1 ? step : 1);
    extent.push_back(count);
  }
  StoredList list = plain_item(parts[1]);
  list.size = product(extent);
  list.open = [=, open = list.open] { return std::make_unique<Hyperslab>(open(), starts, steps); };
  list.signature = [=, signature = list.signature] { return signature() + join(numbers); };
  return list;
}

StoredList XdmfItems::list_of(pugi::xml_node item) {
  return or_refused_later([&] {
    const bool part = word_in(item, "ItemType") == "hyperslab";
    Extent extent = part ? Extent() : long_sizes(extent_of_item(item));
    StoredList list = part ? hyperslab(item, extent) : plain_item(item);
    if (list.size > StoredList::most)
      refuse(document_.path().string(), "a DataItem claims over 2^32 values",
             "check how it was written");
    list.open = [extent, open = list.open] {
      return std::make_unique<Reshaped>(open(), extent, Extent{product(extent)});
    };
    return list;
  });
}

}  // namespace tqdeim::io
