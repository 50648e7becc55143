#pragma once

#include "io/workbook/package.hpp"

namespace irls::files::xlsx {

/// Turns cells into the fields that a CSV file would have.
class CellTexts {
 public:
  CellTexts(const WorkbookSource& source, const std::string& strings, bool starts_1904,
            bool has_commas);

  /// A number that is stored as text, and reads differently with each decimal mark; or empty.
  const std::string& ambiguous() const { return ambiguous_; }

  /// It adds a date to `dates`.
  std::string operator()(pugi::xml_node cell, std::map<std::string, std::string>& dates) const;

 private:
  std::string noted(std::string field) const;

  /// Each row must stay one line.
  std::string as_field(std::string text) const;

  std::string as_date(double days) const;

  std::vector<std::string> strings_;
  std::vector<bool> is_date_;
  bool starts_1904_;
  /// Numbers that are stored as text have decimal commas.
  bool has_commas_;
  mutable std::string ambiguous_;
};

}  // namespace irls::files::xlsx
