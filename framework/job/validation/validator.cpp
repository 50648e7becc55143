#include "job/validation/validator.hpp"

#include "irls/base/parallel.hpp"

namespace irls {

void Validator::add(std::shared_ptr<const Fold> fold) {
  const std::vector<double>& own = fold->truths.real;
  firsts_.push_back(truths_.size());
  truths_.conservativeResize(truths_.size() + std::ssize(own));
  truths_.tail(own.size()) = RealVector::Map(own.data(), std::ssize(own));
  folds_.push_back(std::move(fold));
}

Guesses Validator::guesses(const Value& config, const Observer& observer) const {
  Guesses all{RealVector(truths_.size()), RealVector::Constant(truths_.size(), NAN),
              std::vector<RealMatrix>(folds())};
  parallel_for(folds(), 1, [&](Index n, Index) {
    Guesses own = folds_[n]->guess(config, observer);
    all.values.segment(first(n), own.values.size()) = own.values;
    all.variances.segment(first(n), own.variances.size()) = own.variances;
    if (!own.chances.empty()) all.chances[n] = std::move(own.chances.front());
  });
  return all;
}

std::vector<Summary> Validator::follow(const Value& config, const Watcher& watch,
                                       bool first_leads) const {
  std::vector<Summary> summaries(folds());
  const auto follow_fold = [&](Index n) {
    summaries[n] = folds_[n]->follow(config, [&](const Progress& progress, const Numbers& values) {
      return watch(n, progress, values);
    });
    if (summaries[n].history.empty()) throw Error("{}", summaries[n].message);
  };
  const Index done = first_leads ? 1 : 0;
  if (first_leads) follow_fold(0);
  parallel_for(folds() - done, 1, [&](Index n, Index) { follow_fold(done + n); });
  return summaries;
}

}  // namespace irls
