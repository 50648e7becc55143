#include "irls/plugin/step.hpp"
#include "irls/plugin/transform.hpp"

namespace irls {

template <Scalar S>
std::string Subproblem<S>::why_not_least_squares() const {
  if (!op->template as<LinearOperator<S>>()) return "needs a linear operator";
  if (!constraints.empty()) return "takes no constraints";
  if (fit.type == Fit::Type::ball) return "takes no ball fit";
  if (terms.empty()) return "needs at least one term";
  for (const ScaledModel<S>& term : terms) {
    if (!term.model->template as<QuadraticModel<S>>()) return "needs quadratic weights";
  }
  if (residual.model && !residual.model->template as<QuadraticModel<S>>()) {
    return "needs a quadratic weight on the residual";
  }
  return {};
}

template <Scalar S>
bool Subproblem<S>::has_transforms() const {
  return std::ranges::any_of(terms, [](const ScaledModel<S>& term) {
    return term.model->template as<HasTransformedForm<S>>() != nullptr;
  });
}

template <Scalar S>
std::string Subproblem<S>::why_not_completion() const {
  if (std::string why = why_not_least_squares(); !why.empty()) return why;
  if (!op->template as<SamplesEntries>()) return "needs an operator that samples entries";
  if (!tangent_form()) return "needs a single term whose weight has a tangent form";
  if (slack().size() == 0) return "needs a diagonal weight on the residual";
  return {};
}

template <Scalar S>
const TangentForm<S>* Subproblem<S>::tangent_form() const {
  if (terms.size() != 1) return nullptr;
  const auto* capability = terms.front().model->template as<HasTangentForm<S>>();
  return capability ? &capability->tangent_form() : nullptr;
}

template <Scalar S>
RealVector Subproblem<S>::slack() const {
  if (!residual.model) return RealVector::Constant(1, fit.lambda);
  const auto* diagonal = residual.model->template as<HasDiagonalForm>();
  if (!diagonal) return {};
  const RealVector& weights = diagonal->diagonal_form().weights;
  if (weights.size() == 0) return RealVector::Constant(1, 1 / residual.scale);
  return (residual.scale * weights).cwiseInverse();
}

template <Scalar S>
Vector<S> Subproblem<S>::apply_slack(Vector<S> z) const {
  if (!residual.model) return fit.lambda * z;
  return residual.model->template as<QuadraticModel<S>>()->solve(std::move(z)) / residual.scale;
}

template <Scalar S>
Matrix<S> Subproblem<S>::apply_weight(const Matrix<S>& z) const {
  const auto weighted = [&](std::size_t i) {
    return terms[i].model->template as<QuadraticModel<S>>()->apply(z);
  };
  if (terms.empty()) return Matrix<S>::Zero(z.rows(), z.cols());
  Matrix<S> sum = weighted(0);
  if (terms[0].scale != 1) sum *= terms[0].scale;
  for (std::size_t i = 1; i < terms.size(); ++i) add_scaled<S>(sum, terms[i].scale, weighted(i));
  return sum;
}

template <Scalar S>
RealVector Subproblem<S>::data_weights() const {
  return (1 + slack().array() * (terms.front().scale * tangent_form()->level)).inverse();
}

template struct Subproblem<double>;
template struct Subproblem<Complex>;

}  // namespace irls
