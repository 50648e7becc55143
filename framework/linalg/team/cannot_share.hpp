#pragma once

#include "irls/base/error.hpp"

namespace irls {

/// Thrown alike by every process that has begun on a problem, which the leader then solves alone.
/// The message is a clause, such as "it has constraints".
class CannotShare : public Error {
 public:
  using Error::Error;
};

}  // namespace irls
