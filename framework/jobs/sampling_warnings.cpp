#include "jobs/sampling_warnings.hpp"

#include <fmt/format.h>

namespace irls {
namespace {

/// Such as "row 3 has" or "columns 2 ('b'), 5 ('e') have", for the lines with between `fewest` and
/// `most` cells. Empty if there are none.
std::string subject(const Lines& lines, Index fewest, Index most, std::string_view noun,
                    const std::vector<std::string>& names) {
  constexpr Index most_listed = 8;
  std::vector<std::string> listed;
  Index count = 0;
  for (Index line = 0; line < lines.count(); ++line) {
    if (lines.length(line) < fewest || lines.length(line) > most || ++count > most_listed) continue;
    listed.push_back(names.empty() ? std::to_string(line + 1)
                                   : fmt::format("{} ('{}')", line + 1, names[line]));
  }
  if (count == 0) return {};
  return fmt::format("{}{} {}{} {}", noun, count > 1 ? "s" : "", fmt::join(listed, ", "),
                     count > most_listed ? fmt::format(" and {} more", count - most_listed) : "",
                     count > 1 ? "have" : "has");
}

}  // namespace

std::vector<std::string> sampling_warnings(const Pattern& pattern, std::optional<Index> rank,
                                           const MatrixFile& source) {
  std::vector<std::string> warnings;
  const Shape shape = pattern.shape();
  const Index r = rank.value_or(0);
  if (const Index freedom = r * (shape.rows + shape.cols - r); pattern.size() < freedom) {
    warnings.push_back(fmt::format(
        "{} entries are fewer than the {} degrees of freedom of a {} x {} matrix of rank {}, so "
        "they do not determine it",
        pattern.size(), freedom, shape.rows, shape.cols, r));
  }
  for (const Axis axis : {Axis::rows, Axis::columns}) {
    const auto lines_with = [&](Index fewest, Index most) {
      return axis == Axis::rows
                 ? subject(pattern.lines(axis), fewest, most, "row", source.row_names)
                 : subject(pattern.lines(axis), fewest, most, "column", source.column_names);
    };
    if (const std::string empty = lines_with(0, 0); !empty.empty()) {
      warnings.push_back(empty + " no observed value: an empty line cannot be recovered");
    }
    if (const std::string thin = lines_with(1, r - 1); !thin.empty()) {
      warnings.push_back(fmt::format("{} fewer entries than the rank, {}", thin, r));
    }
  }
  return warnings;
}

}  // namespace irls
