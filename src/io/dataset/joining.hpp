#pragma once

#include "io/dataset/timeline.hpp"

namespace tqdeim::io {

/// Puts one variable together from its parts in any number of files: as samples or along time, cut
/// into periods, and with some samples picked. It reads headers and labels only.
class JoinedVariable {
 public:
  /// `inputs` and `doubts` must outlive it. Of snapshots, only the `first` variable reads the
  /// coordinates, which FileSource::check_meshes finds the same for all.
  JoinedVariable(const Inputs& inputs, Doubts& doubts, bool first)
      : inputs_(inputs), doubts_(doubts), first_(first) {}

  /// `variable` is examined.
  void add(const InputName& name, const DataFile& file, const Variable& variable);
  /// After the last part. Only then are the members below complete.
  void finish();

  std::vector<TensorPart> parts;
  Shape shape;
  Labels labels;
  std::string description;
  std::vector<std::pair<Role, Index>> axes;  ///< of the first part, as the user counts them
  std::vector<Range> picked;                 ///< the samples, by their numbers in the inputs
  Index all_samples = 0;                     ///< that the inputs have
  std::vector<Range> holes;                  ///< the columns of missing steps
  bool reordered = false;                    ///< steps were sorted by their times

  /// Columns of a part that follow each other in the tensor too.
  struct Segment {
    Index part = 0;
    Range columns;
    Index position = 0;
  };
  std::vector<Segment> segments;  ///< rising

 private:
  void compare_with_first(const DataFile& file, TensorPart& part);
  void put_on_even_steps(Index together);
  /// Appends the samples of some parts that make one record, or one for each of their samples.
  void append_record(Range some, const Timeline& timeline, Index longest);
  void append_times(const Timeline& timeline, Range some, Index first_segment, Index first_column);
  [[nodiscard]] Index longest_picked(std::span<const Timeline> timelines, Index each) const;
  void pick();
  void settle_times();

  const Inputs& inputs_;
  Doubts& doubts_;
  bool first_;
  std::vector<Stretch> stretches_;                   ///< one for each part
  std::vector<std::pair<Range, Index>> short_runs_;  ///< some samples, and their length
  Index uncompared_steps_ = 0;
  bool timed_ = true;  ///< `labels.times` has every column so far
};

}  // namespace tqdeim::io
