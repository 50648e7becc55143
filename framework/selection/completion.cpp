#include "irls/completion.hpp"

#include <algorithm>

#include "config/orders.hpp"
#include "files/matrix_market_part.hpp"
#include "irls/presets.hpp"
#include "irls/stopwatch.hpp"
#include "selection/search.hpp"

namespace irls {
namespace {

Value from_flag(Value value, const char* flag) {
  value.origin = flag;
  return value;
}

Value merged(Value config, const Value& shared) {
  for (const auto& [key, value] : shared.table()) config.member(key) = value;
  return config;
}

std::vector<OrderKey> rank_keys(const Value& config, const Registry& registry) {
  std::vector<OrderKey> keys = order_keys(config, registry);
  std::erase_if(keys, [](const OrderKey& key) {
    return key.on_residual || key.structure != Structure::singular_values;
  });
  return keys;
}

Value preset_config(const std::string& name, std::optional<Index> rank,
                    std::optional<double> lambda, const Registry& registry) {
  Value config = find_preset(name).config();
  config.erase("field");
  const std::vector<OrderKey> keys = rank_keys(config, registry);
  if (rank && keys.empty()) throw Error("the preset '{}' takes no --rank", name);
  for (const OrderKey& order : keys)
    set_key(config, order.key, from_flag(rank.value_or(1), "--rank"));
  if (lambda) {
    if (config["fit"]["type"].is_set() && config["fit"]["type"].text() != "penalty") {
      throw Error("the preset '{}' has a {} fit, which takes no --lambda", name,
                  config["fit"]["type"].text());
    }
    config.member("fit") =
        Value::Table{{"type", "penalty"}, {"lambda", from_flag(*lambda, "--lambda")}};
  }
  return config;
}

/// Ratings and pixels stay inside the range in which they were seen.
void clip_to_observed(Value& shared, const MatrixFile& data) {
  const Numbers& values = data.observed->values;
  if (shared["clip"].is_set() || values.is_complex() ||
      (data.kind != DataKind::ratings && data.kind != DataKind::image))
    return;
  const auto [low, high] = std::ranges::minmax(values.real);
  shared.member("clip") = Value::Table{{"low", low}, {"high", high}};
}

CompletionPlan select(const MatrixFile& data, const CompletionOptions& options, Value shared,
                      const Registry& registry) {
  const Stopwatch clock;
  const Validation validation(data, shared["seed"].integer(), registry);
  if (!options.preset) clip_to_observed(shared, data);
  Search search{data, options, validation, shared};
  Candidate best;
  if (validation.is_possible() && (options.preset || data.kind != DataKind::ratings))
    best = search_ranks(search);
  if (options.preset) {
    if (best.rank == 0) throw Error("there are too few entries to find the rank; give --rank");
    best.config = preset_config(*options.preset, best.rank, options.lambda, registry);
    best.description = fmt::format("rank {}", best.rank);
  } else if (!validation.is_possible()) {
    best = unvalidated_floor(data);
  } else if (!best.exact) {
    Candidate soft = search_floors(search);
    if (!(best.error < soft.error)) best = std::move(soft);
  }
  std::ranges::sort(search.curves, {}, &ValidationCurve::label);
  return {merged(best.config, shared),
          Selection{best.description, best.error,
                    validation.is_per_column() ? "column standard deviations" : "the data's units",
                    std::move(search.curves), clock.seconds()}};
}

}  // namespace

Trace Search::run(const Value& config, const std::string& label,
                  const std::function<bool(const std::vector<Score>&)>& keep_going) {
  Trace trace = validation.run(merged(config, shared), [&](const std::vector<Score>& scores) {
    if (options.poll) options.poll();
    return keep_going(scores);
  });
  const std::lock_guard lock(mutex);
  ValidationCurve& curve = curves.emplace_back(ValidationCurve{label});
  for (const Score& score : trace.scores) curve.errors.push_back(score.rms);
  if (options.on_candidate) options.on_candidate(label, std::ranges::min(curve.errors));
  return trace;
}

CompletionPlan plan_completion(const std::string& data, const CompletionOptions& options,
                               const Registry& registry, Inputs& inputs) {
  if (options.rank && *options.rank < 1)
    throw Error("--rank must be at least 1, not {}", *options.rank);
  if (options.noise && options.lambda)
    throw Error("--noise and --lambda are two different fits; give one");
  const auto finish = [&](Value config) {
    if (options.noise)
      config.member("fit") = Value::Table{
          {"type", "ball"}, {"radius", from_flag(*options.noise, "--noise")}, {"relative", true}};
    Value& op = config.member("operator");
    if (!op.is_set() || op["type"].text() != "entries") op = Value::Table{{"type", "entries"}};
    op.member("data") = data;
    for (const std::string& setting : options.settings) apply_setting(config, setting);
    return config;
  };
  const Value stated = finish(
      preset_config(options.preset.value_or("default"), options.rank, options.lambda, registry));
  const Value resolved = resolve(stated, registry, inputs);
  const std::string& path = resolved["operator"]["data"].text();
  const auto file = [&]() -> const MatrixFile& {
    // This checks the range of the values.
    Parameters(resolved["operator"], "operator", inputs).entries("data");
    return inputs.matrix(path);
  };
  // A file that processes can read in parts is not read here without need.
  const auto is_ratings = [&] {
    return (inputs.holds(path) || !files::can_read_in_parts(path)) &&
           file().kind == DataKind::ratings;
  };

  const bool sets_order = std::ranges::any_of(options.settings, [](const std::string& setting) {
    return setting.starts_with("term") && setting.find("order") != std::string::npos;
  });
  // Ratings need their biases whatever the rank, which is then only a cap.
  const bool has_rank = options.rank && (options.preset || !is_ratings());
  if (has_rank || sets_order || rank_keys(stated, registry).empty()) return {stated};

  Value shared = Value::Table{{"seed", resolved["seed"]}};
  if (resolved["clip"].is_set()) shared.member("clip") = resolved["clip"];
  CompletionPlan plan = select(file(), options, shared, registry);
  plan.config = finish(std::move(plan.config));
  return plan;
}

}  // namespace irls
