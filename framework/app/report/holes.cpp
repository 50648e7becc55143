#include "app/report/holes.hpp"

#include <fmt/format.h>

#include "app/report/svg_plot.hpp"
#include "config/blend.hpp"
#include "job/compound/tables.hpp"
#include "job/compound/time_grid.hpp"

namespace irls {
namespace {

constexpr Index most_plots = 24;

std::string distributions(const std::string& name, const RealVector& given,
                          const RealVector& filled) {
  constexpr Index bins = 16;
  const double low = filled.minCoeff();
  const double width = std::max(filled.maxCoeff() - low, 1e-300) / bins;
  std::vector<Series> both{{"observed"}, {"filled"}};
  for (const bool is_hole : {false, true}) {
    RealVector counts = RealVector::Zero(bins);
    for (Index n = 0; n < given.size(); ++n) {
      if (std::isnan(given(n)) == is_hole)
        counts(std::min(bins - 1, static_cast<Index>((filled(n) - low) / width))) += 1;
    }
    Series& outline = both[is_hole ? 1 : 0];
    for (Index corner = 0; corner <= 3 * bins; ++corner) {
      const Index bin = std::min(corner / 3, bins - 1);
      const bool is_end = corner == 0 || corner == 3 * bins;
      outline.x.push_back(low + width * (bin + (corner % 3 == 2 || corner == 3 * bins ? 1 : 0)));
      outline.y.push_back(is_end ? 0 : 100 * counts(bin) / counts.sum());
    }
  }
  return line_plot(name, {"value"}, {"% of the cells"}, both);
}

std::string series_with_gaps(const std::string& name, const RealVector& given,
                             const RealVector& filled, const std::vector<Index>& slots) {
  std::vector<Index> order = time_slots({}, given.size());
  std::ranges::sort(order, {}, [&](Index n) { return slots[n]; });
  std::vector<Series> both{{"series"}, {.label = "filled", .dots = true}};
  for (Index place = 0; place < given.size(); place += given.size() / 4000 + 1) {
    const Index n = order[place];
    for (Index part = 0; part <= (std::isnan(given(n)) ? 1 : 0); ++part) {
      both[part].x.push_back(slots[n] + 1);
      both[part].y.push_back(filled(n));
    }
  }
  return line_plot(name, {"time step"}, {"value"}, both);
}

}  // namespace

std::string account_html(const Filling& filling) {
  std::string html = "<p>";
  for (const std::string& line : filling.account()) html += escape_markup(line) + "<br>\n";
  html += "</p>\n";
  const std::vector<Filling::Row> rows = filling.errors();
  if (rows.empty()) return html;
  html +=
      "<p>The typical error, on known cells that were hidden for a test:</p>\n<table "
      "class=\"errors\">\n"
      "<tr><th>Column</th><th>Holes</th><th>Error</th><th>With the mean or commonest "
      "value</th></tr>\n";
  for (const auto& [name, holes, error, plain_error] : rows)
    html += fmt::format("<tr><td>{}</td><td>{}</td><td>{}</td><td>{}</td></tr>\n",
                        escape_markup(name), holes, error, plain_error);
  return html + "</table>\n";
}

std::string column_plots(const Job& job, const Filling& filling) {
  const MatrixFile& source = *job.source;
  const std::string time = time_axis_of(job.config);
  if ((source.kind != DataKind::table && time.empty()) || source.observed->values.is_complex())
    return {};
  RealMatrix given = table_of(*source.observed);
  RealMatrix filled = table_of(*filling.values(false));
  const bool turned = time == "columns";
  if (turned) {
    given.transposeInPlace();
    filled.transposeInPlace();
  }
  const std::vector<std::string>& names = turned ? source.row_names : source.column_names;
  const std::vector<Index> slots =
      time.empty()
          ? std::vector<Index>()
          : time_slots(turned ? source.side->column_times : source.side->row_times, given.rows());
  std::string html;
  for (Index col = 0, count = 0; col < given.cols() && count < most_plots; ++col) {
    if (!given.col(col).hasNaN() || given.col(col).array().isNaN().all()) continue;
    const std::string name =
        names.empty() ? fmt::format("{} {}", turned ? "Row" : "Column", col + 1) : names[col];
    html += time.empty() ? distributions(name, given.col(col), filled.col(col))
                         : series_with_gaps(name, given.col(col), filled.col(col), slots);
    ++count;
  }
  return html;
}

}  // namespace irls
