/// Where the program's words go: results to standard output, and all else to standard error.
#pragma once

#include <chrono>
#include <condition_variable>
#include <cstdio>
#include <mutex>
#include <span>
#include <string>
#include <string_view>
#include <thread>

#include "ellix/ellix.hpp"

namespace ellix::program {

class Console {
public:
  /// With `json`, whatever else is written to standard output, by PETSc say, goes to standard error instead.
  explicit Console(bool json);

  [[nodiscard]] bool json() const noexcept { return json_; }
  /// Only the first rank prints.
  [[nodiscard]] bool speaks() const noexcept { return speaks_; }
  void set_speaks(bool speaks) noexcept { speaks_ = speaks; }

  /// @throws FileError if standard output does not take it.
  void print(std::string_view text) const;
  void warn(std::string_view warning) const;
  /// Each warning once, however many rows have it.
  void warn(std::span<const Report> reports) const;
  void fail(const Error& error) const noexcept;
  /// Rows that the JSON of a failure is to hold too.
  void keep_rows(std::vector<Report> rows) { rows_ = std::move(rows); }

private:
  bool json_;
  std::vector<Report> rows_;
  bool speaks_ = true;
  std::FILE* results_ = stdout;
};

/// After two seconds, keeps one line on a terminal up to date with what is being done. In a pipe it is
/// silent.
class Progress {
public:
  Progress(const Console& console, std::string_view activity);
  Progress(const Progress&) = delete;
  Progress& operator=(const Progress&) = delete;
  ~Progress();

  void show(std::string_view activity);

private:
  void keep_showing();

  std::mutex mutex_;
  std::condition_variable wake_;
  std::string activity_;
  bool finished_ = false;
  std::thread thread_;
};

}  // namespace ellix::program
