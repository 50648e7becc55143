#include <tbb/task_arena.h>

#include <algorithm>

#include "app/tuning/tuner.hpp"
#include "irls/base/parallel.hpp"
#include "irls/config/presets.hpp"

namespace irls {
namespace {

// A dense weight needs a solve for each line, so its time decides what is tried.
constexpr double most_dense_flops = 3e10;
constexpr double flops_for_every_variant = 1e9;
constexpr double flops_for_small_steps = 3e7;
constexpr double least_dense_share = 0.05;

/// The factor by which ε falls where iterations are costly. The presets have a gentler one.
constexpr double hurried_decay = 0.8;
/// A standardised column of pure noise has the singular value √rows. These are multiples of that:
/// the first ε of a dense path, and the floor for data that is too small to validate on.
constexpr double first_epsilon = 1.2;
constexpr double guessed_floor = 0.3;
/// Images have more singular values that matter than the sparse presets keep.
constexpr Index image_rank = 96;

/// A path has ended if the error falls by less than this share while ε about halves.
constexpr double least_gain = 0.0015;
constexpr double patience_in_epsilon = 0.55;
constexpr Index longest_path = 200;
/// A later candidate must beat an earlier one by this share, which chance would not give it.
constexpr double margin = 0.001;

/// One solve of a preset in which ε decays, each iterate starting from the one before.
struct Path {
  std::string preset;
  bool dense = true;
  std::string centre;
  std::string scale;
  double lambda = 0;
  /// These replace the preset's.
  std::optional<Index> most_rank;
  std::optional<double> decay;
  /// Zero for no implicit features.
  double implicit_ridge = 0;

  std::string label() const {
    const std::string centring = centre == "biases" ? "biases removed" : "columns centred";
    return fmt::format("{}, {}{}, {}, lambda {:g}", preset, centring,
                       implicit_ridge > 0
                           ? fmt::format(" with implicit features (ridge {:g})", implicit_ridge)
                           : "",
                       scale == "columns" ? "columns scaled" : "one scale", lambda);
  }

