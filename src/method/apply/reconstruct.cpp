#include "tqdeim/method/reconstruct.hpp"

#include "core/failure.hpp"
#include "core/threads.hpp"
#include "linalg/dense.hpp"
#include "method/apply/assessed.hpp"
#include "method/apply/check_fields.hpp"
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
  FieldStream stream(model.data(), {model.summary(), readings}, resources);
  std::vector<T> fields;
  model.data().comm().agree([&] {
    const Index size = model.own_rows().size() * stream.shape().samples * stream.shape().times;
    fields.reserve(size);
    ask_for_huge_pages(fields.data(), size * Index{sizeof(T)});
    fields.resize(size);
  });
  stream.run_into({reinterpret_cast<double*>(fields.data()), fields.size() * (complex ? 2 : 1)});
  return fields;
}

}  // namespace

std::vector<double> sample(const Model& model, RowSource& fields) {
  check_fields(model, fields);
  return read_channels(model.data(), fields);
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
  FieldStream stream(model.data(), {model.summary(), readings}, resources);
  stream.run([&](Range rows, std::span<double> values) {
    const std::scoped_lock lock(outside_calls());
    fields.write(rows, values);
  });
  return stream.failed();
}

std::vector<Index> reconstruct_into(const Model& model, const Readings& readings,
                                    std::span<double> fields, const Resources& resources) {
  return reconstruct_into(model, readings, fields, {}, resources).failed;
}

Assessment reconstruct_into(const Model& model, const Readings& readings, std::span<double> fields,
                            const TrustOptions& options, const Resources& resources) {
  const linalg::SingleThreadedBlas one_thread;
  Assessed assessed(model, readings, options, resources);
  assessed.estimate(resources, options.strict);
  const Communicator& comm = model.data().comm();
  const Index width = assessed.shape().doubles_per_row();
  const Index size = model.own_rows().size() * width;
  const Index horizons =
      comm.any(std::ssize(fields) > assessed.layers() * size) ? count_horizons(model.summary()) : 1;
  comm.agree([&] {
    if (std::ssize(fields) != horizons * assessed.layers() * size)
      refuse("fields",
             fmt::format("it has room for {} numbers, where a rank has {}", fields.size(),
                         horizons * assessed.layers() * size),
             "make room for Model::own_rows of each step of the readings, and thrice with an "
             "interval");
  });
  if (horizons > 1) assessed.check_reach(options.strict);
  for (Index horizon = 0; horizon < horizons; ++horizon) {
    FieldStream stream(model.data(), assessed.readings(), resources,
                       assessed.with_room({.horizon = horizon}));
    stream.run([&](Range rows, std::span<double> values) {
      const auto layer = [&](Index i) {
        return fields.subspan((horizon * assessed.layers() + i) * size +
                                  (rows.begin - model.own_rows().begin) * width,
                              values.size());
      };
      std::ranges::copy(values, layer(0).begin());
      if (const Bounds* bounds = assessed.bounds(horizon))
        bounds->form(rows, values, layer(1), layer(2));
    });
    assessed.found.failed = stream.failed();
  }
  return std::move(assessed.found);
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
