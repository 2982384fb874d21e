#include "parallel/memory.hpp"

#include <gtest/gtest.h>
#include <sys/resource.h>

#include "ellix/error.hpp"
#include "parallel/memory_room.hpp"
#include "support/scratch_folder.hpp"

namespace ellix::detail {
namespace {

using testing_support::ScratchFolder;

std::string refusal(const Comm& comm, double bytes) {
  try {
    require_memory(comm, bytes, "the mesh");
  } catch (const OutOfMemory& error) {
    return error.what();
  }
  return "granted";
}

TEST(Memory, OneRanksExcessIsRefusedOnAllWithTheEstimate) {
  const Comm comm(MPI_COMM_WORLD);
  const double bytes = comm.rank() == comm.size() - 1 ? 3e15 : 0;
  EXPECT_FALSE(memory_suffices(comm, bytes));
  EXPECT_TRUE(refusal(comm, bytes).starts_with("the mesh would need about 3 PB of memory"));
  EXPECT_EQ(refusal(comm, 1e7), "granted");
}

TEST(Memory, RanksOfOneMachineShareIt) {
  const Comm comm(MPI_COMM_WORLD);
  const double total = number_in_file("/proc/meminfo", "MemTotal:").value_or(0) * 1024;
  EXPECT_FALSE(memory_suffices(comm, 1.01 * total / comm.size()));
}

TEST(Memory, TheUlimitCounts) {
  const Comm comm(MPI_COMM_WORLD);
  rlimit before{};
  ASSERT_EQ(getrlimit(RLIMIT_AS, &before), 0);
  const double used = number_in_file("/proc/self/status", "VmSize:").value_or(0) * 1024;
  const rlimit tight{static_cast<rlim_t>(used + 1e8), before.rlim_max};
  ASSERT_EQ(setrlimit(RLIMIT_AS, &tight), 0);
  const std::string large = refusal(comm, 2e8);
  const std::string small = refusal(comm, 1e7);
  ASSERT_EQ(setrlimit(RLIMIT_AS, &before), 0);
  EXPECT_NE(large.find("ulimit"), std::string::npos) << large;
  EXPECT_EQ(small, "granted");
}

TEST(Memory, AVersion2CgroupIsLimitedByItsAncestor) {
  const ScratchFolder folder;
  folder.write("membership", "0::/job/step\n");
  folder.write("mount/job/step/memory.max", "max\n");
  folder.write("mount/job/memory.max", "1000\n");
  folder.write("mount/job/memory.current", "700\n");
  folder.write("mount/job/memory.stat", "anon 450\ninactive_file 200\nactive_file 50\n");
  const std::vector<Cgroup> groups = limited_cgroups(folder / "membership", folder / "mount");
  ASSERT_EQ(groups.size(), 1U);
  EXPECT_EQ(groups[0].room(100), 300);
  EXPECT_EQ(groups[0].room(400), 550);
}

TEST(Memory, AVersion1CgroupIsFoundAtTheRootOfAContainer) {
  const ScratchFolder folder;
  folder.write("membership", "5:cpu:/other\n4:memory:/outside/name\n");
  folder.write("mount/memory/outside/memory.limit_in_bytes", "9223372036854771712\n");
  folder.write("mount/memory/memory.limit_in_bytes", "1000\n");
  folder.write("mount/memory/memory.usage_in_bytes", "900\n");
  folder.write("mount/memory/memory.stat", "inactive_file 1\ntotal_inactive_file 300\n");
  const std::vector<Cgroup> groups = limited_cgroups(folder / "membership", folder / "mount");
  ASSERT_EQ(groups.size(), 1U);
  EXPECT_EQ(groups[0].room(500), 400);
}

TEST(Memory, ThePeakCoversWhatEveryRankTouched) {
  const Comm comm(MPI_COMM_WORLD);
  const std::vector<char> block(50'000'000, 1);
  EXPECT_GT(peak_memory_bytes(comm), std::ssize(block) * comm.size());
}

}  // namespace
}  // namespace ellix::detail
