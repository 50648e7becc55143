#include "irls/app/completion.hpp"

#include <algorithm>

#include "app/filling/array_plan.hpp"
#include "app/filling/holdout.hpp"
#include "app/filling/plan.hpp"
#include "app/tuning/array_ranks.hpp"
#include "app/tuning/settings.hpp"
#include "app/tuning/tuner.hpp"
#include "config/axes.hpp"
#include "config/orders.hpp"
#include "io/market/part.hpp"
#include "irls/base/stopwatch.hpp"
#include "irls/config/presets.hpp"
#include "irls/io/side_columns.hpp"
#include "irls/linalg/compute_scope.hpp"
#include "job/checkpoint/checkpoint.hpp"
#include "job/notes.hpp"

namespace irls {

void transfer(Notes& notes, Score& score) {
  notes(score.rms, score.median, score.epsilon, score.change);
}
void transfer(Notes& notes, Trace& trace) { notes(trace.scores, trace.summary); }

namespace {

Value from_option(Value value, const char* name) {
  value.origin = name;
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

/// Without a rank, the keys that take one are left unset.
Value preset_config(const std::string& name, std::optional<Index> rank,
                    std::optional<double> lambda, const Registry& registry) {
  Value config = find_preset(name).config();
  config.erase("field");
  const std::vector<OrderKey> keys = rank_keys(config, registry);
  if (rank && keys.empty()) throw Error("the preset '{}' takes no `rank`", name);
  // A learned fit finds the rank itself, below the preset's own cap.
  const bool keeps_own =
      !rank && config["fit"]["type"].is_set() && config["fit"]["type"].text() == "learned";
  for (const OrderKey& order : keys) {
    if (!keeps_own) set_key(config, order.key, rank ? from_option(*rank, "`rank`") : Value());
  }
  if (lambda) {
    if (config["fit"]["type"].is_set() && config["fit"]["type"].text() != "penalty") {
      throw Error("the preset '{}' has a {} fit, which takes no `lambda`", name,
                  config["fit"]["type"].text());
    }
    config.member("fit") =
        Value::Table{{"type", "penalty"}, {"lambda", from_option(*lambda, "`lambda`")}};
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

CompletionPlan learn_ratings(const MatrixFile& data, const CompletionOptions& options,
                             Value shared) {
  clip_to_observed(shared, data);
  Value config = merged(find_preset("ratings").config(), shared);
  const Index usual = config["term"].list().front()["smoothing"]["order"].integer();
  const Index most = std::min(options.rank.value_or(usual), data.observed->shape.shorter() - 1);
  set_key(config, "term.0.smoothing.order", most);
  return {config, Selection{fmt::format("ratings, which learns lambda and a rank up to {}", most),
                            HUGE_VAL, "the data's units"}};
}

/// A config that was chosen earlier, with what `lambda` and `rank` would have made of it.
Value with_options(Value config, const CompletionOptions& options) {
  if (options.lambda.value_or(0) > 0)
    config.member("fit") = Value::Table{{"type", "penalty"}, {"lambda", *options.lambda}};
  if (!options.rank || config["term"].list().empty()) return config;
  const Value& term = config["term"].list().front();
  if (term["extra_rank"].is_set())
    set_key(config, "term.0.extra_rank", *options.rank);
  else if (const Value& order = term["smoothing"]["order"]; order.is_set())
    set_key(config, "term.0.smoothing.order", std::min(order.integer(), *options.rank));
  return config;
}

CompletionPlan select(const MatrixFile& data, const CompletionOptions& options, Value shared,
                      const Registry& registry, bool with_floors = true) {
  const Stopwatch clock;
  const Validation validation(data, shared["seed"].integer(), registry);
  if (!options.preset) clip_to_observed(shared, data);
  Tuner tuner{data, registry, options, validation, shared};
  Candidate best;
  const auto preset_at = [&](Index rank) {
    return preset_config(options.preset.value_or(""), rank, options.lambda, registry);
  };
  if (validation.is_possible() && (options.preset || data.kind != DataKind::ratings)) {
    const bool is_robust = options.preset && preset_at(1)["fit"]["regulariser"].is_set();
    best = is_robust ? tune_robust_rank(tuner, preset_at) : tune_rank(tuner);
  }
  if (options.preset) {
    if (best.rank == 0) throw Error("there are too few entries to find the rank; give `rank`");
    best.config = preset_at(best.rank);
    best.description = fmt::format("rank {}", best.rank);
  } else if (!validation.is_possible()) {
    best = unvalidated_floor(data);
  } else if (!best.exact && (options.lambda || !best.leaves_only_noise) && with_floors) {
    Candidate soft = tune_floor(tuner);
    if (!(best.error < soft.error)) best = std::move(soft);
  }
  std::ranges::sort(tuner.curves, {}, &ValidationCurve::label);
  return {merged(best.config, shared),
          Selection{best.description,
                    best.error,
                    validation.is_per_column() ? "column standard deviations" : "the data's units",
                    std::move(tuner.curves),
                    clock.seconds(),
                    {},
                    {},
                    {},
                    best.exact,
                    best.leaves_only_noise}};
}

/// Whether nothing that was asked for needs the config to be a single solve with a low-rank term.
bool is_free_to_blend(const CompletionOptions& options, const MatrixFile& data) {
  return !options.preset && !options.rank && !options.lambda && !options.noise &&
         data.kind != DataKind::ratings && !data.observed->values.is_complex();
}

CompletionPlan select_freely(const std::string& path, const CompletionOptions& options,
                             const Value& shared, const Registry& registry, Inputs& inputs) {
  const Stopwatch clock;
  MatrixFile data = inputs.matrix(path);
  data.side = side_columns(data);
  if (resumes_plain_choice(options)) {
    SideColumns side = *data.side;
    side.groups.clear();
    data.side = std::make_shared<SideColumns>(std::move(side));
  }
  const auto low_rank = [&](bool with_floors) {
    return select(data, options, shared, registry, with_floors);
  };
  CompletionPlan plan =
      shared["shape"].is_set()
          ? plan_array(data, options, shared, registry)
          : plan_filling(data, options, shared["seed"].integer(), registry, low_rank);
  plan.config = merged(std::move(plan.config), shared);
  plan.selection->seconds = clock.seconds();
  return plan;
}

void require_consistent_options(const CompletionOptions& options) {
  if (options.rank && *options.rank < 1)
    throw Error("`rank` must be at least 1, not {}", *options.rank);
  for (const Index rank : options.ranks) {
    if (rank < 1) throw Error("`rank` must be at least 1, not {}", rank);
  }
  if (options.noise && options.lambda)
    throw Error("`noise` and `lambda` are two different fits; give one");
  if (options.series.value_or(false) &&
      (options.rank || options.preset || options.lambda || options.noise))
    throw Error("`series` chooses its own settings, so it takes no rank, preset, lambda or noise");
}

/// The config on the data, with the noise and the settings.
Value with_data(Value config, const std::string& data, const CompletionOptions& options) {
  if (options.noise)
    config.member("fit") = Value::Table{
        {"type", "ball"}, {"radius", from_option(*options.noise, "`noise`")}, {"relative", true}};
  if (config["root"].is_set() && config["root"].flag())
    throw Error("this preset does not fill a table. Name it in a config, and use `irls run`");
  Value& op = config.member("operator");
  if (!op.is_set() || op["type"].text() != "entries") op = Value::Table{{"type", "entries"}};
  op.member("data") = data;
  if (options.leaves_empty_lines) config.member("leave_empty") = true;
  for (const std::string& setting : options.settings) apply_to_members(config, setting);
  return config;
}

/// The usual choice for the file at `path`, with the settings. Nothing if they are meant for a
/// low-rank solver.
std::optional<CompletionPlan> free_plan(const std::string& data, const std::string& path,
                                        CompletionOptions options, const Value& shared,
                                        const Registry& registry, Inputs& inputs) {
  options.settings = without_usual_methods(std::move(options.settings));
  const bool insists = options.series.value_or(false);
  if (!insists && std::ranges::any_of(options.settings, names_a_method)) return std::nullopt;
  CompletionPlan plan = select_freely(path, options, shared, registry, inputs);
  plan.config = with_data(std::move(plan.config), data, options);
  return insists || resolves(plan.config, registry, inputs) ? std::optional(plan) : std::nullopt;
}

/// Those of the data, or the ones that a setting gives it. Empty unless there are three or more.
Axes axes_of_data(const Value& resolved, Inputs& inputs) {
  const std::string& path = resolved["operator"]["data"].text();
  Value config = resolved;
  if (!config["shape"].is_set() && (inputs.holds(path) || !files::can_read_in_parts(path))) {
    Parameters(resolved["operator"], "operator", inputs).entries("data");
    const MatrixFile& file = inputs.matrix(path);
    if (file.kind == DataKind::array) set_shape(config, file.axes);
    if (file.kind == DataKind::array && file.axes.colour && !config["colour_axis"].is_set())
      config.member("colour_axis") = *file.axes.colour;
  }
  return config["shape"].list().size() > 2 ? axes_of(config) : Axes();
}

/// The config without its data for an array whose rank is stated. Nothing if that rank is meant for
/// the matrix that holds it.
std::optional<Value> config_at_ranks(const Axes& axes, const CompletionOptions& options,
                                     const Value& resolved, const Registry& registry,
                                     Inputs& inputs) {
  if (!options.rank && options.ranks.empty()) return std::nullopt;
  const std::vector<Index> ranks =
      ranks_for(axes, options.ranks.empty() ? std::vector{*options.rank} : options.ranks);
  const bool is_plain =
      !options.lambda && !options.noise &&
      std::ranges::none_of(without_usual_methods(options.settings), names_a_method) &&
      !inputs.matrix(resolved["operator"]["data"].text()).observed->values.is_complex();
  Value config = find_preset(options.preset.value_or(is_plain ? "tucker" : "default")).config();
  if (config["step"]["ranks"].is_set()) {
    if (options.lambda)
      throw Error("the preset '{}' takes no `lambda`", options.preset.value_or(""));
    set_key(config, "step.ranks", Value::List(ranks.begin(), ranks.end()));
    return config;
  }
  if (options.preset && options.ranks.empty()) return std::nullopt;
  return with_unfoldings(
      preset_config(options.preset.value_or("default"), 1, options.lambda, registry), axes, ranks);
}

bool has_shape_of_photo(const Axes& axes) {
  return axes.count() == 3 && axes.lengths[2] == 3 &&
         std::min(axes.lengths[0], axes.lengths[1]) >= 32;
}

void require_matrix_options(const CompletionOptions& options) {
  if (!options.ranks.empty())
    throw Error("`rank` has {} numbers, but the data is a matrix, which has one rank",
                options.ranks.size());
  if (options.leaves_empty_lines)
    throw Error("`leave_empty` needs an array with three or more axes");
}

Value with_axes(Value own, const Axes& axes, const Value& resolved) {
  if (!axes.empty()) set_shape(own, axes);
  if (axes.colour) own.member("colour_axis") = *axes.colour;
  if (!axes.colour && has_shape_of_photo(axes)) own.member("colour_axis") = 2;
  if (resolved["leave_empty"].is_set()) own.member("leave_empty") = resolved["leave_empty"];
  return own;
}

/// Gives each missing rank a 1, so that the other keys can be checked. True if there was one.
bool fill_in_ranks(Value& stated, const Registry& registry) {
  bool lacks_rank = false;
  for (const OrderKey& order : rank_keys(stated, registry)) {
    if (order.is_set) continue;
    lacks_rank = true;
    set_key(stated, order.key, 1);
  }
  return lacks_rank;
}

void claim_choice(const CompletionOptions& options, const std::string& identity) {
  const bool is_new = !options.journal->has_claim("choice");
  options.journal->claim("choice", identity + (options.series.value_or(false) ? "series" : ""));
  if (is_new) options.journal->keep("form of the table", {1});
}

}  // namespace

Trace Tuner::run(const Value& config, const std::string& label,
                 const std::function<bool(const std::vector<Score>&)>& keep_going) {
  Trace trace = remembered(options.journal.get(), "candidate\n" + to_toml(config), [&] {
    return validation.run(merged(config, shared), [&](const std::vector<Score>& scores) {
      if (options.poll) options.poll();
      return keep_going(scores);
    });
  });
  const std::lock_guard lock(mutex);
  ValidationCurve& curve = curves.emplace_back(ValidationCurve{label});
  for (const Score& score : trace.scores) curve.errors.push_back(score.rms);
  if (options.on_candidate) options.on_candidate(label, std::ranges::min(curve.errors));
  return trace;
}

Summary Tuner::run_on_all_cells(const Value& config) const {
  Inputs inputs;
  inputs.provide("data", data);
  Value whole = merged(config, shared);
  whole.member("operator") = Value::Table{{"type", "entries"}, {"data", "data"}};
  return remembered(options.journal.get(), "all cells\n" + to_toml(config), [&] {
    return Job::prepare(whole, registry, inputs)
        ->solve([&](const Progress&) {
          if (options.poll) options.poll();
          return true;
        })
        .summary;
  });
}

CompletionPlan plan_completion(const std::string& data, const CompletionOptions& given,
                               const Registry& registry, Inputs& inputs) {
  const ComputeScope scope;
  CompletionOptions options = given;
  if (options.ranks.size() == 1) options.rank = std::exchange(options.ranks, {}).front();
  require_consistent_options(options);
  const auto finish = [&](Value config) { return with_data(std::move(config), data, options); };
  // Of the settings, only these are known to suit every method.
  CompletionOptions common = options;
  std::erase_if(common.settings, std::not_fn(is_shared_setting));
  const Value reading = resolve(with_data(default_at_rank(1, {}), data, common), registry, inputs);
  const Axes axes = axes_of_data(reading, inputs);
  if (axes.empty()) {
    require_matrix_options(options);
  } else if (options.series.value_or(false)) {
    throw Error("`series` is for tables. In an array, the order of each axis is found anyway");
  } else if (auto config = config_at_ranks(axes, options, reading, registry, inputs)) {
    return {finish(std::move(*config))};
  }

  Value stated = finish(
      preset_config(options.preset.value_or("default"), options.rank, options.lambda, registry));
  const bool lacks_rank = fill_in_ranks(stated, registry);
  // Keys that only another model has must not be refused yet.
  if (lacks_rank && !options.preset && !resolves(stated, registry, inputs))
    stated = with_data(default_at_rank(1, options), data, common);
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

  // Ratings need their biases whatever the `rank` option, which is then only a cap.
  const auto has_rank_option = [&](const OrderKey& order) { return order.origin == "`rank`"; };
  const bool is_cap =
      !options.preset && std::ranges::any_of(rank_keys(resolved, registry), has_rank_option);
  if (!lacks_rank && !(is_cap && is_ratings())) return {stated};

  Value shared = Value::Table{{"seed", resolved["seed"]}};
  if (resolved["clip"].is_set()) shared.member("clip") = resolved["clip"];
  // With a journal, the choosing is quickly gone through again, and gives its scores too.
  const bool has_journal = options.journal && options.journal->has_claim("choice");
  if (const auto saved = has_journal ? std::nullopt : saved_config(options.resumes)) {
    // What the options say must be in it already. The checkpoint refuses it if not.
    return {finish(with_options(merged(*saved, shared), options))};
  }
  // Another method or fit has settings that only validation can find.
  const bool learns =
      !options.preset && file().kind == DataKind::ratings && resolved["shortcut"].is_set() &&
      !resolved["shortcut"]["stands_for"].is_set() && resolved["fit"]["type"].text() == "exact" &&
      file().observed->shape.shorter() > 1;
  if (options.journal && !learns) claim_choice(options, identity_of(*file().observed, shared));
  if (is_free_to_blend(options, file())) {
    const Value own = with_axes(shared, axes, resolved);
    if (auto plan = free_plan(data, path, options, own, registry, inputs)) return *plan;
  }
  CompletionPlan plan =
      learns ? learn_ratings(file(), options, shared) : select(file(), options, shared, registry);
  plan.config = finish(std::move(plan.config));
  return plan;
}

}  // namespace irls
