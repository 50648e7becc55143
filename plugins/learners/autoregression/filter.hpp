#pragma once

#include "irls/linalg/dense.hpp"

namespace irls::autoregression {

inline RealMatrix centred(RealMatrix x) {
  for (auto column : x.colwise()) column.array() -= column.mean();
  return x;
}

/// D: each value less what the earlier ones predict. The first few are predicted backwards.
class Filter {
 public:
  /// The one with the least weighted square of D X.
  Filter(const RealMatrix& x, const RealMatrix& weight, Index lags)
      : taps_(RealVector::Ones(lags + 1)) {
    if (lags == 0) return;
    const RealMatrix weighted = times(x, weight);
    const Index span = x.rows() - lags;
    const auto product = [&](Index a, Index b) { return x.row(a).dot(weighted.row(b)); };
    RealMatrix moments(lags + 1, lags + 1);
    for (Index gap = 0; gap <= lags; ++gap) {
      double sum = x.middleRows(lags - gap, span).cwiseProduct(weighted.bottomRows(span)).sum();
      for (Index k = 0; k + gap <= lags; ++k) {
        if (k > 0)
          sum += product(lags - gap - k, lags - k) - product(x.rows() - gap - k, x.rows() - k);
        moments(k + gap, k) = moments(k, k + gap) = sum;
      }
    }
    moments.diagonal().array() += 1e-9 * moments(0, 0) + 1e-300;
    taps_.tail(lags) = -Cholesky<double>(moments.bottomRightCorner(lags, lags))
                            .solve(moments.bottomLeftCorner(lags, 1));
  }

  RealMatrix apply(const RealMatrix& x) const { return run(x, false); }
  RealMatrix adjoint(const RealMatrix& z) const { return run(z, true); }

  /// Dᵀ D for this many times, with entry (t + k, t) at (k, t).
  RealMatrix gram(Index times) const {
    const Index lags = taps_.size() - 1;
    RealMatrix band = RealMatrix::Zero(lags + 1, times);
    for (Index t = 0; t < times; ++t) {
      for (Index a = 0; a <= lags; ++a) {
        for (Index b = a; b <= lags; ++b)
          band(b - a, t < lags ? t + a : t - b) += taps_(a) * taps_(b);
      }
    }
    return band;
  }

 private:
  RealMatrix run(const RealMatrix& in, bool is_adjoint) const {
    const Index lags = taps_.size() - 1;
    const Index span = in.rows() - lags;
    RealMatrix out = RealMatrix::Zero(in.rows(), in.cols());
    for (Index j = 0; j < in.cols(); ++j) {
      const auto add = [&](Index result, Index source, Index count, double tap) {
        if (is_adjoint) std::swap(result, source);
        out.col(j).segment(result, count) += tap * in.col(j).segment(source, count);
      };
      for (Index k = 0; k <= lags; ++k) {
        add(lags, lags - k, span, taps_(k));
        add(0, k, lags, taps_(k));
      }
    }
    return out;
  }

  RealVector taps_;
};

/// The Cholesky factor of Dᵀ D on the holes of one column, which is a band too.
class HoleBand {
 public:
  HoleBand(const RealMatrix& gram, const std::vector<Index>& holes)
      : factor_(RealMatrix::Zero(gram.rows(), std::ssize(holes))) {
    const Index count = factor_.cols();
    for (Index j = 0; j < count; ++j) {
      const Index reach = std::min(gram.rows(), count - j);
      for (Index k = 0; k < reach && holes[j + k] - holes[j] < gram.rows(); ++k)
        factor_(k, j) += gram(holes[j + k] - holes[j], holes[j]);
      const double pivot = std::sqrt(std::max(factor_(0, j), 1e-9 * gram(0, holes[j]) + 1e-12));
      factor_.col(j) /= pivot;
      factor_(0, j) = pivot;
      for (Index k = 1; k < reach; ++k)
        factor_.col(j + k).head(reach - k) -= factor_(k, j) * factor_.col(j).segment(k, reach - k);
    }
  }

  /// b ← scale · (Dᵀ D)⁻¹ b
  void solve(double* b, double scale) const {
    const Index count = factor_.cols();
    for (Index j = 0; j < count; ++j) {
      b[j] /= factor_(0, j);
      for (Index k = 1; k < std::min(factor_.rows(), count - j); ++k)
        b[j + k] -= factor_(k, j) * b[j];
    }
    for (Index j = count - 1; j >= 0; --j) {
      b[j] *= scale;
      for (Index k = 1; k < std::min(factor_.rows(), count - j); ++k)
        b[j] -= factor_(k, j) * b[j + k];
      b[j] /= factor_(0, j);
    }
  }

 private:
  RealMatrix factor_;
};

}  // namespace irls::autoregression
