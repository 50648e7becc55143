// What the loop does after each iteration: go on, end, or begin a new leg.
#pragma once

#include "engine/stopping.hpp"
#include "irls/engine/engine.hpp"

namespace irls {

struct Move {
  enum class Kind {
    go_on,
    end,
    hand_over,
    restart,
    accelerate,  ///< a rescue that goes on from X with momentum
    retrace,     ///< a rescue from the beginning, with a slower fall of ε
  };

  Kind kind = Kind::go_on;
  /// Why the solve ends.
  Verdict verdict{Status::cancelled};
  std::string warning;
  /// ‖A(X) − y‖ / ‖y‖, if it had to be found.
  std::optional<double> residual;
  /// The same for X cut to the rank that was asked for.
  double misfit = HUGE_VAL;

  bool succeeds() const { return kind == Kind::end && verdict.status == Status::converged; }
};

template <Scalar S>
double relative_residual(const Operator<S>& op, const Iterate<S>& x) {
  const double size = op.norm_of(op.measurements());
  return op.norm_of(op.residual(x)) / (size > 0 ? size : 1);
}

/// Every decision follows from the state and the history, so a resumed solve makes the same ones.
template <Scalar S>
class Navigator {
 public:
  explicit Navigator(const Problem<S>& problem);

  /// The problem and the solver of the state's leg.
  const Problem<S>& problem(const State<S>& state) const {
    return state.course.rescues > 0 && problem_.rescue ? *problem_.rescue : problem_;
  }
  const NamedStep<S>& step(const State<S>& state) const;

  /// Whether the leg's solver minimises the problem's limit as every ε falls to 0.
  bool is_at_limit(const State<S>& state) const {
    return problem(state).offers_limit && step(state).solver->takes_limits();
  }

  /// Whether the duality gap of the step from `last` is needed.
  bool wants_gap(const State<S>& last, double change) const;

  Move decide(const State<S>& state, std::span<const Progress> history) const;

  /// After a step has thrown Breakdown. Only a shortcut may fail without ending the solve.
  Move decide_after_failure(const State<S>& state, std::string_view cause) const;

  void make(const Move& move, State<S>& state) const;

 private:
  bool on_shortcut(const State<S>& state) const {
    return has_shortcut_ && !state.course.past_shortcut;
  }
  /// The solver of a rescue, or null if none accepts it.
  const NamedStep<S>* rescuer() const;
  bool rescues_at_limit() const {
    return problem_.rescue->offers_limit && rescuer()->solver->takes_limits();
  }
  /// For a leg that no stopping rule has ended.
  Move judge_progress(const State<S>& state, std::span<const Progress> leg) const;
  Move judge_limit(const State<S>& state, std::span<const Progress> leg) const;
  Move judge_convergence(const State<S>& state, Verdict verdict) const;
  Move test_answer(const State<S>& state, Move move) const;
  bool may_rescue(const State<S>& state, Index most_before) const;
  void begin_rescue(Move::Kind kind, State<S>& state) const;
  Move review_minimum(const State<S>& state, Move move) const;

  const Problem<S>& problem_;
  const NamedStep<S>& main_;
  bool has_shortcut_;
  bool is_convex_;
  /// Chosen when it is first asked for.
  mutable std::optional<const NamedStep<S>*> rescuer_;
};

}  // namespace irls
