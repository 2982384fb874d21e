#pragma once

#include <span>
#include <string>
#include <string_view>
#include <utility>

#include "ellix/types.hpp"

namespace ellix::detail {

/// Throws a FileError that gives `action`, such as "cannot write a.h5", and the text for the errno `code`.
[[noreturn]] void throw_system_error(std::string_view action, int code);

/// Sole owner of a POSIX file descriptor. Every failure is a FileError that starts with `action`.
class Descriptor {
public:
  /// Takes the result of a call that opens a file, and throws if that failed.
  Descriptor(int number, std::string_view action);
  Descriptor(Descriptor&& other) noexcept
      : number_(std::exchange(other.number_, -1)), action_(std::move(other.action_)) {}
  Descriptor& operator=(Descriptor&&) = delete;
  ~Descriptor();

  [[nodiscard]] int get() const noexcept { return number_; }

  void write_at(Index offset, std::span<const std::byte> bytes) const;
  void write_at(Index offset, std::string_view text) const {
    write_at(offset, std::as_bytes(std::span(text)));
  }
  [[nodiscard]] std::string read_all() const;
  /// Makes sure of the room for so many bytes, as far as the file system can.
  void reserve(Index bytes) const;
  /// Locks bytes for writing until the file is closed. A file system without locks is left to itself.
  void lock(IndexRange bytes) const;
  /// Waits until the data are on the disk.
  void sync() const;
  /// A network file system may report a failed write only here.
  void close();

private:
  int number_;
  std::string action_;
};

}  // namespace ellix::detail
