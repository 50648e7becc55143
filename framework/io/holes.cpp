#include <map>
#include <set>
#include "base/memory.hpp"
#include "base/naming.hpp"
#include "io/entries.hpp"
#include "io/format.hpp"
#include "io/layout.hpp"
#include "io/sentinels.hpp"
#include "io/text/text.hpp"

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

/// A mask without an orientation of its own is taken as shown, unless only the stored shape fits.
MatrixFile read_mask(const std::filesystem::path& path, MatrixFile& file, bool& is_lossy) {
  MatrixFile marks = naming(
      "`read.mask`", [&] { return read_matrix(path, {.format = "table", .all_numbers = true}); });
  is_lossy = marks.layout && marks.layout->pixels && marks.layout->pixels->is_lossy;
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

void apply_mask(MatrixFile& file, const std::filesystem::path& mask) {
  if (mask.empty()) return;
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
  const auto position = [&](const Cells& cells, Index k) {
    return cells.row[k] * shape.cols + cells.col[k] % shape.cols;
  };
  require_memory(shape, 1);
  // JPEG leaves ripples beside every edge, so there a pixel is black if it is nearer to black.
  const std::vector<double>& levels = marks.observed->values.real;
  const double black =
      is_lossy && !levels.empty() ? std::max(std::ranges::max(levels), 64.0) / 2 : 0;
  std::vector<bool> known(shape.size());
  for (Index k = 0; k < marks.observed->cells.size(); ++k) {
    if (std::abs(marks.observed->values.at<Complex>(k)) > black)
      known[position(marks.observed->cells, k)] = true;
  }
  // The reader has just made these, and a copy of a photo's would be large.
  Observations entries = std::move(*std::const_pointer_cast<Observations>(file.observed));
  std::vector<bool> hidden(entries.cells.size());
  for (Index k = 0; k < entries.cells.size(); ++k) hidden[k] = !known[position(entries.cells, k)];
  remove_entries(entries, hidden);
  if (entries.cells.size() == 0)
    throw Error("`read.mask` hides every value; it should be zero only at the holes");
  if (const double share = 1 - 1.0 * entries.cells.size() / hidden.size();
      share > 0.75 && file.kind == DataKind::image) {
    file.warnings.push_back(
        fmt::format("`read.mask` hides {:.0f}% of the image. If it is white at the holes, invert "
                    "it: black marks a hole",
                    100 * share));
  }
  file.observed = std::make_shared<Observations>(std::move(entries));
}

/// A table or a list has matched the words as it was parsed. This is for the formats of bare
/// numbers.
void remove_missing_values(MatrixFile& file, const std::string& words) {
  if (words.empty() || file.kind == DataKind::ratings || (file.layout && file.layout->table))
    return;
  Observations entries = *file.observed;
  std::vector<bool> missing(entries.cells.size());
  for (const std::string& word : split_list(words)) {
    const std::optional<Complex> value = parse_complex(trim(word));
    for (Index k = 0; value && k < entries.cells.size(); ++k) {
      if (matches_sentinel(entries.values.at<Complex>(k), *value)) missing[k] = true;
    }
  }
  remove_entries(entries, missing);
  file.observed = std::make_shared<Observations>(std::move(entries));
}

}  // namespace

void make_holes(MatrixFile& file, const ReadOptions& options) {
  remove_missing_values(file, options.missing);
  apply_mask(file, options.mask);
  warn_of_sentinels(file);
}

}  // namespace irls::files
