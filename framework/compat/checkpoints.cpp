#include "compat/checkpoints.hpp"

#include "base/place.hpp"
#include "engine/optimality.hpp"
#include "irls/linalg/convert.hpp"
#include "job/attempts/attempts.hpp"
#include "job/checkpoint/state_arrays.hpp"

namespace irls::compat {
namespace {

void restore(Value& table, const Value& saved, const std::string& key) {
  if (has_users_part(table[key])) return;
  table.erase(key);
  if (saved[key].is_set()) table.member(key) = saved[key];
}

void restore_robust_fit(Value& set, const Value& saved) {
  if (!set["fit"]["regulariser"].is_set() || !saved["fit"]["regulariser"].is_set()) return;
  for (const char* key : {"smoothing", "normalised", "balanced"})
    restore(set.member("fit"), saved["fit"], key);
  // No default must take the place of a balance that was left out.
  if (!set["fit"]["balanced"].is_set() && set["term"].is_set())
    set.member("fit").member("balanced") = false;
}

template <Scalar S>
Matrix<S> matrix_in(const files::ArrayReader& arrays, const std::string& name, Shape expected) {
  const Array array = arrays.array(name);
  if (array.values.size() == 0) return {};
  require_fit(array.shape == std::vector{expected.rows, expected.cols}, name);
  return to_matrix<S>(array.values, expected);
}

/// Version 1 had one attempt, and saved no course.
template <Scalar S>
Course<S> course_in(const Problem<S>& problem, const files::ArrayReader& arrays, Index iterations) {
  if (!arrays.has_any("course_")) return {.past_shortcut = true};
  const std::vector<std::int32_t> leg = arrays.integers("course_leg");
  require_fit(leg.size() == 2 && leg[0] < iterations, "course_leg");
  Course<S> course{leg[0], leg[1] != 0, arrays.reals("course_misfits")};
  if (arrays.has_any("course_rescue")) {
    const std::vector<double> figures = arrays.reals("course_rescue", 3);
    require_fit(figures[0] >= 1 && figures[0] < 1e3 && figures[1] >= 0 && figures[1] < 1 &&
                    figures[2] >= 0 && figures[2] <= iterations,
                "course_rescue");
    course.rescues = static_cast<Index>(figures[0]);
    course.pace = figures[1];
    course.momentum = static_cast<Index>(figures[2]);
    course.anchor = matrix_in<S>(arrays, "course_anchor", problem.op->shape());
  }
  if (!arrays.has_any("best_")) return course;
  const files::ArrayReader best = arrays.without_prefix("best_");
  course.best = std::make_shared<const State<S>>(
      decode_state(problem, best, best.reals("epsilons", problem.terms.size())));
  return course;
}

/// The attempt that has the config's own step, after this many restarts. If it has a shortcut
/// before it, that one is meant unless `past_shortcut`.
template <Scalar S>
Index place_after(const Problem<S>& problem, Index restarts, bool past_shortcut) {
  Index place = 0;
  for (Index n = 1; n < std::ssize(problem.attempts) && restarts > 0; ++n) {
    const Attempt<S>& attempt = problem.attempts[n];
    if (!attempt.weights.empty() || attempt.start == AttemptOptions::Start::last) continue;
    place = n;
    --restarts;
  }
  const bool has_shortcut =
      !problem.attempts[place].steps.empty() && place + 1 < std::ssize(problem.attempts);
  return place + (has_shortcut && past_shortcut ? 1 : 0);
}

/// The rescue that is most like the course's.
template <Scalar S>
std::optional<Index> place_of_rescue(const Problem<S>& problem, const Course<S>& course) {
  const bool went_on = course.anchor.size() > 0 || course.pace == 0;
  std::optional<Index> place;
  double least = HUGE_VAL;
  for (Index n = 0; n < std::ssize(problem.attempts); ++n) {
    const Attempt<S>& attempt = problem.attempts[n];
    const double distance =
        std::abs(attempt.pace - course.pace) + (attempt.momentum == went_on ? 0 : 1);
    if (attempt.weights.empty() || distance >= least) continue;
    least = distance;
    place = n;
  }
  return place;
}

}  // namespace

Value with_saved_defaults(Value resolved, const Value& saved) {
  // Every later release saves this key.
  if (saved["attempt"].is_set()) return resolved;
  if (!saved["shortcut"].is_set() && !has_users_part(resolved["shortcut"]))
    resolved.erase("shortcut");
  if (resolved["step"]["type"].text() == "auto" && saved["step"].is_set())
    resolved.member("step") = saved["step"];
  restore_robust_fit(resolved, saved);
  if (saved["stop"]["noise"].is_set()) restore(resolved.member("stop"), saved["stop"], "noise");
  // The fit that such a release chose for a missing lambda.
  if (resolved["fit"]["type"].text() == "penalty" && !resolved["fit"]["lambda"].is_set())
    resolved.member("fit") = saved["fit"];
  for (const char* list : {"term", "measurements"}) {
    for (std::size_t i = 0; i < std::min(resolved[list].list().size(), saved[list].list().size());
         ++i) {
      Value& item = resolved.member(list).get<Value::List>()->at(i);
      restore(item, saved[list].list()[i], "normalised");
      restore_robust_fit(item, saved[list].list()[i]);
    }
  }
  if (saved["stop"]["restarts"].is_set()) return resolved;
  const Value stop = resolved["stop"];
  for (const auto& item : stop.table()) restore(resolved.member("stop"), saved["stop"], item.first);
  return resolved;
}

template <Scalar S>
void follow_course(const Problem<S>& problem, State<S>& state) {
  Course<S> course = std::exchange(state.course, {});
  const Index usual = place_after(problem, std::ssize(course.misfits), course.past_shortcut);
  state.log.current = course.rescues > 0 ? place_of_rescue(problem, course).value_or(usual) : usual;
  state.attempt_start = course.leg_start;
  state.anchor = std::move(course.anchor);
  state.momentum = course.momentum;
  for (const double misfit : course.misfits) {
    std::vector<double>& figures = state.log.figures.emplace_back();
    for (const NamedCheck<S>& check : problem.checks)
      figures.push_back(check.name == "rank-misfit" ? misfit : NAN);
  }
  if (!course.best) return;
  EarlierResult<S> best{*course.best, {Ending::Reason::at_rest, "an earlier attempt came to rest"}};
  best.state.log = {.current = place_after(problem, 0, true)};
  best.state.attempt_start = 0;
  best.state.iteration = std::max<Index>(course.leg_start, 1);
  state.log.best = std::make_shared<const EarlierResult<S>>(std::move(best));
}

template <Scalar S>
void migrate_checkpoint(const Problem<S>& problem, const files::ArrayReader& arrays,
                        State<S>& state) {
  StepResult<S>& step = state.step;
  const Index side = step.x.shape().shorter();
  // Release 0.1.0 did not save the centre.
  if (const Matrix<S> spread = matrix_in<S>(arrays, "step_uncertainty", {side, side});
      spread.size() > 0 && step.centre.size() == 0)
    spectrum_with_spread(step, spread, 0);
  if (const auto found = step.diagnostics.find("optimality"); found != step.diagnostics.end())
    step.gap = found->second;
  state.course = course_in(problem, arrays, state.iteration);
  // Such a rescue reweighted then, and now goes to the limit, whose step takes no shortfall for
  // done.
  if (state.course.rescues > 0 && limit_of(problem) >= Limit::convex)
    step.shortfall = "has not yet run";
  follow_course(problem, state);
}

// NOLINTBEGIN(bugprone-macro-parentheses): S is a type.
#define IRLS_INSTANTIATE(S)                                  \
  template void follow_course(const Problem<S>&, State<S>&); \
  template void migrate_checkpoint(const Problem<S>&, const files::ArrayReader&, State<S>&);
// NOLINTEND(bugprone-macro-parentheses)
IRLS_INSTANTIATE(double)
IRLS_INSTANTIATE(Complex)
#undef IRLS_INSTANTIATE

}  // namespace irls::compat
