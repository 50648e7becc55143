// The forms of an operator, from whichever capability gives them.
#pragma once

#include "irls/plugin/operator.hpp"

namespace irls {

/// Null if it has none.
template <Scalar S>
IRLS_API std::shared_ptr<const SparseMatrix<S>> sparse_form_of(const Operator<S>& op);

/// Without a response if it has none.
template <Scalar S>
IRLS_API FourierGram fourier_gram_of(const Operator<S>& op);

}  // namespace irls
