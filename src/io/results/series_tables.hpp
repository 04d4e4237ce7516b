#pragma once

#include "io/readings/sensor_columns.hpp"
#include "io/results/series_layout.hpp"
#include "method/apply/assessed.hpp"
#include "tqdeim/io/output.hpp"

/// Readings and fields as CSV, with a row for each step.
namespace tqdeim::io {

std::string readings_csv(const ReadingTarget& model, const Readings& readings, Index samples);

/// What a table with a column for each row of a tensor is made of.
struct Record {
  const Labels& labels;
  const Readings& dated;  ///< for the times
  Shape shape;
  std::vector<std::string> layers{""};  ///< as layer_names gives them
  std::vector<Course> courses{};        ///< the last columns
};

/// `form` gives each layer's rows to its sink. It needs room on the disk for them as numbers beside
/// the text. Collective.
void write_record(const Communicator& comm, const Record& record, const Output& output,
                  const Resources& resources,
                  const std::function<void(std::span<RowSink* const>)>& form);

/// As write_field, into a record. Collective.
void write_field_table(const Model& model, Assessed& assessed, const Readings& dated,
                       const Output& output, const Resources& resources);

}  // namespace tqdeim::io
