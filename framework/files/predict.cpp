#include <oneapi/tbb/parallel_for.h>

#include <algorithm>

#include "files/entries.hpp"
#include "files/format.hpp"
#include "files/input.hpp"
#include "files/memory.hpp"
#include "files/model_checks.hpp"
#include "files/naming.hpp"

namespace irls {
namespace {

template <Scalar S>
Numbers evaluate(const StoredModel& model, const Cells& cells) {
  using Correction = std::pair<std::uint64_t, Index>;
  std::vector<Correction> corrections(model.correction.size());
  for (Index k = 0; k < model.correction.size(); ++k) {
    corrections[k] = {files::cell_key(model.correction_cells, k), k};
  }
  std::sort(corrections.begin(), corrections.end());

  const Index rank = std::ssize(model.s);
  Numbers values = files::zeros(cells.size(), is_complex<S>);
  tbb::parallel_for(Index{0}, cells.size(), [&](Index k) {
    S sum = 0;
    for (Index r = 0; r < rank; ++r) {
      S right = model.v.values.at<S>(cells.col[k] * rank + r);
      if constexpr (is_complex<S>) right = std::conj(right);
      sum += model.u.values.at<S>(cells.row[k] * rank + r) * model.s[r] * right;
    }
    const std::uint64_t key = files::cell_key(cells, k);
    auto match = std::lower_bound(corrections.begin(), corrections.end(), Correction{key, 0});
    for (; match != corrections.end() && match->first == key; ++match) {
      sum += model.correction.at<S>(match->second);
    }
    files::assign(values, k, sum);
  });
  return values;
}

void clip(Numbers& values, Bounds bounds) {
  if (values.is_complex()) return;
  for (double& value : values.real) value = std::clamp(value, bounds.low, bounds.high);
}

/// As predict, but a cell with an unknown id gets the mean and whichever bias is known.
Numbers predict_listed(const StoredModel& model, files::Query& query) {
  if (!model.biases) return predict(model, query.cells);
  Cells known = query.cells;
  std::replace(known.row.begin(), known.row.end(), files::unknown_id, 0);
  std::replace(known.col.begin(), known.col.end(), files::unknown_id, 0);
  Numbers values = predict(model, known);
  Index unknown = 0;
  for (Index k = 0; k < values.size(); ++k) {
    const bool has_row = query.cells.row[k] != files::unknown_id;
    const bool has_col = query.cells.col[k] != files::unknown_id;
    if (has_row && has_col) continue;
    ++unknown;
    files::assign(values, k,
                  model.biases->mean + (has_row ? model.biases->row[known.row[k]] : 0) +
                      (has_col ? model.biases->column[known.col[k]] : 0));
  }
  clip(values, model.bounds);
  if (unknown > 0) {
    query.warnings.push_back(fmt::format(
        "an unknown id is in {} of the {} lines; they got the mean plus the bias of any known id",
        unknown, values.size()));
  }
  return values;
}

class FilledRows final : public MatrixSource {
 public:
  FilledRows(const StoredModel& model, const Observations& rows)
      : shape_(rows.shape), values_(fill_rows(model, rows)) {}

  Shape shape() const override { return shape_; }
  bool is_complex() const override { return values_.is_complex(); }
  Numbers rows(Index first, Index count) const override {
    Numbers block = files::zeros(count * shape_.cols, is_complex());
    for (Index k = 0; k < block.size(); ++k) {
      files::assign(block, k, values_.at<Complex>(first * shape_.cols + k));
    }
    return block;
  }

 private:
  Shape shape_;
  Numbers values_;
};

files::Query read_query(const std::filesystem::path& path, const StoredModel& model,
                        const ReadOptions& options) {
  files::Query query = files::format_of(path).read_query(files::load_bytes(path), model, options);
  if (!query.rows) return query;
  if (!model.row_prior)
    throw Error("this model cannot fill new rows; give a list of cells instead");
  files::apply_mask(*query.rows, options.mask);
  const Shape shape = query.rows->observed->shape;
  if (shape.cols != model.shape.cols) {
    throw Error("the table has {} columns of numbers, but the model has {}", shape.cols,
                model.shape.cols);
  }
  files::require_memory(shape, 4 * sizeof(double));
  query.warnings = query.rows->warnings;
  if (const std::size_t empty = model.row_prior->empty_columns.size()) {
    query.warnings.push_back(fmt::format(
        "the model saw no values in {} of the columns, so their holes stay empty", empty));
  }
  return query;
}

}  // namespace

Numbers predict(const StoredModel& model, const Cells& cells) {
  files::validate(model);
  files::require_inside(cells, model.shape, "query");
  const bool complex =
      model.u.values.is_complex() || model.v.values.is_complex() || model.correction.is_complex();
  Numbers values = complex ? evaluate<Complex>(model, cells) : evaluate<double>(model, cells);
  if (const auto k = files::first_non_finite(values)) {
    throw Error("the model's value for row {}, column {} is not finite", cells.row[*k] + 1,
                cells.col[*k] + 1);
  }
  clip(values, model.bounds);
  return values;
}

PredictionSummary predict_file(const StoredModel& model, const std::filesystem::path& query,
                               const std::filesystem::path& output, const PredictOptions& options) {
  files::validate(model);
  require_matrix_output(output);
  files::Query asked = files::naming(query, [&] { return read_query(query, model, options.read); });
  const Index cells = files::naming(output, [&] {
    const files::Format& format = files::format_of(output);
    files::OutputFile file(output);
    Index count = asked.cells.size();
    if (asked.rows) {
      const Observations& observed = *asked.rows->observed;
      const FilledRows filled(model, observed);
      format.write_matrix(
          file, {filled, {&*asked.rows, true, options.raw_text}, model.row_prior->empty_columns});
      count = observed.shape.size() - observed.cells.size();
    } else {
      format.write_predictions(file, asked, predict_listed(model, asked), options.raw_text);
    }
    file.commit();
    return count;
  });
  files::name_warnings(query, asked.warnings);
  return {cells, std::move(asked.warnings)};
}

}  // namespace irls
