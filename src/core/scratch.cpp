// A signal handler may neither lock nor allocate, so this uses fixed slots and bare system calls.

#include "core/scratch.hpp"

#include <dirent.h>
#include <fcntl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <array>
#include <atomic>
#include <climits>
#include <csignal>
#include <string_view>

namespace tqdeim {
namespace {

struct ScratchSlot {
  std::atomic<bool> taken;
  std::atomic<bool> ready;
  std::array<char, PATH_MAX> folder;
};

/// A command has at most five at once.
std::array<ScratchSlot, 16> scratch_slots;

void remove_tree(int parent, const char* name) {
  if (unlinkat(parent, name, 0) == 0) return;
  const int folder = openat(parent, name, O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC);
  if (folder < 0) return;
  alignas(dirent64) std::array<char, 2048> entries{};
  for (long size = 0;
       (size = syscall(SYS_getdents64, folder, entries.data(), entries.size())) > 0;) {
    for (long at = 0; at < size;) {
      const auto* entry = reinterpret_cast<const dirent64*>(&entries[at]);
      if (const std::string_view own = entry->d_name; own != "." && own != "..")
        remove_tree(folder, entry->d_name);
      at += entry->d_reclen;
    }
  }
  close(folder);
  unlinkat(parent, name, AT_REMOVEDIR);
}

void end_by_signal(int number) {
  for (const ScratchSlot& slot : scratch_slots) {
    if (slot.ready) remove_tree(AT_FDCWD, slot.folder.data());
  }
  (void)std::signal(number, SIG_DFL);
  (void)std::raise(number);
}

}  // namespace

Scratch::Scratch(const std::string& folder) {
  for (int i = 0; folder.size() < PATH_MAX && slot_ < 0 && i < std::ssize(scratch_slots); ++i) {
    ScratchSlot& slot = scratch_slots.at(i);
    if (slot.taken.exchange(true)) continue;
    slot.folder.at(folder.copy(slot.folder.data(), folder.size())) = '\0';
    slot.ready = true;
    slot_ = i;
  }
}

Scratch::~Scratch() {
  if (slot_ < 0) return;
  scratch_slots[slot_].ready = false;
  scratch_slots[slot_].taken = false;
}

void remove_scratch_on_signals() {
  for (const int number : {SIGHUP, SIGINT, SIGPIPE, SIGTERM}) {
    if (std::signal(number, end_by_signal) == SIG_IGN) (void)std::signal(number, SIG_IGN);
  }
}

}  // namespace tqdeim
