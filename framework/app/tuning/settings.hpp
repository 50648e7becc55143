// What the user's settings mean for a config that is still to be chosen.
#pragma once

#include "irls/config/config.hpp"

namespace irls {

/// Whether a setting holds for all the members of a blend at once, as `seed` does.
bool is_shared_setting(const std::string& setting);

/// As apply_setting(). In a blend, a key of a member goes to each of them.
void apply_to_members(Value& config, const std::string& setting);

/// Whether it says how to solve, and so is meant for a single solve with a low-rank term.
bool names_a_method(const std::string& setting);

/// Leaves out those that name a method, but only the one that would be used anyway.
std::vector<std::string> without_usual_methods(std::vector<std::string> settings);

/// Whether the config has only keys that its plugins know.
bool resolves(const Value& config, const Registry& registry, Inputs& inputs);

}  // namespace irls
