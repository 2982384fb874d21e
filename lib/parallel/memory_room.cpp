#include "parallel/memory_room.hpp"

#include <cstdlib>
#include <fstream>

namespace ellix::detail {

std::optional<double> number_in_file(const std::string& path, std::string_view key) {
  std::ifstream file(path);
  for (std::string line; std::getline(file, line);) {
    if (!line.starts_with(key)) continue;
    const char* start = line.c_str() + key.size();
    char* end = nullptr;
    const auto number = static_cast<double>(std::strtoull(start, &end, 10));
    return end == start ? std::nullopt : std::optional(number);
  }
  return std::nullopt;
}

double Cgroup::limit() const {
  // Version 2 says "max" for no limit, and version 1 a number near 2^63.
  const auto bytes = number_in_file(folder + (version == 2 ? "/memory.max" : "/memory.limit_in_bytes"));
  return bytes && *bytes < 0x1p62 ? *bytes : unlimited;
}

double Cgroup::room(double wanted) const {
  const auto used = number_in_file(folder + (version == 2 ? "/memory.current" : "/memory.usage_in_bytes"));
  double room = limit() - used.value_or(0);
  if (room >= wanted) return room;
  for (const std::string key : {"inactive_file ", "active_file "}) {
    room += number_in_file(folder + "/memory.stat", version == 2 ? key : "total_" + key).value_or(0);
  }
  return room;
}

std::vector<Cgroup> limited_cgroups(const std::string& membership, const std::string& mount) {
  std::vector<Cgroup> groups;
  std::ifstream file(membership);
  // Each line is "number:controllers:path", with no controllers in version 2.
  for (std::string line; std::getline(file, line);) {
    const std::size_t first = line.find(':');
    const std::size_t second = line.find(':', first + 1);
    if (second == std::string::npos) continue;
    const std::string controllers = line.substr(first + 1, second - first - 1);
    if (!controllers.empty() && controllers.find("memory") == std::string::npos) continue;
    const int version = controllers.empty() ? 2 : 1;
    const std::string root = version == 2 ? mount : mount + "/memory";
    std::string path = line.substr(second + 1);
    if (path == "/") path.clear();
    for (;; path.erase(path.rfind('/'))) {
      const Cgroup group{root + path, version};
      if (group.limit() < unlimited) groups.push_back(group);
      if (path.find('/') == std::string::npos) break;
    }
  }
  return groups;
}

}  // namespace ellix::detail
