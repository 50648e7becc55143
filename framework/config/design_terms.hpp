// What terms mean in a regression.
#pragma once

#include "irls/base/random.hpp"
#include "irls/engine/problem.hpp"
#include "irls/kit/sparse_transform.hpp"
#include "irls/plugin/design.hpp"
#include "irls/plugin/loss.hpp"

namespace irls {

/// A row for each group of coefficients, times the root of its size, as in Yuan and Lin, "Model
/// Selection and Estimation in Regression with Grouped Variables". Group −1 is left out.
template <Scalar S>
class CoefficientGroups final : public SparseTransform<S> {
 public:
  explicit CoefficientGroups(std::vector<Index> groups)
      : groups_(std::move(groups)), sizes_(std::max<Index>(1, std::ranges::max(groups_) + 1)) {
    for (const Index group : groups_) {
      if (group >= 0) ++sizes_[group];
    }
  }

  Shape output_shape(Shape /*input*/) const override {
    return {std::ssize(sizes_), std::max<Index>(1, std::ranges::max(sizes_))};
  }

 private:
  using Entries = typename SparseMatrix<S>::Entries;

  Entries entries(Shape /*input*/) const override {
    Entries all;
    std::vector<Index> taken(sizes_.size());
    for (Index j = 0; j < std::ssize(groups_); ++j) {
      if (const Index group = groups_[j]; group >= 0)
        all.emplace_back(group + std::ssize(sizes_) * taken[group]++, j, std::sqrt(sizes_[group]));
    }
    return all;
  }

  std::vector<Index> groups_;
  std::vector<Index> sizes_;
};

template <Scalar S>
std::shared_ptr<const Transform<S>> penalised_part(const IsDesign& design, Structure structure) {
  std::vector<Index> groups = design.groups();
  Index count = 0;
  for (Index& group : groups) {
    if (group >= 0 && structure != Structure::row_norms) group = count++;
  }
  return std::make_shared<CoefficientGroups<S>>(std::move(groups));
}

template <Scalar S>
void stretch_thresholds(Problem<S>& problem, const auto& factor_of) {
  for (Term<S>& term : problem.terms) {
    const auto* own = term.regulariser->template as<FollowsThreshold>();
    if (own && own->stretched(1)) term.regulariser = own->stretched(factor_of(term));
  }
}

/// The threshold is λ over the fit's mean curvature along one unknown.
template <Scalar S>
void set_thresholds(Problem<S>& problem) {
  stretch_thresholds(problem, [&](const Term<S>& term) {
    const Operator<S>& op = *problem.op;
    if (problem.fit.lambda == 0 || !op.template as<LinearOperator<S>>())
      throw Error("a `relative` knee needs a linear operator, and a fit with a lambda");
    Random random(1);
    double squares = 0;
    constexpr int probes = 16;
    for (int n = 0; n < probes && !op.template as<IsDesign>(); ++n)
      squares += op.apply(random.probes<S>(op.shape().rows, op.shape().cols)).squaredNorm() /
                 (probes * op.shape().size());
    const double weight = problem.likelihood ? problem.likelihood->typical_weight() : 1;
    return problem.fit.lambda * term.scale / (weight * (squares > 0 ? squares : op.size()));
  });
}

template <Scalar S>
void change_lambda(Problem<S>& problem, double lambda) {
  stretch_thresholds(problem, [&](const Term<S>& /*term*/) { return lambda / problem.fit.lambda; });
  problem.fit.lambda = lambda;
}

}  // namespace irls
