#pragma once

// Sensor placement and field reconstruction in the tensor t-product framework, after Chellappa,
// Feng and Benner, "Discrete empirical interpolation in the tensor t-product framework".

#include "tqdeim/algebra/tensor.hpp"
#include "tqdeim/core/error.hpp"
#include "tqdeim/io/model_file.hpp"
#include "tqdeim/method/evaluate.hpp"
#include "tqdeim/method/fit.hpp"
#include "tqdeim/method/reconstruct.hpp"
