// Terms as a sum over groups of unknowns that do not overlap.
#pragma once

#include <numeric>

#include "irls/kit/group_layout.hpp"
#include "irls/kit/splitting.hpp"
#include "irls/linalg/sparse.hpp"

namespace irls::coordinate {

/// λ times the terms: for each unknown ridge · |x|² / 2 + price · |x| within the bounds, and for
/// each group λ g(factor · its norm).
template <Scalar S>
class Separable {
 public:
  explicit Separable(const Subproblem<S>& problem)
      : ridge(RealVector::Zero(problem.op->shape().size())),
        shape_(problem.op->shape()),
        lambda_(problem.fit.lambda),
        prices_(RealVector::Zero(shape_.size())),
        bounds_(entry_bounds(problem).value()) {
    for (const ScaledModel<S>& term : problem.terms) {
      if (refusal.empty()) add(term);
    }
    if (!g_ && prices_.isZero(0) && problem.constraints.empty())
      refuse("needs a term that sets unknowns to zero");
    std::vector<bool> is_grouped(shape_.size());
    for (const Index j : members_) is_grouped[j] = true;
    for (Index j = 0; j < shape_.size(); ++j) {
      if (!is_grouped[j]) close_group({&j, 1}, 0);
    }
    const auto is_cone = [](double bound) { return bound == 0 || std::isinf(bound); };
    if (count() < shape_.size() && !(is_cone(bounds_.first) && is_cone(bounds_.second)))
      refuse("takes no bounds on groups but those on the sign");
  }

  Index count() const { return std::ssize(factors_); }
  std::span<const Index> members(Index group) const {
    return {members_.data() + starts_[group], members_.data() + starts_[group + 1]};
  }

  S bounded(S value) const {
    if constexpr (!is_complex<S>) value = std::clamp(value, bounds_.first, bounds_.second);
    return value;
  }

  /// About the pull that it takes to move a penalised group away from 0.
  double typical_price() const {
    const double factor = factors_.empty() ? 0 : std::ranges::max(factors_);
    return prices_.maxCoeff() + factor * hold_;
  }

  /// Without the ridge.
  double value(Index group, const S* x) const {
    double sum = 0;
    double squares = 0;
    for (const Index j : members(group)) {
      sum += prices_(j) * std::abs(*x);
      squares += std::norm(*x++);
    }
    if (!g_ || factors_[group] == 0) return sum;
    return sum + lambda_ * g_->value(factors_[group] * std::sqrt(squares));
  }

  /// value() is smooth in the unknowns that are not 0. There its gradient is the sum of these two
  /// weights times x: that of the unknown's own magnitude, and that of its group's.
  double own_weight(Index j, S x) const { return prices_(j) / std::abs(x); }
  double group_weight(Index group, double norm) const {
    const double factor = factors_[group];
    return g_ && factor > 0 ? lambda_ * factor * g_->slope(factor * norm) / norm : 0;
  }

  bool is_held(S x) const {
    return x == S{} || std::real(x) == bounds_.first || std::real(x) == bounds_.second;
  }

  /// Replaces v by the x that minimises value(x) + stiffness · ‖x − v‖² / 2.
  void shrink(Index group, S* v, double stiffness) const {
    const std::span<const Index> own = members(group);
    double squares = 0;
    for (std::size_t n = 0; n < own.size(); ++n) {
      const double cut = prices_(own[n]) / stiffness;
      const double size = std::abs(v[n]);
      v[n] = size > cut ? v[n] * (1 - cut / size) : S{};
      if (own.size() > 1) v[n] = bounded(v[n]);
      squares += std::norm(v[n]);
    }
    if (const double factor = factors_[group]; g_ && factor * squares > 0) {
      const double t = factor * std::sqrt(squares);
      const double share = g_->proximal(t, lambda_ * factor * factor / stiffness) / t;
      for (std::size_t n = 0; n < own.size(); ++n) v[n] *= share;
    }
    if (own.size() == 1) *v = bounded(*v);
  }

