// The best guess is shrunk, which biases an analysis. So a column that a regression predicts as
// well is drawn from a regression that is not shrunk, and any other around the guess. Either way a
// bootstrap of the rows gives each draw a model of its own.
#include "app/drawing/draws.hpp"

#include <numbers>

#include "app/drawing/chances.hpp"
#include "app/drawing/donors.hpp"
#include "app/drawing/scores.hpp"
#include "job/compound/tables.hpp"

namespace irls {
namespace {

double quantile_of(double score) { return std::erfc(-score / std::numbers::sqrt2) / 2; }

RealVector bent(const RealVector& column, const ColumnScale& scale) {
  return column.unaryExpr([&](double value) { return to_scale(scale, value); });
}

/// Of a bent scale, over the known values.
double mean_log_slope(const RealVector& column, const ColumnScale& scale) {
  const Eigen::ArrayXd logs = (column.array() + scale.shift).log();
  const double mean = logs.isNaN().select(0, logs).sum() / (!logs.isNaN()).count();
  return ((scale.root == 0 ? 0 : 1.0 / scale.root) - 1) * mean -
         std::log(scale.unit * std::max(scale.root, 1));
}

/// Of each hole in one draw.
struct Errors {
  /// In units of its spread: its own error, and that which it shares through the model.
  RealMatrix scores;
  RealMatrix moves;
  /// Whether the scores are those of the mixtures' draws.
  bool follow_mixtures = false;
  /// Of those draws, if a column with common values needs them.
  RealMatrix quantiles;
};

class Drawer {
 public:
  Drawer(const Job& job, const Solution& solution, const Selection& selection, RealMatrix spreads,
         Random& random)
      : job_(job),
        beliefs_(solution.beliefs),
        selection_(selection),
        random_(random),
        timing_(timing_of(job.config)),
        given_(table_of(*job.source->observed)),
        best_(table_of(*solution.estimate)),
        spreads_(std::move(spreads)),
        drawn_{given_} {
    if (beliefs_.chances.size() > 0) drawn_.categories = job.source->side->categories;
    for (const double ratio : selection.error_ratios)
      usual_ratio_ += ratio * ratio / selection.error_ratios.size();
    usual_ratio_ = std::sqrt(usual_ratio_);
    if (timing_ == Timing::units) counts_ = counts_by_unit(*job.source);
    fit_regressions();
  }

  DrawnTable draw() {
    Errors errors{all_scores()};
    errors.moves = moves_of_model();
    std::vector<std::vector<Donor>> held(given_.cols());
    for (const HeldCell& cell : selection_.held) {
      held[cell.column].push_back({cell.guess,
                                   expected_spread(cell.variance, selection_.columns[cell.column]),
                                   cell.truth, exponential()});
    }
    for (Index c = 0, first = 0; c < std::ssize(drawn_.categories); ++c) {
      draw_category(c, first);
      first += std::ssize(drawn_.categories[c].levels);
    }
    take_scores_from_mixtures(errors);
    for (Index col = 0; col < given_.cols(); ++col) {
      if (!is_linear(col)) draw_around_guess(col, std::move(held[col]), errors);
    }
    for (Index col = 0; col < given_.cols(); ++col) {
      if (is_linear(col) && given_.col(col).hasNaN()) draw_by_regression(col, errors.scores);
    }
    return std::move(drawn_);
  }

 private:
  double exponential() { return 1e-9 - std::log1p(-random_.uniform()); }

  /// The numbers so far, and the levels of the categories that the regressions have.
  RealMatrix design() const {
    std::vector<Category> some;
    for (std::size_t c = 0; c < has_columns_.size(); ++c) {
      if (has_columns_[c]) some.push_back(drawn_.categories[c]);
    }
    RealMatrix table = with_levels(drawn_.numbers, some);
    for (Index j = 0; j < std::ssize(bends_); ++j) table.col(j) = bent(table.col(j), bends_[j]);
    return table;
  }

  /// A skewed column is bent if that makes it likelier given the others.
  Mixture likeliest_regressions() {
    const RealVector ones = RealVector::Ones(given_.rows());
    Mixture straight = fit_gaussian(design(), ones);
    bends_ = column_scales(given_, true);
    for (ColumnScale& bend : bends_) bend = bend.root == 1 ? ColumnScale() : bend;
    if (std::ranges::count(bends_, 1, &ColumnScale::root) == given_.cols()) return straight;
    const Mixture curved = fit_gaussian(design(), ones);
    const auto log_precision = [](const Mixture& gaussian, Index j) {
      return std::log(gaussian.clusters.front().weight(j, j)) / 2 -
             std::log(gaussian.scales[j].unit);
    };
    for (Index j = 0; j < given_.cols(); ++j) {
      if (bends_[j].root != 1 &&
          log_precision(curved, j) + mean_log_slope(given_.col(j), bends_[j]) <=
              log_precision(straight, j))
        bends_[j] = {};
    }
    return fit_gaussian(design(), ones);
  }

