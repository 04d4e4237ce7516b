#pragma once

#include <mpi.h>

#include <filesystem>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "tqdeim/core/inputs.hpp"
#include "tqdeim/core/labels.hpp"
#include "tqdeim/core/resources.hpp"
#include "tqdeim/method/choices.hpp"
#include "tqdeim/method/model.hpp"
#include "tqdeim/method/readings.hpp"

namespace tqdeim {

namespace io {
class FileSource;
}

/// A tensor in files, with its labels. Only the library derives from it. No member is collective,
/// and a rank can read only its own_rows().
class Dataset : public LabelledSource {
 public:
  /// Doubts about the data, for the user.
  [[nodiscard]] virtual const std::vector<Message>& warnings() const = 0;
  /// The files that were named, and those in which their variables keep values.
  [[nodiscard]] virtual const std::vector<std::filesystem::path>& files() const = 0;
  /// The numbers that its samples have in the inputs.
  [[nodiscard]] virtual std::vector<Index> sample_numbers() const = 0;
  /// How the axes were read: "96 space x 78 space x 200 sample x 101 time".
  [[nodiscard]] virtual const std::string& description() const = 0;

 private:
  friend class io::FileSource;
  Dataset() = default;
};

/// Opens data of any format as one (place, sample, time) tensor. This rank gets `own_places`
/// consecutive places, or by default an even share. `inputs` are the same on every rank, though the
/// names may lead to copies.
///
/// Cost: every rank reads the headers and coordinates. The values stay on disk until they are read.
/// Collective.
std::unique_ptr<Dataset> open_dataset(MPI_Comm comm, const Inputs& inputs,
                                      std::optional<Index> own_places = {});

/// As open_dataset, for fill. Inputs::period then only tells how the data repeats, so that no step
/// is dropped. Collective.
std::unique_ptr<Dataset> open_to_fill(MPI_Comm comm, Inputs inputs,
                                      std::optional<Index> own_places = {});

/// Opens whole fields for sample or evaluate, with the model's rows on each rank. Where the inputs
/// as they are given do not fit the model, the variables, axes, period and join of its training
/// data stand in for those that are not given. Steps that the times skip become gaps, and places
/// are put in the model's order. Refuses data that fits in none of these ways.
///
/// Cost: that of open_dataset for each way that is tried. Collective.
std::unique_ptr<Dataset> open_fields(const Model& model, const Inputs& inputs);

/// Reads the readings of a model's sensors, from CSV or any data format. Columns are matched by
/// their labels and rows placed by their times, as docs/readings.md says. Refuses readings that do
/// not fit the model; the warnings include those of inspect_readings.
///
/// Cost: rank 0 reads them, and every rank gets them whole. Collective.
Readings read_readings(const Model& model, const Inputs& inputs, const Resources& resources = {});

/// As sample, with the length and the times of the fields, and the doubts about their labels.
/// Collective.
Readings readings_of(const Model& model, RowSource& fields);

// None of the rest is collective.

/// Readings without values, which have the length and the times of some data.
Readings times_of(const RowSource& data);

/// As parse_fit_options, with the lists read from the files or the `memory` that they name. Places
/// can also be given by the `labels` of the data, or as a mask. Doubts are added to `warnings`.
FitOptions read_fit_options(const Choices& choices, const Labels& labels,
                            std::vector<Message>& warnings, const MemoryInputs& memory = {});

/// Every file that some inputs and the lists among `choices` would read, for Output::inputs. It
/// opens them.
std::vector<std::filesystem::path> files_named(Inputs inputs, const Choices& choices = {});

/// The roles that the axes of its first array would get, as in Inputs::axes.
std::string axes_of(const MemoryInput& input, const Inputs& inputs);

/// Whether a CSV table has places in all its columns but the first, and no dates there that are
/// written as numbers. Such a table reads the same as an array, which is many times faster.
bool is_plain_record(const std::string& text);

}  // namespace tqdeim
