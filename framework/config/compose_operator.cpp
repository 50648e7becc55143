#include "config/compose_operator.hpp"

#include "config/instantiate.hpp"
#include "config/kept_operators.hpp"
#include "irls/linalg/iterate.hpp"
#include "kit/components.hpp"
#include "kit/derived_operators.hpp"
#include "kit/real_unknown.hpp"

namespace irls {
namespace {

/// What X goes through before it is measured.
template <Scalar S>
struct Stages {
  std::vector<std::shared_ptr<const Transform<S>>> transforms;
  /// Of X, and then after each transform.
  std::vector<Shape> shapes;
  /// After the last.
  Axes axes;
};

template <Scalar S>
Stages<S> stages_from(Shape input, const Axes& axes, const Value& table, const std::string& key,
                      const Registry& registry, Inputs& inputs) {
  Stages<S> all{{}, {input}, axes};
  for (const Value& stage : table["after"].list()) {
    const std::string place = fmt::format("{}.after.{}", key, all.transforms.size());
    const Shape before = all.shapes.back();
    all.transforms.push_back(compose_transform<S>(stage, place, registry, inputs, all.axes));
    all.shapes.push_back(transformed_shape(*all.transforms.back(), before, stage, place));
    all.axes = all.transforms.back()->output_axes(before);
  }
  return all;
}

/// The operator with the transforms of its `after`, and the operator alone.
template <Scalar S>
std::pair<std::shared_ptr<const Operator<S>>, std::shared_ptr<const Operator<S>>> chain_of(
    const Value& table, const std::string& key, const Registry& registry, Inputs& inputs,
    const Axes& axes) {
  std::optional<Shape> input = axes.empty() ? std::nullopt : std::optional(axes.matrix());
  if (const Value& given = table["unknown"]; given.is_set())
    input = {given["rows"].integer(), given["cols"].integer()};
  Stages<S> stages =
      input ? stages_from<S>(*input, axes, table, key, registry, inputs) : Stages<S>();
  auto op = inputs.operators
                ? inputs.operators->get<S>(table, key, registry, inputs, stages.axes)
                : instantiate<Operator<S>, S>(table, key, registry, inputs, stages.axes);
  if (!table["after"].is_set()) return {op, op};
  auto linear = std::dynamic_pointer_cast<const LinearOperator<S>>(op);
  if (!linear) reject_at(table["after"], key + ".after", "needs a linear operator");
  if (!input) stages = stages_from<S>(op->shape(), axes, table, key, registry, inputs);
  const std::vector<Shape>& shapes = stages.shapes;
  if (shapes.back() != op->shape()) {
    reject_at(table["after"].list().back(), key + ".after",
              fmt::format(
                  "turns an X of {} x {} into {} x {}, but the operator takes {} x {}. Give "
                  "the shape of X as `{}`",
                  shapes.front().rows, shapes.front().cols, shapes.back().rows, shapes.back().cols,
                  op->shape().rows, op->shape().cols, axes.empty() ? key + ".unknown" : "shape"));
  }
  for (std::size_t i = stages.transforms.size(); i-- > 0;)
    linear = chained<S>(stages.transforms[i], linear, shapes[i]);
  return {linear, op};
}

/// The given values at the cells of a pattern, and NaN where there is none.
RealVector values_at(const Pattern& cells, const Observations& given) {
  std::vector<std::int32_t> origin;
  const Pattern own(given.shape, given.cells, &origin);
  const Lines& wanted = cells.lines(Axis::columns);
  const Lines& known = own.lines(Axis::columns);
  RealVector values = RealVector::Constant(cells.size(), NAN);
  for (Index col = 0; col < wanted.count(); ++col) {
    Index slot = known.start[col];
    for (Index n = wanted.start[col]; n < wanted.start[col + 1]; ++n) {
      while (slot < known.start[col + 1] && known.crossing[slot] < wanted.crossing[n]) ++slot;
      if (slot < known.start[col + 1] && known.crossing[slot] == wanted.crossing[n])
        values(wanted.cell[n]) = given.values.real[origin[known.cell[slot]]];
    }
  }
  return values;
}

/// One value for each measurement, and NaN where the file has none.
template <Scalar S>
RealVector values_for(const Operator<S>& op, const Parameters& fit, const char* key,
                      const SamplesEntries* sampling) {
  if (is_number(fit.value(key))) return RealVector::Constant(op.size(), fit.real(key));
  const auto given = fit.entries(key);
  if (given->values.is_complex()) fit.reject(key, "must be real");
  const Shape expected = sampling ? sampling->pattern()->shape() : op.measurement_shape();
  if (given->shape != expected &&
      (given->shape.size() != expected.size() || given->shape.shorter() + expected.shorter() > 2)) {
    fit.reject(key,
               fmt::format("{} is {} x {}, but the measurements are {} x {}", fit.text(key),
                           given->shape.rows, given->shape.cols, expected.rows, expected.cols));
  }
  if (sampling && given->shape == expected) return values_at(*sampling->pattern(), *given);
  RealMatrix all = RealMatrix::Constant(expected.rows, expected.cols, NAN);
  for (Index k = 0; k < given->cells.size(); ++k)
    all(given->cells.row[k] + given->cells.col[k] * given->shape.rows) = given->values.real[k];
  return sampling ? Iterate<double>(all).at(*sampling->pattern()) : RealVector(all.reshaped());
}

template <Scalar S>
RealVector inverse_sigmas(const Operator<S>& op, const Parameters& fit,
                          const SamplesEntries* sampling) {
  const RealVector sigmas = values_for(op, fit, "sigma", sampling);
  for (Index k = 0; k < sigmas.size(); ++k) {
    if (sigmas(k) > 0) continue;
    fit.reject("sigma",
               fmt::format("must be above 0, but it is {} for measurement {}",
                           std::isnan(sigmas(k)) ? "missing" : fmt::to_string(sigmas(k)), k + 1));
  }
  return sigmas.cwiseInverse();
}

/// Builds it over the scalars T, and gives it an unknown of the scalars S.
template <Scalar S, Scalar T>
std::shared_ptr<const Operator<S>> build(const Value& set, const std::string& key,
                                         const Registry& registry, Inputs& inputs,
                                         const Axes& axes) {
  const auto [own, last] =
      chain_of<T>(set["operator"], join_key(key, "operator"), registry, inputs, axes);
  std::shared_ptr<const Operator<S>> op;
  if constexpr (std::same_as<S, T>) {
    op = own;
  } else {
    op = with_real_unknown(own);
  }
  if (!set["fit"]["sigma"].is_set()) return op;
  const RealVector factors =
      inverse_sigmas(*own, Parameters(set["fit"], join_key(key, "fit"), inputs),
                     last->template as<SamplesEntries>());
  return with_scaled_rows<S>(op, factors.replicate(op->size() / own->size(), 1));
}

}  // namespace

RealVector for_each_measurement(const Operator<double>& op, const Parameters& fit,
                                const char* key) {
  return values_for(op, fit, key, stated_operator(op).as<SamplesEntries>());
}

bool has_complex_part(const Value& table, Kind kind, const Registry& registry, Inputs& inputs) {
  const Plugin& plugin = registry.find(kind, table["type"].text());
  bool complex = !plugin.make_real;
  for (const Parameter& parameter : plugin.parameters) {
    const Value& path = table[parameter.name];
    if (!path.get<std::string>()) continue;
    if (parameter.type == Parameter::Type::array) {
      complex |= inputs.array(path.text())->values.is_complex();
    } else if (parameter.type == Parameter::Type::entries) {
      complex |= inputs.matrix(path.text()).observed->values.is_complex();
    } else if (parameter.type == Parameter::Type::sparse) {
      complex |= inputs.sparse(path.text())->values.is_complex();
    }
  }
  for (const Value& stage : table["after"].list())
    complex |= has_complex_part(stage, Kind::transform, registry, inputs);
  return complex;
}

template <Scalar S>
std::shared_ptr<const Transform<S>> compose_transform(const Value& table, const std::string& key,
                                                      const Registry& registry, Inputs& inputs,
                                                      const Axes& axes) {
  if (!is_complex<S> && has_complex_part(table, Kind::transform, registry, inputs))
    reject_at(table, key, "is complex, but the unknown is real; set field = \"complex\"");
  return instantiate<Transform<S>, S>(table, key, registry, inputs, axes);
}

template <Scalar S>
Shape transformed_shape(const Transform<S>& transform, Shape input, const Value& table,
                        const std::string& key) try {
  const Shape output = guarded(transform.label, [&] { return transform.output_shape(input); });
  if (output.shorter() < 1)
    throw Error("leaves nothing of an X of {} x {}", input.rows, input.cols);
  return output;
} catch (const Error& error) {
  reject_at(table, key, fmt::format("'{}' {}", table["type"].text(), error.what()));
}

template <Scalar S>
std::shared_ptr<const Operator<S>> compose_operator(const Value& set, const std::string& key,
                                                    const Registry& registry, Inputs& inputs,
                                                    const Axes& axes) {
  if (has_complex_part(set["operator"], Kind::measurement_operator, registry, inputs))
    return build<S, Complex>(set, key, registry, inputs, axes);
  return build<S, S>(set, key, registry, inputs, axes);
}

// NOLINTBEGIN(bugprone-macro-parentheses): S is a type.
#define IRLS_INSTANTIATE(S)                                                                       \
  template std::shared_ptr<const Transform<S>> compose_transform(                                 \
      const Value&, const std::string&, const Registry&, Inputs&, const Axes&);                   \
  template Shape transformed_shape(const Transform<S>&, Shape, const Value&, const std::string&); \
  template std::shared_ptr<const Operator<S>> compose_operator(                                   \
      const Value&, const std::string&, const Registry&, Inputs&, const Axes&);
// NOLINTEND(bugprone-macro-parentheses)
IRLS_INSTANTIATE(double)
IRLS_INSTANTIATE(Complex)
#undef IRLS_INSTANTIATE

}  // namespace irls
