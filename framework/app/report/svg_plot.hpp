// Small self-contained SVG figures. All text is escaped.
#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace irls {

/// Text made safe for XML and HTML, in elements and in attributes.
std::string escape_markup(std::string_view text);

struct PlotAxis {
  std::string label;
  bool logarithmic = false;
};

struct Series {
  std::string label;
  std::vector<double> x;
  std::vector<double> y;
  /// Draw points and no line.
  bool dots = false;
  /// Shade the inside of the line.
  bool shaded = false;
};

/// `values` against 1, 2, 3, ...
Series numbered(std::string label, std::vector<double> values);

/// Points that an axis cannot show are left out.
std::string line_plot(std::string_view title, const PlotAxis& x, const PlotAxis& y,
                      const std::vector<Series>& series);

struct CategoryAxis {
  std::string label;
  std::vector<std::string> names;
};

/// `shares` are in [0, 1], with x varying slowest. 1 is white and 0 is black.
std::string heat_map(std::string_view title, const CategoryAxis& x, const CategoryAxis& y,
                     const std::vector<double>& shares);

}  // namespace irls