  /// By how much these pulls on a group that is 0 exceed what holds it there.
  double surplus(Index group, const Vector<S>& pulls) const {
    double squares = 0;
    for (const Index j : members(group)) {
      const bool is_blocked = std::real(pulls(j)) > 0 ? bounds_.second == 0 : bounds_.first == 0;
      squares += is_blocked ? 0 : std::pow(std::max(std::abs(pulls(j)) - prices_(j), 0.0), 2);
    }
    return std::sqrt(squares) - factors_[group] * hold_;
  }

  /// Why the terms have no such form, or empty.
  std::string refusal;
  RealVector ridge;

 private:
  void refuse(const char* why) {
    if (refusal.empty()) refusal = why;
  }

  void close_group(std::span<const Index> own, double factor) {
    members_.insert(members_.end(), own.begin(), own.end());
    starts_.push_back(std::ssize(members_));
    factors_.push_back(factor);
  }

  /// Where a term's transform copies each unknown to, or −1, and the size of its factor.
  struct Copies {
    Shape output;
    std::vector<Index> places;
    RealVector factors;
  };

  std::optional<Copies> copies_of(const ScaledModel<S>& term) const {
    Copies copies{shape_, std::vector<Index>(shape_.size()), RealVector::Ones(shape_.size())};
    std::iota(copies.places.begin(), copies.places.end(), 0);
    const auto* transformed = term.model->template as<HasTransformedForm<S>>();
    if (!transformed) return copies;
    const Transform<S>& transform = transformed->transform();
    const auto* form = transform.template as<HasSparseForm<S>>();
    const auto matrix = form ? form->sparse_form(shape_) : nullptr;
    if (!matrix || !matrix->only_copies()) return std::nullopt;
    copies.output = transform.output_shape(shape_);
    for (Index j = 0; j < shape_.size(); ++j) {
      const typename SparseMatrix<S>::InnerIterator it(*matrix, j);
      copies.factors(j) = it ? std::abs(it.value()) : 0;
      copies.places[j] = copies.factors(j) > 0 ? it.index() : -1;
    }
    return copies;
  }

  void add(const ScaledModel<S>& term) {
    const LimitPenalty& g = term.penalty.value();
    const std::optional<Copies> copies = copies_of(term);
    if (!copies || g.tilt() != 0 ||
        (term.structure == Structure::singular_values && g.quadratic() == 0))
      return refuse("needs terms on single unknowns, or on groups that do not overlap");
    if (g.quadratic() > 0) {
      ridge += 2 * lambda_ * g.quadratic() * copies->factors.cwiseAbs2();
      return;
    }
    const GroupLayout layout(term.structure, copies->output);
    if (g.linear() > 0 && layout.members == 1) {
      prices_ += lambda_ * g.linear() * copies->factors;
      return;
    }
    if (g_) return refuse("takes only one term beside ℓ1 norms and squares");
    g_ = g;
    hold_ = lambda_ * g.slope(1e-200);
    if (g.slope(1e-200) < 1e-3 * g.slope(1e-100)) refuse("needs a term that sets unknowns to zero");
    add_groups(layout, *copies);
  }

  void add_groups(const GroupLayout& layout, const Copies& copies) {
    std::vector<std::vector<Index>> groups(layout.count);
    for (Index j = 0; j < shape_.size(); ++j) {
      if (copies.places[j] >= 0) groups[layout.group_of(copies.places[j])].push_back(j);
    }
    for (const std::vector<Index>& own : groups) {
      if (own.empty()) continue;
      const double factor = copies.factors(own.front());
      if (std::ranges::any_of(own, [&](Index j) { return copies.factors(j) != factor; }))
        refuse("needs one weight for all the members of a group");
      close_group(own, factor);
    }
  }

  Shape shape_;
  double lambda_;
  RealVector prices_;
  std::pair<double, double> bounds_;
  std::optional<LimitPenalty> g_;
  /// λ g′(0)
  double hold_ = 0;
  std::vector<Index> members_;
  std::vector<Index> starts_{0};
  std::vector<double> factors_;
};

}  // namespace irls::coordinate
