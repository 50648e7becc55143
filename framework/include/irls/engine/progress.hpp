// What a solve reports, while it runs and when it ends.
#pragma once

#include <functional>
#include <map>
#include <string>
#include <string_view>
#include <vector>

#include "irls/base/core.hpp"

namespace irls {

struct Progress {
  Index iteration = 0;
  /// ‖X − previous X‖ / ‖X‖. Beyond a few columns it is estimated from random probes.
  double change = 0;
  /// One for each term.
  std::vector<double> epsilons;
  /// The number of the first term's magnitudes above its ε.
  Index active = 0;
  Index inner_iterations = 0;
  double seconds = 0;
};

/// Called after each iteration. Returning false stops the solve.
using Observer = std::function<bool(const Progress&)>;

enum class Status { converged, max_iterations, cancelled, failed, stalled };

constexpr std::string_view name_of(Status status) {
  switch (status) {
    case Status::converged:
      return "converged";
    case Status::max_iterations:
      return "max_iterations";
    case Status::cancelled:
      return "cancelled";
    case Status::stalled:
      return "stalled";
    case Status::failed:
      break;
  }
  return "failed";
}

struct Summary {
  Status status = Status::failed;
  /// Why the solve ended, with the figure that decided it.
  std::string message;
  /// The step solver that was used.
  std::string step;
  Index iterations = 0;
  /// The number of singular values above ε, up to the rank that was asked for.
  Index rank = 0;
  /// The next singular value over the largest: how far the result is from having that rank.
  double tail = 0;
  /// The leading singular values, if a term measures them.
  std::vector<double> spectrum;
  /// ‖A(X) − y‖ / ‖y‖
  double residual = 0;
  double seconds = 0;
  std::map<std::string, double> diagnostics;
  std::vector<Progress> history;
  /// Reasons to doubt the result, which showed only in the solve.
  std::vector<std::string> warnings;
  /// The result's ε for each term, and what multiplies that term's Σ t^p in the objective.
  std::vector<double> epsilons;
  std::vector<double> scales;
};

}  // namespace irls
