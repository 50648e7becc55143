// The variance of each coefficient of an array in the bases of its axes.
#pragma once

#include "irls/kit/axis_products.hpp"

namespace irls::kronecker {

using Cube = Matrix<float>;

/// The axes along which holes run over twice as far as scattered ones do. None if that is all.
inline std::vector<Index> running_axes(const Cube& holes, const Axes& axes) {
  const double share = holes.cast<double>().mean();
  std::vector<Index> runs;
  for (Index k = 0; k < axes.count(); ++k) {
    const Cube lines = lines_along<float>(holes, axes.along(k));
    const Index pairs = lines.cols() - 1;
    const double changes =
        (lines.leftCols(pairs) - lines.rightCols(pairs)).cast<double>().squaredNorm();
    if (changes < share * (1 - share) * pairs * lines.rows()) runs.push_back(k);
  }
  if (std::ssize(runs) == axes.count()) runs.clear();
  return runs;
}

/// Row i averages the directions whose place in the order is within about a factor e^width of i.
inline Cube averaging(Index length, double width) {
  const Eigen::ArrayXd places = Eigen::ArrayXd::LinSpaced(length, 1, length);
  const Eigen::ArrayXd logs = places.log();
  Cube means(length, length);
  for (Index i = 0; i < length; ++i) {
    const Eigen::ArrayXd distances = (logs - logs(i)).square() / (2 * width * width);
    const Eigen::ArrayXd shares = (distances < 25).select((-distances).exp() / places, 0);
    means.row(i) = (shares / shares.sum()).cast<float>();
  }
  return means;
}

/// A filled array's coefficients are too small, because its holes hold only means. If the known
/// cells act like white noise of precision γ on a coefficient of variance s, its mean square is
/// s² γ / (1 + s γ), and the mean of s γ / (1 + s γ) is the known share. This solves both, which is
/// the fixed point of expectation-maximisation in that approximation.
class Unshrinking {
 public:
  Unshrinking() = default;

  /// Holes that run along an axis leave each direction of that axis a problem of its own, with its
  /// own γ.
  Unshrinking(const Cube& holes, const Axes& axes, const std::vector<Index>& runs)
      : known_(1 - holes.cast<double>().mean()), groups_(holes.size()) {
    for (const Index k : runs) {
      const AxisLayout axis = axes.along(k);
      for (Index cell = 0; cell < holes.size(); ++cell)
        groups_[cell] += static_cast<std::int32_t>(count_ * axis.position(cell));
      count_ *= axis.length;
    }
  }

  Index groups() const { return count_; }

  /// The variances for these mean squares. `precisions` has each group's last γ, or zeros.
  Cube variances(const Cube& squares, RealVector& precisions) const {
    const bool is_new = !(precisions.array() > 0).all();
    if (is_new) precisions = (-means_of(squares.array().log().matrix())).array().exp();
    Cube gamma(squares.rows(), squares.cols());
    Cube product;
    for (int rounds = is_new ? 12 : 2;; --rounds) {
      for (Index cell = 0; cell < gamma.size(); ++cell)
        gamma(cell) = static_cast<float>(precisions(groups_[cell]));
      const auto t = squares.array() * gamma.array();
      product = (t + t.sqrt() * (t + 4).sqrt()) / 2;
      if (rounds == 0) return product.cwiseQuotient(gamma);
      const Eigen::ArrayXd open = means_of((1 + product.array()).inverse().matrix());
      // The odds grow as a power of γ between 1/2 and 1.
      precisions.array() *= (known_ / (1 - known_) * open / (1 - open).max(1e-9)).pow(1.5);
      precisions = precisions.cwiseMax(1e-12).cwiseMin(1e20);
    }
  }

 private:
  RealVector means_of(const Cube& values) const {
    if (count_ == 1) return RealVector::Constant(1, values.cast<double>().mean());
    RealVector sums = RealVector::Zero(count_);
    for (Index cell = 0; cell < values.size(); ++cell) sums(groups_[cell]) += values(cell);
    return sums * count_ / values.size();
  }

  double known_ = 1;
  std::vector<std::int32_t> groups_;
  Index count_ = 1;
};

}  // namespace irls::kronecker
