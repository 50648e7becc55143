#include "plugin/step.hpp"

#include "plugin/guard.hpp"

namespace irls {

template <Scalar S>
Solves Step<S>::solves(Fit::Type fit, Limit limit) const {
  return compat::solves_by_flags(*this, fit == Fit::Type::learned, limit == Limit::norms);
}

template <Scalar S>
std::vector<std::string> Step<S>::ignored_keys(Solves what) const {
  switch (what) {
    case Solves::own:
      return {"regulariser", "weight",      "scale",      "normalised",
              "svd",         "power_steps", "extra_rank", "start"};
    case Solves::limit:
      return {"weight", "smoothing", "svd", "power_steps"};
    default:
      return {};
  }
}

template <Scalar S>
void spectrum_with_spread(StepResult<S>& result, const Matrix<S>& spread, double epsilon) {
  const Shape shape = result.x.shape();
  const bool tall = shape.rows >= shape.cols;
  // W⁻¹ is about (X* X + ε²) / ε², and the covariance of a row is that numerator over the rows.
  const Svd<S> parts = svd(spread);
  const RealVector roots = epsilon * (parts.values / shape.longer()).cwiseSqrt();
  Matrix<S> stacked(shape.longer() + shape.shorter(), shape.shorter());
  auto lines = stacked.topRows(shape.longer());
  lines = tall ? result.x.dense() : Matrix<S>(result.x.dense().adjoint());
  stacked.bottomRows(shape.shorter()) = roots.asDiagonal() * parts.v.adjoint();
  Vector<S> mean(shape.shorter());
  for (Index j = 0; j < mean.size(); ++j) lines.col(j).array() -= mean(j) = lines.col(j).mean();
  if (tall) result.centre = std::move(mean);
  result.spectrum = svd(std::move(stacked));
  result.spectrum.u.conservativeResize(shape.longer(), Eigen::NoChange);
  if (!tall) std::swap(result.spectrum.u, result.spectrum.v);
}

template <Scalar S>
StepResult<S> take_step(const Step<S>& solver, const Subproblem<S>& problem,
                        const StepResult<S>& last) {
  StepResult<S> result = guarded(solver.label, [&] { return solver.solve(problem, last); });
  const Shape shape = problem.op->shape();
  if (result.x.shape() != shape) throw Breakdown("it returned a matrix of the wrong shape");
  compat::adapt_result(solver, problem, result);

  const auto& [u, values, v] = result.spectrum;
  if (values.size() > 0 && !problem.has_transforms() &&
      (Shape{u.rows(), v.rows()} != problem.op->shard().own(shape) || u.cols() != v.cols()))
    throw Breakdown("it returned a spectrum of the wrong shape");
  if (result.variance.size() > 0 && Shape{result.variance.rows(), result.variance.cols()} != shape)
    throw Breakdown("it returned variances of the wrong shape");
  if (result.centre.size() > 0 && result.centre.size() != shape.cols)
    throw Breakdown("it returned a centre of the wrong length");
  require_finite(std::isfinite(values.sum()), solver);
  return result;
}

template class Step<double>;
template class Step<Complex>;
template void spectrum_with_spread(StepResult<double>&, const RealMatrix&, double);
template void spectrum_with_spread(StepResult<Complex>&, const Matrix<Complex>&, double);
template StepResult<double> take_step(const Step<double>&, const Subproblem<double>&,
                                      const StepResult<double>&);
template StepResult<Complex> take_step(const Step<Complex>&, const Subproblem<Complex>&,
                                       const StepResult<Complex>&);

}  // namespace irls
