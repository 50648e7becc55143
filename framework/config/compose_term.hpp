// What a term penalises: its transforms, its `weights` and its `offset`.
#pragma once

#include "config/compose_operator.hpp"
#include "config/instantiate.hpp"
#include "irls/engine/problem.hpp"
#include "irls/kit/operator_parts.hpp"
#include "kit/derived_transforms.hpp"

namespace irls {

/// The tables of a resolved term's transforms, in order.
inline Value::List transforms_of(const Value& term) {
  const Value& given = term["transform"];
  return given.get<Value::Table>() ? Value::List(1, given) : given.list();
}

/// A number, or an array that has the shape or that of a row or a column of it.
template <Scalar S>
Matrix<S> spread_parameter(const Parameters& term, const char* name, Shape shape) {
  if (is_number(term.value(name)))
    return Matrix<S>::Constant(shape.rows, shape.cols, term.real(name));
  if (!is_complex<S> && term.array(name)->values.is_complex())
    term.reject(name, "must be real here");
  const Matrix<S> given = matrix_parameter<S>(term, name);
  if ((given.rows() != 1 && given.rows() != shape.rows) ||
      (given.cols() != 1 && given.cols() != shape.cols)) {
    term.reject(
        name, fmt::format("{} is {} x {}, but what the term penalises is {} x {}", term.text(name),
                          given.rows(), given.cols(), shape.rows, shape.cols));
  }
  return given.replicate(shape.rows / given.rows(), shape.cols / given.cols());
}

/// With an offset, the term becomes the robust fit of a set of measurements, which is Term::set. It
/// returns the axes of what the term penalises, from those of X.
template <Scalar S>
Axes compose_subject(Term<S>& term, const Value& table, const std::string& key, Shape input,
                     Axes axes, const Registry& registry, Inputs& inputs) {
  Shape shape = term.transform ? term.transform->output_shape(input) : input;
  Index number = 0;
  for (const Value& stage : transforms_of(table)) {
    std::string place = key + ".transform";
    if (table["transform"].get<Value::List>()) place += fmt::format(".{}", number++);
    auto next = compose_transform<S>(stage, place, registry, inputs, axes);
    const Shape before = std::exchange(shape, transformed_shape(*next, shape, stage, place));
    axes = next->output_axes(before);
    term.transform = one_after_another<S>(term.transform, std::move(next));
  }
  const Parameters keys(table, key, inputs);
  Matrix<S> offset = keys.has("offset") ? spread_parameter<S>(keys, "offset", shape) : Matrix<S>();
  if (keys.has("weights")) {
    RealMatrix weights = spread_parameter<double>(keys, "weights", shape);
    if (weights.minCoeff() < 0 || weights.maxCoeff() == 0)
      keys.reject("weights", "must not be negative, and not all 0");
    if (offset.size() > 0) offset.array() *= weights.array();
    term.transform = one_after_another<S>(term.transform, entrywise_product<S>(std::move(weights)));
  }
  if (offset.isZero(0)) return axes;
  term.set = as_operator<S>(std::exchange(term.transform, nullptr), input, offset);
  term.on_residual = true;
  return axes;
}

}  // namespace irls
