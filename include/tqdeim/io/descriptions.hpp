#pragma once

#include "tqdeim/io/dataset.hpp"
#include "tqdeim/io/export.hpp"
#include "tqdeim/method/evaluate.hpp"
#include "tqdeim/method/fill.hpp"
#include "tqdeim/method/fit.hpp"

/// What the command and the Python module tell their users. Only describe_file is collective.
namespace tqdeim {

struct Description {
  std::string text{};  ///< lines for people, whose wording may change
  std::string json{};  ///< an object for programs, with the keys of the command's --json
  std::vector<Message> warnings{};
};

Description describe(const Model& model, const Spelling& spelling = as_flag);
Description describe(const FitPlan& plan);
/// Of a model that was just fitted to `train`, which was opened from `inputs`.
Description describe_fit(const Model& model, const Dataset& train, const Inputs& inputs,
                         const FitPlan& plan);
Description describe_evaluation(const Evaluation& evaluation, const Model& model,
                                const Dataset& fields);
/// Of the file that write_readings has made of fields of this shape.
Description describe_readings(const Model& model, Shape fields, const std::string& path);
/// Of the file that write_field has made with these options, and of what it has `found`.
Description describe_field(const Model& model, const Readings& readings, const std::string& path,
                           const TrustOptions& options, const Assessment& found);
/// Of what check has `found`. The alarms are its text, and so it has no warnings.
Description describe_check(const Model& model, const Readings& readings, const Assessment& found);
/// Of what export_model has made with these options.
Description describe_export(const Model& model, const std::string& path,
                            const ExportOptions& options);
/// Of the file that write_filled has made.
Description describe_filling(const Filling& filling, const Dataset& data, const std::string& path);

/// What a model, or FILE or FILE:VARIABLE of any format, holds; on rank 0 alone.
///
/// Cost: it reads the whole file, but for variables of more than 2^28 values. Collective.
Description describe_file(MPI_Comm comm, const std::string& name);

/// The name and version of each library that this one runs with. It needs no running MPI.
std::vector<std::pair<std::string, std::string>> library_versions();

/// One line, without the control characters that a file's name or content could bring.
std::string one_line(std::string_view text);
/// A line of a description, with its label in a column.
std::string labelled_line(std::string_view label, std::string_view text);

}  // namespace tqdeim
