#pragma once

#include "irls/plugin/parameters.hpp"
#include "irls/plugin/regulariser.hpp"

namespace irls {

/// A penalty whose slope is 1 up to `bend`, and then falls in a straight line to 0 at the
/// parameter `knee`. Both are in the units of the magnitudes.
class IRLS_API FoldedPenalty : public Regulariser, public FollowsThreshold {
 public:
  FoldedPenalty(const Parameters& parameters, double bend);

  static std::vector<Parameter> declare();

  Structure structure() const override { return structure_; }
  double penalty(double t, double epsilon) const override;
  double weight(double t, double epsilon) const override;
  double exponent() const override { return 1; }
  bool is_convex() const override { return false; }
  std::optional<double> proximal(double t, double step) const override;
  std::string formula() const override;
  std::shared_ptr<Regulariser> stretched(double factor) const override;

 private:
  double limit(double t) const;
  double slope(double t) const;

  Structure structure_;
  double bend_;
  double knee_;
  bool is_relative_;
};

}  // namespace irls
