#include "job/single/choose_fit.hpp"

#include <fmt/format.h>

#include "irls/base/random.hpp"
#include "irls/kit/row_space.hpp"
#include "job/validation/measurement_fold.hpp"

namespace irls {
namespace {

/// From measurements that determine fewer numbers than there are of them.
template <Scalar S>
std::optional<double> noise_from_repeats(const Problem<S>& problem) {
  const auto& op = *problem.op->template as<LinearOperator<S>>();
  const Index spare = op.size() - problem.independent.value_or(op.size());
  if (spare < 50 || !op.template as<InvertsRowGram<S>>()) return std::nullopt;
  const Vector<S> fitted = op.apply(op.adjoint(RowSolver<S>(op, 0).solve(op.measurements())));
  return (fitted - op.measurements()).norm() / std::sqrt(spare);
}

/// The measurements in their places, with NaN at the holes. Empty unless they are a signal or
/// image.
template <Scalar S>
Matrix<S> on_grid(const Operator<S>& op) {
  const Shape shape = op.shape();
  if (const auto* sampling = op.template as<SamplesEntries>()) {
    Matrix<S> grid = Matrix<S>::Constant(shape.rows, shape.cols, NAN);
    sampling->pattern()->for_each(
        [&](Index cell, Index row, Index col) { grid(row, col) = op.measurements()(cell); });
    return grid;
  }
  const auto* filter = op.template as<HasFourierGram>();
  const bool is_blur = filter && op.template as<HasSparseForm<S>>() &&
                       op.measurement_shape() == shape &&
                       filter->fourier_gram(shape).response.size() > 1;
  return is_blur ? Matrix<S>(op.measurements().reshaped(shape.rows, shape.cols)) : Matrix<S>();
}

/// From the median of an image's finest details, as in Donoho and Johnstone, "Ideal Spatial
/// Adaptation by Wavelet Shrinkage".
template <Scalar S>
std::optional<double> noise_from_neighbours(const Operator<S>& op) {
  const Matrix<S> grid = on_grid(op);
  if (std::min(grid.rows(), grid.cols()) < 16) return std::nullopt;
  std::vector<double> details;
  for (Index j = 1; j < grid.cols(); ++j) {
    for (Index i = 1; i < grid.rows(); ++i) {
      const double detail =
          std::abs(grid(i, j) - grid(i - 1, j) - grid(i, j - 1) + grid(i - 1, j - 1)) / 2;
      if (!std::isnan(detail)) details.push_back(detail);
    }
  }
  if (details.size() < 200) return std::nullopt;
  const auto middle = details.begin() + std::ssize(details) / 2;
  std::nth_element(details.begin(), middle, details.end());
  return *middle / (is_complex<S> ? 0.8326 : 0.6745);
}

constexpr Index fold_count = 5;

/// All the folds of a small problem, and one of a large.
template <Scalar S>
Validator random_folds(const Problem<S>& problem) {
  const Index count = problem.op->size();
  Random random(problem.seed, 1ULL << 42);
  std::vector<Index> fold_of(count);
  for (Index k = 0; k < count; ++k) {
    fold_of[k] = k % fold_count;
    std::swap(fold_of[k], fold_of[random.below(k + 1)]);
  }
  const bool is_small = count + problem.op->shape().size() < 3000;
  Validator validator;
  for (Index fold = 0; fold < (is_small ? std::min(fold_count, count) : 1); ++fold) {
    std::vector<Index> hidden;
    for (Index k = 0; k < count; ++k) {
      if (fold_of[k] == fold) hidden.push_back(k);
    }
    validator.add(std::make_shared<MeasurementFold<S>>(problem, std::move(hidden)));
  }
  return validator;
}

/// Where the first term pulls about a tenth as hard as the data.
template <Scalar S>
double first_lambda(const Problem<S>& problem) {
  const auto& op = *problem.op->template as<LinearOperator<S>>();
  const Matrix<S> pull = op.adjoint(op.measurements());
  if (pull.isZero(0)) return 1;
  const double gram = std::pow(op.apply(pull).norm() / pull.norm(), 2);
  const Term<S>& term = problem.terms.front();
  const double size = pull.cwiseAbs().maxCoeff() / gram;
  const double p = term.regulariser->has_kink() ? 1
                   : term.normalised            ? 2
                                                : term.regulariser->exponent();
  return 0.1 * gram * std::pow(size, 2 - p) / term.scale;
}

/// Walks downhill by factors of 4, and then of 2 and √2. Nothing if the error all but vanishes.
template <Scalar S>
std::optional<std::pair<double, double>> validated_lambda(const Problem<S>& problem) {
  const Validator validator = random_folds(problem);
  const auto error_at = [&](double lambda) {
    const Value config = Value::Table{{"lambda", lambda * (fold_count - 1) / fold_count}};
    return (validator.guesses(config).values - validator.truths()).norm() /
           std::max(validator.truths().norm(), 1e-150);
  };
  double best = first_lambda(problem);
  double least = error_at(best);
  const auto improves = [&](double factor, double share) {
    const double error = error_at(best * factor);
    if (!(error < share * least)) return false;
    best *= factor;
    least = error;
    return true;
  };
  constexpr double vanished = 5e-4;
  int moves = 0;
  // Far above the best lambda, X is zero and the error is flat.
  while (moves < 12 && least > vanished && improves(0.25, least > 0.95 ? 1.0001 : 0.995)) ++moves;
  if (least <= vanished) return std::nullopt;
  if (moves == 0) {
    while (moves < 12 && improves(4, 0.995)) ++moves;
  }
  for (const double factor : {2.0, std::sqrt(2.0)}) {
    if (!improves(factor, 1)) improves(1 / factor, 1);
  }
  return std::pair{best, least};
}

}  // namespace

template <Scalar S>
FitChoice choose_fit(const Problem<S>& problem, const Value& fit) {
  const Operator<S>& op = *problem.op;
  const auto chosen = [&](Value::Table table, std::string description) {
    if (fit["sigma"].is_set()) table.emplace_back("sigma", fit["sigma"]);
    return FitChoice{std::move(table), std::move(description)};
  };
  if (problem.terms.empty()) return chosen({{"type", "penalty"}, {"lambda", 1.0}}, "");
  std::optional<double> noise = fit["sigma"].is_set() ? 1.0 : noise_from_repeats(problem);
  const bool seeks_low_rank = std::ranges::any_of(problem.terms, [](const Term<S>& term) {
    return term.regulariser->structure() == Structure::singular_values;
  });
  if (!noise && !seeks_low_rank) noise = noise_from_neighbours(op);
  if (noise) {
    // The best fit to an image's own pixels takes up about a fifth of the noise's variance.
    const double share = op.template as<SamplesEntries>() ? 0.8 : 1;
    const double radius = *noise * std::sqrt(share * op.size());
    if (radius <= 1e-10 * op.measurements().norm())
      return chosen({{"type", "exact"}}, "an exact fit, as the measurements show no noise");
    return chosen({{"type", "ball"}, {"radius", radius}},
                  fmt::format("a ball fit of radius {:.4g}, for noise {}", radius,
                              fit["sigma"].is_set() ? "of `fit.sigma`"
                                                    : fmt::format("estimated at {:.3g}", *noise)));
  }
  const auto validated = validated_lambda(problem);
  if (!validated)
    return chosen({{"type", "exact"}},
                  "an exact fit, as held-out measurements are predicted all but exactly");
  return chosen(
      {{"type", "penalty"}, {"lambda", validated->first}},
      fmt::format("lambda = {:.4g}, which misses held-out measurements by {:.3g} of their norm",
                  validated->first, validated->second));
}

template FitChoice choose_fit(const Problem<double>&, const Value&);
template FitChoice choose_fit(const Problem<Complex>&, const Value&);

}  // namespace irls
