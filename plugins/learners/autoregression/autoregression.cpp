// A one-sided log-det weight on D X, where D is an autoregressive filter along each column.
#include "filter.hpp"
#include "irls/kit/column_scales.hpp"
#include "irls/kit/conjugate_gradients.hpp"
#include "irls/kit/learning_step.hpp"
#include "irls/plugin/plugin.hpp"

namespace {

using namespace irls;
using autoregression::centred;
using autoregression::Filters;
using autoregression::SharedNews;
using autoregression::stacked;

/// Straight lines across the gaps, and the nearest value before the first and after the last.
void interpolate(Eigen::Ref<RealVector> column) {
  Index before = -1;
  for (Index t = 0; t <= column.size(); ++t) {
    if (t < column.size() && std::isnan(column(t))) continue;
    const double end = t < column.size() ? column(t) : before >= 0 ? column(before) : 0;
    const double start = before >= 0 ? column(before) : end;
    for (Index gap = before + 1; gap < t; ++gap)
      column(gap) = std::lerp(start, end, static_cast<double>(gap - before) / (t - before));
    before = t;
  }
}

struct Series {
  RealMatrix table;
  Index units = 1;
  /// For each variable.
  std::vector<ColumnScale> scales;
  /// In those units, with its gaps interpolated.
  RealMatrix start;
  /// The times of each column's holes.
  std::vector<std::vector<Index>> holes;
  Index hole_count = 0;

  RealMatrix weighted(const RealMatrix& news, const RealMatrix& weight) const {
    RealMatrix result(news.rows(), news.cols());
    auto product = stacked(result, units);
    multiply_into<double>(product, 1, stacked(news, units), Form::plain, weight, Form::plain, 0);
    return result;
  }

  void for_each_hole(const auto& visit) const {
    for (Index j = 0, k = 0; j < table.cols(); ++j) {
      for (const Index t : holes[j]) visit(k++, t, j);
    }
  }
};

/// For each column of a panel, the mean square of its news over that of its variable's. Units may
/// differ by powers of ten, so it is the logarithm that is shrunk.
RealVector unit_factors(const Series& series, const RealMatrix& news) {
  constexpr double prior_times = 3;
  RealVector factors = RealVector::Ones(news.cols());
  for (Index first = 0; series.units > 1 && first < news.cols(); first += series.units) {
    const auto is_hole = series.table.middleCols(first, series.units).array().isNaN();
    const Eigen::ArrayXd counts = (!is_hole).cast<double>().colwise().sum();
    const Eigen::ArrayXd sums =
        is_hole.select(0, news.middleCols(first, series.units).cwiseAbs2()).colwise().sum();
    if (!(sums.sum() > 0)) continue;
    const Eigen::ArrayXd logs = (sums / counts.max(1) * counts.sum() / sums.sum() + 1e-14).log();
    const Eigen::ArrayXd trust = (sums > 0).select(counts / (counts + prior_times), 0);
    const double usual = (trust * logs).sum() / trust.sum();
    factors.segment(first, series.units) = (usual + trust * (logs - usual)).exp();
  }
  return factors;
}

/// How far a hole lies from its column's values, times the part of its news that the values at its
/// time leave open. That is exact if gaps do not overlap, or if they span all the columns.
RealMatrix variances(const Series& series, const Filters& filter, const RealMatrix& weight,
                     const RealMatrix& x) {
  RealMatrix variance = RealMatrix::Zero(x.rows(), x.cols());
  std::vector<std::vector<Index>> missing(x.rows() * series.units);
  series.for_each_hole([&](Index, Index t, Index j) {
    missing[t + j % series.units * x.rows()].push_back(j / series.units);
  });
  for (Index t = 0; t < std::ssize(missing); ++t) {
    if (missing[t].empty()) continue;
    const Cholesky<double> block(weight(missing[t], missing[t]));
    stacked(variance, series.units)(t, missing[t]) = block.inverse_factor().colwise().squaredNorm();
  }
  const RealVector factors = unit_factors(series, centred(filter.apply(x)));
  filter.for_each_gram(x.rows(), [&](Index j, const RealMatrix& gram) {
    const RealVector distances = autoregression::HoleBand(gram, series.holes[j]).inverse_diagonal();
    for (Index k = 0; k < distances.size(); ++k) {
      const Index t = series.holes[j][k];
      variance(t, j) = variance_from_scale(series.scales[j / series.units], x(t, j),
                                           std::sqrt(factors(j) * distances(k) * variance(t, j)));
    }
  });
  return variance;
}

class Autoregression final : public LearningStep {
 public:
  explicit Autoregression(const Parameters& parameters)
      : lags_(parameters.integer("lags")),
        bends_(parameters.flag("bend")),
        has_own_factors_(parameters.has("own_factors") && parameters.flag("own_factors")),
        units_(parameters.axes().count() == 3 ? parameters.axes().lengths[2] : 1) {}

