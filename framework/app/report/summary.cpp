#include "irls/app/summary.hpp"

namespace irls {
namespace {

template <class Items, class Project = std::identity>
Value list_of(const Items& items, Project project = {}) {
  Value::List list;
  list.reserve(items.size());
  for (const auto& item : items) list.emplace_back(std::invoke(project, item));
  return list;
}

void add_errors(const Regression& fit, Value& table) {
  Value::List outliers;
  for (const Regression::Point& point : fit.points) {
    if (point.is_outlier) outliers.emplace_back(point.row);
  }
  table.member("outlier_rows") = std::move(outliers);
  if (!std::isnan(fit.noise)) table.member("noise") = fit.noise;
  for (const auto& [name, value] : fit.figures) table.member(name) = value;
  if (fit.covariance.size() == 0) return;
  table.member("degrees_of_freedom") = fit.degrees_of_freedom;
  table.member("confidence") = fit.level;
  const auto by_name = [&](const auto& figure) {
    Value::Table all;
    for (Index j = 0; j < fit.covariance.rows(); ++j)
      all.emplace_back(fit.parameters[j].first, figure(j));
    return Value(std::move(all));
  };
  table.member("standard_errors") = by_name([&](Index j) { return fit.standard_error(j); });
  table.member("confidence_intervals") = by_name([&](Index j) {
    return Value::List{fit.interval(j).first, fit.interval(j).second};
  });
  if (fit.draws > 1) {
    table.member("draws") = fit.draws;
    table.member("pooled_degrees_of_freedom") = by_name([&](Index j) { return fit.freedoms[j]; });
    table.member("variance_from_holes") = by_name([&](Index j) { return fit.from_holes[j]; });
  }
  table.member("p_values") =
      by_name([&](Index j) { return std::isinf(fit.standard_error(j)) ? NAN : fit.p_value(j); });
  if (constexpr Index most = 200; fit.covariance.rows() <= most || !fit.loss) {
    table.member("correlations") =
        by_name([&](Index j) { return by_name([&](Index i) { return fit.correlation(i, j); }); });
  }
}

}  // namespace

Value summarise(const Job& job, const Solution& solution,
                const std::optional<Selection>& selection) {
  const Summary& summary = solution.summary;
  Index inner_iterations = 0;
  for (const Progress& progress : summary.history) inner_iterations += progress.inner_iterations;
  std::vector<std::string> warnings = job.warnings;
  warnings.insert(warnings.end(), summary.warnings.begin(), summary.warnings.end());
  Value table = Value::Table{
      {"status", std::string(name_of(summary.status))},
      {"message", summary.message},
      {"iterations", summary.iterations},
      {"inner_iterations", inner_iterations},
      {"rank", summary.rank},
      {"tail", summary.tail},
      {"step", summary.step},
      {"solve_seconds", summary.seconds},
      {"rows", solution.estimate->shape().rows},
      {"columns", solution.estimate->shape().cols},
      {"residual", summary.residual},
      {"epsilon",
       list_of(summary.epsilons.empty() ? summary.history.back().epsilons : summary.epsilons)},
      {"attempts", 1},
      {"warnings", list_of(warnings)}};
  for (const auto& [name, value] : summary.diagnostics) {
    const bool is_count = name == "mpi_ranks" || name == "bytes_sent" || name == "restarts" ||
                          name == "rescues" || name == "attempts";
    table.member(name) = is_count ? Value(static_cast<Index>(value)) : Value(value);
  }
  if (!summary.scales.empty()) table.member("effective_scales") = list_of(summary.scales);
  if (!job.components.empty()) table.member("components") = list_of(job.components);
  if (!job.chosen_fit.empty()) table.member("choice") = job.chosen_fit;
  if (!job.lambda_scores.empty()) {
    table.member("path") =
        Value::Table{{"lambda", list_of(job.lambda_scores, &PathScore::lambda)},
                     {"error", list_of(job.lambda_scores, &PathScore::error)},
                     {"standard_error", list_of(job.lambda_scores, &PathScore::spread)}};
  }
  if (selection) {
    table.member("choice") = selection->description;
    table.member("validation_error") = solution.expected_error.value_or(selection->error);
    if (!selection->columns.empty() && job.axes.count() < 3)
      table.member("column_errors") = list_of(selection->columns, &ColumnScore::error);
    table.member("selection_seconds") = selection->seconds;
  }
  if (const auto& regression = solution.regression) {
    Value& parameters = table.member("parameters");
    for (const auto& [name, value] : regression->parameters) parameters.member(name) = value;
    table.member("point_rows") = list_of(regression->points, &Regression::Point::row);
    table.member("residuals") = list_of(regression->points, &Regression::Point::residual);
    table.member("weights") = list_of(regression->points, &Regression::Point::weight);
    add_errors(*regression, table);
  }
  return table;
}

}  // namespace irls
