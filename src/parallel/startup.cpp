#include <dlfcn.h>
#include <link.h>
#include <mpi.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <optional>
#include <random>

#include "core/failure.hpp"
#include "core/scratch.hpp"
#include "core/sizes.hpp"
#include "core/text.hpp"
#include "parallel/machine.hpp"
#include "tqdeim/parallel/process.hpp"

namespace tqdeim {
namespace {

struct Setting {
  std::string name;
  std::string value;
};
using Settings = std::vector<Setting>;

bool starts_with_any(std::string_view name, std::initializer_list<std::string_view> starts) {
  return std::ranges::any_of(starts, [&](auto start) { return name.starts_with(start); });
}

Setting setting_of(std::string_view line) {
  // Each setting also has a long name, which starts with the part of OpenMPI that owns it.
  if (starts_with_any(line, {"ompi_", "opal_", "orte_"})) line.remove_prefix(5);
  const std::size_t sign = std::min(line.find('='), line.size());
  return {std::string(trim(line.substr(0, sign))),
          std::string(trim(line.substr(std::min(sign + 1, line.size()))))};
}

bool has_variable(std::initializer_list<std::string_view> starts) {
  for (char** entry = environ; *entry != nullptr; ++entry) {
    if (starts_with_any(*entry, starts)) return true;
  }
  return false;
}

void set_by_default(const std::string& name, const char* value) { setenv(name.c_str(), value, 0); }

/// Whether the OpenMPI that runs is the one whose folder of settings the build has found.
bool runs_on_the_known_openmpi() {
  Dl_info library{};
  std::error_code ignored;
  return dladdr(dlsym(RTLD_DEFAULT, "ompi_mpi_init"), &library) != 0 &&
         std::filesystem::equivalent(library.dli_fname, TQDEIM_OPENMPI_LIBRARY, ignored) &&
         !has_variable({"OPAL_PREFIX=", "OPAL_SYSCONFDIR=", "OPAL_DESTDIR="});
}

/// All that the user and the site have told OpenMPI, unless some of it is out of our sight. Asking
/// OpenMPI through MPI_T would load every transport, which is the cost that we want to avoid.
std::optional<Settings> openmpi_settings() {
  if (!runs_on_the_known_openmpi()) return std::nullopt;
  Settings settings;
  constexpr std::string_view prefix = "OMPI_MCA_";
  for (char** entry = environ; *entry != nullptr; ++entry) {
    if (starts_with_any(*entry, {prefix})) settings.push_back(setting_of(*entry + prefix.size()));
  }
  const char* home = std::getenv("HOME");
  const std::filesystem::path site = TQDEIM_OPENMPI_SETTINGS;
  if (home == nullptr) return std::nullopt;
  for (const auto& path :
       {std::filesystem::path(home) / ".openmpi/mca-params.conf", site / "openmpi-mca-params.conf",
        site / "openmpi-mca-params-override.conf"}) {
    std::ifstream file(path);
    for (std::string line; std::getline(file, line);) {
      const std::string_view text = trim(std::string_view(line).substr(0, line.find('#')));
      // The files may also hold options of mpirun.
      if (text.starts_with('-')) return std::nullopt;
      if (!text.empty()) settings.push_back(setting_of(text));
    }
  }
  const bool further_files = std::ranges::any_of(settings, [](const Setting& setting) {
    return starts_with_any(setting.name, {"mca_param_file", "mca_base_param_file",
                                          "mca_base_override_param", "mca_base_envar_file"});
  });
  return further_files ? std::nullopt : std::optional(settings);
}

/// Whether a setting asks for a transport, tunes one that we would not take, or rules ours out.
bool chooses_a_transport(const Setting& setting) {
  const auto& [name, value] = setting;
  if (is_among(name, " pml mtl btl ")) {
    if (!value.starts_with('^')) return !value.empty();
    return std::ranges::any_of(split(value.substr(1), ','), [](const std::string& excluded) {
      return is_among(excluded, " ob1 self vader sm ");
    });
  }
  return starts_with_any(name, {"pml_", "mtl_", "btl_"}) &&
         !starts_with_any(name,
                          {"pml_ob1_", "btl_self_", "btl_vader_", "btl_sm_", "btl_base_warn"});
}

bool all_ranks_are_on_this_node() {
  const char* all = std::getenv("OMPI_COMM_WORLD_SIZE");
  const char* here = std::getenv("OMPI_COMM_WORLD_LOCAL_SIZE");
  return !was_launched() || (all != nullptr && here != nullptr && std::string_view(all) == here);
}

/// Looking for networks takes 0.2 s, and starting the daemon of a lone process 0.1 s.
void spare_the_network(const Settings& settings) {
  if (!all_ranks_are_on_this_node() || std::ranges::any_of(settings, chooses_a_transport) ||
      has_variable({"UCX_TLS=", "UCX_NET_DEVICES=", "FI_PROVIDER="}))
    return;
  set_by_default("OMPI_MCA_pml", "ob1");
  set_by_default("OMPI_MCA_btl", "self,vader");
  if (was_launched()) return;
  // A lone process places nothing near a device, and listing them takes half of what is left.
  set_by_default("HWLOC_COMPONENTS", "-pci,-linuxio");
  set_by_default("HWLOC_PLUGINS_PATH", "");
}

void suggest_to_openmpi(const std::optional<Settings>& settings, const std::string& name,
                        const char* value) {
  // A variable would beat the files.
  if (!settings || std::ranges::count(*settings, name, &Setting::name) == 0)
    set_by_default("OMPI_MCA_" + name, value);
}

/// OpenMPI's own MPI-IO makes files for each rank at every opening, for shared file pointers that
/// we do not use. So ROMIO comes first. Without it, `sm` at least keeps them off shared disks.
void suggest_romio(const std::optional<Settings>& settings) {
  suggest_to_openmpi(settings, "io_ompio_priority", "1");
  suggest_to_openmpi(settings, "sharedfp", "sm");
}

/// The daemon of a lone process is there to spawn further ranks, which we never do. But without it,
/// all lone processes get one session folder, and one that ends removes it under one that starts.
void do_without_a_daemon(const std::optional<Settings>& settings) {
  suggest_to_openmpi(settings, "ess_singleton_isolated", "1");
  std::error_code unusable;
  std::filesystem::path base = std::filesystem::temp_directory_path(unusable);
  for (const Setting& setting : settings.value_or(Settings())) {
    if (setting.name == "top_session_dir") return;
    if (setting.name == "tmpdir_base") base = setting.value;
  }
  if (base.empty()) return;
  const std::string name =
      "ompi.tqdeim." + std::to_string(getpid()) + "." + std::to_string(std::random_device()());
  set_by_default("OMPI_MCA_orte_top_session_dir", (base / name).c_str());
  static const Scratch session(base / name);
}

/// The tasks that srun has started beside each other. A shell on a terminal is one, however many
/// the step has.
Index tasks_of_the_step() {
  return has_variable({"SLURM_PTY_PORT="})
             ? 1
             : number_in_environment("SLURM_STEP_NUM_TASKS").value_or(0);
}

/// OpenMPI takes SLURM's variables for a launch, and aborts if there is no PMI to ask for its
/// peers. So a lone process hides them while this lives.
class WithoutSlurm {
 public:
  WithoutSlurm() {
    for (char** entry = environ; !was_launched() && *entry != nullptr; ++entry) {
      if (starts_with_any(*entry, {"SLURM_"})) hidden_.emplace_back(*entry);
    }
    for (const std::string& entry : hidden_) unsetenv(setting_of(entry).name.c_str());
  }
  ~WithoutSlurm() {
    for (const std::string& entry : hidden_)
      set_by_default(setting_of(entry).name, &entry[entry.find('=') + 1]);
  }
  WithoutSlurm(const WithoutSlurm&) = delete;
  WithoutSlurm& operator=(const WithoutSlurm&) = delete;

