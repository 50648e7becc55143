#pragma once

#include <array>
#include <string>
#include <string_view>

#include "irls/base/core.hpp"

namespace irls {

enum class Kind {
  measurement_operator,
  regulariser,
  weight,
  smoothing,
  step,
  constraint,
  transform,
  check,
  noise,
  loss
};

inline constexpr std::array all_kinds{
    Kind::measurement_operator, Kind::regulariser, Kind::weight, Kind::smoothing, Kind::step,
    Kind::constraint,           Kind::transform,   Kind::check,  Kind::noise,     Kind::loss};

/// The word for a kind in configs and messages.
constexpr std::string_view name_of(Kind kind) {
  constexpr std::array names{"operator",   "regulariser", "weight", "smoothing", "step",
                             "constraint", "transform",   "check",  "noise",     "loss"};
  return names[static_cast<std::size_t>(kind)];
}

/// The root of every object that a plugin makes.
class IRLS_API Component {
 public:
  virtual ~Component() = default;

  /// The optional interface `Capability` of this object, or null if it does not offer it.
  template <class Capability>
  const Capability* as() const {
    const auto* own = dynamic_cast<const Capability*>(this);
    return own || !stands_for ? own : stands_for->as<Capability>();
  }

  /// What messages call this object, such as "regulariser 'scad'". Set when a config makes it.
  std::string label = "a plugin";

 protected:
  /// If this is not null, its capabilities are this object's too.
  const Component* stands_for = nullptr;
};

}  // namespace irls
