#include "io/results/xdmf_writer.hpp"

#include <fmt/format.h>

#include "core/mesh.hpp"
#include "io/results/series_layout.hpp"
#include "io/results/xdmf_text.hpp"
#include "linalg/dense.hpp"
#include "method/basis/plan.hpp"
#include "parallel/machine.hpp"

namespace tqdeim::io {
namespace {

/// Rows come with all their steps, and the file has all places of a step together. So a window of
/// rows is turned over in memory, and then written as one run in each dataset.
class StepWriter {
 public:
  StepWriter(const Model& model, const Assessed& assessed, Index horizon, FieldStream& stream,
             std::span<const XdmfField> fields, OutputFile& file)
      : model_(model),
        bounds_(assessed.bounds(horizon)),
        layers_(assessed.layers()),
        stream_(stream),
        file_(file),
        variables_(model.summary().variables),
        steps_(stream.shape().samples * stream.shape().times),
        parts_(model.summary().shape.complex ? 2 : 1) {
    for (const XdmfField& field : fields) {
      if (field.layer / layers_ == horizon) fields_.emplace_back(field).layer %= layers_;
    }
  }

  /// Collective.
  void write() {
    const Communicator& comm = model_.data().comm();
    const Index height = comm.min(window_rows());
    comm.agree([&] { turned_.resize(layers_ * height * steps_ * parts_); });
    for_each_piece({0, model_.data().layout.owners().most()}, height, [&](Range window) {
      const Range own = within(model_.own_rows(), window);
      places_ = {own.begin / variables_, own.end / variables_};
      stream_.run([&](Range rows, std::span<double> values) { take(rows, values); }, window);
      comm.agree([&] { put_window(); });
    });
  }

 private:
  /// Whole places. The stream has set one block for each thread aside.
  [[nodiscard]] Index window_rows() const {
    // With a thousand steps, this still gives runs of 128 KiB.
    constexpr Index enough = 128 * mebibyte;
    return std::max<Index>(stream_.window_rows(std::min(stream_.spare_memory() / 2, enough)) /
                               variables_ / layers_,
                           1) *
           variables_;
  }

  /// Where the (place, component) values of a field at a step start.
  [[nodiscard]] Index start_of(const XdmfField& field, Index step) const {
    return (((field.layer * steps_ + step) * parts_ + field.part) * variables_ + field.variable) *
           places_.size();
  }

  void take(Range rows, std::span<const double> values) {
    turn(0, rows, values);
    if (bounds_ == nullptr) return;
    std::vector<double> lower(values.size());
    std::vector<double> upper(values.size());
    bounds_->form(rows, values, lower, upper);
    turn(1, rows, lower);
    turn(2, rows, upper);
  }

  void turn(Index layer, Range rows, std::span<const double> values) {
    for (const XdmfField& field : fields_) {
      for (Index i = 0; !field.steady && field.layer == layer && i < field.components; ++i) {
        const Index variable = field.variable + i;
        const Range some = places_among(rows, variable, variables_);
        // Both sides then use each line of the cache whole.
        for_each_piece(some, 32, [&](Range few) {
          for (Index step = 0; step < steps_; ++step) {
            for (Index place = few.begin; place < few.end; ++place) {
              turned_[start_of(field, step) + (place - places_.begin) * field.components + i] =
                  values[((place * variables_ + variable - rows.begin) * steps_ + step) * parts_ +
                         field.part];
            }
          }
        });
      }
    }
  }

  void put_window() {
    if (places_.empty()) return;
    for (const XdmfField& field : fields_) {
      if (field.steady) put_errors(field);
      for (Index step = 0; !field.steady && step < steps_; ++step)
        put(field, step, &turned_[start_of(field, step)]);
    }
  }

  void put(const XdmfField& field, Index step, const double* values) {
    if (field.absent) {
      padded_.assign(3 * places_.size(), 0);
      for (Index i = 0; i < 2 * places_.size(); ++i)
        padded_[i / 2 * 3 + i % 2 + (i % 2 >= *field.absent ? 1 : 0)] = values[i];
      values = padded_.data();
    }
    file_.put_rows(field.dataset_at(step), 1, places_, values);
  }

  void put_errors(const XdmfField& field) {
    std::vector<double> errors;
    for (Index place = places_.begin; place < places_.end; ++place) {
      std::copy_n(
          &model_.expected_error()[place * variables_ + field.variable - model_.own_rows().begin],
          field.components, std::back_inserter(errors));
    }
    put(field, 0, errors.data());
  }

  const Model& model_;
  const Bounds* bounds_;
  Index layers_;
  FieldStream& stream_;
  std::vector<XdmfField> fields_;  ///< of its horizon
  OutputFile& file_;
  Index variables_;
  Index steps_;
  Index parts_;
  Range places_;  ///< of the window
  std::vector<double> turned_;
  std::vector<double> padded_;
};

/// Two names cannot change at once, so the series first changes to one that finds the new values
/// under a name of their own. At every moment it then describes the values that it leads to.
class SeriesFiles {
 public:
  explicit SeriesFiles(const Output& output)
      : values_(xdmf_values_path(output.path)),
        series_(output.path, output.inputs),
        sensors_(xdmf_sensors_path(output.path), output.inputs) {
    if (is_there(output.path)) interim_.emplace(output.path);
  }

