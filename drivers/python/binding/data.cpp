#include "data.hpp"

#include "core/calendar.hpp"
#include "core/failure.hpp"
#include "io/dataset/input_axes.hpp"
#include "io/storage/kept_file.hpp"
#include "io/tables/table_files.hpp"
#include "method/estimators/model_data.hpp"

namespace tqdeim::python {
namespace {

using Texts = std::vector<std::string>;
using TextAttributes = std::map<std::string, std::string>;

/// `extent` is that over all ranks, and `origin` where this rank's values start in it.
void add_numbers(LentFile& lent, const std::string& name, const py::buffer& array,
                 const std::string& type, const Extent& extent, const Extent& origin,
                 const Texts& axes, const TextAttributes& attributes, bool describing) {
  const py::buffer_info& buffer = lent.buffers.emplace_back(array.request());
  io::StridedValues values{static_cast<const char*>(buffer.ptr),
                           io::numpy_encoding(type).value(),
                           Extent(buffer.strides.begin(), buffer.strides.end()),
                           {}};
  for (std::size_t i = 0; i < extent.size(); ++i)
    values.held.push_back({origin.at(i), origin.at(i) + buffer.shape.at(i)});
  lent.file.add({.name = name,
                 .extent = extent,
                 .type = {},
                 .axis_names = axes,
                 .attributes = attributes,
                 .describing = describing},
                values);
}

void add_texts(LentFile& lent, const std::string& name, Texts entries, const Extent& extent,
               const Texts& axes) {
  lent.file.add({.name = name, .extent = extent, .type = {}, .axis_names = axes},
                std::move(entries));
}

/// Of the first variable.
std::string roles_of(const LentFile& lent, const Choices& choices) {
  io::Doubts told_later;
  return io::axes_text(io::choose_roles(lent.file, lent.file.variables.at(0), lent.file.name(),
                                        parse_choices<Inputs>(choices), told_later));
}

/// Whether the table that these rows are of has places in all its columns but the first, and no
/// dates there that are written as numbers.
bool has_only_places(const std::string& text) {
  bool plain = false;
  run_plain([&] {
    const io::Table table("", [held = io::held_bytes(text)] { return held; });
    if (table.rows == 0) return;
    const io::Columns columns(table);
    const io::RowClock clock(table, columns);
    plain = std::ssize(columns.with(io::ColumnRole::value)) == table.columns - 1 &&
            (clock.kind != io::TimeKind::dates || columns.roles[0] == io::ColumnRole::date);
  });
  return plain;
}

/// Collective.
Inputs inputs_of(const Communicator& comm, const Texts& names, const Choices& choices) {
  Inputs inputs;
  comm.agree([&] { inputs = parse_choices<Inputs>(choices); });
  inputs.names = names;
  return inputs;
}

OpenData open_training(std::optional<MPI_Fint> comm, const LentFiles& lent, const Texts& names,
                       const Choices& choices, std::optional<Index> own_places) {
  OpenData data;
  Call().run(files_of(lent), [&](const Resources&) {
    const Communicator ranks(communicator(comm));
    data.dataset = open_dataset(ranks.handle(), inputs_of(ranks, names, choices), own_places);
  });
  return data;
}

OpenData open_fields_of(const Model& model, const LentFiles& lent, const Texts& names,
                        const Choices& choices) {
  OpenData data;
  Call().run(files_of(lent), [&](const Resources&) {
    data.dataset = open_fields(model, inputs_of(model.data().comm(), names, choices));
  });
  return data;
}

Readings readings_from(const Model& model, const Call& call, const LentFiles& lent,
                       const Texts& names, const Choices& choices) {
  Readings readings;
  call.run(files_of(lent), [&](const Resources& resources) {
    readings = read_readings(model, inputs_of(model.data().comm(), names, choices), resources);
  });
  return readings;
}

}  // namespace

std::vector<const io::MemoryFile*> files_of(const LentFiles& lent) {
  std::vector<const io::MemoryFile*> files;
  for (const LentFile* each : lent) files.push_back(&each->file);
  return files;
}

io::FileSource& OpenData::source() const {
  if (!dataset) fail("data", "it is closed", "open it again");
  return dynamic_cast<io::FileSource&>(*dataset);
}

void bind_data(py::module_& module) {
  py::class_<LentFile>(module, "LentFile")
      .def(py::init([](const std::string& name) { return LentFile{io::MemoryFile(name)}; }))
      .def("add_numbers", add_numbers)
      .def("add_texts", add_texts)
      .def("set_text", [](LentFile& lent, const std::string& text) { lent.file.text = text; })
      .def("roles", roles_of);

  py::class_<OpenData>(module, "OpenData")
      .def("warnings", [](const OpenData& data) { return list_of(data.source().warnings()); })
      .def("labels", [](const OpenData& data) { return dict_of(data.source().labels()); })
      .def("files",
           [](const OpenData& data) {
             py::list names;
             for (const io::fs::path& path : data.source().files())
               names.append(py::bytes(path.native()));
             return names;
           })
      .def("grid", [](const OpenData& data) { return grid_extent(data.source().labels().grid); })
      .def("roles", [](const OpenData& data) { return data.source().labels().reading.axes; })
      .def("close", [](OpenData& data) { run_plain([&] { data.dataset.reset(); }); });
  // The data reads from the lent files, and so keeps them alive.
  module.def("open_training", open_training, py::keep_alive<0, 2>());
  module.def("open_fields", open_fields_of, py::keep_alive<0, 2>());

  py::class_<Readings>(module, "Readings")
      .def_readonly("times", &Readings::times)
      .def("size", [](const Readings& readings) { return readings.values.size(); })
      .def("values", [](const Readings& readings) { return bytes_of(readings.values); })
      .def("origins", [](const Readings& readings) { return bytes_of(readings.origins); })
      .def("dates", [](const Readings& readings) { return bytes_of(readings.dates); })
      .def("plain_times", [](const Readings& readings) { return bytes_of(readings.plain_times); })
      .def("time_units", [](const Readings& readings) { return text_of(readings.time_units); })
      .def("calendar", [](const Readings& readings) { return name_of(readings.calendar); })
      .def("warnings", [](const Readings& readings) { return list_of(readings.warnings); });
  module.def("has_only_places", has_only_places);
  module.def("read_readings", readings_from);
}

}  // namespace tqdeim::python
