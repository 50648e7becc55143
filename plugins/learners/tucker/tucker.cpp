// Completion at a stated multilinear rank, with the iterate in factors.
#include "factors.hpp"
#include "irls/plugin/plugin.hpp"
#include "irls/plugin/step.hpp"

namespace irls::tucker {
namespace {

class Tucker final : public Step<double> {
 public:
  explicit Tucker(const Parameters& parameters)
      : axes_(parameters.axes()), ranks_{parameters.integers("ranks")} {
    if (axes_.count() < 3) return;
    std::vector<Index>& ranks = ranks_.lengths;
    if (ranks.size() == 1) {
      const Index common = ranks.front();
      ranks = axes_.lengths;
      for (Index& rank : ranks) rank = std::min(rank, common);
    }
    if (!std::ranges::equal(ranks, axes_.lengths, std::less_equal())) {
      parameters.reject("ranks", fmt::format("an array of {} needs {} ranks that do not exceed "
                                             "those lengths, or one for all, and not {}",
                                             axes_.text(), axes_.count(), ranks_.text()));
    }
  }

  Solves solves(Fit::Type /*fit*/, Limit /*limit*/) const override { return Solves::own; }

  Assessment assess(const Subproblem<double>& problem) const override {
    if (axes_.count() < 3) return {"needs an array with three or more axes"};
    if (!problem.op->as<SamplesEntries>() || problem.op->shape() != axes_.matrix())
      return {"needs an operator that samples entries"};
    if (problem.fit.type != Fit::Type::learned) return {"needs a learned fit"};
    if (problem.terms.size() > 1 || problem.has_transforms() || !problem.constraints.empty())
      return {"takes no further term, no transform and no constraint"};
    const double cells = problem.op->size();
    const double core = ranks_.size();
    const double first = ranks_.lengths.front();
    return {.flops = cells * (axes_.count() + 6) * (1500 + 8 * core + 30 * core / first),
            .bytes = cells * (40 + 8 * axes_.count() + (is_scarce(cells) ? 64 * first : 0)) +
                     core * (cells / 1000 + 4000) + 32 * first * axes_.matrix().cols};
  }

  /// Its memory is the variance, the least left-out error and the steps since it, and then the
  /// core, the rows and the rest of Factors.
  StepResult<double> solve(const Subproblem<double>& problem,
                           const StepResult<double>& last) const override {
    const auto data = last.cache ? std::static_pointer_cast<const Samples>(last.cache)
                                 : std::make_shared<const Samples>(*problem.op, axes_);
    Factors factors(*data, ranks_);
    const bool resumes = recall(last, problem.op->size(), factors);
    if (!resumes) start(*data, problem.seed, factors);
    // Where the rank is not the data's, X can wander among fits that are equally good.
    constexpr double patience = 15;
    const double idle = resumes ? last.memory[0](2) : 0;
    if (idle >= patience) return last;
    StepResult<double> result{.inner_iterations = factors.update_core(), .cache = data};
    Factors::Misfit misfit;
    double left_out = 0;
    for (Index k = 0; k < axes_.count(); ++k) {
      misfit = factors.update_rows(k);
      left_out = std::max(left_out, misfit.left_out);
    }
    result.x = {data->unit * factors.rows.front().transpose(), factors.right_factor()};
    result.spectrum = svd_of_product(result.x.left(), result.x.right());
    // This much of the noise gets into X.
    result.residual = std::sqrt(misfit.fitted * std::min(1.0, freedom() / problem.op->size()));
    const double spare = spare_share(problem.op->size());
    result.diagnostics = {{"noise", data->unit * std::sqrt(factors.variance / spare)},
                          {"left_out_error", data->unit * std::sqrt(left_out) / spare}};
    result.shortfall = shortfall_of(*data, left_out, factors);
    const bool gains = !resumes || left_out < 0.995 * last.memory[0](1);
    result.memory = {Eigen::Vector3d(factors.variance, gains ? left_out : last.memory[0](1),
                                     gains ? 0 : idle + 1),
                     std::move(factors.core)};
    std::ranges::move(factors.rows, std::back_inserter(result.memory));
    std::ranges::move(factors.seen, std::back_inserter(result.memory));
    result.memory.push_back(std::move(factors.doubts));
    return result;
  }

 private:
  double freedom() const {
    double sum = ranks_.size();
    for (Index k = 0; k < axes_.count(); ++k)
      sum += ranks_.lengths[k] * (axes_.lengths[k] - ranks_.lengths[k]);
    return sum;
  }

