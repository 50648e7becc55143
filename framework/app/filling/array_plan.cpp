#include "app/filling/array_plan.hpp"

#include <set>

#include "app/filling/candidates.hpp"
#include "app/filling/empty_lines.hpp"
#include "app/filling/hole_shapes.hpp"
#include "app/filling/voids.hpp"
#include "config/axes.hpp"
#include "irls/app/filling.hpp"
#include "irls/config/presets.hpp"
#include "irls/linalg/convert.hpp"
#include "job/compound/tiling.hpp"
#include "job/notes.hpp"

namespace irls {
namespace {

/// The longest side at which a tile has few enough cells. The time for each cell grows with the
/// side, and the error hardly falls beyond it.
Index tile_side(const Axes& axes) {
  constexpr double most_cells = 1.2e6;
  for (Index side = 256;; side -= 8) {
    double cells = 1;
    for (const Index length : axes.lengths) cells *= std::min(length, side);
    if (cells <= most_cells || side == 16) return side;
  }
}

/// The tile that has the most of both holes and known cells.
Window most_telling(const std::vector<Window>& tiles, const Observations& data, const Axes& axes) {
  std::vector<double> known(data.shape.cols * (tiles.size() > 1 ? 1 : 0));
  std::pair<double, const Window*> best{-1, tiles.data()};
  // The tiles that share their rows share one pass over a sample of the cells.
  const Index stride = data.cells.size() / 1'000'000 + 1;
  for (std::size_t first = 0; tiles.size() > 1 && (first == 0 || tiles[first].corner[0] > 0);) {
    const Index top = tiles[first].corner[0];
    std::ranges::fill(known, 0);
    for (Index n = 0; n < data.cells.size(); n += stride) {
      if (data.cells.row[n] >= top && data.cells.row[n] < top + tiles[first].axes.lengths[0])
        known[data.cells.col[n]] += stride;
    }
    for (const Window& tile : tiles) {
      if (tile.corner[0] != top) continue;
      double share = 0;
      for (const Index col : tile.columns_in(axes)) share += known[col] / tile.axes.size();
      if (share * (1.01 - share) > best.first) best = {share * (1.01 - share), &tile};
    }
    if (++first == tiles.size()) break;
  }
  return *best.second;
}

/// With NaN in the holes.
RealMatrix cells_in(const Window& window, const std::vector<Index>& columns,
                    const Observations& data) {
  const Shape shape = window.axes.matrix();
  std::vector<Index> places(data.shape.cols, -1);
  for (Index col = 0; col < shape.cols; ++col) places[columns[col]] = col;
  RealMatrix table = RealMatrix::Constant(shape.rows, shape.cols, NAN);
  for (Index n = 0; n < data.cells.size(); ++n) {
    const Index row = data.cells.row[n] - window.corner[0];
    if (row >= 0 && row < shape.rows && places[data.cells.col[n]] >= 0)
      table(row, places[data.cells.col[n]]) = data.values.real[n];
  }
  return table;
}

/// The errors of one candidate, and what they cost.
struct ErrorPath {
  std::vector<RealVector> path;
  Index iterations = 0;
  bool is_sound = true;
};

void transfer(Notes& notes, ErrorPath& trial) {
  notes(trial.path, trial.iterations, trial.is_sound);
}

class ArrayPlanner {
 public:
  ArrayPlanner(const MatrixFile& data, const CompletionOptions& options, const Value& shared,
               const Registry& registry)
      : options_(options), shared_(shared), whole_(axes_of(shared)), side_(tile_side(whole_)) {
    const std::vector<Window> tiles = cut_into_tiles(whole_, side_);
    is_tiled_ = tiles.size() > 1;
    const Window window = most_telling(tiles, *data.observed, whole_);
    set_shape(shared_, window.axes);
    hide_cells(*data.observed, window, registry);
  }

