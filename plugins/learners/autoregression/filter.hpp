#pragma once

#include "irls/linalg/dense.hpp"

namespace irls::autoregression {

inline RealMatrix centred(RealMatrix x) {
  for (auto column : x.colwise()) column.array() -= column.mean();
  return x;
}

/// The columns of a panel run through the units for each variable in turn. The same numbers are so
/// a table with a row for each time of each unit.
template <class M>
auto stacked(M& x, Index units) {
  return RealMatrix::Map(x.data(), x.rows() * units, x.cols() / units);
}

/// Shrinks the mean of the units' news at each time, as far as that varies more than it would if
/// they were independent. So a shock that they share costs no more than one unit's.
class SharedNews {
 public:
  SharedNews(const RealMatrix& news, Index units) : units_(units) {
    for (Index first = 0; units > 1 && first < news.cols(); first += units) {
      const auto own = news.middleCols(first, units);
      const double shared = units * own.rowwise().mean().squaredNorm() + 1e-12;
      const double apart = (own.squaredNorm() - shared) / (units - 1);
      factors_.push_back(std::sqrt(std::clamp(apart / shared, 1e-4, 1.0)));
    }
  }

  /// It is its own adjoint.
  RealMatrix apply(RealMatrix news) const {
    for (Index j = 0; j < std::ssize(factors_); ++j) {
      auto own = news.middleCols(j * units_, units_);
      own.colwise() -= RealVector((1 - factors_[j]) * own.rowwise().mean());
    }
    return news;
  }

 private:
  Index units_;
  std::vector<double> factors_;
};

/// D: each value less what the earlier ones predict. The first few are predicted backwards.
class Filter {
 public:
  /// The one with the least weighted square of D X. `weighted` is X times the weight.
  Filter(const RealMatrix& x, const RealMatrix& weighted, Index lags)
      : taps_(RealVector::Ones(lags + 1)) {
    if (lags == 0) return;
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
        add_scaled<double>(out.col(j).segment(result, count), tap,
                           in.col(j).segment(source, count));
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

/// One filter for all the variables, or one for each. A variable has a column for each unit.
class Filters {
 public:
  Filters(const RealMatrix& x, const RealMatrix& weighted, Index lags, Index count)
      : width_(x.cols() / count) {
    if (count == 1) filters_.emplace_back(x, weighted, lags);
    for (Index first = 0; count > 1 && first < x.cols(); first += width_) {
      const RealMatrix own = x.middleCols(first, width_);
      filters_.emplace_back(own, own, lags);
    }
  }

  RealMatrix apply(const RealMatrix& x) const { return run(x, &Filter::apply); }
  RealMatrix adjoint(const RealMatrix& z) const { return run(z, &Filter::adjoint); }

  /// Calls visit(column, Dᵀ D) for each column in turn.
  void for_each_gram(Index times, const auto& visit) const {
    for (Index n = 0; n < std::ssize(filters_); ++n) {
      const RealMatrix gram = filters_[n].gram(times);
      for (Index j = n * width_; j < (n + 1) * width_; ++j) visit(j, gram);
    }
  }

 private:
  RealMatrix run(const RealMatrix& in, RealMatrix (Filter::*map)(const RealMatrix&) const) const {
    if (filters_.size() == 1) return (filters_.front().*map)(in);
    RealMatrix out(in.rows(), in.cols());
    for (Index n = 0; n < std::ssize(filters_); ++n)
      out.middleCols(n * width_, width_) = (filters_[n].*map)(in.middleCols(n * width_, width_));
    return out;
  }

  Index width_;
  std::vector<Filter> filters_;
};

/// The Cholesky factor of Dᵀ D on the holes of one column, which is a band too.
class HoleBand {
 public:
  HoleBand(const RealMatrix& gram, const std::vector<Index>& holes)
      : factor_(RealMatrix::Zero(gram.rows(), std::ssize(holes))), reach_(holes.size()) {
    for (Index j = 0; j < factor_.cols(); ++j) {
      double* const column = &factor_(0, j);
      Index& reach = reach_[j];
      for (; j + reach < factor_.cols() && holes[j + reach] - holes[j] < gram.rows(); ++reach)
        column[reach] += gram(holes[j + reach] - holes[j], holes[j]);
      column[0] = 1 / std::sqrt(std::max(column[0], 1e-9 * gram(0, holes[j]) + 1e-12));
      for (Index k = 1; k < reach; ++k) column[k] *= column[0];
      for (Index k = 1; k < reach; ++k)
        subtract(&factor_(0, j + k), column + k, column[k], reach - k);
    }
  }

  /// b ← scale · (Dᵀ D)⁻¹ b
  void solve(double* b, double scale) const {
    for (Index j = 0; j < factor_.cols(); ++j) {
      b[j] *= factor_(0, j);
      subtract(b + j + 1, &factor_(0, j) + 1, b[j], reach_[j] - 1);
    }
    for (Index j = factor_.cols() - 1; j >= 0; --j) {
      double value = scale * b[j];
      for (Index k = reach_[j] - 1; k > 0; --k) value -= factor_(k, j) * b[j + k];
      b[j] = value * factor_(0, j);
    }
  }

  /// The diagonal of (Dᵀ D)⁻¹, by Takahashi's recurrence, which stays inside the band.
  RealVector inverse_diagonal() const {
    RealMatrix inverse = RealMatrix::Zero(factor_.rows(), factor_.cols());
    for (Index j = factor_.cols() - 1; j >= 0; --j) {
      for (Index i = reach_[j] - 1; i >= 0; --i) {
        double sum = i == 0 ? factor_(0, j) : 0;
        for (Index k = 1; k < reach_[j]; ++k)
          sum -= factor_(k, j) * inverse(std::abs(k - i), j + std::min(k, i));
        inverse(i, j) = sum * factor_(0, j);
      }
    }
    return inverse.row(0);
  }

 private:
  static void subtract(double* __restrict from, const double* __restrict values, double factor,
                       Index count) {
    for (Index i = 0; i < count; ++i) from[i] -= factor * values[i];
  }

  /// With reciprocals on the diagonal.
  RealMatrix factor_;
  /// How many entries each column has.
  std::vector<Index> reach_;
};

}  // namespace irls::autoregression
