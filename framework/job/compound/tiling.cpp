#include "job/compound/tiling.hpp"

#include <utility>

#include "io/entries.hpp"

namespace irls {

Window Window::widened(Index by, const Axes& whole) const {
  Window wider = *this;
  for (Index k = 0; k < whole.count(); ++k) {
    wider.corner[k] = std::max<Index>(0, corner[k] - by);
    wider.axes.lengths[k] =
        std::min(whole.lengths[k], corner[k] + axes.lengths[k] + by) - wider.corner[k];
  }
  return wider;
}

std::vector<Index> Window::columns_in(const Axes& whole) const {
  std::vector<Index> columns{0};
  for (Index k = 1; k < whole.count(); ++k) {
    for (const Index before : std::exchange(columns, {})) {
      for (Index place = 0; place < axes.lengths[k]; ++place)
        columns.push_back(before * whole.lengths[k] + corner[k] + place);
    }
  }
  return columns;
}

std::vector<Window> cut_into_tiles(const Axes& whole, Index side) {
  std::vector<Window> tiles{{std::vector<Index>(whole.count()), whole}};
  for (Index k = 0; k < whole.count(); ++k) {
    const Index length = whole.lengths[k];
    const Index parts = k == whole.colour ? 1 : (length - 1) / side + 1;
    const std::vector<Window> before = std::exchange(tiles, {});
    for (Index part = 0; part < parts; ++part) {
      for (Window tile : before) {
        tile.corner[k] = part * length / parts;
        tile.axes.lengths[k] = (part + 1) * length / parts - tile.corner[k];
        tiles.push_back(std::move(tile));
      }
    }
  }
  return tiles;
}

Observations known_cells(const RealMatrix& table) {
  Observations entries{{table.rows(), table.cols()}};
  for (Index col = 0; col < table.cols(); ++col) {
    for (Index row = 0; row < table.rows(); ++row) {
      if (!std::isnan(table(row, col))) files::add_entry(entries, row, col, table(row, col), false);
    }
  }
  return entries;
}

}  // namespace irls
