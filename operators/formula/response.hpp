// What linear and nonlinear formulas share: the response, and the keys about parameters.
#pragma once

#include "frame.hpp"

namespace irls::formula {

struct Response {
  /// Divided by sigma.
  RealVector y;
  FitTraits traits;
  FormulaFacts facts;
  /// In the table, counted from 1.
  std::vector<Index> rows;
  Names warnings;
};

/// Chooses the frame's rows, so it must have been told what the model needs.
Response read_response(const Parameters& parameters, Frame& frame);

/// The start, with NaN where none is given. It also sets the bounds.
RealVector read_start(const Parameters& parameters, const Names& names, FitTraits& traits);

/// Roughly what the formula should give for each y, under the key `link`.
RealVector linked_response(const Parameters& parameters, const Response& response);

/// Whether `name` is `stem`, or its value in some group, such as a[oak] for a.
inline bool is_member(const std::string& name, const std::string& stem) {
  return name == stem || name.starts_with(stem + "[");
}

}  // namespace irls::formula
