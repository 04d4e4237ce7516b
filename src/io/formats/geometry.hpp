#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string>

#include "tqdeim/core/labels.hpp"

/// Where and when values are, in the formats that do not say it by the CF conventions.
namespace tqdeim::io {

struct StepTimes {
  Calendar calendar = Calendar::none;
  std::string units{};           ///< of plain numbers
  std::vector<double> values{};  ///< for each step, or each (record, step), or none
  std::optional<bool> zoned{};   ///< as Clock::zoned
};

/// The time, in the standard calendar, of a date that starts as 2021-03 does. Nothing for any other
/// text.
std::optional<double> time_of_iso_date(std::string_view text);

/// The places of one snapshot or table, which lie along one axis.
struct Geometry {
  std::string name;  ///< for messages: the file, or the step within it
  /// Their auxiliary coordinates and names, and if asked for and there is one, their mesh.
  std::function<Labels(bool with_mesh)> read;
  /// Quicker than reading. Two that are equal and not empty stand for the same places.
  std::function<std::string()> signature = [] { return std::string(); };
  std::shared_ptr<const MeshFacts> facts{};  ///< if there is a mesh
};

using Geometries = std::vector<std::shared_ptr<const Geometry>>;

/// Refuses the first of `others` whose mesh, coordinates or names are not those of `first`.
void require_same_places(const Geometry& first,
                         std::span<const std::shared_ptr<const Geometry>> others);

/// `cause` says how the snapshot `name` differs from `first`.
[[noreturn]] void refuse_changing_mesh(const std::string& name, const std::string& first,
                                       const std::string& cause);

}  // namespace tqdeim::io
