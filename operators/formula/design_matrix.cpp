#include "design_matrix.hpp"

#include <map>
#include <numeric>

#include "irls/base/parallel.hpp"
#include "irls/linalg/dense.hpp"

namespace irls::formula {
namespace {

using SparseRow = SparseMatrix<double>::InnerIterator;

/// The lower triangle of the Gram matrix of [1, dense, residual, sparse] over some rows.
RealMatrix partial_sums(const DesignMatrix& design, Index begin, Index end,
                        const RealVector& weights, const RealVector& residual,
                        const RealVector& centres) {
  const auto dense = design.dense_rows();
  const Index width = dense.rows() + 2;
  const Index count = std::ssize(design.sparse_places);
  RealMatrix sums = RealMatrix::Zero(width + count, width + count);
  RealMatrix mixed = RealMatrix::Zero(width, count);
  RealMatrix block(width, std::min<Index>(128, end - begin));
  RealMatrix corner = RealMatrix::Zero(width, width);
  for (Index first = begin; first < end; first += block.cols()) {
    const Index length = std::min(block.cols(), end - first);
    for (Index n = 0; n < length; ++n) {
      const Index k = first + n;
      const double root = block(0, n) = std::sqrt(weights(k));
      block.col(n).segment(1, width - 2) = root * (dense.col(k) - centres);
      block(width - 1, n) = residual.size() > 0 ? root * residual(k) : 0;
      if (count == 0) continue;
      for (SparseRow one(*design.sparse, k); one; ++one) {
        mixed.col(one.index()) += root * one.value() * block.col(n);
        for (SparseRow other = one; other; ++other)
          sums(width + other.index(), width + one.index()) +=
              weights(k) * one.value() * other.value();
      }
    }
    // BLAS has kernels for small products that skip its copies, but none for a symmetric one.
    const Index panel = width > 200 ? 128 : 16;
    for (Index j = 0; j < width; j += panel) {
      const Index wide = std::min(panel, width - j);
      add_times_adjoint(corner.block(j, j, width - j, wide), block.block(j, 0, width - j, length),
                        block.block(j, 0, wide, length));
    }
  }
  sums.topLeftCorner(width, width) = corner;
  sums.bottomLeftCorner(count, width) = mixed.transpose();
  return sums;
}

}  // namespace

RealVector DesignMatrix::times(const RealVector& coefficients) const {
  RealVector sum =
      dense ? RealVector(irls::adjoint_times(dense_rows(), RealVector(coefficients(dense_places))))
            : RealVector::Zero(rows);
  if (has_intercept) sum.array() += coefficients(0);
  if (sparse) sum += sparse->adjoint_times(RealVector(coefficients(sparse_places)));
  return sum;
}

RealVector DesignMatrix::adjoint_times(const RealVector& z) const {
  RealVector all(cols());
  if (has_intercept) all(0) = z.sum();
  if (dense) all(dense_places) = irls::times(dense_rows(), z);
  if (sparse) all(sparse_places) = sparse->times(z);
  return all;
}

RealMatrix DesignMatrix::columns(std::span<const Index> wanted) const {
  RealMatrix all = RealMatrix::Zero(rows, std::ssize(wanted));
  std::vector<std::pair<Index, Index>> from_dense;
  std::multimap<Index, Index> from_sparse;
  for (Index j = 0; j < all.cols(); ++j) {
    if (has_intercept && wanted[j] == 0) {
      all.col(j).setOnes();
    } else if (const auto own = std::ranges::lower_bound(dense_places, wanted[j]);
               own != dense_places.end() && *own == wanted[j]) {
      from_dense.emplace_back(own - dense_places.begin(), j);
    } else {
      from_sparse.emplace(
          std::ranges::lower_bound(sparse_places, wanted[j]) - sparse_places.begin(), j);
    }
  }
  const auto values = dense_rows();
  constexpr Index stretch = 16;  // rows, whose values in one column fill a few cache lines
  for (Index first = 0; first < rows; first += stretch) {
    for (const auto& [own, j] : from_dense) {
      for (Index k = first; k < std::min(first + stretch, rows); ++k) all(k, j) = values(own, k);
    }
  }
  for (Index k = 0; k < rows && !from_sparse.empty(); ++k) {
    for (SparseRow it(*sparse, k); it; ++it) {
      if (const auto found = from_sparse.find(it.index()); found != from_sparse.end())
        all(k, found->second) = it.value();
    }
  }
  return all;
}

RealMatrix DesignMatrix::some_rows(const std::vector<Index>& wanted) const {
  RealMatrix all = RealMatrix::Zero(std::ssize(wanted), cols());
  if (has_intercept) all.col(0).setOnes();
  for (Index n = 0; n < all.rows(); ++n) {
    for (Index j = 0; j < std::ssize(dense_places); ++j)
      all(n, dense_places[j]) = dense_rows()(j, wanted[n]);
    if (!sparse) continue;
    for (SparseRow it(*sparse, wanted[n]); it; ++it) all(n, sparse_places[it.index()]) = it.value();
  }
  return all;
}

NormalEquations DesignMatrix::normal_equations(const RealVector& weights,
                                               const RealVector& residual,
                                               const RealVector& centres) const {
  const Index tasks = cols() > 500 ? 2 : 16;
  const Index grain = std::max<Index>(8192, rows / tasks + 1);
  std::vector<RealMatrix> parts((rows - 1) / grain + 1);
  const RealVector own_centres = centres(dense_places);
  parallel_for(rows, grain, [&](Index begin, Index end) {
    parts[begin / grain] = partial_sums(*this, begin, end, weights, residual, own_centres);
  });
  for (std::size_t n = 1; n < parts.size(); ++n) parts[0] += parts[n];
  const RealMatrix sums = parts[0].selfadjointView<Eigen::Lower>();
  const Index last = std::ssize(dense_places) + 1;
  std::vector<Index> sources(cols());
  for (Index j = 1; j < last; ++j) sources[dense_places[j - 1]] = j;
  for (Index j = 0; j < std::ssize(sparse_places); ++j) sources[sparse_places[j]] = last + 1 + j;
  return {sums(sources, sources), sums.col(last)(sources)};
}

std::pair<RealVector, RealVector> DesignMatrix::moments() const {
  const auto values = dense_rows();
  // Taken about the first row, the squares keep their digits, and a constant has none.
  const Eigen::ArrayXd origin = values.col(0);
  Eigen::ArrayXd sums = Eigen::ArrayXd::Zero(origin.size());
  Eigen::ArrayXd squares = sums;
  for (Index k = 0; k < rows; ++k) {
    sums += values.col(k).array() - origin;
    squares += (values.col(k).array() - origin).square();
  }
  RealVector means = RealVector::Zero(cols());
  RealVector variances = means;
  means(dense_places) = sums / rows;
  variances(dense_places) = squares / rows;
  for (Index k = 0; sparse && k < sparse->nonZeros(); ++k) {
    const Index j = sparse_places[sparse->innerIndexPtr()[k]];
    means(j) += sparse->valuePtr()[k] / rows;
    variances(j) += std::pow(sparse->valuePtr()[k], 2) / rows;
  }
  variances = (means.array().square() < (1 - 1e-10) * variances.array())
                  .select(variances - means.cwiseAbs2(), 0);
  means(dense_places) += origin.matrix();
  if (has_intercept) means(0) = 1;
  return {means, variances.cwiseSqrt()};
}

DesignMatrix DesignMatrix::of(const RealMatrix& matrix) {
  const RealMatrix flipped = matrix.transpose();
  DesignMatrix design{.rows = matrix.rows(),
                      .dense = std::make_shared<Array>(
                          Array{.values = {{flipped.data(), flipped.data() + flipped.size()}}}),
                      .dense_places = std::vector<Index>(matrix.cols())};
  std::iota(design.dense_places.begin(), design.dense_places.end(), 0);
  return design;
}

}  // namespace irls::formula
