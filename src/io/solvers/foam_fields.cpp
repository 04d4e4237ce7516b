#include "io/solvers/foam_fields.hpp"

#include <mutex>

#include "core/failure.hpp"
#include "core/text.hpp"
#include "io/solvers/foam_text.hpp"

namespace tqdeim::io {
namespace {

/// 0 for a class that is no field on cells.
Index components_of_class(std::string_view kind) {
  for (const auto& [name, count] : {std::pair("Scalar", 1),
                                    {"Vector", 3},
                                    {"SymmTensor", 6},
                                    {"Tensor", 9},
                                    {"SphericalTensor", 1}}) {
    const std::string own = fmt::format("vol{}Field", name);
    if (kind == own || kind == own + "::Internal") return count;
  }
  return 0;
}

/// "m2 s-2" for [0 2 -2 0 0 0 0].
std::string units_of_dimensions(std::span<const std::string> words) {
  constexpr std::array symbols{"kg", "m", "s", "K", "mol", "A", "cd"};
  std::vector<std::string> parts;
  for (std::size_t i = 0; i + 2 < words.size() && i < symbols.size(); ++i) {
    const std::string& power = words[i + 1];
    if (!parse_number(power)) return "";
    if (parse_number(power) != 0) parts.push_back(symbols.at(i) + (power == "1" ? "" : power));
  }
  return join(parts, " ");
}

/// Goes on to the values, and returns their units.
std::string find_values(FoamText& text) {
  std::string units;
  for (std::string key = text.next(); key != "internalField" && key != "value"; key = text.next()) {
    if (key.starts_with('#') || key.starts_with('$') || key == "boundaryField")
      text.refuse_token(key, "internalField");
    const std::vector<std::string> words = text.rest_of_entry();
    if (key == "dimensions") units = units_of_dimensions(words);
  }
  return units;
}

StoredList values_in(const fs::path& file, Index components, Index cells) {
  FoamText text(file);
  if (components_of_class(text.kind()) != components)
    refuse_damaged(file,
                   fmt::format("it is a {}, unlike the other steps of its field", text.kind()));
  find_values(text);
  const std::string form = text.next();
  if (form == "uniform") return text.uniform(components, cells);
  if (form != "nonuniform") text.refuse_token(form, "'uniform' or 'nonuniform'");
  if (cells == 0) return text.uniform(0, 0);
  text.next();  // List<scalar>
  StoredList list = text.list(FoamText::Numbers::scalars, components);
  if (list.size != cells * components)
    refuse(file.string(),
           fmt::format("it has values for {}, and the mesh has {}",
                       counted(list.size / components, "cell"), cells),
           "remove the results of an older mesh, or run the case again");
  return list;
}

/// The lists of all processors as one, in the order of the whole mesh.
class Reassembled final : public Array {
 public:
  Reassembled(std::vector<StoredList> lists, Index width,
              std::shared_ptr<Decomposition> decomposition)
      : lists_(std::move(lists)), width_(width), decomposition_(std::move(decomposition)) {}

  void read(const Box& box, std::span<double> values) override {
    const Range wanted{box[0].begin / width_, box[0].end / width_};
    for (std::size_t i = 0; i < lists_.size(); ++i) {
      const auto& all = decomposition_->cells()[i];
      const auto whole = [](const auto& cell) { return Index{cell.first}; };
      const std::span some(std::ranges::lower_bound(all, wanted.begin, {}, whole),
                           std::ranges::lower_bound(all, wanted.end, {}, whole));
      if (some.empty()) continue;
      const auto [least, most] =
          std::ranges::minmax(some, {}, [](const auto& cell) { return cell.second; });
      const Range own{least.second * width_, (most.second + Index{1}) * width_};
      stage_.resize(own.size());
      lists_[i].open()->read({own}, stage_);
      for (const auto& [cell, number] : some)
        std::copy_n(&stage_[number * width_ - own.begin], width_,
                    &values[(cell - wanted.begin) * width_]);
    }
  }

 private:
  std::vector<StoredList> lists_;
  Index width_;
  std::shared_ptr<Decomposition> decomposition_;
  std::vector<double> stage_;
};

/// The cases of a sweep are mostly decomposed alike, and then share one list.
std::shared_ptr<const Decomposition::Cells> shared_with_others(Decomposition::Cells cells) {
  static std::mutex mutex;
  static std::weak_ptr<const Decomposition::Cells> last;
  const std::scoped_lock lock(mutex);
  std::shared_ptr<const Decomposition::Cells> known = last.lock();
  if (!known || *known != cells)
    last = known = std::make_shared<const Decomposition::Cells>(std::move(cells));
  return known;
}

}  // namespace

const Decomposition::Cells& Decomposition::cells() {
  if (read_) return *read_;
  Cells all;
  std::vector<Index> seen;
  const std::string remedy = "run reconstructPar; without this list, reconstructParMesh before it";
  for (const fs::path& mesh : meshes_) {
    const std::optional<fs::path> file = foam_file(mesh / "cellProcAddressing");
    if (!file)
      refuse(mesh.string(), "it has no cellProcAddressing, so its cells cannot be put in order",
             remedy);
    auto& own = all.emplace_back();
    for (const Index cell : indices_in(FoamText(*file).list(FoamText::Numbers::labels, 1))) {
      seen.push_back(cell);
      own.emplace_back(static_cast<std::uint32_t>(cell), static_cast<std::uint32_t>(own.size()));
    }
    std::ranges::sort(own);
  }
  std::vector<bool> has(std::ssize(seen) == cells_ ? cells_ : 0);
  for (const Index cell : seen) {
    if (cell >= 0 && cell < std::ssize(has)) has[cell] = true;
  }
  if (std::ranges::count(has, true) != cells_)
    refuse(meshes_[0].parent_path().parent_path().parent_path().string(),
           fmt::format("its processors have {} between them, and not each of the mesh's {} once",
                       counted(std::ssize(seen), "cell"), cells_),
           "put the missing processor back, or decompose and run the case again");
  read_ = shared_with_others(std::move(all));
  return *read_;
}

std::optional<MeshField> foam_field_kind(const fs::path& file, const std::string& name) {
  if (!fs::is_regular_file(file)) return std::nullopt;
  try {
    FoamText text(file);
    const Index components = components_of_class(text.kind());
    if (components == 0) return std::nullopt;
    return MeshField{name, true, components, {}, find_values(text), !text.is_direct()};
  } catch (const Error& error) {
    // Users keep their own files there too. A damaged field is refused once another step shows it
    // to be one.
    if (error.kind() != Error::Kind::input) throw;
    return std::nullopt;
  }
}

StoredList foam_values(const std::vector<fs::path>& files, Index components, Index cells,
                       const std::shared_ptr<Decomposition>& decomposition) {
  const auto known = std::make_shared<std::vector<StoredList>>();
  const auto lists = [=]() -> const std::vector<StoredList>& {
    while (known->size() < files.size()) {
      const std::size_t i = known->size();
      known->push_back(values_in(foam_file(files[i]).value_or(files[i]), components,
                                 decomposition ? std::ssize(decomposition->cells()[i]) : cells));
    }
    return *known;
  };
  return {cells * components,
          "float64",
          [=]() -> std::unique_ptr<Array> {
            if (!decomposition) return lists()[0].open();
            return std::make_unique<Reassembled>(lists(), components, decomposition);
          },
          {},
          [=] {
            lists();
            std::vector<fs::path> behind;
            for (const fs::path& file : files) behind.push_back(foam_file(file).value_or(file));
            return behind;
          }};
}

}  // namespace tqdeim::io
