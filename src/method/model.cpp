#include "method/estimators/model_data.hpp"

namespace tqdeim {

const ModelSummary& Model::summary() const { return data_->summary; }

const Labels& Model::labels() const { return data_->labels; }

Range Model::own_rows() const { return data_->layout.own_rows(); }

const std::vector<double>& Model::expected_error() const { return data_->expected_error; }

}  // namespace tqdeim
