// The part of a report that tells what became of a table's holes.
#pragma once

#include "irls/app/filling.hpp"

namespace irls {

/// The account, and the table of each column's error.
std::string account_html(const Filling& filling);

/// For the first columns with holes, a plot of each series with its gaps, or else of the
/// distributions of its observed and its filled values.
std::string column_plots(const Job& job, const Filling& filling);

}  // namespace irls
