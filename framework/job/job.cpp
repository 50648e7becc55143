#include "irls/job/job.hpp"

#include "compat/checkpoints.hpp"
#include "irls/linalg/compute_scope.hpp"
#include "job/checkpoint/checkpoint.hpp"
#include "job/compound/compound.hpp"
#include "job/distributed/sharing.hpp"
#include "job/single/single_job.hpp"

namespace irls {

std::unique_ptr<Job> Job::prepare(const Value& config, const Registry& registry, Inputs& inputs,
                                  const std::optional<Checkpointing>& checkpointing,
                                  const Sharing& sharing, const Observer& choosing) {
  const ComputeScope scope;
  Value resolved = resolve(config, registry, inputs);
  if (is_compound(resolved)) {
    give_channels(resolved, registry, inputs);
    give_axes(resolved, registry, inputs);
    std::unique_ptr<Job> job = prepare_compound(resolved, registry, inputs, checkpointing);
    if (!sharing.team.is_alone())
      job->warnings.emplace_back("rank 0 solves this alone, because it is a table or an image");
    return job;
  }
  if (checkpointing && checkpointing->resume) {
    if (const auto saved = saved_config(checkpointing->path))
      resolved = resolve(compat::with_saved_defaults(resolved, *saved), registry, inputs);
  }
  const auto alone = [&] {
    give_channels(resolved, registry, inputs);
    give_axes(resolved, registry, inputs);
    JobData data = load_data(resolved, registry, inputs);
    data.needs = sharing.needs;
    if (reads_entries(resolved["operator"], registry) && data.needs != Sharing::Needs::entries &&
        !inputs.operators)
      inputs.release(resolved["operator"]["data"].text());
    return single_job(resolved, registry, std::move(data), checkpointing, choosing);
  };
  if (sharing.team.is_alone()) return alone();
  try {
    require_shareable(resolved, registry);
    sharing.team.broadcast(to_toml(resolved));
    return single_job(resolved, registry, load_share(resolved, registry, inputs, sharing),
                      checkpointing);
  } catch (const CannotShare& obstacle) {
    std::unique_ptr<Job> job = alone();
    job->warnings.push_back(fmt::format("rank 0 solves this alone, because {}", obstacle.what()));
    return job;
  }
}

void Job::assist(const Team& team, const Registry& registry,
                 const std::optional<Checkpointing>& checkpointing, const Observer& observer) {
  const Value resolved = parse_config(team.broadcast({}));
  Inputs none;
  try {
    const auto job =
        single_job(resolved, registry, load_share(resolved, registry, none, {team}), checkpointing);
    job->solve(observer);
  } catch (const CannotShare&) {
    return;  // The leader goes on alone.
  }
}

}  // namespace irls
