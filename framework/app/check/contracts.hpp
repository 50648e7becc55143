// The checks of each kind of plugin.
#pragma once

#include "irls/app/check.hpp"
#include "irls/base/random.hpp"
#include "irls/engine/problem.hpp"
#include "irls/plugin/loss.hpp"
#include "irls/plugin/noise.hpp"

namespace irls::check {

/// Collects findings. A check that is made many times keeps its first fault.
class Findings {
 public:
  void expect(bool holds, const std::string& check, const std::string& fault);

  /// A NaN error fails.
  void expect_small(double error, double limit, const std::string& check, const std::string& what) {
    expect(error <= limit, check, fmt::format("{} by {:.2g}", what, error));
  }

  std::vector<Finding> all;
  /// Added to each check's name.
  std::string suffix;
};

template <class A, class B>
double relative_difference(const A& a, const B& b) {
  if (a.rows() != b.rows() || a.cols() != b.cols()) return HUGE_VAL;
  return (a - b).norm() / std::max({a.norm(), b.norm(), 1e-300});
}

/// The shape of made-up data, and of the matrices that constraints are tried on.
inline constexpr Shape trial_shape{4, 4};

void check_regulariser(const Regulariser& regulariser, Findings& findings);
void check_smoothing(const Smoothing& rule, Findings& findings);
void check_loss(const Loss& loss, Findings& findings);

template <Scalar S>
void check_operator(const Operator<S>& op, Findings& findings);
template <Scalar S>
void check_transform(const Transform<S>& transform, Findings& findings);
/// Compares the forms that an operator or a transform states with its products.
template <Scalar S>
void check_forms(const Component& map, const Matrix<S>& x, const Matrix<S>& image,
                 const Matrix<S>& gram_image, Findings& findings);
template <Scalar S>
void check_constraint(const Constraint<S>& constraint, Findings& findings);
template <Scalar S>
void check_weight(const Weight<S>& weight, const Registry& registry, Findings& findings);
/// `on_array` makes the same step for an array, in case it takes no matrix.
template <Scalar S>
using StepMaker = std::function<std::shared_ptr<const Step<S>>(const Axes&)>;
template <Scalar S>
void check_step(const Step<S>& step, const StepMaker<S>& on_array, const Registry& registry,
                Findings& findings);
template <Scalar S>
void check_check(const Check<S>& check, const Registry& registry, Findings& findings);
template <Scalar S>
void check_noise(const NoiseRule<S>& rule, Findings& findings);

}  // namespace irls::check
