// Cyclic descent on groups of unknowns. Between looks at them all, it works on those that are not
// zero and those that most want to leave zero, as in Massias, Gramfort and Salmon, "Celer: a Fast
// Solver for the Lasso with Dual Extrapolation". Correlated columns slow the passes down, so those
// take turns with Newton steps on the support.
#pragma once

#include "irls/kit/conjugate_gradients.hpp"
#include "separable.hpp"
#include "working_columns.hpp"

namespace irls::coordinate {

/// Minimises the terms plus ‖A x − y‖² / 2.
template <Scalar S, class Columns>
class Descent {
 public:
  Descent(const Separable<S>& terms, Columns columns, const Vector<S>& start)
      : x(start.unaryExpr([&](S value) { return terms.bounded(value); })),
        terms_(terms),
        columns_(std::move(columns)) {}

  /// Chooses the working set, and returns the greatest slope along which a group could descend.
  double choose_working_set() {
    columns_.move_to(x);
    pulls = columns_.all_pulls();
    return choose_above(0);
  }

  /// Chooses it by the pulls of a neighbouring problem, which saves a product with the operator.
  void guess_working_set(Vector<S> near) {
    columns_.move_to(x);
    pulls = std::move(near);
    choose_above(-terms_.typical_price() / 4);
  }

  /// Passes over the working set until no slope is above `goal`. It returns how many it made.
  Index descend(double goal, Index most_passes) {
    Index passes = 0;
    for (double first = 0; passes < most_passes; ++passes) {
      const double worst = pass(true);
      if (worst <= goal) break;
      if (passes % stretch == 0) first = worst;
      if (passes % stretch == stretch - 1 && worst > first / 8) take_newton_step(10 + passes);
    }
    x(unknowns_) = own_;
    return passes + 1;
  }

  /// At the x of the last choice.
  double objective() const {
    double sum = columns_.residual.squaredNorm() / 2;
    for (Index k = 0; k < own_.size(); ++k) sum += ridge_(k) * std::norm(own_(k)) / 2;
    return sum + penalty(own_);
  }

  Vector<S> x;
  /// On all the unknowns, at the last choice.
  Vector<S> pulls;
  /// About that of the data on one unknown.
  double greatest_pull = 0;
  /// No group wanted to leave zero at the last choice.
  bool is_complete = false;

 private:
  static constexpr Index stretch = 4;

  struct Run {
    Index group;
    Index first;
    Index count;
    double curvature;
  };

  double choose_above(double least_surplus) {
    std::vector<Index> chosen;
    std::vector<std::pair<double, Index>> candidates;
    for (Index group = 0; group < terms_.count(); ++group) {
      if (std::ranges::any_of(terms_.members(group), [&](Index j) { return x(j) != S{}; })) {
        chosen.push_back(group);
      } else if (const double surplus = terms_.surplus(group, pulls); surplus > least_surplus) {
        candidates.emplace_back(-surplus, group);
      }
    }
    const Index room = std::min(std::max<Index>({std::ssize(chosen), 30, terms_.count() / 100}),
                                std::ssize(candidates));
    std::ranges::partial_sort(candidates, candidates.begin() + room);
    for (Index n = 0; n < room; ++n) chosen.push_back(candidates[n].second);
    is_complete = room == 0;
    std::ranges::sort(chosen);
    lay_out(chosen);
    greatest_pull = std::max(greatest_pull, pulls.cwiseAbs().maxCoeff());
    for (const Run& run : runs_)
      greatest_pull = std::max(greatest_pull, run.curvature * std::abs(own_(run.first)));
    return pass(false);
  }

  void lay_out(const std::vector<Index>& groups) {
    unknowns_.clear();
    runs_.clear();
    for (const Index group : groups) {
      const std::span<const Index> members = terms_.members(group);
      runs_.push_back({group, std::ssize(unknowns_), std::ssize(members)});
      unknowns_.insert(unknowns_.end(), members.begin(), members.end());
    }
    columns_.choose(unknowns_);
    own_ = x(unknowns_);
    ridge_ = terms_.ridge(unknowns_);
    next_.resize(own_.size());
    for (Run& run : runs_) {
      // An unknown that no measurement sees goes where its penalty is least.
      run.curvature = std::max(columns_.curvature(run.first, run.count), 1e-200) +
                      ridge_.segment(run.first, run.count).maxCoeff();
    }
  }

  /// Returns the greatest slope that it met.
  double pass(bool moves) {
    double worst = 0;
    for (const auto& [group, first, count, curvature] : runs_) {
      for (Index k = first; k < first + count; ++k)
        next_(k) = own_(k) + (columns_.pull(k) - ridge_(k) * own_(k)) / curvature;
      terms_.shrink(group, &next_(first), curvature);
      for (Index k = first; k < first + count; ++k) {
        if (next_(k) == own_(k)) continue;
        worst =
            std::max(worst, curvature > 1e-200 ? curvature * std::abs(next_(k) - own_(k)) : 1e200);
        if (moves) set(k, next_(k));
      }
    }
    return worst;
  }

