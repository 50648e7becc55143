// Finding the rank of a matrix under noise or outliers.
#include <algorithm>
#include <map>

#include "app/tuning/tuner.hpp"
#include "irls/config/presets.hpp"
#include "irls/plugin/regulariser.hpp"

namespace irls {
namespace {

/// The highest rank that leaves the cells this many for each degree of freedom.
Index affordable_rank(const Validation& validation, double oversampling) {
  const Shape shape = validation.shape();
  Index rank = 0;
  while (rank + 1 < shape.shorter() &&
         oversampling * freedom_of(Structure::singular_values, shape, rank + 1) <=
             validation.training_cells())
    ++rank;
  return rank;
}

/// The shortcut of `default` alone, which drops the directions that do not stand out from noise.
Value quick_trial(Index rank) {
  Value config = default_at_rank(rank, {});
  config.member("attempt") = Value::List{
      Value::Table{{"step", config["shortcut"]["step"]}, {"patience", 3}, {"settle", true}}};
  config.member("check") = Value::List{"white-misfit"};
  config.erase("shortcut");
  config.member("stop") = Value::Table{{"noise", 0.5}, {"max_iterations", 80}};
  return config;
}

/// The largest singular value that noise alone would give a completed matrix.
double noise_edge(const Validation& validation, double noise) {
  const Shape shape = validation.shape();
  return noise * (std::sqrt(shape.rows) + std::sqrt(shape.cols)) *
         std::sqrt(1.0 * shape.size() / validation.training_cells());
}

}  // namespace

std::optional<Candidate> rank_above_noise(Tuner& tuner) {
  constexpr Index first_rank = 16;
  constexpr Index last_rank = 128;
  constexpr double clear_gap = 2;
  const Validation& validation = tuner.validation;
  const Index most = std::min(affordable_rank(validation, 1.45), last_rank);
  if (most < 2 || tuner.data.observed->values.is_complex()) return std::nullopt;
  for (Index cap = std::min(first_rank, most);; cap = std::min(2 * cap, most)) {
    const Trace trace = tuner.run(quick_trial(cap), fmt::format("noise, and a rank up to {}", cap),
                                  [](const std::vector<Score>&) { return true; });
    const Summary& summary = trace.summary;
    if (!summary.diagnostics.contains("noise") || summary.rank == 0) return std::nullopt;
    const double noise = summary.diagnostics.at("noise");
    if (summary.rank == cap && cap < most) continue;
    // With fewer cells, a direction that was missed does not show in the misfit.
    const bool is_white = summary.status == Status::converged && summary.warnings.empty() &&
                          summary.rank <= affordable_rank(validation, 2.2);
    const double weakest = summary.spectrum[summary.rank - 1];
    return Candidate{
        .config = default_at_rank(summary.rank, tuner.options),
        .description = fmt::format("rank {} and noise of {:.3g}", summary.rank, noise),
        .error = trace.scores.back().rms,
        .rank = summary.rank,
        .leaves_only_noise = is_white && weakest > clear_gap * noise_edge(validation, noise)};
  }
}

Candidate tune_robust_rank(Tuner& tuner, const std::function<Value(Index)>& config_at) {
  const Index most = affordable_rank(tuner.validation, 1.5);
  if (most == 0) return {};
  // Outliers among the held-out cells do not move the median.
  const double negligible = 1e-7 * tuner.validation.spread();
  const auto still_improves = [&](const std::vector<Score>& scores) {
    constexpr Index patience = 8;
    const double now = scores.back().median;
    return now > negligible &&
           (std::ssize(scores) <= patience || now < 0.97 * scores.end()[-patience - 1].median);
  };
  std::map<Index, double> errors;
  const auto error_at = [&](Index rank) {
    if (!errors.contains(rank)) {
      const Trace trace = tuner.run(config_at(rank), fmt::format("rank {}", rank), still_improves);
      errors[rank] = std::max(trace.scores.back().median, negligible);
    }
    return errors[rank];
  };
  // A higher rank must win by more than chance, since it can take up outliers.
  constexpr double margin = 1.03;
  Index best = 1;
  for (Index rank = 2; rank / 2 < most && rank <= 8 * best && error_at(best) > negligible;
       rank *= 2) {
    if (margin * error_at(std::min(rank, most)) < error_at(best)) best = std::min(rank, most);
  }
  for (Index stride = std::max<Index>(best / 2, 1); stride > 0; stride /= 2) {
    const Index lower = best - stride;
    if (lower > 0 && error_at(lower) <= margin * error_at(best)) {
      best = lower;
    } else if (best + stride <= most && error_at(best) > negligible &&
               margin * error_at(best + stride) < error_at(best)) {
      best += stride;
    }
  }
  return {.error = error_at(best), .rank = best, .exact = error_at(best) <= negligible};
}

}  // namespace irls
