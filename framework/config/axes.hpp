// The keys `shape` and `colour_axis`.
#pragma once

#include "base/place.hpp"
#include "irls/base/axes.hpp"

namespace irls {

/// Of X in a resolved config. Empty if X is a plain matrix.
inline Axes axes_of(const Value& config) {
  Axes axes;
  double cells = 1;
  for (const Value& length : config["shape"].list()) {
    axes.lengths.push_back(length.integer());
    cells *= length.number();
  }
  constexpr double most_columns = 2e9;
  if (!axes.empty() && cells > most_columns * axes.lengths.front())
    reject_at(config["shape"], "shape", "has more than 2e9 cells along its later axes together");
  const Value& colour = config["colour_axis"];
  if (!colour.is_set()) return axes;
  if (axes.count() < 2)
    reject_at(colour, "colour_axis", "needs an array with three or more axes, or a `shape`");
  if (colour.integer() < -axes.count() || colour.integer() >= axes.count())
    reject_at(colour, "colour_axis", fmt::format("is no axis of an array of {}", axes.text()));
  axes.colour = (colour.integer() + axes.count()) % axes.count();
  return axes;
}

inline void set_shape(Value& config, const Axes& axes) {
  config.member("shape") = Value::List(axes.lengths.begin(), axes.lengths.end());
}

}  // namespace irls
