// Expectation-maximisation for a Gaussian is IRLS on log det(Xᵀ X + the holes' covariance + ε²)
// with a one-sided weight. A mixture gives each cluster of rows a weight of its own.
#include "irls/base/parallel.hpp"
#include "irls/kit/learning_step.hpp"
#include "irls/plugin/plugin.hpp"
#include "scatter.hpp"

namespace {

using namespace irls;
using mixture::Scatter;

/// The rows that the weights are learned from.
struct Training {
  RealMatrix table;
  std::vector<Index> chosen;
  /// Without clusters.
  Mixture blank;
  /// In its units, a column for each.
  RealMatrix rows;
};

/// A fill may pass an end of the known values, as it must if the holes lie where a predictor is
/// extreme. An end at which many values lie is a bound, and so are those of a short scale.
void open_ends(ColumnScale& scale, const Eigen::ArrayXd& column) {
  if (scale.high - scale.low <= 10 && scale.high <= 10 &&
      (column == column.round() || column.isNaN()).all())
    return;
  const Index many = std::max<Index>((!column.isNaN()).count() / 50, 2);
  const ColumnScale wider = with_room(scale);
  // A bent scale reads its lower end to stay away from zero.
  if (scale.root == 1 && (column == scale.low).count() <= many) scale.low = wider.low;
  if ((column == scale.high).count() <= many)
    scale.high = scale.high <= 0 ? std::min(wider.high, 0.0) : wider.high;
}

class MixtureStep final : public LearningStep {
 public:
  explicit MixtureStep(const Parameters& parameters)
      : clusters_(parameters.integer("clusters")),
        count_(parameters.integer("count")),
        split_after_(parameters.integer("split_after")),
        sample_(parameters.integer("sample")),
        bends_(parameters.flag("bend")),
        opens_ends_(parameters.has("open_ends") && parameters.flag("open_ends")) {}

  Assessment assess(const Subproblem<double>& problem) const override {
    if (std::string why = why_not(problem); !why.empty()) return {why};
    if (problem.has_transforms()) return {"takes no transform"};
    const auto [rows, cols] = problem.op->shape();
    const double squares = static_cast<double>(count_) * clusters_ * cols * cols;
    return {.flops = 10.0 * rows * squares, .bytes = 8 * (4.0 * rows * cols + 4 * squares)};
  }

  /// Its memory is the number of steps so far, and the scatter of each mixture.
  StepResult<double> solve(const Subproblem<double>& problem,
                           const StepResult<double>& last) const override {
    const auto training =
        last.cache ? std::static_pointer_cast<const Training>(last.cache) : training_of(problem);
    const Index steps = last.remembers({{1, 1}}) ? static_cast<Index>(last.memory[0](0)) : 0;
    std::vector<Scatter> scatters = scatters_of(*training, last);
    if (steps == split_after_ && clusters_ > 1) scatters = split(*training, last, problem.seed);

    const double epsilon = std::min(problem.terms.front().epsilon, 1.0);
    const auto model = std::make_shared<RowModel>(scatters.size(), training->blank);
    StepResult<double> result{
        .spectrum = deviations_of(scatters.front().pooled(), problem.op->shape()),
        .cache = training};
    RealMatrix filled;
    parallel_for(std::ssize(scatters), 1, [&](Index m, Index) {
      const bool is_split = scatters[m].clusters() > 1;
      const double floor = is_split ? std::min(epsilon * epsilon, 0.01) / 3 : epsilon * epsilon;
      Mixture& own = (*model)[m];
      own.share = 1.0 / scatters.size();
      own.clusters = scatters[m].clusters_at(std::max(floor, 1e-12), 0.3 * scatters[m].width());
      if (!problem.is_last) scatters[m] = gather(*training, own, m == 0 ? &filled : nullptr);
    });
    if (problem.is_last) {
      Moments moments = moments_of(*model, training->table);
      result.x = Iterate<double>(std::move(moments.mean));
      result.variance = std::move(moments.variance);
      result.learned = std::shared_ptr<const RowModel>(model);
    } else {
      result.x = Iterate<double>(rough_table(*training, filled));
    }
    result.memory = {RealMatrix::Constant(1, 1, steps + 1), std::move(filled)};
    for (Scatter& scatter : scatters) result.memory.push_back(std::move(scatter.sums));
    return result;
  }

