// A solve on a table that is laid out anew, with more columns for its categories and groups.
#include "base/place.hpp"
#include "config/axes.hpp"
#include "io/entries.hpp"
#include "job/compound/arrangement.hpp"
#include "job/compound/compound.hpp"
#include "job/compound/groups.hpp"
#include "job/compound/row_gaussian.hpp"
#include "job/compound/tables.hpp"
#include "job/sampling_warnings.hpp"

namespace irls {
namespace {

class ArrangedJob final : public CompoundJob {
 public:
  ArrangedJob(const Value& resolved, const Registry& registry, MatrixFile data)
      : CompoundJob(resolved, registry, std::move(data)),
        shape_(source->observed->shape),
        layout_(config["arrange"], *source) {
    if (is_on("categories") && layout_.keeps_rows()) {
      const Value& most = config["arrange"]["most_levels"];
      has_columns_ = fewest_levels(side().categories, most.is_set() ? most.integer() : 1 << 30);
    }
    // Its own column of 0 and 1 would give away the value that a unit's mean leaves out.
    for (std::size_t c = 0; c < has_columns_.size() && is_on("groups"); ++c)
      has_columns_[c] = has_columns_[c] && side().categories[c].name != side().units.name;
    if (is_on("constants")) constants_ = constants_within(table_of(*source->observed), side());
    Value inner = config;
    inner.erase("arrange");
    if (!layout_.axes().empty()) set_shape(inner, layout_.axes());
    inner_ = prepare_inner(inner, {.observed = arranged(), .channels = source->channels});
    adopt(*inner_);
    cleans_data_ = inner_->cleans_data();
    warn_of_empty_lines();
  }

  Solution solve_parts(const Observer& observer) const override {
    Solution solution = inner_->solve(observer);
    const RealMatrix filled = table_of(*solution.estimate);
    Beliefs& beliefs = solution.beliefs;
    RealMatrix numbers(shape_.rows, shape_.cols);
    RealMatrix variance(beliefs.variance.size() > 0 ? shape_.rows : 0, shape_.cols);
    for (Index k = 0; k < numbers.size(); ++k) {
      const Index row = k % shape_.rows;
      const Index col = k / shape_.rows;
      const auto [i, j] = layout_.place(row, col);
      numbers(k) = restored(row, col, filled(i, j));
      if (variance.size() > 0)
        variance(k) = is_constant(row, col) ? 0
                                            : layout_.restored_variance(row, col, filled(i, j),
                                                                        beliefs.variance(i, j));
    }
    const Observations& data = *source->observed;
    for (Index k = 0; k < data.cells.size() && !cleans_data_; ++k)
      numbers(data.cells.row[k], data.cells.col[k]) = data.values.real[k];
    if (layout_.timing() == Timing::columns) fill_empty_rows(numbers);
    beliefs = {std::move(variance), chances_in(filled), model_of_rows(beliefs.rows)};
    return finish(std::move(solution), std::move(numbers));
  }

  std::string explain() const override {
    return "X is the table as `arrange` lays it out.\n\n" + inner_->explain();
  }

  Summary follow(const Pattern& cells, const Watcher& watch) const override {
    Observations moved{inner_->source->observed->shape};
    cells.for_each([&](Index, Index row, Index col) {
      const auto [i, j] = layout_.place(row, col);
      files::add_entry(moved, i, j, 0, false);
    });
    // Rows of a panel that repeat a time share a cell.
    Observations distinct = moved;
    files::merge_repeats(distinct);
    const Pattern inner_cells(distinct.shape, distinct.cells);
    Matrix<std::int32_t> numbers(moved.shape.rows, moved.shape.cols);
    inner_cells.for_each([&](Index cell, Index i, Index j) { numbers(i, j) = cell; });
    return inner_->follow(inner_cells, [&](const Progress& progress, const Numbers& values) {
      Numbers own{std::vector<double>(cells.size())};
      cells.for_each([&](Index k, Index row, Index col) {
        own.real[k] =
            restored(row, col, values.real[numbers(moved.cells.row[k], moved.cells.col[k])]);
      });
      return watch(progress, own);
    });
  }

 private:
  const SideColumns& side() const { return *source->side; }
  bool is_on(const char* key) const {
    return config["arrange"][key].is_set() && config["arrange"][key].flag();
  }

  bool is_constant(Index row, Index col) const {
    return constants_.size() > 0 && !std::isnan(constants_(row, col));
  }
  double restored(Index row, Index col, double z) const {
    return is_constant(row, col) ? constants_(row, col) : layout_.restored(row, col, z);
  }

  /// Those that have columns of 0 and 1, if they have any holes.
  std::vector<Category> with_columns(bool only_with_holes) const {
    std::vector<Category> some;
    for (std::size_t c = 0; c < has_columns_.size(); ++c) {
      const Category& category = side().categories[c];
      if (has_columns_[c] && (!only_with_holes || std::ranges::count(category.codes, -1) > 0))
        some.push_back(category);
    }
    return some;
  }

