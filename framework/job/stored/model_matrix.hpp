// A stored model as the matrix that it stands for.
#pragma once

#include "irls/job/stored_model.hpp"
#include "irls/linalg/convert.hpp"
#include "irls/linalg/iterate.hpp"

namespace irls {

inline bool is_complex_model(const StoredModel& model) {
  return model.u.values.is_complex() || model.v.values.is_complex() ||
         model.correction.is_complex();
}

inline RealVector weights_of_model(const StoredModel& model) {
  return RealVector::Map(model.s.data(), std::ssize(model.s));
}

/// U diag(s)
template <Scalar S>
Matrix<S> left_of_model(const StoredModel& model) {
  return to_matrix<S>(model.u.values, {model.shape.rows, std::ssize(model.s)}) *
         weights_of_model(model).asDiagonal();
}

template <Scalar S>
Matrix<S> right_of_model(const StoredModel& model) {
  return to_matrix<S>(model.v.values, {model.shape.cols, std::ssize(model.s)});
}

}  // namespace irls
