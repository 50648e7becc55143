#include <algorithm>

#include "base/memory.hpp"
#include "base/naming.hpp"
#include "io/entries.hpp"
#include "io/format.hpp"
#include "io/text/input.hpp"
#include "io/text/text.hpp"
#include "job/stored/checks.hpp"
#include "job/stored/held_rows.hpp"
#include "job/stored/predict_array.hpp"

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

void warn_of_unused_rows(const StoredModel& model, files::Query& query) {
  const auto side = side_columns(*query.rows);
  const auto group = std::ranges::find_if(side->groups, [&](const Category& one) {
    return std::ranges::count(model.categories, one.name, &Category::name) == 0;
  });
  if (!side->row_times.empty() || !side->unit_times.empty()) {
    query.warnings.emplace_back(
        "a stored model fills each row from its own values, and does not use the times. To fill a "
        "series from its neighbouring rows too, complete the old and the new rows together");
  } else if (group != side->groups.end()) {
    query.warnings.push_back(fmt::format(
        "a stored model does not use the groups of the column {}. To fill a row from the others of "
        "its group too, complete the old and the new rows together",
        files::excerpt(group->name)));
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

  if (!query.rows->axes.empty())
    throw Error("it is an array of {}, but the model is of a matrix", query.rows->axes.text());
  files::make_holes(*query.rows, options);
  files::require_fillable(model, query.rows->observed->shape);
  query.warnings = query.rows->warnings;
  warn_of_new_levels(model, query);
  warn_of_absent_categories(model, query);
  warn_of_unused_rows(model, query);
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
  if (model.axes.count() > 2) return predict_array_file(model, query, output, options);
  files::Query asked = naming(query, [&] { return read_query(query, model, options.read); });
  if (asked.rows) require_no_lost_variables(*asked.rows, query, output);
  const Index cells = naming(output, [&] {
    const files::Format& format = files::format_of(output);
    files::OutputFile file(output);
    Index count = asked.cells.size();
    if (asked.rows) {
      const Observations& observed = *asked.rows->observed;
      std::vector<Category> categories;
      const HeldRows filled(observed.shape,
                            fill_rows(model, observed, text_columns(*asked.rows), categories));
      format.write_matrix(file, {filled,
                                 {&*asked.rows, true, options.raw_text, false, &categories},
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
