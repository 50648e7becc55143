#include "app/filling/holdout.hpp"

#include "app/filling/hole_shapes.hpp"
#include "io/entries.hpp"
#include "irls/kit/column_scales.hpp"
#include "irls/linalg/convert.hpp"
#include "job/compound/tables.hpp"
#include "job/compound/time_grid.hpp"
#include "job/notes.hpp"

namespace irls {
namespace {

std::vector<Index> in_time_order(const std::vector<double>& times, Index count) {
  const std::vector<Index> slots = time_slots(times, count);
  std::vector<Index> order = time_slots({}, count);
  std::ranges::sort(order, {}, [&](Index n) { return slots[n]; });
  return order;
}

/// Some thousands of rows say as much about the choice as millions do. A series keeps a stretch.
std::vector<Index> rows_to_keep(const MatrixFile& data, Timing timing, Random& random) {
  const Shape shape = data.observed->shape;
  const Index kept = std::min(
      shape.rows, timing == Timing::rows ? std::max<Index>(2000, 60'000 / shape.cols) : 6000);
  if (timing != Timing::rows)
    return random.choose(shape.rows, timing == Timing::none ? kept : shape.rows);
  const std::vector<Index> order = in_time_order(data.side->row_times, shape.rows);
  return {order.end() - kept, order.end()};
}

template <class T>
std::vector<T> picked(const std::vector<T>& all, const std::vector<Index>& places) {
  std::vector<T> some;
  for (std::size_t n = 0; n < places.size() && !all.empty(); ++n) some.push_back(all[places[n]]);
  return some;
}

Matrix<char> held_cells(const Matrix<char>& holes, Timing timing, const SideColumns& side,
                        Index fold, Random& random) {
  if (timing == Timing::none) return holes_like_rows(holes, random);
  if (timing == Timing::rows) return holes_like_gaps(holes, fold, random);
  const std::vector<Index> order = in_time_order(side.column_times, holes.cols());
  const auto all_rows = Eigen::seqN(0, holes.rows());
  Matrix<char> held(holes.rows(), holes.cols());
  held(all_rows, order) =
      holes_like_gaps(holes(all_rows, order).transpose(), fold, random).transpose();
  return held;
}

}  // namespace

Holdout::Holdout(const MatrixFile& data, Timing timing, std::uint64_t seed,
                 const Registry& registry, const CompletionOptions& options, Index most_folds)
    : registry_(registry),
      poll_(options.poll),
      memo_(options.journal.get()),
      name_(fmt::format("holdout {} {}", static_cast<int>(timing), most_folds)),
      seed_(seed),
      timing_(timing) {
  Random random(seed, ~std::uint64_t{1});
  const std::vector<Index> kept = rows_to_keep(data, timing, random);
  const RealMatrix table =
      table_of(*data.observed)(kept, Eigen::seqN(0, data.observed->shape.cols));
  SideColumns side{.row_times = picked(data.side->row_times, kept),
                   .column_times = data.side->column_times};
  for (const Category& category : data.side->categories)
    side.categories.push_back(
        {category.name, category.field, category.levels, picked(category.codes, kept)});
  side_ = std::make_shared<SideColumns>(std::move(side));
  const std::vector<ColumnScale> scales = column_scales(table, false);
  means_ = RealVector::NullaryExpr(table.cols(), [&](Index j) { return scales[j].centre; });
  deviations_ = RealVector::NullaryExpr(table.cols(), [&](Index j) { return scales[j].unit; });
  for (Index j = 0; j < table.cols(); ++j) {
    if (table.col(j).array().isNaN().all()) deviations_(j) = deviations_.mean();
  }

  // The cells of a gap share their error, so a series needs more of them.
  const Index enough_cells = timing == Timing::none ? 1200 : 3500;
  const Matrix<char> holes = table.array().isNaN().cast<char>();
  while (folds() < most_folds && (size() < enough_cells || (timing != Timing::none && folds() < 2)))
    add_fold(table, held_cells(holes, timing, *side_, folds(), random), random);
  factors_.resize(size());
  for (Index k = 0; k < size(); ++k)
    factors_(k) = deviations_(columns_[k]) > 0 ? 1 / deviations_(columns_[k]) : 0;
}

void Holdout::add_fold(const RealMatrix& table, const Matrix<char>& held, Random& random) {
  Observations data{{table.rows(), table.cols()}};
  std::vector<bool> is_hidden;
  for (Index k = 0; k < table.size(); ++k) {
    if (std::isnan(table(k))) continue;
    files::add_entry(data, k % table.rows(), k / table.rows(), table(k), false);
    is_hidden.push_back(held(k) != 0);
  }
  SideColumns side = *side_;
  for (Category& category : side.categories) {
    const double share = std::ranges::count(category.codes, -1) > 0 ? 0.12 : 0;
    for (std::int32_t& code : category.codes) code = random.uniform() < share ? -1 : code;
  }
  validator_.add(folds_.emplace_back(std::make_shared<CellFold>(
      data, is_hidden, std::make_shared<SideColumns>(std::move(side)), registry_)));
  folds_.back()->hidden().for_each([&](Index, Index row, Index col) {
    columns_.push_back(col);
    series_.push_back(timing_ == Timing::columns ? row : col);
  });
}

Value Holdout::with_seed(Value config) const {
  config.member("seed") = static_cast<Index>(seed_);
  return config;
}

void transfer(Notes& notes, Guesses& guesses) {
  notes(guesses.values, guesses.variances, guesses.chances);
}

Guesses Holdout::guesses(const Value& config) const {
  return remembered(memo_, name_ + " end\n" + to_toml(config), [&] {
    return validator_.guesses(with_seed(config), [&](const Progress&) {
      if (poll_) poll_();
      return true;
    });
  });
}

std::vector<Guesses> Holdout::path(const Value& config) const {
  return remembered(memo_, name_ + " path\n" + to_toml(config),
                    [&] { return follow_folds(config); });
}

std::vector<Guesses> Holdout::follow_folds(const Value& config) const {
  const Index stages = config["stop"]["stages"].integer();
  std::vector<Guesses> all(stages, {RealVector(size()), RealVector::Constant(size(), NAN)});
  // A solve ends once its error has clearly risen, and keeps its last guesses.
  std::vector<double> least(folds(), HUGE_VAL);
  std::vector<Index> rises(folds());
  validator_.follow(
      with_seed(config), [&](Index n, const Progress& progress, const Numbers& values) {
        if (poll_) poll_();
        const Index first = validator_.first(n);
        const RealVector guessed = to_vector<double>(values);
        for (Index later = progress.iteration - 1; later < stages; ++later)
          all[later].values.segment(first, guessed.size()) = guessed;
        const RealVector misses = guessed - validator_.truths().segment(first, guessed.size());
        const double now =
            path_error(misses.cwiseProduct(factors_.segment(first, guessed.size())), first);
        rises[n] = now < 0.998 * least[n] ? 0 : rises[n] + 1;
        least[n] = std::min(least[n], now);
        return rises[n] < 4;
      });
  return all;
}

std::pair<RealMatrix, RealVector> Holdout::by_series(const View<double>& errors,
                                                     Index first) const {
  const Index count = timing_ == Timing::columns ? rows() : means_.size();
  RealMatrix squares = RealMatrix::Zero(count, errors.cols());
  RealVector cells = RealVector::Zero(count);
  for (Index k = 0; k < errors.rows(); ++k) {
    squares.row(series_[first + k]) += errors.row(k).cwiseAbs2();
    ++cells(series_[first + k]);
  }
  squares.array().colwise() /= cells.array().max(1);
  return {std::move(squares), std::move(cells)};
}

double Holdout::path_error(const RealVector& errors, Index first) const {
  if (timing_ == Timing::none) return errors.norm();
  // Under a logarithm, one series that is exact would decide for all.
  constexpr double power = 0.1;
  const auto [squares, cells] = by_series(errors, first);
  return std::pow(cells.dot(squares.col(0).array().pow(power).matrix()), 0.5 / power);
}

RealMatrix Holdout::levelled(RealMatrix errors) const {
  if (timing_ == Timing::none) return errors;
  const RealVector least = by_series(errors, 0).first.rowwise().minCoeff();
  for (Index k = 0; k < size(); ++k) errors.row(k) /= std::pow(least(series_[k]) + 1e-12, 0.25);
  return errors;
}

void Holdout::score(const Guesses& guesses, Selection& selection) const {
  selection.error = error(guesses);
  selection.unit = "column standard deviations";
  RealMatrix sums = RealMatrix::Zero(means_.size(), 3);
  for (Index k = 0; k < size(); ++k) {
    sums(columns_[k], 0) += 1;
    sums(columns_[k], 1) += std::pow(guesses.values(k) - validator_.truths()(k), 2);
    sums(columns_[k], 2) += std::pow(means_(columns_[k]) - validator_.truths()(k), 2);
  }
  for (Index j = 0; j < sums.rows(); ++j) {
    // A column of which nothing was held out is taken to be as good as the others.
    selection.columns.push_back(
        sums(j, 0) > 0
            ? ColumnScore{std::sqrt(sums(j, 1) / sums(j, 0)), std::sqrt(sums(j, 2) / sums(j, 0))}
            : ColumnScore{selection.error * deviations_(j), deviations_(j)});
  }
  calibrate(guesses, selection);
  if (!guesses.chances.empty() && guesses.chances.front().size() > 0)
    score_categories(guesses, selection);
}

void Holdout::calibrate(const Guesses& guesses, Selection& selection) const {
  const auto for_each_ratio = [&](const auto& visit) {
    for (Index k = 0; k < size(); ++k) {
      const double spread = expected_spread(guesses.variances(k), selection.columns[columns_[k]]);
      if (spread > 0)
        visit(columns_[k], std::abs(guesses.values(k) - validator_.truths()(k)) / spread);
    }
  };
  RealVector sums = RealVector::Zero(means_.size());
  RealVector counts = sums;
  for_each_ratio([&](Index col, double ratio) {
    sums(col) += ratio;
    ++counts(col);
  });
  // A column with few hidden cells is taken to be like the others.
  constexpr double prior_cells = 10;
  const double usual = sums.sum() / counts.sum();
  for (Index j = 0; j < sums.size(); ++j) {
    const double trust = counts(j) / (counts(j) + prior_cells);
    if (sums(j) > 0) selection.columns[j].surprise = std::pow(sums(j) / counts(j) / usual, trust);
  }
  for_each_ratio([&](Index, double ratio) { selection.error_ratios.push_back(ratio); });
  std::ranges::sort(selection.error_ratios);
}

void Holdout::score_categories(const Guesses& guesses, Selection& selection) const {
  const std::vector<Category>& truths = side_->categories;
  RealMatrix sums = RealMatrix::Zero(std::ssize(truths), 3);
  for (Index n = 0; n < folds(); ++n) {
    const std::vector<Category>& shown = folds_[n]->shown().side->categories;
    const std::vector<Category> filled = likeliest(shown, guesses.chances[n]);
    for (Index c = 0; c < sums.rows(); ++c) {
      std::vector<Index> counts(truths[c].levels.size());
      for (const std::int32_t code : shown[c].codes)
        counts[std::max(code, 0)] += static_cast<Index>(code >= 0);
      const Index commonest = std::ranges::max_element(counts) - counts.begin();
      for (Index row = 0; row < rows(); ++row) {
        const std::int32_t truth = truths[c].codes[row];
        if (truth < 0 || shown[c].codes[row] >= 0) continue;
        sums.row(c) +=
            Eigen::Array<bool, 1, 3>(true, filled[c].codes[row] != truth, commonest != truth)
                .cast<double>()
                .matrix();
      }
    }
  }
  for (Index c = 0; c < sums.rows(); ++c)
    selection.categories.push_back({sums(c, 1) / sums(c, 0), sums(c, 2) / sums(c, 0)});
}

}  // namespace irls
