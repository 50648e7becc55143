#include "base/memory.hpp"

#include <fmt/format.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>

#include "irls/base/resources.hpp"

namespace irls {
namespace {

double find_memory_limit() {
  double limit = static_cast<double>(sysconf(_SC_PHYS_PAGES)) * sysconf(_SC_PAGESIZE);
  limit = std::min(limit, mapping_limit().value_or(limit));
  return std::min(limit, control_group_limits().bytes);
}

}  // namespace

std::optional<double> mapping_limit() {
  rlim_t limit = RLIM_INFINITY;
  for (const auto resource : {RLIMIT_AS, RLIMIT_DATA}) {
    if (rlimit cap{}; getrlimit(resource, &cap) == 0) limit = std::min(limit, cap.rlim_cur);
  }
  return limit == RLIM_INFINITY ? std::nullopt : std::optional<double>(limit);
}

double memory_limit() {
  static const double limit = find_memory_limit();
  return limit;
}

void require_memory(Shape dense, Index bytes_per_cell) {
  if (static_cast<double>(dense.size()) * bytes_per_cell > memory_limit())
    throw Error("a dense {} x {} array would not fit in memory", dense.rows, dense.cols);
}

void require_room_for_lines(Shape shape) {
  constexpr double bytes_per_line = 64;
  if (const double bytes = bytes_per_line * (shape.rows + shape.cols); bytes > memory_limit()) {
    throw Error("a matrix of {} x {} needs at least {} of memory, and there is {}", shape.rows,
                shape.cols, format_bytes(bytes), format_bytes(memory_limit()));
  }
}

void require_room_to_unpack(std::size_t bytes) {
  if (static_cast<double>(bytes) > memory_limit() / 8)
    throw Error("it unpacks to over {} MB, which would not fit in memory", bytes / 1'000'000);
}

std::string format_bytes(double bytes) {
  if (bytes < 1e9) return fmt::format("{:.0f} MB", bytes / 1e6);
  if (bytes < 1e12) return fmt::format("{:.1f} GB", bytes / 1e9);
  return fmt::format("{:.1f} TB", bytes / 1e12);
}

}  // namespace irls
