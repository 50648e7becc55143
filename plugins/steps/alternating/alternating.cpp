#include "alternation.hpp"
#include "irls/plugin/plugin.hpp"

namespace {

using namespace irls;

class Alternating final : public Step<double> {
  Assessment assess(const Subproblem<double>& problem) const override {
    const bool learns = problem.fit.type == Fit::Type::learned;
    if (std::string why = problem.why_not_completion(); !why.empty()) return {why};
    if (problem.fit.type == Fit::Type::robust && !problem.has_fixed_weights())
      return {"takes no robust fit"};
    const double k = problem.terms.front().order.value_or(0);
    if (k == 0) return {"needs a smoothing rule that is told the rank"};

    const Shape shape = problem.op->shape();
    const Shape own = problem.op->shard().own(shape);
    const double cells = problem.op->shard().team().sum(problem.op->size());
    if (!learns && cells < least_oversampling * k * (shape.rows + shape.cols - k)) {
      return {
          fmt::format("needs at least {} entries for each degree of freedom", least_oversampling)};
    }
    // It holds X to the stated rank, so `auto` should take any other step that accepts.
    return {.flops = HUGE_VAL,
            .bytes = sizeof(double) * (3.0 * problem.op->size() + 8 * k * (own.rows + own.cols) +
                                       2 * k * shape.longer())};
  }

  bool takes_shards(const Subproblem<double>& /*problem*/) const override { return true; }

  Solves solves(Fit::Type fit, Limit /*limit*/) const override {
    return fit == Fit::Type::learned ? Solves::own : Solves::descent;
  }

  /// It takes each direction's scalar weight, and keeps its own singular vectors.
  std::vector<std::string> ignored_keys(Solves /*what*/) const override {
    return {"weight", "scale", "normalised", "svd", "power_steps", "extra_rank"};
  }

  StepResult<double> solve(const Subproblem<double>& problem,
                           const StepResult<double>& last) const override {
    Alternation round(problem, last);
    if (problem.fit.type == Fit::Type::learned) return std::move(round).learn();
    return problem.slack()(0) > 0 ? std::move(round).fit_with_penalty()
                                  : std::move(round).fit_exactly();
  }

  /// With fewer, the two sides hardly pull apart and progress is too slow.
  static constexpr double least_oversampling = 1.4;
};

}  // namespace

IRLS_PLUGIN(plugins) {
  plugins.add<Alternating>(
      {.name = "alternating",
       .summary = "One-sided weights on the factors of a real completion, one side after the "
                  "other. It takes two passes over the entries and no SVD."});
}
