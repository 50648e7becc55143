#include "io/mask.hpp"

#include <algorithm>
#include <map>
#include <set>

#include "base/memory.hpp"
#include "base/naming.hpp"
#include "io/array/stored_array.hpp"
#include "io/entries.hpp"
#include "io/format.hpp"
#include "io/layout.hpp"

namespace irls::files {
namespace {

/// A matrix's shape, or an image's in pixels.
Shape outline(const MatrixFile& file) {
  const Index colours = file.layout && file.layout->pixels ? file.layout->pixels->colours : 1;
  return {file.observed->shape.rows, file.observed->shape.cols / colours};
}

int orientation_of(const MatrixFile& file) {
  return file.layout && file.layout->pixels ? file.layout->pixels->rendering.orientation() : 1;
}

/// A mask that was drawn on a photo as a viewer shows it, laid on the photo as it is stored.
MatrixFile turned_as_stored(const MatrixFile& mask, int orientation) {
  const Shape shown = outline(mask);
  const bool swaps = orientation >= 5;
  const Shape stored = swaps ? Shape{shown.cols, shown.rows} : shown;
  Observations marks = *mask.observed;
  marks.shape = stored;
  for (Index k = 0; k < marks.cells.size(); ++k) {
    std::int32_t& row = marks.cells.row[k];
    std::int32_t& col = marks.cells.col[k] %= shown.cols;
    if (swaps) std::swap(row, col);
    if (orientation == 3 || orientation == 4 || orientation == 6 || orientation == 7)
      row = stored.rows - 1 - row;
    if (orientation == 2 || orientation == 3 || orientation == 7 || orientation == 8)
      col = stored.cols - 1 - col;
  }
  return {std::make_shared<Observations>(std::move(marks))};
}

MatrixFile read_marks(const std::filesystem::path& path) {
  return naming("`read.mask`",
                [&] { return read_matrix(path, {.format = "table", .all_numbers = true}); });
}

bool is_jpeg(const MatrixFile& file) {
  return file.layout && file.layout->pixels && file.layout->pixels->is_lossy;
}

/// An array with a picture's colours last, or with axes of length 1, in the layout of `file`.
MatrixFile as_planes(const MatrixFile& marks, const MatrixFile& file) {
  const std::vector<Index> sides = squeezed(marks.axes.lengths);
  const Index colours = sides.size() == 3 ? sides[2] : 1;
  if (sides.size() != 2 && (sides.size() != 3 || colours != file.channels)) {
    throw Error("`read.mask` is {}, but the data is {} x {}", marks.axes.text(), outline(file).rows,
                outline(file).cols);
  }
  Observations planes = *marks.observed;
  planes.shape = checked_shape(sides[0], sides[1] * colours);
  for (Index k = 0; k < planes.cells.size(); ++k) {
    const Index cell = planes.cells.row[k] * marks.observed->shape.cols + planes.cells.col[k];
    planes.cells.row[k] = cell / planes.shape.cols;
    planes.cells.col[k] = cell % colours * sides[1] + cell % planes.shape.cols / colours;
  }
  return {std::make_shared<Observations>(std::move(planes))};
}

/// A mask without an orientation of its own is taken as shown, unless only the stored shape fits.
MatrixFile read_mask(const std::filesystem::path& path, MatrixFile& file, bool& is_lossy) {
  MatrixFile marks = read_marks(path);
  is_lossy = is_jpeg(marks);
  if (!marks.axes.empty()) marks = as_planes(marks, file);
  const int orientation = orientation_of(file);
  const Shape stored = outline(file);
  const Shape shown = orientation >= 5 ? Shape{stored.cols, stored.rows} : stored;
  if (orientation == 1 || orientation_of(marks) != 1 || outline(marks) != shown) return marks;
  if (shown == stored)
    file.warnings.emplace_back(
        "the photo is stored turned or mirrored, and `read.mask` was laid on it as a viewer shows "
        "it");
  return turned_as_stored(marks, orientation);
}

/// Moves each place to that of its name in `wanted`, if the two lists have the same distinct names.
void match_names(const std::vector<std::string>& own, const std::vector<std::string>& wanted,
                 std::vector<std::int32_t>& places) {
  std::map<std::string, std::int32_t> targets;
  for (const std::string& name : wanted) targets.try_emplace(name, targets.size());
  const auto is_wanted = [&](const std::string& name) { return targets.contains(name); };
  if (own.empty() || own.size() != wanted.size() ||
      std::set(own.begin(), own.end()).size() != wanted.size() ||
      !std::ranges::all_of(own, is_wanted))
    return;
  for (std::int32_t& place : places) place = targets[own[place]];
}

/// Row after row. A pixel is known if any of its colours is not black.
std::vector<bool> known_cells(const MatrixFile& marks, bool is_lossy) {
  const Shape shape = outline(marks);
  require_memory(shape, 1);
  // JPEG leaves ripples beside every edge, so there a pixel is black if it is nearer to black.
  const std::vector<double>& levels = marks.observed->values.real;
  const double black =
      is_lossy && !levels.empty() ? std::max(std::ranges::max(levels), 64.0) / 2 : 0;
  std::vector<bool> known(shape.size());
  const Cells& cells = marks.observed->cells;
  for (Index k = 0; k < cells.size(); ++k) {
    if (std::abs(marks.observed->values.at<Complex>(k)) > black)
      known[cells.row[k] * shape.cols + cells.col[k] % shape.cols] = true;
  }
  return known;
}

std::vector<bool> known_cells(const StoredArray& marks) {
  const Shape shape = marks.shape();
  std::vector<bool> known(shape.size());
  marks.for_each_block([&](Index first, Index, const Numbers& block) {
    for (Index k = 0; k < block.size(); ++k)
      known[first * shape.cols + k] = !std::isnan(block.real[k]) && block.at<Complex>(k) != 0.0;
  });
  return known;
}

/// The axes of the data along which a mask of these lengths runs.
std::vector<Index> masked_axes(const Axes& mask, const Axes& data) {
  const std::vector<Index> sides = squeezed(mask.lengths);
  const auto fits = [&](const std::vector<Index>& axes) {
    return std::ranges::equal(axes, sides, {}, [&](Index axis) { return data.lengths[axis]; });
  };
  std::vector<Index> axes;
  for (Index axis = 0; axis < data.count(); ++axis) {
    if (data.lengths[axis] > 1) axes.push_back(axis);
  }
  if (fits(axes)) return axes;
  if (data.colour) std::erase(axes, *data.colour);
  if (sides.size() >= 2 && sides.size() <= axes.size()) {
    std::vector<Index> first(axes.begin(), axes.begin() + std::ssize(sides));
    std::vector<Index> last(axes.end() - std::ssize(sides), axes.end());
    if (fits(first) && fits(last) && first != last) {
      throw Error(
          "`read.mask` is {}, which fits both the first and the last axes of {}; give it every "
          "axis",
          mask.text(), data.text());
    }
    if (fits(first)) return first;
    if (fits(last)) return last;
  }
  throw Error("`read.mask` is {}, but the data is {}", mask.text(), data.text());
}

/// For each entry of a matrix or a picture.
std::vector<bool> hidden_in_matrix(MatrixFile& file, const std::filesystem::path& mask) {
  bool is_lossy = false;
  const MatrixFile marks = read_mask(mask, file, is_lossy);
  Cells& marked = std::const_pointer_cast<Observations>(marks.observed)->cells;
  match_names(marks.column_names, file.column_names, marked.col);
  match_names(marks.row_names, file.row_names, marked.row);
  const Shape shape = outline(marks);
  if (shape != outline(file) && shape != file.observed->shape) {
    throw Error("`read.mask` is {} x {}, but the data is {} x {}", shape.rows, shape.cols,
                outline(file).rows, outline(file).cols);
  }
  const std::vector<bool> known = known_cells(marks, is_lossy);
  const Cells& cells = file.observed->cells;
  std::vector<bool> hidden(cells.size());
  for (Index k = 0; k < cells.size(); ++k)
    hidden[k] = !known[cells.row[k] * shape.cols + cells.col[k] % shape.cols];
  return hidden;
}

std::vector<bool> hidden_in_array(const Cells& cells, const ArrayMask& mask) {
  std::vector<bool> hidden(cells.size());
  for (Index k = 0; k < cells.size(); ++k) hidden[k] = mask.hides(cells.row[k], cells.col[k]);
  return hidden;
}

}  // namespace

ArrayMask::ArrayMask(const std::filesystem::path& path, const Axes& data) {
  Axes own;
  naming("`read.mask`: " + path.string(), [&] {
    const std::optional<StoredArray> marks = format_of(path).open_array(path, {});
    if (!marks) return;
    known_ = known_cells(*marks);
    own = marks->axes;
  });
  if (own.empty()) {
    const MatrixFile marks = read_marks(path);
    known_ = known_cells(marks, is_jpeg(marks));
    own = marks.axes.of(outline(marks));
  }
  const std::vector<Index> axes = masked_axes(own, data);
  std::vector<Index> steps(data.count());
  Index step = 1;
  for (auto axis = axes.rbegin(); axis != axes.rend(); step *= data.lengths[*axis++])
    steps[*axis] = step;
  row_step_ = steps.front();
  col_places_ = {0};
  for (Index axis = 1; axis < data.count(); ++axis) {
    const std::vector<std::int32_t> before = std::exchange(col_places_, {});
    for (const Index place : before) {
      for (Index k = 0; k < data.lengths[axis]; ++k) col_places_.push_back(place + k * steps[axis]);
    }
  }
}

void refuse_mask_of_everything() {
  throw Error("`read.mask` hides every value; it should be zero only at the holes");
}

void apply_mask(MatrixFile& file, const std::filesystem::path& mask) {
  if (mask.empty()) return;
  const std::vector<bool> hidden =
      file.axes.empty() ? hidden_in_matrix(file, mask)
                        : hidden_in_array(file.observed->cells, ArrayMask(mask, file.axes));
  // The reader has just made these, and a copy of a photo's would be large.
  Observations& entries = *std::const_pointer_cast<Observations>(file.observed);
  remove_entries(entries, hidden);
  if (entries.cells.size() == 0) refuse_mask_of_everything();
  if (const double share = 1 - 1.0 * entries.cells.size() / hidden.size();
      share > 0.75 && file.kind == DataKind::image) {
    file.warnings.push_back(
        fmt::format("`read.mask` hides {:.0f}% of the image. If it is white at the holes, invert "
                    "it: black marks a hole",
                    100 * share));
  }
}

}  // namespace irls::files
