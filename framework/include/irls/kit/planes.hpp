// X as an image: its colour channels are planes of one size that stand side by side.
#pragma once

#include <numbers>

#include "irls/base/error.hpp"
#include "irls/linalg/matrix.hpp"
#include "irls/plugin/parameters.hpp"

namespace irls {

/// A job gives a parameter of this name the colours of an image that the operator reads.
inline Parameter channels_parameter() {
  return {.name = "channels",
          .type = Parameter::Type::integer,
          .range = Range::at_least(1).up_to(1e6),
          .optional = true,
          .help =
              "The planes that stand side by side in X; by default the colours of a PNG or JPEG "
              "file that the operator reads, or else 1."};
}

inline Index channels_of(const Parameters& parameters) {
  return parameters.has("channels") ? parameters.integer("channels") : 1;
}

/// Throws Error unless X can be cut into that many.
inline Shape plane_of(Shape input, Index planes) {
  if (input.cols % planes != 0)
    throw Error("cannot cut the {} columns of X into {} planes of one width", input.cols, planes);
  return {input.rows, input.cols / planes};
}

/// The response of D* D for periodic first differences D on this many points.
inline RealVector difference_response(Index length) {
  return RealVector::NullaryExpr(length, [=](Index f) {
    return 4 * std::pow(std::sin(std::numbers::pi * std::min(f, length - f) / length), 2);
  });
}

/// The same in the basis of cosines, for differences that do not wrap around.
inline RealVector cosine_difference_response(Index length) {
  return difference_response(2 * length).head(length);
}

}  // namespace irls
