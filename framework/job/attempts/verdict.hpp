// Putting the result of an attempt to the checks.
#pragma once

#include "engine/stopping.hpp"
#include "job/attempts/plans.hpp"

namespace irls {

struct Verdict {
  /// From the best to the worst. Only results of one standing are compared by their objective.
  enum class Standing { answer, tolerable, faulty, failed };

  Standing standing = Standing::answer;
  /// What the solve reports if it ends with this result.
  Status status = Status::converged;
  std::string message;
  std::vector<std::string> warnings;
  /// For each check, the figure of its objection, or NaN.
  std::vector<double> figures;
  bool has_objection = false;
  /// ‖A(X) − y‖ / ‖y‖
  double residual = 0;
};

/// `earlier` has the figures of the results before this one.
template <Scalar S>
Verdict judge(const AttemptPlan<S>& plan, const State<S>& state, const Ending& ending,
              std::span<const std::vector<double>> earlier);

}  // namespace irls
