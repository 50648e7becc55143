#include "irls/config/compose.hpp"

#include <algorithm>

#include "config/checker.hpp"
#include "config/compose_operator.hpp"
#include "config/instantiate.hpp"
#include "engine/measure.hpp"
#include "engine/subject.hpp"
#include "irls/kit/operator_forms.hpp"
#include "irls/plugin/nonlinear.hpp"
#include "kit/ball_search.hpp"

namespace irls {
namespace {

std::string_view plural_of(Structure structure) {
  constexpr std::array names{"singular values", "rows", "columns", "entries"};
  return names[static_cast<std::size_t>(structure)];
}

StopRule stop_rule(const Value& table) {
  StopRule stop{.tolerance = table["tolerance"].number(),
                .max_iterations = table["max_iterations"].integer(),
                .min_iterations = table["min_iterations"].integer(),
                .rank_repeats = table["rank_repeats"].flag(),
                .remaining = table["remaining"].number(),
                .restarts = table["restarts"].integer(),
                .noise = table["noise"].number()};
  if (table["stages"].is_set()) stop.stages = table["stages"].integer();
  return stop;
}

/// A penalty whose lambda is still to be chosen has 1.
template <Scalar S>
Fit fit_of(const Value& table, const Operator<S>& op) {
  const std::string& type = table["type"].text();
  if (type == "penalty")
    return {Fit::Type::penalty, table["lambda"].is_set() ? table["lambda"].number() : 1};
  if (type == "ball") {
    const double unit = table["relative"].flag() ? op.norm_of(op.measurements()) : 1;
    return {.type = Fit::Type::ball, .radius = table["radius"].number() * unit};
  }
  if (type == "robust") return {Fit::Type::robust};
  return {type == "learned" ? Fit::Type::learned : Fit::Type::exact};
}

/// The rank of an operator that a Fourier transform makes diagonal.
template <Scalar S>
std::optional<Index> independent_count(const Operator<S>& op) {
  const auto [response, match] = fourier_gram_of(op);
  if (match != FourierGram::Match::exact || response.size() <= 1) return std::nullopt;
  return (response.array() > 1e-20 * response.maxCoeff()).count() *
         (op.shape().size() / response.size());
}

/// Whoever names a weight or a rule wants to see it at work, unless they name the step too.
bool leaves_the_way_open(const Value& config) {
  const auto names_the_way = [](const Value& term) {
    return has_users_part(term["weight"]) || has_users_part(term["smoothing"]);
  };
  return config["step"]["type"].text() != "auto" ||
         (config["stop"]["rescue"].flag() &&
          std::ranges::none_of(config["term"].list(), names_the_way));
}

template <Scalar S>
void require_common_point(const Problem<S>& problem, const Value& config) {
  double low = -HUGE_VAL;
  double high = HUGE_VAL;
  for (std::size_t i = 0; i < problem.constraints.size(); ++i) {
    const auto* box = problem.constraints[i]->template as<BoundsEntries>();
    if (box && (low = std::max(low, box->low())) > (high = std::min(high, box->high()))) {
      reject_at(config["constraint"].list()[i], fmt::format("constraint.{}", i),
                "has no value in common with the bounds before it, so the box is empty");
    }
  }
}

SvdOptions svd_options(const Value& table) {
  SvdOptions options{.power_steps = static_cast<int>(table["power_steps"].integer())};
  if (table["svd"].text() == "full") options.method = SvdOptions::Method::full;
  if (table["svd"].text() == "partial") options.method = SvdOptions::Method::partial;
  if (table["extra_rank"].is_set()) options.extra_rank = table["extra_rank"].integer();
  return options;
}

template <Scalar S>
SearchOptions search_options(const Value& table, const Operator<S>& op) {
  if (!op.template as<NonlinearOperator>())
    reject_at(table, "search", "needs a nonlinear operator");
  SearchOptions options{table["starts"].integer(), table["spread"].number()};
  if (!table["sparsity"].is_set()) return options;
  options.sparsity = table["sparsity"].integer();
  if (options.sparsity > op.shape().rows) {
    reject_at(table["sparsity"], "search.sparsity",
              fmt::format("is more than the {} parameters", op.shape().rows));
  }
  options.rounds = std::max(options.sparsity, table["rounds"].is_set() ? table["rounds"].integer()
                                                                       : 3 * options.sparsity);
  return options;
}

template <Scalar S>
class Composer {
 public:
  Composer(const Registry& registry, Inputs& inputs) : registry_(registry), inputs_(inputs) {}

