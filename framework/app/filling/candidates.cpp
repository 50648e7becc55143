#include "app/filling/candidates.hpp"

#include "config/merge.hpp"
#include "irls/base/parallel.hpp"
#include "irls/base/resources.hpp"
#include "irls/config/presets.hpp"

namespace irls {
namespace {

/// What all the copies of a validation may take.
constexpr double validation_flops = 7e8;

Index stages_of(const Value& config) { return config["stop"]["stages"].integer(); }

void set_stages(Value& config, Index stages) {
  config.member("stop") = Value::Table{{"stages", stages}, {"min_iterations", stages}};
}

/// Follows ε down, and cuts the config off where the error was least.
void stop_at_best(Member& member, const Holdout& holdout, Index longest) {
  set_key(member.config, "term.0.smoothing.floor", 0.0);
  set_stages(member.config, longest);
  Holdout::Path path = holdout.path(member.config);
  std::vector<double> errors;
  for (const Guesses& guesses : path.guesses) {
    member.curve.push_back(holdout.error(guesses));
    errors.push_back(holdout.path_error(guesses));
  }
  const double least = std::ranges::min(errors);
  const Index best =
      std::ranges::find_if(errors, [&](double error) { return error <= 1.0005 * least; }) -
      errors.begin();
  const double floor = path.epsilons[std::max<Index>(best - 1, 0)];
  set_key(member.config, "term.0.smoothing.floor", std::stod(fmt::format("{:.3g}", floor)));
  set_stages(member.config, best + 1);
  member.guesses = std::move(path.guesses[best]);
}

Member member_of(Value candidate, const Setting& setting, const std::vector<Member>& earlier) {
  Member member{.label = candidate["label"].text()};
  if (candidate["after"].is_set()) {
    const Member& before = earlier.at(candidate["after"].integer());
    member.config = before.config;
    member.label = fmt::format(fmt::runtime(member.label), before.label);
    if (const Value& key = candidate["starts_at"]; key.is_set())
      set_key(member.config, key.text(), stages_of(before.config));
  }
  if (candidate["copies"].is_set()) {
    member.copies = {candidate["copies"].text(), candidate["step"]["clusters"].integer(),
                     candidate["more_stages"].integer(), setting.row_flops};
  }
  for (const char* key : {"label", "fewest_rows", "most_rows", "if_skewed", "stages", "more_stages",
                          "after", "starts_at", "copies"})
    candidate.erase(key);
  merge(member.config, expand_preset(std::move(candidate)));
  for (const auto& [key, value] : setting.step.table())
    member.config.member("step").member(key) = value;
  Value& arrange = member.config.member("arrange");
  for (const auto& [key, value] : setting.arrange.table()) arrange.member(key) = value;
  if (arrange["units"].is_set()) arrange.erase("time");
  return member;
}

}  // namespace

Value::List candidates_in(std::string_view file, std::string_view list) {
  const std::string name = fmt::format("presets/candidates/{}.toml", file);
  Value shared = parse_config(read_text(resource_folder() / name), name)[list];
  Value::List all = shared["try"].list();
  shared.erase("try");
  for (Value& candidate : all) {
    const Value own = std::exchange(candidate, shared);
    merge(candidate, own);
  }
  return all;
}

std::vector<Member> try_candidates(const Value::List& candidates, const Holdout& holdout,
                                   const Setting& setting, const std::vector<Member>& earlier) {
  std::vector<std::pair<const Value*, Member>> tried;
  for (const Value& candidate : candidates) {
    if (candidate["if_skewed"].is_set() && !holdout.is_skewed()) continue;
    if (const Value& most = candidate["most_rows"]; most.is_set() && setting.rows > most.integer())
      continue;
    if (const Value& fewest = candidate["fewest_rows"];
        !fewest.is_set() || fewest.integer() <= setting.rows)
      tried.emplace_back(&candidate, member_of(candidate, setting, earlier));
  }
  const auto flops_of = [&](const auto& one) {
    return one.second.copies ? holdout.folds() * one.second.copies->flops(holdout.rows()) : 0;
  };
  double cheapest = HUGE_VAL;
  for (const auto& one : tried) cheapest = std::min(cheapest, flops_of(one));
  std::erase_if(tried, [&](const auto& one) {
    return flops_of(one) > std::max(cheapest, validation_flops / 2);
  });
  std::vector<Member> members(tried.size());
  parallel_for(std::ssize(tried), 1, [&](Index n, Index) {
    const Value& candidate = *tried[n].first;
    Member& member = members[n] = tried[n].second;
    if (member.copies) {
      set_key(member.config, member.copies->key,
              std::clamp<Index>(validation_flops / (tried.size() * flops_of(tried[n])), 1, 8));
    }
    if (candidate["stages"].is_set()) stop_at_best(member, holdout, candidate["stages"].integer());
    const Value& more = candidate["more_stages"];
    if (more.is_set()) set_stages(member.config, stages_of(member.config) + more.integer());
    if (more.is_set() || !candidate["stages"].is_set())
      member.guesses = holdout.guesses(member.config);
  });
  return members;
}

}  // namespace irls
