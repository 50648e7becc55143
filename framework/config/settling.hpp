// Holding X to a stated rank, and taking for noise what that leaves of the data.
#pragma once

#include "config/compose_operator.hpp"
#include "engine/measure.hpp"
#include "irls/plugin/loss.hpp"

namespace irls {

/// Whether the problem asks for a rank, and for nothing else but bounds on the entries.
template <Scalar S>
bool can_settle(const Problem<S>& problem) {
  const auto is_box = [](const auto& one) { return one->template as<BoundsEntries>() != nullptr; };
  if (problem.terms.size() != 1 || !problem.sets.empty() ||
      !std::ranges::all_of(problem.constraints, is_box) || problem.fit.type == Fit::Type::learned ||
      !problem.op->template as<LinearOperator<S>>())
    return false;
  const Term<S>& term = problem.terms.front();
  const Regulariser& f = *term.regulariser;
  return !term.on_residual && !reads_subject(term) && term.normalised &&
         f.structure() == Structure::singular_values && f.flat_below_epsilon() && !f.has_kink() &&
         exponent_of(f) < 1 && term.smoothing->order().value_or(0) > 0 &&
         term.smoothing->floor() == 0;
}

/// What lies beyond the rank weighs this many times as much as the data, and so all but vanishes.
inline constexpr double settling_stiffness = 1e4;

/// What the residual of a fit at some rank says about the noise.
class NoiseAtRank {
 public:
  template <Scalar S>
  explicit NoiseAtRank(const Problem<S>& problem)
      : shape_(subject_shape(problem.terms.front(), *problem.op)),
        share_(std::min(1.0, 1.0 * problem.op->shape().size() / shape_.size())),
        count_(problem.op->shard().team().sum(problem.op->size())),
        data_norm_(problem.op->norm_of(problem.op->measurements())),
        is_known_(problem.likelihood && !problem.likelihood->loss->has_dispersion()) {}

  /// About the numbers that such a fit is free to choose. A transform that repeats X adds none.
  double freedom(Index rank) const {
    return share_ * freedom_of(Structure::singular_values, shape_, rank);
  }
  double oversampling(Index rank) const { return count_ / freedom(rank); }

  /// The directions of a settling term that the data holds up. Where a direction's weight is above
  /// that of the data on it, each step shrinks it further.
  Index standing(const TermView& term) const {
    const double seen = std::min(1.0, count_ / shape_.size());
    const double least =
        term.epsilon * std::pow(settling_stiffness / seen / 2, 1 / (2 - term.exponent));
    Index rank = 0;
    while (rank < term.order && term.largest(rank) > least) ++rank;
    return rank;
  }

  /// Of one measurement, from the relative residual.
  double variance(double residual, Index rank) const {
    if (is_known_) return 1;
    constexpr double least_spare_share = 0.05;
    return std::pow(residual * data_norm_, 2) /
           std::max(count_ - freedom(rank), least_spare_share * count_);
  }

 private:
  Shape shape_;
  double share_;
  double count_;
  double data_norm_;
  bool is_known_;
};

/// Sets ε so that the term takes from X what the noise has put there: λ · Σ w t² = variance ·
/// freedom, as in MacKay, "Bayesian Interpolation". For the logarithm, that shrinks a large
/// singular value as the best shrinker does.
class EvidenceRule final : public Smoothing {
 public:
  EvidenceRule(NoiseAtRank noise, Index order, double lambda)
      : noise_(noise), order_(order), lambda_(lambda) {}

  double next(const TermView& term, std::span<const TermView> /*all*/) const override {
    if (!term.residual || term.largest() == 0) return term.epsilon;
    const Index rank = std::max<Index>(1, noise_.standing(term));
    double powers = 0;
    for (Index j = 0; j < rank; ++j) powers += std::pow(term.largest(j), term.exponent);
    // With all of it, a direction a third above the noise's largest singular value would still
    // fall.
    constexpr double share = 0.75;
    const double pull = share * noise_.variance(*term.residual, rank) * noise_.freedom(rank);
    return std::pow(pull / (lambda_ * powers), 1 / (2 - term.exponent));
  }

  std::optional<Index> order() const override { return order_; }
  bool estimates_scale() const override { return true; }

 private:
  NoiseAtRank noise_;
  Index order_;
  double lambda_;
};

/// Another rule, which sees the magnitudes without the largest few, and so allows that many more.
class SurplusRule final : public Smoothing {
 public:
  SurplusRule(std::shared_ptr<const Smoothing> rule, Index surplus)
      : rule_(std::move(rule)), surplus_(surplus) {
    label = rule_->label;
  }

  double next(const TermView& term, std::span<const TermView> /*all*/) const override {
    TermView rest = term;
    // Singular values come in descending order.
    rest.magnitudes = term.magnitudes.subspan(std::min<Index>(surplus_, term.magnitudes.size()));
    rest.order = rule_->order();
    return rule_->next(rest, {&rest, 1});
  }

  std::optional<Index> order() const override { return rule_->order().value_or(0) + surplus_; }

 private:
  std::shared_ptr<const Smoothing> rule_;
  Index surplus_;
};

/// How hard the fit pulls on an entry of X that it sees.
template <Scalar S>
double data_stiffness(const Problem<S>& problem) {
  return gain_of(*problem.op) * (problem.likelihood ? problem.likelihood->typical_weight() : 1);
}

/// The problem that an attempt goes on with once it settles. can_settle() must hold.
template <Scalar S>
Problem<S> settling_problem(Problem<S> problem) {
  Term<S>& term = problem.terms.front();
  const double lambda = settling_stiffness * data_stiffness(problem);
  problem.fit = {Fit::Type::penalty, lambda / term.scale};
  term.svd.extra_rank = 0;
  const NoiseAtRank noise(problem);
  const Index rank = term.smoothing->order().value_or(0);
  term.smoothing = std::make_shared<EvidenceRule>(noise, rank, lambda);
  // This much of the noise gets into X.
  problem.stop.noise /= std::sqrt(std::max(1.0, noise.oversampling(rank)));
  return problem;
}

}  // namespace irls