  Problem<S> problem(const Value& config) const {
    Problem<S> problem{.op = compose_operator<S>(config, "", registry_, inputs_)};
    const Shape shape = problem.op->shape();
    for (const Value& table : config["term"].list()) {
      problem.terms.push_back(
          term(table, fmt::format("term.{}", problem.terms.size()), *problem.op, false));
    }
    for (const Value& table : config["constraint"].list()) {
      const std::string key = fmt::format("constraint.{}", problem.constraints.size());
      problem.constraints.push_back(make<Constraint<S>>(table, key));
      try {
        problem.constraints.back()->check(shape);
      } catch (const Error& error) {
        reject_at(table, key, fmt::format("'{}' {}", table["type"].text(), error.what()));
      }
    }
    require_common_point(problem, config);
    for (const Value& table : config["measurements"].list()) add_set(table, problem);
    problem.fit = fit_of(config["fit"], *problem.op);
    if (problem.fit.type == Fit::Type::robust)
      problem.terms.push_back(term(config["fit"], "fit", *problem.op, true));
    problem.shortcut = shortcut(config["shortcut"]);
    problem.steps = steps(config["step"], problem.fit);
    problem.stop = stop_rule(config["stop"]);
    if (config["search"].is_set()) problem.search = search_options(config["search"], *problem.op);
    problem.seed = config["seed"].integer();
    problem.independent = independent_count(*problem.op);
    problem.offers_limit = !problem.stop.stages && has_norm_limit(problem);
    if (config["stop"]["rescue"].flag()) problem.rescue = rescue_of(problem);
    problem.offers_limit = problem.offers_limit && leaves_the_way_open(config);
    return problem;
  }

 private:
  template <class Interface>
  std::shared_ptr<const Interface> make(const Value& table, const std::string& key) const {
    return instantiate<Interface, S>(table, key, registry_, inputs_);
  }

  void add_set(const Value& table, Problem<S>& problem) const {
    const std::string key = fmt::format("measurements.{}", problem.sets.size());
    const auto op = compose_operator<S>(table, key, registry_, inputs_);
    if (const Shape shape = problem.op->shape(); op->shape() != shape) {
      reject_at(table["operator"], key + ".operator",
                fmt::format("measures an X of {} x {}, but `operator` measures one of {} x {}",
                            op->shape().rows, op->shape().cols, shape.rows, shape.cols));
    }
    problem.sets.push_back({op, fit_of(table["fit"], *op)});
    if (problem.sets.back().fit.type != Fit::Type::robust) return;
    problem.terms.push_back(term(table["fit"], key + ".fit", *op, true));
    problem.terms.back().set = op;
  }

  Term<S> term(const Value& table, const std::string& key, const Operator<S>& op,
               bool on_residual) const {
    Term<S> term{make<Regulariser>(table["regulariser"], key + ".regulariser"),
                 make<Weight<S>>(table["weight"], key + ".weight"),
                 make<Smoothing>(table["smoothing"], key + ".smoothing"),
                 table["scale"].number(),
                 svd_options(table),
                 table["normalised"].flag(),
                 on_residual};
    if (table["balanced"].is_set() && table["balanced"].flag()) term.scale /= gain_of(op);
    if (const Value& map = table["transform"]; map.is_set()) {
      term.transform = compose_transform<S>(map, key + ".transform", registry_, inputs_);
      transformed_shape(*term.transform, op.shape(), map, key + ".transform");
    }
    const Shape shape = subject_shape(term, op);
    const Structure structure = term.regulariser->structure();
    if (!term.weight->accepts(*term.regulariser)) {
      reject_at(table, key,
                fmt::format("the weight '{}' cannot weight {} as '{}' penalises them",
                            table["weight"]["type"].text(), plural_of(structure),
                            table["regulariser"]["type"].text()));
    }
    if (on_residual && structure == Structure::singular_values && shape.size() != op.size()) {
      reject_at(table, key, "the residual has holes, so it has no singular values");
    }
    const Index count = magnitude_count(structure, shape);
    if (const auto order = term.smoothing->order(); order && *order >= count) {
      reject_at(
          table["smoothing"]["order"], key + ".smoothing",
          fmt::format("{} {} is too large: it must be below {}, the number of {} of a {} x {} "
                      "matrix",
                      structure == Structure::singular_values ? "rank" : "order", *order, count,
                      plural_of(structure), shape.rows, shape.cols));
    }
    return term;
  }

