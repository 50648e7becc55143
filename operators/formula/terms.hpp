// Linear formulas, in the notation of Wilkinson and Rogers, "Symbolic Description of Factorial
// Models for Analysis of Variance", as R has it.
#pragma once

#include "frame.hpp"

namespace irls::formula {

/// The places of its variables, ascending.
using Interaction = std::vector<Index>;

struct LinearTerms {
  /// Each is a column's name or a call, as a formula would have it.
  Names variables;
  /// Those with fewer variables come first.
  std::vector<Interaction> terms;
  bool has_intercept = true;
  Names offsets;
  Names warnings;

  /// A formula that means the same on any table.
  std::string text() const;
};

/// Whether every name is a column, or the text has what only a linear formula can have.
bool looks_linear(const std::string& text, const Frame& frame);

/// A `.` stands for the columns that are not in `taken`. Throws Error for a mistake.
LinearTerms parse_terms(const std::string& text, const Frame& frame, const Names& taken);

}  // namespace irls::formula
