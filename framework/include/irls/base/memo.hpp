// Keeping the results of many solves, so that work which was stopped can go on.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "irls/base/core.hpp"

namespace irls {

/// Its functions may be called from several threads at once.
class IRLS_API Memo {
 public:
  virtual ~Memo() = default;

  /// Says what the results of one kind of work, such as "sweep", depend on. Throws Error if those
  /// that it holds were of something else.
  virtual void claim(const std::string& work, const std::string& identity) = 0;

  virtual std::optional<std::vector<double>> find(const std::string& key) const = 0;
  virtual void keep(const std::string& key, std::vector<double> result) = 0;
};

}  // namespace irls
