#include "parallel/machine.hpp"

#include <sched.h>
#include <sys/resource.h>

#include <cstdlib>
#include <fstream>
#include <optional>
#include <sstream>

#include "core/sizes.hpp"
#include "core/text.hpp"

namespace tqdeim {
namespace {

namespace fs = std::filesystem;

/// The number after `key` in a file of "key number" lines; with no key, the file's first word.
std::optional<Index> number_in(const fs::path& path, std::string_view key = {}) {
  std::ifstream file(path);
  for (std::string line; std::getline(file, line);) {
    std::istringstream words(line);
    std::string word;
    if (!key.empty() && !(words >> word && word == key)) continue;
    words >> word;
    return parse_whole(word);
  }
  return std::nullopt;
}

/// A limit can sit on any ancestor of our group. Cached files do not count: they give way.
Index free_in_control_groups(const fs::path& root) {
  Index least = unlimited;
  std::ifstream groups(root / "proc/self/cgroup");
  for (std::string line; std::getline(groups, line);) {
    const auto fields = split(line, ':');
    if (fields.size() < 3) continue;
    const bool unified = fields[1].empty();
    if (!unified && fields[1].find("memory") == std::string::npos) continue;
    const fs::path base = root / (unified ? "sys/fs/cgroup" : "sys/fs/cgroup/memory");
    for (fs::path group = fs::path(fields[2]).relative_path();; group = group.parent_path()) {
      const fs::path folder = base / group;
      const auto limit = number_in(folder / (unified ? "memory.max" : "memory.limit_in_bytes"));
      const auto used = number_in(folder / "memory.stat", unified ? "anon" : "total_rss");
      if (limit) least = std::min(least, *limit - used.value_or(0));
      if (group.empty()) break;
    }
  }
  return least;
}

Index slurm_allowance() {
  if (const auto node = number_in_environment("SLURM_MEM_PER_NODE")) return *node * mebibyte;
  const auto each = number_in_environment("SLURM_MEM_PER_CPU");
  const auto cpus = number_in_environment("SLURM_CPUS_ON_NODE");
  return each && cpus ? *each * *cpus * mebibyte : unlimited;
}

/// Each core that this rank may run on counts as one over the ranks that may run there.
Index own_cores(const Communicator& node) {
  cpu_set_t allowed;
  CPU_ZERO(&allowed);
  sched_getaffinity(0, sizeof allowed, &allowed);
  std::vector<Index> users(CPU_SETSIZE);
  for (int core = 0; core < CPU_SETSIZE; ++core) users[core] = CPU_ISSET(core, &allowed) ? 1 : 0;
  node.sum_each(users);
  double cores = 1e-6;
  for (int core = 0; core < CPU_SETSIZE; ++core) {
    if (CPU_ISSET(core, &allowed)) cores += 1 / to_double(users[core]);
  }
  auto count = static_cast<Index>(cores);
  for (const char* name : {"OMP_NUM_THREADS", "SLURM_CPUS_PER_TASK"}) {
    count = std::min(count, number_in_environment(name).value_or(unlimited));
  }
  // Where SLURM confines nobody, the other cores of the node are still not ours.
  count = std::min(count,
                   number_in_environment("SLURM_CPUS_ON_NODE").value_or(unlimited) / node.size());
  return std::max<Index>(count, 1);
}

Index own_memory(const Communicator& node) {
  Index bytes = free_node_memory() / node.size();
  rlimit limit{};
  if (getrlimit(RLIMIT_AS, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY) {
    const Index mapped = number_in("/proc/self/status", "VmSize:").value_or(0) * kibibyte;
    bytes = std::min(bytes, static_cast<Index>(limit.rlim_cur) - mapped);
  }
  // The rest is for MPI, the libraries and the error of our estimates.
  return std::max<Index>(bytes / 100 * 85, 1);
}

}  // namespace

std::optional<Index> number_in_environment(const char* name) {
  const char* text = std::getenv(name);
  const auto value = text == nullptr ? std::nullopt : parse_whole(text);
  return value > 0 ? value : std::nullopt;
}

Index free_node_memory(const fs::path& root) {
  const auto available = number_in(root / "proc/meminfo", "MemAvailable:");
  return std::min({available ? *available * kibibyte : unlimited, free_in_control_groups(root),
                   slurm_allowance()});
}

std::vector<Index> peak_memory(MPI_Comm comm) {
  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);
  return Communicator::borrowed(comm).gather(usage.ru_maxrss * kibibyte);
}

Resources resolve(const Communicator& comm, Resources resources) {
  Index threads = resources.threads;
  if (comm.any(resources.memory <= 0 || threads <= 0)) {
    const Communicator node = comm.node();
    const Index cores = own_cores(node);
    if (threads <= 0) threads = cores;
    if (resources.memory <= 0) resources.memory = own_memory(node);
  }
  resources.threads = static_cast<int>(comm.min(mpi_allows_threads() ? threads : 1));
  resources.memory = comm.min(resources.memory);
  return resources;
}

}  // namespace tqdeim
