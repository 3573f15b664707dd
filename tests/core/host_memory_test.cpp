#include "lamina/core/host_memory.hpp"

#include <gtest/gtest.h>

#include "tests/support/files.hpp"

namespace lamina {
namespace {

class Cgroups : public ::testing::Test {
 protected:
  void put(const std::filesystem::path& name, const std::string& text) const {
    std::filesystem::create_directories(root.path() / name.parent_path());
    root.write(name.string(), text);
  }

  testing::TemporaryFolder root;
};

TEST_F(Cgroups, VersionTwoTakesTheLeastOfAllAncestors) {
  put("proc/self/cgroup", "0::/slurm/job_7/step_0\n");
  put("sys/fs/cgroup/slurm/job_7/step_0/memory.max", "max\n");
  EXPECT_EQ(cgroup_memory_limit(root.path()), std::nullopt);
  put("sys/fs/cgroup/slurm/job_7/memory.max", "5000000000\n");
  put("sys/fs/cgroup/slurm/job_8/memory.max", "1000\n");
  put("sys/fs/cgroup/slurm/memory.max", "9000000000\n");
  EXPECT_EQ(cgroup_memory_limit(root.path()), 5'000'000'000);
  // A container sees its own group as the root.
  put("sys/fs/cgroup/memory.max", "3000000000\n");
  EXPECT_EQ(cgroup_memory_limit(root.path()), 3'000'000'000);
}

TEST_F(Cgroups, VersionOneReadsTheMemoryController) {
  put("proc/self/cgroup", "5:cpu,cpuacct:/other\n4:memory:/job\n0::/\n");
  put("sys/fs/cgroup/memory/memory.limit_in_bytes", "9223372036854771712\n");
  put("sys/fs/cgroup/memory/other/memory.limit_in_bytes", "1000\n");
  put("sys/fs/cgroup/memory/job/memory.limit_in_bytes", "2000000\n");
  EXPECT_EQ(cgroup_memory_limit(root.path()), 2'000'000);
}

}  // namespace
}  // namespace lamina
