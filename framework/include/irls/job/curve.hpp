// A fitted curve at new rows.
#pragma once

#include "irls/io/inputs.hpp"
#include "irls/job/stored_model.hpp"
#include "irls/plugin/nonlinear.hpp"
#include "irls/plugin/registry.hpp"

namespace irls {

/// How many standard errors an interval of this level reaches to each side, by Student's
/// distribution.
IRLS_API double interval_factor(double level, double degrees_of_freedom);

/// The standard error of Φ(x) at each measurement.
IRLS_API RealVector curve_errors(const NonlinearOperator& op, const RealVector& x,
                                 const RealMatrix& covariance);

using NamedColumns = std::vector<std::pair<std::string, RealVector>>;

/// The column "prediction" for each row of a table, and NaN where it has none. With a level, "low"
/// and "high" bound a new measurement, if its noise is known, and "curve_low" and "curve_high" the
/// curve.
IRLS_API NamedColumns predict_curve(const StoredFormula& formula, const MatrixFile& table,
                                    std::optional<double> level, const Registry& registry);

/// Writes the table `query` with those columns after its own.
IRLS_API PredictionSummary predict_curve_file(const StoredFormula& formula,
                                              const std::filesystem::path& query,
                                              const std::filesystem::path& output,
                                              std::optional<double> level, const Registry& registry,
                                              const PredictOptions& options = {});

}  // namespace irls
