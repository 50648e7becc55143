#include "irls/config/compose.hpp"

#include <fmt/ranges.h>

#include <algorithm>

#include "config/axes.hpp"
#include "config/checker.hpp"
#include "config/components.hpp"
#include "config/compose_attempts.hpp"
#include "config/compose_loss.hpp"
#include "config/compose_term.hpp"
#include "config/design_terms.hpp"
#include "config/kept_operators.hpp"
#include "engine/optimality.hpp"
#include "irls/config/config.hpp"
#include "irls/kit/operator_forms.hpp"
#include "irls/linalg/convert.hpp"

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
                .noise = table["noise"].number()};
  if (table["stages"].is_set()) stop.stages = table["stages"].integer();
  return stop;
}

/// A penalty whose lambda is still to be chosen has 1.
template <Scalar S>
Fit fit_of(const Value& table, const Operator<S>& op) {
  const std::string& type = table["type"].text();
  if (has_lambda(table))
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
  const auto [response, match, lengths] = fourier_gram_of(op);
  if (match != FourierGram::Match::exact || response.size() <= 1) return std::nullopt;
  return (response.array() > 1e-20 * response.maxCoeff()).count() *
         (op.shape().size() / response.size());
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

template <Scalar S>
void require_root(const Problem<S>& problem, const Value& root) {
  if (!root.is_set() || !root.flag()) return;
  const Term<S>* first = problem.terms.empty() ? nullptr : problem.terms.data();
  if (problem.op->shape().rows != problem.op->shape().cols || !first || first->on_residual ||
      first->transform || first->regulariser->structure() != Structure::singular_values)
    reject_at(root, "root", "needs a square X, and a first term on its singular values");
}

SvdOptions svd_options(const Value& table) {
  SvdOptions options{.power_steps = static_cast<int>(table["power_steps"].integer())};
  if (table["svd"].text() == "full") options.method = SvdOptions::Method::full;
  if (table["svd"].text() == "partial") options.method = SvdOptions::Method::partial;
  if (table["extra_rank"].is_set()) options.extra_rank = table["extra_rank"].integer();
  return options;
}

template <Scalar S>
std::shared_ptr<const Matrix<S>> start_of(const Value& config, Shape shape, const Axes& axes,
                                          Inputs& inputs) {
  if (!config["start"].is_set()) return nullptr;
  const auto array = Parameters(config, "", inputs).array("start");
  const bool is_line = array->shape.size() == 1 && shape.shorter() == 1;
  const bool is_array = !axes.empty() && axes.matrix() == shape;
  const Axes wanted = is_array ? axes : Axes().of(shape);
  if (is_line ? array->shape[0] != shape.size() : array->shape != wanted.lengths) {
    reject_at(
        config["start"], "start",
        fmt::format("has the shape {}, but {} {}", fmt::join(array->shape, " x "),
                    component_names(config).empty() ? "X is" : "the components side by side are",
                    wanted.text()));
  }
  if (array->values.is_complex() && !is_complex<S>)
    reject_at(config["start"], "start", "is complex, but X is real");
  return std::make_shared<const Matrix<S>>(to_matrix<S>(array->values, shape));
}

template <Scalar S>
class Composer {
 public:
  Composer(const Value& config, const Registry& registry, Inputs& inputs)
      : components_(component_names(config)),
        axes_(axes_of(config)),
        registry_(registry),
        inputs_(inputs) {}

  Problem<S> problem(const Value& config) const {
    Problem<S> problem{.op = operator_of_set(config, ""), .axes = axes_};
    const Shape shape = stated_operator(*problem.op).shape();
    if (!axes_.empty() && axes_.matrix() != shape) {
      reject_at(config["shape"], "shape",
                fmt::format("an array of {} is held as a matrix of {} x {}, but the operator "
                            "measures one of {} x {}",
                            axes_.text(), axes_.matrix().rows, axes_.matrix().cols, shape.rows,
                            shape.cols));
    }
    for (const Value& table : config["term"].list()) {
      problem.terms.push_back(
          term(table, fmt::format("term.{}", problem.terms.size()), *problem.op, false));
    }
    for (const Value& table : config["constraint"].list()) {
      const std::string key = fmt::format("constraint.{}", problem.constraints.size());
      problem.constraints.push_back(constraint(table, key, shape));
    }
    require_common_point(problem, config);
    for (const Value& table : config["measurements"].list()) add_set(table, problem);
    for (std::size_t i = 0; i < config["term"].list().size(); ++i) {
      if (const auto& set = problem.terms[i].set)
        problem.sets.push_back({set, {Fit::Type::robust}});
    }
    problem.fit = fit_of(config["fit"], *problem.op);
    if (problem.fit.type == Fit::Type::robust)
      problem.terms.push_back(term(config["fit"], "fit", *problem.op, true));
    if (names_a_loss(config["fit"]["type"].text())) {
      if constexpr (is_complex<S>) {
        reject_at(config["fit"], "fit", "a loss needs real measurements of a real X");
      } else {
        problem.likelihood = compose_likelihood(config, problem, registry_, inputs_);
      }
    }
    if (const auto* formula = problem.op->template as<IsFormula>();
        formula && !problem.likelihood) {
      const FormulaFacts& facts = formula->facts();
      if (facts.trials.size() > 0 ||
          (facts.offsets.size() > 0 && problem.op->template as<IsDesign>()))
        reject_at(config["fit"], "fit",
                  "must be a loss, such as the `family` binomial, because the operator has trials "
                  "or an offset");
    }
    set_thresholds(problem);
    problem.steps = compose_steps<S>(config["step"], "step", problem, registry_, inputs_);
    require_root(problem, config["root"]);
    problem.stop = stop_rule(config["stop"]);
    problem.seed = config["seed"].integer();
    problem.independent = independent_count(*problem.op);
    problem.start = start_of<S>(config, problem.op->shape(), axes_, inputs_);
    problem.offers_limit = limit_of(problem) != Limit::none && leaves_the_way_open(config, problem);
    return problem;
  }

 private:
  template <class Interface>
  std::shared_ptr<const Interface> make(const Value& table, const std::string& key) const {
    return instantiate<Interface, S>(table, key, registry_, inputs_);
  }

  std::shared_ptr<const Operator<S>> operator_of_set(const Value& set,
                                                     const std::string& key) const {
    auto op = compose_operator<S>(set, key, registry_, inputs_, axes_);
    if (components_.empty()) return op;
    const auto linear = std::dynamic_pointer_cast<const LinearOperator<S>>(op);
    if (!linear)
      reject_at(set["operator"], join_key(key, "operator"),
                "must be linear to measure a sum of components");
    return summing_components(linear, std::ssize(components_));
  }

  std::shared_ptr<const Constraint<S>> constraint(const Value& table, const std::string& key,
                                                  Shape shape) const {
    auto own = make<Constraint<S>>(table, key);
    try {
      own->check(shape);
    } catch (const Error& error) {
      reject_at(table, key, fmt::format("'{}' {}", table["type"].text(), error.what()));
    }
    return components_.empty() ? own : on_component(own, place_of(table, components_), shape);
  }

  void add_set(const Value& table, Problem<S>& problem) const {
    const std::string key = fmt::format("measurements.{}", problem.sets.size());
    const auto op = operator_of_set(table, key);
    const Shape own = stated_operator(*op).shape();
    if (const Shape shape = stated_operator(*problem.op).shape(); own != shape) {
      reject_at(table["operator"], key + ".operator",
                fmt::format("measures an X of {} x {}, but `operator` measures one of {} x {}",
                            own.rows, own.cols, shape.rows, shape.cols));
    }
    problem.sets.push_back({op, fit_of(table["fit"], *op)});
    if (problem.sets.back().fit.type != Fit::Type::robust) return;
    problem.terms.push_back(term(table["fit"], key + ".fit", *op, true));
    problem.terms.back().set = op;
  }

  Term<S> term(const Value& table, const std::string& key, const Operator<S>& op,
               bool on_residual) const {
    Term<S> term{make<Regulariser>(table["regulariser"], key + ".regulariser"),
                 nullptr,
                 make<Smoothing>(table["smoothing"], key + ".smoothing"),
                 table["scale"].number(),
                 svd_options(table),
                 table["normalised"].flag(),
                 on_residual};
    if (!term.normalised) term.scale *= term.regulariser->objective_factor();
    if (table["balanced"].is_set() && table["balanced"].flag()) term.scale /= gain_of(op);
    if (!components_.empty() && !on_residual) {
      term.transform = taking_component<S>(place_of(table, components_));
      term.component = place_of(table, components_).number;
    }
    const Axes axes = compose_subject(term, table, key, op.shape(), axes_, registry_, inputs_);
    term.weight = instantiate<Weight<S>, S>(table["weight"], key + ".weight", registry_, inputs_,
                                            term.on_residual ? Axes() : axes);
    if (const auto* design = op.template as<IsDesign>();
        design && !term.transform && !term.on_residual)
      term.transform = penalised_part<S>(*design, term.regulariser->structure());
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

  /// The limit has no weights, no falling ε and no stages. So `auto` passes it over for a config in
  /// which any of these differs from its default, or that turns rescues off to run a method as it
  /// stands.
  bool leaves_the_way_open(const Value& config, const Problem<S>& problem) const {
    if (config["step"]["type"].text() != "auto") return true;
    const auto is_usual = [&](const Value& table, const std::string& name, Kind kind) {
      return inline_toml(table) == inline_toml(Checker(registry_, inputs_).plugin(name, "", kind));
    };
    for (std::size_t i = 0; i < config["term"].list().size(); ++i) {
      const Value& term = config["term"].list()[i];
      const std::string weight = problem.terms[i].regulariser->default_weight();
      if (term["weight"]["type"].text() != weight ||
          !is_usual(term["weight"], weight, Kind::weight))
        return false;
      const std::string& rule = term["smoothing"]["type"].text();
      if (rule != "fixed" &&
          (rule != "decay" || !is_usual(term["smoothing"], rule, Kind::smoothing)))
        return false;
    }
    return !problem.stop.stages && (config["attempt"].is_set() || config["stop"]["rescue"].flag());
  }

  std::vector<std::string> components_;
  Axes axes_;
  const Registry& registry_;
  Inputs& inputs_;
};

}  // namespace

bool has_complex_unknown(const Value& resolved, const Registry& registry, Inputs& inputs) {
  bool complex =
      has_complex_part(resolved["operator"], Kind::measurement_operator, registry, inputs);
  for (const Value& set : resolved["measurements"].list())
    complex |= has_complex_part(set["operator"], Kind::measurement_operator, registry, inputs);
  for (const Value& term : resolved["term"].list()) {
    for (const Value& stage : transforms_of(term))
      complex |= has_complex_part(stage, Kind::transform, registry, inputs);
  }
  const std::string& field = resolved["field"].text();
  return field == "auto" ? complex : field == "complex";
}

void keep_operators(const Value& config, const Registry& registry, Inputs& inputs) {
  if (!inputs.operators) inputs.operators = std::make_shared<KeptOperators>();
  has_complex_unknown(resolve(config, registry, inputs), registry, inputs);
}

template <Scalar S>
Composition<S> composition_of(const Value& resolved, const Registry& registry, Inputs& inputs) {
  Problem<S> problem = Composer<S>(resolved, registry, inputs).problem(resolved);
  Value listed = with_attempts(resolved, problem, registry, inputs);
  compose_attempts(listed, problem, registry, inputs);
  return {std::move(problem), std::move(listed)};
}

template <Scalar S>
Problem<S> compose(const Value& resolved, const Registry& registry, Inputs& inputs) {
  Problem<S> problem = composition_of<S>(resolved, registry, inputs).problem;
  compat::describe_attempts(problem, resolved);
  return problem;
}

template Composition<double> composition_of(const Value&, const Registry&, Inputs&);
template Composition<Complex> composition_of(const Value&, const Registry&, Inputs&);
template Problem<double> compose(const Value&, const Registry&, Inputs&);
template Problem<Complex> compose(const Value&, const Registry&, Inputs&);

}  // namespace irls
