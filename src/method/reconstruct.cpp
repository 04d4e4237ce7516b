#include "tqdeim/method/reconstruct.hpp"

#include "core/failure.hpp"
#include "core/threads.hpp"
#include "linalg/dense.hpp"
#include "method/check_fields.hpp"
#include "method/field_stream.hpp"
#include "parallel/local_rows.hpp"

namespace tqdeim {
namespace {

/// Straight into the caller's array, which needs no lock.
template <class T>
std::vector<T> reconstruct_in_memory(const Model& model, std::span<const double> readings,
                                     const Resources& resources) {
  const bool complex = model.summary().shape.complex;
  if (complex != std::is_same_v<T, Complex>) {
    throw Error(
        Error::Code::bad_readings, "readings",
        complex ? "they are real and the model complex" : "they are complex and the model real",
        "pass the kind that the model was fitted to");
  }
  const linalg::SingleThreadedBlas one_thread;
  FieldStream stream(model.data(), readings, resources);
  std::vector<T> fields;
  model.data().comm().agree([&] {
    const Index size = model.own_rows().size() * stream.samples() * model.summary().shape.times;
    fields.reserve(size);
    ask_for_huge_pages(fields.data(), size * Index{sizeof(T)});
    fields.resize(size);
  });
  Pipeline pipeline = stream.make_pipeline("reconstruct");
  stream.run_into(pipeline,
                  {reinterpret_cast<double*>(fields.data()), fields.size() * (complex ? 2 : 1)});
  return fields;
}

}  // namespace

std::vector<double> sample(const Model& model, RowSource& fields) {
  check_fields(model, fields);
  return read_rows(model.data().comm(), fields, channel_rows(model.summary()));
}

std::vector<double> sample(const Model& model, std::span<const double> rows, Index samples) {
  MemorySource source =
      local_rows(model.data().comm(), "fields", rows,
                 {0, samples, model.summary().shape.times, model.summary().shape.complex});
  return sample(model, source);
}

std::vector<Index> reconstruct(const Model& model, std::span<const double> readings,
                               RowSink& fields, const Resources& resources) {
  const linalg::SingleThreadedBlas one_thread;
  FieldStream stream(model.data(), readings, resources);
  Pipeline pipeline = stream.make_pipeline("reconstruct");
  stream.run(pipeline, [&](Range rows, std::span<double> values) {
    const std::scoped_lock lock(outside_calls());
    fields.write(rows, values);
  });
  return stream.failed();
}

std::vector<double> reconstruct(const Model& model, std::span<const double> readings,
                                const Resources& resources) {
  return reconstruct_in_memory<double>(model, readings, resources);
}

std::vector<Complex> reconstruct(const Model& model, std::span<const Complex> readings,
                                 const Resources& resources) {
  return reconstruct_in_memory<Complex>(model, as_doubles(readings), resources);
}

}  // namespace tqdeim
