#include <irls/config/compose.hpp>
#include <irls/engine/engine.hpp>
#include <irls/irls.hpp>
#include <irls/plugin/row_model.hpp>
#include <irls/plugin/transform.hpp>

namespace {

/// Fills the holes with 7.
struct Learner final : irls::Step<double> {
  bool minimises() const override { return false; }
  bool learns_lambda() const override { return true; }
  bool takes_limits() const override { return false; }
  bool learns_weights() const override { return true; }
  irls::Assessment assess(const irls::Subproblem<double>&) const override { return {}; }

  irls::StepResult<double> solve(const irls::Subproblem<double>& problem,
                                 const irls::StepResult<double>&) const override {
    irls::RealMatrix x = irls::RealMatrix::Constant(4, 3, 7);
    problem.op->as<irls::SamplesEntries>()->pattern()->for_each(
        [&](irls::Index cell, irls::Index row, irls::Index col) {
          x(row, col) = problem.op->measurements()(cell);
        });
    return {.x = irls::Iterate<double>(x), .row_model = std::make_shared<irls::RowModel>(2)};
  }
};

struct Patches final : irls::TakesPatches {
  irls::Index side() const override { return 2; }
  irls::Index channels() const override { return 1; }
};

}  // namespace

int main() {
  irls::Session session;
  session.provide("table", irls::RealMatrix{{1, 2, NAN}, {2, 4, 6}, {3, NAN, 9}, {4, 8, 12}});
  session.add("learner", std::make_shared<Learner>());
  irls::Value config = irls::parse_config(R"(
    operator = { type = "entries", data = "table" }
    term = { regulariser = "log-det", smoothing = { type = "order", order = 1 } }
    shortcut.step = "alternating"
    stop.restarts = 2)");

  const auto composed = irls::compose<double>(
      irls::resolve(config, session.registry, session.inputs), session.registry, session.inputs);
  if (!irls::takes_shortcut(composed) || !composed.rescue || composed.stop.restarts != 2) return 1;
  if (composed.search.starts != 1 || irls::has_norm_limit(composed)) return 2;

  irls::Problem<double> by_hand{composed.op, composed.terms, composed.fit, {}, composed.steps};
  by_hand.shortcut = irls::Shortcut<double>{composed.shortcut->step, 4};
  irls::State<double> state = irls::initial_state(by_hand);
  const irls::Summary summary = irls::solve(by_hand, state);
  const irls::Course<double>& course = state.course;
  if (summary.status != irls::Status::converged || course.rescues != 0) return 3;
  if (summary.step == "learner" || std::abs(state.x().dense()(0, 2) - 3) > 1e-6) return 4;

  irls::set_key(config, "step", "learner");
  irls::set_key(config, "stop.stages", 2);
  config.erase("shortcut");
  const irls::Solution solution =
      irls::Job::prepare(config, session.registry, session.inputs)->solve();
  return solution.beliefs.rows && solution.beliefs.rows->size() == 2 && Patches().side() == 2 ? 0 : 5;
}
