// The average of several configs' results.
#include "config/blend.hpp"
#include "irls/base/interrupt.hpp"
#include "irls/base/stopwatch.hpp"
#include "job/compound/compound.hpp"
#include "job/compound/tables.hpp"
#include "job/compound/timeline.hpp"
#include "job/notes.hpp"

namespace irls {

void transfer(Notes& notes, ColumnScale& scale) {
  notes(scale.root, scale.shift, scale.centre, scale.unit, scale.low, scale.high);
}
void transfer(Notes& notes, Cluster& cluster) {
  notes(cluster.share, cluster.mean, cluster.weight);
}
void transfer(Notes& notes, Mixture& mixture) {
  notes(mixture.share, mixture.scales, mixture.clusters);
}

namespace {

/// What a blend needs of one member's solution.
struct SolvedMember {
  Summary summary;
  RealMatrix numbers;
  RealMatrix variance;
  RealMatrix chances;
  RowModel rows;
};

void transfer(Notes& notes, SolvedMember& share) {
  notes(share.summary, share.numbers, share.variance, share.chances, share.rows);
}

/// A weighted mean of the matrices that are not empty.
class RunningMean {
 public:
  void add(const RealMatrix& values, double share) {
    if (values.size() == 0) return;
    if (total_ == 0) mean = values;
    total_ += share;
    if (share > 0) mean += share / total_ * (values - mean);
  }

  RealMatrix mean;

 private:
  double total_ = 0;
};

class BlendJob final : public CompoundJob {
 public:
  BlendJob(const Value& resolved, const Registry& registry, MatrixFile data)
      : CompoundJob(resolved, registry, std::move(data)) {
    // Each is prepared again when its turn comes, so that only one holds a copy of the data.
    for (std::size_t n = 0; n < resolved["blend"].list().size(); ++n) {
      const auto job = prepare_inner(blend_member(resolved, resolved["blend"].list()[n]), *source);
      // A row without values is no trouble to the blend if some members follow the times.
      if (timing_of(job->config) == timing_of(resolved)) {
        for (const std::string& warning : job->warnings) warn_once(warning);
      }
      adopt(*job, n);
      cleans_data_ = cleans_data_ || job->cleans_data();
    }
  }

  std::string explain() const override {
    std::string text = "The result is a weighted mean of those of several solves.\n";
    Index number = 0;
    for (const Value& member : config["blend"].list()) {
      text +=
          fmt::format("\n`blend.{}` has the share {:g}.\n\n{}", number++, member["share"].number(),
                      prepare_inner(blend_member(config, member), *source)->explain());
    }
    return text;
  }

  Solution solve_parts(const Observer& observer) const override {
    const Stopwatch clock;
    Solution blended;
    RunningMean numbers;
    RunningMean variances;
    RunningMean chances;
    RowModel mixtures;
    for (const Value& member : config["blend"].list()) {
      const double share = member["share"].number();
      const Index before = blended.summary.iterations;
      SolvedMember own;
      try {
        own = solve_member(member, [&](Progress progress) {
          progress.iteration += before;
          progress.seconds = clock.seconds();
          return !observer || observer(progress);
        });
      } catch (const Interrupted&) {
        if (before == 0) throw;
        blended.summary.status = Status::cancelled;
        break;
      }
      numbers.add(own.numbers, share);
      variances.add(own.variance, share);
      chances.add(own.chances, share);
      if (!own.rows.empty()) add_mixtures(own.rows, std::max(share, 1e-12), mixtures);
      if (before == 0 || blended.summary.status == Status::converged)
        blended.summary = std::move(own.summary);
      blended.summary.iterations += before;
      if (blended.summary.status == Status::cancelled) break;
    }
    blended.summary.seconds = clock.seconds();
    blended.beliefs = {std::move(variances.mean), std::move(chances.mean)};
    double total = 0;
    for (const Mixture& mixture : mixtures) total += mixture.share;
    for (Mixture& mixture : mixtures) mixture.share /= total;
    if (!mixtures.empty()) blended.beliefs.rows = std::make_shared<RowModel>(std::move(mixtures));
    return finish(std::move(blended), std::move(numbers.mean));
  }

 private:
  SolvedMember solve_member(const Value& member, const Observer& observer) const {
    const auto solve_it = [&] {
      Solution own = prepare_inner(blend_member(config, member), *source)->solve(observer);
      return SolvedMember{std::move(own.summary), table_of(*own.estimate),
                          std::move(own.beliefs.variance), std::move(own.beliefs.chances),
                          own.beliefs.rows ? *own.beliefs.rows : RowModel()};
    };
    return remembered(
        memo(), fmt::format("member {}", &member - config["blend"].list().data()), solve_it,
        [](const SolvedMember& own) { return own.summary.status != Status::cancelled; });
  }

  /// Those whose columns differ from the first one's are left out.
  static void add_mixtures(const RowModel& more, double share, RowModel& all) {
    if (!all.empty() && all.front().scales.size() != more.front().scales.size()) return;
    for (const Mixture& mixture : more) all.emplace_back(mixture).share *= share;
  }
};

}  // namespace

std::unique_ptr<CompoundJob> blend_job(const Value& resolved, const Registry& registry,
                                       MatrixFile data) {
  return std::make_unique<BlendJob>(resolved, registry, std::move(data));
}

}  // namespace irls
