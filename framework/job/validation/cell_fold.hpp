#pragma once

#include "job/validation/validator.hpp"

namespace irls {

/// Hides cells of a matrix with holes. Its configs have no operator.
class CellFold final : public Fold {
 public:
  /// `side` is what the solves see of the columns that are not numbers, and may be null.
  CellFold(const Observations& data, const std::vector<bool>& is_hidden,
           std::shared_ptr<const SideColumns> side, const Registry& registry);

  Summary follow(const Value& config, const Job::Watcher& watch) const override;
  Guesses guess(const Value& config, const Observer& observer) const override;

  std::unique_ptr<Job> prepare(Value config) const;

  const MatrixFile& shown() const { return shown_; }
  /// In the order of `truths`.
  const Pattern& hidden() const { return *hidden_; }

 private:
  const Registry& registry_;
  MatrixFile shown_;
  std::unique_ptr<Pattern> hidden_;
};

}  // namespace irls
