// The model of an array gives all of it, fills new slices, or gives the cells that a table lists.
#include "job/stored/predict_array.hpp"

#include "base/naming.hpp"
#include "io/entries.hpp"
#include "io/format.hpp"
#include "job/estimate.hpp"
#include "job/stored/checks.hpp"
#include "job/stored/held_rows.hpp"
#include "job/stored/model_matrix.hpp"
#include "linalg/blas_runtime.hpp"

namespace irls {
namespace {

template <Scalar S>
std::shared_ptr<const Estimate> whole_of_model(const StoredModel& model) {
  std::shared_ptr<const Pattern> cells;
  Vector<S> sparse;
  if (model.correction.size() > 0) {
    Observations entries{model.shape, model.correction_cells, model.correction};
    if (files::merge_repeats(entries).repeats > 0)
      throw Error("the model is damaged: its correction lists a cell twice");
    std::vector<std::int32_t> origin;
    cells = std::make_shared<const Pattern>(model.shape, model.correction_cells, &origin);
    sparse = to_vector<S>(model.correction)(origin);
  }
  return make_estimate(
      Iterate<S>(left_of_model<S>(model), right_of_model<S>(model), cells, std::move(sparse)),
      {.bounds = model.bounds});
}

PredictionSummary write_whole_array(const StoredModel& model, const std::filesystem::path& output) {
  const bool complex = is_complex_model(model);
  require_matrix_output(output, model.shape, complex);
  const ComputeScope scope;
  lapack::reserve_buffers();
  write_matrix(output, *(complex ? whole_of_model<Complex>(model) : whole_of_model<double>(model)),
               {.axes = model.axes});
  return {model.shape.size()};
}

/// Each row of a full table has a position on each axis, counted from 1.
Cells listed_array_cells(const Observations& table, const Axes& axes) {
  const Numbers positions = files::to_array(table).values;
  Cells cells;
  for (Index row = 0; row < table.shape.rows; ++row) {
    Index place = 0;
    for (Index axis = 0; axis < axes.count(); ++axis) {
      const double position = positions.real[row * axes.count() + axis];
      if (position < 1 || position > axes.lengths[axis] || position != std::trunc(position))
        throw Error("cell {} has {} on axis {}, whose positions run from 1 to {}", row + 1,
                    position, axis, axes.lengths[axis]);
      place = place * axes.lengths[axis] + static_cast<Index>(position) - 1;
    }
    cells.row.push_back(static_cast<std::int32_t>(place / axes.matrix().cols));
    cells.col.push_back(static_cast<std::int32_t>(place % axes.matrix().cols));
  }
  return cells;
}

/// The query's slices with their holes filled, in the order of its own cells.
Numbers filled_slices(const StoredModel& model, const MatrixFile& query) {
  const Observations& given = *query.observed;
  const Axes own = query.axes.of(given.shape);
  const Axes slice{{model.axes.lengths.begin() + 1, model.axes.lengths.end()}};
  const bool is_one = own.lengths == slice.lengths && query.channels == 1;
  if (!is_one && !std::ranges::equal(std::span(own.lengths).subspan(1), slice.lengths)) {
    throw Error(
        "it has the shape {}, but the model takes slices of {}, or a full table with a column of "
        "positions for each of its {} axes",
        own.text(), slice.text(), model.axes.count());
  }
  if (!model.row_prior)
    throw Error("this model cannot fill new slices; give a list of cells instead");
  if (!is_one) return fill_rows(model, given);
  Observations row{{1, model.shape.cols}, given.cells, given.values};
  for (Index k = 0; k < row.cells.size(); ++k)
    row.cells.col[k] +=
        static_cast<std::int32_t>(std::exchange(row.cells.row[k], 0) * given.shape.cols);
  return fill_rows(model, row);
}

}  // namespace

PredictionSummary predict_array_file(const StoredModel& model, const std::filesystem::path& query,
                                     const std::filesystem::path& output,
                                     const PredictOptions& options) {
  if (query.empty()) return write_whole_array(model, output);
  ReadOptions as_table = options.read;
  as_table.format = "table";
  as_table.all_numbers = true;
  const MatrixFile asked = read_matrix(query, as_table);
  const Observations& given = *asked.observed;
  const Index holes = given.shape.size() - given.cells.size();
  if (asked.axes.empty() && given.shape.cols == model.axes.count() && holes == 0) {
    const Cells cells = naming(query, [&] { return listed_array_cells(given, model.axes); });
    write_matrix(output, HeldRows({cells.size(), 1}, predict(model, cells)));
    return {cells.size(), asked.warnings};
  }
  require_no_lost_variables(asked, query, output);
  const HeldRows filled(given.shape, naming(query, [&] { return filled_slices(model, asked); }));
  write_matrix(output, filled,
               {.source = &asked,
                .keep_observed = true,
                .raw_text = options.raw_text,
                .fill_empty_columns = true,
                .axes = asked.axes});
  return {holes, asked.warnings};
}

}  // namespace irls
