// What the held-out cells say of a filling: its errors by column, and the sizes of its intervals.
#include <array>

#include "app/filling/holdout.hpp"
#include "job/compound/tables.hpp"

namespace irls {

std::vector<ColumnScore> Holdout::column_scores(const Guesses& guesses) const {
  RealMatrix sums = RealMatrix::Zero(means_.size(), 3);
  for (Index k = 0; k < size(); ++k) {
    sums(columns_[k], 0) += 1;
    sums(columns_[k], 1) += std::pow(guesses.values(k) - validator_.truths()(k), 2);
    sums(columns_[k], 2) += std::pow(means_(columns_[k]) - validator_.truths()(k), 2);
  }
  const double usual = error(guesses);
  std::vector<ColumnScore> scores;
  scores.reserve(sums.rows());
  for (Index j = 0; j < sums.rows(); ++j) {
    // A column of which nothing was held out is taken to be as good as the others.
    scores.push_back(sums(j, 0) > 0 ? ColumnScore{std::sqrt(sums(j, 1) / sums(j, 0)),
                                                  std::sqrt(sums(j, 2) / sums(j, 0))}
                                    : ColumnScore{usual * deviations_(j), deviations_(j)});
  }
  return scores;
}

void Holdout::score(const Guesses& guesses, Selection& selection) const {
  selection.error = error(guesses);
  selection.unit = "column standard deviations";
  selection.columns = column_scores(guesses);
  selection.categories = category_scores(guesses);
  RealMatrix sure = RealMatrix::Zero(means_.size(), 2);
  for (Index k = 0; k < size(); ++k) {
    if (guesses.variances(k) == 0)
      ++sure(columns_[k],
             std::abs((guesses.values(k) - validator_.truths()(k)) * factors_(k)) < 1e-9 ? 0 : 1);
  }
  for (Index j = 0; j < sure.rows(); ++j)
    selection.columns[j].has_exact_cells = sure(j, 0) > 20 * sure(j, 1);
  if (timing_ == Timing::units) measure_calm(guesses, selection);
  calibrate(guesses, selection);
  if (timing_ != Timing::none) measure_roughness(guesses, selection);
  for (Index k = 0; k < size(); ++k)
    selection.held.push_back(
        {columns_[k], guesses.values(k), validator_.truths()(k), guesses.variances(k)});
}

void Holdout::score_linear(const Guesses& guesses, Selection& selection) const {
  const std::vector<ColumnScore> own = column_scores(guesses);
  for (std::size_t j = 0; j < own.size(); ++j) selection.columns[j].linear_error = own[j].error;
}

double Holdout::wrong_levels(const Guesses& guesses) const {
  double sum = 0;
  for (const ColumnScore& score : category_scores(guesses))
    sum += std::isnan(score.error) ? 0 : score.error;
  return sum;
}

/// From how far the errors differ after one step in time and after two.
void Holdout::measure_roughness(const Guesses& guesses, Selection& selection) const {
  const Timeline line = timeline();
  const bool turned = timing_ == Timing::columns;
  // For each lag, the sum of squares and the count in each column.
  std::array<Eigen::Array2Xd, 2> sums;
  sums.fill(Eigen::Array2Xd::Zero(2, means_.size()));
  for (Index n = 0; n < folds(); ++n) {
    RealMatrix misses = RealMatrix::Constant(rows(), means_.size(), NAN);
    folds_[n]->hidden().for_each([&](Index k, Index row, Index col) {
      const Index at = validator_.first(n) + k;
      misses(row, col) =
          (guesses.values(at) - validator_.truths()(at)) / selection.columns[col].error;
    });
    if (turned) misses.transposeInPlace();
    for (Index k = 0; k < 2 * misses.size(); ++k) {
      const Index lag = 1 + k / misses.size();
      const Index at = k % misses.rows();
      const Index j = k % misses.size() / misses.rows();
      if (at < lag || line.slots[line.order[at]] <= line.slots[line.order[at - lag]]) continue;
      const double change = misses(line.order[at], j) - misses(line.order[at - lag], j);
      if (std::isfinite(change))
        sums[lag - 1].col(turned ? 0 : j) += Eigen::Array2d(change * change, 1);
    }
  }
  for (Index j = 0; j < means_.size(); ++j) {
    const auto mean_square = [&](const Eigen::Array2Xd& own) {
      constexpr double prior_pairs = 3;
      const double usual = own.row(0).sum() / own.row(1).sum();
      return (own(0, j) + prior_pairs * usual) / (own(1, j) + prior_pairs);
    };
    const double one = mean_square(sums[0]);
    const double two = sums[1].row(1).sum() > 0 ? mean_square(sums[1]) : 2 * one;
    const double drift = std::min(std::max(two - one, 0.02 * one), one);
    selection.columns[j].drift = selection.columns[j].error * std::sqrt(drift);
    selection.columns[j].jitter = selection.columns[j].error * std::sqrt((one - drift) / 2);
  }
}

void Holdout::measure_calm(const Guesses& guesses, Selection& selection) const {
  std::vector<std::vector<double>> variances(means_.size());
  for (Index k = 0; k < size(); ++k) {
    if (guesses.variances(k) > 0) variances[columns_[k]].push_back(guesses.variances(k));
  }
  for (std::size_t j = 0; j < variances.size(); ++j) {
    std::ranges::sort(variances[j]);
    if (!variances[j].empty())
      selection.columns[j].calm_variance = variances[j][variances[j].size() / 20];
  }
}

void Holdout::calibrate(const Guesses& guesses, Selection& selection) const {
  const auto for_each_ratio = [&](const auto& visit) {
    for (Index k = 0; k < size(); ++k) {
      const double spread = expected_spread(guesses.variances(k), selection.columns[columns_[k]]);
      if (spread > 0)
        visit(columns_[k], std::abs(guesses.values(k) - validator_.truths()(k)) / spread);
    }
  };
  RealVector sums = RealVector::Zero(means_.size());
  RealVector counts = sums;
  for_each_ratio([&](Index col, double ratio) {
    sums(col) += ratio;
    ++counts(col);
  });
  // A column with few hidden cells is taken to be like the others.
  constexpr double prior_cells = 10;
  const double usual = sums.sum() / counts.sum();
  for (Index j = 0; j < sums.size(); ++j) {
    const double trust = counts(j) / (counts(j) + prior_cells);
    if (sums(j) > 0) selection.columns[j].surprise = std::pow(sums(j) / counts(j) / usual, trust);
  }
  for_each_ratio([&](Index, double ratio) { selection.error_ratios.push_back(ratio); });
  std::ranges::sort(selection.error_ratios);
}

std::vector<ColumnScore> Holdout::category_scores(const Guesses& guesses) const {
  if (guesses.chances.empty() || guesses.chances.front().size() == 0) return {};
  const std::vector<Category>& truths = side_->categories;
  RealMatrix sums = RealMatrix::Zero(std::ssize(truths), 3);
  for (Index n = 0; n < folds(); ++n) {
    const std::vector<Category>& shown = folds_[n]->shown().side->categories;
    const std::vector<Category> filled = likeliest(shown, guesses.chances[n]);
    for (Index c = 0; c < sums.rows(); ++c) {
      std::vector<Index> counts(truths[c].levels.size());
      for (const std::int32_t code : shown[c].codes)
        counts[std::max(code, 0)] += static_cast<Index>(code >= 0);
      const Index commonest = std::ranges::max_element(counts) - counts.begin();
      for (Index row = 0; row < rows(); ++row) {
        const std::int32_t truth = truths[c].codes[row];
        if (truth < 0 || shown[c].codes[row] >= 0) continue;
        sums.row(c) +=
            Eigen::Array<bool, 1, 3>(true, filled[c].codes[row] != truth, commonest != truth)
                .cast<double>()
                .matrix();
      }
    }
  }
  std::vector<ColumnScore> scores;
  scores.reserve(sums.rows());
  for (Index c = 0; c < sums.rows(); ++c)
    scores.push_back({sums(c, 1) / sums(c, 0), sums(c, 2) / sums(c, 0)});
  return scores;
}

}  // namespace irls
