/// Linux's account of memory, as /proc and the cgroup file systems give it.
#pragma once

#include <limits>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace ellix::detail {

inline constexpr double unlimited = std::numeric_limits<double>::infinity();

/// The number after `key` on the first line that starts with it, if there is such a file, line and number.
[[nodiscard]] std::optional<double> number_in_file(const std::string& path, std::string_view key = {});

struct Cgroup {
  std::string folder{};
  int version = 2;

  [[nodiscard]] double limit() const;
  /// The bytes left under the limit. The file cache can be reclaimed, and is counted if `wanted` needs it.
  [[nodiscard]] double room(double wanted) const;
};

/// The cgroups with a memory limit among those that `membership` lists and their ancestors.
[[nodiscard]] std::vector<Cgroup> limited_cgroups(const std::string& membership, const std::string& mount);

}  // namespace ellix::detail
