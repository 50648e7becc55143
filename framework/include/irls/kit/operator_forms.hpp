// The forms of an operator, from whichever capability gives them.
#pragma once

#include "irls/linalg/iterate.hpp"
#include "irls/plugin/operator.hpp"

namespace irls {

/// Null if it has none.
template <Scalar S>
IRLS_API std::shared_ptr<const SparseMatrix<S>> sparse_form_of(const Operator<S>& op);

/// Without a response if it has none.
template <Scalar S>
IRLS_API FourierGram fourier_gram_of(const Operator<S>& op);

/// A(X) for each X that has a single 1, at one of these places in storage.
template <Scalar S>
IRLS_API Matrix<S> columns_of(const Operator<S>& op, std::span<const Index> unknowns);

/// The cells of an operator that samples entries, with or without weights. Otherwise null.
template <Scalar S>
std::shared_ptr<const Pattern> sampled_pattern(const Operator<S>& op) {
  const auto* weighted = op.template as<HasWeightedForm<S>>();
  const Operator<S>& plain = weighted ? *weighted->plain() : op;
  const auto* sampling = plain.template as<SamplesEntries>();
  return sampling ? sampling->pattern() : nullptr;
}

/// The sum of the components of x if the operator has any, and otherwise x.
template <Scalar S>
IRLS_API Iterate<S> sum_of_components(const Operator<S>& op, Iterate<S> x);

/// ‖A*(y)‖² / ‖y‖², or 1 where that has no meaning.
template <Scalar S>
double gain_of(const Operator<S>& op) {
  const auto* linear = op.template as<LinearOperator<S>>();
  if (!linear || op.template as<SamplesEntries>()) return 1;
  const Vector<S> unit = op.measurements().stableNormalized();
  const double gain =
      sampled_pattern(op)
          ? unit.cwiseProduct(op.template as<HasWeightedForm<S>>()->factors()).squaredNorm()
          : linear->adjoint(unit).squaredNorm();
  return std::isnormal(gain) ? gain : 1;
}

}  // namespace irls
