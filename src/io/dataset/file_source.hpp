#pragma once

#include <array>
#include <map>
#include <set>

#include "core/buffer.hpp"
#include "io/dataset/tensor_part.hpp"
#include "parallel/communicator.hpp"
#include "tqdeim/io/dataset.hpp"

namespace tqdeim::io {

/// Variables of any formats, joined along the sample axis into one tensor. It starts out owning
/// every row.
class FileSource final : public Dataset {
 public:
  /// Reads headers only. Where no variable is named, one called `preferred` is taken first.
  explicit FileSource(const Inputs& inputs, std::string_view preferred = {});

  [[nodiscard]] std::string name() const override;
  [[nodiscard]] Shape shape() const override { return shape_; }
  [[nodiscard]] Range own_rows() const override { return own_; }
  void read(Range rows, std::span<double> values) override;
  [[nodiscard]] Index cache_wanted() const override;
  void limit_cache(Index bytes) override;

  [[nodiscard]] const Labels& labels() const override { return labels_; }
  [[nodiscard]] const std::vector<Message>& warnings() const override { return warnings_; }
  [[nodiscard]] const std::vector<fs::path>& files() const override { return files_; }
  [[nodiscard]] std::vector<Index> sample_numbers() const override;
  [[nodiscard]] const std::string& description() const override { return description_; }

  void own(Range rows) { own_ = rows; }
  /// Many files tend to give the same warning, so only the first few of a kind are kept.
  void warn(const std::string& kind, Message text);
  /// The variable of each of its samples, and the sample's number in it.
  [[nodiscard]] std::set<std::pair<std::string, Index>> sample_origins() const;

 private:
  /// Rows that were read ahead.
  struct Window {
    Range rows;
    Buffer<double> values;
  };

  /// Windows follow the chunks and the grid, and so need not start where a rank's rows do.
  [[nodiscard]] Index window_origin() const;
  [[nodiscard]] bool windows_are_shifted() const;
  /// Loads it, with at most `height` rows, if it is not there. If `paired`, the one before stays.
  const Window& window_of(Index row, Index height, bool paired);
  void add_part(const InputName& name, const Inputs& inputs, std::string_view preferred);
  void pick(const std::vector<Range>& samples);
  void read_parts(Range rows, double* values);
  [[nodiscard]] double cached_row_bytes() const;

  std::vector<TensorPart> parts_;
  Shape shape_;
  Range own_;
  std::vector<Range> picked_;
  std::vector<fs::path> files_;
  Labels labels_;
  std::string description_;
  std::vector<Message> warnings_;
  std::map<std::string, int> warned_;

  Index efficient_rows_ = 1;  ///< the height of a whole window
  bool encoded_ = false;  ///< some values lie in chunks or streams, which are decoded as a whole
  Index cache_bytes_ = 0;
  std::array<Window, 2> windows_;
  Index next_row_ = 0;  ///< where the last read ended
  std::vector<double> stage_;
};

}  // namespace tqdeim::io
