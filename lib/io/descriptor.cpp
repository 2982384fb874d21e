#include "io/descriptor.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/resource.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <system_error>

#include "ellix/error.hpp"

namespace ellix::detail {
namespace {

/// A write beyond the ulimit would not fail, but kill the process.
bool within_size_limit(Index bytes) {
  rlimit limit{};
  return getrlimit(RLIMIT_FSIZE, &limit) != 0 || static_cast<rlim_t>(bytes) <= limit.rlim_cur;
}

}  // namespace

void throw_system_error(std::string_view action, int code) {
  throw FileError(fmt::format("{}: {}", action, std::generic_category().message(code)));
}

Descriptor::Descriptor(int number, std::string_view action) : number_(number) {
  if (number < 0) throw_system_error(action, errno);
  action_ = action;
}

Descriptor::~Descriptor() {
  if (number_ >= 0) ::close(number_);
}

void Descriptor::write_at(Index offset, std::span<const std::byte> bytes) const {
  if (!within_size_limit(offset + std::ssize(bytes))) throw_system_error(action_, EFBIG);
  while (!bytes.empty()) {
    const ssize_t written = pwrite(number_, bytes.data(), bytes.size(), offset);
    if (written < 0 && errno == EINTR) continue;
    if (written <= 0) throw_system_error(action_, written < 0 ? errno : ENOSPC);
    bytes = bytes.subspan(static_cast<std::size_t>(written));
    offset += written;
  }
}

std::string Descriptor::read_all() const {
  std::string text;
  std::array<char, 1U << 14U> buffer{};
  while (true) {
    const ssize_t count = pread(number_, buffer.data(), buffer.size(), std::ssize(text));
    if (count == 0) return text;
    if (count < 0 && errno != EINTR) throw_system_error(action_, errno);
    if (count > 0) text.append(buffer.data(), static_cast<std::size_t>(count));
  }
}

void Descriptor::reserve(Index bytes) const {
  if (!within_size_limit(bytes)) throw_system_error(action_, EFBIG);
  while (fallocate(number_, FALLOC_FL_KEEP_SIZE, 0, bytes) != 0) {
    if (errno == ENOSPC || errno == EDQUOT || errno == EFBIG) throw_system_error(action_, errno);
    if (errno != EINTR) return;
  }
}

void Descriptor::lock(IndexRange bytes) const {
  struct flock range {
    .l_type = F_WRLCK, .l_whence = SEEK_SET, .l_start = bytes.begin, .l_len = bytes.size(), .l_pid = 0
  };
  while (fcntl(number_, F_SETLKW, &range) != 0 && errno == EINTR) {
  }
}

void Descriptor::sync() const {
  if (fdatasync(number_) != 0 && errno != EINVAL) throw_system_error(action_, errno);
}

void Descriptor::close() {
  if (::close(std::exchange(number_, -1)) != 0 && errno != EINTR) throw_system_error(action_, errno);
}

}  // namespace ellix::detail
