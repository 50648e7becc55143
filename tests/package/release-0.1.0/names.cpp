#include <irls/check.hpp>
#include <irls/completion.hpp>
#include <irls/component.hpp>
#include <irls/compose.hpp>
#include <irls/config.hpp>
#include <irls/conjugate_gradients.hpp>
#include <irls/constraint.hpp>
#include <irls/convert.hpp>
#include <irls/core.hpp>
#include <irls/data.hpp>
#include <irls/engine.hpp>
#include <irls/error.hpp>
#include <irls/files.hpp>
#include <irls/fourier.hpp>
#include <irls/inputs.hpp>
#include <irls/irls.hpp>
#include <irls/iterate.hpp>
#include <irls/job.hpp>
#include <irls/linalg.hpp>
#include <irls/matrix.hpp>
#include <irls/model.hpp>
#include <irls/nonlinear.hpp>
#include <irls/operator.hpp>
#include <irls/operator_parts.hpp>
#include <irls/parallel.hpp>
#include <irls/parameters.hpp>
#include <irls/pattern.hpp>
#include <irls/plugin.hpp>
#include <irls/power_penalty.hpp>
#include <irls/presets.hpp>
#include <irls/problem.hpp>
#include <irls/progress.hpp>
#include <irls/random.hpp>
#include <irls/reference.hpp>
#include <irls/registry.hpp>
#include <irls/regulariser.hpp>
#include <irls/report.hpp>
#include <irls/row_space.hpp>
#include <irls/sampled.hpp>
#include <irls/shard.hpp>
#include <irls/smoothing.hpp>
#include <irls/step.hpp>
#include <irls/stopwatch.hpp>
#include <irls/stored_model.hpp>
#include <irls/suggest.hpp>
#include <irls/sweep.hpp>
#include <irls/team.hpp>
#include <irls/value.hpp>
#include <irls/weight.hpp>
#include <irls/weight_inverse.hpp>

int main() {
  const irls::Pattern pattern({1, 1}, {{0}, {0}});
  const irls::RealMatrix records = irls::to_records<double>(irls::RealMatrix::Constant(1, 1, 3));
  double product = 0;
  const irls::Sweep<double> sweep{
      .width = 1, .u = records.data(), .b = records.data(), .store = &product};
  irls::run_sweep(pattern, sweep);

  irls::Inputs inputs;
  const irls::Value table = irls::parse_config("header = true");
  const irls::Parameters parameters(table, "read", inputs);
  const irls::StepResult<double> result{.uncertainty = irls::RealMatrix::Ones(1, 1)};
  const bool agrees = parameters.flag("header") == irls::read_options(table).header;
  return product == 9 && agrees && result.uncertainty.size() == 1 ? 0 : 1;
}
