/// The exceptions of ellix. A collective call throws the same one on every rank.
#pragma once

#include <stdexcept>
#include <string>

namespace ellix {

class Error : public std::runtime_error {
public:
  Error(int code, const std::string& message) : std::runtime_error(message), code_(code) {}

  /// The exit code that the `ellix` program gives for this error.
  [[nodiscard]] int code() const noexcept { return code_; }

private:
  int code_;
};

/// The problem or an option is wrong.
struct InputError : Error {
  explicit InputError(const std::string& message) : Error(2, message) {}
};

/// The problem has no solution, or more than one.
struct IllPosed : Error {
  explicit IllPosed(const std::string& message) : Error(3, message) {}
};

/// The solver could not reach the accuracy that was asked for.
struct NotConverged : Error {
  explicit NotConverged(const std::string& message) : Error(3, message) {}
};

/// A file cannot be read or written.
struct FileError : Error {
  explicit FileError(const std::string& message) : Error(4, message) {}
};

/// The memory would not suffice.
struct OutOfMemory : Error {
  explicit OutOfMemory(const std::string& message) : Error(4, message) {}
};

}  // namespace ellix
