#include "core/lists.hpp"
#include "io/dataset/file_source.hpp"
#include "io/results/series_layout.hpp"
#include "io/results/series_tables.hpp"
#include "parallel/machine.hpp"

namespace tqdeim::io {
namespace {

/// The axes of an output, in which those of space follow each other.
class OwnAxes {
 public:
  /// Those of the input as far as they can hold the data, and else (space..., sample, time).
  explicit OwnAxes(const FileSource& data) : axes_(data.axes()), shape_(data.shape()) {
    const auto [first, last] = space();
    reorders = count(Role::space) < last - first;
    const bool together = count(Role::space) == last - first &&
                          size_of(Role::space) * count_variables(data.labels()) == shape_.space;
    if (together && resize(Role::sample, shape_.samples) && resize(Role::time, shape_.times))
      return;
    axes_.clear();
    for (const GridAxis& axis : data.labels().grid) axes_.emplace_back(Role::space, axis.size);
    axes_.insert(axes_.end(), {{Role::sample, shape_.samples}, {Role::time, shape_.times}});
  }

  bool reorders = false;  ///< because another axis stands between two of space

  [[nodiscard]] Index count(Role role) const {
    return std::ranges::count(axes_, role, &Axis::first);
  }
  /// The positions of the axes of space.
  [[nodiscard]] Range space() const {
    return {
        std::ranges::find(axes_, Role::space, &Axis::first) - axes_.begin(),
        axes_.rend() - std::ranges::find(axes_.rbegin(), axes_.rend(), Role::space, &Axis::first)};
  }
  [[nodiscard]] Extent extent() const {
    Extent sizes;
    for (const auto& [role, size] : axes_) sizes.push_back(size);
    return sizes;
  }
  /// From those of (space..., sample, time); none where those are not enough.
  [[nodiscard]] std::vector<std::string> names(std::span<const std::string> usual) const {
    std::vector<std::string> own;
    if (count(Role::sample) > 1 || count(Role::time) > 1 ||
        count(Role::space) + 2 != std::ssize(usual))
      return own;
    for (auto next = usual.begin(); const auto& [role, size] : axes_)
      own.push_back(role == Role::space ? *next++ : role == Role::sample ? "sample" : "time");
    return own;
  }
  /// The column of the tensor at each position of the other axes, in C order.
  [[nodiscard]] Extent columns() const {
    Extent all{0};
    std::map<Role, Index> strides{{Role::sample, shape_.samples * shape_.times},
                                  {Role::time, shape_.times}};
    for (const auto& [role, size] : axes_) {
      if (role == Role::space) continue;
      const Index stride = strides[role] /= size;
      Extent more;
      for (Index i = 0; i < std::ssize(all) * size; ++i)
        more.push_back(all[i / size] + i % size * stride);
      all = std::move(more);
    }
    return all;
  }

 private:
  using Axis = std::pair<Role, Index>;

  [[nodiscard]] Index size_of(Role wanted) const {
    Index product = 1;
    for (const auto& [role, size] : axes_) product *= role == wanted ? size : 1;
    return product;
  }
  bool resize(Role role, Index size) {
    if (count(role) == 1) std::ranges::find(axes_, role, &Axis::first)->second = size;
    return size_of(role) == size;
  }

  std::vector<Axis> axes_;
  Shape shape_;
};

/// Collects rows in their order, and writes them in runs that are as long as the axes allow.
class TurningSink final : public RowSink {
 public:
  /// One array alone has several variables as its first axis.
  TurningSink(OutputFile& file, std::vector<std::string> arrays, const OwnAxes& axes,
              const Dataset& data, Index room)
      : file_(file),
        arrays_(std::move(arrays)),
        columns_(axes.columns()),
        leading_(axes.space().end),
        outer_(product(std::span<const Index>(axes.extent()).first(axes.space().begin))),
        variables_(count_variables(data.labels())),
        shape_(data.shape()),
        own_(data.own_rows()),
        held_{own_.begin, own_.begin},
        height_(std::max<Index>(room / shape_.doubles_per_row() / variables_, 1) * variables_) {}

  void write(Range rows, std::span<const double> values) override {
    for (Index row = rows.begin; row < rows.end; ++row) {
      append(values_, values.subspan((row - rows.begin) * shape_.doubles_per_row(),
                                     shape_.doubles_per_row()));
      if (++held_.end == own_.end || held_.size() == height_) flush();
    }
  }