  Value config(Shape shape, double floor) const {
    Value config = find_preset(preset).config();
    set_key(config, "preprocess.centre", centre);
    set_key(config, "preprocess.scale", scale);
    set_key(config, "term.0.smoothing.floor", floor);
    if (dense) set_key(config, "term.0.smoothing.start", first_epsilon * std::sqrt(shape.longer()));
    if (decay) set_key(config, "term.0.smoothing.factor", *decay);
    if (most_rank && !dense) set_key(config, "term.0.extra_rank", *most_rank);
    if (lambda > 0) config.member("fit") = Value::Table{{"type", "penalty"}, {"lambda", lambda}};
    if (implicit_ridge > 0) {
      constexpr Index implicit_rank = 24;
      set_key(config, "preprocess.implicit_rank", implicit_rank);
      set_key(config, "preprocess.implicit_ridge", implicit_ridge);
    }
    return config;
  }
};

/// Rough time of one iteration with a dense weight.
double dense_flops(Shape shape, Index cells) {
  const double side = shape.shorter();
  const double samples = static_cast<double>(cells) / shape.longer();
  const double order = std::min(samples, side - samples);
  return shape.longer() * (order * order * order + 20 * side * side + 1e4) +
         50 * side * side * side;
}

/// The median shows progress that a few undetermined cells would hide.
double blended(const Score& score) { return score.rms + 0.2 * score.median; }

Candidate follow(Tuner& tuner, const Path& path) {
  const Validation& validation = tuner.validation;
  const auto by_error = [](const Score& a, const Score& b) { return blended(a) < blended(b); };
  Value config = path.config(validation.shape(), 0);
  config.member("stop") = Value::Table{{"tolerance", 0.0}, {"max_iterations", longest_path}};
  const double decay = config["term"].list().front()["smoothing"]["factor"].number();
  const Index patience = std::lround(std::log(patience_in_epsilon) / std::log(decay));
  // The error falls and then rises again, or levels off.
  const auto still_improves = [&](const std::vector<Score>& scores) {
    if (std::ssize(scores) <= patience + 3) return true;
    const Score earlier = std::min_element(scores.begin(), scores.end() - patience, by_error)[0];
    return blended(scores.back()) < (1 - least_gain) * blended(earlier) &&
           scores.back().rms > 1e-7 * validation.spread();
  };
  const Trace trace = tuner.run(config, path.label(), still_improves);
  const auto best = std::ranges::min_element(trace.scores, by_error);

  // The final solve retraces the path, and rests where the error was least. That iterate came from
  // the ε before it.
  const Shape shape = tuner.data.observed->shape;
  const Index iterations = best - trace.scores.begin() + 1;
  const double last_epsilon = best[iterations > 1 ? -1 : 0].epsilon;
  const double floor =
      std::isinf(last_epsilon)
          ? 1
          : last_epsilon * std::sqrt(static_cast<double>(shape.rows) / validation.shape().rows);
  Candidate result{path.config(shape, floor),
                   fmt::format("{}, ε floor {:.3g}", path.label(), floor), best->rms};
  result.config.member("stop") = Value::Table{{"tolerance", std::clamp(best->change, 1e-9, 0.1)},
                                              {"min_iterations", iterations},
                                              {"max_iterations", iterations + longest_path}};
  return result;
}

/// Tries the paths in parallel, and keeps one if it beats `best` by more than chance would.
void try_paths(Tuner& tuner, const std::vector<Path>& paths, Path& path, Candidate& best) {
  std::vector<Candidate> results(paths.size());
  parallel_for(std::ssize(paths), 1, [&](Index n, Index) {
    tbb::this_task_arena::isolate([&] { results[n] = follow(tuner, paths[n]); });
  });
  for (std::size_t n = 0; n < paths.size(); ++n) {
    if (best.config.is_set() && !(results[n].error < (1 - margin) * best.error)) continue;
    best = std::move(results[n]);
    path = paths[n];
  }
}

Path with(Path path, const auto& change) {
  change(path);
  return path;
}

}  // namespace

Candidate tune_floor(Tuner& tuner) {
  const Validation& validation = tuner.validation;
  const Shape shape = validation.shape();
  const bool ratings = tuner.data.kind == DataKind::ratings;
  const double flops = dense_flops(shape, validation.training_cells());
  const bool dense = !ratings && flops < most_dense_flops &&
                     validation.training_cells() > least_dense_share * shape.size();
  const std::string plain = dense ? "soft-dense" : "soft-sparse";
  Path path{.preset = plain,
            .dense = dense,
            .centre = ratings ? "biases" : "columns",
            .scale = validation.is_per_column() ? "columns" : "overall",
            .lambda = tuner.options.lambda.value_or(0),
            .most_rank = tuner.options.rank};
  if (!path.most_rank && tuner.data.kind == DataKind::image) path.most_rank = image_rank;
  if (dense && flops > flops_for_small_steps) path.decay = hurried_decay;
  const bool affordable = !dense || flops < flops_for_every_variant;
  const std::string with_uncertainty = "soft-dense-em";

  std::vector<Path> paths{path, with(path, [](Path& other) { other.preset += "-root"; })};
  if (dense && affordable) paths.front().preset = with_uncertainty;
  if (ratings) {
    for (const double ridge : {10, 30})
      paths.push_back(with(path, [&](Path& other) { other.implicit_ridge = ridge; }));
  }
  Candidate best;
  try_paths(tuner, paths, path, best);

  paths.clear();
  if (!tuner.options.lambda && affordable) {
    paths.push_back(with(path, [&](Path& other) {
      other.lambda = 1;
      if (other.preset == with_uncertainty) other.preset = plain;
    }));
  }
  if (!ratings && !validation.has_mixed_units()) {
    paths.push_back(with(
        path, [](Path& other) { other.scale = other.scale == "columns" ? "overall" : "columns"; }));
  }
  try_paths(tuner, paths, path, best);
  return best;
}

Candidate unvalidated_floor(const MatrixFile& data) {
  const Shape shape = data.observed->shape;
  const Path path{.preset = "soft-dense",
                  .centre = data.kind == DataKind::ratings ? "biases" : "columns",
                  .scale = "columns",
                  .decay = hurried_decay};
  return {path.config(shape, guessed_floor * std::sqrt(shape.longer())),
          path.label() + " (too few cells to validate on)"};
}

}  // namespace irls
