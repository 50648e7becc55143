// Running a config from start to end, whatever its scalar type.
#pragma once

#include <any>
#include <filesystem>
#include <memory>
#include <string>
#include <vector>

#include "irls/config/config.hpp"
#include "irls/engine/progress.hpp"
#include "irls/job/journal.hpp"
#include "irls/job/stored_model.hpp"
#include "irls/kit/row_model.hpp"
#include "irls/linalg/pattern.hpp"
#include "irls/plugin/loss.hpp"
#include "irls/plugin/noise.hpp"
#include "irls/plugin/nonlinear.hpp"

namespace irls {

/// A recovered matrix.
class IRLS_API Estimate : public MatrixSource {
 public:
  /// Its factors, without what lies below the solve's tolerance.
  virtual StoredModel model() const = 0;
};

/// A nonlinear model's parameters, and how it fits each point.
struct IRLS_API Regression {
  struct Point {
    /// In the data, counted from 1.
    Index row;
    double observed;
    /// Observed minus fitted.
    double residual;
    /// In the last reweighting, where the largest is 1. Outliers have small ones.
    double weight;
    /// It lies over three standard deviations of the noise from a robust fit.
    bool is_outlier = false;
  };

  std::vector<std::pair<std::string, double>> parameters;
  std::vector<Point> points;

  /// Of the parameters, and empty if the fit has terms or no points to spare. It is infinite on the
  /// diagonal, and NaN elsewhere, for a parameter that the data does not determine.
  RealMatrix covariance;
  /// The standard deviation of a point that is no outlier, in units of its sigma. NaN for a
  /// quantile.
  double noise = NAN;
  Index degrees_of_freedom = 0;
  /// The confidence of the intervals.
  double level = 0.95;
  std::shared_ptr<const NonlinearOperator> op;
  std::optional<StoredFormula> formula;
  /// Under a loss: its name and link, and `deviance`, `aic`, `dispersion` and what it estimates.
  std::string family;
  std::map<std::string, double> figures;
  /// Intervals and p-values come from the normal distribution, and not from Student's.
  bool is_normal = false;
  bool is_sandwich = false;
  /// Turns the values of `op` into expected responses. Null without a loss.
  std::shared_ptr<const Loss> loss;
  /// If several draws were pooled: their number, and for each parameter the degrees of freedom and
  /// the share of its variance that comes from the holes.
  Index draws = 1;
  std::vector<double> freedoms;
  std::vector<double> from_holes;

  double standard_error(Index j) const { return std::sqrt(covariance(j, j)); }
  double correlation(Index i, Index j) const {
    return i == j ? 1 : covariance(i, j) / standard_error(i) / standard_error(j);
  }
  std::pair<double, double> interval(Index j) const;
  /// Of the two-sided test that the parameter is 0.
  double p_value(Index j) const;
  /// Those of the distribution behind both, which are infinite for the normal one.
  double reference_freedom() const { return is_normal ? HUGE_VAL : degrees_of_freedom; }
  double freedom_of(Index j) const { return freedoms.empty() ? reference_freedom() : freedoms[j]; }

  /// For people: the parameters with their errors, the strong correlations and the outliers' rows.
  std::string table() const;
  /// As parameters_csv(), with standard errors and intervals.
  std::string estimates_csv() const;
  std::string parameters_csv() const;
  std::string points_csv() const;
};

/// The estimates of several fits as one table, whose first column has the name of each.
IRLS_API std::string grouped_estimates_csv(
    const std::string& column, const std::vector<std::pair<std::string, Regression>>& fits);

/// What a solve knows of a table beside its numbers' best guesses. Each part may be empty.
struct Beliefs {
  /// Of each entry.
  RealMatrix variance;
  /// For each row, the chance of each level of each of the source's categories in turn.
  RealMatrix chances;
  /// Of the rows, with a column for each of those levels after the numbers.
  std::shared_ptr<const RowModel> rows;
};

struct Solution {
  Summary summary;
  std::shared_ptr<const Estimate> estimate;
  /// Under a robust fit, the part of y − A(X) that stands out from the fit's δ.
  std::shared_ptr<const Estimate> outliers;
  /// For a nonlinear operator.
  std::optional<Regression> regression;
  /// Under a learned fit, an estimate of the root mean square error on unseen entries.
  std::optional<double> expected_error;
  /// If X is an image or a signal, what the measurements show of it without any term.
  std::shared_ptr<const Estimate> unregularised;
  Beliefs beliefs;
  /// If X is a sum of components, each in the order of Job::components.
  std::vector<std::shared_ptr<const Estimate>> components;
};

/// Saving a solve as it runs, so that it can go on later to the same bits.
struct Checkpointing {
  std::filesystem::path path;
  /// The least time between saves. A solve that is cancelled is saved too.
  double seconds = 60;
  /// Start from the file, if it exists.
  bool resume = false;
  /// Of the same file, for work that is many solves. Without one, a job that needs it makes its
  /// own.
  std::shared_ptr<Journal> journal;
};

/// Spreading a solve over processes. The leader prepares and solves the job, and each of the others
/// calls Job::assist(). A problem that cannot be shared is solved by the leader, with a warning.
struct Sharing {
  /// What the leader needs of the estimate: its low-rank part, its model(), or its rows() and the
  /// job's source too, for which the leader holds all the data. With less, even a process that is
  /// alone lets go of a file's entries, and the source keeps only its shape and names.
  enum class Needs { factors, model, entries };

