// Cross-validation: hiding measurements from a solve, and seeing what it predicts for them.
#pragma once

#include "irls/job/job.hpp"

namespace irls {

/// What a config made of hidden measurements.
struct Guesses {
  /// Of a complex measurement, the real part.
  RealVector values;
  /// NaN where it gave none.
  RealVector variances;
  /// For each fold, as in Beliefs.
  std::vector<RealMatrix> chances;
};

/// One choice of the measurements to hide. Its functions may be called from several threads at
/// once.
class Fold {
 public:
  virtual ~Fold() = default;

  /// Solves `config` without them, and shows `watch` what each iterate predicts.
  virtual Summary follow(const Value& config, const Job::Watcher& watch) const = 0;

  /// What the result predicts.
  virtual Guesses guess(const Value& config, const Observer& observer) const = 0;

  /// The hidden measurements.
  Numbers truths;
};

class Validator {
 public:
  void add(std::shared_ptr<const Fold> fold);

  Index folds() const { return std::ssize(folds_); }
  /// The hidden measurements of all the folds, one after another. Those of fold n begin at
  /// first(n).
  const RealVector& truths() const { return truths_; }
  Index first(Index fold) const { return firsts_[fold]; }

  /// Solves the folds in parallel. The guesses are in the order of truths().
  Guesses guesses(const Value& config, const Observer& observer = {}) const;

  /// As Fold::follow(), for the folds in parallel. With `first_leads`, the others wait for the
  /// first.
  using Watcher = std::function<bool(Index fold, const Progress&, const Numbers&)>;
  std::vector<Summary> follow(const Value& config, const Watcher& watch,
                              bool first_leads = false) const;

 private:
  std::vector<std::shared_ptr<const Fold>> folds_;
  std::vector<Index> firsts_;
  RealVector truths_;
};

}  // namespace irls
