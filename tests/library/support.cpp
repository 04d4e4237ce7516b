#include "support.hpp"

#include "linalg/vectors.hpp"

#include <cstdlib>
#include <numbers>

#include "core/memory_rows.hpp"
#include "method/data/channels.hpp"

namespace tqdeim::test {

Dense& Dense::apply(const std::function<Complex(Complex, Index, Index, Index)>& change) {
  for (Index t = 0; t < shape().times; ++t) {
    for (Index i = 0; i < shape().space; ++i) {
      for (Index j = 0; j < shape().samples; ++j)
        slices[t](i, j) = change(slices[t](i, j), i, j, t);
    }
  }
  return *this;
}

std::vector<double> Dense::rows(Range range) const {
  std::vector<Index> places(range.size());
  std::iota(places.begin(), places.end(), range.begin);
  return rows(places);
}

std::vector<double> Dense::rows(std::span<const Index> places) const {
  std::vector<double> values;
  for (const Index i : places) {
    for (Index j = 0; j < shape().samples; ++j) {
      for (const Matrix& slice : slices) {
        values.push_back(slice(i, j).real());
        if (complex) values.push_back(slice(i, j).imag());
      }
    }
  }
  return values;
}

Dense Dense::samples(Range range) const {
  Dense result = *this;
  for (Matrix& slice : result.slices) slice = Matrix(slice.view().col_block(range));
  return result;
}

Matrix random_matrix(Index seed, Index rows, Index cols, bool complex) {
  Matrix result(rows, cols);
  Index position = 0;
  for (Complex& value : result.values()) {
    value = {random_normal(seed, position), complex ? random_normal(seed, position + 1) : 0};
    position += 2;
  }
  return result;
}

Dense random_tensor(Index seed, Shape shape) {
  return fold(random_matrix(seed, shape.times * shape.space, shape.samples, shape.complex),
              shape.times, shape.complex);
}

Dense family(Index seed, Shape shape, Index patterns, double decay) {
  Dense weights = random_tensor(seed + 1000, {patterns, shape.samples, shape.times, shape.complex});
  weights.apply(
      [&](Complex value, Index i, Index, Index) { return value * std::pow(decay, to_double(i)); });
  return circulant_product(random_tensor(seed, {shape.space, patterns, shape.times, shape.complex}),
                           weights);
}

Dense sweep(Index seed, Shape shape, Index parameters) {
  const Dense runs = random_tensor(seed, {shape.space, parameters + 1, shape.times, shape.complex});
  return Dense(shape.space, shape.samples, shape.times, shape.complex)
      .apply([&](Complex, Index i, Index j, Index t) {
        Complex value = runs(i, parameters, t);
        for (Index p = 0; p < parameters; ++p)
          value += random_normal(seed + 1, j * parameters + p) * runs(i, p, t);
        return value;
      });
}

Dense gathered(const Communicator& comm, Shape shape, Range rows, std::span<const double> values) {
  std::vector<double> all(shape.space * shape.doubles_per_row());
  std::ranges::copy(values, all.begin() + rows.begin * shape.doubles_per_row());
  comm.sum_each(all);
  Dense result(shape.space, shape.samples, shape.times, shape.complex);
  return result.apply([&](Complex, Index i, Index j, Index t) {
    const Index at = (i * shape.samples + j) * shape.times + t;
    return shape.complex ? Complex(all[2 * at], all[2 * at + 1]) : all[at];
  });
}

Matrix plain_product(ConstView a, ConstView b) {
  Matrix result(a.rows, b.cols);
  for (Index i = 0; i < a.rows; ++i) {
    for (Index k = 0; k < a.cols; ++k) {
      for (Index j = 0; j < b.cols; ++j) result(i, j) += a(i, k) * b(k, j);
    }
  }
  return result;
}

Matrix unfold(const Dense& a) {
  const Shape shape = a.shape();
  Matrix result(shape.times * shape.space, shape.samples);
  for (Index t = 0; t < shape.times; ++t) {
    copy(a.slices[t], result.view().row_block({t * shape.space, (t + 1) * shape.space}));
  }
  return result;
}

Dense fold(ConstView stacked, Index times, bool complex) {
  const Index space = stacked.rows / times;
  Dense result(space, stacked.cols, times, complex);
  return result.apply(
      [&](Complex, Index i, Index j, Index t) { return stacked(t * space + i, j); });
}

Matrix block_circulant(const Dense& a) {
  const auto [m, l, q, complex] = a.shape();
  Matrix result(q * m, q * l);
  for (Index i = 0; i < q; ++i) {
    for (Index j = 0; j < q; ++j) {
      copy(a.slices[(i - j + q) % q],
           result.view().row_block({i * m, (i + 1) * m}).col_block({j * l, (j + 1) * l}));
    }
  }
  return result;
}

Dense circulant_product(const Dense& a, const Dense& b) {
  return fold(linalg::product(block_circulant(a), unfold(b)), a.shape().times, a.complex);
}

Dense fourier(const Dense& a, bool inverse) {
  const Index times = a.shape().times;
  std::vector<Complex> roots(times);
  for (Index k = 0; k < times; ++k) {
    roots[k] = std::polar(inverse ? 1 / to_double(times) : 1,
                          (inverse ? 2 : -2) * std::numbers::pi * to_double(k) / to_double(times));
  }
  Dense result = a;
  return result.apply([&](Complex, Index i, Index j, Index k) {
    Complex sum = 0;
    for (Index t = 0; t < times; ++t) sum += roots[k * t % times] * a(i, j, t);
    return sum;
  });
}

double distance(ConstView a, ConstView b) {
  if (a.rows != b.rows || a.cols != b.cols) return HUGE_VAL;
  double difference = 0;
  double size = 0;
  for (Index i = 0; i < a.rows; ++i) {
    for (Index j = 0; j < a.cols; ++j) {
      difference += std::norm(a(i, j) - b(i, j));
      size += std::norm(b(i, j));
    }
  }
  return difference == 0 ? 0 : std::sqrt(difference / size);
}

double distance(const Dense& a, const Dense& b) { return distance(unfold(a), unfold(b)); }

double two_norm(ConstView a) { return linalg::svd(a).values[0]; }

const Communicator& world() {
  static const Communicator comm(MPI_COMM_WORLD);
  return comm;
}

Range uneven_share(const Communicator& comm, Index rows) {
  const auto start = [&](Index rank) {
    if (rank == 2 && comm.size() > 2) rank = 1;
    return rows * rank * (rank + comm.size()) / (Index{2} * comm.size() * comm.size());
  };
  return {start(comm.rank()), start(comm.rank() + 1)};
}

Model fit_dense(const Dense& train, const FitOptions& options, const Resources& resources,
                const Communicator& comm) {
  const Range rows = uneven_share(comm, train.shape().space);
  const std::vector<double> values = train.rows(rows);
  MemorySource source("train", train.shape(), rows, values);
  return fit(comm.handle(), source, options, resources);
}

Basis basis_of(RowSource& train, const FitOptions& options, const Resources& resources,
               const Communicator& comm) {
  return *lay_groundwork(comm, train, prepare_fit(comm, train, options, resources)).basis;
}

Dense reconstruct_dense(const Model& model, std::span<const double> readings) {
  Shape shape = model.summary().shape;
  shape.samples = std::ssize(readings) / count_channels(model.summary()) / shape.doubles_per_tube();
  std::vector<double> values(model.own_rows().size() * shape.doubles_per_row());
  MemorySink sink(model.own_rows(), values);
  reconstruct(model, readings, sink);
  return gathered(world(), shape, model.own_rows(), values);
}

Dense estimate(const Model& model, const Dense& fields) {
  return reconstruct_dense(model, fields.rows(model.sensors()));
}

Dense steps_of(Dense a, Range steps) {
  a.slices = {a.slices.begin() + steps.begin, a.slices.begin() + steps.end};
  return a;
}

Dense followed(const Model& model, std::span<const double> readings, Index horizon) {
  Shape shape = model.summary().shape;
  const Index parts = shape.complex ? 2 : 1;
  const Index channels = count_channels(model.summary());
  const Index steps = std::ssize(readings) / channels / parts;
  LiveField live(model);
  std::vector<double> rows(model.own_rows().size() * steps * parts);
  std::vector<double> now(channels * parts);
  for (Index step = 0; step < steps; ++step) {
    for (Index i = 0; i < std::ssize(now); ++i)
      now[i] = readings[(i / parts * steps + step) * parts + i % parts];
    std::span<const double> field = live.next(now);
    if (horizon > 0) field = live.trust().forecasts.at(horizon - 1).field;
    for (Index i = 0; i < std::ssize(field); ++i)
      rows[(i / parts * steps + step) * parts + i % parts] = field[i];
  }
  shape.samples = steps / shape.times;
  return gathered(world(), shape, model.own_rows(), rows);
}

Evaluation evaluate_dense(const Model& model, const Dense& fields, const Resources& resources) {
  return evaluate(model, fields.rows(model.own_rows()), fields.shape().samples, resources);
}

boost::test_tools::predicate_result refuses(const std::function<void()>& work,
                                            const std::string& words, Error::Kind kind) {
  boost::test_tools::predicate_result result(false);
  try {
    work();
    result.message() << "nothing was thrown";
  } catch (const Error& error) {
    result = error.kind() == kind && std::string(error.what()).find(words) != std::string::npos;
    result.message() << error.what();
  }
  return result;
}

void for_each_width(const std::function<void()>& check) {
  for (Index width = linalg::vector_width(); width >= 2; width /= 2) {
    const Override narrower(linalg::vector_width(), width);
    BOOST_TEST_CONTEXT("vectors of " << width) { check(); }
  }
}

Folder::Folder() {
  std::string name = std::filesystem::temp_directory_path() / "tqdeim-test-XXXXXX";
  if (world().is_root()) BOOST_TEST(mkdtemp(name.data()) != nullptr);
  world().broadcast(name);
  path = name;
}

Folder::~Folder() {
  MPI_Barrier(MPI_COMM_WORLD);
  std::error_code ignored;
  std::filesystem::remove_all(path, ignored);
}

Dense mixtures(Index seed, Shape shape, Index rank, double noise) {
  const Matrix values =
      plain_product(random_matrix(seed, shape.space, rank, false),
                    random_matrix(seed + 1, rank, shape.samples * shape.times, false));
  return Dense(shape.space, shape.samples, shape.times)
      .apply([&](Complex, Index i, Index j, Index t) {
        return values(i, j * shape.times + t) +
               noise * random_normal(seed + 2 + i, j * shape.times + t);
      });
}

bool warns(const Model& model, std::string_view words) {
  return std::ranges::any_of(model.summary().warnings, [&](const std::string& warning) {
    return warning.find(words) != std::string::npos;
  });
}

Model reloaded(const Model& model, const Folder& folder) {
  save_model(model, folder.path / "model.h5");
  return load_model(MPI_COMM_WORLD, folder.path / "model.h5");
}

}  // namespace tqdeim::test
