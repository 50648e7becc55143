#include "irls/plugin/plugin.hpp"
#include "mapped_columns.hpp"
#include "sampled_columns.hpp"

namespace {

using namespace irls;

template <Scalar S>
class Columns final : public Step<S> {
 public:
  explicit Columns(const Parameters& parameters)
      : with_uncertainty_(parameters.flag("uncertainty")) {}

 private:
  Assessment assess(const Subproblem<S>& problem) const override {
    const auto* mapped = problem.op->template as<ActsOnColumns<S>>();
    return mapped ? assess_mapped_columns(problem, mapped->column_map())
                  : assess_sampled_columns(problem);
  }

  /// With the holes' uncertainty it is expectation-maximisation.
  Solves solves(Fit::Type /*fit*/, Limit /*limit*/) const override {
    return with_uncertainty_ ? Solves::own : Solves::model;
  }
  std::vector<std::string> ignored_keys(Solves /*what*/) const override { return {}; }

  /// A process has whole columns, but not whole rows.
  bool takes_shards(const Subproblem<S>& problem) const override {
    const TangentForm<S>* form = problem.tangent_form();
    return form && form->separable == Axis::columns && !with_uncertainty_;
  }

  StepResult<S> solve(const Subproblem<S>& problem, const StepResult<S>& last) const override {
    const auto* mapped = problem.op->template as<ActsOnColumns<S>>();
    if (mapped) return {solve_mapped_columns(problem, mapped->column_map())};
    return LineRegressions<S>(problem).solve(last, with_uncertainty_);
  }

  bool with_uncertainty_;
};

}  // namespace

IRLS_PLUGIN(plugins) {
  plugins.add<Columns>(
      {.name = "columns",
       .summary = "One small exact solve for each column (or row), in parallel. For one-sided "
                  "weights, with an operator that samples entries or acts column by column.",
       .parameters = {
           {.name = "uncertainty",
            .type = Parameter::Type::flag,
            .fallback = false,
            .help = "Add the holes' conditional covariance to the spectrum and refit the mean, as "
                    "expectation-maximisation does. It helps on narrow tables, and "
                    "applies to a `sum` weight on the shorter side."}}});
}
