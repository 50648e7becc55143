// Capabilities of the operators of a regression.
#pragma once

#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "irls/plugin/nonlinear.hpp"

namespace irls {

/// Aᵀ W A and Aᵀ W r, for a diagonal W.
struct NormalEquations {
  RealMatrix gram;
  RealVector pull;
};

/// Capability of a linear operator: it is a design matrix. Its unknowns are the coefficients of
/// columns that it may have standardised. A term with no transform leaves the intercept free, and
/// takes each group for a row.
class IRLS_API IsDesign {
 public:
  virtual ~IsDesign() = default;
  /// Without a residual, the pull is 0.
  virtual NormalEquations normal_equations(const RealVector& weights,
                                           const RealVector& residual) const = 0;
  /// For each column of unknowns, the coefficients of the columns as they were given.
  virtual RealMatrix coefficients(const RealMatrix& unknowns) const = 0;
  /// The group of each unknown, counted from 0, and −1 for the intercept.
  virtual const std::vector<Index>& groups() const = 0;
  /// The same model as a function of those coefficients, or null if they have no names.
  virtual std::shared_ptr<const NonlinearOperator> curve() const { return nullptr; }
};

/// How text became numbers: "site[oak]" with the place of that level, or "date" with the day from
/// which it counts.
using Coding = std::vector<std::pair<std::string, double>>;

struct FormulaFacts {
  /// With every column spelt out, so that it serves other tables too.
  std::string model;
  bool is_linear = false;
  Coding coding;
  /// For each measurement. Either may be empty.
  RealVector trials;
  RealVector offsets;
  /// What a reader of the result must know, such as the day from which dates count.
  std::vector<std::string> notes;
};

/// Capability of an operator: it is a formula on a table.
class IRLS_API IsFormula {
 public:
  virtual ~IsFormula() = default;
  virtual const FormulaFacts& facts() const = 0;
};

/// The operator itself if it is nonlinear, or the curve of a design, or null.
inline const NonlinearOperator* curve_of(const Operator<double>& op) {
  const auto* design = op.as<IsDesign>();
  return design ? design->curve().get() : op.as<NonlinearOperator>();
}

}  // namespace irls
