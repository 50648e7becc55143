#pragma once

#include <string>

#include "irls/base/error.hpp"

namespace irls {

/// Runs `action`, putting `subject` before the message of any Error. The parsers work on bytes and
/// report only a place and a cause; this adds the file.
template <class Action>
auto naming(const std::string& subject, Action&& action) {
  try {
    return action();
  } catch (const Error& error) {
    throw Error("{}: {}", subject, error.what());
  }
}

}  // namespace irls
