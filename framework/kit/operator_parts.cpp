#include "irls/kit/operator_parts.hpp"

#include <fmt/ranges.h>

#include "irls/base/parallel.hpp"
#include "irls/linalg/convert.hpp"
#include "irls/linalg/dense.hpp"

namespace irls {
namespace {

/// Builds the pattern, and returns the values in the order of its cells.
template <Scalar S>
Vector<S> number_cells(const Observations& observed, const Shard& shard,
                       std::shared_ptr<const Pattern>& pattern) {
  std::vector<std::int32_t> origin;
  pattern = std::make_shared<const Pattern>(observed.shape, observed.cells, &origin, shard);
  Vector<S> values(pattern->size());
  parallel_for(values.size(), grain_for(4), [&](Index begin, Index end) {
    for (Index cell = begin; cell < end; ++cell) values(cell) = observed.values.at<S>(origin[cell]);
  });
  return values;
}

}  // namespace

template <Scalar S>
Matrix<S> matrix_parameter(const Parameters& parameters, std::string_view name) {
  const auto array = parameters.array(name);
  if (array->shape.size() > 2) {
    parameters.reject(name, fmt::format("{} has the shape ({}), but must be a matrix",
                                        parameters.text(name), fmt::join(array->shape, ", ")));
  }
  const Index rows = array->shape.empty() ? 1 : array->shape[0];
  return to_matrix<S>(array->values, {rows, array->values.size() / rows});
}

template <Scalar S>
Vector<S> vector_parameter(const Parameters& parameters, std::string_view name, Index count,
                           std::string_view other) {
  const Matrix<S> values = matrix_parameter<S>(parameters, name);
  if (values.size() != count || std::min(values.rows(), values.cols()) != 1) {
    parameters.reject(
        name, fmt::format("{} is {} x {}, but must be a vector of {} values, to match '{}'",
                          parameters.text(name), values.rows(), values.cols(), count, other));
  }
  return values.reshaped();
}

Matrix<Index> integer_parameter(const Parameters& parameters, std::string_view name, Index low,
                                Index high) {
  const RealMatrix values = matrix_parameter<double>(parameters, name);
  if (parameters.array(name)->values.is_complex()) parameters.reject(name, "must not be complex");
  for (Index k = 0; k < values.size(); ++k) {
    if (values(k) != std::round(values(k)) || values(k) < low || values(k) > high) {
      parameters.reject(
          name, fmt::format("row {} of {} has {}, which is not a whole number from {} to {}",
                            k % values.rows() + 1, parameters.text(name), values(k), low, high));
    }
  }
  return values.cast<Index>();
}

RealVector start_from(const Parameters& parameters, Index count) {
  if (!parameters.has("start")) return RealVector::Zero(count);
  return vector_parameter<double>(parameters, "start", count, "matrix");
}

template <Scalar S>
EntriesOperator<S>::EntriesOperator(const Observations& observed, const Shard& shard,
                                    std::shared_ptr<const Pattern> pattern)
    : LinearOperator<S>(observed.shape, number_cells<S>(observed, shard, pattern)),
      pattern_(std::move(pattern)) {}

template <Scalar S>
Vector<S> EntriesOperator<S>::do_apply(const Matrix<S>& x) const {
  Vector<S> values(this->size());
  pattern_->for_each([&](Index cell, Index row, Index col) { values(cell) = x(row, col); });
  return values;
}

template <Scalar S>
Matrix<S> EntriesOperator<S>::do_adjoint(const Vector<S>& z) const {
  Matrix<S> x = Matrix<S>::Zero(this->shape().rows, this->shape().cols);
  pattern_->for_each([&](Index cell, Index row, Index col) { x(row, col) = z(cell); });
  return x;
}

template <Scalar S>
Vector<S> RankOneOperator<S>::do_apply(const Matrix<S>& x) const {
  return times(left_, x).cwiseProduct(right_.conjugate()).rowwise().sum();
}

template <Scalar S>
Matrix<S> RankOneOperator<S>::do_adjoint(const Vector<S>& z) const {
  const Index k = only_nonzero(z);
  const Index first = std::max<Index>(k, 0);
  const Index count = k < 0 ? z.size() : 1;
  return adjoint_times(
      left_.middleRows(first, count),
      Matrix<S>(z.segment(first, count).asDiagonal() * right_.middleRows(first, count)));
}

template RealMatrix matrix_parameter(const Parameters&, std::string_view);
template Matrix<Complex> matrix_parameter(const Parameters&, std::string_view);
template RealVector vector_parameter(const Parameters&, std::string_view, Index, std::string_view);
template Vector<Complex> vector_parameter(const Parameters&, std::string_view, Index,
                                          std::string_view);
template class EntriesOperator<double>;
template class EntriesOperator<Complex>;
template class RankOneOperator<double>;
template class RankOneOperator<Complex>;

}  // namespace irls
