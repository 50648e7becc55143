#pragma once

#include <optional>
#include <string>
#include <vector>

namespace irls::files {

/// In days, if all the texts are dates or clock times: 2024-03-01T12:00, 2024-03, 2024Q1, 1.3.2024,
/// 3/1/2024, 20240301T1200, Mar 2024, Mar-24, 2024-W05, Q1 2024 or 12:00:00.5+01:00. Where the day
/// could stand first, second or last, the reading with the smaller steps from row to row wins. With
/// `years`, 2024 and X2024 count too.
std::optional<std::vector<double>> parse_times(const std::vector<std::string>& texts, bool years);

}  // namespace irls::files
