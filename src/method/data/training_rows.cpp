#include "method/data/training_rows.hpp"

#include <cmath>

#include "core/clock.hpp"
#include "core/memory_rows.hpp"

namespace tqdeim {

TrainingRows::TrainingRows(std::shared_ptr<PreparedSource> data, Part part, Form form)
    : data_(std::move(data)),
      part_(std::move(part)),
      form_(form),
      shape_(part_.shape_in(data_->shape())),
      levels_(centred() ? data_->own_rows().size() : 0) {}

void TrainingRows::read(Range rows, std::span<double> values) {
  part_.read(form_ == Form::given ? data_->given() : *data_, rows, values, whole_rows_);
  for (Index row = rows.begin; centred() && row < rows.end; ++row)
    centre(row, row_in(rows, values, row));
}

std::vector<bool> TrainingRows::follows() const {
  const Shape whole = data_->shape();
  if (whole.samples == 1 || std::ssize(labels().times) != whole.samples * whole.times) return {};
  return consecutive_samples(labels().clock, part_.pick(labels().times), part_.times);
}

void TrainingRows::centre(Index row, std::span<double> values) {
  const Complex mean = linalg::spread_of(values, shape_.complex).mean;
  // What is not finite stays as it is, to be masked or refused.
  if (!std::isfinite(std::abs(mean))) return;
  levels_[row - own_rows().begin] = mean;
  if (shape_.complex) {
    for (std::size_t i = 0; i < values.size(); ++i)
      values[i] -= i % 2 == 0 ? mean.real() : mean.imag();
  } else {
    for (double& value : values) value -= mean.real();
  }
}

Complex TrainingRows::level(Index row) const {
  return centred() && own_rows().contains(row) ? levels_[row - own_rows().begin] : 0;
}

std::vector<Complex> TrainingRows::levels(const Communicator& comm,
                                          std::span<const Index> rows) const {
  std::vector<Complex> all;
  for (const Index row : rows) all.push_back(level(row));
  comm.sum_each(all);
  return all;
}

}  // namespace tqdeim