  Team team;
  Needs needs = Needs::entries;
};

/// A solve between two iterations. Nothing is worked out until it is asked for.
class IRLS_API Inspection {
 public:
  virtual ~Inspection() = default;
  virtual std::shared_ptr<const Estimate> estimate() const = 0;
  virtual std::vector<std::shared_ptr<const Estimate>> components() const = 0;
  /// As in the summary, at the present ε.
  virtual double objective() const = 0;
  /// Of a term, as in Magnitudes::values.
  virtual RealVector magnitudes(Index term) const = 0;
  /// The scalar weight that the next step gives each of those.
  virtual RealVector weights(Index term) const = 0;
};

struct SolveOptions {
  Observer observer;
  /// Called before the observer, but not inside a search, a blend or a tiled image.
  std::function<void(const Progress&, const Inspection&)> inspect;
  /// Unless it is null, the solve starts from what an earlier one left here, if that fits, and
  /// leaves its own end. That is the warm start along a path of problems.
  std::any* warm = nullptr;
};

/// A checked problem that is ready to be solved.
class IRLS_API Job {
 public:
  /// Reads the data and chooses the step solver. Throws Error for bad input. If lambda is still to
  /// be chosen, `choosing` hears of the iterations that this takes, one at a time, and it throws
  /// Interrupted if that says to stop.
  static std::unique_ptr<Job> prepare(const Value& config, const Registry& registry, Inputs& inputs,
                                      const std::optional<Checkpointing>& checkpointing = {},
                                      const Sharing& sharing = {}, const Observer& choosing = {});

  /// Takes part in the job that the leader prepares. Throws Error if the leader ends without one.
  static void assist(const Team& team, const Registry& registry,
                     const std::optional<Checkpointing>& checkpointing, const Observer& observer);

  virtual ~Job() = default;

  virtual Solution solve(const Observer& observer = {}) const = 0;
  virtual Solution solve_with(const SolveOptions& options) const { return solve(options.observer); }

  /// Solves, and shows `watch` each iterate's values at `cells`, in the order of the pattern.
  using Watcher = std::function<bool(const Progress&, const Numbers&)>;
  virtual Summary follow(const Pattern& cells, const Watcher& watch) const = 0;

  /// Whether the fit treats some of the data as wrong, so that the result should replace it.
  virtual bool cleans_data() const = 0;
  /// Whether the solution will have outliers.
  virtual bool finds_outliers() const = 0;
  /// Whether it will have a regression.
  virtual bool is_regression() const = 0;

  /// For people: the objective, the attempts and checks, and the choice of the step solver.
  virtual std::string explain() const { return {}; }

  /// The resolved config, with the step solver that was chosen, the attempts and the checks.
  Value config;
  /// What was chosen for a penalty fit that had no lambda, or empty.
  std::string chosen_fit;
  /// Reasons to doubt that the data determines the result.
  std::vector<std::string> warnings;
  /// The matrix with holes that the operator samples, if there is one and it was read whole.
  std::optional<MatrixFile> source;
  /// Those of the warnings that are about the config, and not about the data.
  std::vector<std::string> setting_warnings;
  /// The names of the components whose sum X is, or none.
  std::vector<std::string> components;
  /// How each λ fared, if its rule says so.
  std::vector<PathScore> lambda_scores;
  /// Of X and its components. Empty for a plain matrix.
  Axes axes;
  /// The rough cost of one iteration, as in Assessment.
  double step_flops = 0;
};

}  // namespace irls
