// What a term's keys are if the config leaves them out. Each follows from values alone, so a config
// that spells a default out means the same as one that does not.
#pragma once

#include "irls/base/value.hpp"
#include "irls/plugin/regulariser.hpp"

namespace irls {

/// What the other parts of a config mean for one of its terms.
struct TermSetting {
  /// No term has a penalty that is not convex.
  bool is_convex = false;
  /// There is a term on X, beside those of robust fits.
  bool has_terms = false;
  /// There are several terms, if robust fits count.
  bool has_several = false;
  bool has_penalty_fit = false;
};

/// Where δ also weighs a robust fit against other terms, it must not run ahead of the residual.
inline Value default_rule(const Regulariser& regulariser, bool on_residual, bool normalised,
                          const TermSetting& setting) {
  if (std::string own = regulariser.default_smoothing(); !own.empty()) return own;
  if (!on_residual) return regulariser.has_kink() ? "rho" : "decay";
  if (!setting.has_terms) return "residual-range";
  if (normalised) return Value::Table{{"type", "quantile"}, {"gamma", 4.0}};
  return setting.is_convex ? "decay" : "residual-range";
}

/// A convex config means what it says. Elsewhere a term is normalised unless it would fade, and λ
/// with it, under a rule whose ε has no floor. A term that is weighed against nothing has the same
/// minimum either way.
inline bool is_normalised_by_default(const Regulariser& regulariser, bool has_floorless_rule,
                                     const TermSetting& setting) {
  if (setting.is_convex) return !setting.has_several && !setting.has_penalty_fit;
  return regulariser.has_kink() || !setting.has_penalty_fit || !has_floorless_rule;
}

}  // namespace irls
