// Cyclic descent on groups of unknowns. Between looks at them all, it works on those that are not
// zero and those that most want to leave zero, and extrapolates its passes, as in Bertrand and
// others, "Beyond L1: Faster and Better Sparse Models with skglm".
#pragma once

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
    const Vector<S> pulls = columns_.pulls_at(x);
    greatest_pull = std::max(greatest_pull, pulls.cwiseAbs().maxCoeff());
    std::vector<Index> chosen;
    std::vector<std::pair<double, Index>> candidates;
    for (Index group = 0; group < terms_.count(); ++group) {
      if (std::ranges::any_of(terms_.members(group), [&](Index j) { return x(j) != S{}; })) {
        chosen.push_back(group);
      } else if (const double surplus = terms_.surplus(group, pulls); surplus > 0) {
        candidates.emplace_back(-surplus, group);
      }
    }
    const Index room = std::min(std::max<Index>({std::ssize(chosen), 30, terms_.count() / 100}),
                                std::ssize(candidates));
    std::ranges::partial_sort(candidates, candidates.begin() + room);
    for (Index n = 0; n < room; ++n) chosen.push_back(candidates[n].second);
    is_complete = room == 0;
    std::ranges::sort(chosen);
    lay_out(chosen, pulls);
    return pass(false);
  }

  /// Passes over the working set until no slope is above `goal`. It returns how many it made.
  Index descend(double goal, Index most_passes) {
    Matrix<S> history(own_.size(), depth + 1);
    Index passes = 0;
    while (passes < most_passes && pass(true) > goal) {
      history.col(passes % (depth + 1)) = own_;
      if (++passes % (depth + 1) == 0) extrapolate(history);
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
  double greatest_pull = 0;
  /// No group wanted to leave zero at the last choice.
  bool is_complete = false;

 private:
  static constexpr Index depth = 6;

  struct Run {
    Index group;
    Index first;
    Index count;
    double curvature;
  };

  void lay_out(const std::vector<Index>& groups, const Vector<S>& pulls) {
    unknowns_.clear();
    runs_.clear();
    for (const Index group : groups) {
      const std::span<const Index> members = terms_.members(group);
      runs_.push_back({group, std::ssize(unknowns_), std::ssize(members)});
      unknowns_.insert(unknowns_.end(), members.begin(), members.end());
    }
    columns_.choose(unknowns_, pulls);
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
        worst = std::max(worst, curvature > 1e-200 ? curvature * std::abs(next_(k) - own_(k)) : 1e200);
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
      S pulls = columns_.pull(k) - ridge_(k) * (own_(k) + point(k));
      set(k, point(k));
      pulls += columns_.pull(k);
      rise -= std::real(Eigen::numext::conj(change) * pulls) / 2;
    }
    return rise;
  }

  /// Anderson's combination of the last passes. No unknown goes through zero on the way there.
  void extrapolate(const Matrix<S>& history) {
    const Matrix<S> moves = history.rightCols(depth) - history.leftCols(depth);
    RealMatrix gram = adjoint_times(moves, moves).real();
    if (!(gram.trace() > 0)) return;
    gram.diagonal().array() += 1e-14 * gram.trace();
    RealVector shares = Cholesky<double>(std::move(gram)).solve(RealVector::Ones(depth));
    shares /= shares.sum();
    const Vector<S> last = own_;
    const Vector<S> leap =
        times(Matrix<S>(history.rightCols(depth).colwise() - last), Vector<S>(shares.cast<S>()));
    if (!leap.allFinite()) return;
    for (const double length : {1.0, 0.25}) {
      const Vector<S> point = last.binaryExpr(leap, [&](S from, S by) {
        const S to = from + length * by;
        return terms_.bounded(std::real(Eigen::numext::conj(from) * to) > 0 ? to : S{});
      });
      if (go_to(point) <= 1e-15 * penalty(last)) return;
      go_to(last);
    }
  }

  const Separable<S>& terms_;
  Columns columns_;
  std::vector<Run> runs_;
  /// The working set, with its part of x and of the ridge.
  std::vector<Index> unknowns_;
  Vector<S> own_;
  RealVector ridge_;
  Vector<S> next_;
};

}  // namespace irls::coordinate
