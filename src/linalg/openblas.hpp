#pragma once

#include <dlfcn.h>

namespace tqdeim::linalg {

/// A function of OpenBLAS, or null. It is looked up at run time, so that any BLAS links.
template <class Function>
Function* openblas(const char* name) {
  return reinterpret_cast<Function*>(dlsym(RTLD_DEFAULT, name));
}

}  // namespace tqdeim::linalg
