#pragma once

#include <string>
#include <vector>

namespace ellix::program {

struct ChildOutput {
  std::string out{};
  std::string err{};
};

/// Runs a command without a shell, waits for its end, and returns what it printed.
/// @throws FileError if it cannot start.
[[nodiscard]] ChildOutput run_child(std::vector<std::string> words, std::vector<std::string> environment);

/// Ends the command that `run_child` is waiting for, if there is one. Safe in a signal handler.
void stop_child() noexcept;

/// The words as C's argv, which borrows them.
[[nodiscard]] std::vector<char*> as_argv(std::vector<std::string>& words);

}  // namespace ellix::program
