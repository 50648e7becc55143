#pragma once

#include <optional>
#include <span>

#include "irls/plugin/component.hpp"
#include "irls/plugin/parameters.hpp"

namespace irls {

/// What a smoothing rule sees of one term at the new iterate.
struct IRLS_API TermView {
  /// The magnitudes in no set order: all of them, or at least the order + 1 largest.
  std::span<const double> magnitudes;
  /// How many magnitudes X has.
  Index count = 0;
  /// The term's ε so far. It starts at infinity.
  double epsilon = 0;
  /// The regulariser's exponent p.
  double exponent = 0;
  /// The order of the term's own rule.
  std::optional<Index> order;
  /// The term penalises A(X) − y, not X.
  bool on_residual = false;
  /// How many independent numbers were measured.
  Index measurements = 0;
  /// Under a ball fit, its radius over ‖y‖.
  double noise = 0;
  /// The iterations so far, and the number of entries of X.
  Index iteration = 0;
  Index unknowns = 0;
  /// ‖A(X) − y‖ / ‖y‖, where StepResult::residual has it.
  std::optional<double> residual;

  /// The magnitude with k larger ones before it, or 0 if there is none.
  double largest(Index k = 0) const;
  double smallest() const;
};

/// The rule that lowers a term's ε (or δ). It keeps no state between calls.
class IRLS_API Smoothing : public Component {
 public:
  static constexpr Kind kind = Kind::smoothing;

  /// The next ε of `term`, at most term.epsilon. `all` holds every term, this one too. The engine
  /// raises a result that is below the rounding error of the magnitudes.
  virtual double next(const TermView& term, std::span<const TermView> all) const = 0;

  /// How many magnitudes the rule expects to stay above ε, if it is told.
  virtual std::optional<Index> order() const { return std::nullopt; }

  /// True if ε estimates the noise, and so may rise too. A nonlinear problem then takes its first
  /// weights from its start.
  virtual bool estimates_scale() const { return false; }

  /// True if ε tends to 0 whatever the magnitudes do, so that a step may go to that limit at once.
  virtual bool falls_to_zero() const { return false; }

  /// The ε at which it ends whatever the magnitudes do, if there is one.
  virtual std::optional<double> final_epsilon() const {
    return falls_to_zero() ? std::optional(0.0) : std::nullopt;
  }

  /// The least ε, if the rule has one. Magnitudes below it are then meant to stay.
  virtual double floor() const { return 0; }

  /// True if it needs more than the order + 1 largest magnitudes, and so a full SVD.
  virtual bool reads_all_magnitudes() const { return false; }

  /// Its parameters that make no difference on such a term. Whoever sets one is warned.
  virtual std::vector<std::string> ignored_keys(bool /*on_residual*/) const { return {}; }
};

/// The usual declaration of a cap on the first ε, and its value: infinite if it is not given.
inline Parameter first_epsilon_parameter() {
  return {.name = "start",
          .range = Range::above(0),
          .optional = true,
          .help =
              "ε never exceeds this, in the units of the magnitudes. The papers start at 1. By "
              "default the data's scale decides."};
}
inline double first_epsilon(const Parameters& parameters) {
  return parameters.has("start") ? parameters.real("start")
                                 : std::numeric_limits<double>::infinity();
}

}  // namespace irls
