#include "data.hpp"

namespace tqdeim::python {
namespace {

using Paths = std::vector<std::string>;

/// With the warnings about its lists.
py::tuple options_for(std::optional<MPI_Fint> comm, const OpenData& train, const HeldInputs& lists,
                      const Choices& choices) {
  FitOptions options;
  std::vector<Message> warnings;
  run_plain([&] {
    agree(communicator(comm), [&] {
      options = read_fit_options(choices, train.source().labels(), warnings, memory_of(lists));
    });
  });
  return py::make_tuple(std::move(options), list_of(warnings));
}

Model fit_data(std::optional<MPI_Fint> comm, const Call& call, const OpenData& train,
               const FitOptions& options) {
  Model model(nullptr);
  call.run([&](const Resources& resources) {
    model = fit(communicator(comm), train.source(), options, resources);
  });
  return model;
}

Extent grid_in_file(std::optional<MPI_Fint> comm, const std::string& path) {
  Extent grid;
  run_plain([&] { agree(communicator(comm), [&] { grid = grid_of(read_model_labels(path)); }); });
  return grid;
}

Model load(std::optional<MPI_Fint> comm, const Call& call, const std::string& path,
           std::optional<Index> own_places) {
  Model model(nullptr);
  call.run([&](const Resources& resources) {
    model = load_model_within(communicator(comm), path, resources, own_places);
  });
  return model;
}

/// As (estimate, layer, column).
py::bytearray bytes_of_estimates(std::span<const Estimated> estimates) {
  std::vector<double> all;
  for (const Estimated& each : estimates) {
    for (const std::vector<double>* layer : {&each.values, &each.lower, &each.upper})
      all.insert(all.end(), layer->begin(), layer->end());
  }
  return bytes_of(all);
}

/// The misfit, the estimates, and the warnings.
py::tuple outcome_of(const Model& model, const Assessment& found) {
  std::vector<Message> warnings = found.warnings;
  for (const std::string& each : failed_sensor_warnings(model.summary(), found.failed))
    warnings.emplace_back(each);
  return py::make_tuple(bytes_of(found.misfit), bytes_of_estimates(found.estimates),
                        list_of(warnings));
}

/// Fills `field` with this rank's rows.
py::tuple reconstruct_array(const Model& model, const Call& call, const Readings& readings,
                            const py::buffer& field, const TrustOptions& options) {
  const Doubles room(field, true);
  Assessment found;
  call.run([&](const Resources& resources) {
    found = reconstruct_into(model, readings, room.values(), options, resources);
  });
  return outcome_of(model, found);
}

/// As JSON, the misfit, and the warnings that are no alarms.
py::tuple check_readings(const Model& model, const Call& call, const Readings& readings) {
  Assessment found;
  call.run([&](const Resources& resources) { found = check(model, readings, resources); });
  return py::make_tuple(describe_check(model, readings, found).json, bytes_of(found.misfit),
                        list_of(failed_sensor_warnings(model.summary(), found.failed)));
}

/// As JSON, and the warnings.
py::tuple evaluate_data(const Model& model, const Call& call, const OpenData& fields,
                        const TrustOptions& options) {
  Description found;
  call.run([&](const Resources& resources) {
    found = describe_evaluation(evaluate(model, fields.source(), options, resources), model,
                                fields.source());
  });
  return py::make_tuple(found.json, list_of(found.warnings));
}

/// This rank's rows and any ends of their interval for each horizon, the misfit, the estimates, the
/// alarms, and the warnings.
py::tuple next_instant(LiveLog& log, const py::buffer& array,
                       const std::vector<std::string>& headings, const std::string& date) {
  const Doubles given(array);
  std::vector<double> rows;
  LiveLog::Answer answer;
  run_plain([&] {
    answer = log.next(given.values(), headings, date);
    std::vector<LiveField::Forecast> horizons = answer.trust.forecasts;
    horizons.insert(horizons.begin(), {*answer.rows, answer.trust.lower, answer.trust.upper});
    for (const auto& [field, lower, upper] : horizons) {
      for (const std::span<const double> layer : {field, lower, upper})
        rows.insert(rows.end(), layer.begin(), layer.end());
    }
  });
  py::list alarms;
  for (const Alarm& each : answer.trust.alarms)
    alarms.append(py::make_tuple(each.first, each.last, name_of(each.kind), each.sensor));
  return py::make_tuple(bytes_of(rows), answer.trust.misfit,
                        bytes_of_estimates(answer.trust.estimates), alarms,
                        list_of(answer.warnings));
}

/// It must replace none of the `protected_files`, nor of those that are `read`.
Output output_of(const std::string& path, const Paths& protected_files,
                 std::vector<std::filesystem::path> read = {}) {
  read.insert(read.end(), protected_files.begin(), protected_files.end());
  return {path, std::move(read)};
}

py::tuple write_field_file(const Model& model, const Call& call, const Readings& readings,
                           const std::string& path, const Paths& protected_files,
                           const Paths& inputs, const TrustOptions& options) {
  Assessment found;
  call.run([&](const Resources& resources) {
    std::vector<std::filesystem::path> read;
    on_root(model.comm(), [&] { read = files_named({inputs}); });
    found =
        write_field(model, readings, output_of(path, protected_files, read), options, resources);
  });
  return outcome_of(model, found);
}

/// Gives the warnings.
py::list write_readings_file(const Model& model, const OpenData& data, const std::string& path,
                             const Paths& protected_files) {
  Dataset& fields = data.source();
  run_plain(
      [&] { write_readings(model, fields, output_of(path, protected_files, fields.files())); });
  return list_of(compare_labels(fields.labels(), model.labels(), fields.name(), "the model"));
}

void save(const Model& model, const std::string& path, const Paths& protected_files) {
  run_plain([&] { write_model(model, output_of(path, protected_files)); });
}

/// `list` names a file of places, or is empty. Gives the warnings.
py::list export_to(const Model& model, const std::string& path, const Paths& protected_files,
                   const std::string& list, const std::vector<Index>& places,
                   const TrustOptions& trust) {
  std::vector<Message> warnings;
  run_plain([&] {
    const ExportOptions options{list.empty() ? places : read_places(model, list, warnings),
                                trust.interval, trust.reject};
    export_model(model, output_of(path, protected_files), options);
  });
  return list_of(warnings);
}

}  // namespace

void bind_model(py::module_& module) {
  py::class_<FitOptions>(module, "FitOptions").def("sites", [](const FitOptions& options) {
    return dict_of({{{std::ssize(options.sites.at(0).texts), "site"}}, options.sites});
  });
  py::class_<TrustOptions>(module, "TrustOptions").def(py::init<double, bool, bool>());
  py::class_<Model>(module, "Model")
      .def("sensors", [](const Model& model) { return bytes_of(model.sensors()); })
      .def("labels", [](const Model& model) { return dict_of(model.labels()); })
      .def("warnings", [](const Model& model) { return list_of(model.warnings()); })
      .def("expected_error", [](const Model& model) { return bytes_of(model.expected_error()); })
      .def("own_rows",
           [](const Model& model) { return Extent{model.own_rows().begin, model.own_rows().end}; })
      .def("json", [](const Model& model) { return describe(model).json; })
      .def("text", [](const Model& model) { return text_of(describe(model, as_keyword).text); })
      .def("sample",
           [](const Model& model, const OpenData& data) {
             return result_of([&] { return readings_of(model, data.source()); });
           })
      .def("basis",
           [](const Model& model) {
             const Modes modes = result_of([&] { return model.basis(); });
             return py::make_tuple(bytes_of(modes.values), modes.count, modes.times, modes.complex);
           })
      .def("reconstruct", reconstruct_array)
      .def("check", check_readings)
      .def("evaluate", evaluate_data)
      .def("write_field", write_field_file)
      .def("write_readings", write_readings_file)
      .def("export", export_to)
      .def("save", save);
  py::class_<LiveLog>(module, "Live")
      .def(py::init([](const Model& model, Index first_step, const TrustOptions& options) {
        return std::make_unique<LiveLog>(model, "<readings>", Inputs(), first_step, options);
      }))
      .def("keep_going", &LiveLog::keep_going)
      .def("state", [](const LiveLog& log) { return py::bytes(log.state()); })
      .def("restore",
           [](LiveLog& log, const std::string& state) { run_plain([&] { log.restore(state); }); })
      .def("next", next_instant);
  py::enum_<Content>(module, "Content")
      .value("model", Content::model)
      .value("readings", Content::readings)
      .value("field", Content::field);
  module.def("suffix_warnings", [](const std::string& path, Content content) {
    return list_of(suffix_warnings(path, content));
  });
  module.def("fit_options", options_for);
  module.def("fit", fit_data);
  module.def("grid_in_file", grid_in_file);
  module.def("load", load);
}

}  // namespace tqdeim::python
