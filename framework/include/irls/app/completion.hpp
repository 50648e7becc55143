// Choosing the config that fills in a matrix.
#pragma once

#include <cmath>
#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "irls/config/config.hpp"
#include "irls/job/journal.hpp"

namespace irls {

struct CompletionOptions {
  /// Without a preset and a rank, everything is chosen by validation.
  std::optional<std::string> preset;
  std::optional<Index> rank;
  /// Replaces the exact fit by a penalty.
  std::optional<double> lambda;
  /// Replaces it by a ball of this radius, relative to the data's norm.
  std::optional<double> noise;
  /// As for apply_setting(). They change the chosen config; `seed`, `read` and `clip` also apply to
  /// the choosing.
  std::vector<std::string> settings;
  /// Hears of each candidate that has been tried, from one thread at a time.
  std::function<void(const std::string& label, double error)> on_candidate;
  /// Called at each iteration of the choosing, from any thread. It may throw to end it.
  std::function<void()> poll;
  /// A checkpoint that the solve will resume. Settings that were chosen for it are not chosen
  /// again.
  std::filesystem::path resumes;
  /// Whether the data is a time series. By default it is if it has times.
  std::optional<bool> series;
  /// Keeps the candidates that have been tried, so that the choosing can be resumed.
  std::shared_ptr<Journal> journal;
  /// Score each column even if the data is not a table.
  bool scores_columns = false;
  /// For an array, the rank along each axis. `rank` stands for one that is the same along all.
  std::vector<Index> ranks;
  /// Cells that are missing along a whole axis, as land is in maps of the sea, stay empty.
  bool leaves_empty_lines = false;
};

/// The error on held-out cells along the iterations of one candidate.
struct ValidationCurve {
  std::string label;
  std::vector<double> errors;
};

/// On held-out cells of one column: the root mean square error in its own units, or for a category
/// the share that is wrong. Both are NaN if none was held out.
struct ColumnScore {
  double error = NAN;
  /// The same for filling with the mean, or with the commonest level.
  double plain_error = NAN;
  /// How much more than in other columns its errors exceed what the model expected.
  double surprise = 1;
  /// The error of a linear regression on the other columns, if one was tried.
  double linear_error = NAN;
  /// In a gap of a series, the error wanders by `drift` at each step, and has noise of `jitter`.
  double drift = NAN;
  double jitter = NAN;
  /// Whether a variance of 0 is certain, as for solar power at night or a subject's year of birth.
  bool has_exact_cells = false;
  /// In a panel, the variance that the model gives its calmest units.
  double calm_variance = HUGE_VAL;
};

/// A known cell that was hidden, and what the model made of it.
struct HeldCell {
  Index column;
  double guess;
  double truth;
  double variance;
};

struct Selection {
  /// Such as "columns centred and scaled, p = 0.5, ε floor 2.1, lambda 0".
  std::string description;
  /// The root mean square error on held-out cells, in `unit`.
  double error = 0;
  std::string unit;
  std::vector<ValidationCurve> curves;
  double seconds = 0;
  /// One for each column of numbers, and one for each category, or none.
  std::vector<ColumnScore> columns;
  std::vector<ColumnScore> categories;
  /// The held-out errors in ascending order, each over its cell's expected_spread().
  std::vector<double> error_ratios;
  /// The result is the data itself to the last digits.
  bool exact = false;
  /// The data is a matrix of low rank plus white noise.
  bool leaves_only_noise = false;
  /// Of a table.
  std::vector<HeldCell> held;
  /// Of the hidden cells of an array, those in large blocks of holes.
  double share_in_blocks = NAN;
};

/// The size of the error of a cell with this variance, or with NaN for none, up to a common factor.
inline double expected_spread(double variance, const ColumnScore& column) {
  if (variance == 0 && column.has_exact_cells) return 0;
  const double typical = std::isnan(column.error) ? 0 : column.error * column.error;
  const double floor = std::min(0.05 * typical, column.calm_variance);
  return column.surprise * std::sqrt(std::isnan(variance) ? typical : variance + floor);
}

struct CompletionPlan {
  Value config;
  std::optional<Selection> selection;
};

/// Plans to fill in the matrix `data`: a path, or a name that `inputs` holds.
IRLS_API CompletionPlan plan_completion(const std::string& data, const CompletionOptions& given,
                                        const Registry& registry, Inputs& inputs);

}  // namespace irls
