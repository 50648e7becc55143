#include "job/sampling_warnings.hpp"

#include <fmt/ranges.h>

#include "job/distributed/collect.hpp"

namespace irls {
namespace {

/// Such as "row 3 has" or "columns 2 ('b'), 5 ('e') have", for the lines with between `fewest` and
/// `most` cells. Empty if there are none.
std::string subject(const RealVector& counts, Index fewest, Index most, std::string_view noun,
                    const std::vector<std::string>& names) {
  constexpr Index most_listed = 8;
  std::vector<std::string> listed;
  Index count = 0;
  for (Index line = 0; line < counts.size(); ++line) {
    if (counts(line) < fewest || counts(line) > most || ++count > most_listed) continue;
    listed.push_back(names.empty() ? std::to_string(line + 1)
                                   : fmt::format("{} ('{}')", line + 1, names[line]));
  }
  if (count == 0) return {};
  return fmt::format("{}{} {}{} {}", noun, count > 1 ? "s" : "", fmt::join(listed, ", "),
                     count > most_listed ? fmt::format(" and {} more", count - most_listed) : "",
                     count > 1 ? "have" : "has");
}

}  // namespace

LineCounts count_lines(const Pattern& pattern) {
  const auto lengths = [&](Axis axis) -> RealVector {
    const Lines& lines = pattern.lines(axis);
    return RealVector::NullaryExpr(lines.count(), [&](Index line) { return lines.length(line); });
  };
  LineCounts own{lengths(Axis::rows), lengths(Axis::columns)};
  const Shard& shard = pattern.shard();
  if (!shard.is_shared()) return own;
  RealMatrix rows = RealMatrix::Zero(shard.own(pattern.shape()).rows, 1);
  shard.team().scatter_add(own.rows.data(), shard.starts(Axis::rows), rows.data());
  return {collect_factor(shard, Axis::rows, rows),
          collect_factor<double>(shard, Axis::columns, own.columns)};
}

LineCounts count_lines(const Observations& data) {
  LineCounts counts{RealVector::Zero(data.shape.rows), RealVector::Zero(data.shape.cols)};
  for (Index k = 0; k < data.cells.size(); ++k) {
    ++counts.rows(data.cells.row[k]);
    ++counts.columns(data.cells.col[k]);
  }
  return counts;
}

RealVector count_slices(const LineCounts& counts, const Axes& axes, Index k) {
  if (k == 0) return counts.rows;
  const AxisLayout axis = axes.along(k);
  RealVector cells = RealVector::Zero(axis.length);
  for (Index col = 0; col < counts.columns.size(); ++col)
    cells(axis.position(col * counts.rows.size())) += counts.columns(col);
  return cells;
}

std::vector<std::string> empty_slice_warnings(const LineCounts& counts, const Axes& axes) {
  std::vector<std::string> warnings;
  for (Index k = 0; k < axes.count(); ++k) {
    const RealVector cells = count_slices(counts, axes, k);
    const Index count = (cells.array() == 0).count();
    if (count == 0) continue;
    warnings.push_back(fmt::format(
        "axis {} has no observed value at index {}{}, so only other slices can stand in there", k,
        std::ranges::find(cells, 0) - cells.begin(),
        count > 1 ? fmt::format(" and at {} more", count - 1) : ""));
  }
  return warnings;
}

std::vector<std::string> sampling_warnings(const LineCounts& counts, std::optional<Index> rank,
                                           const MatrixFile& source, bool fills_rows) {
  std::vector<std::string> warnings;
  const Shape shape{counts.rows.size(), counts.columns.size()};
  const auto entries = static_cast<Index>(counts.rows.sum());
  const Index r = rank.value_or(0);
  if (const Index freedom = r * (shape.rows + shape.cols - r); entries < freedom) {
    warnings.push_back(fmt::format(
        "{} entries are fewer than the {} degrees of freedom of a {} x {} matrix of rank {}, so "
        "they do not determine it",
        entries, freedom, shape.rows, shape.cols, r));
  }
  for (const Axis axis : {Axis::rows, Axis::columns}) {
    const auto lines_with = [&](Index fewest, Index most) {
      return axis == Axis::rows
                 ? subject(counts.rows, fewest, most, "row", source.row_names)
                 : subject(counts.columns, fewest, most, "column", source.column_names);
    };
    if (const std::string empty = lines_with(0, 0); !empty.empty()) {
      warnings.push_back(empty + (axis == Axis::rows && fills_rows
                                      ? " no observed value, and can get only the column means"
                                      : " no observed value, and cannot be recovered"));
    }
    if (const std::string thin = lines_with(1, r - 1); !thin.empty()) {
      warnings.push_back(fmt::format("{} fewer entries than the rank, {}", thin, r));
    }
  }
  return warnings;
}

}  // namespace irls