  /// Other weights and steps take another way to the same minimum.
  std::shared_ptr<const Problem<S>> rescue_of(Problem<S> problem) const try {
    for (Term<S>& term : problem.terms) {
      const Value weight = Checker(registry_, inputs_)
                               .plugin(term.regulariser->default_weight(), "weight", Kind::weight);
      auto usual = make<Weight<S>>(weight, "weight");
      if (usual->accepts(*term.regulariser)) term.weight = std::move(usual);
    }
    problem.steps = steps(Value::Table{{"type", "auto"}}, problem.fit);
    problem.shortcut.reset();
    return std::make_shared<const Problem<S>>(std::move(problem));
  } catch (const Error&) {
    return nullptr;  // A plugin that the user did not ask for is missing or refuses.
  }

  std::optional<Shortcut<S>> shortcut(const Value& table) const {
    if (!table.is_set() || table["patience"].integer() == 0) return std::nullopt;
    const std::string& name = table["step"]["type"].text();
    if (!serves(registry_.find(Kind::step, name))) return std::nullopt;
    return Shortcut<S>{{name, make<Step<S>>(table["step"], "shortcut.step")},
                       table["patience"].integer()};
  }

  static bool serves(const Plugin& plugin) {
    return static_cast<bool>(is_complex<S> ? plugin.make_complex : plugin.make_real);
  }

  std::vector<NamedStep<S>> steps(const Value& table, const Fit& fit) const {
    std::vector<NamedStep<S>> all = plain_steps(table);
    if (fit.type != Fit::Type::ball) return all;
    for (NamedStep<S>& step : all) step.solver = with_ball_search(step.solver);
    return all;
  }

  /// The named step, or for "auto" every step that can run on its defaults.
  std::vector<NamedStep<S>> plain_steps(const Value& table) const {
    if (const std::string& name = table["type"].text(); name != "auto") {
      return {{name, make<Step<S>>(table, "step")}};
    }
    std::vector<NamedStep<S>> candidates;
    for (const Plugin* plugin : registry_.of_kind(Kind::step)) {
      const bool has_defaults = std::ranges::all_of(
          plugin->parameters, [](const Parameter& p) { return p.optional || p.fallback.is_set(); });
      if (!has_defaults || !serves(*plugin)) continue;
      const Value defaults = Checker(registry_, inputs_).plugin(plugin->name, "step", Kind::step);
      auto solver = make<Step<S>>(defaults, "step");
      if (!solver->learns_weights()) candidates.push_back({plugin->name, std::move(solver)});
    }
    return candidates;
  }

  const Registry& registry_;
  Inputs& inputs_;
};

}  // namespace

bool has_complex_unknown(const Value& resolved, const Registry& registry, Inputs& inputs) {
  bool complex =
      has_complex_part(resolved["operator"], Kind::measurement_operator, registry, inputs);
  for (const Value& set : resolved["measurements"].list())
    complex |= has_complex_part(set["operator"], Kind::measurement_operator, registry, inputs);
  for (const Value& term : resolved["term"].list())
    complex |= term["transform"].is_set() &&
               has_complex_part(term["transform"], Kind::transform, registry, inputs);
  const std::string& field = resolved["field"].text();
  return field == "auto" ? complex : field == "complex";
}

template <Scalar S>
Problem<S> compose(const Value& resolved, const Registry& registry, Inputs& inputs) {
  return Composer<S>(registry, inputs).problem(resolved);
}

template Problem<double> compose(const Value&, const Registry&, Inputs&);
template Problem<Complex> compose(const Value&, const Registry&, Inputs&);

}  // namespace irls
