// Making a plugin's object from made-up parameters, and handing it to its kind's checks.
#include <algorithm>

#include "app/check/contracts.hpp"
#include "config/checker.hpp"
#include "config/instantiate.hpp"

namespace irls::check {
namespace {

/// Arrays must fit each other in ways that only the plugin knows, so these are tried in turn.
const std::vector<std::vector<Index>> array_shapes{{6, 4}, {6},  {4},  {6, 4, 3},
                                                   {8},    {12}, {16}, {4, 4}};

/// Small whole numbers, which also serve as indices.
Numbers made_up_numbers(Index count, bool complex, Random& random) {
  Numbers numbers;
  for (Index k = 0; k < count; ++k) {
    numbers.real.push_back(random.below(4));
    if (complex) numbers.imag.push_back(random.normal());
  }
  return numbers;
}

MatrixFile made_up_entries(bool complex, Random& random) {
  Observations data{trial_shape, {}, made_up_numbers(trial_shape.size(), complex, random)};
  for (std::int32_t cell = 0; cell < trial_shape.size(); ++cell) {
    data.cells.row.push_back(cell / trial_shape.cols);
    data.cells.col.push_back(cell % trial_shape.cols);
  }
  return {std::make_shared<Observations>(std::move(data))};
}

/// The plugin's table for one `choice` of shapes, whose digits it uses up.
Value made_up_table(const Plugin& plugin, Value table, Index& choice, bool complex,
                    Inputs& inputs) {
  Random random(1);
  table.member("type") = plugin.name;
  for (const Parameter& parameter : plugin.parameters) {
    if (table[parameter.name].is_set() || parameter.optional || parameter.fallback.is_set())
      continue;
    const double number = std::clamp(4.0, parameter.range.low, parameter.range.high);
    if (parameter.type == Parameter::Type::real) {
      table.member(parameter.name) =
          parameter.range.contains(number)
              ? number
              : number + (number > 4 ? 1 : -0.5 * std::min(1.0, number - parameter.range.low));
    } else if (parameter.type == Parameter::Type::integer) {
      table.member(parameter.name) = number;
    } else if (parameter.type == Parameter::Type::entries) {
      inputs.provide(parameter.name, made_up_entries(complex, random));
      table.member(parameter.name) = parameter.name;
    } else if (parameter.type == Parameter::Type::array ||
               parameter.type == Parameter::Type::sparse) {
      const std::vector<Index>& shape = array_shapes[choice % std::ssize(array_shapes)];
      choice /= std::ssize(array_shapes);
      Index count = 1;
      for (const Index length : shape) count *= length;
      inputs.provide(parameter.name, Array{shape, made_up_numbers(count, complex, random)});
      table.member(parameter.name) = parameter.name;
    }
  }
  return table;
}

template <class Interface, Scalar S>
std::shared_ptr<const Interface> make(const Plugin& plugin, const Value& given,
                                      const Registry& registry, const Axes& axes = {}) {
  std::string last_error;
  for (const bool complex : {is_complex<S>, false}) {
    for (Index attempt = 0; attempt < 5000; ++attempt) {
      Inputs inputs;
      Index unused = attempt;
      const Value table = made_up_table(plugin, given, unused, complex, inputs);
      if (unused > 0) break;
      try {
        return instantiate<Interface, S>(
            Checker(registry, inputs).plugin(table, plugin.name, plugin.kind), plugin.name,
            registry, inputs, axes);
      } catch (const Error& error) {
        last_error = error.what();
      }
    }
  }
  throw Error("{}\n      Give its parameters with `settings` NAME=VALUE.", last_error);
}

template <Scalar S>
void check_for(const Plugin& plugin, const Value& given, const Registry& registry,
               Findings& findings) {
  switch (plugin.kind) {
    case Kind::regulariser:
      return check_regulariser(*make<Regulariser, S>(plugin, given, registry), findings);
    case Kind::smoothing:
      return check_smoothing(*make<Smoothing, S>(plugin, given, registry), findings);
    case Kind::measurement_operator:
      return check_operator(*make<Operator<S>, S>(plugin, given, registry), findings);
    case Kind::constraint:
      return check_constraint(*make<Constraint<S>, S>(plugin, given, registry), findings);
    case Kind::transform:
      return check_transform(*make<Transform<S>, S>(plugin, given, registry), findings);
    case Kind::weight:
      return check_weight(*make<Weight<S>, S>(plugin, given, registry), registry, findings);
    case Kind::step:
      return check_step<S>(
          *make<Step<S>, S>(plugin, given, registry),
          [&](const Axes& axes) { return make<Step<S>, S>(plugin, given, registry, axes); },
          registry, findings);
    case Kind::check:
      return check_check(*make<Check<S>, S>(plugin, given, registry), registry, findings);
    case Kind::noise:
      return check_noise(*make<NoiseRule<S>, S>(plugin, given, registry), findings);
    case Kind::loss:
      return check_loss(*make<Loss, double>(plugin, given, registry), findings);
  }
}

}  // namespace

void Findings::expect(bool holds, const std::string& check, const std::string& fault) {
  auto found = std::ranges::find(all, check + suffix, &Finding::check);
  if (found == all.end()) found = all.insert(found, {check + suffix});
  if (!holds && found->fault.empty()) found->fault = fault;
}

}  // namespace irls::check

std::vector<irls::Finding> irls::check_plugin(const Plugin& plugin, const Value& given,
                                              const Registry& registry) {
  check::Findings findings;
  const auto run = [&](auto* checks) {
    try {
      guarded("the plugin", [&] { checks(plugin, given, registry, findings); });
    } catch (const std::runtime_error& error) {
      findings.expect(false, "runs", error.what());
    }
  };
  if (plugin.make_real) run(check::check_for<double>);
  findings.suffix = " (complex)";
  if (plugin.make_complex && plugin.kind != Kind::regulariser && plugin.kind != Kind::smoothing &&
      plugin.kind != Kind::loss)
    run(check::check_for<Complex>);
  return findings.all;
}
