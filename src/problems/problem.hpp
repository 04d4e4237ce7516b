#pragma once

#include <functional>
#include <span>
#include <string>
#include <vector>

#include "core/grid.hpp"

/// The paper's parametric PDEs, and a chaotic one. Each sample is solved by one rank.
namespace tqdeim::problems {

struct Setting {
  enum class Kind : std::uint8_t { count, positive, number };

  std::string name;
  double value = 0;
  Kind kind = Kind::number;
  std::string meaning{};
  Index least = 1;  ///< of a count
};

class Settings {
 public:
  /// Adds the settings of the split, which all problems have.
  explicit Settings(std::vector<Setting> all);

  /// Refuses an unknown name or a value out of range, in the name of `subject`.
  void set(std::string_view subject, const std::string& name, double value);
  [[nodiscard]] double operator[](std::string_view name) const;
  [[nodiscard]] Index count(std::string_view name) const {
    return static_cast<Index>((*this)[name]);
  }
  [[nodiscard]] const std::vector<Setting>& all() const { return all_; }
  [[nodiscard]] std::vector<std::string> names() const;

 private:
  std::vector<Setting> all_;
};

/// The sizes and parameters of a data set.
struct Design {
  Grid grid;
  std::vector<double> times;
  /// The values of each parameter. Every combination is a sample.
  std::vector<std::pair<std::string, std::vector<double>>> parameters;
  double train_share = 0;
};

struct Problem {
  std::string name;
  Settings settings;
  Design (*design)(const Settings&);
  /// Fills (space, time).
  void (*solve)(const Settings&, std::span<const double> parameters, std::span<double> field);
};

std::vector<Problem> all_problems();
Problem problem_named(std::string_view subject, const std::string& name);

/// `count` values from `first` to `last`, at equal distances or in equal ratios.
std::vector<double> linear_values(double first, double last, Index count);
std::vector<double> geometric_values(double first, double last, Index count);
/// An axis from 0 to `length`, cut into equal cells.
GridAxis cell_centres(std::string name, Index cells, double length);

/// Told the state after each time step, counted from 1.
using Observer = std::function<void(Index step, std::span<const double> state)>;

/// Makes `state` column `column` of a (space, time) field.
void store_column(std::span<const double> state, Index column, std::span<double> field);

}  // namespace tqdeim::problems
