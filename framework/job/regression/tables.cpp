// A regression as text.
#include <fmt/ranges.h>

#include "io/table/cell.hpp"
#include "irls/job/curve.hpp"
#include "irls/job/job.hpp"

namespace irls {
namespace {

std::string parameter_line(const Regression& fit, Index j, std::size_t width) {
  const auto& [name, value] = fit.parameters[j];
  std::string line = fmt::format("{:<{}}  {:>13.7g}", name, width, value);
  if (fit.covariance.size() > 0 && std::isinf(fit.standard_error(j))) {
    line += "  not determined by the data";
  } else if (fit.covariance.size() > 0) {
    const auto [low, high] = fit.interval(j);
    line += fmt::format("  {:>14.3g}  {:.6g} to {:.6g}", fit.standard_error(j), low, high);
  }
  const FitTraits& bounds = fit.op->traits();
  if (bounds.low.size() > 0 && (value <= bounds.low(j) || value >= bounds.high(j)))
    line += ", at its bound";
  return line + "\n";
}

std::string correlation_line(const Regression& fit) {
  std::vector<std::pair<double, std::string>> strong;
  for (Index i = 0; i < fit.covariance.rows(); ++i) {
    for (Index j = i + 1; j < fit.covariance.rows(); ++j) {
      if (const double value = fit.correlation(i, j); std::abs(value) >= 0.3)
        strong.emplace_back(-std::abs(value),
                            fmt::format("{} and {} {:+.3f}", fit.parameters[i].first,
                                        fit.parameters[j].first, value));
    }
  }
  std::ranges::sort(strong);
  std::string line;
  for (std::size_t k = 0; k < std::min<std::size_t>(strong.size(), 6); ++k)
    line += (k == 0 ? "The strongest correlations: " : ", ") + strong[k].second;
  return line.empty() ? line : line + ".\n";
}

std::string outlier_line(const Regression& fit) {
  constexpr Index most = 20;
  std::vector<Index> rows;
  for (const Regression::Point& point : fit.points) {
    if (point.is_outlier) rows.push_back(point.row);
  }
  const Index count = std::ssize(rows);
  if (count == 0) return {};
  rows.resize(std::min(count, most));
  return fmt::format("{} over 3 standard deviations off: {} {}{}.\n",
                     count == 1 ? "1 outlier lies" : fmt::format("{} outliers lie", count),
                     count == 1 ? "row" : "rows", fmt::join(rows, ", "),
                     count > most ? fmt::format(" and {} more", count - most) : "");
}

}  // namespace

std::pair<double, double> Regression::interval(Index j) const {
  const double reach = interval_factor(level, degrees_of_freedom) * standard_error(j);
  return {parameters[j].second - reach, parameters[j].second + reach};
}

std::string Regression::table() const {
  std::size_t width = 9;
  for (const auto& parameter : parameters) width = std::max(width, parameter.first.size());
  std::string text = fmt::format("{:<{}}  {:>13}", "Parameter", width, "Value");
  if (covariance.size() > 0) text += fmt::format("  Standard error  {:g}% interval", 100 * level);
  text += "\n";
  for (Index j = 0; j < std::ssize(parameters); ++j) text += parameter_line(*this, j, width);
  text += fmt::format("\nFitted {} points.", points.size());
  if (!std::isnan(noise))
    text += fmt::format(" The noise has a standard deviation of {:.3g}{}.", noise,
                        op->traits().sigma.size() > 0 ? " times sigma" : "");
  text += "\n" + correlation_line(*this) + outlier_line(*this);
  std::ranges::replace_if(
      text, [](unsigned char c) { return c < ' ' && c != '\n'; }, ' ');
  return text;
}

std::string Regression::estimates_csv() const {
  if (covariance.size() == 0) return parameters_csv();
  std::string csv = "parameter,value,standard_error,low,high\n";
  for (Index j = 0; j < std::ssize(parameters); ++j) {
    const auto [low, high] = interval(j);
    csv += fmt::format(
        "{},{},{}\n", files::csv_text(parameters[j].first), parameters[j].second,
        std::isinf(high) ? ",," : fmt::format("{},{},{}", standard_error(j), low, high));
  }
  return csv;
}

std::string Regression::parameters_csv() const {
  std::string csv = "parameter,value\n";
  for (const auto& [name, value] : parameters)
    csv += fmt::format("{},{}\n", files::csv_text(name), value);
  return csv;
}

std::string Regression::points_csv() const {
  std::string csv = "row,observed,fitted,residual,weight\n";
  for (const auto& [row, observed, residual, weight, is_outlier] : points) {
    csv += fmt::format("{},{},{},{},{}\n", row, observed, observed - residual, residual, weight);
  }
  return csv;
}

}  // namespace irls