  /// The weights are those of Rubin, "The Bayesian Bootstrap".
  void fit_regressions() {
    constexpr Index most_columns = 200;
    if (job_.axes.count() > 2 || timing_ == Timing::columns || given_.cols() > most_columns ||
        given_.cols() > given_.rows())
      return;
    const Value& most = arrange_key(job_.config, "most_levels");
    has_columns_ = fewest_levels(drawn_.categories, most.is_set() ? most.integer() : most_columns);
    plain_ = likeliest_regressions();
    const RealMatrix table = design();
    weights_ = RealVector::NullaryExpr(table.rows(), [&](Index) { return exponential(); });
    resampled_ = fit_gaussian(table, weights_, &*plain_);
  }

  double width() const { return plain_ ? plain_->scales.size() : HUGE_VAL; }

  bool suits_regression(const ColumnScore& score, Index known) const {
    return known >= rows_per_column * width() && score.error >= 0.9 * score.linear_error;
  }
  bool is_linear(Index col) const {
    // A regression does not know how far off it may be for a unit that it has not seen.
    if (counts_.size() > 0 && counts_.col(col).minCoeff() == 0) return false;
    return suits_regression(selection_.columns[col], (!given_.col(col).array().isNaN()).count());
  }

  RealMatrix all_scores() {
    if (timing_ == Timing::none)
      return scores_by_rows(plain_ ? design() : given_, plain_ ? &*plain_ : nullptr, random_);
    // The errors of series go together as their changes do, and not as their levels.
    const Timeline line(*job_.source->side, timing_, job_.source->observed->shape);
    std::optional<Mixture> of_changes;
    if (plain_) {
      RealMatrix changes = RealMatrix::Constant(given_.rows(), given_.cols(), NAN);
      for (Index at = 1; at < given_.rows(); ++at) {
        if (!std::ranges::binary_search(line.starts, at))
          changes.row(at) = given_.row(line.order[at]) - given_.row(line.order[at - 1]);
      }
      of_changes = fit_gaussian(changes, RealVector::Ones(changes.rows()));
    }
    const RealMatrix steps = scores_by_rows(given_, of_changes ? &*of_changes : nullptr, random_);
    const RealMatrix noise = scores_by_rows(given_, of_changes ? &*of_changes : nullptr, random_);
    return scores_in_time(usual_ratio_ * spreads_, selection_.columns, line, timing_, steps, noise);
  }

  RealMatrix draw_from_mixtures() {
    return draw_from(*beliefs_.rows, with_levels(given_, drawn_.categories),
                     random_.below(Index{1} << 40))
        .leftCols(given_.cols());
  }

  /// A mixture is not Gaussian, so a score does not give a quantile. The rank of a draw among a few
  /// others does, and is uniform for each hole.
  RealMatrix quantiles_in_mixtures(const RealMatrix& own) {
    constexpr int others = 5;
    Eigen::ArrayXXd below = own.unaryExpr([&](double) { return random_.uniform(); });
    const Eigen::ArrayXXd ties = below;
    for (int n = 0; n < others; ++n) {
      const Eigen::ArrayXXd other = draw_from_mixtures();
      below += (other == own.array()).select(ties, (other < own.array()).cast<double>());
    }
    return below / (others + 1);
  }

  /// Their draws also go with the drawn categories, and may have several modes. The guesses
  /// must come from mixtures alone.
  void take_scores_from_mixtures(Errors& errors) {
    if (!beliefs_.rows || timing_ != Timing::none || arrange_key(job_.config, "groups").is_set() ||
        arrange_key(job_.config, "constants").is_set())
      return;
    const RealMatrix own = draw_from_mixtures();
    for (Index col = 0; col < given_.cols() && errors.quantiles.size() == 0; ++col) {
      if (given_.col(col).hasNaN() && !is_linear(col) &&
          AllowedValues(given_.col(col)).has_common())
        errors.quantiles = quantiles_in_mixtures(own);
    }
    const auto is_hole = spreads_.array() > 0;
    RealMatrix& scores = errors.scores = is_hole.select((own - best_).cwiseQuotient(spreads_), 0);
    // A few holes say little of their own size.
    constexpr double prior_holes = 30;
    scores /= std::sqrt((scores.squaredNorm() + prior_holes) / (is_hole.count() + prior_holes));
    errors.follow_mixtures = true;
  }

