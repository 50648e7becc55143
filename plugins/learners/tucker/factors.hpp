// A core and a factor for each axis, and the least squares that update each in turn.
#pragma once

#include <span>

#include "irls/kit/axis_products.hpp"
#include "irls/kit/conjugate_gradients.hpp"
#include "samples.hpp"

namespace irls::tucker {

/// Where cells are scarce, each has a large say in the rows that predict it, and plain alternation
/// fits their noise and sticks. So a cell sees each factor's row as it would be without that cell,
/// as in belief propagation, and weighs less if those rows are uncertain.
class Factors {
 public:
  Factors(const Samples& data, Axes ranks) : data_(data), ranks_(std::move(ranks)) {}

  /// For each axis, a column for each place. Their mean outer product is the identity.
  std::vector<RealMatrix> rows;
  /// Held as an array with the ranks for lengths.
  RealMatrix core;
  /// Unless cells are plentiful: for each axis, the row that each cell sees, and its variance over
  /// that of the noise.
  std::vector<RealMatrix> seen;
  RealMatrix doubts;
  /// Of the noise.
  double variance = 1;

  /// Returns the number of passes over the cells.
  Index update_core() {
    const double ridge = variance * core.size();
    const RealVector weights = weights_without(-1);
    const auto pull = [&](const RealMatrix& at, double with_data) {
      constexpr Index grain = 1 << 13;
      std::vector<RealMatrix> parts((weights.size() - 1) / grain + 1, 0 * at);
      parallel_for(weights.size(), grain, [&](Index begin, Index end) {
        for (Index first = begin; first < end; first += batch) {
          Places cells(std::min(batch, end - first));
          std::iota(cells.begin(), cells.end(), first);
          const RealMatrix others = products_without(0, cells);
          RealMatrix own = rows_at(0, cells);
          const RealVector fits = times(at, others).cwiseProduct(own).colwise().sum();
          own *= (fits - with_data * data_.values(cells)).cwiseProduct(weights(cells)).asDiagonal();
          add_times_adjoint(parts[begin / grain], own, others);
        }
      });
      return std::accumulate(parts.begin(), parts.end(), RealMatrix(ridge * at));
    };
    const CgResult<double> move = conjugate_gradients<double>(
        -pull(core, 1), [&](const RealMatrix& at, RealMatrix& out) { out = pull(at, 0); },
        [](const RealMatrix& residual, RealMatrix& out) { out = residual; },
        {.reduction = 0.05, .max_steps = 30});
    core += move.x;
    return move.steps + 1;
  }

  /// Mean squares over the cells.
  struct Misfit {
    double fitted = 0;
    /// Of each cell's error when it is left out of its row's fit.
    double left_out = 0;
  };

  Misfit update_rows(Index axis) {
    const RealVector weights = weights_without(axis);
    const RealMatrix unfolded = lines_along<double>(core, ranks_.along(axis));
    RealMatrix sums(3, rows[axis].cols());
    const double flops = 20.0 * core.size() * weights.size() / sums.cols();
    parallel_for(sums.cols(), grain_for(flops), [&](Index begin, Index end) {
      for (Index place = begin; place < end; ++place)
        sums.col(place) = update_row(axis, place, unfolded, weights);
    });
    // A slice of which nothing is known gets the mean row.
    const std::vector<Places>& slices = data_.slices[axis];
    const RealVector mean =
        rows[axis].rowwise().sum() / (sums.cols() - std::ranges::count(slices, Places()));
    for (Index place = 0; place < sums.cols(); ++place) {
      if (slices[place].empty()) rows[axis].col(place) = mean;
    }
    whiten(axis);
    const RealVector means = sums.rowwise().sum() / weights.size();
    variance = std::max(means(2), 1e-30);
    return {means(0), means(1)};
  }

  /// The right factor of the matrix that holds the array. The left one is the first axis's.
  RealMatrix right_factor() const {
    // Each product turns the fastest axis into the slowest.
    RealMatrix part = core.transpose();
    for (Index k = ranks_.count() - 1; k > 0; --k) {
      const Index rank = ranks_.lengths[k];
      part = adjoint_times(RealMatrix::Map(part.data(), rank, part.size() / rank), rows[k]);
    }
    return RealMatrix::Map(part.data(), core.rows(), part.size() / core.rows()).transpose();
  }

 private:
  static constexpr Index batch = 256;

  RealVector weights_without(Index axis) const {
    if (seen.empty()) return RealVector::Ones(data_.values.size());
    RealVector sums = doubts.rowwise().sum();
    if (axis >= 0) sums -= doubts.col(axis);
    const RealVector weights = (1 + sums.array()).inverse();
    return weights / weights.mean();
  }

