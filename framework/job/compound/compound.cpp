#include "job/compound/compound.hpp"

#include "base/place.hpp"
#include "config/axes.hpp"
#include "io/entries.hpp"
#include "irls/io/side_columns.hpp"
#include "irls/linalg/compute_scope.hpp"
#include "irls/linalg/convert.hpp"
#include "irls/linalg/dense.hpp"
#include "job/compound/row_gaussian.hpp"
#include "job/compound/tables.hpp"
#include "job/estimate.hpp"
#include "job/job_data.hpp"

namespace irls {
namespace {

/// The Gaussian of the filled rows, as the prior of a new one.
RowPrior prior_of(const RealMatrix& filled) {
  constexpr double noise = 0.02;
  const RealVector centre = filled.colwise().mean();
  RealMatrix scaled = filled.rowwise() - centre.transpose();
  const RealVector units = scaled.colwise().norm() / std::sqrt(filled.rows());
  for (Index j = 0; j < scaled.cols(); ++j)
    scaled.col(j) /= std::max(units(j), 1e-300) * std::sqrt(filled.rows());
  Svd<double> parts = svd(std::move(scaled));
  parts.truncate((parts.values.array().square() > noise / 10).count());
  RowPrior prior{to_numbers(centre), {units.begin(), units.end()}, to_array(parts.v)};
  for (const double value : parts.values) prior.stiffness.push_back(noise / (value * value));
  return prior;
}

class FilledTable final : public Estimate {
 public:
  FilledTable(RealMatrix filled, MatrixFile source, Axes axes, Bounds bounds,
              const Beliefs& beliefs)
      : filled_(std::move(filled)),
        source_(std::move(source)),
        axes_(std::move(axes)),
        bounds_(bounds),
        rows_(beliefs.rows),
        levels_(beliefs.chances.cols()) {}

  Shape shape() const override { return {filled_.rows(), filled_.cols()}; }
  bool is_complex() const override { return false; }
  Numbers rows(Index first, Index count) const override {
    return to_numbers(
        filled_.middleRows(first, count).cwiseMax(bounds_.low).cwiseMin(bounds_.high));
  }

  StoredModel model() const override {
    StoredModel model =
        make_estimate(Iterate<double>(filled_),
                      {.bounds = bounds_, .source = source_, .axes = axes_, .misfit = 0})
            ->model();
    if (axes_.count() > 2) return model;
    model.row_prior = prior_of(filled_);
    model.row_prior->empty_columns = files::columns_without_entries(*source_.observed);
    model.mixtures = rows_ ? *rows_ : plain_model();
    if (model.mixtures.empty() || std::ssize(model.mixtures.front().scales) == filled_.cols())
      return model;
    for (const Category& category : source_.side->categories)
      model.categories.push_back({category.name, category.field, category.levels});
    return model;
  }

 private:
  /// One Gaussian with all the categories, for a solve that used them and learned no such model.
  RowModel plain_model() const {
    constexpr Index most_levels = 1500;
    if (levels_ == 0 || levels_ > most_levels) return {};
    return {fit_gaussian(with_levels(filled_, source_.side->categories),
                         RealVector::Ones(filled_.rows()))};
  }

  RealMatrix filled_;
  MatrixFile source_;
  Axes axes_;
  Bounds bounds_;
  std::shared_ptr<const RowModel> rows_;
  Index levels_;
};

}  // namespace

CompoundJob::CompoundJob(Value resolved, Registry registry, MatrixFile data)
    : registry_(std::move(registry)), stated_(resolved) {
  config = std::move(resolved);
  bounds_of(config["clip"], false);
  axes = axes_of(config);
  warnings = data.warnings;
  source = std::move(data);
}

std::unique_ptr<Job> CompoundJob::prepare_inner(Value inner, MatrixFile data) const {
  Inputs inputs;
  inputs.provide(inner["operator"]["data"].text(), std::move(data));
  inner.erase("read");
  inner.erase("clip");
  return Job::prepare(inner, registry_, inputs);
}

void CompoundJob::adopt(const Job& inner, std::optional<std::size_t> member) {
  const auto table_in = [&](Value& whole) -> Value& {
    return member ? whole.member("blend").get<Value::List>()->at(*member) : whole;
  };
  step_flops += inner.step_flops;
  table_in(stated_).member("step") = inner.config["step"];
  Value& table = table_in(config);
  table.erase("shortcut");
  for (const char* key : {"step", "stop", "attempt", "check"})
    table.member(key) = inner.config[key];
  for (const std::string& warning : inner.setting_warnings) {
    setting_warnings.push_back(warning);
    warn_once(warning);
  }
}

void CompoundJob::warn_once(const std::string& warning) {
  if (std::ranges::count(warnings, warning) == 0) warnings.push_back(warning);
}

void CompoundJob::keep_journal(const Checkpointing& checkpointing) {
  journal_ = checkpointing.journal
                 ? checkpointing.journal
                 : std::make_shared<Journal>(checkpointing.path, checkpointing.seconds,
                                             checkpointing.resume);
  journal_->claim("parts", identity_of(*source->observed, stated_));
}

Solution CompoundJob::solve(const Observer& observer) const {
  const ComputeScope scope;
  Solution solution = solve_parts(observer);
  if (journal_) journal_->save();
  return solution;
}

Solution CompoundJob::finish(Solution solution, RealMatrix filled) const {
  solution.estimate = std::make_shared<FilledTable>(
      std::move(filled), *source, axes, bounds_of(config["clip"], false), solution.beliefs);
  solution.outliers = solution.unregularised = nullptr;
  return solution;
}

Summary CompoundJob::follow(const Pattern& cells, const Watcher& watch) const {
  const Solution solution = solve();
  watch(solution.summary.history.back(),
        to_numbers(Iterate<double>(table_of(*solution.estimate)).at(cells)));
  return solution.summary;
}

std::unique_ptr<Job> prepare_compound(const Value& resolved, const Registry& registry,
                                      Inputs& inputs,
                                      const std::optional<Checkpointing>& checkpointing) {
  const char* key = resolved["blend"].is_set()     ? "blend"
                    : resolved["arrange"].is_set() ? "arrange"
                                                   : "tiles";
  const Value& op = resolved["operator"];
  if (!reads_entries(op, registry) || op["after"].is_set() || resolved["measurements"].is_set())
    reject_at(resolved[key], key, "needs one operator that samples entries");
  if (resolved["start"].is_set())
    reject_at(resolved["start"], "start", fmt::format("does not go with `{}`", key));
  if (Parameters(op, "operator", inputs).entries("data")->values.is_complex())
    reject_at(resolved[key], key, "needs real data");
  MatrixFile data = inputs.matrix(op["data"].text());
  data.side = side_columns(data);
  auto* make = resolved["arrange"].is_set() ? arranged_job : tiled_job;
  if (resolved["blend"].is_set() && !resolved["tiles"].is_set()) make = blend_job;
  std::unique_ptr<CompoundJob> job = make(resolved, registry, std::move(data));
  if (checkpointing) job->keep_journal(*checkpointing);
  return job;
}

}  // namespace irls
