// The design matrix of a linear formula.
#pragma once

#include "design_matrix.hpp"
#include "response.hpp"

namespace irls::formula {

struct LinearModel : Response {
  DesignMatrix matrix;
  /// For each column, its name and the number of its term, which is −1 for the intercept.
  Names names;
  std::vector<Index> groups;
  /// The columns that earlier ones explain, where that has been looked for. They stay at 0.
  std::vector<Index> redundant;
};

/// From the parameters of the operator `formula`.
LinearModel read_linear_model(const Parameters& parameters, Frame& frame);

/// The operator that those parameters ask for.
std::shared_ptr<Component> linear_operator(const Parameters& parameters, LinearModel model);

}  // namespace irls::formula
