// New rows, filled in from a stored model's mixtures.
#include "io/text/text.hpp"
#include "irls/base/error.hpp"
#include "irls/kit/row_mixture.hpp"
#include "irls/linalg/convert.hpp"
#include "job/compound/tables.hpp"
#include "job/stored/checks.hpp"
#include "linalg/blas_runtime.hpp"

namespace irls {

Numbers fill_rows(const StoredModel& model, const Observations& rows,
                  const std::vector<TextColumn>& texts, std::vector<Category>& categories) {
  if (model.mixtures.empty()) return fill_rows(model, rows);
  files::require_fillable(model, rows.shape);
  if (rows.values.is_complex()) throw Error("the rows are complex, but the model is real");
  const ComputeScope scope;
  lapack::reserve_buffers();
  std::vector<Category> known = model.categories;
  for (Category& category : known) {
    const auto text =
        std::ranges::find(texts, files::composed(category.name),
                          [](const TextColumn& column) { return files::composed(column.name); });
    category.codes.assign(rows.shape.rows, -1);
    category.field = text == texts.end() ? -1 : text->field;
    for (Index row = 0; text != texts.end() && row < rows.shape.rows; ++row) {
      const auto level = std::ranges::find(category.levels, text->cell(row));
      if (level != category.levels.end()) category.codes[row] = level - category.levels.begin();
    }
  }
  const RealMatrix given = table_of(rows);
  RealMatrix filled;
  try {
    filled = moments_of(model.mixtures, with_levels(given, known)).mean;
  } catch (const Breakdown&) {
    throw Error("the model is damaged: a cluster's weight is not positive definite");
  }
  if (!filled.allFinite()) throw Error("a row has values that are too large for the model");
  categories = likeliest(std::move(known), filled.rightCols(filled.cols() - given.cols()));
  std::erase_if(categories, [](const Category& category) { return category.field < 0; });
  const RealMatrix bounded =
      filled.leftCols(given.cols()).cwiseMax(model.bounds.low).cwiseMin(model.bounds.high);
  return to_numbers(RealMatrix(given.array().isNaN().select(bounded, given)));
}

}  // namespace irls