  std::vector<const Category*> groups() const {
    std::vector<const Category*> all;
    if (!side().unit_times.empty()) all.push_back(&side().units);
    for (const Category& group : side().groups) {
      if (group.name != side().units.name) all.push_back(&group);
    }
    for (std::size_t c = 0; c < side().categories.size(); ++c) {
      const Category& category = side().categories[c];
      if ((has_columns_.empty() || !has_columns_[c]) && category.name != side().units.name)
        all.push_back(&category);
    }
    return all;
  }

  std::shared_ptr<const Observations> arranged() const {
    Observations result = layout_.entries();
    const auto append = [&](const RealMatrix& columns) {
      const Index first = result.shape.cols;
      result.shape.cols += columns.cols();
      for (Index k = 0; k < columns.size(); ++k) {
        if (!std::isnan(columns(k)))
          files::add_entry(result, layout_.place(k % shape_.rows, 0).row, first + k / shape_.rows,
                           columns(k), false);
      }
    };
    append(with_levels(RealMatrix(shape_.rows, 0), with_columns(false)));
    if (is_on("groups") || is_on("neighbours")) {
      if (!layout_.keeps_rows())
        reject_at(config["arrange"], "arrange",
                  "`groups` and `neighbours` need the table's rows to stay rows");
      const RealMatrix table = with_levels(table_of(*source->observed), with_columns(true));
      if (is_on("groups")) append(group_means(table, groups()));
      if (is_on("neighbours")) append(interpolated_neighbours(table, side()));
    }
    return std::make_shared<Observations>(std::move(result));
  }

  Index all_levels() const {
    Index levels = 0;
    for (std::size_t c = 0; c < has_columns_.size(); ++c)
      levels += std::ssize(side().categories[c].levels);
    return levels;
  }

  RealMatrix chances_in(const RealMatrix& filled) const {
    if (all_levels() == 0) return {};
    RealMatrix chances(shape_.rows, all_levels());
    for (Index c = 0, first = 0, col = shape_.cols; c < std::ssize(has_columns_); ++c) {
      const Category& category = side().categories[c];
      auto own = chances.middleCols(first, std::ssize(category.levels));
      first += own.cols();
      if (!has_columns_[c]) {
        own = level_chances(table_of(*source->observed), category);
        continue;
      }
      for (Index row = 0; row < shape_.rows; ++row)
        own.row(row) = filled.row(layout_.place(row, 0).row).segment(col, own.cols());
      col += own.cols();
    }
    return chances;
  }

  /// What fills a new row from its own numbers and all its categories, or null.
  std::shared_ptr<const RowModel> model_of_rows(
      const std::shared_ptr<const RowModel>& learned) const {
    if (!learned || !layout_.keeps_rows() || !layout_.keeps_values() ||
        std::ranges::count(has_columns_, false) > 0)
      return nullptr;
    const Index width = shape_.cols + all_levels();
    return std::ssize(learned->front().scales) == width
               ? learned
               : std::make_shared<RowModel>(marginal_of(*learned, width));
  }

  /// The solver of a turned table saw them as empty columns, and knows nothing of them.
  void fill_empty_rows(RealMatrix& numbers) const {
    const RealVector is_seen = count_lines(*source->observed).rows.cwiseSign();
    for (auto column : numbers.colwise())
      column = (is_seen.array() > 0).select(column, is_seen.dot(column) / is_seen.sum());
  }

  /// A time without values is no trouble, and neither is a row that has a category or a group.
  void warn_of_empty_lines() {
    LineCounts counts = count_lines(*source->observed);
    const auto count_codes = [&](const Category& category) {
      for (Index row = 0; row < std::ssize(category.codes); ++row)
        counts.rows(row) += category.codes[row] >= 0 ? 1 : 0;
    };
    if (layout_.timing() == Timing::columns)
      counts.columns.array() += 1;
    else if (layout_.timing() != Timing::none)
      counts.rows.array() += 1;
    if (all_levels() > 0) std::ranges::for_each(side().categories, count_codes);
    std::ranges::for_each(side().groups, count_codes);
    count_codes(side().units);
    for (std::string& warning : sampling_warnings(counts, std::nullopt, *source))
      warnings.push_back(std::move(warning));
  }

  Shape shape_;
  Arrangement layout_;
  /// For each category, whether it has columns of 0 and 1. Empty if the categories are not used.
  std::vector<bool> has_columns_;
  RealMatrix constants_;
  std::unique_ptr<Job> inner_;
};

}  // namespace

std::unique_ptr<CompoundJob> arranged_job(const Value& resolved, const Registry& registry,
                                          MatrixFile data) {
  return std::make_unique<ArrangedJob>(resolved, registry, std::move(data));
}

}  // namespace irls
