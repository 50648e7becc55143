// The candidates for tables and series, and their shares in a blend.
#pragma once

#include "app/filling/holdout.hpp"

namespace irls {

struct Member {
  /// Without an operator.
  Value config;
  std::string label;
  Guesses guesses;
  /// The error along the iterations from which it was picked, if it was.
  std::vector<double> curve;
};

/// The shares that add up to 1 and have the least error, with a ridge that keeps near-equals
/// together. `errors` has a column for each member.
RealVector shares_for(const RealMatrix& errors);

Guesses averaged(const std::vector<Member>& members, const RealVector& shares);

/// The rough operations of one pass of one cluster over one row.
double row_flops(const MatrixFile& data);

/// One Gaussian on the plain columns and one on bent ones, each at its best floor.
std::vector<Member> single_gaussians(const Holdout& holdout);

/// Mixtures that start from those, of as many clusters as the rows and the time allow.
std::vector<Member> mixtures(const Holdout& holdout, const std::vector<Member>& gaussians,
                             const MatrixFile& data);

/// Filters of several lengths, each at its best floor.
std::vector<Member> autoregressions(const Holdout& holdout, Timing timing, Index times);

/// The blend with about the least held-out error. Its config has no operator. The variances of
/// series take a further solve, which is made only if it `needs_variances`.
CompletionPlan blend_of(std::vector<Member> members, const Holdout& holdout, const MatrixFile& data,
                        bool needs_variances);

}  // namespace irls
