// Each row's best columns among those that it has not rated.
#include <algorithm>
#include <numeric>

#include "base/naming.hpp"
#include "io/format.hpp"
#include "io/table/cell.hpp"
#include "io/table/guard.hpp"
#include "irls/base/parallel.hpp"
#include "irls/linalg/convert.hpp"
#include "irls/linalg/dense.hpp"
#include "irls/linalg/pattern.hpp"
#include "job/stored/checks.hpp"
#include "linalg/blas_runtime.hpp"

namespace irls {
namespace {

class Recommender {
 public:
  Recommender(const StoredModel& model, Index count, char delimiter, bool raw_text)
      : model_(model),
        count_(count),
        delimiter_(delimiter),
        raw_text_(raw_text),
        left_(to_matrix<double>(model.u.values, {model.shape.rows, std::ssize(model.s)})),
        right_(to_matrix<double>(model.v.values, {model.shape.cols, std::ssize(model.s)})),
        rated_(model.shape, model.rated.size() > 0 ? model.rated : model.correction_cells) {
    for (Index j = 0; j < left_.cols(); ++j) left_.col(j) *= model.s[j];
  }

  bool knows_what_was_rated() const { return rated_.size() > 0; }

  /// The lines of the list for some rows. It adds their number to `lines`.
  std::string lines_for(Index begin, Index end, Index& lines) const {
    const RealMatrix values = times_adjoint(right_, left_.middleRows(begin, end - begin));
    if (!values.allFinite()) throw Error("the model's values are not finite");
    std::string text;
    for (Index row = begin; row < end; ++row) {
      const double* value = values.col(row - begin).data();
      const std::string user = name(model_.row_names, row);
      Index place = 0;
      for (const Index col : best_unrated(row, value)) {
        text +=
            fmt::format("{1}{0}{2}{0}{3}{0}{4}\n", delimiter_, user, name(model_.column_names, col),
                        ++place, std::clamp(value[col], model_.bounds.low, model_.bounds.high));
      }
      lines += place;
    }
    return text;
  }

 private:
  /// They are ranked before they are clipped, which would tie the best ones.
  std::vector<Index> best_unrated(Index row, const double* value) const {
    const Lines& rated = rated_.lines(Axis::rows);
    std::vector<Index> columns;
    columns.reserve(model_.shape.cols);
    for (Index col = 0, slot = rated.start[row]; col < model_.shape.cols; ++col) {
      while (slot < rated.start[row + 1] && rated.crossing[slot] < col) ++slot;
      if (slot == rated.start[row + 1] || rated.crossing[slot] != col) columns.push_back(col);
    }
    const Index kept = std::min(count_, std::ssize(columns));
    std::partial_sort(
        columns.begin(), columns.begin() + kept, columns.end(),
        [&](Index a, Index b) { return value[a] > value[b] || (value[a] == value[b] && a < b); });
    columns.resize(kept);
    return columns;
  }

  std::string name(const std::vector<std::string>& names, Index line) const {
    if (names.empty()) return std::to_string(line + 1);
    const std::string& id = names[line];
    const std::string text = raw_text_ ? id : files::guarded_text(id, delimiter_);
    return text.find_first_of(",;\t\"\r\n") == std::string::npos ? text : files::in_quotes(text);
  }

  const StoredModel& model_;
  Index count_;
  char delimiter_;
  bool raw_text_;
  RealMatrix left_;
  RealMatrix right_;
  Pattern rated_;
};

char list_delimiter(const std::filesystem::path& path) {
  const files::Format* format = &files::format_of(path);
  if (format == &files::csv_format()) return ',';
  if (format == &files::tsv_format()) return '\t';
  throw Error("a list of recommendations must be a .csv or a .tsv file");
}

}  // namespace

PredictionSummary recommend_file(const StoredModel& model, Index count,
                                 const std::filesystem::path& output,
                                 const PredictOptions& options) {
  files::validate(model);
  if (model.axes.count() > 2) throw Error("`top` needs the model of a matrix, not of an array");
  if (count < 1) throw Error("`top` must be at least 1, not {}", count);
  if (model.u.values.is_complex() || model.v.values.is_complex())
    throw Error("the model is complex, so its values have no order");
  const ComputeScope scope;
  lapack::reserve_buffers();
  return naming(output, [&] {
    const char delimiter = list_delimiter(output);
    files::OutputFile file(output);
    const Recommender recommender(model, count, delimiter, options.raw_text);
    file.write(fmt::format("user{0}item{0}place{0}prediction\n", delimiter));
    PredictionSummary summary;
    constexpr Index rows_per_task = 32;
    constexpr Index tasks_per_write = 64;
    for (Index first = 0; first < model.shape.rows; first += rows_per_task * tasks_per_write) {
      std::vector<std::pair<std::string, Index>> parts(tasks_per_write);
      parallel_for(std::min(rows_per_task * tasks_per_write, model.shape.rows - first),
                   rows_per_task, [&](Index begin, Index end) {
                     auto& [text, lines] = parts[begin / rows_per_task];
                     text = recommender.lines_for(first + begin, first + end, lines);
                   });
      for (const auto& [text, lines] : parts) {
        file.write(text);
        summary.cells += lines;
      }
    }
    file.commit();
    if (!recommender.knows_what_was_rated())
      summary.warnings.emplace_back(
          "the model does not say which cells were rated, so none was left out");
    return summary;
  });
}

}  // namespace irls
