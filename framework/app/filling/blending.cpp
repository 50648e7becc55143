#include "app/filling/blending.hpp"

#include "irls/base/parallel.hpp"
#include "irls/config/presets.hpp"
#include "irls/linalg/dense.hpp"

namespace irls {
namespace {

/// The passes of a mixture after it has been split.
constexpr Index mixture_passes = 12;
/// What all the mixtures of a validation, and those of the final solve, may take.
constexpr double validation_flops = 7e8;
constexpr double final_flops = 1.5e9;

void set_stages(Value& config, Index stages) {
  config.member("stop") = Value::Table{{"stages", stages}, {"min_iterations", stages}};
}

/// Follows ε down, and cuts the config off where the error was least.
Member best_on_path(const Holdout& holdout, Value config, std::string label, Index longest) {
  set_key(config, "term.0.smoothing.floor", 0.0);
  set_stages(config, longest);
  std::vector<Guesses> path = holdout.path(config);
  Member member{.label = std::move(label)};
  std::vector<double> errors;
  for (const Guesses& guesses : path) {
    member.curve.push_back(holdout.error(guesses));
    errors.push_back(holdout.path_error(guesses));
  }
  const double least = std::ranges::min(errors);
  const Index best =
      std::ranges::find_if(errors, [&](double error) { return error <= 1.0005 * least; }) -
      errors.begin();
  const Value& rule = config["term"].list().front()["smoothing"];
  const double floor =
      rule["start"].number() * std::pow(rule["factor"].number(), std::max<Index>(best - 1, 0));
  set_key(config, "term.0.smoothing.floor", std::stod(fmt::format("{:.3g}", floor)));
  set_stages(config, best + 1);
  member.config = std::move(config);
  member.guesses = std::move(path[best]);
  return member;
}

std::vector<Member> in_parallel(Index count, const std::function<Member(Index)>& make) {
  std::vector<Member> members(count);
  parallel_for(count, 1, [&](Index n, Index) { members[n] = make(n); });
  return members;
}

double mixture_flops(const MatrixFile& data, Index rows, Index clusters) {
  return 0.75 * clusters * mixture_passes * row_flops(data) * (rows / 8.0 + 30) +
         6 * mixture_passes * rows * row_flops(data);
}

}  // namespace

RealVector shares_for(const RealMatrix& errors) {
  RealMatrix gram = adjoint_times(errors, errors);
  const double least = std::max(gram.diagonal().minCoeff(), 1e-300);
  gram /= least;
  // A few cells that no member gets right must not make the members look alike.
  RealVector nearest = errors.cwiseAbs2().rowwise().minCoeff();
  std::ranges::sort(nearest);
  const double bulk =
      std::clamp(300 * nearest(3 * nearest.size() / 4) * nearest.size() / least, 1e-4, 1.0);
  gram.diagonal().array() += bulk * (0.02 + 30.0 / errors.rows());
  RealVector shares = RealVector::Constant(gram.rows(), 1.0 / gram.rows());
  for (int round = 0; round < 100; ++round) {
    for (Index k = 0; k < gram.size(); ++k) {
      const Index a = k % gram.rows();
      const Index b = k / gram.rows();
      const double apart = gram(a, a) + gram(b, b) - 2 * gram(a, b);
      // Beside a member that is all but exact, rounding can hide what parts two others.
      if (a >= b || !(apart > 0)) continue;
      const double best = (gram.col(b) - gram.col(a)).dot(shares) / apart;
      const double move = std::clamp(best, -shares(a), shares(b));
      shares(a) += move;
      shares(b) -= move;
    }
  }
  shares = (shares.array() < std::min(0.04, shares.maxCoeff())).select(0, shares);
  return shares / shares.sum();
}

Guesses averaged(const std::vector<Member>& members, const RealVector& shares) {
  const Index size = members.front().guesses.values.size();
  Guesses mean{RealVector::Zero(size), RealVector::Zero(size)};
  double with_variances = 0;
  for (Index m = 0; m < shares.size(); ++m) {
    const Guesses& own = members[m].guesses;
    if (shares(m) == 0) continue;
    mean.values += shares(m) * own.values;
    if (own.variances.hasNaN()) continue;
    mean.variances += shares(m) * own.variances;
    with_variances += shares(m);
    for (std::size_t n = 0; n < own.chances.size(); ++n) {
      if (mean.chances.size() == n) mean.chances.emplace_back(0 * own.chances[n]);
      mean.chances[n] += shares(m) * own.chances[n];
    }
  }
  mean.variances /= with_variances;
  return mean;
}

double row_flops(const MatrixFile& data) {
  const Shape shape = data.observed->shape;
  double width = shape.cols;
  for (const Category& category : data.side->categories) width += category.levels.size();
  const double holes =
      width * (1.1 - static_cast<double>(data.observed->cells.size()) / shape.size());
  return 200 + 0.4 * width * width + 10 * holes * holes + 0.4 * holes * holes * holes;
}

std::vector<Member> single_gaussians(const Holdout& holdout) {
  return in_parallel(2, [&](Index n) {
    Value config = find_preset("mixture").config();
    config.member("step") = Value::Table{{"type", "mixture"}, {"bend", n == 1}};
    Member member =
        best_on_path(holdout, config, n == 1 ? "one Gaussian on bent columns" : "one Gaussian", 36);
    set_stages(member.config, member.config["stop"]["stages"].integer() + 2);
    member.guesses = holdout.guesses(member.config);
    return member;
  });
}

std::vector<Member> mixtures(const Holdout& holdout, const std::vector<Member>& gaussians,
                             const MatrixFile& data) {
  std::vector<Index> sizes;
  for (const Index clusters : {8, 32, 128}) {
    const double flops = holdout.folds() * mixture_flops(data, holdout.rows(), clusters);
    if (clusters <= holdout.rows() / 4 && (sizes.empty() || 2 * flops <= validation_flops))
      sizes.push_back(clusters);
  }
  return in_parallel(2 * std::ssize(sizes), [&](Index n) {
    const Index clusters = sizes.rbegin()[n / 2];
    const double flops = holdout.folds() * mixture_flops(data, holdout.rows(), clusters);
    Value config = gaussians[n % 2].config;
    const Index before = config["stop"]["stages"].integer();
    set_key(config, "step.clusters", clusters);
    set_key(config, "step.count",
            std::clamp<Index>(validation_flops / (2.0 * sizes.size() * flops), 1, 8));
    set_key(config, "step.split_after", before);
    set_stages(config, before + mixture_passes);
    return Member{config,
                  fmt::format("mixtures of up to {} clusters{}", clusters,
                              n % 2 == 1 ? " on bent columns" : ""),
                  holdout.guesses(config)};
  });
}

std::vector<Member> autoregressions(const Holdout& holdout, Timing timing, Index times) {
  std::vector<Index> lengths{0, 1, 2, 8, 15, 26};
  std::erase_if(lengths, [&](Index lags) {
    return lags > std::max<Index>(2, times / 8) || 2 * lags >= times || (lags > 15 && times < 2000);
  });
  const auto attempt = [&](Index lags, bool bends) {
    Value config = find_preset("series").config();
    set_key(config, "arrange.time", timing == Timing::rows ? "rows" : "columns");
    set_key(config, "step.lags", lags);
    set_key(config, "step.bend", bends);
    return best_on_path(holdout, config,
                        fmt::format("series with {} lag{}{}", lags, lags == 1 ? "" : "s",
                                    bends ? " on bent columns" : ""),
                        32);
  };
  std::vector<Member> members = in_parallel(
      std::ssize(lengths), [&](Index n) { return attempt(lengths.rbegin()[n], false); });
  std::ranges::stable_sort(members, {},
                           [&](const Member& member) { return holdout.error(member.guesses); });
  for (Member& bent : in_parallel(
           2, [&](Index n) { return attempt(members[n].config["step"]["lags"].integer(), true); }))
    members.push_back(std::move(bent));
  return members;
}

CompletionPlan blend_of(std::vector<Member> members, const Holdout& holdout, const MatrixFile& data,
                        bool needs_variances) {
  RealMatrix errors(holdout.size(), members.size());
  for (Index m = 0; m < errors.cols(); ++m) errors.col(m) = holdout.errors(members[m].guesses);
  RealVector shares = shares_for(holdout.levelled(std::move(errors)));
  // Only the mixtures fill categories.
  const auto fills_categories = [](const Member& member) {
    return !member.guesses.chances.empty();
  };
  const auto filler = std::ranges::find_if(members, fills_categories);
  if (!data.side->categories.empty() && filler != members.end() &&
      averaged(members, shares).chances.empty())
    shares(filler - members.begin()) = 0.01;
  Selection selection;
  Value::List blend;
  for (Index m = 0; m < shares.size(); ++m) {
    Member& member = members[m];
    selection.curves.push_back({member.label, member.curve.empty()
                                                  ? std::vector{holdout.error(member.guesses)}
                                                  : member.curve});
    if (shares(m) == 0) continue;
    if (needs_variances && member.guesses.variances.hasNaN())
      member.guesses.variances = holdout.guesses(member.config).variances;
    const double share = std::round(100 * shares(m)) / 100;
    if (const Value& clusters = member.config["step"]["clusters"]; clusters.is_set()) {
      // A long table may take longer, though not in proportion.
      const Index rows = std::min<Index>(data.observed->shape.rows, 10'000);
      const double count = share * final_flops / mixture_flops(data, rows, clusters.integer());
      set_key(member.config, "step.count",
              std::clamp<Index>(std::lround(count), 1, std::lround(64 * share) + 1));
    }
    member.config.erase("operator");
    Value& own = blend.emplace_back(Value::Table{{"share", share}});
    for (const auto& [key, value] : member.config.table()) own.member(key) = value;
    selection.description += fmt::format("{}{:.0f}% {}", blend.size() > 1 ? ", " : "a blend of ",
                                         100 * share, member.label);
  }
  holdout.score(averaged(members, shares / shares.sum()), selection);
  return {Value::Table{{"blend", std::move(blend)}}, std::move(selection)};
}

}  // namespace irls