  /// How far the bootstrap moves each hole's expectation, in units of its error.
  RealMatrix moves_of_model() {
    if (!plain_ || !resampled_) {
      const RealVector known = (!given_.array().isNaN()).cast<double>().colwise().sum().max(1);
      const RealVector each =
          random_.gaussian<double>(known.size(), 1).cwiseQuotient(known.cwiseSqrt());
      return each.transpose().replicate(given_.rows(), 1);
    }
    const RealMatrix table = design();
    const Moments usual = gaussian_moments(*plain_, table);
    const Eigen::ArrayXXd moves = (gaussian_moments(*resampled_, table).mean - usual.mean).array() /
                                  (usual.variance.array().sqrt() + 1e-300);
    // Held-out errors include the model's, so that cannot be the larger.
    return moves / std::max(1.0, 2 * moves.matrix().norm() /
                                     std::sqrt((usual.variance.array() > 0).count() + 1));
  }

  /// Any column's held-out errors stand in if it has too few of its own.
  void draw_around_guess(Index col, std::vector<Donor> held, const Errors& errors) {
    const auto& [scores, moves, follow_mixtures, quantiles] = errors;
    constexpr std::size_t fewest_donors = 20;
    const std::vector<double>& ratios = selection_.error_ratios;
    // The cells of an array are all of one kind, whatever their column.
    const AllowedValues allowed(job_.axes.count() > 2 ? RealVector() : given_.col(col));
    std::optional<Donors> donors;
    // The cells of a gap share their error, so a neighbourhood of them says little of its shape.
    if (held.size() >= fewest_donors && (timing_ == Timing::none || allowed.has_common()))
      donors.emplace(std::move(held), allowed, 1, true);
    for (Index row = 0; row < given_.rows(); ++row) {
      double& value = drawn_.numbers(row, col);
      if (!std::isnan(value)) continue;
      const double spread = spreads_(row, col);
      const double quantile =
          quantiles.size() > 0 ? quantiles(row, col) : quantile_of(scores(row, col));
      value = best_(row, col) + usual_ratio_ * spread * moves(row, col);
      if (spread == 0 || ratios.empty()) continue;
      if (const double own = allowed.nearest(value + usual_ratio_ * spread * scores(row, col));
          follow_mixtures && !allowed.has_common() && allowed.has_room_for(own)) {
        value = own;
        continue;
      }
      const auto place =
          static_cast<std::size_t>(std::abs(2 * quantile - 1) * (ratios.size() - 1e-6));
      value = donors
                  ? donors->draw(value, spread, quantile, random_)
                  : allowed.nearest(value + std::copysign(ratios[place], quantile - 0.5) * spread);
      if (!allowed.has_room_for(value)) value = allowed.clamped(value);
    }
  }

  /// Of this column in every row, given the others and what has been drawn so far.
  Moments expected(Index col) const {
    RealMatrix table = design();
    table.col(col).setConstant(NAN);
    const Moments all = gaussian_moments(resampled_.value_or(Mixture{}), table);
    return {all.mean.col(col), all.variance.col(col)};
  }

  /// Fills the holes of `values` in these rows from its known values there.
  void match(RealVector& values, const std::vector<Index>& rows, const Moments& expectation,
             const RealVector& scores, const AllowedValues& allowed) {
    const RealVector spreads = expectation.variance.cwiseSqrt();
    std::vector<Donor> known;
    for (const Index row : rows) {
      if (!std::isnan(values(row)))
        known.push_back({expectation.mean(row), spreads(row), values(row), weights_(row)});
    }
    if (known.empty()) known.push_back({0, 1, 0, 1});
    // The fit draws the residuals in, and the bootstrap does so again.
    const double stretch = 1 / std::sqrt(std::max(1 - 2 * width() / known.size(), 0.5));
    const Donors donors(std::move(known), allowed, stretch, false);
    for (const Index row : rows) {
      if (std::isnan(values(row)))
        values(row) =
            donors.draw(expectation.mean(row), spreads(row), quantile_of(scores(row)), random_);
    }
  }

