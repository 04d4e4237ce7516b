#pragma once

#include <string>

/// Temporary folders that go when a signal ends the process.
namespace tqdeim {

/// Marks a folder as such while it lives. It does not remove the folder itself.
class Scratch {
 public:
  explicit Scratch(const std::string& folder);
  ~Scratch();
  Scratch(const Scratch&) = delete;
  Scratch& operator=(const Scratch&) = delete;

 private:
  int slot_ = -1;
};

/// For a program that owns its signals: SIGHUP, SIGINT, SIGPIPE and SIGTERM first remove those
/// folders, and then end it as they would have. A signal that is ignored stays so.
void remove_scratch_on_signals();

}  // namespace tqdeim
