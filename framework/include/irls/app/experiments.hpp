// Seeded experiments on synthetic problems, over a grid of config keys and problem sizes.
#pragma once

#include <functional>
#include <string>
#include <vector>

#include "irls/base/memo.hpp"
#include "irls/config/config.hpp"
#include "irls/engine/progress.hpp"

namespace irls {

struct Trial {
  Summary summary;
  /// ‖X − truth‖ / ‖truth‖ at the end, and after each iteration if the plot needs that.
  double error = 0;
  std::vector<double> errors;
};

struct IRLS_API GridPoint {
  /// One value for each key of the grid, as text.
  std::vector<std::string> labels;
  std::vector<Trial> trials;

  Index successes(double threshold) const;
  double median_error() const;
  double median_iterations() const;
  /// Such as "9 of 10 succeed; median error 1e-12 after 20 iterations".
  std::string describe(double threshold) const;
};

struct IRLS_API SweepResult {
  /// The checked [sweep] table.
  Value options;
  /// Each key with its list of values.
  Value::Table grid;
  /// The last key varies fastest.
  std::vector<GridPoint> points;
  /// With the settings that shape the sweep applied.
  Value config;

  double threshold() const { return options["success"].number(); }
  /// Such as "rank = 5, p = 0.1", from the key `first` on.
  std::string name_of(const GridPoint& point, std::size_t first = 0) const;
  /// One line for each trial.
  std::string to_csv() const;
  std::string to_svg() const;
};

/// Runs a config that has [problem], [grid] and [sweep] in place of [operator]. `settings` are
/// applied as by apply_setting(). on_trial(done, total) is called by one thread at a time.
/// Every process of `team` makes the call and runs some of the trials; the leader gets them all.
/// `memo` keeps the trials of this process.
IRLS_API SweepResult run_experiments(Value config, const std::vector<std::string>& settings,
                                     const Registry& registry,
                                     const std::function<void(Index, Index)>& on_trial = {},
                                     const Team& team = {}, Memo* memo = nullptr);

/// The config with the settings in it, after a check. It runs the same sweep without them.
IRLS_API Value resolve_sweep(Value config, const std::vector<std::string>& settings,
                             const Registry& registry);

/// The keys of [sweep] and [problem].
IRLS_API const std::vector<Section>& sweep_sections();

}  // namespace irls