 private:
  std::vector<std::string> hidden_;
};

/// MPI_Finalize unloads MPI's plug-ins, though one of their threads may still run.
void keep_all_code_loaded() {
  std::vector<std::string> names;
  const auto collect = [](dl_phdr_info* object, std::size_t /*size*/, void* all) {
    static_cast<std::vector<std::string>*>(all)->emplace_back(object->dlpi_name);
    return 0;
  };
  dl_iterate_phdr(collect, &names);
  for (const std::string& name : names)
    dlopen(name.c_str(), RTLD_LAZY | RTLD_NOLOAD | RTLD_NODELETE);
}

}  // namespace

bool was_launched() {
  if (has_variable({"OMPI_COMM_WORLD_SIZE=", "PMIX_RANK=", "PMI_",
                    "ALPS_APP_PE=", "PALS_RANKID=", "FLUX_JOB_ID=", "JSM_", "MPIRUN_RANK="}))
    return true;
  const bool needs_pmi = TQDEIM_OPENMPI_HAS_SLURM_PMI == 0 && runs_on_the_known_openmpi();
  return !needs_pmi && tasks_of_the_step() > 1;
}

std::optional<std::string> launcher_warning() {
  int ranks = 0;
  MPI_Comm_size(MPI_COMM_WORLD, &ranks);
  const Index told = std::max(number_in_environment("OMPI_COMM_WORLD_SIZE").value_or(0),
                              number_in_environment("PMI_SIZE").value_or(0));
  // The ranks of an mpirun in a job inherit the step of its daemons.
  const Index started = told > 0 ? told : tasks_of_the_step();
  if (ranks > 1 || started <= 1) return std::nullopt;
  return fmt::format(
      "the launcher has started {} processes, but this MPI cannot join them, so each does all the "
      "work alone; use the mpirun of the MPI that tqdeim was built with, or srun with --mpi=pmix "
      "for OpenMPI and --mpi=pmi2 for MPICH",
      started);
}

void start_mpi(int threading) {
  const std::optional<Settings> settings = openmpi_settings();
  suggest_romio(settings);
  // PMIx's default store has a lock that ranks share with mpirun. A rank that is killed while it
  // holds the lock, during MPI_Init, leaves mpirun waiting for ever.
  set_by_default("PMIX_MCA_gds", "hash");
  if (!was_launched()) do_without_a_daemon(settings);
  if (settings) spare_the_network(*settings);
  const WithoutSlurm alone;
  int level = 0;
  MPI_Init_thread(nullptr, nullptr, threading, &level);
}

void settle_mpi_io() {
  suggest_romio(openmpi_settings());
  // OpenMPI reads these settings when it first opens a file.
  MPI_File file = MPI_FILE_NULL;
  if (MPI_File_open(MPI_COMM_SELF, "/dev/null", MPI_MODE_RDONLY, MPI_INFO_NULL, &file) ==
      MPI_SUCCESS)
    MPI_File_close(&file);
}

void end_mpi() {
  // PMIx 4 says goodbye to mpirun in several small packets, and TCP holds the second back for
  // 40 ms. Its socket is among the first descriptors; on the others this call fails or is harmless.
  const int on = 1;
  for (int descriptor = STDERR_FILENO + 1; descriptor < 64; ++descriptor)
    setsockopt(descriptor, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
  keep_all_code_loaded();
  MPI_Finalize();
}

void start_command() {
  remove_scratch_on_signals();
  start_mpi();
  if (const char* limit = std::getenv("TQDEIM_TRANSFER_LIMIT")) {
    transfer_limit() =
        std::clamp(parse_bytes(limit).value_or(unlimited), 4 * complex_bytes, transfer_limit());
  }
  // The usual soft limit on open files is 1024. Starting a program costs time in proportion to the
  // limit, so it is not raised to the millions that some systems allow.
  rlimit limit{};
  if (getrlimit(RLIMIT_NOFILE, &limit) != 0) return;
  limit.rlim_cur = std::max(limit.rlim_cur, std::min<rlim_t>(limit.rlim_max, 16384));
  setrlimit(RLIMIT_NOFILE, &limit);
}

}  // namespace tqdeim
