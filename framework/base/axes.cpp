#include "irls/base/axes.hpp"

#include <fmt/ranges.h>

#include <functional>
#include <numeric>

#include "irls/base/error.hpp"

namespace irls {

Index Axes::size() const {
  return std::accumulate(lengths.begin(), lengths.end(), Index{1}, std::multiplies());
}

AxisLayout Axes::along(Index axis) const {
  Index inner = axis > 0 ? lengths.front() : 1;
  for (Index later = axis + 1; axis > 0 && later < count(); ++later) inner *= lengths[later];
  return {inner, lengths[axis], size() / inner / lengths[axis]};
}

Axes Axes::of(Shape input) const {
  if (empty()) return {{input.rows, input.cols}};
  if (matrix() != input) {
    throw Error("was set up for an array of {}, but got a matrix of {} x {}", text(), input.rows,
                input.cols);
  }
  return *this;
}

std::string Axes::text() const { return fmt::format("{}", fmt::join(lengths, " x ")); }

}  // namespace irls
