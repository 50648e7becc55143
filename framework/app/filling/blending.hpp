// Candidates that have been tried, and their shares in a blend.
#pragma once

#include "app/filling/holdout.hpp"

namespace irls {

/// Mixtures that are averaged, of which a key says how many.
struct Copies {
  /// Of one, on this many rows.
  double flops(Index rows) const;

  std::string key;
  Index clusters;
  Index passes;
  double row_flops;
};

struct Member {
  /// Without an operator.
  Value config;
  std::string label;
  Guesses guesses;
  /// The error along the iterations from which it was picked, if it was.
  std::vector<double> curve;
  std::optional<Copies> copies;
  /// It is one Gaussian on the plain columns.
  bool is_linear = false;
  /// If false, it may only fill the categories.
  bool fills_numbers = true;
};

/// The shares that add up to 1 and have the least error, with a ridge that keeps near-equals
/// together. `errors` has a column for each member.
RealVector shares_for(const RealMatrix& errors);

Guesses averaged(const std::vector<Member>& members, const RealVector& shares);

/// The blend with about the least held-out error. Its config has no operator. The variances of
/// series take a further solve, which is made only if it `needs_variances`.
CompletionPlan blend_of(std::vector<Member> members, const Holdout& holdout, const MatrixFile& data,
                        bool needs_variances);

}  // namespace irls
