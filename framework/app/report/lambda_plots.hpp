// The path along which λ was chosen.
#pragma once

#include <numeric>

#include "app/report/svg_plot.hpp"
#include "irls/job/job.hpp"

namespace irls {

/// The coefficients that enter first, without an intercept.
inline std::vector<Series> coefficient_series(const Job& job, const Solution& solution) {
  constexpr Index most = 8;
  const RealVector& last = job.lambda_scores.back().x;
  std::vector<Index> entered(last.size(), std::ssize(job.lambda_scores));
  for (Index n = std::ssize(job.lambda_scores) - 1; n >= 0; --n) {
    for (Index j = 0; j < last.size(); ++j)
      entered[j] = job.lambda_scores[n].x(j) != 0 ? n : entered[j];
  }
  std::vector<Index> order(last.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {},
                           [&](Index j) { return std::pair(entered[j], -std::abs(last(j))); });
  std::vector<Series> all;
  for (const Index j : order) {
    const std::string name =
        solution.regression ? solution.regression->parameters[j].first : fmt::format("x{}", j + 1);
    if (name == "(Intercept)" || std::ssize(all) == most) continue;
    Series& series = all.emplace_back(Series{name});
    for (const PathScore& score : job.lambda_scores) {
      series.x.push_back(score.lambda);
      series.y.push_back(score.x(j));
    }
  }
  return all;
}

/// Empty if no rule has scored any λ.
inline std::string lambda_plots(const Job& job, const Solution& solution) {
  if (job.lambda_scores.empty()) return {};
  Series errors{"held out"};
  Series band{.label = "one standard error", .shaded = true};
  for (const PathScore& score : job.lambda_scores) {
    errors.x.push_back(score.lambda);
    errors.y.push_back(score.error);
    band.x.insert(band.x.begin(), score.lambda);
    band.y.insert(band.y.begin(), score.error - score.spread);
    band.x.push_back(score.lambda);
    band.y.push_back(score.error + score.spread);
  }
  const double lambda = job.config["fit"]["lambda"].number();
  const Series chosen{
      "chosen", {lambda, lambda}, {std::ranges::min(band.y), std::ranges::max(band.y)}};
  std::string html =
      line_plot("Validation", {"λ", true}, {"mean deviance"}, {errors, chosen, band});
  if (job.lambda_scores.back().x.size() > 0)
    html += line_plot("The first coefficients to enter", {"λ", true}, {"coefficient"},
                      coefficient_series(job, solution));
  return html;
}

}  // namespace irls
