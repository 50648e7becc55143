#include "config/orders.hpp"

#include <algorithm>

#include "config/checker.hpp"
#include "config/instantiate.hpp"

namespace irls {

std::vector<OrderKey> order_keys(const Value& config, const Registry& registry) {
  std::vector<OrderKey> keys;
  Inputs none;
  const auto add = [&](const Value& term, const std::string& key) {
    if (!term["regulariser"].is_set() || !term["smoothing"].is_set()) return;
    const Value smoothing = long_form(term["smoothing"], key + ".smoothing");
    const auto& declared = registry.find(Kind::smoothing, smoothing["type"].text()).parameters;
    if (std::ranges::find(declared, "order", &Parameter::name) == declared.end()) return;
    const Value table = Checker(registry, none)
                            .plugin(term["regulariser"], key + ".regulariser", Kind::regulariser);
    keys.push_back({key + ".smoothing.order",
                    instantiate<Regulariser>(table, key, registry, none)->structure(), key == "fit",
                    smoothing["order"].is_set(), smoothing["order"].origin});
  };
  add(config["term"], "term");
  for (std::size_t i = 0; i < config["term"].list().size(); ++i)
    add(config["term"].list()[i], fmt::format("term.{}", i));
  add(config["fit"], "fit");
  return keys;
}

}  // namespace irls
