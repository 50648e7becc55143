// Transforms that are made from others, and one as an operator. Each keeps the forms that it can.
#pragma once

#include "irls/plugin/operator.hpp"
#include "irls/plugin/transform.hpp"

namespace irls {

template <Scalar S>
using TransformPointer = std::shared_ptr<const Transform<S>>;

/// X ↦ second(first(X)). `first` may be null.
template <Scalar S>
TransformPointer<S> one_after_another(TransformPointer<S> first, TransformPointer<S> second);

/// Multiplies each entry of a matrix of this shape by its factor.
template <Scalar S>
TransformPointer<S> entrywise_product(RealMatrix factors);

/// The operator with these measurements, which have the shape of L(X).
template <Scalar S>
std::shared_ptr<const Operator<S>> as_operator(TransformPointer<S> transform, Shape input,
                                               const Matrix<S>& measurements);

}  // namespace irls
