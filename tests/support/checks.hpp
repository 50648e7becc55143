#pragma once

#include <boost/test/unit_test.hpp>

#include <string>
#include <tuple>

#include "irls/base/core.hpp"

namespace irls::test {

using BothScalars = std::tuple<double, Complex>;

/// Checks that `text` has each of `parts`.
inline void check_mentions(const std::string& text, std::initializer_list<std::string> parts) {
  for (const std::string& part : parts) {
    BOOST_TEST((text.find(part) != std::string::npos), "'" << part << "' is not in: " << text);
  }
}

}  // namespace irls::test
