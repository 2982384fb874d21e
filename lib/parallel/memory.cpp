#include "parallel/memory.hpp"

#include <fmt/format.h>
#include <sys/resource.h>

#include <algorithm>
#include <array>
#include <string>
#include <vector>

#include "ellix/error.hpp"
#include "parallel/memory_room.hpp"

namespace ellix::detail {
namespace {

constexpr double kibibyte = 1024;
/// A request this small is granted without reading the system's files.
constexpr double trivial_bytes = 1 << 20;

std::string size_text(double bytes) {
  constexpr std::array units{"B", "kB", "MB", "GB", "TB", "PB"};
  std::size_t unit = 0;
  for (; bytes >= 999.5 && unit + 1 < units.size(); ++unit) bytes /= 1000;
  return fmt::format("{:.3g} {}", bytes, units[unit]);
}

/// The sum of `bytes` over the ranks that share this rank's machine.
double sum_on_machine(const Comm& comm, double bytes) {
  if (comm.size() == 1) return bytes;
  std::array<char, MPI_MAX_PROCESSOR_NAME> name{};
  int length = 0;
  check_mpi(MPI_Get_processor_name(name.data(), &length));
  const auto machine = static_cast<double>(std::hash<std::string_view>{}(name.data()) >> 12U);
  const std::array<double, 2> mine{machine, bytes};
  std::vector<std::array<double, 2>> all(static_cast<std::size_t>(comm.size()));
  check_mpi(MPI_Allgather(mine.data(), 2, MPI_DOUBLE, all.data(), 2, MPI_DOUBLE, comm.get()));
  double sum = 0;
  for (const auto& [its_machine, its_bytes] : all) sum += its_machine == machine ? its_bytes : 0;
  return sum;
}

double room_under_ulimit(decltype(RLIMIT_AS) resource, std::string_view usage_key) {
  rlimit limit{};
  if (getrlimit(resource, &limit) != 0 || limit.rlim_cur == RLIM_INFINITY) return unlimited;
  const double used = number_in_file("/proc/self/status", usage_key).value_or(0) * kibibyte;
  return static_cast<double>(limit.rlim_cur) - used;
}

/// Why this rank cannot have `bytes`, or nothing if it can. Collective.
std::string shortage(const Comm& comm, double bytes) {
  const double together = sum_on_machine(comm, bytes);
  if (together < trivial_bytes) return {};
  const auto explain = [](double wanted, std::string_view where, double room, std::string_view limit) {
    return fmt::format("about {} of memory{}, but {} {}", size_text(wanted), where, limit,
                       size_text(std::max(room, 0.0)));
  };
  const bool alone = comm.size() == 1;
  const double own =
      std::min(room_under_ulimit(RLIMIT_AS, "VmSize:"), room_under_ulimit(RLIMIT_DATA, "VmData:"));
  if (!(bytes <= own)) return explain(bytes, alone ? "" : " on one rank", own, "the ulimit leaves");

  const std::string_view where = alone ? "" : " on one machine";
  const double available = number_in_file("/proc/meminfo", "MemAvailable:").value_or(unlimited) * kibibyte;
  if (together > available) return explain(together, where, available, "the machine has only");

  static const std::vector<Cgroup> groups = limited_cgroups("/proc/self/cgroup", "/sys/fs/cgroup");
  for (const Cgroup& group : groups) {
    const double room = group.room(together);
    if (together > room) return explain(together, where, room, "the cgroup's limit leaves");
  }
  return {};
}

}  // namespace

bool memory_suffices(const Comm& comm, double bytes) { return !comm.any(!shortage(comm, bytes).empty()); }

void require_memory(const Comm& comm, double bytes, std::string_view what) {
  const std::string reason = shortage(comm, bytes);
  comm.together([&] {
    if (!reason.empty()) throw OutOfMemory(fmt::format("{} would need {}", what, reason));
  });
}

Index peak_memory_bytes(const Comm& comm) {
  // getrusage also counts what the parent held when it forked, so it is only the fallback.
  rusage usage{};
  const double fallback = getrusage(RUSAGE_SELF, &usage) == 0 ? static_cast<double>(usage.ru_maxrss) : 0;
  const double peak = number_in_file("/proc/self/status", "VmHWM:").value_or(fallback);
  return static_cast<Index>(comm.sum(peak * kibibyte));
}

}  // namespace ellix::detail
