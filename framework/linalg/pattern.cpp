#include "irls/linalg/pattern.hpp"

#include <tbb/parallel_pipeline.h>
#include <tbb/task_arena.h>

#include <algorithm>
#include <array>
#include <limits>
#include <numeric>
#include <utility>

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

/// Calls body(first line, end line) on runs with equally many cells, one for each thread. It is for
/// work whose result does not depend on the runs.
void for_each_share(const Lines& lines, const std::function<void(Index, Index)>& body) {
  constexpr Index most_shares = 8;  // Each reads all the cells.
  const Index cells = lines.start.back();
  const Index shares =
      std::clamp<Index>(cells / 50'000, 1, std::min(most_shares, usable_threads()));
  const auto first_line = [&](Index share) {
    return share == shares ? lines.count()
                           : std::ranges::lower_bound(lines.start, cells * share / shares) -
                                 lines.start.begin();
  };
  parallel_for(shares, 1,
               [&](Index share, Index) { body(first_line(share), first_line(share + 1)); });
}

/// Appends cells to a run of lines. It writes each a little late, so that its place, which is
/// anywhere in memory, can be fetched meanwhile.
class Appender {
 public:
  Appender(Lines& lines, Index first, Index end)
      : lines_(lines),
        first_(first),
        next_(lines.start.begin() + first, lines.start.begin() + end) {}

  /// Takes those of `count` cells that lie in its lines.
  void append(const std::int32_t* line_of, Index count, const auto& crossing_of,
              const auto& cell_of) {
    for (Index k = 0; k < count; ++k) {
      const auto line = static_cast<std::size_t>(line_of[k] - first_);
      chosen_[size_] = {static_cast<Index>(line), crossing_of(k), cell_of(k)};
      size_ += line < next_.size() ? 1 : 0;
      if (size_ == chosen_.size()) flush();
    }
  }

  void flush() {
    const std::span<Item> items(chosen_.data(), std::exchange(size_, 0));
    for (Item& item : items) {
      item.place = next_[item.place]++;
      __builtin_prefetch(&lines_.crossing[item.place], 1);
      __builtin_prefetch(&lines_.cell[item.place], 1);
    }
    for (const auto& [place, crossing, cell] : items) {
      lines_.crossing[place] = crossing;
      lines_.cell[place] = cell;
    }
  }

 private:
  struct Item {
    /// First its line, and then its slot.
    Index place;
    std::int32_t crossing;
    std::int32_t cell;
  };

  Lines& lines_;
  Index first_;
  std::vector<Index> next_;
  std::array<Item, 128> chosen_{};
  std::size_t size_ = 0;
};

/// Regroups `from` by crossing line into `to`, which leaves every line of `to` sorted.
void transpose(const Lines& from, Lines& to) {
  for_each_share(to, [&](Index first, Index end) {
    Appender appender(to, first, end);
    for (std::int32_t line = 0; line < from.count(); ++line) {
      const Index slot = from.start[line];
      appender.append(
          from.crossing.data() + slot, from.length(line), [&](Index) { return line; },
          [&](Index k) { return from.cell[slot + k]; });
    }
    appender.flush();
  });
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

/// For each part, the line after its last.
std::vector<Index> part_ends(const Lines& lines, Index parts) {
  std::vector<Index> ends(parts);
  for (Index part = 0, line = 0; part < parts; ends[part++] = line) {
    while (line < lines.count() && part_of(lines, line, parts) <= part) ++line;
  }
  return ends;
}

/// Each part's first line, and then the number of lines.
std::vector<Index> part_starts(const Lines& lines, Index parts) {
  std::vector<Index> starts = part_ends(lines, parts);
  starts.insert(starts.begin(), 0);
  return starts;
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
  const auto first_column = static_cast<std::int32_t>(shard_.first(Axis::columns));
  const Index grain = cells.size() < 50'000 ? 2 : 1;
  parallel_for(2, grain, [&](Index begin, Index end) {
    if (begin == 0) rows_ = make_room(shape.rows, cells.row);
    if (end == 2) columns_ = make_room(shard_.own(shape).cols, cells.col, first_column);
  });
  for_each_share(rows_, [&](Index first, Index end) {
    Appender appender(rows_, first, end);
    appender.append(
        cells.row.data(), cells.size(), [&](Index k) { return cells.col[k] - first_column; },
        [](Index k) { return static_cast<std::int32_t>(k); });
    appender.flush();
  });
  transpose(rows_, columns_);
  if (origin) origin->resize(columns_.crossing.size());
  number_cells(origin);
  transpose(columns_, rows_);
}

/// columns_.cell comes with each cell's position in the input, and leaves with its number.
void Pattern::number_cells(std::vector<std::int32_t>* origin) {
  const Index total = std::ssize(columns_.crossing);
  stripes_ = stripe_count(shape(), total);
  groups_ = stripes_ == 1 ? 1 : std::clamp<Index>(total / stripes_ / 2500, 4, 24);
  const std::vector<Index> end_rows = part_ends(rows_, stripes_);
  const std::vector<Index> first_columns = part_starts(columns_, groups_);

  // Calls visit(tile, column, first slot, end slot) for each segment, in order within a tile.
  const auto for_each_segment = [&](const auto& visit) {
    parallel_for(groups_, 1, [&](Index group, Index) {
      for (Index column = first_columns[group]; column < first_columns[group + 1]; ++column) {
        const Index end = columns_.start[column + 1];
        for (Index slot = columns_.start[column], stripe = 0; slot < end; ++stripe) {
          const Index first = slot;
          while (slot < end && columns_.crossing[slot] < end_rows[stripe]) ++slot;
          if (slot > first) visit(group * stripes_ + stripe, column, first, slot);
        }
      }
    });
  };
  struct Cursor {
    Index segment = 0;
    Index cell = 0;
  };
  std::vector<Cursor> cursors(stripes_ * groups_);
  for_each_segment([&](Index tile, Index /*column*/, Index first, Index end) {
    ++cursors[tile].segment;
    cursors[tile].cell += end - first;
  });
  Cursor next;
  for (Index tile = 0; tile < stripes_ * groups_; ++tile) {
    const Cursor size = std::exchange(cursors[tile % groups_ * stripes_ + tile / groups_], next);
    tile_start_.push_back(next.segment);
    next = {next.segment + size.segment, next.cell + size.cell};
  }
  tile_start_.push_back(next.segment);
  segments_.resize(next.segment);
  row_of_cell_.resize(total);
  for_each_segment([&](Index tile, Index column, Index first, Index end) {
    auto cell = static_cast<std::int32_t>(cursors[tile].cell);
    cursors[tile].cell += end - first;
    segments_[cursors[tile].segment++] = {static_cast<std::int32_t>(column), cell,
                                          static_cast<std::int32_t>(cursors[tile].cell)};
    for (Index slot = first; slot < end; ++slot, ++cell) {
      row_of_cell_[cell] = columns_.crossing[slot];
      if (origin) (*origin)[cell] = columns_.cell[slot];
      columns_.cell[slot] = cell;
    }
  });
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
