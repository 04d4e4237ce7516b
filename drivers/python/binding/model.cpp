#include "core/memory_rows.hpp"
#include "data.hpp"
#include "io/lists/place_lists.hpp"
#include "io/results/descriptions.hpp"
#include "io/results/model_format.hpp"
#include "io/results/series_writers.hpp"
#include "method/estimators/readings.hpp"
#include "tqdeim/tqdeim.hpp"

namespace tqdeim::python {
namespace {

using Paths = std::vector<std::string>;

/// With the warnings about its lists.
py::tuple options_for(std::optional<MPI_Fint> comm, const OpenData& train, const LentFiles& lists,
                      const Choices& choices) {
  FitOptions options;
  std::vector<Message> warnings;
  Call().run(files_of(lists), [&](const Resources&) {
    Communicator(communicator(comm)).agree([&] {
      options = io::read_fit_options(choices, train.source().labels(), warnings);
    });
  });
  return py::make_tuple(std::move(options), list_of(warnings));
}

Model fit_data(std::optional<MPI_Fint> comm, const Call& call, const OpenData& train,
               const FitOptions& options) {
  Model model(nullptr);
  call.run({}, [&](const Resources& resources) {
    model = fit(communicator(comm), train.source(), options, resources);
  });
  return model;
}

Extent grid_in_file(std::optional<MPI_Fint> comm, const std::string& path) {
  Extent grid;
  run_plain([&] {
    Communicator(communicator(comm)).agree([&] {
      grid = grid_extent(io::read_model_header(path).labels.grid);
    });
  });
  return grid;
}

Model load(std::optional<MPI_Fint> comm, const Call& call, const std::string& path,
           std::optional<Index> own_places) {
  Model model(nullptr);
  call.run({}, [&](const Resources& resources) {
    model = load_model_within(communicator(comm), path, resources, own_places);
  });
  return model;
}

/// The warnings are those about the labels of the fields.
Readings sample_data(const Model& model, const OpenData& data) {
  Readings readings;
  run_plain([&] {
    io::FileSource& fields = data.source();
    readings = io::readings_of(sample(model, fields), fields.labels(), fields.shape());
    readings.origins = fields.step_origins();
    readings.warnings = compare_labels(fields.labels(), model.labels(), fields.name(), "the model");
  });
  return readings;
}

/// Fills `field` with this rank's rows, and gives the warnings.
py::list reconstruct_into(const Model& model, const Call& call, const Readings& readings,
                          const py::buffer& field) {
  const Doubles room(field, true);
  MemorySink sink(model.own_rows(), room.values());
  std::vector<Index> failed;
  call.run({}, [&](const Resources& resources) {
    failed = reconstruct(model.with_times(readings.times), readings.values, sink, resources);
  });
  return list_of(failed_sensor_warnings(model.summary(), failed));
}

/// As JSON, and the warnings.
py::tuple evaluate_data(const Model& model, const Call& call, const OpenData& fields) {
  Evaluation evaluation;
  call.run({}, [&](const Resources& resources) {
    evaluation = evaluate(model, fields.source(), resources);
  });
  return py::make_tuple(
      io::dump(io::evaluation_json(evaluation, model, fields.source().sample_numbers()), -1),
      list_of(evaluation.warnings));
}

/// It must replace none of the `protected_files`, nor of those that are `read`.
Output output_of(const std::string& path, const Paths& protected_files,
                 std::vector<io::fs::path> read = {}) {
  read.insert(read.end(), protected_files.begin(), protected_files.end());
  return {path, std::move(read)};
}

/// Gives the warnings.
py::list write_field_file(const Model& model, const Call& call, const Readings& readings,
                          const std::string& path, const Paths& protected_files,
                          const Paths& inputs) {
  std::vector<Index> failed;
  call.run({}, [&](const Resources& resources) {
    std::vector<io::fs::path> read;
    model.data().comm().on_root([&] { read = io::files_named(inputs); });
    failed = write_field(model, readings, output_of(path, protected_files, read), resources);
  });
  return list_of(failed_sensor_warnings(model.summary(), failed));
}

/// Gives the warnings.
py::list write_readings_file(const Model& model, const OpenData& data, const std::string& path,
                             const Paths& protected_files) {
  io::FileSource& fields = data.source();
  run_plain(
      [&] { write_readings(model, fields, output_of(path, protected_files, fields.files())); });
  return list_of(compare_labels(fields.labels(), model.labels(), fields.name(), "the model"));
}

void save(const Model& model, const std::string& path, const Paths& protected_files) {
  run_plain([&] { io::write_model(model, output_of(path, protected_files)); });
}

}  // namespace

void bind_model(py::module_& module) {
  const py::class_<FitOptions> opaque(module, "FitOptions");
  py::class_<Model>(module, "Model")
      .def("sensors", [](const Model& model) { return bytes_of(model.sensors()); })
      .def("labels", [](const Model& model) { return dict_of(model.labels()); })
      .def("warnings", [](const Model& model) { return list_of(model.data().warnings); })
      .def("expected_error", [](const Model& model) { return bytes_of(model.expected_error()); })
      .def("own_rows",
           [](const Model& model) { return Extent{model.own_rows().begin, model.own_rows().end}; })
      .def("json",
           [](const Model& model) {
             return io::dump(io::model_json(model.summary(), model.labels()), -1);
           })
      .def("text",
           [](const Model& model) {
             return text_of(io::model_text(model.summary(), model.labels(), as_keyword));
           })
      .def("sample", sample_data)
      .def("reconstruct", reconstruct_into)
      .def("evaluate", evaluate_data)
      .def("write_field", write_field_file)
      .def("write_readings", write_readings_file)
      .def("save", save);
  module.def("suffix_warnings", [](const std::string& path, const std::string& formats) {
    return list_of(io::suffix_warnings(path, formats));
  });
  module.def("fit_options", options_for);
  module.def("fit", fit_data);
  module.def("grid_in_file", grid_in_file);
  module.def("load", load);
}

}  // namespace tqdeim::python
