#pragma once

#include "app/experiments/synthetic.hpp"
#include "config/checker.hpp"
#include "irls/app/experiments.hpp"
#include "irls/config/compose.hpp"

namespace irls::check {

template <Scalar S>
struct ComposedTrial {
  Problem<S> problem;
  Matrix<S> truth;
};

/// A config that has a sweep's [problem] in place of its operator, on one random instance.
template <Scalar S>
ComposedTrial<S> compose_trial(Value config, const Registry& registry) {
  config.member("problem").member("complex") = is_complex<S>;
  Inputs none;
  const Value spec = Checker(registry, none)
                         .parameters(config["problem"], "problem", sweep_sections()[1].parameters);
  SyntheticProblem<S> data(ProblemSize(spec, registry), {}, registry, Random(1));
  config.erase("problem");
  config.member("operator") = data.op;
  return {compose<S>(resolve(config, registry, data.inputs), registry, data.inputs), data.truth};
}

}  // namespace irls::check
