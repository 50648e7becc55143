// Scoring configs on observed cells that they are not shown.
#pragma once

#include <functional>
#include <vector>

#include "irls/config/config.hpp"
#include "irls/engine/progress.hpp"
#include "irls/linalg/pattern.hpp"

namespace irls {

/// One iteration of a config, on held-out cells.
struct Score {
  double rms = 0;
  /// The median absolute error, which a few undetermined cells do not move.
  double median = 0;
  double epsilon = 0;
  double change = 0;
};

struct Trace {
  /// Averaged over the folds, for each iteration.
  std::vector<Score> scores;
  /// Of the first fold.
  Summary summary;
};

class Validation {
 public:
  /// Holds out a tenth of the cells, several times over if they are few. Of a very long dense table
  /// it takes only some of the rows.
  Validation(const MatrixFile& data, std::uint64_t seed, const Registry& registry);

  /// False if there are too few cells to hold any out.
  bool is_possible() const { return !folds_.empty(); }

  /// Of the matrix that candidates are fitted to.
  Shape shape() const { return shape_; }
  Index training_cells() const { return folds_.front().training.observed->cells.size(); }

  /// Whether errors are in units of each column's standard deviation, or of the data.
  bool is_per_column() const { return per_column_; }
  /// The columns differ so much in size that they cannot share a unit.
  bool has_mixed_units() const { return mixed_units_; }
  /// The error of predicting the column means.
  double spread() const { return spread_; }

  /// Runs a config without its operator, on the first fold until `keep_going` says no, and on the
  /// others for as many iterations. Safe to call from several threads.
  Trace run(Value config, const std::function<bool(const std::vector<Score>&)>& keep_going) const;

 private:
  struct Fold {
    MatrixFile training;
    Pattern cells;
    /// In the order of `cells`.
    std::vector<Complex> values;
  };

  void choose_units(const MatrixFile& data);
  void add_fold(const Observations& data, const std::vector<Index>& held_out);
  Score score(const Fold& fold, const Numbers& predicted) const;

  const Registry& registry_;
  Shape shape_;
  bool per_column_ = false;
  bool mixed_units_ = false;
  double spread_ = 0;
  /// What each column's errors are multiplied by. Constant columns say nothing, and have 0.
  std::vector<double> error_factors_;
  std::vector<Fold> folds_;
};

}  // namespace irls
