#include "irls/kit/row_space.hpp"

#include <utility>
#include "irls/base/parallel.hpp"
#include "irls/base/random.hpp"

namespace irls {
namespace {

/// Minimises ‖K z − b‖. Where measurements repeat each other, K is singular and rounding leaves a
/// part of b outside its range, on which conjugate gradients would diverge.
template <Scalar S>
Vector<S> conjugate_residuals(Vector<S> residual, const auto& apply, Index& steps_left) {
  Vector<S> z = Vector<S>::Zero(residual.size());
  Vector<S> image = apply(residual);
  Vector<S> direction = residual;
  Vector<S> direction_image = image;
  const double goal = 1e-26 * inner<S>(image, image);
  double energy = inner<S>(residual, image);
  for (; steps_left > 0 && energy > 0 && inner<S>(image, image) > goal; --steps_left) {
    const double length = energy / inner<S>(direction_image, direction_image);
    add_scaled<S>(z, length, direction);
    add_scaled<S>(residual, -length, direction_image);
    image = apply(residual);
    const double last_energy = std::exchange(energy, inner<S>(residual, image));
    direction = residual + energy / last_energy * direction;
    direction_image = image + energy / last_energy * direction_image;
  }
  return z;
}

template <Scalar S>
Matrix<S> gram_of_rows(const Matrix<S>& rows) {
  Matrix<S> gram = Matrix<S>::Zero(rows.rows(), rows.rows());
  add_gram<S>(gram, Matrix<S>(rows.adjoint()));
  return gram;
}

/// A product with the factors runs at the speed of memory.
template <Scalar S>
double factor_solve_flops(const Operator<S>& op) {
  return 25.0 * op.size() * op.size();
}

/// The time that conjugate residuals take on a trial, if that is less than the factors would take.
template <Scalar S>
std::optional<double> quicker_by_products(const LinearOperator<S>& op) {
  const auto allowed =
      static_cast<Index>(std::min(factor_solve_flops(op) / (2 * op.flops()), 200.0));
  if (allowed < 10 || op.size() < 1000) return std::nullopt;
  Index left = allowed;
  conjugate_residuals<S>(
      Random(0).probes<S>(op.size(), 1),
      [&](const Vector<S>& z) { return op.apply(op.adjoint(z)); }, left);
  return left > 0 ? std::optional(2 * op.flops() * (allowed - left + 1)) : std::nullopt;
}

}  // namespace

template <Scalar S>
Matrix<S> map_rows(const LinearOperator<S>& op,
                   const std::function<Vector<S>(const Matrix<S>&)>& map) {
  const auto column = [&](Index k) { return map(op.adjoint(Vector<S>::Unit(op.size(), k))); };
  const Vector<S> first = column(0);
  Matrix<S> result(first.size(), op.size());
  result.col(0) = first;
  if (first.size() == 0) return result;
  parallel_for(op.size() - 1, grain_for(30.0 * op.shape().size()), [&](Index begin, Index end) {
    for (Index k = begin + 1; k <= end; ++k) result.col(k) = column(k);
  });
  return result;
}

template <Scalar S>
Matrix<S> row_gram(const LinearOperator<S>& op) {
  Matrix<S> gram;
  if (const auto* probes = op.template as<HasRankOneForm<S>>()) {
    const Matrix<S>& left = probes->left_probes();
    const Matrix<S>& right = probes->right_probes();
    gram = gram_of_rows(left);
    const bool is_one = left.cols() == right.cols() && left == right;
    gram = gram.cwiseProduct((is_one ? gram : gram_of_rows(right)).conjugate());
  } else if (row_gram_flops(op) < 2 * op.flops() * op.size()) {
    gram.setZero(op.size(), op.size());
    add_gram<S>(gram, map_rows<S>(op, [](const Matrix<S>& row) { return row.reshaped(); }));
  } else {
    gram = map_rows<S>(op, [&](const Matrix<S>& row) { return op.apply(row); });
  }
  const double largest = gram.diagonal().real().maxCoeff();
  for (Index k = 0; k < gram.rows(); ++k) {
    if (std::real(gram(k, k)) <= 1e-26 * largest) gram(k, k) = largest;
  }
  return gram;
}

template <Scalar S>
RowSolver<S>::RowSolver(const LinearOperator<S>& op, double shift, Matrix<S> saved)
    : op_(op), shift_(shift), gram_(std::move(saved)) {
  if (op.template as<InvertsRowGram<S>>()) return;
  if (gram_.size() != 1 && Shape{gram_.rows(), gram_.cols()} != Shape{op.size(), op.size()}) {
    gram_ = {};
    const Vector<S> probe = Random(0).probes<S>(op.size(), 1);
    const Vector<S> image = op.apply(op.adjoint(probe));
    const double length = image.norm() / probe.norm();
    if (length > 0 && (image - length * probe).norm() <= 1e-14 * image.norm()) {
      gram_.setConstant(1, 1, length);
    } else if (may_factorise(op) && !quicker_by_products(op)) {
      gram_ = row_gram(op);
    }
  }
  if (gram_.size() > 1) {
    Matrix<S> shifted = gram_;
    shifted.diagonal().array() += shift;
    cholesky_ = Cholesky<S>(std::move(shifted));
  }
}

template <Scalar S>
Vector<S> RowSolver<S>::solve(const Vector<S>& b) const {
  if (const auto* own = op_.template as<InvertsRowGram<S>>()) return own->solve_row_gram(b, shift_);
  if (gram_.size() > 1) return cholesky_.solve(b);
  if (gram_.size() == 1) return b / std::max(std::real(gram_(0)) + shift_, 1e-300);
  Index steps = 1000;
  return conjugate_residuals<S>(
      b, [&](const Vector<S>& z) -> Vector<S> { return op_.apply(op_.adjoint(z)) + shift_ * z; },
      steps);
}

template <Scalar S>
double RowSolver<S>::solve_flops(const LinearOperator<S>& op) {
  if (op.template as<SamplesEntries>() || op.template as<InvertsRowGram<S>>())
    return 100.0 * op.size();
  constexpr double typical_steps = 100;
  if (!may_factorise(op)) return typical_steps * 2 * op.flops();
  return quicker_by_products(op).value_or(factor_solve_flops(op));
}

template RealMatrix map_rows(const LinearOperator<double>&,
                             const std::function<RealVector(const RealMatrix&)>&);
template Matrix<Complex> map_rows(const LinearOperator<Complex>&,
                                  const std::function<Vector<Complex>(const Matrix<Complex>&)>&);
template RealMatrix row_gram(const LinearOperator<double>&);
template Matrix<Complex> row_gram(const LinearOperator<Complex>&);
template class RowSolver<double>;
template class RowSolver<Complex>;

}  // namespace irls
