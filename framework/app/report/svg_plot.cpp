#include "app/report/svg_plot.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>

namespace irls {
namespace {

constexpr double left = 70;
constexpr double right = 510;
constexpr double top = 40;
constexpr double bottom = 310;

std::string text(double x, double y, std::string_view content,
                 std::string_view attributes = R"(text-anchor="middle")") {
  return fmt::format(R"(<text x="{:.1f}" y="{:.1f}" {}>{}</text>)", x, y, attributes,
                     escape_markup(content));
}

std::string x_tick(double x, std::string_view label) { return text(x, bottom + 17, label); }
std::string y_tick(double y, std::string_view label) {
  return text(left - 7, y + 4, label, R"(text-anchor="end")");
}

std::string rule(double x1, double y1, double x2, double y2,
                 std::string_view style = R"(stroke="#e2e2e2")") {
  return fmt::format(R"(<path d="M{:.1f} {:.1f}L{:.1f} {:.1f}" {}/>)", x1, y1, x2, y2, style);
}

std::string figure(std::string_view title, std::string_view x_label, std::string_view y_label,
                   const std::string& body, double legend_height = 0) {
  return fmt::format(
      R"(<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 530 {0}" width="530" height="{0}" role="img" )"
      R"(font-family="sans-serif" font-size="12"><title>{1}</title><rect width="100%" height="100%" fill="white"/>)"
      "\n{2}{3}{4}\n{5}\n"
      R"(<path d="M{6} {7}H{8}V{9}H{6}Z" fill="none" stroke="#555"/></svg>)"
      "\n",
      bottom + 48 + legend_height, escape_markup(title),
      text((left + right) / 2, 24, title, R"(text-anchor="middle" font-size="14")"),
      text((left + right) / 2, bottom + 36, x_label),
      text(-(top + bottom) / 2, 16, y_label,
           R"svg(text-anchor="middle" transform="rotate(-90)")svg"),
      body, left, top, right, bottom);
}

/// Maps the values of one axis to the page.
class Scale {
 public:
  Scale(const PlotAxis& axis, double start, double end)
      : logarithmic_(axis.logarithmic), start_(start), end_(end) {}

  bool shows(double value) const { return std::isfinite(flat(value)); }

  void include(double value) {
    low_ = std::min(low_, flat(value));
    high_ = std::max(high_, flat(value));
  }

  /// Widens the range to round numbers, and returns them.
  std::vector<double> choose_ticks() {
    if (low_ > high_) low_ = high_ = 0;
    const double span = high_ > low_ ? high_ - low_ : std::max(std::abs(low_), 1.0);
    double step = std::pow(10, std::floor(std::log10(span / 7)));
    for (int n = 0; span / step > 7; ++n) step *= n == 1 ? 2.5 : 2;
    if (logarithmic_) step = std::max(step, 1.0);
    const auto first = static_cast<long>(std::floor(low_ / step + 1e-9));
    const auto last = std::max(first + 1, static_cast<long>(std::ceil(high_ / step - 1e-9)));
    low_ = first * step;
    high_ = last * step;
    std::vector<double> ticks;
    for (long n = first; n <= last; ++n)
      ticks.push_back(logarithmic_ ? std::pow(10, n * step) : n * step);
    return ticks;
  }

  double operator()(double value) const {
    return start_ + (flat(value) - low_) / (high_ - low_) * (end_ - start_);
  }

 private:
  double flat(double value) const { return logarithmic_ ? std::log10(value) : value; }

  bool logarithmic_;
  double start_;
  double end_;
  double low_ = HUGE_VAL;
  double high_ = -HUGE_VAL;
};

/// `points` are as a polyline takes them.
std::string dots_at(std::string_view points, std::string_view colour) {
  const int width = std::ranges::count(points, ' ') > 400 ? 3 : 6;
  std::string path;
  for (std::size_t end = 0; (end = points.find(' ')) != std::string_view::npos;
       points.remove_prefix(end + 1))
    path += fmt::format("M{}h0", points.substr(0, end));
  return fmt::format(
      R"(<path d="{}" stroke="{}" stroke-width="{}" stroke-linecap="round" opacity="0.7"/>)", path,
      colour, width);
}

std::string mark_of(const Series& series, std::string_view points, std::string_view colour,
                    std::string_view stroke) {
  if (series.dots) return dots_at(points, colour);
  if (series.shaded)
    return fmt::format(R"(<polygon points="{}" fill="{}" opacity="0.4"/>)", points, colour);
  return fmt::format("\n<polyline points=\"{}\" fill=\"none\" {}/>\n", points, stroke);
}

}  // namespace

