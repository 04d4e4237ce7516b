#include "io/solvers/probes.hpp"

#include <set>

#include "core/failure.hpp"
#include "core/lists.hpp"
#include "core/text.hpp"
#include "io/formats/raw_array.hpp"
#include "io/formats/vectors.hpp"
#include "io/solvers/folders.hpp"
#include "io/storage/byte_cursor.hpp"
#include "io/storage/kept_file.hpp"

// OpenFOAM's function `probes` writes postProcessing/NAME/START/FIELD: a comment with the position
// of each probe, and then a line for each step. Before version 2.3 the comments were rows of x, y
// and z. A run that restarts opens a new START, and writes again what came after that time.
namespace tqdeim::io {
namespace {

constexpr std::string_view between_words = " \t()#";

bool is_probe_file(const fs::path& path) {
  std::error_code ignored;
  if (!fs::is_regular_file(path, ignored)) return false;
  InputFile file(path);
  if (file.peek(0, 1) != "#") return false;
  const std::vector<std::string> lines = split(file.peek(0, 256 * kibibyte), '\n');
  const auto starts = [&](std::size_t line, std::string_view word) {
    const auto words = line < lines.size() && lines[line].starts_with('#')
                           ? words_of(lines[line], between_words)
                           : std::vector<std::string_view>();
    return words.size() > 1 && words[0] == word && parse_number(words[1]);
  };
  return (starts(0, "Probe") && lines[0].find('(') != std::string::npos) ||
         (starts(0, "x") && starts(1, "y") && starts(2, "z"));
}

/// One field at all probes, over one run or several.
struct ProbedField {
  std::vector<fs::path> files{};
  std::array<std::vector<double>, 3> positions{};
  Index components = 0;
  std::vector<double> times{};
  std::vector<double> values{};  ///< (time, probe, component)
  std::vector<Caveat> caveats{};

  [[nodiscard]] Index probes() const { return std::ssize(positions[0]); }

  void append_file(const fs::path& path) {
    files.push_back(path);
    ByteCursor cursor(std::make_shared<InputFile>(path), {0, unlimited});
    const auto before = std::exchange(positions, {});
    for (Index number = 1; cursor.skip_blanks(), !cursor.at_end(); ++number) {
      const std::string_view line = cursor.take_line(64 * mebibyte);
      if (line.starts_with('#')) {
        take_comment(words_of(line, between_words), path);
      } else if (cursor.at_end()) {
        caveats.push_back({"its last line is cut short, and is left out", "cut"});
      } else {
        take_row(words_of(line, between_words), number, path);
      }
    }
    if (files.size() > 1 && positions != before)
      refuse(path.string(), "its probes are not those of " + files[0].string(),
             "name one folder at a time");
  }

 private:
  void take_comment(std::span<const std::string_view> words, const fs::path& path) {
    const auto number = [&](std::string_view word) {
      if (!parse_number(word))
        refuse_damaged(path,
                       fmt::format("'{}' in its header is no coordinate", word.substr(0, 40)));
      return *parse_number(word);
    };
    // The line that numbers the columns starts with "Probe 0 1 2 3" too.
    if (words.size() >= 5 && words[0] == "Probe" && words[1] == std::to_string(probes())) {
      for (std::size_t i = 0; i < 3; ++i) positions.at(i).push_back(number(words[2 + i]));
    } else if (words.size() > 1 && is_among(words[0], " x y z ")) {
      std::vector<double>& own = positions.at(std::string_view("xyz").find(lower_case(words[0])));
      own.clear();
      for (const std::string_view word : words.subspan(1)) own.push_back(number(word));
    }
  }

  void take_row(std::span<const std::string_view> words, Index number, const fs::path& path) {
    const Index count = std::ssize(words) - 1;
    if (components == 0 && probes() > 0) components = count / probes();
    if (count < 1 || components > 9 || count != components * probes() ||
        std::ssize(positions[1]) != probes() || std::ssize(positions[2]) != probes() ||
        std::ssize(values) != count * std::ssize(times))
      refuse_damaged(path, fmt::format("line {} has {} for {}", number, counted(count, "value"),
                                       counted(probes(), "probe")));
    std::vector<double> row;
    for (const std::string_view word : words) {
      const std::optional<double> value = parse_real(word);
      if (!value || (row.empty() && !std::isfinite(*value)))
        refuse_damaged(path, fmt::format("line {}: '{}' is no number", number, word.substr(0, 40)));
      // A probe outside the mesh reads -1e300, or -1e37 in single precision.
      row.push_back(*value <= -9e36 ? NAN : *value);
    }
    times.erase(std::ranges::lower_bound(times, row[0]), times.end());
    values.resize(times.size() * count);
    times.push_back(row[0]);
    append(values, std::span(row).subspan(1));
  }
};

class ProbeFile final : public DataFile {
 public:
  ProbeFile() { format = "OpenFOAM probes"; }