  CompletionPlan plan() {
    const Value::List candidates = candidates_in("arrays", "arrays");
    std::set<std::string> steps;
    for (const Value& candidate : candidates) {
      const std::optional<double> flops = cost_of(candidate);
      if (!flops) continue;
      if (validator_.truths().size() < 10) return unvalidated(candidate);
      const bool is_affordable = spent_ + 10 * *flops < budget() || *flops < budget() / 60;
      const bool is_new = steps.insert(expand_preset(candidate)["step"]["type"].text()).second;
      if ((is_new || is_affordable) && !is_exact(least_)) try_out(candidate, *flops);
    }
    if (members_.empty()) throw Error("none of the candidates takes this array");
    return blended();
  }

 private:
  /// In operations: about a second, or a fraction of what the whole array will take.
  double budget() const { return std::max(6e10, 1e5 * whole_.size()); }

  void hide_cells(const Observations& data, const Window& window, const Registry& registry) {
    const Shape shape = window.axes.matrix();
    const std::vector<Index> columns = window.columns_in(whole_);
    const RealMatrix table = cells_in(window, columns, data);
    const Matrix<char> known = (!table.array().isNaN()).cast<char>();
    Matrix<char> holes = table.array().isNaN().cast<char>();
    if (leaves_empty_lines(shared_)) {
      const EmptyLines land(data, whole_);
      for (Index k = 0; k < holes.size(); ++k) {
        if (land.has(window.corner[0] + k % shape.rows, columns[k / shape.rows])) holes(k) = 0;
      }
    }
    const Observations cells = known_cells(table);
    mean_ = RealVector::Map(cells.values.real.data(), cells.cells.size()).mean();
    Random random(shared_["seed"].integer(), ~std::uint64_t{1});
    // A few cells would choose by chance, and on so small an array more folds cost little.
    for (Index fold = 0; fold < 6 && validator_.truths().size() < 1200; ++fold) {
      const Matrix<char> held = holes_like_runs(holes, known, window.axes, random);
      std::vector<bool> is_hidden(cells.cells.size());
      for (Index n = 0; n < cells.cells.size(); ++n)
        is_hidden[n] = held(cells.cells.row[n], cells.cells.col[n]) != 0;
      const Index count = std::count(is_hidden.begin(), is_hidden.end(), true);
      if (!first_fold_ || (count > 0 && 2 * count <= cells.cells.size())) {
        if (2 * count > cells.cells.size()) is_hidden.assign(is_hidden.size(), false);
        const auto own = std::make_shared<CellFold>(cells, is_hidden, nullptr, registry);
        if (!first_fold_) first_fold_ = own;
        if (own->truths.size() > 0) add_fold(own, holes + held, known - held, window.axes);
      }
    }
  }

  void add_fold(const std::shared_ptr<const CellFold>& fold, const Matrix<char>& holes,
                const Matrix<char>& known, const Axes& axes) {
    validator_.add(fold);
    const Matrix<char> blocks = in_blocks(holes, axes);
    Matrix<char> slices = Matrix<char>::Zero(holes.rows(), holes.cols());
    for (Index k = 0; k < axes.count(); ++k) slices += in_empty_slices(holes, known, axes.along(k));
    fold->hidden().for_each([&](Index, Index row, Index col) {
      in_blocks_ += blocks(row, col) != 0 ? 1 : 0;
      in_slices_.push_back(slices(row, col) != 0);
    });
  }

  Value on_window(const Value& candidate) const {
    Value config = expand_preset(candidate);
    for (const auto& [key, value] : shared_.table()) config.member(key) = value;
    return config;
  }

  /// Of an iteration on all the folds. Nothing if the candidate cannot take the data.
  std::optional<double> cost_of(const Value& candidate) const try {
    return first_fold_->prepare(on_window(candidate))->step_flops * validator_.folds();
  } catch (const Error&) {
    return std::nullopt;
  }

  double error_of(const RealVector& guesses) const {
    return (guesses - validator_.truths()).norm() / std::sqrt(guesses.size());
  }
  double plain_error() const {
    return error_of(RealVector::Constant(validator_.truths().size(), mean_));
  }
  bool is_exact(double error) const { return error <= 1e-7 * plain_error(); }

