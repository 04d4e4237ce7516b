#include "io/meshes/snapshots.hpp"

#include <algorithm>
#include <cmath>
#include <set>

#include "core/failure.hpp"
#include "io/formats/vectors.hpp"
#include "io/meshes/piece_geometry.hpp"

namespace tqdeim::io {
namespace {

/// One field in one snapshot.
struct FieldStep {
  const Snapshot* snapshot = nullptr;
  Pieces pieces;
  std::vector<const MeshField*> fields;  ///< one for each piece
  Index places = 0;
};

struct FieldSeries {
  std::shared_ptr<const std::vector<Snapshot>> owner;
  std::string name;
  bool on_cells = false;
  Index components = 1;
  std::vector<FieldStep> steps{};
  std::vector<Caveat> caveats{};
  Geometries geometries{};
  std::optional<std::vector<fs::path>> checked_files{};
};

/// One component of a field.
class SeriesArray final : public Array {
 public:
  SeriesArray(std::shared_ptr<const FieldSeries> series, Index component)
      : series_(std::move(series)), component_(component) {}

  void read(const Box& box, std::span<double> values) override {
    const Range places = box.back();
    const Range steps = box.size() > 1 ? box[0] : Range{0, 1};
    for (Index number = steps.begin; number < steps.end; ++number) {
      const FieldStep& step = series_->steps[number];
      Index first = 0;
      for (std::size_t i = 0; i < step.pieces.size(); ++i) {
        const Index count = places_in(*step.pieces[i], series_->on_cells);
        const Range both = tqdeim::overlap(places, {first, first + count});
        if (both.end > both.begin) {
          const Range own{both.begin - first, both.end - first};
          double* target =
              &values[(number - steps.begin) * places.size() + both.begin - places.begin];
          read_piece(*step.fields[i], own, target);
          hide_ghosts(*step.pieces[i], own, target);
        }
        first += count;
      }
    }
  }

 private:
  void read_piece(const MeshField& field, Range places, double* values) {
    Array& array = opened(field);
    const Index width = field.components;
    if (width == 1) {
      array.read({places}, {values, static_cast<std::size_t>(places.size())});
      return;
    }
    for_each_piece(places, ceil_div(32 * kibibyte, width), [&](Range some) {
      stage_.resize(some.size() * width);
      array.read({{some.begin * width, some.end * width}}, stage_);
      for (Index i = 0; i < some.size(); ++i) *values++ = stage_[i * width + component_];
    });
  }

  /// Such places hold any values, which count as missing.
  void hide_ghosts(const MeshPiece& piece, Range places, double* values) {
    for (const MeshField& marks : piece.fields) {
      if (marks.name != "vtkGhostType" || marks.on_cells != series_->on_cells ||
          marks.name == series_->name || marks.values.size != places_in(piece, marks.on_cells))
        continue;
      stage_.resize(places.size());
      opened(marks).read({places}, stage_);
      for (Index i = 0; i < places.size(); ++i) {
        const auto bits = static_cast<unsigned>(stage_[i] > 0 && stage_[i] < 256 ? stage_[i] : 0);
        if ((bits & (marks.on_cells ? ghost_cell_bits : hidden_point_bit)) != 0) values[i] = NAN;
      }
    }
  }

  /// A TensorPart goes through the places with 16 steps at a time, and so do the decoders of their
  /// values and of their ghosts.
  Array& opened(const MeshField& field) {
    const std::size_t most_open = field.name == series_->name && !has_ghosts_ ? 16 : 32;
    has_ghosts_ = has_ghosts_ || field.name != series_->name;
    for (const auto& [owner, array] : open_) {
      if (owner == &field) return *array;
    }
    if (open_.size() == most_open) open_.erase(open_.begin());
    return *open_.emplace_back(&field, field.values.open()).second;
  }

  std::shared_ptr<const FieldSeries> series_;
  Index component_;
  std::vector<std::pair<const MeshField*, std::unique_ptr<Array>>> open_;
  std::vector<double> stage_;
  bool has_ghosts_ = false;
};

/// A solver that restarts writes some steps twice.
void put_in_time_order(FieldSeries& series) {
  std::vector<FieldStep>& steps = series.steps;
  const auto time = [](const FieldStep& step) { return step.snapshot->time.value_or(NAN); };
  std::ranges::stable_sort(steps, {}, time);
  const auto twice = std::ranges::adjacent_find(steps, {}, time);
  if (twice == steps.end()) return;
  series.caveats.push_back(
      {fmt::format("the step at {} stands twice, and the first is taken", time(*twice)), "twice"});
  steps.erase(std::ranges::unique(steps, {}, time).begin(), steps.end());
}

/// Times that are all the same say nothing.
bool has_times(const FieldSeries& series) {
  const auto timed = [](const FieldStep& step) {
    return std::isfinite(step.snapshot->time.value_or(NAN));
  };
  const auto moved = [&](const FieldStep& step) {
    return step.snapshot->time != series.steps[0].snapshot->time;
  };
  return std::ranges::all_of(series.steps, timed) &&
         (series.steps.size() == 1 || std::ranges::any_of(series.steps, moved));
}

class SnapshotFile final : public DataFile {
 public:
  SnapshotFile(std::string own_format, std::vector<Snapshot> given) {
    format = std::move(own_format);
    const auto snapshots = std::make_shared<const std::vector<Snapshot>>(std::move(given));
    std::vector<std::shared_ptr<FieldSeries>> all;
    std::map<std::pair<std::string, bool>, FieldSeries*> known;
    for (const Snapshot& snapshot : *snapshots) {
      for (const auto& piece : snapshot.pieces) {
        for (const MeshField& field : piece->fields) {
          FieldSeries*& series = known[{field.name, field.on_cells}];
          if (series == nullptr) {
            series = all.emplace_back(std::make_shared<FieldSeries>(FieldSeries{
                                          snapshots, field.name, field.on_cells, field.components}))
                         .get();
          }
          add(*series, snapshot, piece, field);
        }
      }
    }
    for (const auto& series : all) {
      const bool on_both = known.contains({series->name, !series->on_cells});
      if (on_both && !series->on_cells) {
        series->caveats.push_back(
            {fmt::format("its values on the points are taken; those on the cells are 'cells/{}'",
                         series->name),
             "points"});
      }
      list(series, on_both && series->on_cells ? "cells/" + series->name : series->name);
    }
  }

