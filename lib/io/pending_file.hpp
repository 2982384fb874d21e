/// Files that take their name only once they are whole.
#pragma once

#include <filesystem>
#include <span>
#include <string>
#include <string_view>

#include "io/descriptor.hpp"

namespace ellix::detail {

/// @throws InputError if `path` is one of `inputs`; FileError if it cannot be created or replaced.
void require_writable(const std::filesystem::path& path, std::span<const std::filesystem::path> inputs);

/// While one lives, `discard_unfinished_files` removes `path`.
class Unfinished {
public:
  explicit Unfinished(const std::filesystem::path& path);
  Unfinished(const Unfinished&) = delete;
  Unfinished& operator=(const Unfinished&) = delete;
  ~Unfinished();

private:
  std::size_t slot_ = 0;
};

/// A temporary file beside `target`. It is removed unless `commit` renames it.
class PendingFile {
public:
  explicit PendingFile(const std::filesystem::path& target);
  PendingFile(const PendingFile&) = delete;
  PendingFile& operator=(const PendingFile&) = delete;
  ~PendingFile();

  [[nodiscard]] const std::filesystem::path& temporary() const noexcept { return temporary_; }
  [[nodiscard]] const Descriptor& descriptor() const noexcept { return descriptor_; }
  /// Whether an earlier file has the target's name.
  [[nodiscard]] bool replaces() const;

  void append(std::string_view text);
  /// A reader that has the earlier file open goes on reading that one.
  void commit();

private:
  std::string action_;
  std::filesystem::path target_;
  std::filesystem::path temporary_;
  Unfinished unfinished_;
  Descriptor descriptor_;
  Index size_ = 0;
  bool committed_ = false;
};

}  // namespace ellix::detail
