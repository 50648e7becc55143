// What `irls complete` does with no flags on real tables, series and images.
#pragma once

#include "irls/app/completion.hpp"

namespace irls {

/// `low_rank` gives the best of the plain low-rank configs, with or without the soft ones. The
/// plan's config has no operator.
CompletionPlan plan_filling(const MatrixFile& data, const CompletionOptions& options,
                            std::uint64_t seed, const Registry& registry,
                            const std::function<CompletionPlan(bool soft)>& low_rank);

}  // namespace irls