  [[nodiscard]] std::unique_ptr<Array> open(const Variable& variable) const override {
    return variable.reopen();
  }

  void check_parts(Variable& variable) const override {
    FieldSeries& series = *series_[position_of(variable)];
    if (!series.checked_files) series.checked_files = checked(series);
    variable.other_files = *series.checked_files;
  }

 private:
  static void add(FieldSeries& series, const Snapshot& snapshot,
                  const std::shared_ptr<const MeshPiece>& piece, const MeshField& field) {
    if (series.steps.empty() || series.steps.back().snapshot != &snapshot)
      series.steps.emplace_back().snapshot = &snapshot;
    FieldStep& step = series.steps.back();
    if (!step.pieces.empty() && step.pieces.back() == piece) {
      series.caveats = {{"two arrays have this name, and the first is taken", "namesakes"}};
      return;
    }
    step.pieces.push_back(piece);
    step.fields.push_back(&field);
    step.places += places_in(*piece, series.on_cells);
  }

  static std::vector<fs::path> checked(const FieldSeries& series) {
    const FieldStep& first = series.steps[0];
    std::set<fs::path> files;
    for (const FieldStep& step : series.steps) {
      const std::string& name = step.snapshot->name;
      if (step.places != first.places) {
        refuse_changing_mesh(
            name, first.snapshot->name,
            fmt::format("it has {} in place of {}",
                        counted(step.places, series.on_cells ? "cell" : "point"), first.places));
      }
      files.insert(step.snapshot->files.begin(), step.snapshot->files.end());
      for (std::size_t i = 0; i < step.fields.size(); ++i) {
        const MeshField& field = *step.fields[i];
        for (const fs::path& file : field.values.check()) files.insert(file);
        const Index places = places_in(*step.pieces[i], series.on_cells);
        if (field.components == series.components &&
            field.values.size == product(std::array{places, series.components}))
          continue;
        refuse(name,
               fmt::format("'{}' has {} for {} with {} each", series.name,
                           counted(field.values.size, "value"),
                           counted(places, series.on_cells ? "cell" : "point"), series.components),
               "interpolate it to the mesh before writing it");
      }
    }
    return {files.begin(), files.end()};
  }

  void list(const std::shared_ptr<FieldSeries>& series, const std::string& name) {
    StepTimes times;
    if (has_times(*series)) {
      put_in_time_order(*series);
      for (const FieldStep& step : series->steps) times.values.push_back(*step.snapshot->time);
    }
    const FieldStep& first = series->steps[0];
    Variable variable;
    variable.name = name;
    variable.extent = {first.places};
    variable.type = first.fields[0]->values.type;
    variable.axis_names = {series->on_cells ? "cell" : "point"};
    variable.other_files = first.snapshot->files;
    variable.caveats = series->caveats;
    // A read of 256 KiB is worth its call in each of a thousand files.
    variable.long_run = first.fields[0]->costly ? StoredList::most : 32 * kibibyte;
    if (!first.fields[0]->units.empty()) variable.attributes["units"] = first.fields[0]->units;
    variable.snapshots = true;
    variable.times = times;
    if (series->steps.size() > 1) {
      variable.extent.insert(variable.extent.begin(), std::ssize(series->steps));
      variable.axis_names.insert(variable.axis_names.begin(), "time");
    }
    for (const FieldStep& step : series->steps) {
      auto& geometry = geometries_[{step.pieces, series->on_cells}];
      if (!geometry) {
        geometry = std::make_shared<const Geometry>(
            geometry_of(step.snapshot->name, step.pieces, series->on_cells));
      }
      variable.geometries.push_back(geometry);
    }
    // They mark ghost cells and the like, and are no field to fit.
    variable.describing = series->name.starts_with("vtk");
    for (Index component = 0; component < series->components; ++component) {
      if (series->components > 1) {
        variable.name = component_name(name, component, series->components);
        variable.vector = name;
      }
      variable.reopen = [series, component] {
        return std::make_unique<SeriesArray>(series, component);
      };
      variables.push_back(variable);
      series_.push_back(series);
    }
  }

  std::vector<std::shared_ptr<FieldSeries>> series_;  ///< one for each variable
  std::map<std::pair<Pieces, bool>, std::shared_ptr<const Geometry>> geometries_;
};

}  // namespace

std::unique_ptr<DataFile> file_of_snapshots(std::string format, std::vector<Snapshot> snapshots) {
  return std::make_unique<SnapshotFile>(std::move(format), std::move(snapshots));
}

}  // namespace tqdeim::io