  /// A solve ends once its error has stood still, unless it has a rule of its own and is the best.
  ErrorPath follow(const Value& config, double flops) const {
    const bool has_stages = config["stop"]["stages"].is_set();
    const Value& stated = config["stop"]["min_iterations"];
    const Index fewest = stated.is_set() ? stated.integer() : 1;
    std::vector<std::vector<RealVector>> paths(validator_.folds());
    std::vector<double> least(paths.size(), HUGE_VAL);
    std::vector<Index> idle(paths.size());
    const auto watch = [&](Index n, const Progress& progress, const Numbers& values) {
      if (options_.poll) options_.poll();
      const RealVector& guesses = paths[n].emplace_back(to_vector<double>(values));
      const double now =
          (guesses - validator_.truths().segment(validator_.first(n), guesses.size())).norm() /
          std::sqrt(guesses.size());
      idle[n] = now < (has_stages ? 0.995 : 0.97) * least[n] ? 0 : idle[n] + 1;
      least[n] = std::min(least[n], now);
      if (has_stages) return idle[n] < 2 || progress.iteration < fewest;
      // Only an error that still falls fast is worth more than a part of the budget.
      // It may rest before it falls if cells are so scarce that no other model has found much.
      // On a small array, waiting costs nothing.
      const Index patience = least_ < plain_error() / 2 && flops > budget() / 300 ? 1 : 6;
      return idle[n] == 0 ||
             (progress.iteration * flops < budget() / 4 && (idle[n] < patience || now < least_));
    };
    ErrorPath trial;
    for (const Summary& summary : validator_.follow(config, watch)) {
      trial.iterations = std::max(trial.iterations, std::ssize(summary.history));
      trial.is_sound = trial.is_sound && (summary.status == Status::converged ||
                                          (has_stages && summary.status == Status::cancelled));
    }
    trial.path.assign(std::ranges::max(paths, {}, &std::vector<RealVector>::size).size(),
                      RealVector(validator_.truths().size()));
    for (std::size_t stage = 0; stage < trial.path.size(); ++stage) {
      for (Index n = 0; n < validator_.folds(); ++n) {
        const RealVector& own = paths[n][std::min(stage, paths[n].size() - 1)];
        trial.path[stage].segment(validator_.first(n), own.size()) = own;
      }
    }
    return trial;
  }

  void try_out(const Value& candidate, double flops) {
    const Value config = on_window(candidate);
    ErrorPath trial = remembered(options_.journal.get(), "array\n" + to_toml(config),
                                 [&] { return follow(config, flops); });
    spent_ += flops * trial.iterations;
    Member member{expand_preset(candidate), label_of(candidate)};
    for (const RealVector& guesses : trial.path) member.curve.push_back(error_of(guesses));
    Index last = std::ssize(trial.path) - 1;
    // A solve that did no harm by going on is left to converge, for the sake of rare kinds of holes
    // of which none was hidden. On many tiles that would cost more than it gains.
    if (config["stop"]["stages"].is_set() && last > 0 &&
        (is_tiled_ || member.curve.back() > 1.01 * std::ranges::min(member.curve))) {
      const double enough = 1.002 * std::ranges::min(member.curve);
      last = std::ranges::find_if(member.curve, [&](double error) { return error <= enough; }) -
             member.curve.begin();
      member.config.member("stop") =
          Value::Table{{"stages", last + 1}, {"min_iterations", last + 1}};
    }
    if (options_.on_candidate) options_.on_candidate(member.label, member.curve[last]);
    curves_.push_back({member.label, member.curve});
    if (!trial.is_sound) return;
    least_ = std::min(least_, member.curve[last]);
    member.guesses = {std::move(trial.path[last]),
                      RealVector::Constant(validator_.truths().size(), NAN)};
    member.config.erase("operator");
    members_.push_back(std::move(member));
  }

  /// Such as "tucker with ranks = 3".
  static std::string label_of(const Value& candidate) {
    std::string label = expand_preset(candidate)["step"]["type"].text();
    for (const auto& [key, value] : candidate["step"].table())
      label += fmt::format(" with {} = {}", key, inline_toml(value));
    return label;
  }

