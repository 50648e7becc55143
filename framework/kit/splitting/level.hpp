// Taking a large constant out of X where no term sees it, so that it costs no digits.
#pragma once

#include "irls/plugin/step.hpp"
#include "irls/plugin/transform.hpp"
#include "kit/derived_operators.hpp"

namespace irls::splitting {

class LoweredBox final : public Constraint<double>, public BoundsEntries {
 public:
  LoweredBox(const BoundsEntries& box, double level)
      : low_(box.low() - level), high_(box.high() - level) {}

  double low() const override { return low_; }
  double high() const override { return high_; }
  void project(RealMatrix& x) const override { x = x.cwiseMax(low_).cwiseMin(high_); }

 private:
  double low_;
  double high_;
};

/// The same problem in X − level. It refers to the operator.
class Lowered {
 public:
  /// The level is 0 unless the best constant dwarfs what it leaves of the data.
  explicit Lowered(const Subproblem<double>& problem) {
    const auto is_box = [](const Constraint<double>* set) {
      return set->as<BoundsEntries>() != nullptr;
    };
    if (problem.limit < Limit::convex || !problem.sets.empty() ||
        !std::ranges::all_of(problem.constraints, is_box))
      return;
    const auto& op = *problem.op->as<LinearOperator<double>>();
    const RealMatrix ones = RealMatrix::Ones(op.shape().rows, op.shape().cols);
    const RealVector image = op.apply(ones);
    const double best = image.dot(op.measurements()) / image.squaredNorm();
    const auto is_blind = [&](const ScaledModel<double>& term) {
      const auto* form = term.model->as<HasTransformedForm<double>>();
      return form && form->transform().apply(ones).isZero(0);
    };
    RealVector rest = op.measurements() - best * image;
    if (!(3 * rest.norm() < op.measurements().norm()) ||
        !std::ranges::all_of(problem.terms, is_blind))
      return;
    level = best;
    op_ = with_measurements<double>({std::shared_ptr<void>(), &op}, std::move(rest));
    for (const Constraint<double>* set : problem.constraints)
      boxes_.emplace_back(*set->as<BoundsEntries>(), level);
  }

  Subproblem<double> form_of(Subproblem<double> problem) const {
    if (level == 0) return problem;
    problem.op = op_.get();
    for (std::size_t i = 0; i < boxes_.size(); ++i) problem.constraints[i] = &boxes_[i];
    return problem;
  }

  /// An entry at a bound comes back exactly to it.
  RealMatrix raised(const RealMatrix& lowered, const Subproblem<double>& problem) const {
    RealMatrix x = lowered.array() + level;
    for (std::size_t i = 0; i < boxes_.size(); ++i) {
      const BoundsEntries& box = *problem.constraints[i]->as<BoundsEntries>();
      x = (lowered.array() <= boxes_[i].low()).select(box.low(), x);
      x = (lowered.array() >= boxes_[i].high()).select(box.high(), x);
      problem.constraints[i]->project(x);
    }
    return x;
  }

  double level = 0;

 private:
  std::shared_ptr<const LinearOperator<double>> op_;
  std::vector<LoweredBox> boxes_;
};

}  // namespace irls::splitting
