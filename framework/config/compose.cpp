#include "irls/config/compose.hpp"

#include <algorithm>

#include "config/checker.hpp"
#include "config/instantiate.hpp"
#include "engine/measure.hpp"
#include "engine/residual.hpp"
#include "irls/plugin/nonlinear.hpp"
#include "kit/ball_search.hpp"
#include "kit/real_unknown.hpp"

namespace irls {
namespace {

std::string_view plural_of(Structure structure) {
  constexpr std::array names{"singular values", "rows", "columns", "entries"};
  return names[static_cast<std::size_t>(structure)];
}

bool has_complex_operator(const Value& table, const Registry& registry, Inputs& inputs) {
  const Plugin& plugin = registry.find(Kind::measurement_operator, table["type"].text());
  bool complex = !plugin.make_real;
  for (const Parameter& parameter : plugin.parameters) {
    const Value& path = table[parameter.name];
    if (!path.is_set()) continue;
    if (parameter.type == Parameter::Type::array) {
      complex |= inputs.array(path.text())->values.is_complex();
    } else if (parameter.type == Parameter::Type::entries) {
      complex |= inputs.matrix(path.text()).observed->values.is_complex();
    }
  }
  return complex;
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
    Problem<S> problem{.op = measurement_operator(config["operator"])};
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
    if (config["fit"]["type"].text() == "penalty") {
      problem.fit = {Fit::Type::penalty, config["fit"]["lambda"].number()};
    }
    if (config["fit"]["type"].text() == "robust") {
      problem.fit.type = Fit::Type::robust;
      problem.terms.push_back(term(config["fit"], "fit", *problem.op, true));
    }
    if (config["fit"]["type"].text() == "learned") problem.fit.type = Fit::Type::learned;
    problem.shortcut = shortcut(config["shortcut"]);
    if (const Value& fit = config["fit"]; fit["type"].text() == "ball") {
      problem.fit = {
          .type = Fit::Type::ball,
          .radius = fit["radius"].number() *
                    (fit["relative"].flag() ? problem.op->norm_of(problem.op->measurements()) : 1)};
    }
    problem.steps = steps(config["step"], problem.fit);
    problem.stop = {
        config["stop"]["tolerance"].number(), config["stop"]["max_iterations"].integer(),
        config["stop"]["min_iterations"].integer(), config["stop"]["rank_repeats"].flag()};
    problem.stop.remaining = config["stop"]["remaining"].number();
    problem.stop.restarts = config["stop"]["restarts"].integer();
    if (config["stop"]["stages"].is_set()) problem.stop.stages = config["stop"]["stages"].integer();
    if (config["search"].is_set()) problem.search = search_options(config["search"], *problem.op);
    problem.stop.noise = config["stop"]["noise"].number();
    problem.seed = config["seed"].integer();
    if (config["stop"]["rescue"].flag()) problem.rescue = rescue_of(problem);
    return problem;
  }

 private:
  template <class Interface>
  std::shared_ptr<const Interface> make(const Value& table, const std::string& key) const {
    return instantiate<Interface, S>(table, key, registry_, inputs_);
  }

  std::shared_ptr<const Operator<S>> measurement_operator(const Value& table) const {
    if constexpr (!is_complex<S>) {
      if (has_complex_operator(table, registry_, inputs_)) {
        return with_real_unknown(
            instantiate<Operator<Complex>, Complex>(table, "operator", registry_, inputs_));
      }
    }
    return make<Operator<S>>(table, "operator");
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
      candidates.push_back({plugin->name, make<Step<S>>(defaults, "step")});
    }
    return candidates;
  }

  const Registry& registry_;
  Inputs& inputs_;
};

}  // namespace

bool has_complex_unknown(const Value& resolved, const Registry& registry, Inputs& inputs) {
  const bool complex = has_complex_operator(resolved["operator"], registry, inputs);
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
