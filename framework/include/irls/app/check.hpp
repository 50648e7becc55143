// Testing a plugin against the contract of its kind.
#pragma once

#include <string>
#include <vector>

#include "irls/plugin/registry.hpp"

namespace irls {

struct Finding {
  /// Such as "adjoint (complex)".
  std::string check;
  /// Empty if it passed.
  std::string fault;
};

/// `given` is a table of parameters. Required ones that it lacks are made up. `registry` supplies
/// the other parts of the trial problems.
IRLS_API std::vector<Finding> check_plugin(const Plugin& plugin, const Value& given,
                                           const Registry& registry);

}  // namespace irls