  Assessment assess(const Subproblem<double>& problem) const override {
    if (std::string why = why_not(problem); !why.empty()) return {why};
    if (problem.has_transforms()) return {"takes no transform"};
    const auto [times, count] = problem.op->shape();
    if (2 * lags_ >= times)
      return {fmt::format("needs over {} rows for {} lags", 2 * lags_, lags_)};
    const Index width = count / units_;
    return {.flops = 50.0 * times * count * (width + lags_),
            .bytes = 8.0 * count * ((10.0 + lags_) * times + 5 * width)};
  }

  /// Its memory is X in the columns' units, and the weight.
  StepResult<double> solve(const Subproblem<double>& problem,
                           const StepResult<double>& last) const override {
    const auto series =
        last.cache ? std::static_pointer_cast<const Series>(last.cache) : series_of(problem);
    const Shape shape = problem.op->shape();
    const Index width = shape.cols / units_;
    const Index length = shape.rows * units_;
    const bool resumes = last.remembers({shape, {width, width}});
    RealMatrix x = resumes ? last.memory[0] : series->start;
    RealMatrix weight = resumes ? last.memory[1] : RealMatrix::Identity(width, width);

    const Filters filter(centred(x), series->weighted(centred(x), weight), lags_,
                         has_own_factors_ ? width : 1);
    RealMatrix news = centred(filter.apply(x));
    const SharedNews shared(news, units_);
    news = shared.apply(std::move(news));
    RealMatrix covariance = adjoint_times(stacked(news, units_), stacked(news, units_)) / length;
    for (Index col = 0; resumes && col < shape.cols; ++col) {
      const Index j = col / units_;  // A filled value has no news of its own.
      covariance(j, j) += 0.5 * series->holes[col].size() /
                          (length * weight(j, j) *
                           (1 + std::pow(std::min(problem.terms.front().epsilon, 10.0), 2)));
    }
    const RealVector own =
        covariance.diagonal().array() + 0.1 * covariance.diagonal().mean() + 1e-12;
    const RealVector units = own.cwiseSqrt().cwiseInverse();
    StepResult<double> result{
        .spectrum = deviations_of(units.asDiagonal() * covariance * units.asDiagonal(), shape),
        .cache = series};
    covariance.diagonal() +=
        std::pow(std::clamp(problem.terms.front().epsilon, 1e-6, 2.0), 2) * own;
    const RealMatrix root = Cholesky<double>(std::move(covariance)).inverse_factor();
    weight = adjoint_times(root, root);
    result.inner_iterations = move_holes(*series, filter, shared, weight, news, x);
    if (problem.is_last) result.variance = variances(*series, filter, weight, x);

    RealMatrix table = series->table;
    for (Index j = 0; j < shape.cols; ++j) {
      for (Index t = 0; t < shape.rows; ++t)
        table(t, j) =
            std::isnan(table(t, j)) ? from_scale(series->scales[j / units_], x(t, j)) : table(t, j);
    }
    result.x = Iterate<double>(std::move(table));
    result.memory = {std::move(x), std::move(weight)};
    return result;
  }

