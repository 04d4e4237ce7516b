#pragma once

#include "tqdeim/io/output.hpp"

namespace tqdeim {

/// The options of `tqdeim export`, under the same names.
struct ExportOptions {
  /// Those whose values it gives, in this order. Empty: all.
  std::vector<Index> places{};
  /// The share that intervals hold; 0 stands for 0.9. If positive, an FMU also gives their ends.
  double interval = 0;
  /// The readings of a sensor that an alarm names count as gaps.
  bool reject = false;
};

/// Writes a model that answers live in a form that needs no MPI and no other library; see
/// docs/plant.md. A name that ends in .fmu gets an FMU for FMI 2.0 co-simulation. Any other gets a
/// folder with model.bin, sources and a Makefile; it must be new, empty or an earlier export.
///
/// Cost: the chosen rows pass through rank 0 once, a mebibyte at a time. Collective.
void export_model(const Model& model, const Output& output, const ExportOptions& options = {});

/// The places of a list or a mask in any form that `fit --keep` takes, for ExportOptions::places.
/// Adds any doubts to `warnings`. Collective.
std::vector<Index> read_places(const Model& model, const std::string& name,
                               std::vector<Message>& warnings);

}  // namespace tqdeim
