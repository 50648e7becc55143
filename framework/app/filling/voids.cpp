#include "app/filling/voids.hpp"

namespace irls {
namespace {

/// The sides of about the smallest box in which scattered holes would leave some dozens of cells.
std::vector<Index> telling_box(const Axes& axes, double known_share) {
  std::vector<Index> sides(axes.count());
  for (Index side = 3;; ++side) {
    double cells = 1;
    for (Index k = 0; k < axes.count(); ++k) cells *= sides[k] = std::min(side, axes.lengths[k]);
    if (cells * known_share >= 30 || cells == axes.size()) return sides;
  }
}

/// Joins each cell with the one that lies `distance` further along the axis.
void join_along(Matrix<char>& cells, AxisLayout axis, Index distance, bool erodes) {
  const Index step = distance * axis.inner;
  const Index size = axis.length * axis.inner;
  for (char* line = cells.data(); line < cells.data() + cells.size(); line += size) {
    if (erodes) {
      std::transform(line, line + size - step, line + step, line, std::bit_and<char>());
      std::fill(line + size - step, line + size, 0);
    } else {
      for (Index k = size - 1; k >= step; --k)
        line[k] = static_cast<char>(line[k] | line[k - step]);
    }
  }
}

}  // namespace

Matrix<char> in_empty_slices(const Matrix<char>& holes, const Matrix<char>& known,
                             AxisLayout axis) {
  std::vector<bool> is_seen(axis.length);
  for (Index k = 0; k < known.size(); ++k) {
    if (known(k) != 0) is_seen[axis.position(k)] = true;
  }
  Matrix<char> some = holes;
  for (Index k = 0; k < some.size(); ++k) {
    if (is_seen[axis.position(k)]) some(k) = 0;
  }
  return some;
}

/// It is the morphological opening, by one axis at a time and with distances that double.
Matrix<char> in_blocks(const Matrix<char>& holes, const Axes& axes) {
  const std::vector<Index> sides =
      telling_box(axes, 1.0 * (holes.array() == 0).count() / holes.size());
  Matrix<char> cells = holes;
  for (const bool erodes : {true, false}) {
    for (Index k = 0; k < axes.count(); ++k) {
      for (Index reach = 1; reach < sides[k]; reach *= 2)
        join_along(cells, axes.along(k), std::min(reach, sides[k] - reach), erodes);
    }
    if ((cells.array() == 0).all()) break;
  }
  return cells;
}

}  // namespace irls
