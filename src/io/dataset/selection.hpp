#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "io/storage/posix.hpp"
#include "tqdeim/core/inputs.hpp"

/// The words with which a user picks data.
namespace tqdeim::io {

enum class Role : std::uint8_t { space, sample, time };

/// "time,space,space".
std::vector<Role> parse_axes(std::string_view text);
std::string axes_text(std::span<const Role> roles);

/// Python-style indices and ranges among `count` samples, as "0:20,23" or "::2", in the order
/// given.
std::vector<Range> parse_samples(std::string_view text, Index count);
/// The shortest such text for some indices.
std::string samples_text(std::span<const Index> indices);

/// FILE or FILE:VARIABLE.
struct InputName {
  fs::path file;
  std::string variable;

  /// A name that exists as a file is a file, colon or not.
  static InputName of(const std::string& text, const MemoryInputs& memory = {});
  [[nodiscard]] std::string text() const {
    return variable.empty() ? file.string() : file.string() + ":" + variable;
  }
};

/// Orders runs of digits by their value: run2 comes before run10.
bool naturally_before(std::string_view a, std::string_view b);

/// The inputs that a name with *, ? or [] stands for, in natural order. It is taken from `folder`,
/// whose own name is never a pattern.
std::vector<std::string> expand_pattern(const fs::path& folder, const std::string& pattern);

/// The same for each of some inputs, from the working folder. Refuses none at all.
std::vector<std::string> expand_patterns(const Inputs& inputs);

}  // namespace tqdeim::io
