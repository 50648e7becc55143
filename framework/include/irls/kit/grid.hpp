// X as an array that a filter works on. Here axes are listed in the order of storage, so the first
// is the fastest, and has the length of a column.
#pragma once

#include <functional>
#include <span>

#include "irls/plugin/map_forms.hpp"
#include "irls/plugin/parameters.hpp"

namespace irls {

IRLS_API Index cells_in(std::span<const Index> lengths);
IRLS_API AxisLayout axis_layout(std::span<const Index> lengths, Index axis);

/// The place in storage of the first cell of a line along the axis.
inline Index line_start(const AxisLayout& axis, Index line) {
  return line % axis.inner + line / axis.inner * axis.inner * axis.length;
}

/// Where NumPy's axis stands in the order of storage. It is its own inverse.
inline Index stored_axis(Index axis, Index count) { return axis == 0 ? 0 : count - axis; }

/// For each cell in the order of storage, the sum of part(axis, position) over the axes.
template <class T>
Vector<T> sums_over_axes(std::span<const Index> lengths, const auto& part) {
  Vector<T> sums = Vector<T>::Zero(cells_in(lengths));
  for (Index axis = 0, done = 1; axis < std::ssize(lengths); done *= lengths[axis++]) {
    for (Index at = lengths[axis]; at-- > 0;) {
      const T own = part(axis, at);
      for (Index k = 0; k < done; ++k) sums(at * done + k) = sums(k) + own;
    }
  }
  return sums;
}

/// For each cell, the place of the one at position(axis, its own position) in an array with the
/// axes `other`. It is negative if one of those positions is.
IRLS_API Vector<Index> places_in(std::span<const Index> other, std::span<const Index> lengths,
                                 const std::function<Index(Index, Index)>& position);

/// The axes of its response.
IRLS_API std::vector<Index> response_axes(const FourierGram& gram);

/// Those along which the values are not all the same.
template <Scalar S>
IRLS_API std::vector<Index> varying_axes(const Matrix<S>& values, std::span<const Index> lengths);

struct IRLS_API FilterGrid {
  std::vector<Index> lengths;
  /// The axes that the filter works along, in the user's order.
  std::vector<Index> along;
  std::optional<Index> colour;

  bool works_along(Index axis) const { return std::ranges::count(along, axis) > 0; }
  /// The first axes, up to the last of `along`. X is several such blocks, one after another.
  std::vector<Index> block() const;
  /// The sum over `along` of a response of each axis, which `line` gives for its length.
  FourierGram summed_gram(const std::function<RealVector(Index)>& line,
                          FourierGram::Match match) const;
};

inline Parameter axes_parameter() {
  return {.name = "axes",
          .type = Parameter::Type::integers,
          .optional = true,
          .help =
              "The axes that it works along, counted from 0 or back from −1; by default all "
              "but the colour axis."};
}

/// Reads the parameters `axes`, `channels` and `slices`, of which a plugin may declare any. The
/// last two make a matrix an array of rows × width × slices, with a colour axis.
class IRLS_API AxisChoice {
 public:
  explicit AxisChoice(const Parameters& parameters) : AxisChoice(parameters, parameters.axes()) {}
  /// `chosen` stands for `axes` if that is not given.
  AxisChoice(const Parameters& parameters, Axes axes, std::vector<Index> chosen = {});

  /// Throws Error if X has no such axes.
  FilterGrid grid(Shape input) const;
  /// Of X, or empty for a plain matrix.
  const Axes& axes() const { return axes_; }
  bool is_stated() const { return !chosen_.empty(); }

 private:
  FilterGrid whole_grid(Shape input) const;

  Axes axes_;
  std::vector<Index> chosen_;
  Index channels_;
  Index slices_;
};

}  // namespace irls
