#include "core/failure.hpp"
#include "core/grid.hpp"
#include "method/estimators/estimator.hpp"

namespace tqdeim {

const ModelSummary& Model::summary() const { return data_->summary; }

const Labels& Model::labels() const { return data_->labels; }

Range Model::own_rows() const { return data_->layout.own_rows(); }

const std::vector<double>& Model::expected_error() const { return data_->expected_error; }

Model Model::with_times(Index times) const {
  if (times == summary().shape.times) return *this;
  if (times < 1 || !data_->estimator->is_causal()) {
    throw Error(Error::Code::bad_readings, "readings",
                fmt::format("they have {}, and the model needs {}", counted(times, "time step"),
                            summary().shape.times),
                "only " + option("method", "window") + " takes any length from 1 on");
  }
  ModelData other = *data_;
  other.summary.shape.times = times;
  other.labels = labels_for_any_length(std::move(other.labels));
  return Model(std::make_shared<const ModelData>(std::move(other)));
}

}  // namespace tqdeim
