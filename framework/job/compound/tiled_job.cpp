// An image or an array in overlapping tiles, each of which is a solve of its own.
#include <atomic>
#include <mutex>

#include "base/place.hpp"
#include "config/axes.hpp"
#include "io/entries.hpp"
#include "irls/base/interrupt.hpp"
#include "irls/base/parallel.hpp"
#include "irls/base/stopwatch.hpp"
#include "job/compound/compound.hpp"
#include "job/compound/tables.hpp"
#include "job/compound/tiling.hpp"
#include "job/notes.hpp"
#include "job/sampling_warnings.hpp"

namespace irls {
namespace {

struct SolvedTile {
  Summary summary;
  /// Any variances follow all the values.
  Observations changes;
};

void transfer(Notes& notes, SolvedTile& tile) {
  notes(tile.summary, tile.changes.cells.row, tile.changes.cells.col, tile.changes.values.real);
}

/// The result as the tiles come in, which is kept in the table of the data.
class Mosaic {
 public:
  Mosaic(const Observations& data, bool keeps_data)
      : values(table_of(data)), says_(Matrix<Eigen::half>::Zero(values.rows(), values.cols())) {
    if (keeps_data) given_ = values;
  }

  /// The data in a window, with NaN in its holes.
  RealMatrix given(const Window& window, const Axes& whole) const {
    const auto rows = Eigen::seqN(window.corner[0], window.axes.lengths[0]);
    const std::vector<Index> columns = window.columns_in(whole);
    if (given_.size() > 0) return given_(rows, columns);
    return (says_(rows, columns).array() > Eigen::half(0)).select(NAN, values(rows, columns));
  }

  /// Takes a tile's cell k into the weighted means.
  void add(const Observations& changes, Index k, double say) {
    const Index cell = changes.cells.row[k] + changes.cells.col[k] * values.rows();
    const double before = static_cast<float>(says_(cell));
    says_(cell) = Eigen::half(static_cast<float>(std::max(before + say, 1e-4)));
    const auto mix = [&](double& mean, double value) {
      mean = before == 0 ? value : std::lerp(mean, value, say / (before + say));
    };
    mix(values(cell), changes.values.real[k]);
    if (changes.values.size() == changes.cells.size()) return;
    if (variances.size() == 0) variances.setZero(values.rows(), values.cols());
    mix(variances(cell), changes.values.real[changes.cells.size() + k]);
  }

  RealMatrix values;
  RealMatrix variances;

 private:
  /// The sum of the weights that each cell has had. A few digits are enough.
  Matrix<Eigen::half> says_;
  RealMatrix given_;
};

class TiledJob final : public CompoundJob {
 public:
  TiledJob(const Value& resolved, const Registry& registry, MatrixFile data)
      : CompoundJob(resolved, registry, std::move(data)), whole_(axes), inner_(resolved) {
    const Shape shape = source->observed->shape;
    if (!axes.empty() && axes.matrix() != shape)
      reject_at(config["shape"], "shape", "is not the shape of the data");
    if (axes.empty()) whole_ = {{shape.rows, source->channels, shape.cols / source->channels}, 1};
    if (axes.count() > 2) {
      for (const std::string& warning : empty_slice_warnings(count_lines(*source->observed), axes))
        warn_once(warning);
    }
    inner_.erase("tiles");
    tiles_ = cut_into_tiles(whole_, config["tiles"]["side"].integer());
    // A tile of one sample shows whether the config is sound.
    const auto trial = job_on(tiles_.front(), {tiles_.front().axes.matrix(), {{0}, {0}}, {{1}}});
    if (!inner_["blend"].is_set()) adopt(*trial);
    step_flops = trial->step_flops * tiles_.size();
    cleans_data_ = trial->cleans_data();
  }

