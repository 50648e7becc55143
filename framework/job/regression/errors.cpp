#include "job/regression/errors.hpp"

#include "irls/kit/linearisation.hpp"
#include "irls/kit/normal_matrix.hpp"
#include "irls/linalg/dense.hpp"
#include "job/median.hpp"

namespace irls {
namespace {

double gaussian_scale(const RealVector& residual) {
  return median_magnitude(residual) / 0.6744897501960817;
}

/// The mean curvature of a robust loss, and what multiplies (Jᵀ J)⁻¹ in the covariance of an
/// M-estimate, with the correction of Huber, "Robust Statistics". Where the loss has a corner, its
/// curvature is averaged over a window of the residuals.
std::pair<double, double> robust_variance(const Regulariser& loss, double epsilon, double scale,
                                          const RealVector& residual, Index parameters) {
  const double tilt = loss.tilt();
  const auto pull = [&](double r) {
    const double side = r < 0 ? 1 + tilt : 1 - tilt;
    return side * side * r * loss.weight(side * std::abs(r), epsilon);
  };
  const double count = residual.size();
  const bool has_corner = epsilon < 0.05 * scale;
  const double window = has_corner ? 1.5 * scale / std::cbrt(count) : 1e-6 * epsilon;
  double squares = 0;
  double slopes = 0;
  double slope_squares = 0;
  Index pinned = 0;
  for (const double r : residual) {
    // The fit passes through as many points as it has parameters, which say nothing of the density.
    if (has_corner && std::abs(r) <= 10 * epsilon && pinned++ < parameters) continue;
    const double slope = (pull(r + window) - pull(r - window)) / (2 * window);
    squares += std::pow(pull(r), 2);
    slopes += slope;
    slope_squares += slope * slope;
  }
  const double used = count - std::min(pinned, parameters);
  const double mean = slopes / used;
  const double correction =
      has_corner ? 1 : 1 + parameters / count * (slope_squares / used / (mean * mean) - 1);
  return {mean, mean > 0 ? correction * correction * squares / (count - parameters) / (mean * mean)
                         : NAN};
}

/// (Jᵀ W J)⁻¹ on the directions that are determined.
struct Inverse {
  RealMatrix matrix;
  std::vector<Index> undetermined;
  Index lost = 0;
};

Inverse inverse_of(const Operator<double>& op, const RealVector& x, const RealVector& weights) {
  if (const auto* curve = op.as<NonlinearOperator>()) {
    Determination found(*curve, linearise(*curve, x, weights.cwiseSqrt()).factor);
    return {std::move(found.inverse), std::move(found.undetermined)};
  }
  const GramFactor factor(normal_equations(op, x, weights).gram);
  return {factor.solve(RealMatrix::Identity(x.size(), x.size())), factor.dropped,
          std::ssize(factor.dropped)};
}

/// As in White, "A Heteroskedasticity-Consistent Covariance Matrix Estimator and a Direct Test for
/// Heteroskedasticity".
RealMatrix sandwich(const Operator<double>& op, const RealVector& x, const RealMatrix& bread,
                    const RealVector& slopes) {
  return times(bread, times(normal_equations(op, x, slopes.cwiseAbs2()).gram, bread));
}

/// In the form of Regression::covariance.
RealMatrix marked(const Operator<double>& op, const Inverse& inverse, RealMatrix covariance) {
  if (const auto* design = op.as<IsDesign>())
    covariance = design->coefficients(design->coefficients(covariance).transpose());
  for (const Index j : inverse.undetermined) {
    covariance.row(j).setConstant(NAN);
    covariance.col(j).setConstant(NAN);
  }
  for (const Index j : inverse.undetermined) covariance(j, j) = HUGE_VAL;
  return covariance;
}

/// Huber's covariance takes the weights for independent of the design. They are not if they fall
/// with the leverage by three standard errors of a correlation.
bool rejects_by_leverage(const NonlinearOperator& op, const RealVector& x,
                         const RealVector& weights) {
  const RealVector kept = weights.cwiseMax(1e-12);
  Eigen::ArrayXd reach = leverages(op.jacobian(x), kept).cwiseQuotient(kept);
  reach -= reach.mean();
  const Eigen::ArrayXd loss = weights.mean() - weights.array();
  return (reach * loss).sum() * std::sqrt(weights.size()) >
         3 * reach.matrix().norm() * loss.matrix().norm();
}

/// The parameters, but for those of a linear formula that are redundant.
Index rank_of(const NonlinearOperator& op) {
  Index rank = op.start().size();
  const auto* formula = op.as<IsFormula>();
  for (Index j = 0; formula && formula->facts().is_linear && j < op.start().size(); ++j)
    rank -= op.has_slope(j) ? 0 : 1;
  return rank;
}

/// `weights` are those of a robust fit, or empty, and `curvature` the mean of its loss's.
RealMatrix covariance_of(const Regression& fit, const RealVector& x, double variance,
                         const RealVector& residual, const RealVector& weights,
                         double curvature) try {
  if (std::isnan(variance)) return {};
  const NonlinearOperator& op = *fit.op;
  const bool is_weighted = weights.size() > 0 && rejects_by_leverage(op, x, weights);
  const Inverse inverse =
      inverse_of(op, x, is_weighted ? RealVector(weights / weights.mean()) : RealVector());
  if (!fit.is_sandwich) return marked(op, inverse, variance * inverse.matrix);
  return marked(
      op, inverse,
      sandwich(op, x, inverse.matrix / curvature,
               weights.size() > 0 ? RealVector(weights.cwiseProduct(residual)) : residual));
} catch (const Breakdown&) {
  return {};
}

}  // namespace

void estimate_errors(const Problem<double>& problem, const State<double>& state,
                     const RealVector& residual, Regression& regression) {
  RealVector x = state.x().dense();
  if (const auto* design = problem.op->as<IsDesign>()) x = design->coefficients(x);
  const Index rank = rank_of(*regression.op);
  regression.degrees_of_freedom = residual.size() - rank;
  const bool is_robust = problem.fit.type == Fit::Type::robust;
  if (regression.degrees_of_freedom < 1 || problem.terms.size() != (is_robust ? 1 : 0) ||
      problem.attempts.front().sparsity > 0)
    return;
  double variance = regression.op->traits().is_absolute
                        ? 1
                        : residual.squaredNorm() / regression.degrees_of_freedom;
  regression.noise = std::sqrt(variance);
  RealVector weights;
  double curvature = 1;
  if (is_robust) {
    const Term<double>& term = problem.terms.back();
    const double epsilon = state.terms.back().epsilon;
    const double scale = term.smoothing->estimates_scale() && std::isfinite(epsilon)
                             ? epsilon
                             : gaussian_scale(residual);
    regression.noise = term.regulariser->tilt() == 0 ? scale : NAN;
    if (term.regulariser->structure() != Structure::entries) return;
    variance = 0;
    if (scale > 0)
      std::tie(curvature, variance) =
          robust_variance(*term.regulariser, epsilon, scale, residual, rank);
    // The weights of a corner say only which points the fit passes through.
    if (epsilon >= 0.05 * scale && scale > 0)
      weights = weights_at(*term.regulariser, residual.cwiseAbs(), epsilon);
    if (weights.size() == 0 && scale > 0 && regression.is_sandwich)
      throw Error("`errors`: the sandwich needs a loss that has no corner, such as huber");
    // The loss says how much less exact it is than least squares, and the sigmas give the noise.
    if (regression.op->traits().is_absolute && scale > 0 && !std::isnan(regression.noise)) {
      variance /= scale * scale;
      regression.noise = 1;
    }
  }
  regression.covariance = covariance_of(regression, x, variance, residual, weights, curvature);
}

void estimate_loss_errors(const Problem<double>& problem, const RealVector& x,
                          const RealVector& eta, Regression& regression) try {
  const Likelihood& likelihood = *problem.likelihood;
  const Loss& loss = *(regression.loss = likelihood.loss_at(eta));
  const LossValues at = likelihood.at(eta);
  auto& figures = regression.figures = loss.estimates();
  const Index extra = std::ssize(figures) + (loss.has_dispersion() ? 1 : 0);
  figures["deviance"] = 2 * at.values.sum();
  regression.is_normal = !loss.has_dispersion();
  if (!problem.terms.empty() || !problem.constraints.empty()) return;

  const RealVector information = likelihood.information(eta);
  const Inverse bread = inverse_of(*problem.op, x, information);
  const Index rank = x.size() - bread.lost;
  const Index spare = regression.degrees_of_freedom =
      (likelihood.trials.array() > 0).count() - rank;
  if (const double aic =
          2 * (rank + extra - loss.log_likelihood(eta, likelihood.y, likelihood.trials));
      std::isfinite(aic))
    figures["aic"] = aic;
  if (spare < 1 && (loss.has_dispersion() || regression.is_sandwich)) return;
  // Pearson's statistic
  const double dispersion =
      (information.array() > 0).select(at.slopes.cwiseAbs2().cwiseQuotient(information), 0).sum() /
      spare;
  if (spare > 0) figures["dispersion"] = dispersion;
  regression.covariance = marked(
      *problem.op, bread,
      regression.is_sandwich ? sandwich(*problem.op, x, bread.matrix, at.slopes)
                             : RealMatrix(bread.matrix * (loss.has_dispersion() ? dispersion : 1)));
} catch (const Breakdown&) {
  regression.covariance = {};
}

}  // namespace irls
