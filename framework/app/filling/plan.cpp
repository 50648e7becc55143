#include "app/filling/plan.hpp"

#include "app/filling/contest.hpp"
#include "irls/config/presets.hpp"
#include "job/compound/tables.hpp"

namespace irls {
namespace {

double observed_share(const MatrixFile& data) {
  return static_cast<double>(data.observed->cells.size()) / data.observed->shape.size();
}

/// Whether neighbours along both axes are far more alike than other cells.
bool looks_like_image(const MatrixFile& data) {
  const Shape shape = data.observed->shape;
  if (data.kind != DataKind::matrix || shape.shorter() < 32) return false;
  const RealMatrix table = table_of(*data.observed);
  const auto unlike = [&](Index down, Index across) {
    const Index rows = shape.rows - down;
    const Index cols = shape.cols - across;
    const RealMatrix squares =
        (table.topLeftCorner(rows, cols) - table.bottomRightCorner(rows, cols)).cwiseAbs2();
    return squares.array().isNaN().select(0, squares).sum() / (!squares.array().isNaN()).count();
  };
  return unlike(1, 0) < 0.3 * unlike(shape.rows / 3, 0) &&
         unlike(0, 1) < 0.3 * unlike(0, shape.cols / 3);
}

CompletionPlan inpainting() {
  Value config = find_preset("inpaint").config();
  config.erase("operator");
  return {config, Selection{"clusters of patches", HUGE_VAL, "the data's units"}};
}

class Planner {
 public:
  Planner(const MatrixFile& data, const CompletionOptions& options, std::uint64_t seed,
          const Registry& registry, const std::function<CompletionPlan(bool)>& low_rank)
      : data_(data), options_(options), seed_(seed), registry_(registry), low_rank_(low_rank) {}

  CompletionPlan plan() const {
    const Shape shape = data_.observed->shape;
    if (data_.kind == DataKind::image)
      return std::min(shape.rows, shape.cols / data_.channels) >= 8 ? inpainting()
                                                                    : low_rank_(true);
    const TableForm form(data_, options_);
    if (form.timing != Timing::none) return blended(form);
    if (observed_share(data_) < 0.2) return low_rank_(true);
    if (looks_like_image(data_)) return picture();
    return form.takes_rows ? blended(form) : scored(low_rank_(true));
  }

 private:
  Holdout holdout(Timing timing, Index most_folds, Index fewest_times = 0) const {
    return {data_, timing, seed_, registry_, options_, most_folds, fewest_times};
  }

  /// A low-rank plan of a table gets the scores of its columns from one more solve.
  CompletionPlan scored(CompletionPlan plan) const {
    if (options_.scores_columns || (data_.kind == DataKind::table && !plan.selection->exact)) {
      if (const Holdout cells = holdout(Timing::none, 1); cells.size() > 0)
        cells.score(cells.guesses(plan.config), *plan.selection);
    }
    return plan;
  }

  CompletionPlan picture() const {
    CompletionPlan low_rank = low_rank_(false);
    if (low_rank.selection->exact) return scored(low_rank);
    const Holdout cells = holdout(Timing::none, 1);
    CompletionPlan plan = inpainting();
    cells.score(cells.guesses(plan.config), *plan.selection);
    return beats(low_rank, plan, cells) ? low_rank : plan;
  }

  /// Whether it has the smaller error on these cells, on which it is then scored.
  static bool beats(CompletionPlan& low_rank, const CompletionPlan& other, const Holdout& cells) {
    if (!low_rank.config["term"].is_set()) return false;
    Value brief = low_rank.config;
    set_key(brief, "stop.max_iterations", 25);
    cells.score(cells.guesses(brief), *low_rank.selection);
    return low_rank.selection->error < 0.98 * other.selection->error;
  }

  CompletionPlan blended(const TableForm& form) const {
    const Timing timing = form.timing;
    const Holdout cells =
        holdout(timing, timing == Timing::none ? 6 : 8,
                form.seasons.periods.empty() ? 0 : 4 * form.seasons.periods.back());
    if (cells.size() < 10) return low_rank_(true);
    std::optional<CompletionPlan> low_rank;
    if (timing == Timing::none && data_.kind == DataKind::matrix) {
      low_rank = low_rank_(false);
      if (low_rank->selection->exact || low_rank->selection->leaves_only_noise)
        return scored(*low_rank);
    }
    Contest contest(data_, form, cells);
    contest.try_gaussians();
    // One Gaussian predicts an exactly low-rank table well, unless its cells are scarce.
    if (timing == Timing::none && !low_rank &&
        (observed_share(data_) < 0.6 || cells.error(contest.members.front().guesses) < 0.02))
      low_rank = low_rank_(false);
    if (low_rank && low_rank->selection->exact) return scored(*low_rank);
    contest.try_the_others();
    if (contest.members.empty()) return scored(low_rank_(true));
    for (const Member& member : contest.members) {
      if (options_.on_candidate) options_.on_candidate(member.label, cells.error(member.guesses));
    }
    CompletionPlan plan =
        blend_of(std::move(contest.members), cells, data_, options_.scores_columns);
    return low_rank && data_.side->categories.empty() && beats(*low_rank, plan, cells) ? *low_rank
                                                                                       : plan;
  }

  const MatrixFile& data_;
  const CompletionOptions& options_;
  std::uint64_t seed_;
  const Registry& registry_;
  const std::function<CompletionPlan(bool)>& low_rank_;
};

}  // namespace

CompletionPlan plan_filling(const MatrixFile& data, const CompletionOptions& options,
                            std::uint64_t seed, const Registry& registry,
                            const std::function<CompletionPlan(bool)>& low_rank) {
  return Planner(data, options, seed, registry, low_rank).plan();
}

}  // namespace irls
