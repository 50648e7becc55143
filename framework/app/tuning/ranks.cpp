#include <algorithm>

#include "app/tuning/tuner.hpp"
#include "irls/config/presets.hpp"

namespace irls {
namespace {

constexpr Index first_rank = 4;
constexpr Index last_rank = 256;
/// Up to these sizes, ranks near the highest that the data could determine are tried on all of it.
constexpr Index most_scarce_rank = 16;
constexpr Index most_scarce_cells = 20'000;

/// The highest rank whose degrees of freedom the cells exceed by a margin.
Index determined_rank(Shape shape, Index cells) {
  Index rank = 0;
  const auto freedom = [&](Index r) { return r * (shape.rows + shape.cols - r); };
  while (rank + 1 < shape.shorter() && 1.05 * freedom(rank + 1) <= cells) ++rank;
  return std::min(rank, last_rank);
}

/// A curve of errors is easier to judge if it is that of one step solver from one start.
Value single_leg(Value config) {
  config.erase("shortcut");
  set_key(config, "stop.restarts", 0);
  set_key(config, "stop.noise", 0.0);
  return config;
}

/// The number of singular values before their steepest fall.
Index rank_at_gap(const std::vector<double>& spectrum, Index most) {
  Index rank = 1;
  const auto fall = [&](Index r) {
    return spectrum[r - 1] / std::max(spectrum[r], 1e-9 * spectrum[0]);
  };
  for (Index r = 2; r <= most && r < std::ssize(spectrum); ++r) {
    if (fall(r) > fall(rank)) rank = r;
  }
  return rank;
}

/// The same for an exact fit, of which nothing may be dropped. The steepest fall of data that is
/// far from zero comes right after its mean.
Index exact_rank(const std::vector<double>& spectrum, Index most) {
  Index rank = rank_at_gap(spectrum, most);
  while (rank < std::min(most, std::ssize(spectrum)) && spectrum[rank] > 1e-7 * spectrum[0]) ++rank;
  return rank;
}

struct RankTrial : Candidate {
  double median = HUGE_VAL;
  Index gap = 1;
};

RankTrial attempt(Tuner& tuner, Index rank) {
  const double spread = tuner.validation.spread();
  const auto is_exact = [&](const Score& score) {
    return score.median <= 1e-7 * spread && score.rms < 0.3 * spread;
  };
  // Exact data can rest for a while before the next singular value shows, but only once its error
  // is small already.
  const auto still_improves = [&](const std::vector<Score>& scores) {
    const Score& last = scores.back();
    const Index patience = last.median < 0.05 * spread ? 12 : 4;
    if (std::ssize(scores) <= patience + 2) return last.rms > 1e-9 * spread;
    const Score& before = scores.end()[-patience - 1];
    return last.rms > 1e-9 * spread &&
           (is_exact(last) ? !is_exact(before) : last.median < 0.97 * before.median);
  };
  RankTrial result{{default_at_rank(rank, tuner.options)}};
  const Trace trace =
      tuner.run(single_leg(result.config), fmt::format("rank {}", rank), still_improves);
  const Score& last = trace.scores.back();
  const std::vector<double>& spectrum = trace.summary.spectrum;
  result.error = last.rms;
  result.median = last.median;
  result.gap = rank_at_gap(spectrum, rank);
  result.exact = is_exact(last) && spread > 0;
  result.rank = rank;
  if (result.exact) {
    // What lies beyond the gap may also be a direction that only a few cells have grown.
    result.rank = exact_rank(spectrum, rank);
    if (result.rank > result.gap && attempt(tuner, result.gap).exact) result.rank = result.gap;
    result.config = default_at_rank(result.rank, tuner.options);
    result.description = fmt::format("exactly rank {}", result.rank);
  } else {
    // With all its cells the matrix may be determined where this fold was not.
    const double noise = trace.summary.tail < 1e-3 ? 0 : last.median / spread;
    set_key(result.config, "stop.tolerance", std::clamp(1e-3 * noise, 3e-9, 1e-3));
    result.description = fmt::format("rank {}, not centred or scaled, p = 0, lambda {:g}", rank,
                                     tuner.options.lambda.value_or(0));
  }
  return result;
}

/// Scarce data may determine a matrix only with all its cells. A fit of well over the degrees of
/// freedom to the last digits cannot be chance, so it needs no validation.
std::optional<Candidate> exact_on_all_cells(Tuner& tuner, Index lowest) {
  const Observations& data = *tuner.data.observed;
  for (Index rank = lowest; rank <= determined_rank(data.shape, data.cells.size()); ++rank) {
    Value config = default_at_rank(rank, tuner.options);
    const Summary summary = tuner.run_on_all_cells(config);
    if (summary.status != Status::converged || summary.tail > 1e-9 || summary.residual > 1e-8 ||
        summary.rank == 0)
      continue;
    const Index found = exact_rank(summary.spectrum, rank);
    return Candidate{default_at_rank(found, tuner.options), fmt::format("exactly rank {}", found),
                     0, found, true};
  }
  return std::nullopt;
}

/// Doubles the rank while the search for an exact fit predicts better.
Candidate searched_rank(Tuner& tuner, Index most) {
  RankTrial best = attempt(tuner, std::min(first_rank, most));
  while (!best.exact && best.rank < most) {
    RankTrial next = attempt(tuner, std::min(2 * best.rank, most));
    if (!next.exact && next.median > 0.99 * best.median) {
      if (next.gap > best.rank && next.gap < next.rank) best.gap = next.gap;
      break;
    }
    best = std::move(next);
  }
  if (!best.exact && tuner.data.kind == DataKind::matrix && !tuner.options.lambda &&
      most <= most_scarce_rank && tuner.data.observed->cells.size() <= most_scarce_cells) {
    if (auto exact = exact_on_all_cells(tuner, std::max<Index>(1, most - 1))) return *exact;
  }
  // A fall right after the first value is the data's mean, and says nothing of its rank.
  if (!best.exact && best.gap != best.rank && (best.gap > 1 || best.rank <= first_rank)) {
    RankTrial at_gap = attempt(tuner, best.gap);
    if (at_gap.exact || at_gap.error < best.error) return at_gap;
  }
  return best;
}

}  // namespace

Value default_at_rank(Index rank, const CompletionOptions& options) {
  Value config = find_preset("default").config();
  set_key(config, "term.0.smoothing.order", rank);
  if (options.lambda)
    config.member("fit") = Value::Table{{"type", "penalty"}, {"lambda", *options.lambda}};
  return config;
}

Candidate tune_rank(Tuner& tuner) {
  const Index most = determined_rank(tuner.validation.shape(), tuner.validation.training_cells());
  if (most == 0 || tuner.validation.spread() == 0) return {};
  const std::optional<Candidate> noisy = rank_above_noise(tuner);
  if (noisy && noisy->leaves_only_noise) return *noisy;
  Candidate searched = searched_rank(tuner, most);
  return noisy && !searched.exact && noisy->error < searched.error ? *noisy : searched;
}

}  // namespace irls
