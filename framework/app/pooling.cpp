// The rules of Rubin, "Multiple Imputation for Nonresponse in Surveys".
#include "irls/app/fitting.hpp"
#include "irls/job/job.hpp"
#include "job/estimate.hpp"
#include "job/regression/regression.hpp"

namespace irls {
namespace {

const Regression& fit_of(const std::vector<Solution>& draws, std::size_t n) {
  const std::optional<Regression>& fit = draws[n].regression;
  if (!fit || fit->covariance.size() == 0) {
    throw Error(
        "draw {} has no standard errors, so the draws cannot be pooled. A fit has none under a "
        "penalty, without points to spare, or if it does not converge",
        n + 1);
  }
  return *fit;
}

void require_alike(const Regression& first, const Regression& other, std::size_t n) {
  constexpr auto name = &std::pair<std::string, double>::first;
  if (!std::ranges::equal(first.parameters, other.parameters, {}, name, name))
    throw Error("draw {} gives other parameters than draw 1, since a category has other values",
                n + 1);
}

/// Draws of one table share its known cells, and differ in its holes.
std::string doubt_of(const std::vector<Solution>& draws) {
  const Regression& first = fit_of(draws, 0);
  for (std::size_t n = 1; n < draws.size(); ++n) {
    const Regression& own = fit_of(draws, n);
    if (own.points.size() != first.points.size()) {
      return fmt::format(
          "draw {} has {} rows in the fit and draw 1 has {}. They are not draws of one table, "
          "unless the column that picks the rows had holes",
          n + 1, own.points.size(), first.points.size());
    }
    const auto differs = [](const Regression::Point& a, const Regression::Point& b) {
      return a.observed != b.observed;
    };
    if (std::ranges::equal(own.points, first.points, differs))
      return fmt::format(
          "draws 1 and {} have no response in common, so they are not draws of one table", n + 1);
  }
  return {};
}

/// As in Barnard and Rubin, "Small-Sample Degrees of Freedom with Multiple Imputation". `share` is
/// the part of the variance that comes from the holes.
double pooled_freedom(double share, Index draws, double if_complete) {
  const double observed = (if_complete + 1) / (if_complete + 3) * if_complete * (1 - share);
  const double inverse = share * share / (draws - 1) + (std::isinf(if_complete) ? 0 : 1 / observed);
  return std::clamp(1 / inverse, 1.0, 1e9);
}

}  // namespace

Solution pool_fits(const std::vector<Solution>& draws) {
  const Index count = std::ssize(draws);
  if (count < 2) throw Error("pooling needs at least two draws");
  Solution pooled = draws.front();
  Regression fit = fit_of(draws, 0);
  RealMatrix values(fit.parameters.size(), count);
  for (Index n = 0; n < count; ++n) {
    const Regression& own = fit_of(draws, n);
    require_alike(fit, own, n);
    for (Index j = 0; j < values.rows(); ++j) values(j, n) = own.parameters[j].second;
    const auto average = [&](double& mean, double value) { mean += (value - mean) / (n + 1); };
    if (n == 0) continue;
    fit.covariance += own.covariance;
    average(fit.noise, own.noise);
    for (std::size_t k = 0; k < fit.points.size() && own.points.size() == fit.points.size(); ++k) {
      average(fit.points[k].observed, own.points[k].observed);
      average(fit.points[k].residual, own.points[k].residual);
      average(fit.points[k].weight, own.points[k].weight);
      fit.points[k].is_outlier = fit.points[k].is_outlier && own.points[k].is_outlier;
    }
    const Summary& summary = draws[n].summary;
    if (pooled.summary.status == Status::converged && summary.status != Status::converged) {
      pooled.summary = summary;
      pooled.summary.message = fmt::format("draw {}: {}", n + 1, summary.message);
    }
  }
  if (std::string doubt = doubt_of(draws); !doubt.empty())
    pooled.summary.warnings.push_back(std::move(doubt));
  const RealVector mean = values.rowwise().mean();
  values.colwise() -= mean;
  const RealMatrix between = (1 + 1.0 / count) / (count - 1) * values * values.transpose();
  fit.covariance = fit.covariance / count + between;
  fit.figures.clear();
  fit.draws = count;
  for (Index j = 0; j < mean.size(); ++j) {
    fit.parameters[j].second = mean(j);
    const double share = between(j, j) > 0 ? between(j, j) / fit.covariance(j, j) : 0;
    fit.from_holes.push_back(share);
    fit.freedoms.push_back(pooled_freedom(share, count, fit.reference_freedom()));
  }
  if (fit.formula) {
    StoredFormula& formula = *fit.formula;
    formula.values.assign(mean.begin(), mean.end());
    formula.noise = fit.noise;
    formula.degrees_of_freedom = std::ranges::min(fit.freedoms);
    formula.covariance = stored_covariance(fit, formula);
  }
  pooled.estimate = make_estimate(Iterate<double>(RealMatrix(mean)), {.formula = fit.formula});
  pooled.regression = std::move(fit);
  return pooled;
}

}  // namespace irls
