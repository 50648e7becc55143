#include "app/filling/holdout.hpp"

#include "app/filling/hole_shapes.hpp"
#include "io/entries.hpp"
#include "irls/kit/column_scales.hpp"
#include "irls/linalg/convert.hpp"
#include "job/compound/tables.hpp"
#include "job/notes.hpp"

namespace irls {
namespace {

/// Rows of whole groups, since one row of a group says nothing of its worth.
std::vector<Index> whole_groups(const Category& group, const std::vector<Index>& rows, Index wanted,
                                Random& random) {
  const Index levels = std::ssize(group.levels);
  const Index count = std::min(levels, std::max<Index>(levels * wanted / std::ssize(rows), 4));
  std::vector<bool> is_kept(levels);
  for (const Index level : random.choose(levels, count)) is_kept[level] = true;
  std::vector<Index> kept;
  std::ranges::copy_if(rows, std::back_inserter(kept), [&](Index row) {
    return group.codes[row] < 0 ? random.below(levels) < count : is_kept[group.codes[row]];
  });
  return kept;
}

/// Some thousands of rows say as much about the choice as millions do. A series keeps a stretch.
std::vector<Index> rows_to_keep(const MatrixFile& data, Timing timing, Index fewest_times,
                                Random& random) {
  constexpr Index most_rows = 6000;
  const Shape shape = data.observed->shape;
  const SideColumns& side = *data.side;
  const Timeline line(side, timing, shape);
  const Index stretch = std::max({Index{2000}, 60'000 / shape.cols / line.units(), fewest_times});
  if (timing == Timing::rows)
    return {line.order.end() - std::min(shape.rows, stretch), line.order.end()};
  if (timing == Timing::units) {
    std::vector<Index> latest;
    const Index first = line.times() - stretch;
    std::ranges::copy_if(line.order, std::back_inserter(latest),
                         [&](Index row) { return line.slots[row] >= first; });
    return whole_groups(side.units, latest, 2 * most_rows, random);
  }
  const auto finest = std::ranges::max_element(
      side.groups, {}, [](const Category& group) { return group.levels.size(); });
  if (timing == Timing::none && shape.rows > most_rows && finest != side.groups.end() &&
      20 * std::ssize(finest->levels) > most_rows)
    return whole_groups(*finest, line.order, most_rows, random);
  return random.choose(shape.rows,
                       timing == Timing::none ? std::min(shape.rows, most_rows) : shape.rows);
}

template <class T>
std::vector<T> picked(const std::vector<T>& all, const std::vector<Index>& places) {
  std::vector<T> some;
  for (std::size_t n = 0; n < places.size() && !all.empty(); ++n) some.push_back(all[places[n]]);
  return some;
}

/// With only the levels that those rows have.
Category picked(const Category& group, const std::vector<Index>& rows) {
  Category some{group.name, group.field, {}, picked(group.codes, rows)};
  std::vector<std::int32_t> places(group.levels.size(), -1);
  for (std::int32_t& code : some.codes) {
    if (code < 0) continue;
    if (places[code] < 0) {
      places[code] = static_cast<std::int32_t>(some.levels.size());
      some.levels.push_back(group.levels[code]);
    }
    code = places[code];
  }
  return some;
}

SideColumns picked(const SideColumns& all, const std::vector<Index>& rows) {
  SideColumns side{.row_times = picked(all.row_times, rows),
                   .column_times = all.column_times,
                   .units = picked(all.units, rows),
                   .unit_times = picked(all.unit_times, rows)};
  for (const Category& category : all.categories)
    side.categories.push_back(
        {category.name, category.field, category.levels, picked(category.codes, rows)});
  for (const Category& group : all.groups) side.groups.push_back(picked(group, rows));
  return side;
}

Matrix<char> held_cells(const Matrix<char>& holes, Timing timing, const SideColumns& side,
                        Index fold, Random& random) {
  if (timing == Timing::none) return holes_like_rows(holes, random);
  if (timing == Timing::rows) return holes_like_gaps(holes, fold, random);
  const Timeline line(side, timing, {holes.rows(), holes.cols()});
  Matrix<char> held(holes.rows(), holes.cols());
  if (timing == Timing::units) {
    const auto all = Eigen::seqN(0, holes.cols());
    held(line.order, all) = holes_like_units(holes(line.order, all), line.starts, random);
    return held;
  }
  const auto all = Eigen::seqN(0, holes.rows());
  held(all, line.order) =
      holes_like_gaps(holes(all, line.order).transpose(), fold, random).transpose();
  return held;
}

}  // namespace

Holdout::Holdout(const MatrixFile& data, Timing timing, std::uint64_t seed,
                 const Registry& registry, const CompletionOptions& options, Index most_folds,
                 Index fewest_times)
    : registry_(registry),
      poll_(options.poll),
      memo_(options.journal.get()),
      name_(fmt::format("holdout {} {}", static_cast<int>(timing), most_folds)),
      seed_(seed),
      timing_(timing),
      is_plain_(resumes_plain_choice(options)) {
  Random random(seed, ~std::uint64_t{1});
  const std::vector<Index> kept = rows_to_keep(data, timing, fewest_times, random);
  const RealMatrix table =
      table_of(*data.observed)(kept, Eigen::seqN(0, data.observed->shape.cols));
  side_ = std::make_shared<SideColumns>(picked(*data.side, kept));
  const std::vector<ColumnScale> scales = column_scales(table, false);
  if (timing != Timing::none && !is_plain_) {
    is_skewed_ = std::ranges::any_of(
        column_scales(timing == Timing::columns ? RealMatrix(table.transpose()) : table, true),
        [](const ColumnScale& scale) { return scale.root != 1; });
  }
  means_ = RealVector::NullaryExpr(table.cols(), [&](Index j) { return scales[j].centre; });
  deviations_ = RealVector::NullaryExpr(table.cols(), [&](Index j) { return scales[j].unit; });
  for (Index j = 0; j < table.cols(); ++j) {
    if (table.col(j).array().isNaN().all()) deviations_(j) = deviations_.mean();
  }

  // The cells of a gap share their error, so a series needs more of them.
  const Index enough_cells = timing == Timing::none ? 1200 : 3500;
  const Matrix<char> holes = table.array().isNaN().cast<char>();
  holes_ = timing == Timing::columns ? RealVector(holes.cast<double>().rowwise().sum())
                                     : RealVector(holes.cast<double>().colwise().sum());
  while (folds() < most_folds && (size() < enough_cells || (timing != Timing::none && folds() < 2)))
    add_fold(table, held_cells(holes, timing, *side_, folds(), random), random);
  if (timing == Timing::units) compare_units(table);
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

void Holdout::compare_units(const RealMatrix& table) {
  const Timeline line = timeline();
  const std::vector<std::int32_t>& units = side_->units.codes;
  Eigen::ArrayXXd sums = Eigen::ArrayXXd::Zero(line.units(), table.cols());
  Eigen::ArrayXXd counts = sums;
  for (Index at = 1; at < table.rows(); ++at) {
    const Index row = line.order[at];
    if (units[row] != units[line.order[at - 1]]) continue;
    const Eigen::ArrayXd changes = (table.row(row) - table.row(line.order[at - 1])).cwiseAbs();
    sums.row(units[row]) += changes.isNaN().select(0, changes).transpose();
    counts.row(units[row]) += (!changes.isNaN()).cast<double>().transpose();
  }
  const Eigen::ArrayXd usual = sums.colwise().sum() / counts.colwise().sum();
  Eigen::ArrayXXd sizes = Eigen::ArrayXXd::Zero(line.units(), table.cols());
  for (Index k = 0; k < table.size(); ++k) {
    double& size = sizes(units[k % table.rows()], k / table.rows());
    size = std::fmax(size, std::abs(table(k)));
  }
  sizes.rowwise() /= sizes.colwise().mean().eval();
  for (const auto& fold : folds_) {
    fold->hidden().for_each([&](Index, Index row, Index col) {
      const double own = sums(units[row], col) / counts(units[row], col) / usual(col);
      const double size = std::fmax(own, sizes(units[row], col));
      // Rough units count for more, but a small one must not be swamped unnoticed.
      unit_weights_.push_back(std::sqrt((std::isnan(own) ? 1 : 1 / (own + 0.01)) +
                                        (size > 1e-7 ? 0.1 / (size * size) : 0)));
    });
  }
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

Holdout::Path Holdout::path(const Value& config) const {
  std::optional<Path> fresh;
  const auto solved = [&]() -> Path& {
    return fresh ? *fresh : fresh.emplace(follow_folds(config));
  };
  const std::string text = to_toml(config);
  Path path{remembered(memo_, name_ + " path\n" + text, [&] { return solved().guesses; })};
  if (!is_plain_)
    path.epsilons =
        remembered(memo_, name_ + " epsilons\n" + text, [&] { return solved().epsilons; });
  // Release 0.2.0 took ε to begin at its `start`.
  const Value& rule = config["term"].list().front()["smoothing"];
  for (Index n = 0; is_plain_ && n < std::ssize(path.guesses); ++n)
    path.epsilons.push_back(rule["start"].number() * std::pow(rule["factor"].number(), n));
  return path;
}

Holdout::Path Holdout::follow_folds(const Value& config) const {
  const Index stages = config["stop"]["stages"].integer();
  std::vector<Guesses> all(stages, {RealVector(size()), RealVector::Constant(size(), NAN)});
  std::vector<std::vector<double>> epsilons(folds());
  // A solve ends once its error has clearly risen, and keeps its last guesses.
  std::vector<double> least(folds(), HUGE_VAL);
  std::vector<Index> rises(folds());
  validator_.follow(
      with_seed(config), [&](Index n, const Progress& progress, const Numbers& values) {
        if (poll_) poll_();
        epsilons[n].push_back(progress.epsilons.front());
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
  return {std::move(all), std::ranges::max(epsilons, {}, &std::vector<double>::size)};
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
  for (Index k = 0; k < std::ssize(unit_weights_); ++k) errors.row(k) *= unit_weights_[k];
  const RealVector least = by_series(errors, 0).first.rowwise().minCoeff();
  const double floor =
      (holes_.array() > 0 && least.array() > 0).select(least, HUGE_VAL).minCoeff() / 16;
  for (Index k = 0; k < size(); ++k) {
    const double own = least(series_[k]);
    errors.row(k) /=
        std::pow((is_plain_ || std::isinf(floor) ? own : std::max(own, floor)) + 1e-12, 0.25);
  }
  return errors;
}

}  // namespace irls
