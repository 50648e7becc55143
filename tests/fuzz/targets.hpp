// Ways to feed bytes to each parser. A target may refuse them with Error. Any other exception, and
// anything that a sanitizer reports, is a finding.
#pragma once

#include <span>
#include <string_view>

namespace irls::fuzz {

struct Target {
  /// Also the name of its folders in seeds/ and findings/.
  std::string_view name;
  void (*feed)(std::string_view bytes);

  /// False if the bytes are refused.
  bool accepts(std::string_view bytes) const;
};

std::span<const Target> targets();

}  // namespace irls::fuzz
