#pragma once

#include "expression.hpp"
#include "response.hpp"

namespace irls::formula {

/// A nonlinear model with the rows of a table that have all it needs.
struct Dataset : Response {
  /// The parameters, and then the columns that the model uses.
  Names names;
  Expression model;
  /// NaN where none was given.
  RealVector start;
  RealMatrix predictors;
  bool is_extended = false;

  /// Those rows, with `values` for the whole of y.
  Dataset with_rows(const std::vector<Index>& kept, const RealVector& values) const;
};

/// From the parameters of the operator `formula`.
Dataset read_dataset(const Parameters& parameters, Frame& frame);

}  // namespace irls::formula
