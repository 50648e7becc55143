#include "base/memory.hpp"
#include "base/naming.hpp"
#include "io/entries.hpp"
#include "io/format.hpp"
#include "io/layout.hpp"
#include "io/text/text.hpp"

namespace irls::files {
namespace {

/// A matrix's shape, or an image's in pixels.
Shape outline(const MatrixFile& file) {
  const Index colours = file.layout && file.layout->pixels ? file.layout->pixels->colours : 1;
  return {file.observed->shape.rows, file.observed->shape.cols / colours};
}

void apply_mask(MatrixFile& file, const std::filesystem::path& mask) {
  if (mask.empty()) return;
  const MatrixFile marks =
      naming("`read.mask`", [&] { return read_matrix(mask, {.format = "table"}); });
  const Shape shape = outline(marks);
  if (shape != outline(file) && shape != file.observed->shape) {
    throw Error("`read.mask` is {} x {}, but the data is {} x {}", shape.rows, shape.cols,
                outline(file).rows, outline(file).cols);
  }
  const auto position = [&](const Cells& cells, Index k) {
    return cells.row[k] * shape.cols + cells.col[k] % shape.cols;
  };
  require_memory(shape, 1);
  std::vector<bool> known(shape.size());
  for (Index k = 0; k < marks.observed->cells.size(); ++k) {
    if (marks.observed->values.at<Complex>(k) != 0.0)
      known[position(marks.observed->cells, k)] = true;
  }
  Observations entries = *file.observed;
  std::vector<bool> hidden(entries.cells.size());
  for (Index k = 0; k < entries.cells.size(); ++k) hidden[k] = !known[position(entries.cells, k)];
  remove_entries(entries, hidden);
  if (entries.cells.size() == 0)
    throw Error("`read.mask` hides every value; it should be zero only at the holes");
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
      if (entries.values.at<Complex>(k) == *value) missing[k] = true;
    }
  }
  remove_entries(entries, missing);
  file.observed = std::make_shared<Observations>(std::move(entries));
}

}  // namespace

void make_holes(MatrixFile& file, const ReadOptions& options) {
  remove_missing_values(file, options.missing);
  apply_mask(file, options.mask);
}

}  // namespace irls::files
