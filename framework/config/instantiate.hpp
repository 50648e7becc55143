#pragma once

#include "base/place.hpp"
#include "irls/io/inputs.hpp"
#include "irls/plugin/registry.hpp"
#include "plugin/guard.hpp"

namespace irls {

template <Scalar S>
bool serves(const Plugin& plugin) {
  return static_cast<bool>(is_complex<S> ? plugin.make_complex : plugin.make_real);
}

/// Makes the object that the resolved table at `key` describes.
template <class Interface, Scalar S = double>
std::shared_ptr<const Interface> instantiate(const Value& table, const std::string& key,
                                             const Registry& registry, Inputs& inputs,
                                             const Axes& axes = {}) {
  const Plugin& plugin = registry.find(Interface::kind, table["type"].text());
  const Plugin::Factory& make = is_complex<S> ? plugin.make_complex : plugin.make_real;
  const std::string label = fmt::format("{} '{}'", name_of(plugin.kind), plugin.name);
  const auto object = make ? std::dynamic_pointer_cast<Interface>(guarded(
                                 label, [&] { return make(Parameters(table, key, inputs, axes)); }))
                           : nullptr;
  if (!object) {
    reject_at(table, key,
              fmt::format("'{}' does not take a {} unknown", plugin.name,
                          is_complex<S> ? "complex" : "real"));
  }
  object->label = label;
  return object;
}

}  // namespace irls