  /// `write_series` is told the file, and the name of the values.
  void write(const std::function<void(const PendingFile&, const std::string&)>& write_series,
             std::string_view sensors) const {
    write_series(series_, values_.filename());
    if (interim_) write_series(*interim_, interim_values().filename());
    sensors_.write(sensors);
    sensors_.flush();
  }

  void commit(PendingFile& values) {
    if (interim_) {
      values.commit_copy(interim_values());
      interim_->commit();
    }
    sensors_.commit();
    values.commit();
    series_.commit();
    // Also those of a command that was killed halfway.
    std::error_code error;
    for (fs::directory_iterator entry(interim_values().parent_path(), error);
         !error && entry != fs::directory_iterator(); entry.increment(error)) {
      std::error_code ignored;
      if (entry->path().filename().string().starts_with(interim_prefix()))
        fs::remove(*entry, ignored);
    }
  }

 private:
  [[nodiscard]] std::string interim_prefix() const {
    return fmt::format(".tqdeim-values.{:x}.", std::hash<std::string>()(values_.filename()));
  }
  [[nodiscard]] fs::path interim_values() const {
    return fs::absolute(values_).parent_path() /
           (interim_prefix() + series_.path().filename().string());
  }

  fs::path values_;
  PendingFile series_;
  PendingFile sensors_;
  std::optional<PendingFile> interim_;
};

/// What is left of the budget beside the list of datasets, each of which was measured at 340 bytes.
Resources beside_datasets(const Communicator& comm, Resources resources, double datasets) {
  const double bytes = 400 * datasets;
  comm.agree([&, budget = resolve(comm, resources).memory] {
    require_memory_to_hold("the list of steps of an XDMF field", bytes + 1, budget);
  });
  if (resources.memory > 0) resources.memory -= static_cast<Index>(bytes);
  return resources;
}

}  // namespace

fs::path xdmf_values_path(const fs::path& xdmf) {
  // In XDMF, a colon ends the name of the file, and blanks around it do not count.
  std::string name = xdmf.filename();
  std::ranges::replace_if(
      name, [](unsigned char letter) { return letter == ':' || letter <= ' '; }, '_');
  return xdmf.parent_path() / (name + ".h5");
}

fs::path xdmf_sensors_path(const fs::path& xdmf) {
  return xdmf.parent_path() / (xdmf.stem().string() + "_sensors.xdmf");
}

void write_xdmf_field(const Model& model, Assessed& assessed, const Readings& dated,
                      const Output& output, const Resources& resources) {
  const Communicator& comm = model.data().comm();
  const ModelSummary& summary = model.summary();
  std::optional<XdmfMesh> mesh;
  std::optional<SeriesFiles> files;
  comm.on_root([&] {
    files.emplace(output);
    mesh.emplace(model.labels(), output.path.string());
  });
  OutputFile file(comm, {xdmf_values_path(output.path), output.inputs, output.command});
  const std::vector<XdmfField> fields =
      xdmf_fields(model.labels(), summary.shape.complex, comm.any(!model.expected_error().empty()),
                  layer_names(summary, assessed.layers() > 1),
                  comm.any(model.labels().mesh && dimensions_of(*model.labels().mesh) == 3));
  const Shape shape = assessed.shape();
  const Index steps = shape.samples * shape.times;
  const linalg::SingleThreadedBlas one_thread;
  const Resources left = beside_datasets(comm, resources, to_double(steps * std::ssize(fields)));
  Contents contents{"steps"};
  contents.datasets.reserve(steps * fields.size() + 2);
  for (const XdmfField& field : fields) {
    for (Index step = 0; step < (field.steady ? 1 : steps); ++step)
      contents.datasets.push_back(
          {field.dataset_at(step), OutputArray::Type::real, field.extent(count_places(summary))});
  }
  if (has_trust(model))
    contents.datasets.push_back({"misfit",
                                 OutputArray::Type::real,
                                 {shape.samples, shape.times},
                                 {},
                                 assessed.found.misfit.data()});
  Names names;
  for (const auto& [what, values] : courses_of(model.labels(), assessed.found))
    contents.datasets.push_back({"estimates/" + names.take(what.name, "series"),
                                 OutputArray::Type::real,
                                 {shape.samples, shape.times},
                                 {},
                                 values.data()});
  comm.on_root([&] {
    mesh->add_datasets(contents);
    files->write(
        [&](const PendingFile& series, const std::string& values) {
          write_xdmf_series(series, model, *mesh, fields, dated, shape, values);
        },
        xdmf_sensors_text(model.labels().sites ? positions_of_sites(model.labels(), summary.sensors)
                                               : mesh->positions_of(summary.sensors),
                          summary.sensors));
  });
  file.write_ahead(contents, [&] {
    comm.on_root([&] { mesh->put(file); });
    for (Index horizon = 0; horizon < count_horizons(summary); ++horizon) {
      FieldStream stream(model.data(), assessed.readings(), left,
                         assessed.with_room({.pipelines = 2, .horizon = horizon}));
      StepWriter(model, assessed, horizon, stream, fields, file).write();
      assessed.found.failed = stream.failed();
    }
  });
  comm.on_root([&] { files->commit(file.pending()); });
}

}  // namespace tqdeim::io
