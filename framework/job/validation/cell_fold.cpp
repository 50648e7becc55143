#include "job/validation/cell_fold.hpp"

#include "io/entries.hpp"
#include "irls/linalg/iterate.hpp"
#include "job/compound/tables.hpp"

namespace irls {

CellFold::CellFold(const Observations& data, const std::vector<bool>& is_hidden,
                   std::shared_ptr<const SideColumns> side, const Registry& registry)
    : registry_(registry) {
  Observations shown{data.shape};
  Observations hidden{data.shape};
  for (Index k = 0; k < data.cells.size(); ++k) {
    files::add_entry(is_hidden[k] ? hidden : shown, data.cells.row[k], data.cells.col[k],
                     data.values.at<Complex>(k), data.values.is_complex());
  }
  shown_ = {.observed = std::make_shared<Observations>(std::move(shown)), .side = std::move(side)};
  std::vector<std::int32_t> origin;
  hidden_ = std::make_unique<Pattern>(data.shape, hidden.cells, &origin);
  for (const std::int32_t k : origin) {
    truths.real.push_back(hidden.values.real[k]);
    if (data.values.is_complex()) truths.imag.push_back(hidden.values.imag[k]);
  }
}

std::unique_ptr<Job> CellFold::prepare(Value config) const {
  config.member("operator") = Value::Table{{"type", "entries"}, {"data", "training"}};
  Inputs inputs;
  inputs.provide("training", shown_);
  return Job::prepare(config, registry_, inputs);
}

Summary CellFold::follow(const Value& config, const Job::Watcher& watch) const {
  return prepare(config)->follow(hidden(), watch);
}

Guesses CellFold::guess(const Value& config, const Observer& observer) const {
  Solution solution = prepare(config)->solve(observer);
  Guesses guesses{Iterate<double>(table_of(*solution.estimate)).at(hidden())};
  if (solution.beliefs.variance.size() > 0)
    guesses.variances = Iterate<double>(std::move(solution.beliefs.variance)).at(hidden());
  guesses.chances.push_back(std::move(solution.beliefs.chances));
  return guesses;
}

}  // namespace irls
