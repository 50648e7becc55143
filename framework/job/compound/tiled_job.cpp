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
    merge(changes, table);
    for (std::size_t n = 0; n < tiles_.size(); ++n) {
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

  Index overlap() const { return config["tiles"]["overlap"].integer(); }

  /// A tile's say in a pixel fades across its border, so that no seam shows.
  double say_of(Window tile, Index row, Index col) const {
    const auto along = [&](Index at, Index first, Index length) {
      const Index inside = std::min(at - first, first + length - 1 - at);
      return std::clamp((inside + 0.5 + overlap()) / (2.0 * overlap() + 0.5), 0.0, 1.0);
    };
    return along(row, tile.top, tile.rows) * along(col % plane_.cols, tile.left, tile.cols);
  }

  /// Puts the weighted mean of the tiles' values into the table, and lets go of them.
  void merge(std::vector<Observations>& changes, RealMatrix& table) const {
    Eigen::MatrixXf says = Eigen::MatrixXf::Zero(table.rows(), table.cols());
    for (std::size_t n = 0; n < tiles_.size(); ++n) {
      const Observations own = std::exchange(changes[n], {});
      for (Index k = 0; k < own.cells.size(); ++k) {
        const Index row = own.cells.row[k];
        const Index col = own.cells.col[k];
        const double before = says(row, col);
        const double say = say_of(tiles_[n], row, col);
        says(row, col) += static_cast<float>(say);
        table(row, col) =
            before == 0 ? own.values.real[k]
                        : std::lerp(table(row, col), own.values.real[k], say / (before + say));
      }
    }
  }

  /// Whether an edge of the window that is not the image's runs through a large hole.
  bool cuts_a_hole(const RealMatrix& table, Window window) const {
    constexpr Index large = 24;
    const auto has_long_run = [](const auto& line) {
      Index run = 0;
      for (Index k = 0; k < line.size() && run < large; ++k)
        run = std::isnan(line(k)) ? run + 1 : 0;
      return run >= large;
    };
    const auto part = table.block(window.top, window.left, window.rows, window.cols);
    return (window.top > 0 && has_long_run(part.row(0))) ||
           (window.left > 0 && has_long_run(part.col(0))) ||
           (window.top + window.rows < plane_.rows && has_long_run(part.row(window.rows - 1))) ||
           (window.left + window.cols < plane_.cols && has_long_run(part.col(window.cols - 1)));
  }

  /// A tile looks farther to see the other side of a large hole, or if it is nearly all hole.
  Summary solve_tile(const RealMatrix& table, Window tile, const Observer& observer,
                     Observations& changes) const {
    constexpr Index stride = 32;
    constexpr Index farthest = 256;
    Window window = tile.widened(overlap(), plane_);
    for (Index reach = 0; reach <= farthest; reach += stride) {
      const Window wider = tile.widened(overlap() + reach, plane_);
      if (cuts_a_hole(table, wider)) continue;
      window = wider;
      break;
    }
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
      if (say_of(tile, row, col) > 0 && (cleans_data_ || std::isnan(part(k))))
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
