#include "irls/app/filling.hpp"

#include "app/drawing/draws.hpp"
#include "app/filling/empty_lines.hpp"
#include "app/filling/voids.hpp"
#include "config/blend.hpp"
#include "irls/base/error.hpp"
#include "irls/base/random.hpp"
#include "irls/linalg/compute_scope.hpp"
#include "job/compound/tables.hpp"
#include "job/estimate.hpp"

namespace irls {
namespace {

/// The most steps of a scale such as 0 and 1, or 1 to 10.
constexpr double longest_scale = 10;

double mean_square(const std::vector<double>& values) {
  return RealVector::Map(values.data(), std::ssize(values)).squaredNorm() / (values.size() + 1e-9);
}

}  // namespace

class Filling::Tidied final : public MatrixSource {
 public:
  /// `outwards` is −1 or 1 for the end of an interval, which is never rounded inwards.
  Tidied(const Filling& filling, std::shared_ptr<const MatrixSource> plain, bool as_text,
         int outwards = 0)
      : plain_(std::move(plain)),
        outwards_(outwards),
        is_panel_(follows_units(filling.job_.config)),
        empty_lines_(filling.empty_lines_) {
    const auto& selection = filling.selection_;
    const bool is_scored = selection && !selection->exact && !selection->columns.empty();
    const Bounds clip = bounds_of(filling.job_.config["clip"], plain_->is_complex());
    for (std::size_t col = 0; col < filling.columns_.size(); ++col) {
      const Column& column = filling.columns_[col];
      Rule& rule = rules_.emplace_back(Rule{clip});
      if (is_scored && column.has_range()) rule.bounds = natural_bounds(column, clip);
      const double error = is_scored && as_text ? selection->columns[col].error : 0;
      if (error > 0 && column.range.low < column.range.high)
        rule.decimals = 1 + std::abs(outwards) - std::floor(std::log10(error));
      if (filling.round_ && column.is_whole) rule.most_decimals = 0;
    }
  }

  Shape shape() const override { return plain_->shape(); }
  bool is_complex() const override { return plain_->is_complex(); }

  Numbers rows(Index first, Index count) const override {
    Numbers block = plain_->rows(first, count);
    for (Index k = 0; k < block.size() && !block.is_complex(); ++k) {
      const auto& [bounds, usual, most] = rules_[k % rules_.size()];
      double& value = block.real[k];
      // The column's error is that of the large units, and would round a small one away.
      const double own =
          is_panel_ ? std::min(2 - std::floor(std::log10(std::abs(value))), usual + 6) : usual;
      const double decimals = std::min(std::max(usual, own), most);
      value = std::clamp(rounded(value, decimals), bounds.low, bounds.high) + 0.0;
    }
    for (Index k = 0, width = shape().cols; empty_lines_ && k < block.size(); ++k) {
      if (empty_lines_->has(first + k / width, k % width)) block.real[k] = NAN;
    }
    return block;
  }

 private:
  struct Rule {
    Bounds bounds;
    double decimals = HUGE_VAL;
    double most_decimals = HUGE_VAL;
  };

  static Bounds natural_bounds(const Column& column, Bounds clip) {
    Bounds own;
    if (column.range.low >= 0) own.low = 0;
    if (column.is_whole && column.range.high - column.range.low <= longest_scale &&
        column.range.high <= longest_scale)
      own = column.range;
    return {std::clamp(own.low, clip.low, clip.high), std::clamp(own.high, clip.low, clip.high)};
  }

  double rounded(double value, double decimals) const {
    if (decimals > 20) return value;
    // Only a whole power of ten is exact.
    const double power = std::pow(10, std::abs(decimals));
    const double steps = decimals >= 0 ? value * power : value / power;
    const double whole =
        outwards_ == 0 ? std::round(steps) : outwards_ * std::ceil(outwards_ * steps);
    return decimals >= 0 ? whole / power : whole * power;
  }