 private:
  std::shared_ptr<const Training> training_of(const Subproblem<double>& problem) const {
    Training training{with_holes(*problem.op)};
    const Index rows = training.table.rows();
    training.chosen = Random(0).choose(rows, std::min(rows, sample_));
    training.blank.scales = column_scales(training.table, bends_);
    for (Index j = 0; j < training.table.cols() && opens_ends_; ++j)
      open_ends(training.blank.scales[j], training.table.col(j));
    training.rows =
        Conditioner(training.blank)
            .scaled(training.table(training.chosen, Eigen::seqN(0, training.table.cols())));
    return std::make_shared<Training>(std::move(training));
  }

  static std::vector<Scatter> scatters_of(const Training& training,
                                          const StepResult<double>& last) {
    const Index width = training.rows.rows();
    std::vector<Scatter> scatters;
    for (std::size_t m = 2; m < last.memory.size(); ++m) {
      const RealMatrix& saved = last.memory[m];
      if (saved.rows() == width + 1 && saved.cols() % saved.rows() == 0 && saved.cols() > 0)
        scatters.emplace_back(saved);
    }
    if (scatters.empty()) scatters.emplace_back(RealMatrix::Identity(width + 1, width + 1));
    return scatters;
  }

  /// One pass of expectation. `filled` receives each row's mean.
  static Scatter gather(const Training& training, const Mixture& mixture, RealMatrix* filled) {
    Scatter scatter(training.rows.rows(), std::ssize(mixture.clusters));
    if (filled) filled->setZero(training.rows.rows(), training.rows.cols());
    // A row fits the cluster that was learned from it too well, and would never leave it.
    constexpr double temperature = 2;
    Conditioner(mixture, temperature).for_each(training.rows, [&](const Conditional& row) {
      scatter.add(row);
      if (filled) filled->col(row.row) += row.chance * row.filled;
    });
    return scatter;
  }

  std::vector<Scatter> split(const Training& training, const StepResult<double>& last,
                             std::uint64_t seed) const {
    const RealMatrix& rows = training.rows;
    if (!last.remembers({{1, 1}, {rows.rows(), rows.cols()}})) return scatters_of(training, last);
    const RealMatrix& filled = last.memory[1];
    std::vector<Scatter> scatters(count_, Scatter(0, 0));
    parallel_for(count_, 1, [&](Index m, Index) {
      Random random(seed, (m * 4096 + clusters_) * 2 + (bends_ ? 1 : 0));
      const Index clusters =
          std::clamp<Index>(rows.cols() / 4, 1, clusters_ - random.below((clusters_ + 1) / 2));
      const std::vector<Index> nearest = mixture::first_clusters(filled, clusters, random);
      scatters[m] = Scatter(rows.rows(), clusters);
      for (Index n = 0; n < rows.cols(); ++n) scatters[m].add(nearest[n], 1, &filled(0, n));
    });
    return scatters;
  }

  /// The first mixture's means in the training rows, and the columns' centres in the others.
  static RealMatrix rough_table(const Training& training, const RealMatrix& filled) {
    RealMatrix table = training.table;
    for (Index j = 0; j < table.cols(); ++j) {
      const ColumnScale& scale = training.blank.scales[j];
      for (Index n = 0; n < filled.cols(); ++n) {
        double& entry = table(training.chosen[n], j);
        if (std::isnan(entry)) entry = from_scale(scale, filled(j, n));
      }
      if (filled.cols() < table.rows())
        table.col(j) = table.col(j).array().isNaN().select(from_scale(scale, 0), table.col(j));
    }
    return table;
  }

  Index clusters_;
  Index count_;
  Index split_after_;
  Index sample_;
  bool bends_;
  bool opens_ends_;
};

}  // namespace

IRLS_PLUGIN(plugins) {
  const auto count = [](const char* name, double least, int usual, const char* help) {
    return Parameter{.name = name,
                     .type = Parameter::Type::integer,
                     .range = Range::at_least(least).up_to(1e9),
                     .fallback = usual,
                     .help = help};
  };
  plugins.add<MixtureStep>(
      {.name = "mixture",
       .summary = "Fills a table under a one-sided weight for each cluster of its rows. ε is in "
                  "units of each column's standard deviation. It needs `stop.stages`.",
       .parameters = {
           count("clusters", 1, 1,
                 "The most clusters of a mixture. Each has at least half as many."),
           count("count", 1, 1, "The mixtures that are averaged, each from a start of its own."),
           count("split_after", 1, 12, "The iterations with one weight for all rows."),
           count("sample", 1, 10'000, "The most rows that the weights are learned from."),
           {.name = "open_ends",
            .type = Parameter::Type::flag,
            .optional = true,
            .help = "A fill may lie beyond its column's values, unless many lie at that end."},
           {.name = "bend",
            .type = Parameter::Type::flag,
            .fallback = false,
            .help = "Take a root or the logarithm of each skewed column first."}}});
}
