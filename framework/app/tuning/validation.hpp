// The folds and the scores by which a rank or a floor is chosen.
#pragma once

#include <functional>
#include <vector>

#include "job/validation/cell_fold.hpp"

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
  Index training_cells() const { return folds_.front()->shown().observed->cells.size(); }

  /// Whether errors are in units of each column's standard deviation, or of the data.
  bool is_per_column() const { return per_column_; }
  /// The columns differ so much in size that they cannot share a unit.
  bool has_mixed_units() const { return mixed_units_; }
  /// The error of predicting the column means.
  double spread() const { return spread_; }

  /// Runs a config without its operator, on the first fold until `keep_going` says no, and on the
  /// others for as many iterations. Safe to call from several threads.
  Trace run(const Value& config,
            const std::function<bool(const std::vector<Score>&)>& keep_going) const;

 private:
  void choose_units(const MatrixFile& data);
  Score score(const CellFold& fold, const Numbers& predicted) const;

  Shape shape_;
  bool per_column_ = false;
  bool mixed_units_ = false;
  double spread_ = 0;
  /// What each column's errors are multiplied by. Constant columns say nothing, and have 0.
  std::vector<double> error_factors_;
  std::vector<std::shared_ptr<const CellFold>> folds_;
  Validator validator_;
};

}  // namespace irls
