// The parts of an Excel workbook: XML files in a zip archive.
#pragma once

#include <map>
#include <pugixml.hpp>
#include <set>
#include <vector>

#include "io/workbook/cell_ranges.hpp"
#include "io/zip.hpp"
#include "irls/base/core.hpp"

namespace irls::files {

struct WorkbookSource {
  zip::Members parts;
  /// The names of three of them. There may be no styles.
  std::string book;
  std::string sheet;
  std::string styles;
  /// Cells that are empty but no holes: those under a merged cell, a table's totals or an array.
  std::vector<xlsx::CellRange> reserved;
  /// The rows and columns of the formulas whose stored results were not read.
  std::set<std::pair<Index, Index>> stale;
  /// The parts of the other sheets whose results may rest on a hole of this one.
  std::vector<std::string> readers;
  /// For the text of each date, the number that the sheet has for it.
  std::map<std::string, std::string> dates;
};

namespace xlsx {

inline constexpr Index most_rows = 1'048'576;
inline constexpr Index most_cols = 16'384;

/// The most bytes that a workbook, or a sheet as text, may take.
double size_limit();

/// Some programs write the names of parts with backslashes.
std::string with_slashes(std::string name);
/// The archive's own spelling of a part's name, in which case and the kind of slash do not count.
std::string stored_name(const zip::Members& parts, const std::string& name);

pugi::xml_document parse_part(const zip::Members& parts, const std::string& name);
std::string text_of_part(const pugi::xml_document& document);

// Some programs give every element a prefix, which these ignore or copy.

bool is_named(pugi::xml_node node, std::string_view name);
pugi::xml_node child_named(pugi::xml_node parent, std::string_view name);
pugi::xml_node add_child(pugi::xml_node parent, std::string_view name, pugi::xml_node before = {});

struct Relation {
  std::string id;
  /// The last word of its type, such as "styles".
  std::string type;
  std::string part;
};

/// The part that lists the relations of `part`, which is empty for the whole package.
std::string relations_part(const std::string& part);
std::vector<Relation> relations_of(const zip::Members& parts, const std::string& part);

/// Whether the cell has a formula that no spreadsheet has worked out yet.
bool is_uncomputed(pugi::xml_node cell);

/// The row or the column, counted from 0, of a <row> or a <c> that follows the one at `previous`.
Index row_of(pugi::xml_node row, Index previous);
Index column_of(pugi::xml_node cell, Index previous);

}  // namespace xlsx
}  // namespace irls::files