 private:
  void flush() {
    const Index places = shape_.space / variables_;
    const Range own{held_.begin / variables_, held_.end / variables_};
    const Index inner = std::ssize(columns_) / outer_;
    const Index parts = shape_.complex ? 2 : 1;
    const bool stacked = std::ssize(arrays_) < variables_;
    std::vector<double> run(own.size() * inner * parts);
    for (Index i = 0; i < variables_ * outer_; ++i) {
      const Index variable = i / outer_;
      for (Index j = 0; j < own.size() * inner; ++j) {
        std::copy_n(&values_[(j / inner * variables_ + variable) * shape_.doubles_per_row() +
                             columns_[i % outer_ * inner + j % inner] * parts],
                    parts, &run[j * parts]);
      }
      const Index start = (stacked ? i : i % outer_) * places;
      file_.put_rows(arrays_[stacked ? 0 : variable], leading_ + (stacked ? 1 : 0),
                     {start + own.begin, start + own.end}, run.data());
    }
    values_.clear();
    held_.begin = held_.end;
  }

  OutputFile& file_;
  std::vector<std::string> arrays_;
  Extent columns_;
  Index leading_;  ///< the axes up to the last of space
  Index outer_;    ///< the positions on those before space
  Index variables_;
  Shape shape_;
  Range own_;
  Range held_;
  Index height_;
  std::vector<double> values_;
};

/// A record has no axis of samples, so its dates or times become those of its axis of time.
void drop_samples(Contents& contents) {
  const auto named = [&](const char* name) {
    return std::ranges::find(contents.datasets, name, &OutputArray::name);
  };
  if (const auto dates = named("date"); dates != contents.datasets.end()) {
    named("time")->values = dates->values;
    named("time")->attributes = dates->attributes;
  }
  std::erase_if(contents.datasets, [](const OutputArray& each) {
    return each.name == "sample" || each.name == "date";
  });
  for (OutputArray& each : contents.datasets) {
    for (auto& [key, text] : each.attributes) {
      if (key == "coordinates" && (" " + text).ends_with(" date"))
        text.resize(std::max<std::size_t>(text.size(), 5) - 5);
    }
    std::erase_if(each.attributes, [](const auto& attribute) { return attribute.second.empty(); });
  }
}

}  // namespace
}  // namespace tqdeim::io

tqdeim::Filling tqdeim::write_filled(MPI_Comm comm, Dataset& data, const Output& output,
                                     const Resources& resources) {
  const Communicator ranks(comm);
  const auto ends_in = [&](std::string_view suffix) {
    return ranks.any(ranks.is_root() && io::has_suffix(output.path, suffix));
  };
  Output guarded = output;
  append(guarded.inputs, data.files());
  const Readings dated = times_of(data);
  const Shape shape = data.shape();
  Filling found;
  if (ends_in(" .csv ")) {
    io::write_record(
        ranks, {data.labels(), dated, shape}, guarded, resources,
        [&](std::span<RowSink* const> sinks) { found = fill(comm, data, *sinks[0], resources); });
    return found;
  }
  io::OutputFile file(ranks, guarded);
  const io::OwnAxes axes(dynamic_cast<const io::FileSource&>(data));
  std::vector<Message> warnings;
  if (axes.reorders)
    warnings.emplace_back(data.name() +
                          ": its axes of space do not follow each other, so the output has the "
                          "axes (space..., sample, time)");
  ranks.agree([&] { refuse_if_strict(data.labels().reading.strict, warnings); });
  const ModelSummary like{.shape = shape, .variables = count_variables(data.labels())};
  io::SeriesLayout layout("data", like, data.labels(), dated, shape);
  layout.use_grid();
  std::vector<std::string> arrays;
  for (Index variable = 0; variable < like.variables; ++variable) {
    arrays.push_back(layout.add_series(variable));
    io::OutputArray& array = layout.contents.datasets.back();
    array.extent = axes.extent();
    array.axis_names = axes.names(array.axis_names);
  }
  if (axes.count(io::Role::sample) == 0) io::drop_samples(layout.contents);
  if (ends_in(" .npy ")) {
    layout.contents = io::bare_array({}, shape, nullptr);
    Extent& extent = layout.contents.datasets[0].extent = axes.extent();
    if (like.variables > 1) extent.insert(extent.begin(), like.variables);
    arrays = {"array"};
  }
  // The fill leaves a sixteenth of the budget for the rows and their runs.
  const Index room = std::min(resolve(ranks, resources).memory / 64, 64 * mebibyte) / real_bytes;
  file.write(layout.contents, [&] {
    io::TurningSink sink(file, arrays, axes, data, room);
    found = fill(comm, data, sink, resources);
  });
  append(found.warnings, warnings);
  return found;
}