  Value with_tiles(Value::List blend) const {
    Value config = Value::Table{{"blend", std::move(blend)}};
    if (!is_tiled_) return config;
    config.member("tiles") = Value::Table{{"side", side_}, {"overlap", side_ / 24 + 1}};
    if (options_.scores_columns) set_key(config, "tiles.variances", true);
    return config;
  }

  CompletionPlan unvalidated(const Value& candidate) const {
    Value member = expand_preset(candidate);
    member.erase("operator");
    return {with_tiles(Value::List(1, member)),
            Selection{label_of(candidate) + ", with too few cells to test it", HUGE_VAL,
                      "the data's units"}};
  }

  CompletionPlan blended() {
    const RealVector& truths = validator_.truths();
    RealMatrix errors(truths.size(), members_.size());
    for (Index m = 0; m < errors.cols(); ++m) errors.col(m) = members_[m].guesses.values - truths;
    RealVector shares = shares_for(errors / std::max(plain_error(), 1e-300));
    // Each member takes a whole solve, so it must earn its time.
    Index best = 0;
    errors.colwise().norm().minCoeff(&best);
    if (error_of(truths + errors * shares) > (is_tiled_ ? 0.97 : 0.995) * least_)
      shares = RealVector::Unit(shares.size(), best);
    Selection selection{.unit = "the data's units", .curves = std::move(curves_)};
    Value::List blend;
    for (Index m = 0; m < shares.size(); ++m) {
      if (shares(m) == 0) continue;
      Member& member = members_[m];
      if (options_.scores_columns)
        member.guesses.variances = validator_.guesses(on_window(member.config)).variances;
      const double share = std::round(100 * shares(m)) / 100;
      Value& own = blend.emplace_back(Value::Table{{"share", share}});
      for (const auto& [key, value] : member.config.table()) own.member(key) = value;
      selection.description +=
          share == 1 ? member.label
                     : fmt::format("{}{:.0f}% {}", blend.size() > 1 ? ", " : "a blend of ",
                                   100 * share, member.label);
    }
    score(averaged(members_, shares), selection);
    return {with_tiles(std::move(blend)), std::move(selection)};
  }

  void score(const Guesses& guesses, Selection& selection) const {
    selection.error = error_of(guesses.values);
    selection.exact = is_exact(selection.error);
    const ColumnScore all{selection.error, plain_error()};
    selection.columns.assign(whole_.matrix().cols, all);
    selection.share_in_blocks = 1.0 * in_blocks_ / guesses.values.size();
    // Empty slices get intervals of their own, and must not widen the others.
    const bool has_others = std::count(in_slices_.begin(), in_slices_.end(), false) >= 20;
    for (Index k = 0; k < guesses.values.size() && all.error > 0; ++k) {
      if (has_others && in_slices_[k]) continue;
      selection.error_ratios.push_back(std::abs(guesses.values(k) - validator_.truths()(k)) /
                                       expected_spread(guesses.variances(k), all));
    }
    std::ranges::sort(selection.error_ratios);
  }

  const CompletionOptions& options_;
  /// With the shape of the window that is validated on.
  Value shared_;
  Axes whole_;
  Index side_;
  bool is_tiled_ = false;
  double mean_ = 0;
  std::shared_ptr<const CellFold> first_fold_;
  Validator validator_;
  /// Of the hidden cells: how many lie in blocks, and which lie in empty slices.
  Index in_blocks_ = 0;
  std::vector<bool> in_slices_;
  std::vector<Member> members_;
  std::vector<ValidationCurve> curves_;
  double least_ = HUGE_VAL;
  double spent_ = 0;
};

}  // namespace

CompletionPlan plan_array(const MatrixFile& data, const CompletionOptions& options,
                          const Value& shared, const Registry& registry) {
  Value own = shared;
  if (!own["clip"].is_set() && std::ranges::min(data.observed->values.real) >= 0)
    set_key(own, "clip.low", 0.0);
  CompletionPlan plan = ArrayPlanner(data, options, own, registry).plan();
  // An exact result may be negative where no known cell is.
  const Value& clip = plan.selection->exact ? shared["clip"] : own["clip"];
  if (clip.is_set()) plan.config.member("clip") = clip;
  return plan;
}

}  // namespace irls
