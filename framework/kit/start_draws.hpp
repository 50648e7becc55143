// Random values for the parameters of a curve.
#pragma once

#include <algorithm>

#include "irls/base/random.hpp"
#include "irls/plugin/nonlinear.hpp"

namespace irls {

/// Values that a rate, a place, a width, a power or a polynomial's coefficient may have.
class ScaleSampler {
 public:
  ScaleSampler(const NonlinearOperator& op, const RealMatrix& predictors)
      : op_(op), predictors_(predictors) {}

  double draw(Index j, Random& random) const {
    const FitTraits& bounds = op_.traits();
    if (bounds.low.size() == 0) return free_value(random);
    for (int attempt = 0; attempt < 4; ++attempt) {
      if (const double value = free_value(random);
          value >= bounds.low(j) && value <= bounds.high(j))
        return value;
    }
    const double width = bounds.high(j) - bounds.low(j);
    if (std::isfinite(width)) return bounds.low(j) + width * random.uniform();
    const double distance = std::abs(free_value(random));
    return std::isfinite(bounds.low(j)) ? bounds.low(j) + distance : bounds.high(j) - distance;
  }

  /// A place where the residual is large, or a width of any size that the sampling can show. There
  /// must be one predictor.
  double draw_local(Index j, const RealVector& residual, Random& random) const {
    const double range = predictors_.maxCoeff() - predictors_.minCoeff();
    double value = range * std::pow(10.0 * predictors_.size(), -random.uniform());
    if (const Index kind = random.below(8); kind < 4) {
      double left = random.uniform() * residual.squaredNorm();
      Index k = 0;
      while (k + 1 < residual.size() && (left -= residual(k) * residual(k)) > 0) ++k;
      value = predictors_(k);
    } else if (kind == 4) {
      value = 1 / value;
    }
    const FitTraits& bounds = op_.traits();
    return bounds.low.size() == 0 || (value >= bounds.low(j) && value <= bounds.high(j))
               ? value
               : draw(j, random);
  }

 private:
  double free_value(Random& random) const {
    const double sign = random.uniform() < 0.8 ? 1 : -1;
    const double factor = sign * std::pow(10, 0.6 * random.normal());
    const Index kind = random.below(12);
    if (kind < 2 || predictors_.size() == 0) return factor;
    if (kind == 2) return factor * op_.measurements().cwiseAbs().maxCoeff();
    const auto column = predictors_.col(random.below(predictors_.cols()));
    const double range = column.maxCoeff() - column.minCoeff();
    const double size = std::max(column.cwiseAbs().maxCoeff(), 1e-100);
    if (kind < 5) return column.minCoeff() + range * random.uniform();
    if (kind < 7) return factor * (kind == 5 ? range / 10 : size);
    if (kind == 7)
      return sign * random.uniform() * column.size() / std::max(range, 1e-100);  // a frequency
    return 2 * factor / std::pow(size, std::max<Index>(kind - 8, 1));
  }

  const NonlinearOperator& op_;
  const RealMatrix& predictors_;
};

}  // namespace irls
