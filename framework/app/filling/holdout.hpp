// Folds whose holes are shaped like the real ones, and the scores of a filling on them.
#pragma once

#include "irls/app/completion.hpp"
#include "irls/base/random.hpp"
#include "job/compound/timeline.hpp"
#include "job/validation/cell_fold.hpp"

namespace irls {

/// A checkpoint of release 0.2.0 goes on with the choice that it began.
inline bool resumes_plain_choice(const CompletionOptions& options) {
  return options.journal && !options.journal->find("form of the table");
}

class Holdout {
 public:
  /// The data must be real, and have its side columns. Of a very long table it takes some rows, and
  /// of a series at least `fewest_times`.
  Holdout(const MatrixFile& data, Timing timing, std::uint64_t seed, const Registry& registry,
          const CompletionOptions& options, Index most_folds, Index fewest_times = 0);

  Index size() const { return validator_.truths().size(); }
  Index folds() const { return std::ssize(folds_); }
  Index rows() const { return folds_.front()->shown().observed->shape.rows; }
  /// Whether a root or the logarithm would make some column or series more nearly normal.
  bool is_skewed() const { return is_skewed_; }
  /// As resumes_plain_choice().
  bool is_plain() const { return is_plain_; }
  Index times() const { return timeline().times(); }

  /// `config` has no operator.
  Guesses guesses(const Value& config) const;
  /// Those of each iteration, and the ε that followed it.
  struct Path {
    std::vector<Guesses> guesses;
    std::vector<double> epsilons;
  };
  Path path(const Value& config) const;

  /// In units of each column's standard deviation.
  RealVector errors(const Guesses& guesses) const {
    return (guesses.values - validator_.truths()).cwiseProduct(factors_);
  }
  double error(const Guesses& guesses) const {
    return errors(guesses).norm() / std::sqrt(std::max<Index>(size(), 1));
  }

  /// What picks a point on a path. For series it is nearly the geometric mean of their errors, so
  /// that ε goes on falling for one that the others determine, beside one that nothing foresees.
  double path_error(const Guesses& guesses) const { return path_error(errors(guesses), 0); }

  /// Takes the errors of several models side by side. For series, it divides each by the root of
  /// its series' least error, lest the few series that no model foresees decide for all. None gains
  /// over twice as much by that as those with holes, as a column that counts the rows would.
  RealMatrix levelled(RealMatrix errors) const;

  /// Sets the selection's error, its scores and its ratios.
  void score(const Guesses& guesses, Selection& selection) const;
  /// Adds the errors of a linear model to a selection that has been scored.
  void score_linear(const Guesses& guesses, Selection& selection) const;
  /// The sum over the categories of the share that is wrong.
  double wrong_levels(const Guesses& guesses) const;

 private:
  void add_fold(const RealMatrix& table, const Matrix<char>& held, Random& random);
  void compare_units(const RealMatrix& table);
  Value with_seed(Value config) const;
  Timeline timeline() const { return {*side_, timing_, folds_.front()->shown().observed->shape}; }
  Path follow_folds(const Value& config) const;
  /// These take the errors of the cells from `first` on. The second gives each series' mean squares
  /// and its count of cells.
  double path_error(const RealVector& errors, Index first) const;
  std::pair<RealMatrix, RealVector> by_series(const View<double>& errors, Index first) const;
  void measure_calm(const Guesses& guesses, Selection& selection) const;
  void calibrate(const Guesses& guesses, Selection& selection) const;
  std::vector<ColumnScore> column_scores(const Guesses& guesses) const;
  std::vector<ColumnScore> category_scores(const Guesses& guesses) const;
  void measure_roughness(const Guesses& guesses, Selection& selection) const;

  const Registry& registry_;
  std::function<void()> poll_;
  Memo* memo_;
  std::string name_;
  std::uint64_t seed_;
  Timing timing_;
  bool is_plain_;
  bool is_skewed_ = true;
  std::shared_ptr<const SideColumns> side_;
  std::vector<std::shared_ptr<const CellFold>> folds_;
  Validator validator_;
  RealVector means_;
  RealVector deviations_;
  /// For each held-out cell.
  RealVector factors_;
  std::vector<Index> columns_;
  /// Its column, or its row if the columns are times.
  std::vector<Index> series_;
  /// For each of those, how many real holes it has.
  RealVector holes_;
  /// For each held-out cell of a panel, the weight of its error, from its unit's changes and size.
  std::vector<double> unit_weights_;
};

}  // namespace irls
