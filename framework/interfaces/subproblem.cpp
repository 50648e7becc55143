#include "irls/step.hpp"

namespace irls {

template <Scalar S>
std::string Subproblem<S>::why_not_least_squares() const {
  if (!op->template as<LinearOperator<S>>()) return "needs a linear operator";
  if (!constraints.empty()) return "takes no constraints";
  if (terms.empty()) return "needs at least one term";
  for (const ScaledModel<S>& term : terms) {
    if (!term.model->template as<QuadraticModel<S>>()) return "needs quadratic weights";
  }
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
  return RealVector::Constant(1, fit.type == Fit::Type::penalty ? fit.lambda : 0);
}

template <Scalar S>
RealVector Subproblem<S>::data_weights() const {
  return (1 + slack().array() * (terms.front().scale * tangent_form()->level)).inverse();
}

template struct Subproblem<double>;
template struct Subproblem<Complex>;

}  // namespace irls