  void draw_by_regression(Index col, const RealMatrix& scores) {
    const AllowedValues allowed(given_.col(col));
    const bool is_bent = bends_[col].root != 1;
    RealVector values = bent(given_.col(col), bends_[col]);
    // What has been drawn is among the predictors, so only a gap's scores need go together.
    match(values, time_slots({}, values.size()), expected(col),
          timing_ == Timing::none ? random_.gaussian<double>(values.size(), 1)
                                  : RealMatrix(scores.col(col)),
          is_bent ? AllowedValues(allowed.has_common() ? values : RealVector()) : allowed);
    for (Index row = 0; row < values.size(); ++row) {
      if (!std::isnan(given_(row, col))) continue;
      double value =
          is_bent ? allowed.nearest(from_scale(with_room(bends_[col]), values(row))) : values(row);
      if (!allowed.has_room_for(value)) value = allowed.clamped(value);
      drawn_.numbers(row, col) = spreads_(row, col) == 0 ? best_(row, col) : value;
    }
  }

  /// Its chances begin at the column `first`.
  void draw_category(Index c, Index first) {
    std::vector<std::int32_t>& codes = drawn_.categories[c].codes;
    const Index count = std::ssize(drawn_.categories[c].levels);
    const Index known = std::ssize(codes) - std::ranges::count(codes, -1);
    if (known == std::ssize(codes)) return;
    if (plain_ && resampled_ && has_columns_[c] && c < std::ssize(selection_.categories)) {
      ColumnScore score = selection_.categories[c];
      score.linear_error = wrong_share(codes, chances_under(*plain_, c));
      if (suits_regression(score, known)) {
        draw_levels_by_matching(codes, chances_under(*resampled_, c));
        return;
      }
    }
    std::vector<Index> holes = time_slots({}, std::ssize(codes));
    std::erase_if(holes, [&](Index row) { return codes[row] >= 0; });
    const RealMatrix chances =
        sharpened(beliefs_.chances(holes, Eigen::seqN(first, count)),
                  c < std::ssize(selection_.categories) ? selection_.categories[c].error : NAN);
    for (Index n = 0; n < chances.rows(); ++n) {
      std::int32_t& code = codes[holes[n]];
      double left = random_.uniform() * chances.row(n).sum();
      for (code = 0; code + 1 < count && (left -= chances(n, code)) > 0;) ++code;
    }
  }

  RealMatrix chances_under(const Mixture& gaussian, Index c) const {
    Index first = given_.cols();
    for (Index before = 0; before < c; ++before)
      first += has_columns_[before] ? std::ssize(drawn_.categories[before].levels) : 0;
    return discriminant_chances(gaussian, design(), first, std::ssize(drawn_.categories[c].levels));
  }

  /// Each level in turn against the later ones.
  void draw_levels_by_matching(std::vector<std::int32_t>& codes, const RealMatrix& chances) {
    const auto count = static_cast<std::int32_t>(chances.cols());
    std::vector<Index> open = time_slots({}, chances.rows());
    for (std::int32_t level = 0; level + 1 < count; ++level) {
      RealVector is_it = RealVector::NullaryExpr(chances.rows(), [&](Index row) {
        return codes[row] < 0 ? NAN : static_cast<double>(codes[row] == level);
      });
      const RealVector own = chances.col(level).array() /
                             (chances.rightCols(count - level).rowwise().sum().array() + 1e-300);
      match(is_it, open, {own, RealVector::Ones(own.size())},
            random_.gaussian<double>(own.size(), 1), AllowedValues(is_it(open)));
      for (const Index row : open) codes[row] = is_it(row) > 0.5 ? level : codes[row];
      std::erase_if(open, [&](Index row) { return codes[row] == level; });
    }
    std::ranges::replace(codes, -1, count - 1);
  }

  const Job& job_;
  const Beliefs& beliefs_;
  const Selection& selection_;
  Random& random_;
  Timing timing_;
  RealMatrix given_;
  RealMatrix best_;
  RealMatrix spreads_;
  DrawnTable drawn_;
  /// Of a panel, by unit and column.
  RealMatrix counts_;
  /// The root mean square of an error over its spread.
  double usual_ratio_ = 0;
  /// The regressions, unless the table is too wide: on the rows as they are, and on weighted ones.
  std::optional<Mixture> plain_;
  std::optional<Mixture> resampled_;
  RealVector weights_;
  std::vector<bool> has_columns_;
  /// The units in which they have each column.
  std::vector<ColumnScale> bends_;
};

}  // namespace

DrawnTable draw_table(const Job& job, const Solution& solution, const Selection& selection,
                      RealMatrix spreads, Random& random) {
  return Drawer(job, solution, selection, std::move(spreads), random).draw();
}

}  // namespace irls
