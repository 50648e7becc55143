// A table with its categories as columns, or with its times on an even grid.
#include "io/entries.hpp"
#include "job/compound/compound.hpp"
#include "job/compound/tables.hpp"
#include "job/compound/time_grid.hpp"
#include "job/sampling_warnings.hpp"

namespace irls {
namespace {

class ArrangedJob final : public CompoundJob {
 public:
  ArrangedJob(const Value& resolved, const Registry& registry, MatrixFile data)
      : CompoundJob(resolved, registry, std::move(data)), shape_(source->observed->shape) {
    const Value& time = config["arrange"]["time"];
    const Value& with_categories = config["arrange"]["categories"];
    turned_ = time.is_set() && time.text() == "columns";
    if (with_categories.is_set() && with_categories.flag() && !turned_) {
      for (const Category& category : source->side->categories)
        levels_ += std::ssize(category.levels);
    }
    const std::vector<double>& times =
        turned_ ? source->side->column_times : source->side->row_times;
    slots_ = time_slots(time.is_set() ? times : std::vector<double>(),
                        turned_ ? shape_.cols : shape_.rows);
    Value inner = config;
    inner.erase("arrange");
    inner_ = prepare_inner(inner, {.observed = arranged(), .channels = source->channels});
    adopt(*inner_);
    cleans_data_ = inner_->cleans_data();
    warn_of_empty_lines(time.is_set());
  }

  Solution solve_parts(const Observer& observer) const override {
    Solution solution = inner_->solve(observer);
    const RealMatrix filled = table_of(*solution.estimate);
    Beliefs& beliefs = solution.beliefs;
    if (beliefs.variance.size() > 0) beliefs.variance = numbers_in(beliefs.variance);
    if (levels_ > 0) beliefs.chances = filled(slots_, Eigen::seqN(shape_.cols, levels_));
    RealMatrix numbers = numbers_in(filled);
    if (turned_) {
      beliefs.rows = nullptr;
      fill_empty_rows(numbers);
    }
    return finish(std::move(solution), std::move(numbers));
  }

  std::string explain() const override {
    return "X is the table as `arrange` lays it out.\n\n" + inner_->explain();
  }

  Summary follow(const Pattern& cells, const Watcher& watch) const override {
    Observations moved{inner_->source->observed->shape};
    cells.for_each([&](Index, Index row, Index col) { add_moved(moved, row, col, 0); });
    std::vector<std::int32_t> origin;
    const Pattern inner_cells(moved.shape, moved.cells, &origin);
    return inner_->follow(inner_cells, [&](const Progress& progress, const Numbers& values) {
      Numbers own = values;
      for (Index k = 0; k < values.size(); ++k) own.real[origin[k]] = values.real[k];
      return watch(progress, own);
    });
  }

 private:
  void add_moved(Observations& to, Index row, Index col, double value) const {
    files::add_entry(to, slots_[turned_ ? col : row], turned_ ? row : col, value, false);
  }

  std::shared_ptr<const Observations> arranged() const {
    const Observations& data = *source->observed;
    if (levels_ == 0 && !turned_ && slots_.back() + 1 == shape_.rows &&
        std::ranges::is_sorted(slots_))
      return source->observed;
    Observations result{
        {std::ranges::max(slots_) + 1, turned_ ? shape_.rows : shape_.cols + levels_}};
    for (Index k = 0; k < data.cells.size(); ++k)
      add_moved(result, data.cells.row[k], data.cells.col[k], data.values.real[k]);
    const RealMatrix hot = levels_ > 0
                               ? with_levels(RealMatrix(shape_.rows, 0), source->side->categories)
                               : RealMatrix();
    for (Index k = 0; k < hot.size(); ++k) {
      if (!std::isnan(hot(k)))
        add_moved(result, k % hot.rows(), shape_.cols + k / hot.rows(), hot(k));
    }
    return std::make_shared<Observations>(std::move(result));
  }

  RealMatrix numbers_in(const RealMatrix& inner) const {
    RealMatrix lines = inner(slots_, Eigen::seqN(0, turned_ ? shape_.rows : shape_.cols));
    if (turned_) lines.transposeInPlace();
    return lines;
  }

  /// The solver of a turned table saw them as empty columns, and knows nothing of them.
  void fill_empty_rows(RealMatrix& numbers) const {
    RealVector is_seen = RealVector::Zero(shape_.rows);
    for (const Index row : source->observed->cells.row) is_seen(row) = 1;
    for (auto column : numbers.colwise())
      column = (is_seen.array() > 0).select(column, is_seen.dot(column) / is_seen.sum());
  }

  /// A time without values is no trouble, and neither is a row that has a category.
  void warn_of_empty_lines(bool is_series) {
    LineCounts counts{RealVector::Constant(shape_.rows, is_series && !turned_ ? 1 : 0),
                      RealVector::Constant(shape_.cols, turned_ ? 1 : 0)};
    const Cells& cells = source->observed->cells;
    for (Index k = 0; k < cells.size(); ++k) {
      ++counts.rows(cells.row[k]);
      ++counts.columns(cells.col[k]);
    }
    for (const Category& category : source->side->categories) {
      for (Index row = 0; levels_ > 0 && row < shape_.rows; ++row)
        counts.rows(row) += category.codes[row] >= 0 ? 1 : 0;
    }
    for (std::string& warning : sampling_warnings(counts, std::nullopt, *source))
      warnings.push_back(std::move(warning));
  }

  Shape shape_;
  bool turned_ = false;
  Index levels_ = 0;
  /// The solver's row for each row of the table, or for each column if it is turned.
  std::vector<Index> slots_;
  std::unique_ptr<Job> inner_;
};

}  // namespace

std::unique_ptr<CompoundJob> arranged_job(const Value& resolved, const Registry& registry,
                                          MatrixFile data) {
  return std::make_unique<ArrangedJob>(resolved, registry, std::move(data));
}

}  // namespace irls
