#pragma once

#include <Eigen/Core>

#include "irls/base/core.hpp"

namespace irls {

template <class S>
using Matrix = Eigen::Matrix<S, Eigen::Dynamic, Eigen::Dynamic>;
template <class S>
using Vector = Eigen::Matrix<S, Eigen::Dynamic, 1>;
using RealMatrix = Matrix<double>;
using RealVector = Vector<double>;

/// A matrix or a block of one, passed without a copy.
template <class S>
using View = Eigen::Ref<const Matrix<S>>;
template <class S>
using MutableView = Eigen::Ref<Matrix<S>>;

}  // namespace irls