  RealMatrix rows_at(Index axis, std::span<const std::int32_t> cells) const {
    RealMatrix found(ranks_.lengths[axis], cells.size());
    for (Index n = 0; n < found.cols(); ++n)
      found.col(n) =
          seen.empty() ? rows[axis].col(data_.places[axis][cells[n]]) : seen[axis].col(cells[n]);
    return found;
  }

  /// For each cell, the Kronecker product of the other axes' rows, in the order of the core.
  RealMatrix products_without(Index axis, std::span<const std::int32_t> cells) const {
    RealMatrix products(core.size() / ranks_.lengths[axis], cells.size());
    products.row(0).setOnes();
    for (Index turn = 0, size = 1; turn < ranks_.count(); ++turn) {
      const Index k = (ranks_.count() - turn) % ranks_.count();
      if (k == axis) continue;
      const RealMatrix own = rows_at(k, cells);
      for (Index n = 0; n < own.cols(); ++n) {
        double* product = products.col(n).data();
        for (Index j = own.rows() - 1; j >= 0; --j) {
          const double factor = own(j, n);
          for (Index i = 0; i < size; ++i) product[j * size + i] = factor * product[i];
        }
      }
      size *= own.rows();
    }
    return products;
  }

  /// Returns the sums of the two squares of Misfit, and of their weighted geometric mean.
  Eigen::Vector3d update_row(Index axis, Index place, const RealMatrix& unfolded,
                             const RealVector& all_weights) {
    const std::span<const std::int32_t> cells = data_.slices[axis][place];
    const Index count = std::ssize(cells);
    if (count == 0) {
      rows[axis].col(place).setZero();
      return Eigen::Vector3d::Zero();
    }
    RealMatrix design(unfolded.cols(), count);
    for (Index first = 0; first < count; first += batch) {
      const auto some = cells.subspan(first, std::min(batch, count - first));
      design.middleCols(first, some.size()) = adjoint_times(unfolded, products_without(axis, some));
    }
    const Eigen::ArrayXd weights = all_weights(data_.slices[axis][place]);
    const RealVector values = data_.values(data_.slices[axis][place]);
    const RealMatrix weighted = design * weights.matrix().asDiagonal();
    RealMatrix gram = times_adjoint(weighted, design);
    gram.diagonal().array() += variance + 1e-15 * gram.trace();
    const RealMatrix root = Cholesky<double>(std::move(gram)).inverse_factor();
    const RealMatrix gains = adjoint_times(root, times(root, design));
    // A correction of the last row loses less to rounding than a new one.
    auto row = rows[axis].col(place);
    const RealVector last = row;
    const RealVector pull = weighted * (values - design.transpose() * last) - variance * last;
    row += root.transpose() * (root * pull);
    const Eigen::ArrayXd misses = values - design.transpose() * row;
    const Eigen::ArrayXd spreads = gains.cwiseProduct(design).colwise().sum();
    const Eigen::ArrayXd spare = (1 - weights * spreads).max(1e-6);
    const Eigen::ArrayXd left_out = misses / spare;
    for (Index n = 0; n < count && !seen.empty(); ++n) {
      seen[axis].col(cells[n]) = row - weights(n) * left_out(n) * gains.col(n);
      doubts(cells[n], axis) = spreads(n) / spare(n);
    }
    return {misses.square().sum(), left_out.square().sum(), (weights * misses * left_out).sum()};
  }

  /// Moves the scale of a factor into the core. The symmetric root leaves its directions in place.
  void whiten(Index axis) {
    RealMatrix& own = rows[axis];
    const Svd<double> parts = hermitian_eigen(RealMatrix(times_adjoint(own, own) / own.cols()));
    const RealVector sizes = parts.values.cwiseMax(1e-12 * parts.values(0) + 1e-200).cwiseSqrt();
    const auto power = [&](const RealVector& values) {
      return times_adjoint(RealMatrix(parts.u * values.asDiagonal()), parts.u);
    };
    const RealMatrix inverse = power(sizes.cwiseInverse());
    own = times(inverse, own);
    if (!seen.empty()) seen[axis] = times(inverse, seen[axis]);
    RealMatrix scaled = RealMatrix::Zero(core.rows(), core.cols());
    add_times_along(scaled, power(sizes), core, ranks_.along(axis));
    core = std::move(scaled);
  }

  const Samples& data_;
  Axes ranks_;
};

}  // namespace irls::tucker
