#pragma once

#include "irls/job/job.hpp"
#include "job/job_data.hpp"

namespace irls {

/// The job of a resolved config that is one problem.
std::unique_ptr<Job> single_job(const Value& resolved, const Registry& registry, JobData data,
                                const std::optional<Checkpointing>& checkpointing,
                                const Observer& choosing = {});

}  // namespace irls