  std::string explain() const override {
    Value whole = inner_;
    if (config["step"].is_set()) whole.member("step") = config["step"];
    return fmt::format("The {} is cut into {} tile{}, and this is solved on each.\n\n{}",
                       axes.empty() ? "image" : "array", tiles_.size(),
                       tiles_.size() == 1 ? "" : "s", prepare_inner(whole, *source)->explain());
  }

  /// With several tiles, the observer hears of each as one iteration.
  Solution solve_parts(const Observer& observer) const override {
    const InterruptScope whole_tiles(nullptr);
    Mosaic mosaic(*source->observed, cleans_data_);
    Run run{.observer = observer};
    Solution solution;
    // Tiles are merged in their order, and only a batch of them waits for that.
    const Index batch = std::max(4 * usable_threads(), (1 << 24) / tiles_.front().axes.size());
    for (Index first = 0; first < std::ssize(tiles_); first += batch) {
      std::vector<std::optional<SolvedTile>> solved(std::min(batch, std::ssize(tiles_) - first));
      parallel_for(std::ssize(solved), 1,
                   [&](Index n, Index) { solved[n] = visit_tile(mosaic, first + n, run); });
      for (Index n = 0; n < std::ssize(solved); ++n) {
        if (!solved[n]) continue;
        merge(tiles_[first + n], solved[n]->changes, mosaic);
        if (solution.summary.history.empty() || solution.summary.status == Status::converged)
          solution.summary = std::move(solved[n]->summary);
      }
    }
    if (run.cancelled) {
      const std::vector<double>& seen = source->observed->values.real;
      mosaic.values = mosaic.values.array().isNaN().select(
          RealVector::Map(seen.data(), std::ssize(seen)).mean(), mosaic.values);
      solution.summary.status = Status::cancelled;
      solution.summary.message = "cancelled";
    }
    solution.summary.seconds = run.clock.seconds();
    solution.beliefs.variance = std::move(mosaic.variances);
    return finish(std::move(solution), std::move(mosaic.values));
  }

 private:
  struct Run {
    const Observer& observer;
    Stopwatch clock;
    std::mutex mutex;
    Index done = 0;
    std::atomic<bool> cancelled = false;
  };

  std::unique_ptr<Job> job_on(const Window& window, Observations cells) const {
    Value own = inner_;
    if (!axes.empty()) set_shape(own, window.axes);
    return prepare_inner(std::move(own), {std::make_shared<Observations>(std::move(cells))});
  }

  std::optional<SolvedTile> visit_tile(const Mosaic& mosaic, Index n, Run& run) const {
    if (run.cancelled || (n > 0 && !cleans_data_ && !mosaic.given(tiles_[n], whole_).hasNaN()))
      return std::nullopt;
    bool is_new = false;
    const auto solve_it = [&] {
      is_new = true;
      return solve_tile(mosaic, tiles_[n], tiles_.size() == 1 ? run.observer : nullptr);
    };
    SolvedTile tile =
        remembered(memo(), fmt::format("tile {}", n), solve_it,
                   [](const SolvedTile& own) { return own.summary.status != Status::cancelled; });
    if (!is_new) return tile;
    const std::lock_guard lock(run.mutex);
    Progress progress = tile.summary.history.back();
    progress.iteration = ++run.done;
    progress.seconds = run.clock.seconds();
    if (tiles_.size() > 1 && run.observer && !run.observer(progress)) run.cancelled = true;
    return tile;
  }

  Index overlap() const { return config["tiles"]["overlap"].integer(); }

  /// A tile's say in a cell fades across its border, so that no seam shows.
  void merge(const Window& tile, const Observations& changes, Mosaic& mosaic) const {
    const Index margin = overlap();
    const auto along = [&](Index k, Index at) {
      const Index inside =
          std::min(at - tile.corner[k], tile.corner[k] + tile.axes.lengths[k] - 1 - at);
      if (k == whole_.colour) return 1.0;
      return std::clamp((inside + 0.5 + margin) / (2.0 * margin + 0.5), 0.0, 1.0);
    };
    double across = 1;
    for (Index n = 0; n < changes.cells.size(); ++n) {
      if (Index rest = changes.cells.col[n]; n == 0 || rest != changes.cells.col[n - 1]) {
        across = 1;
        for (Index k = whole_.count() - 1; k > 0; rest /= whole_.lengths[k--])
          across *= along(k, rest % whole_.lengths[k]);
      }
      if (const double say = along(0, changes.cells.row[n]) * across; say > 0)
        mosaic.add(changes, n, say);
    }
  }

