#include <unistd.h>

#include <array>
#include <cstring>
#include <set>

#include "data.hpp"

namespace tqdeim::python {
namespace {

std::set<std::string> all_variables() {
  std::set<std::string> names;
  for (char** entry = environ; *entry != nullptr; ++entry)
    names.emplace(*entry, std::strcspn(*entry, "="));
  return names;
}

/// What MPI and we set in the environment would mislead an mpirun or sbatch that this process
/// starts.
void without_new_variables(const std::function<void()>& work) {
  const auto before = all_variables();
  work();
  for (const std::string& name : all_variables()) {
    if (!before.contains(name)) unsetenv(name.c_str());
  }
}

/// Starts MPI unless the program has, and then ends it after Python's last object has gone. Gives
/// any warning about the start.
std::optional<std::string> need_mpi() {
  int started = 0;
  MPI_Initialized(&started);
  if (started != 0) {
    require_mpi();
    return std::nullopt;
  }
  // Python frees a model, and with it a communicator, on any thread.
  const auto start = [] { start_mpi(MPI_THREAD_MULTIPLE); };
  was_launched() ? start() : without_new_variables(start);
  static const pid_t starter = getpid();
  Py_AtExit([] {
    if (getpid() == starter && mpi_is_running()) MPI_Finalize();
  });
  return launcher_warning();
}

/// Before the first file is written, since most processes write none.
void need_mpi_io() {
  static bool settled = false;
  if (settled) return;
  run_plain([] {
    const py::gil_scoped_acquire against_changes_of_the_environment;
    without_new_variables(settle_mpi_io);
  });
  settled = true;
}

py::str mpi_library() {
  std::array<char, MPI_MAX_LIBRARY_VERSION_STRING> text{};
  int length = 0;
  MPI_Get_library_version(text.data(), &length);
  return text_of(text.data());
}

/// Each is (name, kind, help).
py::list option_rows(const std::vector<OptionHelp>& options) {
  py::list rows;
  for (const OptionHelp& row : options) rows.append(py::make_tuple(row.name, row.kind, row.help));
  return rows;
}

py::object exception_for(const Error& error) {
  if (error.kind() == Error::Kind::input)
    return py::module_::import("tqdeim._errors").attr("Error");
  return py::reinterpret_borrow<py::object>(error.code() == Error::Code::disk ? PyExc_OSError
                                            : error.code() == Error::Code::out_of_memory
                                                ? PyExc_MemoryError
                                                : PyExc_RuntimeError);
}

// NOLINTNEXTLINE(performance-unnecessary-value-param): pybind11 wants this signature
void translate(std::exception_ptr failure) {
  try {
    if (failure) std::rethrow_exception(failure);
  } catch (const Error& error) {
    PyErr_SetObject(exception_for(error).ptr(), text_of(error.message().text(as_keyword)).ptr());
  }
}

void bind_all(py::module_& module) {
  py::register_local_exception_translator(translate);
  module.attr("version") = TQDEIM_VERSION;
  module.def("need_mpi", need_mpi);
  module.def("need_mpi_io", need_mpi_io);
  module.def("mpi_library", mpi_library);
  module.def("reading_options", [] { return option_rows(reading_options()); });
  module.def("fitting_options", [] { return option_rows(fitting_options()); });
  module.def("parse_bytes", parse_bytes);
  module.def("same_units", same_units);
  module.def("suggest", [](const std::string& word, const std::vector<std::string>& known) {
    return suggest(word, known);
  });
  guard_exit_and_fork();
  py::class_<Call>(module, "Call").def(py::init<Index, int, py::object>());
  bind_data(module);
  bind_model(module);
  bind_algebra(module);
}

}  // namespace
}  // namespace tqdeim::python

PYBIND11_MODULE(_core, module) { tqdeim::python::bind_all(module); }
