#include "app/report/curves.hpp"

#include "app/report/svg_plot.hpp"
#include "irls/job/curve.hpp"
#include "irls/plugin/design.hpp"

namespace irls {
namespace {

std::vector<double> as_list(const RealVector& values) { return {values.begin(), values.end()}; }

/// The curve and its band, over the range of the only predictor.
std::vector<Series> curve_series(const Regression& fit, const IsCurve& curve) {
  const RealVector grid =
      RealVector::LinSpaced(300, curve.predictors().minCoeff(), curve.predictors().maxCoeff());
  const auto op = curve.at(grid);
  const RealVector x = RealVector::NullaryExpr(std::ssize(fit.parameters),
                                               [&](Index j) { return fit.parameters[j].second; });
  const RealVector values = op->apply(x);
  const auto as_response = [&](const RealVector& eta) {
    return as_list(fit.loss ? fit.loss->means(eta) : eta);
  };
  std::vector<Series> series{{"fit", as_list(grid), as_response(values)}};
  if (fit.covariance.size() == 0 || !fit.covariance.allFinite()) return series;
  const RealVector reach =
      interval_factor(fit.level, fit.reference_freedom()) * curve_errors(*op, x, fit.covariance);
  RealVector around(2 * grid.size());
  RealVector ends(2 * grid.size());
  around << grid, grid.reverse();
  ends << values - reach, (values + reach).reverse();
  series.push_back({.label = fmt::format("{:g}% band of the curve", 100 * fit.level),
                    .x = as_list(around),
                    .y = as_response(ends),
                    .shaded = true});
  return series;
}

}  // namespace

std::string regression_html(const Regression& fit, const std::string& response) {
  const auto* curve = fit.op->as<IsCurve>();
  const auto* formula = fit.op->as<IsFormula>();
  const bool has_levels =
      formula && std::ranges::any_of(formula->facts().coding,
                                     [](const auto& item) { return item.first.ends_with(']'); });
  if (curve && (curve->predictors().cols() != 1 || has_levels)) curve = nullptr;
  std::vector<Series> data{{.label = "data", .dots = true}, {.dots = true}};
  std::vector<Series> residuals = data;
  const std::size_t stride = fit.points.size() / 4000 + 1;
  for (std::size_t k = 0; k < fit.points.size(); k += stride) {
    const Regression::Point& point = fit.points[k];
    const double place = curve ? curve->predictors()(k) : point.observed - point.residual;
    for (const auto& [series, value] :
         {std::pair{&data, point.observed}, {&residuals, point.residual}}) {
      Series& own = (*series)[point.is_outlier ? 1 : 0];
      if (point.is_outlier) own.label = "outliers";
      own.x.push_back(place);
      own.y.push_back(value);
    }
  }
  if (curve) std::ranges::move(curve_series(fit, *curve), std::back_inserter(data));
  const PlotAxis across{curve ? curve->predictor_names().front() : "fitted"};
  const std::string thinned = stride > 1 ? fmt::format(" (one point in {})", stride) : "";
  return "<pre>" + escape_markup(fit.table()) + "</pre>\n<div class=\"row pair\">" +
         line_plot("The fit" + thinned, across, {response}, data) +
         line_plot("Residuals", across, {"observed − fitted"}, residuals) +
         "</div>\n<h2>The solver</h2>\n";
}

}  // namespace irls