  void set(Index k, S value) { columns_.move(k, value - std::exchange(own_(k), value)); }

  double penalty(const Vector<S>& values) const {
    double sum = 0;
    for (const Run& run : runs_) sum += terms_.value(run.group, &values(run.first));
    return sum;
  }

  /// Goes to the point, and returns by how much the objective has risen.
  double go_to(const Vector<S>& point) {
    double rise = penalty(point) - penalty(own_);
    for (Index k = 0; k < own_.size(); ++k) {
      const S change = point(k) - own_(k);
      if (change == S{}) continue;
      // The mean slope of a parabola is that of its two ends.
      S ends = columns_.pull(k) - ridge_(k) * (own_(k) + point(k));
      set(k, point(k));
      ends += columns_.pull(k);
      rise -= std::real(Eigen::numext::conj(change) * ends) / 2;
    }
    return rise;
  }

  /// The Hessian of the penalty in the unknowns that are free, where a concave one counts as
  /// linear.
  struct Support {
    RealVector is_free;
    RealVector own_weights;
    RealVector group_weights;
  };

  Support support() const {
    Support at{RealVector::Zero(own_.size()), RealVector::Zero(own_.size()),
               RealVector::Zero(own_.size())};
    for (const auto& [group, first, count, curvature] : runs_) {
      const double norm = own_.segment(first, count).norm();
      if (norm > 0)
        at.group_weights.segment(first, count).setConstant(terms_.group_weight(group, norm));
      for (Index k = first; k < first + count; ++k) {
        if (terms_.is_held(own_(k))) continue;
        at.is_free(k) = 1;
        at.own_weights(k) = terms_.own_weight(unknowns_[k], own_(k));
      }
    }
    return at;
  }

  /// A norm is curved only across its own direction.
  Vector<S> hessian_times(const Support& at, const Vector<S>& p) const {
    Vector<S> out = columns_.product(p) + ridge_.cwiseProduct(p);
    const auto add_across = [&](Index first, Index count, double weight) {
      const auto own = own_.segment(first, count);
      if (weight == 0 || (!is_complex<S> && count == 1)) return;
      const double along = std::real(own.dot(p.segment(first, count))) / own.squaredNorm();
      out.segment(first, count) += weight * (p.segment(first, count) - along * own);
    };
    for (const Run& run : runs_) add_across(run.first, run.count, at.group_weights(run.first));
    for (Index k = 0; is_complex<S> && k < p.size(); ++k) add_across(k, 1, at.own_weights(k));
    return out.cwiseProduct(at.is_free);
  }

  /// What goes through zero on the way stops there.
  Vector<S> moved(const Support& at, const Vector<S>& from, const Vector<S>& step) const {
    Vector<S> to = from + step;
    const auto stop_at_zero = [&](Index first, Index count, double weight) {
      if (weight > 0 && std::real(from.segment(first, count).dot(to.segment(first, count))) <= 0)
        to.segment(first, count).setZero();
    };
    for (const Run& run : runs_) stop_at_zero(run.first, run.count, at.group_weights(run.first));
    for (Index k = 0; k < to.size(); ++k) stop_at_zero(k, 1, at.own_weights(k));
    return to.unaryExpr([&](S value) { return terms_.bounded(value); });
  }

  /// The damping keeps a step short where the support has more unknowns than the data can fix.
  void take_newton_step(Index most_steps) {
    const Support at = support();
    Vector<S> descent = -own_.cwiseProduct(ridge_ + at.own_weights + at.group_weights);
    RealVector diagonal(own_.size());
    for (const Run& run : runs_) diagonal.segment(run.first, run.count).setConstant(run.curvature);
    for (Index k = 0; k < own_.size(); ++k)
      descent(k) = at.is_free(k) * (descent(k) + columns_.pull(k));
    const Vector<S> step =
        conjugate_gradients<S>(
            descent,
            [&](const Matrix<S>& p, Matrix<S>& out) {
              out = hessian_times(at, p) + damping_ * p.cwiseProduct(diagonal);
            },
            [&](const Matrix<S>& r, Matrix<S>& out) { out = r.cwiseQuotient(diagonal); },
            {.reduction = 0.03, .max_steps = std::min<Index>(most_steps, 200)})
            .x;
    if (!step.allFinite()) return;
    const Vector<S> last = own_;
    double rise = 0;
    for (const double length : {1.0, 0.3, 0.1, 0.03}) {
      rise += go_to(moved(at, last, length * step));
      const bool gains = rise <= 1e-15 * penalty(last);
      damping_ = std::clamp(damping_ * (gains ? (length == 1 ? 0.25 : 1) : 2), 1e-12, 1.0);
      if (gains) return;
    }
    go_to(last);
  }

  const Separable<S>& terms_;
  Columns columns_;
  std::vector<Run> runs_;
  /// The working set, with its part of x and of the ridge.
  std::vector<Index> unknowns_;
  Vector<S> own_;
  RealVector ridge_;
  Vector<S> next_;
  double damping_ = 1e-3;
};

}  // namespace irls::coordinate
