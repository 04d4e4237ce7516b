#pragma once

#include "io/results/stored_labels.hpp"
#include "method/apply/forecasts.hpp"
#include "method/data/scaling.hpp"
#include "tqdeim/io/model_file.hpp"

/// The model format, which docs/model-format.md describes.
namespace tqdeim::io {

/// The sum of (w xor (w >> 32)) (2 p + 1) over the 64-bit words w of a dataset and their positions
/// p. Parts can be added in any order, so it does not depend on who wrote them.
class Checksum {
 public:
  void add(const void* words, Index count, Index position);
  /// Text counts as one word for each byte.
  void add(std::string_view text) {
    std::vector<Index> words;
    for (const char letter : text) words.push_back(static_cast<unsigned char>(letter));
    add(words.data(), std::ssize(words), 0);
  }
  /// The sum over all ranks. Collective.
  [[nodiscard]] std::uint64_t total(const Communicator& comm) const { return comm.sum(sum_); }

 private:
  std::uint64_t sum_ = 0;
};

/// The name of an estimator's array in the file. A reader that knows of no scaling would misread
/// the arrays of a scaled model, and so must not find them.
inline std::string stored_array_name(const std::string& name, bool weighted, Index variables) {
  return (weighted || variables > 1) && !name.starts_with("trust/") ? "scaled/" + name : name;
}

inline Extent stored_extent(const StoredArray& array, Shape model) {
  const Index rows = array.rows.value_or(model.space);
  return array.times > 0
             ? Extent{linalg::Frequencies{array.times, model.complex}.count(), rows, array.cols}
             : Extent{rows, array.cols};
}

/// All of a model file but its large arrays.
struct ModelHeader {
  ModelSummary summary;
  Fitted estimator;                            ///< with its arrays still empty
  std::shared_ptr<const TrustData> trust;      ///< likewise, or null
  std::shared_ptr<const Forecasts> forecasts;  ///< likewise
  Labels labels;                               ///< without the mesh
  std::optional<StoredMesh> mesh;
  Index version = 0;
  std::vector<Scaling::Variable> scales;
  std::vector<double> series_scales;
  Index history_samples = 0;
  std::string text;  ///< of the summary, as stored
  std::string created_by;
  std::string command;
};

/// Whether a file calls itself a model. Not collective.
bool is_model_file(const fs::path& path);
/// Refuses a file that is no model, or whose summary makes no sense. Not collective.
ModelHeader read_model_header(const fs::path& path);
/// Checks the whole file without holding its arrays. Collective.
ModelHeader verified_model_header(const Communicator& comm, const fs::path& path);

}  // namespace tqdeim::io
