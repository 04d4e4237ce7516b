#pragma once

#include <array>
#include <map>
#include <set>

#include "core/buffer.hpp"
#include "io/dataset/tensor_part.hpp"
#include "io/grid.hpp"
#include "parallel/communicator.hpp"
#include "tqdeim/core/rows.hpp"

namespace tqdeim::io {

/// The input options of the commands, as the user wrote them.
struct Inputs {
  std::vector<std::string> names{};  ///< FILE or FILE:VARIABLE
  std::string axes{};
  Index period = 0;
  std::string samples{};
};

/// Variables of any formats, joined along the sample axis into one tensor. It starts out owning
/// every row.
class FileSource final : public RowSource {
 public:
  /// Reads headers only. Where no variable is named, one called `preferred` is taken first.
  explicit FileSource(const Inputs& inputs, std::string_view preferred = {});

  /// Each rank owns an even share of the rows. Collective.
  static FileSource shared(const Communicator& comm, const Inputs& inputs);

  [[nodiscard]] std::string name() const override;
  [[nodiscard]] Shape shape() const override { return shape_; }
  [[nodiscard]] Range own_rows() const override { return own_; }
  void read(Range rows, std::span<double> values) override;
  [[nodiscard]] Index cache_wanted() const override;
  void limit_cache(Index bytes) override;

  void own(Range rows) { own_ = rows; }
  [[nodiscard]] const Grid& grid() const { return grid_; }
  /// The numbers that its samples have in the inputs.
  [[nodiscard]] std::vector<Index> sample_numbers() const;
  /// The variable of each of its samples, and the sample's number in it.
  [[nodiscard]] std::set<std::pair<std::string, Index>> sample_origins() const;
  /// The inputs' files, with those in which their variables keep values.
  [[nodiscard]] const std::vector<fs::path>& files() const { return files_; }
  /// How the axes were read: "96 space x 78 space x 200 sample x 101 time".
  [[nodiscard]] const std::string& reading() const { return reading_; }
  [[nodiscard]] const std::vector<std::string>& warnings() const { return warnings_; }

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
  /// Many files tend to give the same warning, so only the first few of a kind are kept.
  void warn(const std::string& kind, std::string text);
  void pick(const std::vector<Range>& samples);
  void read_parts(Range rows, double* values);
  [[nodiscard]] double cached_row_bytes() const;

  std::vector<TensorPart> parts_;
  Shape shape_;
  Range own_;
  std::vector<Range> picked_;
  std::vector<fs::path> files_;
  Grid grid_;
  std::string reading_;
  std::vector<std::string> warnings_;
  std::map<std::string, int> warned_;

  Index efficient_rows_ = 1;
  bool encoded_ = false;
  Index cache_bytes_ = 0;
  std::array<Window, 2> windows_;
  Index next_row_ = 0;
  std::vector<double> stage_;
};

}  // namespace tqdeim::io
