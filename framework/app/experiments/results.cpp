#include <fmt/ranges.h>

#include <algorithm>

#include "app/report/svg_plot.hpp"
#include "base/place.hpp"
#include "io/table/cell.hpp"
#include "irls/app/experiments.hpp"

namespace irls {
namespace {

double median(const std::vector<Trial>& trials, double (*figure)(const Trial&)) {
  std::vector<double> values(trials.size());
  std::ranges::transform(trials, values.begin(), figure);
  std::ranges::sort(values);
  return (values[(values.size() - 1) / 2] + values[values.size() / 2]) / 2;
}

std::string short_name(const std::string& key) { return key.substr(key.rfind('.') + 1); }

double success_rate(const SweepResult& result, const GridPoint& point) {
  return static_cast<double>(point.successes(result.threshold())) / point.trials.size();
}

/// Errors within a factor of ten read better on a plain axis.
bool spans_decades(const std::vector<Series>& lines) {
  double low = HUGE_VAL;
  double high = 0;
  for (const Series& line : lines) {
    for (const double height : line.y) {
      low = std::min(low, height);
      high = std::max(high, height);
    }
  }
  return high > 10 * low;
}

std::string convergence_plot(const SweepResult& result, const std::string& title) {
  std::vector<Series> lines;
  for (const GridPoint& point : result.points) {
    lines.push_back(numbered(result.name_of(point), point.trials.front().errors));
  }
  return line_plot(title, {"iteration"}, {"relative error", spans_decades(lines)}, lines);
}

std::string phase_plot(const SweepResult& result, const std::string& title) {
  CategoryAxis x{short_name(result.grid[0].first)};
  CategoryAxis y{short_name(result.grid[1].first)};
  const std::size_t height = result.grid[1].second.list().size();
  std::vector<double> shares;
  for (const GridPoint& point : result.points) {
    if (shares.size() % height == 0) x.names.push_back(point.labels[0]);
    if (shares.size() < height) y.names.push_back(point.labels[1]);
    shares.push_back(success_rate(result, point));
  }
  return heat_map(title, x, y, shares);
}

double height_of(const SweepResult& result, const GridPoint& point, const std::string& plot) {
  if (plot == "rank")
    return median(point.trials, [](const Trial& trial) -> double { return trial.summary.rank; });
  return plot == "error" ? point.median_error() : success_rate(result, point);
}

/// One line over the first key for each choice of the others.
std::string curves(const SweepResult& result, const std::string& title, const std::string& plot) {
  const Value::List values = result.grid.empty() ? Value::List(1, 1) : result.grid[0].second.list();
  const bool numeric = std::ranges::all_of(values, is_number);
  std::vector<Series> lines(result.points.size() / values.size());
  for (std::size_t n = 0; n < result.points.size(); ++n) {
    const GridPoint& point = result.points[n];
    const std::size_t position = n / lines.size();
    Series& line = lines[n % lines.size()];
    line.label = result.name_of(point, 1);
    line.x.push_back(numeric ? values[position].number() : position + 1.0);
    line.y.push_back(height_of(result, point, plot));
  }
  const auto [low, high] = std::ranges::minmax(lines.front().x);
  const std::string key = result.grid.empty() ? "" : short_name(result.grid[0].first);
  return line_plot(title,
                   {numeric ? key : key + " (position in its list)", low > 0 && high >= 100 * low},
                   {plot == "error"  ? "median relative error"
                    : plot == "rank" ? "median rank"
                                     : "success rate",
                    plot == "error" && spans_decades(lines)},
                   lines);
}

}  // namespace

Index GridPoint::successes(double threshold) const {
  return std::ranges::count_if(trials, [&](const Trial& trial) { return trial.error < threshold; });
}

double GridPoint::median_error() const {
  return median(trials, [](const Trial& trial) { return trial.error; });
}

double GridPoint::median_iterations() const {
  return median(trials, [](const Trial& trial) -> double { return trial.summary.iterations; });
}

std::string GridPoint::describe(double threshold) const {
  return fmt::format("{} of {} succeed; median error {:.1e} after {} iterations",
                     successes(threshold), trials.size(), median_error(), median_iterations());
}

std::string SweepResult::name_of(const GridPoint& point, std::size_t first) const {
  std::vector<std::string> parts;
  for (std::size_t k = first; k < grid.size(); ++k)
    parts.push_back(short_name(grid[k].first) + " = " + point.labels[k]);
  return fmt::format("{}", fmt::join(parts, ", "));
}

std::string SweepResult::to_csv() const {
  std::string csv;
  for (const auto& [key, values] : grid) csv += files::csv_text(key) + ",";
  csv += "trial,error,success,iterations,status,step,solve_seconds,rank\n";
  for (const GridPoint& point : points) {
    std::string labels;
    for (std::size_t k = 0; k < grid.size(); ++k) {
      const bool numeric = std::ranges::all_of(grid[k].second.list(), is_number);
      labels += (numeric ? point.labels[k] : files::csv_text(point.labels[k])) + ",";
    }
    for (std::size_t n = 0; n < point.trials.size(); ++n) {
      const auto& [summary, error, errors] = point.trials[n];
      csv += fmt::format("{}{},{},{:d},{},{},{},{:.4g},{}\n", labels, n + 1, error,
                         error < threshold(), summary.iterations, irls::name_of(summary.status),
                         files::csv_text(summary.step), summary.seconds, summary.rank);
    }
  }
  return csv;
}

std::string SweepResult::to_svg() const {
  const std::string& plot = options["plot"].text();
  const std::string& title = options["title"].text();
  if (plot == "convergence") return convergence_plot(*this, title);
  if (plot == "phase" && grid.size() == 2) return phase_plot(*this, title);
  return curves(*this, title, plot);
}

}  // namespace irls
