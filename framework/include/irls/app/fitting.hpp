// The config of a curve fit.
#pragma once

#include <optional>
#include <string>

#include "irls/base/value.hpp"
#include "irls/io/inputs.hpp"

namespace irls {

struct FitOptions {
  /// "squares", "l1", "quantile" or a regulariser. By default the other options decide.
  std::string loss;
  std::optional<double> quantile;
  /// The noise's standard deviation, if it is not to be estimated.
  std::optional<double> scale;
  /// Narrow the loss gradually, for data that may be mostly outliers.
  bool graduated = false;
  /// A plugin of the kind `loss`, and its link.
  std::string family;
  std::string link;
  bool firth = false;
  /// "lasso", "ridge", "elastic-net", "group", "mcp" or "scad".
  std::string penalty;
  std::optional<double> lambda;
  /// As the config's `errors`.
  std::string errors;
};

/// Its operator lacks the keys of formula_operator(), but for `outliers`. Throws Error for options
/// that contradict each other.
IRLS_API Value fit_config(const FitOptions& options);

/// The operator of a formula such as "y ~ a * x + b" on the table `data`.
IRLS_API Value formula_operator(const std::string& data, const std::string& formula,
                                const std::string& outliers);

/// The values of a column, as the operator's `group` takes them, in sorted order.
IRLS_API std::vector<std::string> groups_in(const std::string& data, const std::string& column,
                                            Inputs& inputs);

struct Solution;

/// The fits of one model to several draws of a table, as one fit whose errors include how far they
/// differ. Throws Error if one has no standard errors, or if they are not alike.
IRLS_API Solution pool_fits(const std::vector<Solution>& draws);

}  // namespace irls
