#include "io/pending_file.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/stat.h>
#include <unistd.h>

#include <array>
#include <atomic>
#include <cerrno>
#include <climits>
#include <cstdio>
#include <random>

#include "ellix/output.hpp"

namespace ellix {
namespace {

namespace fs = std::filesystem;

/// A signal handler may read these at any moment, so they are fixed in size and guarded by atomics alone.
struct Slot {
  std::atomic<bool> taken = false;
  std::atomic<bool> filled = false;
  std::array<char, PATH_MAX> path{};
};
std::array<Slot, 4> slots;

std::string cannot_write(const fs::path& path) { return "cannot write " + path.string(); }

/// The absolute path that a write to `path` reaches, so that a symbolic link stays a link.
fs::path resolved(const fs::path& path) {
  std::error_code error;
  fs::path target = fs::absolute(path, error);
  if (!error) target = fs::weakly_canonical(target, error);
  if (error) detail::throw_system_error(cannot_write(path), error.value());
  return target;
}

fs::path temporary_beside(const fs::path& target) {
  std::random_device random;
  return target.parent_path() / fmt::format(".ellix-{:08x}{:08x}.part", random(), random());
}

}  // namespace

void discard_unfinished_files() noexcept {
  for (const Slot& slot : slots) {
    if (slot.filled) unlink(slot.path.data());
  }
}

namespace detail {

void require_writable(const fs::path& path, std::span<const fs::path> inputs) {
  if (path.empty()) throw InputError("the name of the file to write is empty");
  std::error_code ignored;
  for (const fs::path& input : inputs) {
    if (!fs::equivalent(path, input, ignored)) continue;
    throw InputError(fmt::format("writing {} would overwrite the input {}; choose another name",
                                 path.string(), input.string()));
  }
  const std::string action = cannot_write(path);
  const fs::path target = resolved(path);
  if (const fs::file_status status = fs::status(target, ignored); fs::exists(status)) {
    if (fs::is_directory(status)) throw_system_error(action, EISDIR);
    if (!fs::is_regular_file(status)) throw FileError(action + ": it is not a regular file");
    if (access(target.c_str(), W_OK) != 0) throw_system_error(action, errno);
  }
  if (!target.has_filename()) throw_system_error(action, ENOENT);
  const PendingFile trial(path);
}

Unfinished::Unfinished(const fs::path& path) {
  while (slot_ < slots.size() && slots[slot_].taken.exchange(true)) ++slot_;
  if (slot_ == slots.size()) return;
  Slot& slot = slots[slot_];
  if (path.native().size() >= slot.path.size()) return;
  slot.path[path.native().copy(slot.path.data(), slot.path.size())] = '\0';
  slot.filled = true;
}

Unfinished::~Unfinished() {
  if (slot_ == slots.size()) return;
  slots[slot_].filled = false;
  slots[slot_].taken = false;
}

PendingFile::PendingFile(const fs::path& target)
    : action_(cannot_write(target)),
      target_(resolved(target)),
      temporary_(temporary_beside(target_)),
      unfinished_(temporary_),
      descriptor_(open(temporary_.c_str(), O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, 0666), action_) {}

PendingFile::~PendingFile() {
  if (!committed_) unlink(temporary_.c_str());
}

bool PendingFile::replaces() const { return access(target_.c_str(), F_OK) == 0; }

void PendingFile::append(std::string_view text) {
  descriptor_.write_at(size_, text);
  size_ += std::ssize(text);
}

void PendingFile::commit() {
  struct stat earlier {};
  if (stat(target_.c_str(), &earlier) == 0) {
    // Some file systems have no permissions to keep, which is no reason to lose the result.
    static_cast<void>(fchmod(descriptor_.get(), earlier.st_mode & 0777U));
    // Without this, a power cut could leave neither the earlier file nor the new one.
    descriptor_.sync();
  }
  descriptor_.close();
  if (std::rename(temporary_.c_str(), target_.c_str()) != 0) throw_system_error(action_, errno);
  committed_ = true;
}

}  // namespace detail
}  // namespace ellix
