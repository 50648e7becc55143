#include <tbb/task_arena.h>

#include <algorithm>

#include "irls/parallel.hpp"
#include "selection/search.hpp"

namespace irls {
namespace {

/// A path: one solve in which ε decays, each iterate starting from the one before.
struct Path {
  std::string centre;
  std::string scale;
  double p = 0;
  double lambda = 0;
  /// Weights the whole spectrum from the shorter side. Otherwise only `most_rank` singular values
  /// count, and the iterate stays sparse.
  bool dense = true;
  Index most_rank = 0;
  double decay = 0.8;
  /// Zero for no implicit features.
  double implicit_ridge = 0;
  bool uncertainty = false;

  std::string label() const {
    const std::string centring = centre == "biases"    ? "biases removed"
                                 : centre == "columns" ? "columns centred"
                                                       : "not centred";
    return fmt::format("{}{}, {}, p = {:g}, lambda {:g}{}", centring,
                       implicit_ridge > 0
                           ? fmt::format(" with implicit features (ridge {:g})", implicit_ridge)
                           : "",
                       scale == "columns" ? "columns scaled" : "one scale", p, lambda,
                       uncertainty ? ", with uncertainty" : "");
  }

  Value config(Shape shape) const {
    Value term = Value::Table{
        {"regulariser",
         Value::Table{{"type", "schatten"}, {"p", p}, {"form", dense ? "sum" : "max"}}},
        {"weight", !dense                    ? "harmonic"
                   : shape.rows < shape.cols ? "left"
                                             : "right"},
        {"smoothing", Value::Table{{"type", "decay"}, {"factor", decay}}}};
    Value step = Value::Table{{"type", "columns"}, {"uncertainty", uncertainty}};
    if (dense) {
      // A standardised column of pure noise has the singular value √rows.
      term.member("smoothing").member("start") = 1.2 * std::sqrt(shape.longer());
    } else {
      term.member("svd") = "partial";
      term.member("power_steps") = 1;
      term.member("extra_rank") = most_rank;
      step = Value::Table{{"type", "tangent-cg"}, {"tolerance", 0.1}, {"max_steps", 20}};
    }
    Value preprocess = Value::Table{{"centre", centre}, {"scale", scale}};
    if (implicit_ridge > 0) {
      preprocess.member("implicit_rank") = 24;
      preprocess.member("implicit_ridge") = implicit_ridge;
    }
    return Value::Table{
        {"preprocess", preprocess},
        {"term", Value::List(1, term)},
        {"fit",
         lambda > 0 ? Value(Value::Table{{"type", "penalty"}, {"lambda", lambda}}) : "exact"},
        {"step", step}};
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

Candidate follow(Search& search, const Path& path) {
  const Validation& validation = search.validation;
  const auto by_error = [](const Score& a, const Score& b) { return blended(a) < blended(b); };
  // The error falls and then rises again, or levels off.
  const auto still_improves = [&](const std::vector<Score>& scores) {
    const Index patience = std::lround(std::log(0.55) / std::log(path.decay));
    if (std::ssize(scores) <= patience + 3) return true;
    const Score earlier = std::min_element(scores.begin(), scores.end() - patience, by_error)[0];
    return blended(scores.back()) < 0.9985 * blended(earlier) &&
           scores.back().rms > 1e-7 * validation.spread();
  };
  Value config = path.config(validation.shape());
  config.member("stop") = Value::Table{{"tolerance", 0.0}, {"max_iterations", 200}};
  const Trace trace = search.run(config, path.label(), still_improves);
  const auto best = std::ranges::min_element(trace.scores, by_error);

  // The final solve retraces the path, and rests where the error was least. That iterate came from
  // the ε before it.
  const Shape shape = search.data.observed->shape;
  const Index iterations = best - trace.scores.begin() + 1;
  const double last_epsilon = best[iterations > 1 ? -1 : 0].epsilon;
  const double floor =
      std::isinf(last_epsilon)
          ? 1
          : last_epsilon * std::sqrt(static_cast<double>(shape.rows) / validation.shape().rows);
  Candidate result{path.config(shape), fmt::format("{}, ε floor {:.3g}", path.label(), floor),
                   best->rms};
  set_key(result.config, "term.0.smoothing.floor", floor);
  result.config.member("stop") = Value::Table{{"tolerance", std::clamp(best->change, 1e-9, 0.1)},
                                              {"min_iterations", iterations},
                                              {"max_iterations", iterations + 200}};
  return result;
}

/// Tries the paths in parallel, and keeps one if it beats `best` by more than chance would.
void try_paths(Search& search, const std::vector<Path>& paths, Path& path, Candidate& best) {
  std::vector<Candidate> results(paths.size());
  parallel_for(std::ssize(paths), 1, [&](Index n, Index) {
    tbb::this_task_arena::isolate([&] { results[n] = follow(search, paths[n]); });
  });
  for (std::size_t n = 0; n < paths.size(); ++n) {
    if (best.config.is_set() && !(results[n].error < 0.999 * best.error)) continue;
    best = std::move(results[n]);
    path = paths[n];
  }
}

Path with(Path path, const auto& change) {
  change(path);
  return path;
}

}  // namespace

Candidate search_floors(Search& search) {
  const Validation& validation = search.validation;
  const Shape shape = validation.shape();
  const bool ratings = search.data.kind == DataKind::ratings;
  const double flops = dense_flops(shape, validation.training_cells());
  Path path{
      .centre = ratings ? "biases" : "columns",
      .scale = validation.is_per_column() ? "columns" : "overall",
      .lambda = search.options.lambda.value_or(0),
      .dense = !ratings && flops < 3e10 && 20 * validation.training_cells() > shape.size(),
      .most_rank = search.options.rank.value_or(search.data.kind == DataKind::image ? 96 : 48)};
  path.p = path.dense ? 0 : 1;
  path.decay = path.dense && flops > 3e7 ? 0.8 : path.dense ? 0.85 : 0.9;

  std::vector<Path> paths{path, with(path, [](Path& other) { other.p = 0.5; })};
  if (path.dense && flops < 1e9) paths.front().uncertainty = true;
  if (ratings) {
    for (const double ridge : {10, 30})
      paths.push_back(with(path, [&](Path& other) { other.implicit_ridge = ridge; }));
  }
  Candidate best;
  try_paths(search, paths, path, best);

  paths.clear();
  if (!search.options.lambda && (!path.dense || flops < 1e9)) {
    paths.push_back(with(path, [](Path& other) {
      other.lambda = 1;
      other.uncertainty = false;
    }));
  }
  if (!ratings && !validation.has_mixed_units()) {
    paths.push_back(with(
        path, [](Path& other) { other.scale = other.scale == "columns" ? "overall" : "columns"; }));
  }
  try_paths(search, paths, path, best);
  return best;
}

Candidate unvalidated_floor(const MatrixFile& data) {
  const Shape shape = data.observed->shape;
  const Path path{.centre = data.kind == DataKind::ratings ? "biases" : "columns",
                  .scale = "columns"};
  Candidate result{path.config(shape), path.label() + " (too few cells to validate on)"};
  set_key(result.config, "term.0.smoothing.floor", 0.3 * std::sqrt(shape.longer()));
  set_key(result.config, "stop.tolerance", 1e-4);
  return result;
}

}  // namespace irls
