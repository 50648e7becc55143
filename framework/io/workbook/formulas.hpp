// Which stored results of formulas can be believed.
#pragma once

#include <map>
#include <set>
#include <string>

#include "io/workbook/cell_ranges.hpp"
#include "io/workbook/detours.hpp"

namespace irls::files::xlsx {

/// A row and a column.
using Place = std::pair<Index, Index>;

/// The formulas of a sheet. A spreadsheet takes a hole for 0 or skips it, so the result that it has
/// stored over one is *stale*: it says nothing about the data.
class Formulas {
 public:
  explicit Formulas(const Detours& detours) : detours_(detours) {}

  /// Call it for each cell in order. It passes over those that have no formula.
  void add(Place place, pugi::xml_node cell);

  bool are_any() const { return !all_.empty(); }
  /// Whether every result is 0, as programs write them that cannot calculate.
  bool are_placeholders() const { return !all_.empty() && are_zero_; }

  /// Whether the cell has a formula over the cells above it, as a total has, and the one above has
  /// none.
  bool sums_its_column(Place place) const;

  /// The formulas that depend on one of the holes, directly or through each other.
  std::set<Place> depending_on(const std::vector<Place>& holes) const;
  std::set<Place> all() const;

 private:
  struct Formula {
    Place place;
    std::vector<CellRange> ranges;
  };

  const Detours& detours_;
  std::vector<Formula> all_;
  /// By its number, where each shared formula is written out, and its text.
  std::map<std::string, std::pair<Place, std::string>> shared_;
  bool are_zero_ = true;
};

}  // namespace irls::files::xlsx