  /// A cell is left out of its rows only, so the core's share of the cells is made up for.
  double spare_share(double cells) const { return std::max(1 - ranks_.size() / cells, 0.01); }

  /// With more, one cell changes a row by only a few hundredths of its error.
  bool is_scarce(double cells) const { return cells < 50 * freedom(); }

  bool recall(const StepResult<double>& last, Index cells, Factors& factors) const {
    const Index count = axes_.count();
    std::vector<Shape> shapes{{3, 1}, ranks_.matrix()};
    for (Index k = 0; k < count; ++k) shapes.push_back({ranks_.lengths[k], axes_.lengths[k]});
    if (is_scarce(cells)) {
      for (const Index rank : ranks_.lengths) shapes.push_back({rank, cells});
      shapes.push_back({cells, count});
    }
    if (!last.remembers(shapes)) return false;
    const auto rows = last.memory.begin() + 2;
    factors.variance = last.memory[0](0);
    factors.core = last.memory[1];
    factors.rows.assign(rows, rows + count);
    if (!is_scarce(cells)) return true;
    factors.seen.assign(rows + count, rows + 2 * count);
    factors.doubts = rows[2 * count];
    return true;
  }

  void start(const Samples& data, std::uint64_t seed, Factors& factors) const {
    factors.rows.resize(axes_.count());
    parallel_for(axes_.count(), 1, [&](Index k, Index) {
      Random random(seed, k);
      factors.rows[k] = std::sqrt(axes_.lengths[k]) *
                        spectral_start(data, k, ranks_.lengths[k], random).transpose();
    });
    factors.core.setZero(ranks_.matrix().rows, ranks_.matrix().cols);
    if (!is_scarce(data.values.size())) return;
    for (Index k = 0; k < axes_.count(); ++k)
      factors.seen.emplace_back(factors.rows[k](Eigen::seqN(0, ranks_.lengths[k]), data.places[k]));
    factors.doubts.setZero(data.values.size(), axes_.count());
  }

  /// `left_out` is relative to the mean square of the data.
  std::string shortfall_of(const Samples& data, double left_out, const Factors& factors) const {
    const double variance = factors.variance;
    const Index cells = data.values.size();
    if (data.unit == 0) return {};
    if (cells < freedom()) {
      return fmt::format(
          "has {} cells, which cannot determine the {} degrees of freedom of a rank "
          "of {}",
          cells, freedom(), ranks_.text());
    }
    if (!data.is_connected)
      return "has cells that fall into separate blocks, which do not determine those between them";
    // The rows are whitened, so this is the size of all of X over that of its known cells.
    if (const double size = factors.core.norm(); size > 2 && variance >= 1e-12) {
      return fmt::format(
          "does not fit the cells, and fills the holes with values {:.2g} times their size", size);
    }
    // What a cell gains by being in the fit is error of X, and not noise.
    const bool predicts = left_out - variance < std::min(0.2 * (1 - variance), variance + 1e-12) &&
                          std::sqrt(left_out) < spare_share(cells);
    for (Index k = 0; k < axes_.count() && (variance < 1e-12 || !predicts); ++k) {
      const auto thin = std::ranges::find_if(data.slices[k], [&](const Places& slice) {
        return !slice.empty() && std::ssize(slice) < ranks_.lengths[k];
      });
      if (thin == data.slices[k].end()) continue;
      return fmt::format(
          "has fewer cells at index {} of axis {} than its rank, and they "
          "do not determine that slice",
          thin - data.slices[k].begin(), k);
    }
    if (predicts && variance >= 1e-12 && 2 * ranks_.size() > cells)
      return "has a core so large that it fits the noise of these cells. Give a lower rank";
    if (predicts) return {};
    return fmt::format(
        "misses a cell that is left out by {:.0f}% of the data's size. The cells are "
        "too few or too noisy for this rank",
        100 * std::sqrt(left_out) / spare_share(cells));
  }

  Axes axes_;
  Axes ranks_;
};

}  // namespace
}  // namespace irls::tucker

IRLS_PLUGIN(plugins) {
  plugins.add<irls::tucker::Tucker>(
      {.name = "tucker",
       .summary = "Fills an array of a stated multilinear rank, which it holds as a core and a "
                  "factor for each axis. It learns its ridge from the noise.",
       .parameters = {{.name = "ranks",
                       .type = irls::Parameter::Type::integers,
                       .range = irls::Range::at_least(1).up_to(1000),
                       .help = "The rank along each axis, or one that is the most along all. They "
                               "may be overestimates."}}});
}
