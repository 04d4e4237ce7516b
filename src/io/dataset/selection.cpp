#include "io/dataset/selection.hpp"

#include <dirent.h>
#include <glob.h>
#include <sys/stat.h>

#include <algorithm>
#include <cerrno>
#include <optional>

#include "core/failure.hpp"
#include "core/lists.hpp"
#include "core/sizes.hpp"
#include "core/text.hpp"
#include "io/formats/data_file.hpp"

namespace tqdeim::io {
namespace {

std::vector<std::string> role_names() { return {"space", "sample", "time"}; }

/// glob passes over a folder that it fails to read, and so would leave files out without a word.
/// It takes its calls from here, where the first such failure is kept.
struct CheckedFolders {
  static inline thread_local std::error_code failure;

  template <class Result>
  static Result noted(Result result, bool failed) {
    if (failed && !failure && !is_about_the_name(last_error())) failure = last_error();
    return result;
  }

  static void serve(glob_t& search) {
    failure = {};
    search.gl_opendir = [](const char* name) -> void* {
      DIR* folder = opendir(name);
      return noted(folder, folder == nullptr);
    };
    search.gl_readdir = [](void* folder) {
      errno = 0;
      dirent* entry = readdir(static_cast<DIR*>(folder));
      return noted(entry, entry == nullptr);
    };
    search.gl_closedir = [](void* folder) { closedir(static_cast<DIR*>(folder)); };
    search.gl_stat = search.gl_lstat = [](const char* name, struct stat* status) {
      const int result = stat(name, status);
      // A link that leads nowhere is still a match, to be refused by its name.
      return noted(result, result != 0) == 0 ? 0 : lstat(name, status);
    };
  }
};

void add_range(std::vector<Range>& ranges, Range next) {
  if (!ranges.empty() && ranges.back().end == next.begin) {
    ranges.back().end = next.end;
  } else {
    ranges.push_back(next);
  }
}

void append_item(std::vector<Range>& ranges, const std::string& item, Index count) {
  std::vector<std::optional<Index>> parts;
  bool sound = !item.empty();
  for (const std::string& word : split(item, ':')) {
    parts.push_back(parse_whole(word));
    sound = sound && (word.empty() || parts.back());
  }
  const bool single = parts.size() == 1;
  sound = sound && parts.size() <= 3;
  parts.resize(3);
  const Index step = parts[2].value_or(1);
  if (!sound || step == 0) {
    refuse(option("samples"), fmt::format("'{}' is no index or range", item),
           "write them as 0:20,23");
  }
  // Python would shorten a range that is too long, and so hide a wrong file or wrong axes.
  const auto position = [&](std::optional<Index> given, Index otherwise, Index most) {
    if (!given) return otherwise;
    if (*given < -count || *given > most) {
      refuse(option("samples"),
             fmt::format("'{}' reaches beyond the {}", item, counted(count, "sample")),
             fmt::format("they run from 0 to {}", count - 1));
    }
    return *given < 0 ? *given + count : *given;
  };
  const Index first = position(parts[0], step > 0 ? 0 : count - 1, count - 1);
  const Index stop = single ? first + 1 : position(parts[1], step > 0 ? count : -1, count);
  const Index picked = ceil_div(step > 0 ? stop - first : first - stop, std::abs(step));
  if (picked <= 0)
    refuse(option("samples"), fmt::format("'{}' picks nothing", item),
           "a range ends before its second number");
  if (step == 1) {
    add_range(ranges, {first, stop});
    return;
  }
  if (picked + std::ssize(ranges) > mebibyte)
    refuse(option("samples"), "it has over a million pieces", "use plain ranges");
  for (Index i = 0; i < picked; ++i) add_range(ranges, {first + i * step, first + i * step + 1});
}

}  // namespace

std::vector<Role> parse_axes(std::string_view text) {
  const std::vector<std::string> names = role_names();
  std::vector<Role> roles;
  for (const std::string& word : split(text, ',')) {
    const auto found = std::ranges::find(names, lower_case(word));
    if (found == names.end())
      refuse(option("axes"), fmt::format("'{}' is no role", word), suggest(word, names));
    roles.push_back(static_cast<Role>(found - names.begin()));
  }
  if (std::ranges::count(roles, Role::space) == 0)
    refuse(option("axes"), "no axis is space", "name at least one");
  return roles;
}

std::string axes_text(std::span<const Role> roles) {
  std::vector<std::string> words;
  for (const Role role : roles) words.push_back(role_names()[static_cast<std::size_t>(role)]);
  return join(words, ",");
}

std::vector<Range> parse_samples(std::string_view text, Index count) {
  std::vector<Range> ranges;
  for (const std::string& item : split(text, ',')) append_item(ranges, item, count);
  return ranges;
}

std::string samples_text(std::span<const Index> indices) {
  std::vector<Range> ranges;
  for (const Index index : indices) add_range(ranges, {index, index + 1});
  std::vector<std::string> items;
  items.reserve(ranges.size());
  for (const Range range : ranges) {
    items.push_back(range.size() == 1 ? std::to_string(range.begin)
                                      : fmt::format("{}:{}", range.begin, range.end));
  }
  return join(items, ",");
}

InputName InputName::of(const std::string& text, const MemoryInputs& memory) {
  const auto is_input = [&](const fs::path& name) {
    return memory_named(name, memory) != nullptr || is_there(name);
  };
  if (is_input(text)) return {text, ""};
  for (auto colon = text.rfind(':'); colon != std::string::npos && colon > 0;
       colon = text.rfind(':', colon - 1)) {
    if (is_input(text.substr(0, colon))) return {text.substr(0, colon), text.substr(colon + 1)};
  }
  return {text, ""};
}

bool naturally_before(std::string_view a, std::string_view b) {
  // Each run of digits is prefixed with its length, less its leading zeros.
  const auto key = [](std::string_view text) {
    std::string result;
    while (!text.empty()) {
      const auto digits = std::min(text.find_first_not_of("0123456789"), text.size());
      const auto zeros = std::min(text.find_first_not_of('0'), digits);
      result += digits == 0
                    ? std::string(1, text[0])
                    : fmt::format("{:04}{}", digits - zeros, text.substr(zeros, digits - zeros));
      text.remove_prefix(std::max<std::size_t>(digits, 1));
    }
    return result;
  };
  return std::pair(key(a), a) < std::pair(key(b), b);
}

std::vector<std::string> expand_pattern(const fs::path& folder, const std::string& pattern) {
  const std::string whole = (folder / pattern).string();
  if (is_there(InputName::of(whole).file) || pattern.find_first_of("*?[") == std::string::npos)
    return {whole};
  std::string literal;
  for (const char letter : folder.string()) {
    if (std::string_view("*?[\\").find(letter) != std::string_view::npos) literal += '\\';
    literal += letter;
  }
  // The name of a variable can have colons too, as U:0 has.
  for (std::size_t end = pattern.size(); end != std::string::npos && end > 0;
       end = pattern.rfind(':', end - 1)) {
    glob_t found{};
    CheckedFolders::serve(found);
    const int status = glob((fs::path(literal) / pattern.substr(0, end)).c_str(), GLOB_ALTDIRFUNC,
                            nullptr, &found);
    const std::unique_ptr<glob_t, void (*)(glob_t*)> owner(&found, globfree);
    check_read(whole, CheckedFolders::failure);
    if (status != 0) continue;
    std::vector<std::string> names(found.gl_pathv, found.gl_pathv + found.gl_pathc);
    std::ranges::sort(names, naturally_before);
    for (std::string& name : names) name += pattern.substr(std::min(end, pattern.size()));
    return names;
  }
  refuse(whole, "no file matches",
         folder.empty() ? "check the pattern and the working folder"
                        : "patterns are relative to the study file");
}

std::vector<std::string> expand_patterns(const Inputs& inputs) {
  if (inputs.names.empty()) refuse("input", "none is given", "name a file");
  std::vector<std::string> all;
  for (const std::string& name : inputs.names) {
    const bool in_memory =
        memory_named(InputName::of(name, inputs.memory).file, inputs.memory) != nullptr;
    append(all, in_memory ? std::vector{name} : expand_pattern({}, name));
  }
  return all;
}

}  // namespace tqdeim::io
