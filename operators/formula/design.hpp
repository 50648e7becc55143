// A design matrix as a linear operator, on the coefficients of its standardised columns.
#pragma once

#include "design_matrix.hpp"
#include "irls/plugin/parameters.hpp"

namespace irls::formula {

/// `curve` may be null. If it is not, the operator has its facts too.
std::shared_ptr<Component> design_operator(DesignMatrix matrix, RealVector y,
                                           std::vector<Index> groups, bool standardises,
                                           std::shared_ptr<const NonlinearOperator> curve);

/// From the parameters of the operator `design`.
std::shared_ptr<Component> read_design(const Parameters& parameters);

}  // namespace irls::formula
