#pragma once

#include "expression.hpp"
#include "irls/plugin/nonlinear.hpp"

namespace irls::formula {

/// A model with the rows of a table that have all it needs.
struct Dataset {
  /// The parameters, and then the columns that the model uses.
  std::vector<std::string> names;
  Expression model;
  /// NaN where none was given.
  RealVector start;
  FitTraits traits;
  RealMatrix predictors;
  /// Divided by sigma.
  RealVector y;
  /// In the table, counted from 1.
  std::vector<Index> rows;
  std::vector<std::string> warnings;
  bool is_extended = false;

  Dataset with_rows(const std::vector<Index>& kept) const;
};

/// From the parameters of the operator `formula`.
Dataset read_dataset(const Parameters& parameters);

}  // namespace irls::formula
