#include "job/regression/regression.hpp"

#include "irls/base/stopwatch.hpp"
#include "irls/kit/linearisation.hpp"
#include "job/median.hpp"

namespace irls {
namespace {

double gaussian_scale(const RealVector& residual) {
  return median_magnitude(residual) / 0.6744897501960817;
}

/// What multiplies (Jᵀ J)⁻¹ in the covariance of an M-estimate, with the correction of Huber,
/// "Robust Statistics". Where the loss has a corner, its curvature is averaged over a window of the
/// residuals.
double robust_variance(const Regulariser& loss, double epsilon, double scale,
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
  return mean > 0 ? correction * correction * squares / (count - parameters) / (mean * mean) : NAN;
}

RealMatrix covariance_of(const NonlinearOperator& op, const RealVector& x, double variance) try {
  if (std::isnan(variance)) return {};
  const Determination found(linearise(op, x).factor);
  RealMatrix covariance = variance * found.inverse;
  for (const Index j : found.undetermined) {
    covariance.row(j).setConstant(NAN);
    covariance.col(j).setConstant(NAN);
  }
  for (const Index j : found.undetermined) covariance(j, j) = HUGE_VAL;
  return covariance;
} catch (const Breakdown&) {
  return {};
}

/// Sets the noise and the covariance.
void estimate_errors(const Problem<double>& problem, const State<double>& state,
                     const RealVector& residual, Regression& regression) {
  const RealVector x = state.x().dense();
  regression.degrees_of_freedom = residual.size() - x.size();
  const bool is_robust = problem.fit.type == Fit::Type::robust;
  if (regression.degrees_of_freedom < 1 || problem.terms.size() != (is_robust ? 1 : 0) ||
      problem.attempts.front().sparsity > 0)
    return;
  double variance = regression.op->traits().is_absolute
                        ? 1
                        : residual.squaredNorm() / regression.degrees_of_freedom;
  regression.noise = std::sqrt(variance);
  if (is_robust) {
    const Term<double>& term = problem.terms.back();
    const double epsilon = state.terms.back().epsilon;
    const double scale = term.smoothing->estimates_scale() && std::isfinite(epsilon)
                             ? epsilon
                             : gaussian_scale(residual);
    regression.noise = term.regulariser->tilt() == 0 ? scale : NAN;
    if (term.regulariser->structure() != Structure::entries) return;
    variance =
        scale > 0 ? robust_variance(*term.regulariser, epsilon, scale, residual, x.size()) : 0;
    // The loss says how much less exact it is than least squares, and the sigmas give the noise.
    if (regression.op->traits().is_absolute && scale > 0 && !std::isnan(regression.noise)) {
      variance /= scale * scale;
      regression.noise = 1;
    }
  }
  regression.covariance = covariance_of(*regression.op, x, variance);
}

StoredFormula formula_of(const Regression& regression, const Value& table) {
  StoredFormula formula{.model = table["model"].text(),
                        .sigma = table["sigma"].is_set() ? table["sigma"].text() : "",
                        .noise = regression.noise,
                        .degrees_of_freedom = static_cast<double>(regression.degrees_of_freedom)};
  for (const auto& [name, value] : regression.parameters) {
    formula.names.push_back(name);
    formula.values.push_back(value);
  }
  const RealMatrix& covariance = regression.covariance;
  if (covariance.allFinite())
    formula.covariance.assign(covariance.data(), covariance.data() + covariance.size());
  return formula;
}

}  // namespace

void require_finite_start(const NonlinearOperator& op) {
  const RealVector values = op.apply(op.start());
  for (Index k = 0; k < values.size(); ++k) {
    if (!std::isfinite(values(k))) {
      throw Error(
          "the model is not finite at the start: it is {} in row {} of the data. Change `start`",
          std::isnan(values(k)) ? "undefined" : "infinite", op.row_of(k));
    }
  }
}

Regression describe_regression(const Problem<double>& problem, const State<double>& state,
                               Summary& summary, const Value& operator_table) {
  const Stopwatch clock;
  Regression regression{.op = std::dynamic_pointer_cast<const NonlinearOperator>(problem.op)};
  const NonlinearOperator& op = *regression.op;
  const RealVector x = state.x().dense();
  const RealVector residual = op.residual(state.x());
  RealVector weights = subproblem(problem, state).slack().cwiseInverse();
  if (weights.size() != op.size()) weights.setOnes(op.size());
  weights /= weights.maxCoeff();

  for (Index j = 0; j < x.size(); ++j)
    regression.parameters.emplace_back(op.parameter_name(j), x(j));
  estimate_errors(problem, state, residual, regression);
  const bool is_robust = problem.fit.type == Fit::Type::robust;
  const double far = 3 * regression.noise + 1e-9 * op.measurements().norm() / std::sqrt(op.size());
  regression.points.reserve(op.size());
  for (Index k = 0; k < op.size(); ++k) {
    const double sigma = op.traits().sigma.size() > 0 ? op.traits().sigma(k) : 1;
    regression.points.push_back({op.row_of(k), sigma * op.measurements()(k), -sigma * residual(k),
                                 weights(k), is_robust && std::abs(residual(k)) > far});
  }
  if (op.as<IsCurve>() && operator_table["model"].get<std::string>())
    regression.formula = formula_of(regression, operator_table);
  summary.seconds += clock.seconds();
  return regression;
}

}  // namespace irls
