// An image in overlapping tiles, each of which is a solve of its own.
#include <atomic>
#include <mutex>

#include "io/entries.hpp"
#include "irls/base/interrupt.hpp"
#include "irls/base/parallel.hpp"
#include "irls/base/stopwatch.hpp"
#include "job/compound/compound.hpp"
#include "job/compound/tables.hpp"
#include "job/notes.hpp"

namespace irls {
namespace {

struct Window {
  Index top;
  Index left;
  Index rows;
  Index cols;

  Window widened(Index by, Shape plane) const {
    const Index new_top = std::max<Index>(0, top - by);
    const Index new_left = std::max<Index>(0, left - by);
    return {new_top, new_left, std::min(plane.rows, top + rows + by) - new_top,
            std::min(plane.cols, left + cols + by) - new_left};
  }
};

struct SolvedTile {
  Summary summary;
  Observations changes;
};

void transfer(Notes& notes, SolvedTile& tile) {
  notes(tile.summary, tile.changes.cells.row, tile.changes.cells.col, tile.changes.values.real);
}

class TiledJob final : public CompoundJob {
 public:
  TiledJob(const Value& resolved, const Registry& registry, MatrixFile data)
      : CompoundJob(resolved, registry, std::move(data)),
        plane_{source->observed->shape.rows, source->observed->shape.cols / source->channels},
        inner_(resolved) {
    inner_.erase("tiles");
    const Index side = config["tiles"]["side"].integer();
    const Index down = (plane_.rows - 1) / side + 1;
    const Index across = (plane_.cols - 1) / side + 1;
    for (Index n = 0; n < down * across; ++n) {
      const Index top = n % down * plane_.rows / down;
      const Index left = n / down * plane_.cols / across;
      tiles_.push_back({top, left, (n % down + 1) * plane_.rows / down - top,
                        (n / down + 1) * plane_.cols / across - left});
    }
    // A tile of one sample shows whether the config is sound.
    const Window first = tiles_.front();
    const Observations sample{{first.rows, first.cols * source->channels}, {{0}, {0}}, {{1}}};
    const auto trial = prepare_inner(inner_, {std::make_shared<Observations>(sample)});
    adopt(*trial);
    cleans_data_ = trial->cleans_data();
  }

  std::string explain() const override {
    Value whole = inner_;
    whole.member("step") = config["step"];
    return fmt::format("The image is cut into {} tile{}, and this is solved on each.\n\n{}",
                       tiles_.size(), tiles_.size() == 1 ? "" : "s",
                       prepare_inner(whole, *source)->explain());
  }

  /// With several tiles, the observer hears of each as one iteration.
  Solution solve_parts(const Observer& observer) const override {
    const Stopwatch clock;
    const InterruptScope whole_tiles(nullptr);
    RealMatrix table = table_of(*source->observed);
    std::vector<Observations> changes(tiles_.size());
    std::vector<std::optional<Summary>> summaries(tiles_.size());
    std::mutex mutex;
    Index done = 0;
    std::atomic<bool> cancelled = false;
    parallel_for(std::ssize(tiles_), 1, [&](Index n, Index) {
      if (cancelled || (n > 0 && !cleans_data_ && !part_of(table, tiles_[n]).hasNaN())) return;
      bool is_new = false;
      const auto solve_it = [&] {
        SolvedTile tile;
        tile.summary =
            solve_tile(table, tiles_[n], tiles_.size() == 1 ? observer : nullptr, tile.changes);
        is_new = true;
        return tile;
      };
      SolvedTile tile =
          remembered(memo(), fmt::format("tile {}", n), solve_it,
                     [](const SolvedTile& own) { return own.summary.status != Status::cancelled; });
      changes[n] = std::move(tile.changes);
      const Summary& summary = summaries[n].emplace(std::move(tile.summary));
      if (!is_new) return;
      const std::lock_guard lock(mutex);
      Progress progress = summary.history.back();
      progress.iteration = ++done;
      progress.seconds = clock.seconds();
      if (tiles_.size() > 1 && observer && !observer(progress)) cancelled = true;
    });
    Solution solution;
    for (std::size_t n = 0; n < tiles_.size(); ++n) {
      const Observations own = std::exchange(changes[n], {});
      for (Index k = 0; k < own.cells.size(); ++k)
        table(own.cells.row[k], own.cells.col[k]) = own.values.real[k];
      if (summaries[n] &&
          (solution.summary.history.empty() || solution.summary.status == Status::converged))
        solution.summary = std::move(*summaries[n]);
    }
    if (cancelled) {
      const std::vector<double>& seen = source->observed->values.real;
      table = table.array().isNaN().select(RealVector::Map(seen.data(), std::ssize(seen)).mean(),
                                           table);
      solution.summary.status = Status::cancelled;
      solution.summary.message = "cancelled";
    }
    solution.summary.seconds = clock.seconds();
    return finish(std::move(solution), std::move(table));
  }

 private:
  RealMatrix part_of(const RealMatrix& table, Window window) const {
    RealMatrix part(window.rows, window.cols * source->channels);
    for (Index c = 0; c < source->channels; ++c)
      part.middleCols(c * window.cols, window.cols) =
          table.block(window.top, c * plane_.cols + window.left, window.rows, window.cols);
    return part;
  }

  /// A tile that is nearly all hole looks farther.
  Summary solve_tile(const RealMatrix& table, Window tile, const Observer& observer,
                     Observations& changes) const {
    Window window = tile.widened(config["tiles"]["overlap"].integer(), plane_);
    RealMatrix part = part_of(table, window);
    while (part.size() < table.size() && 50 * (!part.array().isNaN()).count() < part.size())
      part = part_of(table, window = window.widened(64, plane_));
    Observations entries{{part.rows(), part.cols()}};
    for (Index k = 0; k < part.size(); ++k) {
      if (!std::isnan(part(k)))
        files::add_entry(entries, k % part.rows(), k / part.rows(), part(k), false);
    }
    Solution solution = prepare_inner(inner_, {std::make_shared<Observations>(std::move(entries))})
                            ->solve(observer);
    const RealMatrix filled = table_of(*solution.estimate);
    for (Index k = 0; k < part.size(); ++k) {
      const Index row = window.top + k % window.rows;
      const Index col = window.left + k / window.rows % window.cols;
      const bool is_own = row >= tile.top && row < tile.top + tile.rows && col >= tile.left &&
                          col < tile.left + tile.cols;
      if (is_own && (cleans_data_ || std::isnan(part(k))))
        files::add_entry(changes, row, col + k / window.rows / window.cols * plane_.cols, filled(k),
                         false);
    }
    return std::move(solution.summary);
  }

  Shape plane_;
  Value inner_;
  std::vector<Window> tiles_;
};

}  // namespace

std::unique_ptr<CompoundJob> tiled_job(const Value& resolved, const Registry& registry,
                                       MatrixFile data) {
  return std::make_unique<TiledJob>(resolved, registry, std::move(data));
}

}  // namespace irls