  bool is_picture() const { return whole_.count() == 3 && whole_.colour; }

  /// Whether an edge of a picture's window that is not the picture's own runs through a large hole.
  bool cuts_a_hole(const Mosaic& mosaic, const Window& window) const {
    constexpr Index large = 24;
    const auto has_long_run = [&](Index axis, Index place) {
      Window edge = window;
      edge.corner[axis] = place;
      edge.axes.lengths[axis] = edge.axes.lengths[whole_.colour.value_or(axis)] = 1;
      const RealMatrix line = mosaic.given(edge, whole_);
      Index run = 0;
      for (Index k = 0; k < line.size() && run < large; ++k)
        run = std::isnan(line(k)) ? run + 1 : 0;
      return run >= large;
    };
    for (Index k = 0; k < whole_.count(); ++k) {
      const Index end = window.corner[k] + window.axes.lengths[k];
      if ((window.corner[k] > 0 && has_long_run(k, window.corner[k])) ||
          (end < whole_.lengths[k] && has_long_run(k, end - 1)))
        return true;
    }
    return false;
  }

  /// A tile looks farther to see the other side of a large hole, or if it is nearly all hole.
  std::pair<Window, RealMatrix> view_from(const Mosaic& mosaic, const Window& tile) const {
    constexpr Index stride = 32;
    constexpr Index farthest = 256;
    Window window = tile.widened(overlap(), whole_);
    for (Index reach = 0; reach <= farthest && is_picture(); reach += stride) {
      Window wider = tile.widened(overlap() + reach, whole_);
      if (cuts_a_hole(mosaic, wider)) continue;
      window = std::move(wider);
      break;
    }
    RealMatrix part = mosaic.given(window, whole_);
    const Index most_cells_each = is_picture() ? 50 : 1000;
    while (part.size() < whole_.size() &&
           most_cells_each * (!part.array().isNaN()).count() < part.size())
      part = mosaic.given(window = window.widened(is_picture() ? 64 : 16, whole_), whole_);
    return {std::move(window), std::move(part)};
  }

  SolvedTile solve_tile(const Mosaic& mosaic, const Window& tile, const Observer& observer) const {
    const auto [window, part] = view_from(mosaic, tile);
    Solution solution = job_on(window, known_cells(part))->solve(observer);
    const RealMatrix filled = table_of(*solution.estimate);
    const Value& keeps = config["tiles"]["variances"];
    const bool has_variances =
        keeps.is_set() && keeps.flag() && solution.beliefs.variance.size() > 0;
    const std::vector<Index> columns = window.columns_in(whole_);
    SolvedTile solved{std::move(solution.summary)};
    std::vector<double> variances;
    for (Index k = 0; k < part.size(); ++k) {
      if (!cleans_data_ && !std::isnan(part(k))) continue;
      files::add_entry(solved.changes, window.corner[0] + k % part.rows(), columns[k / part.rows()],
                       filled(k), false);
      if (has_variances) variances.push_back(solution.beliefs.variance(k));
    }
    std::ranges::copy(variances, std::back_inserter(solved.changes.values.real));
    return solved;
  }

  /// An image has its channels for the middle axis.
  Axes whole_;
  Value inner_;
  std::vector<Window> tiles_;
};

}  // namespace

std::unique_ptr<CompoundJob> tiled_job(const Value& resolved, const Registry& registry,
                                       MatrixFile data) {
  return std::make_unique<TiledJob>(resolved, registry, std::move(data));
}

}  // namespace irls
