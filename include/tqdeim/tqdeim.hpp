#pragma once

// The whole public interface. docs/library.md shows how it is used.
#include "tqdeim/algebra/tensor.hpp"
#include "tqdeim/core/error.hpp"
#include "tqdeim/core/words.hpp"
#include "tqdeim/io/dataset.hpp"
#include "tqdeim/io/descriptions.hpp"
#include "tqdeim/io/export.hpp"
#include "tqdeim/io/live_log.hpp"
#include "tqdeim/io/model_file.hpp"
#include "tqdeim/io/output.hpp"
#include "tqdeim/method/evaluate.hpp"
#include "tqdeim/method/fill.hpp"
#include "tqdeim/method/fit.hpp"
#include "tqdeim/method/live.hpp"
#include "tqdeim/method/reconstruct.hpp"
#include "tqdeim/method/trust.hpp"
#include "tqdeim/parallel/process.hpp"
