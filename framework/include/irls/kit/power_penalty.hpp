#pragma once

#include "irls/plugin/parameters.hpp"
#include "irls/plugin/regulariser.hpp"

namespace irls {

/// The s ≥ 0 that minimises step · s^p + (s − t)² / 2, for p from 1 to 2.
IRLS_API double power_proximal(double t, double step, double p);

/// The smoothed penalty Σ t^p, or Σ log t for p = 0, on any structure. Its weight is
/// max(t/ε, 1)^(p−2) in the `max` form and (1 + t²/ε²)^(p/2−1) in the `sum` form.
class IRLS_API PowerPenalty : public Regulariser {
 public:
  /// Σ log t, in the `max` form.
  explicit PowerPenalty(Structure structure) : structure_(structure) {}
  /// Takes the parameters that declare() lists.
  PowerPenalty(Structure structure, const Parameters& parameters);

  static std::vector<Parameter> declare();

  Structure structure() const override { return structure_; }
  double penalty(double t, double epsilon) const override;
  double weight(double t, double epsilon) const override;
  bool flat_below_epsilon() const override { return max_form_; }
  double exponent() const override { return p_; }
  std::optional<double> proximal(double t, double step) const override;
  std::string formula() const override;

 private:
  Structure structure_;
  double p_ = 0;
  bool max_form_ = true;
};

/// Σ t^p on one structure, ready to be added as a plugin with PowerPenalty::declare().
template <Structure Measured>
struct LpPenalty final : PowerPenalty {
  explicit LpPenalty(const Parameters& parameters) : PowerPenalty(Measured, parameters) {}
};

/// Σ log t on one structure, ready to be added as a plugin.
template <Structure Measured>
struct LogPenalty final : PowerPenalty {
  LogPenalty() : PowerPenalty(Measured) {}
};

}  // namespace irls
