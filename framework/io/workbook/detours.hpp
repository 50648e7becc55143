// How a formula can read a sheet without naming its cells.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "io/workbook/package.hpp"

namespace irls::files::xlsx {

struct SheetEntry {
  std::string name;
  std::string part;
  bool is_hidden;
};

/// The defined names of a workbook, and the other sheets that read the given one.
class Detours {
 public:
  Detours(const zip::Members& parts, pugi::xml_node book, std::vector<SheetEntry> sheets,
          const SheetEntry& own);

  /// The parts of the sheets whose formulas read this one, directly or through each other.
  std::vector<std::string> readers() const;

  /// A formula of this sheet, followed by all the ranges of it that the formula may read.
  std::string spelled_out(std::string formula) const;

 private:
  std::string with_definitions(std::string formula) const;
  bool is_read_by(const pugi::xml_document& sheet) const;

  std::string own_;
  std::map<std::string, std::string> definitions_;
  std::vector<SheetEntry> readers_;
};

}  // namespace irls::files::xlsx
