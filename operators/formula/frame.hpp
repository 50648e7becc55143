// A table as numbers. A date counts days, and a category has the place of its level.
#pragma once

#include <map>
#include <optional>

#include "irls/plugin/design.hpp"
#include "irls/plugin/parameters.hpp"
#include "tokens.hpp"

namespace irls::formula {

/// Mistakes are reported under the operator's `key` that a function is given.
class Frame {
 public:
  /// It refers to the operator's parameters.
  explicit Frame(const Parameters& parameters);

  std::optional<Index> find(const std::string& name) const;
  bool is_category(Index col) const { return levels_.contains(col); }
  const Names& levels(Index col) const { return levels_.at(col); }
  /// Text with another value in each row, as names and remarks are.
  bool is_label(Index col) const;
  /// The key's formula. One that is just a column's name need not be quoted.
  std::string text_of(const char* key) const;

  /// Both come before choose_rows(), which keeps the rows that have all that they were given. The
  /// second returns a column that has the values of a formula as a category.
  void need(const char* key, const std::string& text);
  Index need_category(const char* key, const std::string& text);
  void choose_rows();

  /// The text with a[site] and site == "oak" written out as arithmetic.
  std::string expanded(const char* key, const std::string& text) const;
  /// A formula of columns, in each row. Unless the model is a stored one, it must be finite.
  RealVector evaluate(const char* key, const std::string& text) const;

  Names names;
  RealMatrix table;
  /// In the user's table, counted from 1.
  std::vector<Index> rows;
  Names warnings;
  Names notes;
  Coding coding;
  /// The operator has the parameters of an earlier fit, and predicts.
  bool is_stored;

 private:
  void take_text(CodedText text);
  void set_category(Index col, const Category& text);
  Category as_text(const RealVector& values) const;
  RealVector values_of(const char* key, const std::string& text) const;
  Names known_levels(const std::string& name) const;
  std::vector<Index> complete_rows(Index& in_group);
  void drop_unused_levels(Index col);
  void count_from_first_day(Index col);
  std::string by_group(const std::string& parameter, const std::string& column) const;
  double code_of(const char* key, Index col, const std::string& level) const;

  const Parameters& parameters_;
  std::map<Index, Names> levels_;
  std::map<Index, CodedText> dates_;
  /// The day from which each of those counts.
  std::map<Index, double> origins_;
  std::vector<Index> needed_;
};

}  // namespace irls::formula
