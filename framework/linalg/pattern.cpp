#include "irls/linalg/pattern.hpp"

#include <tbb/parallel_pipeline.h>
#include <tbb/task_arena.h>

#include <algorithm>
#include <limits>
#include <numeric>

#include "base/whole_loop.hpp"
#include "irls/base/error.hpp"
#include "irls/base/parallel.hpp"

namespace irls {
namespace {

/// Empty lines with room for cells whose lines are `line_of`, counted from `first`.
Lines make_room(Index count, const std::vector<std::int32_t>& line_of, Index first = 0) {
  Lines lines{std::vector<Index>(count + 1), std::vector<std::int32_t>(line_of.size()),
              std::vector<std::int32_t>(line_of.size())};
  for (const std::int32_t line : line_of) ++lines.start[line - first + 1];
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
      to.cell[target] = from.cell[slot];
    }
  }
}

/// Which of `parts` runs with equally many cells a line is in.
Index part_of(const Lines& lines, Index line, Index parts) {
  return lines.start[line] * parts / (lines.start.back() + 1);
}

/// Enough stripes for their rows to stay in a 1 MB cache and to occupy several threads, but not so
/// many that a segment has only a cell or two. Even, so that two threads finish together.
Index stripe_count(Shape shape, Index cells) {
  constexpr Index cells_per_task = 10'000;
  constexpr Index rows_in_cache = 2500;
  if (cells < 2 * cells_per_task) return 1;
  const Index for_threads = std::min({cells / cells_per_task, cells / shape.cols / 16, Index{16}});
  const Index for_cache = std::min((shape.rows - 1) / rows_in_cache + 1, cells / shape.cols / 2);
  return (std::max({for_threads, for_cache, Index{2}}) + 1) / 2 * 2;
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

Pattern::Pattern(Shape shape, const Cells& cells, std::vector<std::int32_t>* origin, Shard shard)
    : shard_(std::move(shard)) {
  if (cells.size() > std::numeric_limits<std::int32_t>::max()) {
    throw Error("{} entries are more than the limit of 2147483647", cells.size());
  }
  rows_ = make_room(shape.rows, cells.row);
  const auto first_column = static_cast<std::int32_t>(shard_.first(Axis::columns));
  columns_ = make_room(shard_.own(shape).cols, cells.col, first_column);
  std::vector<Index> next = rows_.start;
  for (Index k = 0; k < cells.size(); ++k) {
    const Index slot = next[cells.row[k]]++;
    rows_.crossing[slot] = cells.col[k] - first_column;
    rows_.cell[slot] = static_cast<std::int32_t>(k);
  }
  transpose(rows_, columns_);
  const std::vector<std::int32_t> positions = origin ? columns_.cell : std::vector<std::int32_t>();
  number_cells();
  transpose(columns_, rows_);
  if (origin) origin->resize(positions.size());
  for (Index slot = 0; slot < std::ssize(positions); ++slot) {
    (*origin)[columns_.cell[slot]] = positions[slot];
  }
}

void Pattern::number_cells() {
  const Index total = std::ssize(columns_.crossing);
  stripes_ = stripe_count(shape(), total);
  groups_ = stripes_ == 1 ? 1 : std::clamp<Index>(total / stripes_ / 2500, 4, 24);
  row_of_cell_.resize(total);
  std::vector<Index> next = columns_.start;
  std::int32_t cell = 0;
  for (Index stripe = 0, end_row = 0; stripe < stripes_; ++stripe) {
    while (end_row < rows_.count() && part_of(rows_, end_row, stripes_) <= stripe) ++end_row;
    for (std::int32_t column = 0; column < columns_.count(); ++column) {
      const std::int32_t begin = cell;
      Index& slot = next[column];
      for (; slot < columns_.start[column + 1] && columns_.crossing[slot] < end_row; ++slot) {
        row_of_cell_[cell] = columns_.crossing[slot];
        columns_.cell[slot] = cell++;
      }
      if (cell == begin) continue;
      tile_start_.resize(stripe * groups_ + part_of(columns_, column, groups_) + 1,
                         std::ssize(segments_));
      segments_.push_back({column, begin, cell});
    }
  }
  tile_start_.resize(stripes_ * groups_ + 1, std::ssize(segments_));
}

void Pattern::for_each_tile(bool writes_columns,
                            const std::function<void(std::span<const Segment>)>& body) const {
  const auto run = [&](Index first_tile, Index end_tile) {
    body({segments_.data() + tile_start_[first_tile], segments_.data() + tile_start_[end_tile]});
  };
  if (!writes_columns || stripes_ == 1) {
    return parallel_for(stripes_, 1,
                        [&](Index begin, Index end) { run(begin * groups_, end * groups_); });
  }
  // Stripes pass through the groups of columns in order, like cars on one lane.
  Index next_stripe = 0;
  auto lane = tbb::make_filter<void, Index>(tbb::filter_mode::serial_in_order, [&](auto& flow) {
    if (next_stripe == stripes_) flow.stop();
    return next_stripe++;
  });
  for (Index group = 0; group < groups_; ++group) {
    lane = lane & tbb::make_filter<Index, Index>(
                      tbb::filter_mode::serial_in_order, [&, group](Index stripe) {
                        run(stripe * groups_ + group, stripe * groups_ + group + 1);
                        return stripe;
                      });
  }
  auto context = whole_loop();
  tbb::parallel_pipeline(
      tbb::this_task_arena::max_concurrency(),
      lane & tbb::make_filter<Index, void>(tbb::filter_mode::parallel, [](Index) {}), context);
}

}  // namespace irls