 private:
  std::shared_ptr<const Series> series_of(const Subproblem<double>& problem) const {
    Series series{with_holes(*problem.op), units_};
    series.scales = column_scales(stacked(series.table, units_), bends_);
    series.start = series.table;
    for (Index j = 0; j < series.table.cols(); ++j) {
      const ColumnScale& scale = series.scales[j / units_];
      std::vector<Index>& holes = series.holes.emplace_back();
      for (Index t = 0; t < series.table.rows(); ++t) {
        if (std::isnan(series.start(t, j) = to_scale(scale, series.table(t, j))))
          holes.push_back(t);
      }
      series.hole_count += std::ssize(holes);
      interpolate(series.start.col(j));
    }
    for (ColumnScale& scale : series.scales) scale = with_room(scale);
    return std::make_shared<Series>(std::move(series));
  }

  /// Lowers the weighted square of the news, and returns the number of products that it took.
  static Index move_holes(const Series& series, const Filters& filter, const SharedNews& shared,
                          const RealMatrix& weight, const RealMatrix& news, RealMatrix& x) {
    const auto pull_on_holes = [&](const RealMatrix& filtered, RealMatrix& out) {
      const RealMatrix pull = filter.adjoint(shared.apply(series.weighted(filtered, weight)));
      series.for_each_hole([&](Index k, Index t, Index j) { out(k) = pull(t, j); });
    };
    std::vector<autoregression::HoleBand> bands;
    bands.reserve(series.holes.size());
    filter.for_each_gram(x.rows(), [&](Index j, const RealMatrix& gram) {
      bands.emplace_back(gram, series.holes[j]);
    });
    RealMatrix descent(series.hole_count, 1);
    pull_on_holes(-news, descent);
    RealMatrix spread = RealMatrix::Zero(x.rows(), x.cols());
    const CgResult<double> move = conjugate_gradients<double>(
        std::move(descent),
        [&](const RealMatrix& direction, RealMatrix& out) {
          series.for_each_hole([&](Index k, Index t, Index j) { spread(t, j) = direction(k); });
          pull_on_holes(shared.apply(centred(filter.apply(spread))), out);
        },
        [&](const RealMatrix& residual, RealMatrix& out) {
          out = residual;
          for (Index j = 0, first = 0; j < x.cols(); first += std::ssize(series.holes[j++]))
            bands[j].solve(out.data() + first, 1 / weight.diagonal()(j / series.units));
        },
        {.reduction = 0.05, .max_steps = 25});
    series.for_each_hole([&](Index k, Index t, Index j) { x(t, j) += move.x(k); });
    return move.steps;
  }

  Index lags_;
  bool bends_;
  bool has_own_factors_;
  Index units_;
};

}  // namespace

IRLS_PLUGIN(plugins) {
  plugins.add<Autoregression>(
      {.name = "autoregression",
       .summary =
           "Fills series whose rows are evenly spaced times, under a one-sided weight on what "
           "their past does not predict. ε is in units of each column's prediction error. An array "
           "of "
           "three axes is a panel of time, variable and unit, whose units share the weight.",
       .parameters = {
           {.name = "lags",
            .type = Parameter::Type::integer,
            .range = Range::at_least(0).up_to(1000),
            .fallback = 1,
            .help = "The earlier times that predict a value. All columns share the factors."},
           {.name = "own_factors",
            .type = Parameter::Type::flag,
            .optional = true,
            .help = "Give each variable its own, as suits series of unlike kinds."},
           {.name = "bend",
            .type = Parameter::Type::flag,
            .fallback = false,
            .help = "Take a root or the logarithm of each skewed column first."}}});
}