  [[nodiscard]] std::unique_ptr<Array> open(const Variable& variable) const override {
    return variable.reopen();
  }

  void add(const std::string& name, const ProbedField& field) {
    if (field.times.empty()) refuse_damaged(field.files[0], "it has no line of readings");
    Labels labels;
    for (std::size_t i = 0; i < 3; ++i)
      labels.auxiliary.push_back({std::string(1, "xyz"[i]), {0}, field.positions.at(i)});
    Variable variable{name, {std::ssize(field.times), field.probes()}, "float64"};
    variable.axis_names = {"time", "probe"};
    variable.other_files = field.files;
    variable.caveats = field.caveats;
    variable.snapshots = true;
    variable.geometries = {std::make_shared<const Geometry>(
        Geometry{field.files[0].string(), [labels](bool) { return labels; }})};
    variable.times.values = field.times;
    for (Index component = 0; component < field.components; ++component) {
      if (field.components > 1)
        variable.name = component_name(variable.vector = name, component, field.components);
      std::string bytes;
      for (Index i = component; i < std::ssize(field.values); i += field.components)
        bytes.append(reinterpret_cast<const char*>(&field.values[i]), sizeof(double));
      variable.reopen = [held = held_bytes(std::move(bytes)), extent = variable.extent] {
        return make_raw_array(held, 0, {.big_endian = std::endian::native == std::endian::big},
                              extent);
      };
      variables.push_back(variable);
    }
  }
};

/// Those of each field in a folder of one start, or in that of all, the earliest first.
std::map<std::string, std::vector<fs::path>> probe_files(const fs::path& folder) {
  std::vector<fs::path> starts;
  for (const auto& [time, name] : time_folders(folder)) starts.push_back(folder / name);
  if (starts.empty()) starts.push_back(folder);
  std::map<std::string, std::vector<fs::path>> files;
  for (const fs::path& start : starts) {
    for (const std::string& name : names_in_folder(start)) {
      if (is_probe_file(start / name)) files[name].push_back(start / name);
    }
  }
  return files;
}

}  // namespace

std::unique_ptr<DataFile> try_probes(const fs::path& path) {
  const bool alone = is_probe_file(path);
  const auto files = alone ? std::map<std::string, std::vector<fs::path>>{{path.filename(), {path}}}
                           : probe_files(path);
  if (files.empty()) return nullptr;
  auto found = std::make_unique<ProbeFile>();
  for (const auto& [name, paths] : files) {
    ProbedField field;
    for (const fs::path& each : paths) field.append_file(each);
    const fs::path all = path.parent_path().parent_path();
    if (alone && parse_number(path.parent_path().filename().string()) &&
        probe_files(all)[name].size() > 1)
      field.caveats.push_back(
          {fmt::format("the run was restarted, and {} has all its readings", all.string()),
           "restart"});
    found->add(name, field);
  }
  return found;
}

std::vector<std::string> probes_as_one(std::vector<std::string> names) {
  std::set<fs::path> starts;
  std::set<fs::path> folders;
  std::set<std::string> fields;
  for (const fs::path path : names) {
    if (names.size() == 1 || !is_probe_file(path)) return names;
    starts.insert(path.parent_path());
    folders.insert(path.parent_path().parent_path());
    fields.insert(path.filename());
  }
  const fs::path folder = starts.size() == 1 ? *starts.begin() : *folders.begin();
  std::size_t all = 0;
  for (const auto& [name, files] : probe_files(folder))
    all += fields.contains(name) ? files.size() : 0;
  if (folders.size() > 1 || all != names.size()) return names;
  return {(folder.empty() ? "." : folder.string()) + ":" +
          join(std::vector(fields.begin(), fields.end()), ",")};
}

}  // namespace tqdeim::io
