#pragma once

#include "irls/job/job.hpp"

namespace irls {

/// The table of a fit, its data with the curve and its band, and its residuals.
std::string regression_html(const Regression& fit, const std::string& response);

}  // namespace irls