std::string escape_markup(std::string_view text) {
  std::string escaped;
  for (const char c : text) {
    if (std::string_view("<>&\"'").find(c) != std::string_view::npos) {
      escaped += fmt::format("&#{};", int{c});
    } else {
      escaped += c >= 0 && c < ' ' && c != '\n' ? ' ' : c;
    }
  }
  return escaped;
}

Series numbered(std::string label, std::vector<double> values) {
  Series series{std::move(label), {}, std::move(values)};
  while (series.x.size() < series.y.size()) series.x.push_back(series.x.size() + 1.0);
  return series;
}

std::string line_plot(std::string_view title, const PlotAxis& x, const PlotAxis& y,
                      const std::vector<Series>& series) {
  Scale across(x, left, right);
  Scale up(y, bottom, top);
  const auto for_each_point = [&](const Series& line, const auto& visit) {
    for (std::size_t i = 0; i < line.x.size(); ++i) {
      if (across.shows(line.x[i]) && up.shows(line.y[i])) visit(line.x[i], line.y[i]);
    }
  };
  for (const Series& line : series) {
    for_each_point(line, [&](double at, double value) {
      across.include(at);
      up.include(value);
    });
  }

  std::string body;
  for (const double tick : across.choose_ticks()) {
    body += rule(across(tick), top, across(tick), bottom) +
            x_tick(across(tick), fmt::format("{:g}", tick));
  }
  for (const double tick : up.choose_ticks()) {
    body += rule(left, up(tick), right, up(tick)) + y_tick(up(tick), fmt::format("{:g}", tick));
  }
  // Okabe and Ito's colours, which colour-blind readers can tell apart.
  constexpr std::array colours{"#0072b2", "#d55e00", "#009e73", "#cc79a7",
                               "#e69f00", "#56b4e9", "#000000"};
  double legend_height = 0;
  for (std::size_t n = 0; n < series.size(); ++n) {
    const char* colour = colours[n % colours.size()];
    const std::string stroke =
        fmt::format(R"(stroke="{}" stroke-width="1.8" stroke-dasharray="{}")", colour,
                    n < colours.size() ? "none" : "5 3");
    std::string points;
    for_each_point(series[n], [&](double at, double value) {
      points += fmt::format("{:.1f},{:.1f} ", across(at), up(value));
      if (series[n].x.size() > 40 || series[n].dots) return;
      body += fmt::format(R"(<circle cx="{:.1f}" cy="{:.1f}" r="2.5" fill="{}"/>)", across(at),
                          up(value), colour);
    });
    body += mark_of(series[n], points, colour, stroke);
    if (series[n].label.empty()) continue;
    const double line = bottom + 38 + (legend_height += 17);
    body += series[n].dots ? dots_at(fmt::format("{},{} ", left + 11, line - 4), colour)
                           : rule(left, line - 4, left + 22, line - 4, stroke);
    body += text(left + 28, line, series[n].label, "");
  }
  return figure(title, x.label, y.label, body, legend_height);
}

std::string heat_map(std::string_view title, const CategoryAxis& x, const CategoryAxis& y,
                     const std::vector<double>& shares) {
  const double width = (right - left) / x.names.size();
  const double height = (bottom - top) / y.names.size();
  std::string body;
  for (std::size_t i = 0; i < x.names.size(); ++i) {
    if (i % (x.names.size() / 12 + 1) == 0) body += x_tick(left + (i + 0.5) * width, x.names[i]);
    for (std::size_t j = 0; j < y.names.size(); ++j) {
      if (i == 0 && j % (y.names.size() / 18 + 1) == 0)
        body += y_tick(bottom - (j + 0.5) * height, y.names[j]);
      const double share = shares[i * y.names.size() + j];
      body += fmt::format(
          R"svg(<rect x="{:.1f}" y="{:.1f}" width="{:.1f}" height="{:.1f}" fill="rgb({g},{g},{g})" stroke="#888" stroke-width="0.3"><title>{share:.0f}%</title></rect>)svg"
          "\n",
          left + i * width, bottom - (j + 1) * height, width, height,
          fmt::arg("g", std::lround(255 * share)), fmt::arg("share", 100 * share));
    }
  }
  return figure(title, x.label, y.label, body);
}

}  // namespace irls
