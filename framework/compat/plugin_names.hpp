#pragma once

#include <set>
#include <string_view>

namespace irls::compat {

/// Shipped plugins that came after release 0.2.0. A user's plugin may have had such a name first,
/// as the tutorial's `scad` did, and then takes the shipped one's place.
inline bool yields_its_name(std::string_view name) {
  static const std::set<std::string_view> later{
      "distances", "factored-cg", "fused",     "linear",   "mcp",
      "scad",      "sum-cg",      "symmetric", "binomial", "cholesky",
      "design",    "gamma",       "gaussian",  "k-fold",   "negative-binomial",
      "poisson",   "separation",  "tweedie",   "axes",     "kronecker",
      "multiply",  "tucker",      "unfold"};
  return later.contains(name);
}

}  // namespace irls::compat
