// A regression as text.
#include <fmt/ranges.h>

#include <boost/math/distributions/students_t.hpp>

#include "io/table/cell.hpp"
#include "irls/job/curve.hpp"
#include "irls/job/job.hpp"
#include "irls/plugin/design.hpp"

namespace irls {
namespace {

/// Enough to show two digits of the standard error in the value.
int digits_for(const Regression& fit, Index j) {
  const double ratio =
      fit.covariance.size() > 0 ? std::abs(fit.parameters[j].second) / fit.standard_error(j) : 0;
  // Beyond this the error is that of rounding.
  return ratio > 1 && ratio < 1e12 ? std::max(6, static_cast<int>(std::log10(ratio)) + 3) : 6;
}

bool has_error(const Regression& fit, Index j) {
  return fit.covariance.size() > 0 && std::isfinite(fit.standard_error(j));
}

std::string interval_text(const Regression& fit, Index j) {
  if (!has_error(fit, j)) return {};
  const auto [low, high] = fit.interval(j);
  return fmt::format("{0:.{2}g} to {1:.{2}g}", low, high, digits_for(fit, j));
}

/// Of the columns of names, values and intervals.
struct Widths {
  std::size_t name = 9;
  int value = 13;
  std::size_t interval = 12;
};

std::string parameter_line(const Regression& fit, Index j, Widths widths) {
  const auto& [name, value] = fit.parameters[j];
  std::string line = fmt::format("{:<{}}  {:>{}.{}g}", name, widths.name, value, widths.value,
                                 digits_for(fit, j) + 1);
  if (has_error(fit, j)) {
    const double p = fit.p_value(j);
    line += fmt::format("  {:>14.3g}  {:<{}}  {}", fit.standard_error(j), interval_text(fit, j),
                        widths.interval, p < 1e-16 ? "< 1e-16" : fmt::format("{:.2g}", p));
  } else if (fit.covariance.size() > 0) {
    const auto* formula = fit.op->as<IsFormula>();
    line += fit.op->has_slope(j) || (formula && formula->facts().is_linear)
                ? "  not determined by the data"
                : "  a threshold, which has no standard error";
  }
  const FitTraits& bounds = fit.op->traits();
  if (bounds.low.size() > 0 && (value <= bounds.low(j) || value >= bounds.high(j)))
    line += ", at its bound";
  return line + "\n";
}

std::string estimate_record(const Regression& fit, Index j) {
  const std::string errors = has_error(fit, j)
                                 ? fmt::format("{},{},{}", fit.standard_error(j),
                                               fit.interval(j).first, fit.interval(j).second)
                                 : ",,";
  return fmt::format("{},{},{}\n", files::csv_text(fit.parameters[j].first),
                     fit.parameters[j].second, errors);
}

std::string figures_line(const Regression& fit) {
  std::string line = fmt::format("Fitted {} points", fit.points.size());
  line += fit.family.empty() ? "." : fmt::format(" as {}.", fit.family);
  if (!std::isnan(fit.noise))
    line += fmt::format(" The noise has a standard deviation of {:.3g}{}.", fit.noise,
                        fit.op->traits().sigma.size() > 0 ? " times sigma" : "");
  if (fit.is_sandwich && fit.covariance.size() > 0)
    line += " The errors are those of the sandwich.";
  if (const auto deviance = fit.figures.find("deviance"); deviance != fit.figures.end()) {
    line += fmt::format("\nThe deviance is {:.6g}", deviance->second);
    if (fit.degrees_of_freedom > 0)
      line += fmt::format(" on {} degrees of freedom", fit.degrees_of_freedom);
    for (const auto& [name, value] : fit.figures) {
      if (name != "deviance" && (name != "dispersion" || !fit.is_normal))
        line += fmt::format(", {} is {:.6g}", name == "aic" ? "AIC" : name, value);
    }
    line += ".";
  }
  if (fit.draws > 1) {
    const auto most = std::ranges::max_element(fit.from_holes);
    line += fmt::format(
        "\nPooled {} draws by Rubin's rules. The holes make up to {:.0f}% of a variance, that of "
        "{}.",
        fit.draws, 100 * *most, fit.parameters[most - fit.from_holes.begin()].first);
  }
  if (const auto* formula = fit.op->as<IsFormula>()) {
    for (const std::string& note : formula->facts().notes) line += "\n" + note;
  }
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
  const double reach = interval_factor(level, freedom_of(j)) * standard_error(j);
  return {parameters[j].second - reach, parameters[j].second + reach};
}

double Regression::p_value(Index j) const {
  const double ratio =
      parameters[j].second == 0 ? 0 : std::abs(parameters[j].second) / standard_error(j);
  if (!std::isfinite(ratio)) return std::isnan(ratio) ? NAN : 0;
  return 2 * boost::math::cdf(boost::math::students_t(freedom_of(j)), -ratio);
}

std::string Regression::table() const {
  Widths widths;
  for (Index j = 0; j < std::ssize(parameters); ++j) {
    widths = {std::max(widths.name, parameters[j].first.size()),
              std::max(widths.value, digits_for(*this, j) + 7),
              std::max(widths.interval, interval_text(*this, j).size())};
  }
  std::string text = fmt::format("{:<{}}  {:>{}}", "Parameter", widths.name, "Value", widths.value);
  if (covariance.size() > 0)
    text += fmt::format("  Standard error  {:<{}}  p-value",
                        fmt::format("{:g}% interval", 100 * level), widths.interval);
  text += "\n";
  for (Index j = 0; j < std::ssize(parameters); ++j) text += parameter_line(*this, j, widths);
  text += "\n" + figures_line(*this) + correlation_line(*this) + outlier_line(*this);
  std::ranges::replace_if(
      text, [](unsigned char c) { return c < ' ' && c != '\n'; }, ' ');
  return text;
}

std::string Regression::estimates_csv() const {
  if (covariance.size() == 0) return parameters_csv();
  std::string csv = "parameter,value,standard_error,low,high\n";
  for (Index j = 0; j < std::ssize(parameters); ++j) csv += estimate_record(*this, j);
  return csv;
}

std::string grouped_estimates_csv(const std::string& column,
                                  const std::vector<std::pair<std::string, Regression>>& fits) {
  std::string csv = files::csv_text(column) + ",parameter,value,standard_error,low,high\n";
  for (const auto& [group, fit] : fits) {
    for (Index j = 0; j < std::ssize(fit.parameters); ++j)
      csv += files::csv_text(group) + "," + estimate_record(fit, j);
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
