#include <fmt/ranges.h>

#include "counting.hpp"
#include "irls/kit/linearisation.hpp"

namespace {

using namespace irls;

class Identifiable final : public Check<double> {
 public:
  explicit Identifiable(const Parameters& parameters)
      : effect_(parameters.real("effect")),
        exact_(parameters.real("exact")),
        most_parameters_(parameters.real("most_parameters")) {}

  /// A term on the parameters determines them where the data does not.
  bool applies(const CheckedProblem<double>& problem) const override {
    return problem.op->as<NonlinearOperator>() &&
           std::ranges::all_of(problem.terms, &CheckedTerm<double>::on_residual) &&
           problem.op->shape().rows <= std::min<double>(most_parameters_, problem.op->size());
  }

  std::optional<Objection> examine(const CheckedProblem<double>& problem,
                                   const AttemptResult<double>& result) const override try {
    using enum Objection::Severity;
    if (!result.at_rest) return std::nullopt;
    const auto& op = *problem.op->as<NonlinearOperator>();
    const RealVector x = result.x.dense();
    const RealMatrix factor = linearise(op, x).factor;
    const bool is_exact = result.residual < exact_;
    for (Index j = 0; j < x.size(); ++j) {
      const double start = std::abs(op.start()(j));
      const double effect =
          factor.col(j).stableNorm() * std::max(std::abs(x(j)), start < 1e-12 ? 1 : start);
      const double limit = effect_ * op.measurements().norm();
      if (effect > limit || !op.has_slope(j)) continue;
      if (is_exact)
        return Objection{effect, limit, op.parameter_name(j) + " has no effect on the fit",
                         warning};
      return Objection{effect, limit, independence_of(op.parameter_name(j))};
    }

    std::vector<std::string> names;
    for (const Index j : Determination(op, factor).undetermined) {
      if (op.has_slope(j)) names.push_back(op.parameter_name(j));
    }
    if (names.empty()) return std::nullopt;
    const std::string all = fmt::format("{}{}{}", fmt::join(names.begin(), names.end() - 1, ", "),
                                        names.size() > 1 ? " and " : "", names.back());
    // It takes a second attempt that ends so to show that the model is at fault, and not the start.
    const auto count = static_cast<double>(names.size());
    if (!is_exact && result.earlier.empty())
      return Objection{count, 0, independence_of(all + " apart from each other")};
    return Objection{
        count, 0,
        fmt::format("the data does not tell {} apart, so other values fit as well as these", all),
        is_exact ? warning : retry};
  } catch (const Breakdown&) {
    return std::nullopt;  // A derivative is not finite here, as at the end of a root's range.
  }

 private:
  static std::string independence_of(const std::string& names) {
    return fmt::format(
        "the fit came to rest where the model does not depend on {}. Give a `start` nearer to the "
        "answer, or a model with fewer parameters",
        names);
  }

  double effect_;
  double exact_;
  double most_parameters_;
};

}  // namespace

IRLS_PLUGIN(plugins) {
  plugins.add<Identifiable>(
      {.name = "identifiable",
       .summary = "The Jacobian of a nonlinear fit has full rank.",
       .parameters = {
           checks::threshold("effect", 1e-13,
                             "Doubling a parameter must change the fit by this share of ‖y‖."),
           checks::threshold("exact", 1e-8,
                             "Below this relative residual no other start could do better, so it "
                             "only warns."),
           checks::threshold("most_parameters", 30, "Larger models are not tested.")}});
}
