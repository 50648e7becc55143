#include <fmt/format.h>

#include <utility>

#include "app/report/curves.hpp"
#include "app/report/holes.hpp"
#include "app/report/lambda_plots.hpp"
#include "app/report/pictures.hpp"
#include "app/report/slices.hpp"
#include "app/report/svg_plot.hpp"
#include "irls/app/report.hpp"

namespace irls {
namespace {

constexpr std::string_view style_sheet = R"(
body { font: 15px/1.5 system-ui, sans-serif; color: #222; max-width: 1100px; margin: 2em auto; padding: 0 1em; }
h1 { font-size: 1.5em; overflow-wrap: anywhere; } h2 { font-size: 1.15em; margin-top: 1.8em; }
table { border-collapse: collapse; } th, td { text-align: left; padding: 2px 18px 2px 0; vertical-align: top; }
th { font-weight: 500; color: #555; } pre { background: #f5f5f5; padding: 1em; overflow-x: auto; }
.row { display: flex; flex-wrap: wrap; gap: 16px; align-items: flex-start; } svg { max-width: 100%; height: auto; }
figure { margin: 0; flex: 1 1 300px; max-width: 530px; } figcaption { color: #555; }
img { width: 100%; image-rendering: pixelated; border: 1px solid #bbb; } .warning { color: #a04000; }
.errors td + td, .errors th + th { text-align: right; } .row svg { flex: 0 1 350px; } .row svg:only-child { flex-basis: 700px; }
.pair svg { flex-basis: 500px; }
)";

std::string page(const std::string& title, const std::string& body) {
  return fmt::format(R"(<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<title>{0}</title><style>{1}</style></head>
<body><h1>{0}</h1>
{2}</body></html>
)",
                     escape_markup(title), style_sheet, body);
}

std::string table_row(std::string_view name, std::string_view value) {
  return fmt::format("<tr><th>{}</th><td>{}</td></tr>\n", escape_markup(name),
                     escape_markup(value));
}

std::string section(std::string_view heading, const std::string& content) {
  return content.empty()
             ? ""
             : fmt::format("<h2>{}</h2>\n<div class=\"row\">{}</div>\n", heading, content);
}

std::string config_section(const Value& config) {
  return "<h2>Resolved config</h2>\n<pre>" + escape_markup(to_toml(config)) + "</pre>\n";
}

std::string overview(const Job& job, const Solution& solution,
                     const std::optional<Selection>& selection) {
  const Summary& summary = solution.summary;
  const Shape shape = solution.estimate->shape();
  std::string rows =
      table_row("Status", fmt::format("{}: {}", name_of(summary.status), summary.message)) +
      table_row("Shape",
                job.axes.count() > 2
                    ? job.axes.text()
                    : fmt::format("{} × {}{}", shape.rows, shape.cols,
                                  summary.rank > 0 ? fmt::format(", rank {}", summary.rank) : "")) +
      table_row("Solve", fmt::format("{} iterations of {} in {:.3g} s", summary.iterations,
                                     summary.step, summary.seconds)) +
      table_row("Relative residual", fmt::format("{:.3g}", summary.residual));
  if (!job.chosen_fit.empty()) rows += table_row("Choice", job.chosen_fit);
  if (selection) rows += table_row("Choice", selection->description);
  if (selection && std::isfinite(selection->error))
    rows += table_row("Validation error",
                      fmt::format("{:.4g}, in {}", selection->error, selection->unit));
  for (const auto& [name, value] : summary.diagnostics)
    rows += table_row(name, fmt::format("{:.6g}", value));
  std::string html = "<table>\n" + rows + "</table>\n";
  for (const std::string& warning : job.warnings)
    html += "<p class=\"warning\">Warning: " + escape_markup(warning) + "</p>\n";
  return html;
}

bool is_image(const Job& job, const Solution& solution) {
  if (job.source && job.source->kind != DataKind::matrix)
    return job.source->kind == DataKind::image;
  return solution.unregularised && solution.estimate->shape().shorter() >= 16;
}

/// A vector, or a few signals side by side.
bool is_signal(const Solution& solution) {
  const Shape shape = solution.estimate->shape();
  return shape.rows > 1 && shape.cols <= (solution.unregularised ? 6 : 1);
}

/// Of complex values, the real parts.
std::string signal_row(const Job& job, const Solution& solution) {
  const Shape shape = solution.estimate->shape();
  const Numbers values = solution.estimate->rows(0, shape.rows);
  std::vector<Series> measured(shape.cols, {.label = "measured", .dots = true});
  for (Index k = 0; job.source && k < job.source->observed->cells.size(); ++k) {
    const Observations& data = *job.source->observed;
    measured[data.cells.col[k]].x.push_back(data.cells.row[k] + 1);
    measured[data.cells.col[k]].y.push_back(data.values.real[k]);
  }
  std::string html;
  for (Index col = 0; col < shape.cols; ++col) {
    std::vector<double> column(shape.rows);
    for (Index row = 0; row < shape.rows; ++row) column[row] = values.real[row * shape.cols + col];
    std::vector<Series> series{numbered("result", std::move(column))};
    if (job.source) series.insert(series.begin(), measured[col]);
    const bool is_named = job.source && !job.source->column_names.empty();
    html += line_plot(is_named         ? job.source->column_names[col]
                      : shape.cols > 1 ? fmt::format("Column {}", col + 1)
                                       : "X",
                      {"row"}, {values.is_complex() ? "real part" : "value"}, series);
  }
  return html;
}

std::string picture_row(const Job& job, const Solution& solution) {
  const MatrixFile* source = job.source ? &*job.source : nullptr;
  const Pictures pictures = draw_pictures(*solution.estimate, source, solution.unregularised.get());
  double aspect = static_cast<double>(pictures.size.cols) / pictures.size.rows;
  if (!is_image(job, solution)) aspect = std::clamp(aspect, 1.0, 3.0);
  std::string after = "After";
  if (job.source && job.source->kind == DataKind::table && !job.source->column_names.empty()) {
    const auto& names = job.source->column_names;
    after += escape_markup(
        fmt::format(". Columns {} to {}, each on its own scale", names.front(), names.back()));
  }
  const bool has_holes = source && source->observed->cells.size() < source->observed->shape.size();
  const char* before = has_holes ? "Before, with holes in orange" : "Before";
  return picture_figure(pictures.before, source ? before : "From the measurements alone", aspect) +
         picture_figure(pictures.after, after, aspect);
}

std::string result_section(const Job& job, const Solution& solution,
                           const std::optional<Selection>& selection) {
  if (solution.regression) return {};
  if (job.axes.count() > 2) {
    const auto result = job.source ? Filling(job, solution, selection, false).values(false)
                                   : std::shared_ptr<const MatrixSource>(solution.estimate);
    return section("Slices of the array", slice_figures(job, *result));
  }
  if (is_signal(solution)) return section("The signal", signal_row(job, solution));
  return section(is_image(job, solution) ? "The image" : "The matrix", picture_row(job, solution));
}

std::string convergence_row(const Summary& summary) {
  std::vector<double> changes;
  std::vector<Series> epsilons;
  for (const Progress& progress : summary.history) {
    changes.push_back(progress.change);
    epsilons.resize(progress.epsilons.size());
    for (std::size_t t = 0; t < epsilons.size(); ++t) epsilons[t].y.push_back(progress.epsilons[t]);
  }
  for (std::size_t t = 0; t < epsilons.size(); ++t)
    epsilons[t] = numbered(epsilons.size() > 1 ? fmt::format("term {}", t) : "", epsilons[t].y);
  return line_plot("Change of the iterate", {"iteration"}, {"relative change", true},
                   {numbered("", changes)}) +
         line_plot("Smoothing", {"iteration"}, {"ε", true}, epsilons);
}

std::string fit_row(const Summary& summary, const std::optional<Selection>& selection) {
  std::string html;
  if (summary.rank > 0 && !summary.spectrum.empty())
    html += line_plot("Spectrum", {"index"}, {"singular value", true},
                      {numbered("", summary.spectrum)});
  if (selection && !selection->curves.empty()) {
    std::vector<Series> curves;
    const bool exact = selection->error < 1e-3 * selection->curves.front().errors.front();
    for (const ValidationCurve& curve : selection->curves) {
      // The first iterates are far off, and would flatten what matters.
      for (double& error : curves.emplace_back(numbered(curve.label, curve.errors)).y) {
        if (!exact && error > 2 * selection->error) error = NAN;
      }
    }
    html += line_plot("Validation", {"iteration"}, {"error on held-out cells", exact}, curves);
  }
  return html;
}

}  // namespace

std::string html_report(const std::string& title, const Job& job, const Solution& solution,
                        const std::optional<Selection>& selection) {
  std::string lead;
  std::string result = result_section(job, solution, selection);
  if (const auto* response = job.config["operator"]["response"].get<std::string>();
      solution.regression)
    lead = regression_html(*solution.regression, response ? *response : "observed");
  if (selection && job.source && job.source->kind != DataKind::ratings) {
    const Filling filling(job, solution, selection, false);
    lead = account_html(filling) + std::exchange(result, {}) +
           section("The columns", column_plots(job, filling)) + "<h2>The solver</h2>\n";
  }
  return page(title, lead + overview(job, solution, selection) + result +
                         section("The path of λ", lambda_plots(job, solution)) +
                         section("Convergence", convergence_row(solution.summary)) +
                         section(selection ? "Spectrum and validation" : "Spectrum",
                                 fit_row(solution.summary, selection)) +
                         config_section(job.config));
}

std::string html_report(const std::string& title, const SweepResult& result) {
  std::string rows;
  for (const GridPoint& point : result.points)
    rows += table_row(result.name_of(point), point.describe(result.threshold()));
  return page(title,
              result.to_svg() + "<table>\n" + rows + "</table>\n" + config_section(result.config));
}

}  // namespace irls
