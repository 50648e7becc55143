// A check is shown the results of small solves that have recovered their truth.
#include "app/check/contracts.hpp"
#include "app/check/trial.hpp"
#include "job/attempts/attempts.hpp"

namespace irls::check {
namespace {

/// Asks the check twice, and passes on no objection.
template <Scalar S>
class WatchedCheck final : public Check<S> {
 public:
  WatchedCheck(const Check<S>& check, Findings& findings) : check_(check), findings_(findings) {}

  bool applies(const CheckedProblem<S>& problem) const override { return check_.applies(problem); }

  std::optional<Objection> examine(const CheckedProblem<S>& problem,
                                   const AttemptResult<S>& result) const override {
    const std::optional<Objection> first = asked(problem, result);
    const std::optional<Objection> second = asked(problem, result);
    findings_.expect(
        first.has_value() == second.has_value() && (!first || first->advice == second->advice),
        "repeatable", "a second call differs");
    findings_.expect(!first || !(std::isnan(first->figure) || std::isnan(first->limit)),
                     "an objection has a figure and a limit", "one is NaN");
    return std::nullopt;
  }

 private:
  /// A solve would take what the check throws for an objection.
  std::optional<Objection> asked(const CheckedProblem<S>& problem,
                                 const AttemptResult<S>& result) const try {
    return check_.examine(problem, result);
  } catch (const std::exception& error) {
    findings_.expect(false, "runs", error.what());
    return std::nullopt;
  }

  const Check<S>& check_;
  Findings& findings_;
};

}  // namespace

template <Scalar S>
void check_check(const Check<S>& check, const Registry& registry, Findings& findings) {
  const std::string entries = "problem = { rows = 12, cols = 10, rank = 1, fraction = 0.8 }\n";
  const std::string dense =
      "problem = { operator = 'dense', rows = 20, cols = 1, support = 2, fraction = 0.7 }\n";
  const std::string penalty = "fit = { type = 'penalty', lambda = 0.1 }\n";
  std::vector<std::string> trials{
      entries + "preset = 'matrix-irls'\nterm.smoothing.order = 1",
      entries + "preset = 'robust-pca'\nterm.smoothing.order = 1",
      entries + "term.regulariser = 'log-det'",
      entries + penalty + "term = { regulariser = 'schatten', normalised = true }",
      dense + "term.regulariser = 'entry-lp'",
      dense + "preset = 'sparse-vector'\nterm.smoothing.order = 2"};
  if (!is_complex<S>)
    trials.emplace_back("problem = { operator = 'phase', rows = 3, cols = 1, measurements = 30 }");
  for (const std::string& trial : trials) {
    Problem<S> problem = compose_trial<S>(expand_preset(parse_config(trial)), registry).problem;
    problem.checks = {{"the check", std::make_shared<WatchedCheck<S>>(check, findings)}};
    State<S> state = initial_state(problem);
    make_attempts(problem, state, {});
  }
  findings.expect(true, "runs", "");
}

template void check_check(const Check<double>&, const Registry&, Findings&);
template void check_check(const Check<Complex>&, const Registry&, Findings&);

}  // namespace irls::check
