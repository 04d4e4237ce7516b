#include "data.hpp"

namespace tqdeim::python {
namespace {

using Texts = std::vector<std::string>;
using TextAttributes = std::map<std::string, std::string>;

/// `extent` is that over all ranks, and `origin` where this rank's values start in it.
void add_numbers(HeldInput& held, const std::string& name, const py::buffer& array,
                 const std::string& type, const Extent& extent, const Extent& origin,
                 const Texts& axes, const TextAttributes& attributes, bool describing) {
  const py::buffer_info& buffer = held.buffers.emplace_back(array.request());
  std::vector<Range> own;
  for (std::size_t i = 0; i < extent.size(); ++i)
    own.push_back({origin.at(i), origin.at(i) + buffer.shape.at(i)});
  held.input->arrays.push_back({name,
                                extent,
                                axes,
                                {},
                                type,
                                buffer.ptr,
                                Extent(buffer.strides.begin(), buffer.strides.end()),
                                own,
                                attributes,
                                describing});
}

/// `fetch(starts, ends)` gives a block as contiguous float64 or complex128. `shape` is that of this
/// rank's part.
void add_blocks(HeldInput& held, const std::string& name, const py::function& fetch,
                const std::string& type, const Extent& shape, const Extent& chunk,
                const Extent& extent, const Extent& origin, const Texts& axes,
                const TextAttributes& attributes) {
  MemoryArray array{.name = name,
                    .extent = extent,
                    .axes = axes,
                    .type = type,
                    .attributes = attributes,
                    .chunk = chunk};
  for (std::size_t i = 0; i < extent.size(); ++i)
    array.held.push_back({origin.at(i), origin.at(i) + shape.at(i)});
  // The library copies this on any thread, so it must not own the function.
  array.fetch = [call = py::handle(held.fetchers.emplace_back(fetch)), input = held.input->name](
                    std::span<const Range> box, std::span<double> values) {
    const py::gil_scoped_acquire lock;
    Extent starts;
    Extent ends;
    for (const Range range : box) {
      starts.push_back(range.begin);
      ends.push_back(range.end);
    }
    try {
      const Doubles block(call(starts, ends));
      if (block.values().size() != values.size())
        fail(input, "a block of it has another size", "check its chunks");
      std::ranges::copy(block.values(), values.begin());
    } catch (const py::error_already_set& error) {
      throw Error(Error::Code::disk, input,
                  "a block of it cannot be read (" + std::string(py::repr(error.value())) + ")",
                  "check what it was opened from");
    }
  };
  held.input->arrays.push_back(std::move(array));
}

/// Collective.
Inputs inputs_of(MPI_Comm comm, const HeldInputs& held, const Texts& names,
                 const Choices& choices) {
  Inputs inputs;
  agree(comm, [&] { inputs = parse_inputs(choices); });
  inputs.names = names;
  inputs.memory = memory_of(held);
  return inputs;
}

OpenData open_training(std::optional<MPI_Fint> handle, const HeldInputs& held, const Texts& names,
                       const Choices& choices, std::optional<Index> own_places, bool to_fill) {
  OpenData data;
  run_plain([&] {
    MPI_Comm comm = communicator(handle);
    const Inputs inputs = inputs_of(comm, held, names, choices);
    data.dataset =
        to_fill ? open_to_fill(comm, inputs, own_places) : open_dataset(comm, inputs, own_places);
  });
  return data;
}

OpenData open_fields_of(const Model& model, const HeldInputs& held, const Texts& names,
                        const Choices& choices) {
  OpenData data;
  run_plain(
      [&] { data.dataset = open_fields(model, inputs_of(model.comm(), held, names, choices)); });
  return data;
}

Readings readings_from(const Model& model, const Call& call, const HeldInputs& held,
                       const Texts& names, const Choices& choices) {
  Readings readings;
  call.run([&](const Resources& resources) {
    readings = read_readings(model, inputs_of(model.comm(), held, names, choices), resources);
  });
  return readings;
}

/// Takes this rank's rows into an array of Python.
class ArraySink final : public RowSink {
 public:
  ArraySink(const RowSource& like, std::span<double> values) : like_(like), values_(values) {}
  void write(Range rows, std::span<const double> values) override {
    std::ranges::copy(values, values_.begin() + (rows.begin - like_.own_rows().begin) *
                                                    like_.shape().doubles_per_row());
  }

 private:
  const RowSource& like_;
  std::span<double> values_;
};

/// Gives the warnings.
py::list fill_array(std::optional<MPI_Fint> comm, const Call& call, const OpenData& data,
                    const py::buffer& filled) {
  const Doubles room(filled, true);
  Dataset& source = data.source();
  if (std::ssize(room.values()) != source.own_rows().size() * source.shape().doubles_per_row())
    fail("fill", "the array for the result has another size", "please report this");
  ArraySink sink(source, room.values());
  Filling found;
  call.run([&](const Resources& resources) {
    found = fill(communicator(comm), source, sink, resources);
  });
  return list_of(found.warnings);
}

}  // namespace

MemoryInputs memory_of(const HeldInputs& held) {
  MemoryInputs memory;
  for (const HeldInput* each : held) memory.push_back(each->input);
  return memory;
}

Dataset& OpenData::source() const {
  if (!dataset) fail("data", "it is closed", "open it again");
  return *dataset;
}

void bind_data(py::module_& module) {
  py::class_<HeldInput>(module, "MemoryInput")
      .def(py::init([](const std::string& name) {
        return HeldInput{std::make_shared<MemoryInput>(MemoryInput{name})};
      }))
      .def("add_numbers", add_numbers)
      .def("add_blocks", add_blocks)
      .def("add_texts",
           [](HeldInput& held, const std::string& name, const Texts& entries, const Extent& extent,
              const Texts& axes) { held.input->arrays.push_back({name, extent, axes, entries}); })
      .def("set_text", [](HeldInput& held, const std::string& text) { held.input->table = text; })
      .def("roles", [](const HeldInput& held, const Choices& choices) {
        return axes_of(*held.input, parse_inputs(choices));
      });

  py::class_<OpenData>(module, "OpenData")
      .def("warnings", [](const OpenData& data) { return list_of(data.source().warnings()); })
      .def("labels", [](const OpenData& data) { return dict_of(data.source().labels()); })
      .def("files",
           [](const OpenData& data) {
             py::list names;
             for (const std::filesystem::path& path : data.source().files())
               names.append(py::bytes(path.native()));
             return names;
           })
      .def("grid", [](const OpenData& data) { return grid_of(data.source().labels()); })
      .def("times", [](const OpenData& data) { return times_of(data.source()); })
      .def("own_part",
           [](const OpenData& data) {
             const Shape shape = data.source().shape();
             return py::make_tuple(data.source().own_rows().begin, data.source().own_rows().end,
                                   shape.samples, shape.complex);
           })
      .def("roles", [](const OpenData& data) { return data.source().labels().reading.axes; })
      .def("close", [](OpenData& data) { run_plain([&] { data.dataset.reset(); }); });
  // The data reads from the held arrays, and so keeps them alive.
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
  module.def("is_plain_record", [](const std::string& text) {
    return result_of([&] { return is_plain_record(text); });
  });
  module.def("fill", fill_array);
  module.def("read_readings", readings_from);
}

}  // namespace tqdeim::python
