#include "method/data/training_rows.hpp"

#include <cmath>

#include "core/memory_rows.hpp"

namespace tqdeim {

Part Part::of(std::span<const Index> samples, Index times) {
  Part part{{}, std::ssize(samples), times};
  for (const Index sample : samples) {
    if (part.steps.empty() || part.steps.back().end != sample * times)
      part.steps.push_back({sample * times, sample * times});
    part.steps.back().end += times;
  }
  return part;
}

TrainingRows::TrainingRows(std::shared_ptr<PreparedSource> data, Part part, Form form)
    : data_(std::move(data)),
      part_(std::move(part)),
      form_(form),
      shape_{data_->shape().space, part_.samples, part_.times, data_->shape().complex},
      levels_(centred() ? data_->own_rows().size() : 0) {}

void TrainingRows::read(Range rows, std::span<double> values) {
  read_part(rows, values);
  for (Index row = rows.begin; centred() && row < rows.end; ++row)
    centre(row, row_in(rows, values, row));
}

void TrainingRows::read_part(Range rows, std::span<double> values) {
  RowSource& source = form_ == Form::given ? data_->given() : *data_;
  const Index width = data_->shape().doubles_per_row();
  if (shape_.doubles_per_row() == width) {
    source.read(rows, values);
    return;
  }
  const Index parts = shape_.complex ? 2 : 1;
  auto next = values.begin();
  for_each_piece(rows, ceil_div(256 * kibibyte / real_bytes, width), [&](Range some) {
    whole_rows_.resize(some.size() * width);
    source.read(some, whole_rows_);
    for (Index i = 0; i < some.size(); ++i) {
      for (const Range steps : part_.steps)
        next =
            std::copy_n(&whole_rows_[i * width + steps.begin * parts], steps.size() * parts, next);
    }
  });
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
