// Total variation along lines, in a time that is linear in their length, as in Johnson, "A Dynamic
// Programming Algorithm for the Fused Lasso and L0-Segmentation".
#include "irls/base/parallel.hpp"
#include "irls/kit/operator_forms.hpp"
#include "irls/kit/splitting.hpp"
#include "irls/plugin/plugin.hpp"

namespace {

using namespace irls;

/// The slope, in the last sample's value, of the least cost of all the samples so far. It is
/// piecewise linear and rises.
class CostSlope {
 public:
  explicit CostSlope(Index samples)
      : knots_(std::make_unique_for_overwrite<Knot[]>(2 * samples)),
        first_(samples),
        end_(samples) {}

  void add_sample(double weight, double value) {
    for (Line* line : {&left_, &right_})
      *line = {line->rise + weight, line->level - weight * value};
  }

  /// Where the slope is `level`. All to the left of that is forgotten.
  double cross_from_left(double level) {
    for (; first_ < end_ && left_.at(knots_[first_].place) <= level; ++first_)
      left_ = {left_.rise + knots_[first_].rise, left_.level + knots_[first_].level};
    return (level - left_.level) / left_.rise;
  }

  /// Cuts the slope off at ± price, and returns where.
  std::pair<double, double> cut(double price) {
    const double low = cross_from_left(-price);
    for (; first_ < end_ && right_.at(knots_[end_ - 1].place) >= price; --end_)
      right_ = {right_.rise - knots_[end_ - 1].rise, right_.level - knots_[end_ - 1].level};
    const double high = (price - right_.level) / right_.rise;
    knots_[--first_] = {low, left_.rise, left_.level + price};
    knots_[end_++] = {high, -right_.rise, price - right_.level};
    left_ = {0, -price};
    right_ = {0, price};
    return {low, std::max(low, high)};
  }

 private:
  struct Line {
    double rise = 0;
    double level = 0;
    double at(double place) const { return rise * place + level; }
  };
  /// With what the line gains there.
  struct Knot {
    double place;
    double rise;
    double level;
  };

  std::unique_ptr<Knot[]> knots_;
  Index first_;
  Index end_;
  Line left_;
  Line right_;
};

/// The least price · Σ |difference| + Σ weight · (x − y)² / 2. It returns the greatest pull on a
/// difference that is more than the price, as a share of the data's.
double fuse(RealVector& y, const RealVector& weights, double price) {
  const Index count = y.size();
  const double mean = y.dot(weights) / weights.sum();
  y.array() -= mean;
  // No pull can be greater than this, and a far higher price would cost digits.
  const double all = y.cwiseAbs().dot(weights);
  price = std::min(price, all);
  CostSlope slope(count);
  RealVector x(count);
  RealVector highs(count);
  for (Index k = 0; k < count; ++k) {
    slope.add_sample(weights(k), y(k));
    if (k + 1 < count) std::tie(x(k), highs(k)) = slope.cut(price);
  }
  x(count - 1) = slope.cross_from_left(0);
  double pull = 0;
  double worst = 0;
  for (Index k = count - 1; k > 0; --k) {
    x(k - 1) = std::clamp(x(k), x(k - 1), highs(k - 1));
    pull += weights(k) * (y(k) - x(k));
    worst = std::max(worst, std::abs(pull) - price);
  }
  y = x.array() + mean;
  return all > 0 ? worst / all : 0;
}

class Fused final : public Step<double> {
 public:
  Solves solves(Fit::Type /*fit*/, Limit /*limit*/) const override { return Solves::limit; }

  std::vector<std::string> ignored_keys(Solves what) const override {
    std::vector<std::string> keys = Step::ignored_keys(what);
    keys.emplace_back("start");
    return keys;
  }

  Assessment assess(const Subproblem<double>& problem) const override {
    if (!axis_of(problem)) return {"needs a single ℓ1 norm of the differences along lines"};
    if (!sampled_pattern(*problem.op)) return {"needs an operator that samples entries"};
    if (problem.fit.lambda == 0) return {"needs a penalty fit"};
    if (!entry_bounds(problem)) return {"takes no constraints but bounds on the entries"};
    const double n = problem.op->shape().size();
    return {.flops = 10 * n, .bytes = 100 * n};
  }

  StepResult<double> solve(const Subproblem<double>& problem,
                           const StepResult<double>& /*last*/) const override {
    const Shape shape = problem.op->shape();
    const Axis axis = axis_of(problem).value();
    const Lines& lines = sampled_pattern(*problem.op)->lines(axis);
    const auto* weighted = problem.op->as<HasWeightedForm<double>>();
    const RealVector& y = (weighted ? *weighted->plain() : *problem.op).measurements();
    const double price = problem.fit.lambda * problem.terms.front().limit_scale;
    RealMatrix x = RealMatrix::Zero(shape.size() / lines.count(), lines.count());
    RealVector gaps = RealVector::Zero(lines.count());
    lines.for_each_run(1000, [&](Index begin, Index end) {
      for (Index line = begin; line < end; ++line) {
        if (lines.length(line) == 0) continue;
        const auto cells = Eigen::VectorXi::Map(&lines.cell[lines.start[line]], lines.length(line));
        RealVector values = y(cells);
        gaps(line) = fuse(values,
                          weighted ? RealVector(weighted->factors()(cells).cwiseAbs2())
                                   : RealVector::Ones(values.size()),
                          price);
        join(values, &lines.crossing[lines.start[line]], x.col(line));
      }
    });
    if (axis == Axis::rows) x.transposeInPlace();
    for (const Constraint<double>* bounds : problem.constraints) bounds->project(x);
    StepResult<double> result{Iterate<double>(std::move(x))};
    result.gap = gaps.maxCoeff();
    return result;
  }

 private:
  static std::optional<Axis> axis_of(const Subproblem<double>& problem) {
    if (problem.limit != Limit::norms || problem.terms.size() != 1) return std::nullopt;
    const ScaledModel<double>& term = problem.terms.front();
    const auto* form = term.model->as<HasTransformedForm<double>>();
    const auto* differences = form ? form->transform().as<TakesDifferences>() : nullptr;
    if (!differences) return std::nullopt;
    const Shape input = problem.op->shape();
    const Shape output = form->transform().output_shape(input);
    return freedom_of(term.structure, output, 1) == 1 ? differences->lines(input) : std::nullopt;
  }

  /// Any path across a hole that does not turn costs the same. This takes the straight one.
  static void join(const RealVector& values, const std::int32_t* places,
                   Eigen::Ref<RealVector> line) {
    const Index last = values.size() - 1;
    line.head(places[0]).setConstant(values(0));
    for (Index k = 0; k < last; ++k) {
      for (Index t = places[k]; t < places[k + 1]; ++t)
        line(t) =
            values(k) + (values(k + 1) - values(k)) * (t - places[k]) / (places[k + 1] - places[k]);
    }
    line.tail(line.size() - places[last]).setConstant(values(last));
  }
};

}  // namespace

IRLS_PLUGIN(plugins) {
  plugins.add<Fused>({.name = "fused",
                      .summary = "The limit of total variation along lines, on sampled entries, in "
                                 "one pass of dynamic programming."});
}
