#include <boost/test/unit_test.hpp>

#include "irls/base/resources.hpp"
#include "support/scratch.hpp"

using namespace irls;

namespace {

struct Root : test::Scratch {
  void put(const std::string& name, std::string_view text) const {
    std::filesystem::create_directories(path(name).parent_path());
    write(name, text);
  }
};

}  // namespace

BOOST_FIXTURE_TEST_CASE(the_tightest_enclosing_group_counts, Root) {
  BOOST_TEST(std::isinf(control_group_limits(folder()).bytes));
  put("proc/self/cgroup", "0::/slurm/job/task\n");
  put("sys/fs/cgroup/slurm/memory.max", "9000\n");
  put("sys/fs/cgroup/slurm/job/memory.max", "4000\n");
  put("sys/fs/cgroup/slurm/job/cpu.max", "150000 100000\n");
  put("sys/fs/cgroup/slurm/job/task/memory.max", "max\n");
  put("sys/fs/cgroup/slurm/job/task/cpu.max", "max 100000\n");
  BOOST_TEST(control_group_limits(folder()).bytes == 4000);
  BOOST_TEST(control_group_limits(folder()).processors == 1.5);
}

BOOST_FIXTURE_TEST_CASE(version_1_has_a_tree_for_each_controller, Root) {
  put("proc/self/cgroup", "4:memory:/a/b\n2:cpu,cpuacct:/c/d\n");
  put("sys/fs/cgroup/memory/a/memory.limit_in_bytes", "5000\n");
  put("sys/fs/cgroup/cpu,cpuacct/c/cpu.cfs_quota_us", "200\n");
  put("sys/fs/cgroup/cpu,cpuacct/c/cpu.cfs_period_us", "100\n");
  put("sys/fs/cgroup/cpu,cpuacct/c/d/cpu.cfs_quota_us", "-1\n");
  put("sys/fs/cgroup/cpu,cpuacct/c/d/cpu.cfs_period_us", "100\n");
  BOOST_TEST(control_group_limits(folder()).bytes == 5000);
  BOOST_TEST(control_group_limits(folder()).processors == 2);
}
