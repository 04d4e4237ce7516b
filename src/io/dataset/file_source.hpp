#pragma once

#include <set>

#include "io/dataset/joining.hpp"
#include "io/dataset/variable_reader.hpp"
#include "tqdeim/io/dataset.hpp"

namespace tqdeim::io {

/// Variables of any formats as one tensor, with a row for each variable at each place. It starts
/// out owning every row.
class FileSource final : public Dataset {
 public:
  /// Reads headers and labels only. Where no variable is named, one called `preferred` is taken
  /// first.
  explicit FileSource(const Inputs& inputs, std::string_view preferred = {});

  [[nodiscard]] std::string name() const override;
  [[nodiscard]] Shape shape() const override { return shape_; }
  [[nodiscard]] Range own_rows() const override { return own_; }
  void read(Range rows, std::span<double> values) override;
  [[nodiscard]] Index cache_wanted() const override;
  void limit_cache(Index bytes) override;
  [[nodiscard]] bool calls_mpi() const override { return false; }

  [[nodiscard]] const Labels& labels() const override { return labels_; }
  [[nodiscard]] const std::vector<Message>& warnings() const override { return doubts_.all(); }
  [[nodiscard]] const std::vector<fs::path>& files() const override { return files_; }
  [[nodiscard]] std::vector<Index> sample_numbers() const override;
  [[nodiscard]] const std::string& description() const override { return description_; }

  /// Refuses snapshots whose mesh is not that of the first. It compares share `part` of `parts`, so
  /// that the ranks together read each mesh once.
  void check_meshes(Index part, Index parts) const;
  /// Adds the mesh, if there is one, to its labels.
  void read_mesh();

  /// Adds the known inputs and estimates that `inputs` name to its labels. Of a file that has more,
  /// it takes those of the `model`, if there is one.
  void take_series(const Inputs& inputs, const Labels* model = nullptr);
  /// Whole places.
  void own(Range rows);
  void warn(const std::string& kind, Message text) { doubts_.add(kind, std::move(text)); }

  /// Without those of steps that are missing, uneven or out of order.
  [[nodiscard]] std::vector<Message> warnings_but_of_steps() const {
    return doubts_.without("steps");
  }

  /// Gives its variables and its places the order of `other`, if they are just those.
  void order_like(const Labels& other, std::string_view other_name);
  /// Whether each place may have times of its own among the steps, as in a long table.
  [[nodiscard]] bool is_scattered() const { return scattered_; }

  /// For its labels, without cutting it.
  void note_period(Index period) { labels_.reading.period = period; }
  /// The axes of its first input as the user counts them, each with its size there.
  [[nodiscard]] const std::vector<std::pair<Role, Index>>& axes() const { return axes_; }

  /// For each (sample, time), its position among the steps of the inputs, as in Readings::origins.
  [[nodiscard]] Extent step_origins() const;
  /// Where each of its samples starts: the variable, and the column of that.
  [[nodiscard]] std::set<std::pair<std::string, Index>> sample_origins() const;

 private:
  [[nodiscard]] Index snapshot_bytes() const;
  void collect_geometries(std::span<const JoinedVariable> variables);
  void take_coordinates(const Inputs& inputs);
  void adopt(std::vector<JoinedVariable>& variables);

  std::vector<VariableReader> readers_;
  Shape shape_;
  Range own_;
  std::vector<std::pair<Role, Index>> axes_;
  std::vector<Range> picked_;
  bool reordered_ = false;
  Index all_samples_ = 0;
  std::vector<JoinedVariable::Segment> segments_;  ///< of the first variable
  std::vector<InputName> parts_;                   ///< of the first variable, by their full names
  Extent part_starts_{0};                          ///< the columns of all parts before each
  Geometries geometries_;                          ///< of all snapshots, each once
  std::string name_;
  std::vector<fs::path> files_;
  Labels labels_;
  std::string description_;
  Doubts doubts_;
  bool scattered_ = false;
};

}  // namespace tqdeim::io
