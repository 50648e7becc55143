// A maximum-likelihood estimate that does not exist, as in Albert and Anderson, "On the Existence
// of Maximum Likelihood Estimates in Logistic Regression Models".
#include <fmt/ranges.h>

#include "irls/kit/normal_matrix.hpp"
#include "irls/kit/operator_forms.hpp"
#include "irls/plugin/check.hpp"
#include "irls/plugin/loss.hpp"
#include "irls/plugin/plugin.hpp"

namespace {

using namespace irls;

/// Whether a threshold on the column has the sides −1 and 1 apart, with side 0 right on it.
bool splits(const RealVector& column, const RealVector& sides) {
  const auto is_below = [&](const Eigen::ArrayXd& values) {
    return (sides.array() <= 0).select(values, -HUGE_VAL).maxCoeff() <=
           (sides.array() >= 0).select(values, HUGE_VAL).minCoeff();
  };
  return column.minCoeff() < column.maxCoeff() && (is_below(column) || is_below(-column));
}

/// −1 or 1 for each measurement whose η has run so far that way that it has no more to say, or else
/// 0.
RealVector certain_sides(const Likelihood& likelihood, const RealVector& eta) {
  if (likelihood.loss->has_dispersion()) {
    if (likelihood.y.minCoeff() > 0) return RealVector::Zero(eta.size());
    return -(likelihood.y.array() <= 0 &&
             likelihood.information(eta).array() < 1e-9 * likelihood.typical_weight() &&
             likelihood.loss->means(eta).array().abs() < 1e-4 * likelihood.y.cwiseAbs().mean())
                .cast<double>();
  }
  const LossValues at = likelihood.at(eta);
  const double negligible = 1e-7 * std::min(1.0, likelihood.typical_weight());
  return (at.slopes.array().abs() < negligible && at.weights.array() < negligible &&
          at.values.array() < negligible)
      .select(eta.cwiseSign(), 0);
}

class Separation final : public Check<double> {
 public:
  bool applies(const CheckedProblem<double>& problem) const override {
    return problem.likelihood && !problem.likelihood->firth && !problem.has_constraints &&
           (problem.terms.empty() || problem.op->as<IsDesign>()) &&
           problem.op->shape().size() <= 5000;
  }

  /// Measurements that are fitted with certainty are no fault, if the others fix every unknown.
  std::optional<Objection> examine(const CheckedProblem<double>& problem,
                                   const AttemptResult<double>& result) const override {
    const Operator<double>& op = *problem.op;
    const Likelihood& likelihood = *problem.likelihood;
    if (!result.at_rest) return std::nullopt;
    const RealVector sides = certain_sides(likelihood, likelihood.predictor(op, result.x));
    // A convex penalty leaves only the intercept free to run away.
    if (sides.isZero(0) || (problem.is_convex && sides.minCoeff() < sides.maxCoeff()))
      return std::nullopt;
    const RealVector x = result.x.dense().reshaped();
    const GramFactor all(normal_equations(op, x, RealVector::Ones(op.size())).gram);
    const GramFactor rest(normal_equations(op, x, 1 - sides.array().abs()).gram);
    if (rest.dropped.size() <= all.dropped.size()) return std::nullopt;
    std::vector<Index> culprits = rest.dependent();
    // Under a penalty, only the unknowns in use can be to blame.
    std::erase_if(culprits, [&](Index j) { return x(j) == 0; });
    if (culprits.empty()) return std::nullopt;
    return Objection{sides.cwiseAbs().sum(), 0,
                     fmt::format("{} the outcomes of {} rows, so no finite estimate exists. Use "
                                 "`firth`, or a `penalty` such as ridge",
                                 subject_of(op, x, culprits, sides), sides.cwiseAbs().sum())};
  }

 private:
  static std::string subject_of(const Operator<double>& op, const RealVector& x,
                                const std::vector<Index>& culprits, const RealVector& sides) {
    const NonlinearOperator* curve = curve_of(op);
    const auto* design = op.as<IsDesign>();
    const RealMatrix slopes = op.as<NonlinearOperator>() ? model_matrix(op, x) : RealMatrix();
    std::vector<std::string> alone;
    std::vector<std::string> together;
    for (const Index j : culprits) {
      if (design && design->groups()[j] < 0) continue;
      const Index number = design && design->groups().front() < 0 ? j : j + 1;
      together.push_back(curve ? curve->parameter_name(j) : fmt::format("column {}", number));
      if (splits(slopes.size() > 0 ? RealVector(slopes.col(j))
                                   : RealVector(columns_of<double>(op, {&j, 1})),
                 sides))
        alone.push_back(together.back());
    }
    if (together.empty() || sides.minCoeff() == sides.maxCoeff())
      return "a response that never varies separates";
    std::vector<std::string> names = alone.empty() ? together : alone;
    if (constexpr std::size_t most = 8; names.size() > most) {
      names[most - 1] = fmt::format("and {} more", names.size() - most + 1);
      names.resize(most);
    }
    if (names.size() == 1) return names.front() + " separates";
    return fmt::format("{} {} separate", fmt::join(names, ", "),
                       alone.empty() ? "together" : "each");
  }
};

}  // namespace

IRLS_PLUGIN(plugins) {
  plugins.add<Separation>(
      {.name = "separation",
       .summary = "Under a loss, no column predicts some outcomes with certainty."});
}