  std::shared_ptr<const MatrixSource> plain_;
  int outwards_;
  bool is_panel_;
  std::shared_ptr<const EmptyLines> empty_lines_;
  std::vector<Rule> rules_;
};

Filling::Filling(const Job& job, const Solution& solution,
                 const std::optional<Selection>& selection, bool round)
    : job_(job),
      solution_(solution),
      selection_(selection),
      round_(round),
      columns_(solution.estimate->shape().cols) {
  const Observations& data = *job.source->observed;
  const auto widen = [](Column& column, Bounds range, bool is_whole) {
    column.range = {std::min(column.range.low, range.low), std::max(column.range.high, range.high)};
    column.is_whole = column.is_whole && is_whole;
  };
  for (Index k = 0; k < data.cells.size(); ++k) {
    Column& column = columns_[data.cells.col[k]];
    const double value = data.values.real[k];
    ++column.seen;
    widen(column, {value, value}, value == std::trunc(value));
  }
  if (fills_empty_columns(job.config)) {
    Column all;
    for (const Column& column : columns_) widen(all, column.range, column.is_whole);
    // The columns that hold an array are all of one kind.
    for (Column& column : columns_) {
      if (column.seen == 0 || job.axes.count() > 2) column = {column.seen, all.range, all.is_whole};
    }
  }
  if (leaves_empty_lines(job.config))
    empty_lines_ = std::make_shared<EmptyLines>(data, job.axes.of(data.shape));
  if (solution.beliefs.chances.size() > 0)
    categories_ = likeliest(job.source->side->categories, solution.beliefs.chances);
}

std::shared_ptr<const MatrixSource> Filling::values(bool as_text) const {
  return std::make_shared<Tidied>(*this, solution_.estimate, as_text);
}

bool fills_empty_columns(const Value& config) {
  return config["constraint"].is_set() || config["tiles"].is_set() ||
         config["shape"].list().size() > 2 || time_axis_of(config) == "columns";
}

bool leaves_empty_lines(const Value& config) {
  return config["leave_empty"].is_set() && config["leave_empty"].flag();
}

const Selection& require_scores(const std::optional<Selection>& selection,
                                std::string_view option) {
  if (!selection || selection->columns.empty()) {
    throw Error(
        "`{}` needs errors from validation, which a table, a series or an array of real numbers "
        "gets when no "
        "rank or preset is given",
        option);
  }
  return *selection;
}

Matrix<char> Filling::untested_blocks() const {
  if (!selection_ || std::isnan(selection_->share_in_blocks)) return {};
  const Observations& data = *job_.source->observed;
  Matrix<char> holes = Matrix<char>::Ones(data.shape.rows, data.shape.cols);
  for (Index k = 0; k < data.cells.size(); ++k) holes(data.cells.row[k], data.cells.col[k]) = 0;
  for (Index k = 0; empty_lines_ && k < holes.size(); ++k) {
    if (empty_lines_->has(k % holes.rows(), k / holes.rows())) holes(k) = 0;
  }
  Matrix<char> blocks = in_blocks(holes, job_.axes);
  const double share = (blocks.array() != 0).count() / ((holes.array() != 0).count() + 1.0);
  if (selection_->share_in_blocks >= share / 3) return {};
  return blocks;
}

/// 0 at the observed cells.
RealMatrix Filling::spreads() const {
  const RealMatrix& variance = solution_.beliefs.variance;
  RealMatrix all = table_of(*job_.source->observed);
  for (Index k = 0; k < all.size(); ++k)
    all(k) = std::isnan(all(k)) ? expected_spread(variance.size() > 0 ? variance(k) : NAN,
                                                  selection_->columns[k / all.rows()])
                                : 0;
  const double usual_ratio = std::sqrt(mean_square(selection_->error_ratios));
  if (usual_ratio == 0) return all;
  // An empty series or slice may be as far off as the mean is, whatever the model's ratios are.
  if (follows_units(job_.config)) {
    const RealMatrix counts = counts_by_unit(*job_.source);
    for (Index k = 0; k < all.size(); ++k) {
      if (counts(job_.source->side->units.codes[k % all.rows()], k / all.rows()) == 0)
        all(k) = selection_->columns[k / all.rows()].plain_error / usual_ratio;
    }
  }
  if (job_.axes.count() > 2 || time_axis_of(job_.config) == "columns")
    widen_voids(all, usual_ratio);
  return all;
}

void Filling::widen_voids(RealMatrix& all, double usual_ratio) const {
  const bool is_array = job_.axes.count() > 2;
  const Matrix<char> blocks = untested_blocks();
  for (Index k = 0; k < blocks.size(); ++k) {
    if (blocks(k) != 0) all(k) = selection_->columns.front().plain_error / usual_ratio;
  }
  const LineCounts counts = count_lines(*job_.source->observed);
  const Axes axes = job_.axes.of(job_.source->observed->shape);
  for (Index k = 0; k < (is_array ? axes.count() : 1); ++k) {
    const AxisLayout axis = axes.along(k);
    const RealVector cells = count_slices(counts, axes, k);
    if (cells.minCoeff() > 0) continue;
    for (Index cell = 0; cell < all.size(); ++cell) {
      if (cells(axis.position(cell)) == 0)
        all(cell) = selection_->columns[cell / all.rows()].plain_error / usual_ratio;
    }
  }
}

std::shared_ptr<const MatrixSource> Filling::bound(double level, bool upper, bool as_text) const {
  if (!(level > 0 && level < 1))
    throw Error("`interval` must lie between 0 and 1, such as 0.9, not {}", level);
  const std::vector<double>& ratios = require_scores(selection_, "interval").error_ratios;
  // The final solve also sees the tenth of the cells that validation hid.
  constexpr double gain = 0.95;
  const double factor =
      ratios.empty() ? 0 : gain * ratios[static_cast<std::size_t>(level * ratios.size())];
  RealMatrix ends = table_of(*solution_.estimate) + (upper ? factor : -factor) * spreads();
  return std::make_shared<Tidied>(*this, make_estimate(Iterate<double>(std::move(ends)), {}),
                                  as_text, upper ? 1 : -1);
}

Filling::Draw Filling::draw(Index number, bool as_text) const {
  const ComputeScope scope;
  const Selection& scores = require_scores(selection_, "draws");
  Random random(job_.config["seed"].integer(), (1ULL << 43) + number);
  DrawnTable drawn = draw_table(job_, solution_, scores, spreads(), random);
  // Those of a table have its own digits already.
  return {
      std::make_shared<Tidied>(*this, make_estimate(Iterate<double>(std::move(drawn.numbers)), {}),
                               as_text && job_.axes.count() > 2),
      std::move(drawn.categories)};
}

}  // namespace irls
