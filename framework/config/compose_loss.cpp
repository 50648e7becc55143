#include "config/compose_loss.hpp"

#include "base/place.hpp"
#include "config/compose_operator.hpp"
#include "config/instantiate.hpp"
#include "irls/plugin/design.hpp"
#include "linalg/team/cannot_share.hpp"

namespace irls {
namespace {

std::string place_of_measurement(const Operator<double>& op, Index k) {
  if (const auto* curve = curve_of(op)) return fmt::format("row {} of the data", curve->row_of(k));
  const Shape shape = op.measurement_shape();
  Index row = k % shape.rows;
  Index col = k / shape.rows;
  const auto* sampling = op.as<SamplesEntries>();
  if (!sampling && shape.cols == 1) return fmt::format("row {} of the measurements", k + 1);
  if (sampling) {
    sampling->pattern()->for_each([&](Index cell, Index i, Index j) {
      if (cell == k) std::tie(row, col) = std::pair(i, j);
    });
  }
  return fmt::format("row {}, column {}", row + 1, col + 1);
}

void require_plain_fit(const Value& config, const Problem<double>& problem) {
  const Value& fit = config["fit"];
  const auto* curve = curve_of(*problem.op);
  if (fit["sigma"].is_set() || (curve && curve->traits().sigma.size() > 0))
    reject_at(fit, "fit", "a loss gives each measurement its variance, so it takes no `sigma`");
  if (problem.op->shard().is_shared()) throw CannotShare("its fit is a loss");
  const Value& preprocess = config["preprocess"];
  if (preprocess["centre"].text() != "none" || preprocess["scale"].text() != "none")
    reject_at(preprocess, "preprocess",
              "would change what the data counts, so it does not go with a loss");
  if (fit["firth"].is_set() && fit["firth"].flag() &&
      (!problem.terms.empty() || 1.0 * problem.op->size() * problem.op->shape().size() > 2e8))
    reject_at(fit["firth"], "fit.firth",
              "is for a regression with no penalty, and at most 2e8 numbers in its design");
}

}  // namespace

std::shared_ptr<const Likelihood> compose_likelihood(const Value& config,
                                                     const Problem<double>& problem,
                                                     const Registry& registry, Inputs& inputs) {
  require_plain_fit(config, problem);
  const Operator<double>& op = *problem.op;
  const Value& table = config["fit"];
  const Parameters keys(table, "fit", inputs);
  auto result = std::make_shared<Likelihood>(
      Likelihood{.loss = instantiate<Loss>(table, "fit", registry, inputs),
                 .y = op.measurements(),
                 .trials = RealVector::Ones(op.size()),
                 .firth = keys.has("firth") && keys.flag("firth")});
  if (const auto* formula = op.as<IsFormula>()) {
    if (formula->facts().trials.size() > 0) result->trials = formula->facts().trials;
    if (op.as<IsDesign>()) result->offsets = formula->facts().offsets;
  }
  if (keys.has("trials")) result->trials = for_each_measurement(op, keys, "trials");
  if (keys.has("offset")) {
    if (result->offsets.size() == 0) result->offsets.setZero(op.size());
    result->offsets += for_each_measurement(op, keys, "offset");
  }
  for (Index k = 0; k < op.size(); ++k) {
    const double trials = result->trials(k);
    const double y = result->y(k);
    if (!(trials > 0 || (trials == 0 && y == 0)))
      reject_at(table, "fit",
                fmt::format("the trials must be above 0, but they are {} in {}", trials,
                            place_of_measurement(op, k)));
    if (result->offsets.size() > 0 && std::isnan(result->offsets(k)))
      keys.reject("offset", "is missing in " + place_of_measurement(op, k));
    if (trials == 0) continue;
    const std::string range =
        guarded(result->loss->label, [&] { return result->loss->refusal(result->y(k) /= trials); });
    if (range.empty()) continue;
    reject_at(
        table, "fit",
        fmt::format("the response of the {} must be {}, but it is {}{} in {}", result->loss->label,
                    range, y, trials == 1 ? "" : fmt::format(" of {} trials", trials),
                    place_of_measurement(op, k)));
  }
  if (result->trials.isZero(0)) reject_at(table, "fit", "no measurement has any trials");
  return result;
}

}  // namespace irls
