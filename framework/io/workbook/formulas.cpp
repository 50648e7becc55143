#include "io/workbook/formulas.hpp"

#include <algorithm>

namespace irls::files::xlsx {
namespace {

/// The range that SUMIF adds up has the size of the one that it tests, however it is written.
void stretch_last(std::vector<CellRange>& ranges) {
  for (const CellRange range : std::vector(ranges)) {
    CellRange& last = ranges.back();
    last.bottom = std::max(last.bottom, last.top + range.bottom - range.top);
    last.right = std::max(last.right, last.left + range.right - range.left);
  }
}

}  // namespace

void Formulas::add(Place place, pugi::xml_node cell) {
  const pugi::xml_node formula = child_named(cell, "f");
  if (!formula) return;
  are_zero_ = are_zero_ && std::string_view(child_named(cell, "v").child_value()) == "0";
  std::pair<Place, std::string> written{place, detours_.spelled_out(formula.child_value())};
  if (const pugi::xml_attribute number = formula.attribute("si"))
    written = shared_.try_emplace(number.value(), written).first->second;
  const auto& [origin, text] = written;
  std::vector<CellRange> ranges =
      ranges_in(text, {place.first - origin.first, place.second - origin.second}, place.first);
  if (text.find("SUMIF(") != std::string::npos || text.find("AVERAGEIF(") != std::string::npos)
    stretch_last(ranges);
  all_.push_back({place, std::move(ranges)});
}

bool Formulas::sums_its_column(Place place) const {
  const auto formula_at = [&](Place at) -> const Formula* {
    const auto found = std::ranges::lower_bound(all_, at, {}, &Formula::place);
    return found != all_.end() && found->place == at ? &*found : nullptr;
  };
  // Several may stand below each other. In a running sum, each range reaches into the formulas.
  constexpr Index most_lines = 20;
  Index first = place.first;
  while (place.first - first < most_lines && formula_at({first - 1, place.second})) --first;
  const auto is_above = [&](const CellRange& range) {
    return range.left == place.second && range.right == place.second && range.bottom < first &&
           range.bottom - range.top > 1;
  };
  const Formula* own = formula_at(place);
  return own && place.first - first < most_lines && std::ranges::any_of(own->ranges, is_above);
}

std::set<Place> Formulas::depending_on(const std::vector<Place>& holes) const {
  std::set<Place> stale;
  std::map<Index, std::set<Index>> rows_by_column;
  for (const auto& [row, col] : holes) rows_by_column[col].insert(row);
  const auto has_hole = [&](const CellRange& range) {
    return std::any_of(rows_by_column.lower_bound(range.left),
                       rows_by_column.upper_bound(range.right), [&](const auto& column) {
                         const auto next = column.second.lower_bound(range.top);
                         return next != column.second.end() && *next <= range.bottom;
                       });
  };
  const auto visit = [&](const Formula& formula) {
    if (stale.contains(formula.place) || std::ranges::none_of(formula.ranges, has_hole)) return;
    stale.insert(formula.place);
    rows_by_column[formula.place.second].insert(formula.place.first);
  };
  // A chain of formulas runs down or up the sheet, and seldom turns.
  constexpr int most_turns = 16;
  for (int turn = 0; turn < most_turns; ++turn) {
    const std::size_t before = stale.size();
    std::ranges::for_each(all_, visit);
    std::for_each(all_.rbegin(), all_.rend(), visit);
    if (stale.size() == before) return stale;
  }
  return all();
}

std::set<Place> Formulas::all() const {
  std::set<Place> places;
  for (const Formula& formula : all_) places.insert(formula.place);
  return places;
}

}  // namespace irls::files::xlsx
