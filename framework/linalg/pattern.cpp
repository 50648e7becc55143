#include "irls/pattern.hpp"

#include <algorithm>
#include <limits>
#include <numeric>
#include <utility>

#include "irls/error.hpp"
#include "irls/parallel.hpp"

namespace irls {
namespace {

/// Empty lines with room for cells whose lines are `line_of`.
Lines make_room(Index count, const std::vector<std::int32_t>& line_of) {
  Lines lines{std::vector<Index>(count + 1), std::vector<std::int32_t>(line_of.size()),
              std::vector<std::int32_t>(line_of.size())};
  for (const std::int32_t line : line_of) ++lines.start[line + 1];
  std::partial_sum(lines.start.begin(), lines.start.end(), lines.start.begin());
  return lines;
}

/// Regroups `from` by crossing line into `to`, which leaves every line of `to` sorted.
void transpose(const Lines& from, Lines& to) {
  std::vector<Index> next = to.start;
  for (Index line = 0; line < from.count(); ++line) {
    for (Index slot = from.start[line]; slot < from.start[line + 1]; ++slot) {
      const Index target = next[from.crossing[slot]]++;
      to.crossing[target] = static_cast<std::int32_t>(line);
      to.cells[target] = static_cast<std::int32_t>(from.cell(slot));
    }
  }
}

}  // namespace

void Lines::for_each_run(double flops_per_cell,
                         const std::function<void(Index, Index)>& body) const {
  // Each line counts as one cell more, so that empty lines belong to some run too.
  const auto first_line_from = [&](Index work) {
    return std::partition_point(
               start.begin(), start.end(),
               [&](const Index& slot) { return slot + (&slot - start.data()) < work; }) -
           start.begin();
  };
  parallel_for(start.back() + count(), grain_for(flops_per_cell),
               [&](Index begin, Index end) { body(first_line_from(begin), first_line_from(end)); });
}

Pattern::Pattern(Shape shape, const Cells& cells, std::vector<std::int32_t>* origin) {
  if (cells.size() > std::numeric_limits<std::int32_t>::max()) {
    throw Error("{} entries are more than the limit of 2147483647", cells.size());
  }
  rows_ = make_room(shape.rows, cells.row);
  columns_ = make_room(shape.cols, cells.col);
  std::vector<Index> next = rows_.start;
  for (Index k = 0; k < cells.size(); ++k) {
    const Index slot = next[cells.row[k]]++;
    rows_.crossing[slot] = cells.col[k];
    rows_.cells[slot] = static_cast<std::int32_t>(k);
  }
  transpose(rows_, columns_);
  std::vector<std::int32_t> positions = std::exchange(columns_.cells, {});
  transpose(columns_, rows_);
  if (origin) *origin = std::move(positions);
}

}  // namespace irls
