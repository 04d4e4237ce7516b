#include "io/storage/pending_file.hpp"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/resource.h>
#include <unistd.h>

#include <array>
#include <chrono>
#include <cstdlib>

#include "core/failure.hpp"
#include "core/sizes.hpp"
#include "core/text.hpp"
#include "tqdeim/io/output.hpp"

namespace tqdeim::io {
namespace {

using namespace std::chrono_literals;

constexpr std::string_view mark = ".tqdeim-partial.";

std::string own_prefix() {
  std::array<char, 65> host{};
  gethostname(host.data(), host.size() - 1);
  return fmt::format("{}{}.", mark, host.data());
}

/// A writer holds its lock for as long as it lives. Some cluster file systems keep locks within
/// one node, so the folder of another node must also be older than any job.
bool is_abandoned(const fs::path& folder) {
  std::error_code error;
  const auto age = fs::file_time_type::clock::now() - fs::last_write_time(folder, error);
  if (error || (!folder.filename().string().starts_with(own_prefix()) && age < 7 * 24h))
    return false;
  const Descriptor lock(open((folder / "lock").c_str(), O_RDWR | O_CLOEXEC));
  if (lock) return flock(lock.get(), LOCK_EX | LOCK_NB) == 0;
  return age > 7 * 24h;
}

void sweep(const fs::path& parent) {
  std::error_code error;
  for (fs::directory_iterator entry(parent, error); !error && entry != fs::directory_iterator();
       entry.increment(error)) {
    std::error_code ignored;
    if (entry->path().filename().string().starts_with(mark) && is_abandoned(*entry))
      fs::remove_all(*entry, ignored);
  }
}

/// A link is followed, so that the file behind it is what gets replaced.
fs::path resolved(const fs::path& path) {
  std::error_code error;
  const fs::path whole = fs::weakly_canonical(fs::absolute(path, error), error);
  if (!is_about_the_name(error)) check_read(path, error);
  return error ? path : whole;
}

}  // namespace

PendingFile::PendingFile(const fs::path& target, std::span<const fs::path> inputs)
    : shown_(target), target_(resolved(target)) {
  std::error_code error;
  const fs::file_status status = fs::status(target_, error);
  if (!target.has_filename() || (fs::exists(status) && !fs::is_regular_file(status))) {
    refuse(target.empty() ? option("out") : Message(target.string()),
           "it is not the name of a regular file", "name a file to write");
  }
  if (error == std::errc::filename_too_long)
    refuse(target.string(), "the name is too long", "shorten it");
  for (const fs::path& input : inputs) {
    if (same_file(input, target_))
      refuse(target.string(), "it is also an input", "write to another name");
  }
  sweep(target_.parent_path());
  std::string name = target_.parent_path() / (own_prefix() + "XXXXXX");
  if (mkdtemp(name.data()) == nullptr) {
    error = last_error();
    if (!is_about_the_name(error)) check_written(target, error);
    refuse(target.string(),
           fmt::format("its folder cannot be written ({})", lower_case(error.message())),
           "choose a folder that exists and is yours");
  }
  folder_ = name;
  scratch_.emplace(name);
  file_ = Descriptor(open(path().c_str(), O_WRONLY | O_CREAT | O_CLOEXEC, 0666));
  if (!file_) {
    const std::error_code cause = last_error();
    fs::remove_all(folder_, error);
    check_written(target, cause);
  }
  // The lock gets its name only when it is held, so that nobody finds it free.
  lock_ = Descriptor(open((folder_ / "new").c_str(), O_RDWR | O_CREAT | O_CLOEXEC, 0600));
  if (lock_ && flock(lock_.get(), LOCK_EX | LOCK_NB) == 0)
    fs::rename(folder_ / "new", folder_ / "lock", error);
}

PendingFile::~PendingFile() {
  std::error_code ignored;
  // NFS keeps a file that is open, and with it the folder.
  fs::remove(folder_ / "lock", ignored);
  lock_ = Descriptor();
  file_ = Descriptor();
  fs::remove_all(folder_, ignored);
}

void PendingFile::require_space(double bytes) const {
  std::error_code error;
  const auto written = fs::file_size(path(), error);
  const double total = bytes + (error ? 0 : static_cast<double>(written));
  rlimit limit{};
  if (getrlimit(RLIMIT_FSIZE, &limit) == 0 && total > static_cast<double>(limit.rlim_cur)) {
    throw Error(Error::Code::disk, shown_.string(),
                fmt::format("it needs {}, more than the limit on file size", bytes_text(total)),
                "raise ulimit -f");
  }
  const fs::space_info space = fs::space(folder_, error);
  const auto free = static_cast<double>(space.available);
  if (error || space.capacity == 0 || free >= bytes) return;
  throw Error(Error::Code::disk, shown_.string(),
              fmt::format("it needs {}, and its disk has {} of space left", bytes_text(bytes),
                          bytes_text(free)),
              "free some space, or write elsewhere");
}

void PendingFile::write(std::string_view content, Index position) const {
  check_written(shown_, file_.write(position, content));
}

void PendingFile::flush() const { check_written(shown_, file_.flush()); }

void PendingFile::commit() {
  flush();
  check_written(shown_, file_.close());
  move_into_place(path(), target_);
}

void PendingFile::commit_copy(const fs::path& other) const {
  flush();
  const fs::path copy = folder_ / "copy";
  std::error_code error;
  fs::create_hard_link(path(), copy, error);
  if (error) {
    fs::copy_file(path(), copy, error);
    check_written(shown_, error);
    check_written(shown_, Descriptor(open(copy.c_str(), O_RDONLY | O_CLOEXEC)).flush());
  }
  move_into_place(copy, other);
}

void PendingFile::move_into_place(const fs::path& own, const fs::path& target) const {
  // Some file systems have no permissions, so a failure to carry them over stops nothing.
  std::error_code error;
  if (const fs::file_status old = fs::status(target_, error); fs::exists(old))
    fs::permissions(own, old.permissions(), error);
  if (rename(own.c_str(), target.c_str()) != 0) check_written(shown_, last_error());
  // The new name survives a power cut only once its folder is on the disk too.
  const Descriptor folder(open(target.parent_path().c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC));
  error = folder ? folder.flush() : last_error();
  // A folder may let us write and not read, and some file systems flush no folder.
  if (!is_about_the_name(error) && error != std::errc::bad_file_descriptor)
    check_written(shown_, error);
}

void TextWriter::add(std::string_view text) {
  held_ += text;
  if (std::ssize(held_) < 256 * kibibyte) return;
  file_.write(held_, written_);
  written_ += std::ssize(held_);
  held_.clear();
}

void TextWriter::finish() {
  file_.write(held_, written_);
  file_.flush();
}

void replace_file(const fs::path& target, std::string_view content) {
  PendingFile file(target);
  file.write(content);
  file.commit();
}

}  // namespace tqdeim::io

bool tqdeim::same_file(const io::fs::path& a, const io::fs::path& b) {
  std::error_code ignored;
  return io::fs::equivalent(a, b, ignored) || io::resolved(a) == io::resolved(b);
}
