#include "core/failure.hpp"
#include "core/grid.hpp"
#include "method/apply/model_data.hpp"
#include "parallel/machine.hpp"

namespace tqdeim {

const ModelSummary& Model::summary() const { return data_->summary; }
const Labels& Model::labels() const { return data_->labels; }
Range Model::own_rows() const { return data_->field_rows(); }
const std::vector<double>& Model::expected_error() const {
  return data_->field_rows() == data_->layout.own_rows() ? data_->expected_error
                                                         : data_->error_of_field;
}
const std::vector<Message>& Model::warnings() const { return data_->warnings; }
MPI_Comm Model::comm() const { return data_->comm().handle(); }

Model Model::with_times(Index times) const {
  if (times == summary().shape.times) return *this;
  check_length(summary(), times);
  ModelData other = *data_;
  other.summary.shape.times = times;
  other.labels = labels_for_any_length(std::move(other.labels));
  return Model(std::make_shared<const ModelData>(std::move(other)));
}

void ModelData::require_whole() const {
  if (!fitted) refuse("model", "only its header was loaded", "load it with load_model");
}

const Estimator& ModelData::estimator(Index horizon) const {
  require_whole();
  return horizon == 0 ? *fitted : *forecasts->estimators[horizon - 1];
}

RowRules row_rules(const ModelData& model, Index horizon) {
  const ModelSummary& summary = model.summary;
  std::vector<Index> read = channel_rows(summary);
  read.resize(model.lead + horizon == 0 ? count_sensor_channels(summary) : 0);
  return {summary.shape.complex ? 2 : 1,
          summary.variables,
          model.layout.own_rows().begin,
          count_field_rows(summary),
          summary.nonnegative,
          summary.noise == 0,
          std::move(read)};
}

void show_estimator(const Estimator& estimator, ModelSummary& summary) {
  summary.estimator = estimator.form().at("kind").get<std::string>();
  estimator.describe(summary);
}

void show_forecasts(const Forecasts& forecasts, ModelSummary& summary) {
  for (const Fitted& each : forecasts.estimators) {
    ModelSummary own;
    each->describe(own);
    summary.recall->steps = std::max(summary.recall->steps, own.recall->steps);
  }
}

Resources with_defaults(const ModelData& model, Resources resources) {
  if (resources.memory <= 0) resources.memory = model.machine.memory;
  if (resources.threads <= 0) resources.threads = model.machine.threads;
  return resolve(model.comm(), std::move(resources));
}

Model model_of(ModelData data) {
  if (!data.warnings.empty()) data.summary.warnings = texts_of(data.warnings);
  if (data.field_rows() != data.layout.own_rows() && !data.expected_error.empty())
    data.error_of_field.assign(data.expected_error.begin(),
                               data.expected_error.begin() + data.field_rows().size());
  data.machine = resolve(data.comm(), {});
  return Model(std::make_shared<const ModelData>(std::move(data)));
}

void check_length(const ModelSummary& model, Index times) {
  if (times == model.shape.times || (times >= 1 && model.recall)) return;
  throw Error(Error::Code::bad_readings, "readings",
              fmt::format("they have {}, and the model needs {}", counted(times, "time step"),
                          model.shape.times),
              "only " + option("method", "window") + " and network take any length from 1 on");
}

}  // namespace tqdeim
