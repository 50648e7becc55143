#include "app/filling/blending.hpp"

#include <fmt/ranges.h>

#include "irls/linalg/dense.hpp"

namespace irls {

double Copies::flops(Index rows) const {
  return 0.75 * clusters * passes * row_flops * (rows / 8.0 + 30) + 6.0 * passes * rows * row_flops;
}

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
    for (std::size_t n = 0; n < own.chances.size() && own.chances[n].size() > 0; ++n) {
      if (mean.chances.size() == n) mean.chances.emplace_back(0 * own.chances[n]);
      mean.chances[n] += shares(m) * own.chances[n];
    }
  }
  mean.variances /= with_variances;
  return mean;
}

namespace {

RealVector shares_of_numbers(const std::vector<Member>& members, const Holdout& holdout) {
  std::vector<Index> some;
  for (Index m = 0; m < std::ssize(members); ++m) {
    if (members[m].fills_numbers) some.push_back(m);
  }
  RealMatrix errors(holdout.size(), some.size());
  for (Index n = 0; n < errors.cols(); ++n)
    errors.col(n) = holdout.errors(members[some[n]].guesses);
  RealVector shares = RealVector::Zero(std::ssize(members));
  shares(some) = shares_for(holdout.levelled(std::move(errors)));
  return shares;
}

}  // namespace

CompletionPlan blend_of(std::vector<Member> members, const Holdout& holdout, const MatrixFile& data,
                        bool needs_variances) {
  RealVector shares = shares_of_numbers(members, holdout);
  // Only the mixtures fill categories. Even a hundredth of their numbers would swamp a small unit.
  const auto fills_categories = [](const Member& member) {
    return !member.guesses.chances.empty() && member.guesses.chances.front().size() > 0;
  };
  const auto filler = std::ranges::min_element(members, {}, [&](const Member& member) {
    return fills_categories(member) ? holdout.wrong_levels(member.guesses) : HUGE_VAL;
  });
  if (!data.side->categories.empty() && fills_categories(*filler) &&
      averaged(members, shares).chances.empty())
    shares(filler - members.begin()) = holdout.is_plain() ? 0.01 : 1e-12;
  Selection selection;
  Value::List blend;
  std::vector<std::string> parts;
  for (Index m = 0; m < shares.size(); ++m) {
    Member& member = members[m];
    selection.curves.push_back({member.label, member.curve.empty()
                                                  ? std::vector{holdout.error(member.guesses)}
                                                  : member.curve});
    if (shares(m) == 0) continue;
    if (needs_variances && member.guesses.variances.hasNaN())
      member.guesses.variances = holdout.guesses(member.config).variances;
    const double share = std::round(100 * shares(m)) / 100;
    if (member.copies) {
      constexpr double final_flops = 1.5e9;
      // A long table may take longer, though not in proportion.
      const Index rows = std::min<Index>(data.observed->shape.rows, 10'000);
      const double count = share * final_flops / member.copies->flops(rows);
      set_key(member.config, member.copies->key,
              std::clamp<Index>(std::lround(count), 1, std::lround(64 * share) + 1));
    }
    member.config.erase("operator");
    Value& own = blend.emplace_back(Value::Table{{"share", share}});
    for (const auto& [key, value] : member.config.table()) own.member(key) = value;
    if (share > 0) parts.push_back(fmt::format("{:.0f}% {}", 100 * share, member.label));
  }
  selection.description = fmt::format("a blend of {}", fmt::join(parts, ", "));
  holdout.score(averaged(members, shares / shares.sum()), selection);
  if (members.front().is_linear) holdout.score_linear(members.front().guesses, selection);
  return {Value::Table{{"blend", std::move(blend)}}, std::move(selection)};
}

}  // namespace irls
