// The order of a table's lines in time.
#pragma once

#include "config/blend.hpp"
#include "irls/base/matrix_file.hpp"
#include "job/compound/time_grid.hpp"

namespace irls {

/// Where time runs: down the rows, along the columns, or down the rows of each unit of a panel.
enum class Timing { none, rows, columns, units };

/// As a config or one of its members follows it.
inline Timing timing_of(const Value& config) {
  const std::string axis = time_axis_of(config);
  if (axis.empty()) return follows_units(config) ? Timing::units : Timing::none;
  return axis == "rows" ? Timing::rows : Timing::columns;
}

/// The rows in order, or the columns if they are the times, one unit after another.
struct Timeline {
  Timeline(const SideColumns& side, Timing timing, Shape shape, bool has_seasons = false)
      : slots(timing == Timing::units     ? shared_slots(side.unit_times)
              : timing == Timing::columns ? time_slots(side.column_times, shape.cols)
              : timing == Timing::none    ? time_slots({}, shape.rows)
              : has_seasons               ? slots_in_phase(side.row_times, shape.rows)
                                          : time_slots(side.row_times, shape.rows)),
        order(time_slots({}, std::ssize(slots))) {
    const auto unit = [&](Index line) {
      return timing == Timing::units ? side.units.codes[line] : 0;
    };
    std::ranges::stable_sort(order, {},
                             [&](Index line) { return std::pair(unit(line), slots[line]); });
    for (Index n = 1; n < std::ssize(order); ++n) {
      if (unit(order[n]) != unit(order[n - 1])) starts.push_back(n);
    }
    starts.push_back(std::ssize(order));
  }

  Index units() const { return std::ssize(starts) - 1; }
  Index times() const { return std::ranges::max(slots) + 1; }

  /// Of each line, on an even grid.
  std::vector<Index> slots;
  std::vector<Index> order;
  /// Where each unit begins in `order`, and the end of the last.
  std::vector<Index> starts{0};
};

}  // namespace irls
