#include <algorithm>

#include "base/memory.hpp"
#include "base/naming.hpp"
#include "io/entries.hpp"
#include "io/format.hpp"
#include "io/text/input.hpp"
#include "io/text/text.hpp"
#include "job/stored/checks.hpp"

namespace irls {
namespace {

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
    const double guess = model.biases->mean + (has_row ? model.biases->row[known.row[k]] : 0) +
                         (has_col ? model.biases->column[known.col[k]] : 0);
    files::assign(values, k, std::clamp(guess, model.bounds.low, model.bounds.high));
  }
  if (unknown > 0) {
    query.warnings.push_back(fmt::format(
        "an unknown id is in {} of the {} lines; they got the mean plus the bias of any known id",
        unknown, values.size()));
  }
  return values;
}

class FilledRows final : public MatrixSource {
 public:
  FilledRows(const StoredModel& model, const MatrixFile& file)
      : shape_(file.observed->shape),
        values_(fill_rows(model, *file.observed, text_columns(file), categories)) {}

  std::vector<Category> categories;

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

void warn_of_new_levels(const StoredModel& model, files::Query& query) {
  for (const TextColumn& column : text_columns(*query.rows)) {
    const auto known =
        std::ranges::find(model.categories, files::composed(column.name),
                          [](const Category& category) { return files::composed(category.name); });
    for (Index row = 0; known != model.categories.end() && row < query.rows->observed->shape.rows;
         ++row) {
      const std::optional<std::string> level = column.cell(row);
      if (!level || std::ranges::count(known->levels, *level) > 0) continue;
      query.warnings.push_back(
          fmt::format("the model has never seen {} in the column {}, so such rows were filled as "
                      "if that cell were empty",
                      files::excerpt(*level), files::excerpt(column.name)));
      break;
    }
  }
}

void warn_of_absent_categories(const StoredModel& model, files::Query& query) {
  const std::vector<TextColumn> columns = text_columns(*query.rows);
  for (const Category& category : model.categories) {
    const auto is_it = [&](const TextColumn& column) {
      return files::composed(column.name) == files::composed(category.name);
    };
    if (std::ranges::none_of(columns, is_it))
      query.warnings.push_back(
          fmt::format("no column is named {}, so the rows were filled without that category",
                      files::excerpt(category.name)));
  }
}

files::Query read_query(const std::filesystem::path& path, const StoredModel& model,
                        const ReadOptions& options) {
  const files::QueryTarget target{model.shape, model.row_names, model.column_names,
                                  model.biases.has_value(), model.row_prior.has_value()};
  std::string bytes = files::load_bytes(path);
  const files::Format& format = files::format_of(path, bytes);
  files::Query query = format.read_query(std::move(bytes), target, options);
  if (!query.rows) return query;

  files::make_holes(*query.rows, options);
  files::require_fillable(model, query.rows->observed->shape);
  query.warnings = query.rows->warnings;
  warn_of_new_levels(model, query);
  warn_of_absent_categories(model, query);
  if (!side_columns(*query.rows)->row_times.empty()) {
    query.warnings.emplace_back(
        "a stored model fills each row from its own values, and does not use the times. To fill a "
        "series from its neighbouring rows too, complete the old and the new rows together");
  }
  if (const std::size_t empty = model.row_prior->empty_columns.size()) {
    query.warnings.push_back(fmt::format(
        "the model saw no values in {} of the columns, so their holes stay empty", empty));
  }
  return query;
}

}  // namespace

PredictionSummary predict_file(const StoredModel& model, const std::filesystem::path& query,
                               const std::filesystem::path& output, const PredictOptions& options) {
  files::validate(model);
  require_matrix_output(output);
  files::Query asked = naming(query, [&] { return read_query(query, model, options.read); });
  if (std::error_code ignored;
      asked.rows && asked.rows->is_part && std::filesystem::equivalent(query, output, ignored))
    throw Error("{} is an input with other variables. Give the output another name",
                output.string());
  const Index cells = naming(output, [&] {
    const files::Format& format = files::format_of(output);
    files::OutputFile file(output);
    Index count = asked.cells.size();
    if (asked.rows) {
      const Observations& observed = *asked.rows->observed;
      const FilledRows filled(model, *asked.rows);
      format.write_matrix(file, {filled,
                                 {&*asked.rows, true, options.raw_text, false, &filled.categories},
                                 model.row_prior->empty_columns});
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
