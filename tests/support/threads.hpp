#pragma once

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "irls/linalg/team.hpp"

namespace irls::test {

/// Runs `body` on a team whose processes are threads, and ends each as the driver does. Returns
/// what Team::end() gave to each. Boost.Test's checks belong outside `body`.
std::vector<std::optional<std::string>> run_team(int size,
                                                 const std::function<void(const Team&)>& body);

}  // namespace irls::test
