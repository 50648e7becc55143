#include "irls/job/factors.hpp"

#include "job/stored/axis_split.hpp"
#include "job/stored/checks.hpp"
#include "job/stored/model_matrix.hpp"
#include "linalg/blas_runtime.hpp"

namespace irls {
namespace {

/// A component below this share of the norm explains under 1e-14, and is the solver's error.
constexpr double weakest_component = 1e-7;

/// The leading singular triplets of a matrix, and the norm of all of it.
template <Scalar S>
struct LeadingPart {
  Svd<S> parts;
  double norm = 0;
};

/// Subspace iteration from parts.v. Wherever it ends, u diag(values) is exactly x v.
template <Scalar S>
void refine_triplets(const Iterate<S>& x, Svd<S>& parts) {
  constexpr int most_rounds = 100;
  for (int round = 0; round < most_rounds; ++round) {
    const Svd<S> inside = svd(x.times(parts.v));
    parts = {inside.u, inside.values, times(parts.v, inside.v)};
    Matrix<S> next = x.adjoint_times(parts.u);
    const Matrix<S> miss = (next - parts.v * parts.values.asDiagonal()) * parts.values.asDiagonal();
    if (miss.norm() <= 1e-10 * parts.values.squaredNorm() || round + 1 == most_rounds) return;
    orthonormalise(next);
    parts.v = std::move(next);
  }
}

/// Of left · right* plus the model's correction, less `shift` in each row.
template <Scalar S>
LeadingPart<S> with_correction(const StoredModel& model, Matrix<S> left, Matrix<S> right,
                               const Vector<S>& shift) {
  LeadingPart<S> found{svd_of_product(left, right)};
  found.parts.truncate(
      (found.parts.values.array() > weakest_component * found.parts.values.norm()).count());
  left.conservativeResize(Eigen::NoChange, left.cols() + 1);
  right.conservativeResize(Eigen::NoChange, right.cols() + 1);
  left.rightCols(1).setOnes();
  right.rightCols(1) = -shift.conjugate();

  std::vector<std::int32_t> origin;
  const auto cells = std::make_shared<const Pattern>(model.shape, model.correction_cells, &origin);
  Vector<S> sparse(model.correction.size());
  for (Index k = 0; k < sparse.size(); ++k) sparse(k) = model.correction.at<S>(origin[k]);
  const Iterate<S> plain(left, right);
  const double squares =
      low_rank_squares(plain) + 2 * std::real(plain.at(*cells).dot(sparse)) + sparse.squaredNorm();
  found.norm = std::sqrt(std::max(squares, 0.0));
  if (found.parts.values.size() > 0)
    refine_triplets(Iterate<S>(std::move(left), std::move(right), cells, sparse), found.parts);
  return found;
}

/// With `mean`, it is that of the centred matrix, and the column means are put there.
template <Scalar S>
LeadingPart<S> leading_part(const StoredModel& model, Numbers* mean) {
  Matrix<S> left = left_of_model<S>(model);
  Matrix<S> right = right_of_model<S>(model);
  const double rounding = 1e-14 * left.colwise().norm().cwiseProduct(right.colwise().norm()).sum();
  Vector<S> shift = Vector<S>::Zero(model.shape.cols);
  if (mean) {
    for (Index k = 0; k < model.correction.size(); ++k)
      shift(model.correction_cells.col[k]) +=
          model.correction.at<S>(k) / static_cast<double>(model.shape.rows);
    const Vector<S> middle = left.colwise().mean().transpose();
    left.rowwise() -= middle.transpose();
    *mean = to_numbers(Vector<S>(right.conjugate() * middle + shift));
  }
  LeadingPart<S> found;
  if (model.correction.size() > 0) {
    found = with_correction(model, std::move(left), std::move(right), shift);
  } else {
    found.parts = svd_of_product(std::move(left), std::move(right));
    found.norm = found.parts.values.norm();
  }
  const double cut = std::max(weakest_component * found.norm, rounding);
  found.parts.truncate((found.parts.values.array() > cut).count());
  return found;
}

template <Scalar S>
AxisFactor axis_factor(const Matrix<S>& directions, const RealVector& values, double norm) {
  AxisFactor factor{to_array(directions), {values.begin(), values.end()}};
  for (const double value : values) factor.shares.push_back(std::pow(value / norm, 2));
  return factor;
}

template <Scalar S>
Factors principal_components(const StoredModel& model) {
  Factors factors{.row_names = model.row_names, .column_names = model.column_names};
  auto [parts, norm] = leading_part<S>(model, &factors.mean);
  fix_signs(parts.v, parts.u);
  factors.axes.push_back(axis_factor(parts.v, parts.values, norm));
  factors.scores = to_array<S>(parts.u * parts.values.asDiagonal());
  return factors;
}

/// The SVD of the holding matrix is the step for the first axis. The others work on what that
/// leaves, which is as large as one factor.
template <Scalar S>
Factors higher_order_svd(const StoredModel& model) {
  auto [parts, norm] = leading_part<S>(model, nullptr);
  fix_signs(parts.u, parts.v);
  const Index rank = parts.values.size();
  Factors factors{.axes = std::vector<AxisFactor>(model.axes.count())};
  factors.axes.front() = axis_factor(parts.u, parts.values, norm);
  Matrix<S> core = std::move(parts.v);
  core = core.conjugate() * parts.values.asDiagonal();
  for (Index axis = model.axes.count() - 1; axis > 0; --axis) {
    face_axis(core, model.axes.lengths[axis]);
    const Svd<S> along = split_axis(core, weakest_component * norm);
    factors.axes[axis] = axis_factor(along.u, along.values, norm);
  }
  if (rank > 0) face_axis(core, rank);
  factors.core.values = to_numbers(core);
  for (const AxisFactor& factor : factors.axes)
    factors.core.shape.push_back(std::ssize(factor.shares));
  return factors;
}

}  // namespace

std::vector<double> Factors::variances() const {
  std::vector<double> all = axes.front().singular_values;
  for (double& value : all) value *= value / static_cast<double>(scores.shape.front() - 1);
  return all;
}

Factors factors_of(const StoredModel& model) {
  files::validate(model);
  const ComputeScope scope;
  lapack::reserve_buffers();
  if (model.axes.count() > 2)
    return is_complex_model(model) ? higher_order_svd<Complex>(model)
                                   : higher_order_svd<double>(model);
  return is_complex_model(model) ? principal_components<Complex>(model)
                                 : principal_components<double>(model);
}

}  // namespace irls
