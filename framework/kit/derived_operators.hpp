// Operators that are made from others. Each keeps the forms that it can.
#pragma once

#include "irls/plugin/nonlinear.hpp"
#include "irls/plugin/operator.hpp"
#include "irls/plugin/transform.hpp"

namespace irls {

/// Multiplies each measurement, and its row of the operator, by its factor.
template <Scalar S>
std::shared_ptr<const Operator<S>> with_scaled_rows(std::shared_ptr<const Operator<S>> op,
                                                    const RealVector& factors);

/// The same for a curve, with other measurements. It keeps its bounds.
std::shared_ptr<const NonlinearOperator> with_scaled_points(
    std::shared_ptr<const NonlinearOperator> op, const RealVector& measurements,
    const RealVector& factors);

/// The same map, with all its capabilities, and other measurements.
template <Scalar S>
std::shared_ptr<const LinearOperator<S>> with_measurements(
    std::shared_ptr<const LinearOperator<S>> op, Vector<S> measurements);

/// X ↦ op(first(X)), for an X of the shape `input`, which `first` must map to the operator's.
template <Scalar S>
std::shared_ptr<const LinearOperator<S>> chained(std::shared_ptr<const Transform<S>> first,
                                                 std::shared_ptr<const LinearOperator<S>> op,
                                                 Shape input);

}  // namespace irls
