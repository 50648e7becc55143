#include "app/experiments/shared_trials.hpp"

#include <nlohmann/json.hpp>

namespace irls {

// A trial keeps no history.
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Summary, status, message, step, iterations, rank, tail, spectrum,
                                   residual, seconds, diagnostics)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Trial, summary, error, errors)

std::vector<TrialPlace> trials_of(int process, int processes, const SweepResult& result) {
  const Index trials = std::ssize(result.points.front().trials);
  std::vector<TrialPlace> places;
  for (Index trial = 0; trial < trials; ++trial) {
    for (Index point = 0; point < std::ssize(result.points); ++point) {
      if ((point * trials + trial) % processes == process) places.push_back({point, trial});
    }
  }
  return places;
}

void collect_trials(const Team& team, SweepResult& result) {
  if (team.is_alone()) return;
  nlohmann::json own = nlohmann::json::array();
  for (const auto& [point, trial] : trials_of(team.index(), team.size(), result))
    own.push_back(result.points[point].trials[trial]);
  std::string bytes;
  nlohmann::json::to_cbor(own, bytes);  // Unlike JSON text, it keeps infinities.
  const std::vector<std::string> parts = team.collect(bytes);
  for (int process = 1; process < std::ssize(parts); ++process) {
    const nlohmann::json theirs = nlohmann::json::from_cbor(parts[process]);
    auto next = theirs.begin();
    for (const auto& [point, trial] : trials_of(process, team.size(), result))
      next++->get_to(result.points[point].trials[trial]);
  }
}

}  // namespace irls
