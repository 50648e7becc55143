// Self-contained HTML pages about a solve or a sweep. All text from data and configs is escaped.
#pragma once

#include <string>

#include "irls/app/completion.hpp"
#include "irls/app/experiments.hpp"
#include "irls/job/job.hpp"

namespace irls {

IRLS_API std::string html_report(const std::string& title, const Job& job, const Solution& solution,
                                 const std::optional<Selection>& selection);

IRLS_API std::string html_report(const std::string& title, const SweepResult& result);

}  // namespace irls
