#include "console.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <unistd.h>

#include <cstdlib>
#include <filesystem>
#include <set>

namespace ellix::program {
namespace {

using namespace std::chrono_literals;

bool put(std::FILE* stream, std::string_view text) noexcept {
  return std::fwrite(text.data(), 1, text.size(), stream) == text.size() && std::fflush(stream) == 0;
}

bool on_terminal() {
  if (isatty(STDERR_FILENO) != 0) return true;
  if (std::getenv("OMPI_COMM_WORLD_SIZE") == nullptr) return false;
  // mpirun gives each rank a pipe, so what counts is where mpirun's own standard error goes.
  std::error_code ignored;
  const std::string target = std::filesystem::read_symlink(fmt::format("/proc/{}/fd/2", getppid()), ignored);
  return target.starts_with("/dev/pts/") || target.starts_with("/dev/tty");
}

}  // namespace

Console::Console(bool json) : json_(json) {
  if (!json) return;
  std::FILE* original = fdopen(fcntl(STDOUT_FILENO, F_DUPFD_CLOEXEC, 3), "w");
  if (original != nullptr && dup2(STDERR_FILENO, STDOUT_FILENO) >= 0) results_ = original;
}

void Console::print(std::string_view text) const {
  if (speaks_ && !put(results_, text)) throw FileError("cannot write to standard output");
}

void Console::warn(std::string_view warning) const {
  if (speaks_) put(stderr, fmt::format("ellix: warning: {}\n", warning));
}

void Console::warn(std::span<const Report> reports) const {
  std::set<std::string_view> said;
  for (const Report& report : reports) {
    for (const std::string& warning : report.warnings) {
      if (said.insert(warning).second) warn(warning);
    }
  }
}

void Console::fail(const Error& error) const noexcept {
  if (!speaks_) return;
  put(stderr, fmt::format("ellix: error: {}\n", error.what()));
  if (json_) put(results_, (rows_.empty() ? to_json(error) : to_json(rows_, error)) + "\n");
}

Progress::Progress(const Console& console, std::string_view activity) : activity_(activity) {
  if (console.speaks() && on_terminal()) thread_ = std::thread([this] { keep_showing(); });
}

Progress::~Progress() {
  if (!thread_.joinable()) return;
  {
    const std::lock_guard lock(mutex_);
    finished_ = true;
  }
  wake_.notify_one();
  thread_.join();
}

void Progress::show(std::string_view activity) {
  const std::lock_guard lock(mutex_);
  activity_ = activity;
}

void Progress::keep_showing() {
  constexpr std::string_view clear_line = "\r\033[K";
  const auto start = std::chrono::steady_clock::now();
  const auto finished = [this] { return finished_; };
  std::unique_lock lock(mutex_);
  if (wake_.wait_for(lock, 2s, finished)) return;
  do {
    const auto elapsed = std::chrono::steady_clock::now() - start;
    put(stderr, fmt::format("{}{:>4} s  {:.70}\r", clear_line, elapsed / 1s, activity_));
  } while (!wake_.wait_for(lock, 250ms, finished));
  put(stderr, clear_line);
}

}  // namespace ellix::program
