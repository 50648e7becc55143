// An unknown that is a sum of components, which X holds side by side.
#pragma once

#include "irls/linalg/iterate.hpp"
#include "irls/plugin/constraint.hpp"
#include "irls/plugin/operator.hpp"
#include "irls/plugin/transform.hpp"

namespace irls {

/// One of `count` components, or their sum.
struct ComponentPlace {
  Index count = 1;
  std::optional<Index> number;
};

template <Scalar S>
std::shared_ptr<const Transform<S>> taking_component(ComponentPlace place);

/// The operator that measures the sum as `op` does.
template <Scalar S>
std::shared_ptr<const Operator<S>> summing_components(std::shared_ptr<const LinearOperator<S>> op,
                                                      Index count);

/// `shape` is that of one component.
template <Scalar S>
std::shared_ptr<const Constraint<S>> on_component(std::shared_ptr<const Constraint<S>> constraint,
                                                  ComponentPlace place, Shape shape);

/// The operator as the config states it.
template <Scalar S>
const Operator<S>& stated_operator(const Operator<S>& op) {
  const auto* sums = op.template as<SumsComponents<S>>();
  return sums ? sums->of_sum() : op;
}

}  // namespace irls
