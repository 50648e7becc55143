#include <algorithm>
#include <fstream>

#include "irls/base/resources.hpp"

namespace irls {
namespace {

/// The file's number at this place, counted from 0. No limit is written as "max" or −1.
double limit_in(const std::filesystem::path& file, int place = 0) {
  std::ifstream text(file);
  double number = 0;
  for (int k = 0; k <= place; ++k) text >> number;
  return text && number > 0 ? number : HUGE_VAL;
}

void tighten(GroupLimits& limits, const std::filesystem::path& group) {
  limits.bytes = std::min(
      {limits.bytes, limit_in(group / "memory.max"), limit_in(group / "memory.limit_in_bytes")});
  for (const auto& [quota, period] :
       {std::pair(limit_in(group / "cpu.max"), limit_in(group / "cpu.max", 1)),
        std::pair(limit_in(group / "cpu.cfs_quota_us"), limit_in(group / "cpu.cfs_period_us"))}) {
    if (std::isfinite(period)) limits.processors = std::min(limits.processors, quota / period);
  }
}

}  // namespace

GroupLimits control_group_limits(const std::filesystem::path& root) {
  GroupLimits limits;
  const std::filesystem::path mount = root / "sys/fs/cgroup";
  tighten(limits, mount);
  tighten(limits, mount / "memory");
  // Each line is NUMBER:CONTROLLERS:PATH, where version 2 names no controllers.
  std::ifstream list(root / "proc/self/cgroup");
  for (std::string number, controllers, path; std::getline(list, number, ':') &&
                                              std::getline(list, controllers, ':') &&
                                              std::getline(list, path);) {
    std::filesystem::path group = mount / controllers;
    tighten(limits, group);
    for (const auto& part : std::filesystem::path(path).relative_path())
      tighten(limits, group /= part);
  }
  return limits;
}

}  // namespace irls
