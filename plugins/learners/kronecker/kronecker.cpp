// A log-det weight that is diagonal in the Kronecker product of a basis for each axis.
#include "bases.hpp"
#include "core_spectrum.hpp"
#include "empty_slices.hpp"
#include "irls/kit/column_scales.hpp"
#include "irls/kit/conjugate_gradients.hpp"
#include "irls/kit/learning_step.hpp"
#include "irls/plugin/plugin.hpp"

namespace irls::kronecker {
namespace {

struct HoledArray {
  RealMatrix table;
  ColumnScale scale;
  /// In those units, with the mean in its holes.
  Cube start;
  /// 1 at a hole, and 0 elsewhere.
  Cube holes;
  std::vector<Index> runs;
  Unshrinking unshrinking;
  /// For each axis, 1 at the slices that have a known cell.
  std::vector<RealVector> known_slices;
};

/// U diag(weights) U*, where U is the Kronecker product of the bases.
class BasisWeight {
 public:
  std::vector<Cube> bases;
  Cube weights;

  void apply(Cube& x) const {
    multiply_along_axes(x, bases, Form::adjoint, spare_);
    x.array() *= weights.array();
    multiply_along_axes(x, bases, Form::plain, spare_);
  }

  /// Along the axes that are `spared`, it is the diagonal in their bases.
  Cube diagonal(const std::vector<Index>& spared = {}) const {
    std::vector<Cube> squares;
    squares.reserve(bases.size());
    for (const Cube& basis : bases) squares.emplace_back(basis.cwiseAbs2().cwiseMax(1e-12F));
    for (const Index k : spared) squares[k].setIdentity();
    Cube result = weights;
    multiply_along_axes(result, squares, Form::plain, spare_);
    return result;
  }

 private:
  mutable Cube spare_;
};

/// Lowers the weighted square of x, and returns the number of products that it took.
Index move_holes(const BasisWeight& weight, const HoledArray& data, const Axes& axes, Cube& x) {
  Cube inverse = weight.diagonal(data.runs).cwiseInverse();
  if (data.runs.empty()) inverse.array() *= data.holes.array();
  Cube spare;
  const auto turn = [&](Cube& z, bool to_bases) {
    for (const Index k : data.runs) {
      spare.setZero(z.rows(), z.cols());
      const Cube& basis = weight.bases[k];
      add_times_along<float>(spare, to_bases ? basis.transpose() : basis, z, axes.along(k));
      z.swap(spare);
    }
  };
  // It is exact within a whole run of holes, and 0 at the known cells, which so never move.
  const auto precondition = [&](const Cube& residual, Cube& out) {
    out = residual.cwiseProduct(data.runs.empty() ? inverse : data.holes);
    if (data.runs.empty()) return;
    turn(out, true);
    turn(out = out.cwiseProduct(inverse), false);
    out.array() *= data.holes.array();
  };
  Cube descent = -x;
  weight.apply(descent);
  const CgResult<float> move = conjugate_gradients<float>(
      std::move(descent), [&](const Cube& direction, Cube& out) { weight.apply(out = direction); },
      precondition, {.reduction = 0.1, .max_steps = 20});
  x += move.x;
  return move.steps;
}

/// That of a hole given all the other cells, times how much more than expected the known cells of
/// each of its slices differ from what the others say of them.
RealMatrix variances_of(const HoledArray& data, const Axes& axes, const BasisWeight& weight,
                        const Cube& x) {
  constexpr float prior_cells = 20;
  const Cube diagonal = weight.diagonal();
  const Cube known = 1 - data.holes.array();
  Cube surprise = x;
  weight.apply(surprise);
  surprise = known.array() * surprise.array().square() / diagonal.array();
  const auto usual = static_cast<float>(surprise.cast<double>().sum() / known.cast<double>().sum());
  Cube spread = usual * diagonal.cwiseInverse();
  surprise /= std::max(usual, 1e-30F);
  for (Index k = 0; k < axes.count(); ++k) {
    const AxisLayout axis = axes.along(k);
    const Vector<float> factors =
        (lines_along<float>(surprise, axis).colwise().sum().array() + prior_cells) /
        (lines_along<float>(known, axis).colwise().sum().array() + prior_cells);
    for (Index cell = 0; cell < x.size(); ++cell) {
      spread(cell) *= factors(axis.position(cell));
      surprise(cell) /= factors(axis.position(cell));
    }
  }
  return RealMatrix::NullaryExpr(x.rows(), x.cols(), [&](Index cell) {
    const double deviation = data.holes(cell) * std::sqrt(spread(cell));
    const double middle = std::max<double>(x(cell), to_scale(data.scale, data.scale.low));
    return variance_from_scale(data.scale, middle, deviation);
  });
}

class Kronecker final : public LearningStep {
 public:
  explicit Kronecker(const Parameters& parameters)
      : axes_(parameters.axes()),
        width_(parameters.real("width")),
        takes_root_(parameters.flag("root")) {}

  Assessment assess(const Subproblem<double>& problem) const override {
    if (std::string why = why_not(problem); !why.empty()) return {why};
    if (problem.has_transforms()) return {"takes no transform"};
    if (takes_root_ && problem.op->measurements().minCoeff() < 0)
      return {"takes no root of negative values"};
    const Axes axes = axes_.of(problem.op->shape());
    Assessment cost{.bytes = 90.0 * axes.size()};
    for (const double length : axes.lengths) {
      cost.flops += 64 * length * axes.size() + 100 * length * length * length;
      cost.bytes += 60 * length * length;
    }
    cost.flops += 3000.0 * axes.size();
    return cost;
  }

  /// Its memory is X in its own units, the last ε, and the precisions of Unshrinking.
  StepResult<double> solve(const Subproblem<double>& problem,
                           const StepResult<double>& last) const override {
    const Shape shape = problem.op->shape();
    const Axes axes = axes_.of(shape);
    const auto data = last.cache ? std::static_pointer_cast<const HoledArray>(last.cache)
                                 : data_of(problem, axes);
    const bool resumes = last.remembers({shape, {1, 1}, {data->unshrinking.groups(), 1}});
    Cube x = resumes ? last.memory[0].cast<float>() : data->start;
    RealVector precisions = RealVector::Zero(data->unshrinking.groups());
    if (resumes) precisions = last.memory[2];
    const double epsilon = std::clamp(problem.terms.front().epsilon, 1e-3, 0.3);
    const bool learns_core = resumes && epsilon >= last.memory[1](0);

    StepResult<double> result{.cache = data};
    BasisWeight weight = product_weight(x, axes, learns_core ? 0 : epsilon, result.spectrum);
    if (problem.op->size() < shape.size() && data->scale.unit > 0) {
      if (learns_core)
        weight.weights =
            data->unshrinking.variances(mean_squares(x, weight.bases), precisions).cwiseInverse();
      result.inner_iterations = move_holes(weight, *data, axes, x);
      for (Index k = 0; k < axes.count(); ++k)
        fill_empty_slices(x, axes.along(k), data->known_slices[k]);
    }
    if (problem.is_last) result.variance = variances_of(*data, axes, weight, x);

    RealMatrix table = data->table;
    for (Index cell = 0; cell < table.size(); ++cell) {
      if (std::isnan(table(cell))) table(cell) = from_scale(data->scale, x(cell));
    }
    result.x = Iterate<double>(std::move(table));
    result.memory.emplace_back(x.cast<double>());
    result.memory.emplace_back(RealMatrix::Constant(1, 1, epsilon));
    result.memory.emplace_back(precisions);
    return result;
  }

 private:
  std::shared_ptr<const HoledArray> data_of(const Subproblem<double>& problem,
                                            const Axes& axes) const {
    HoledArray data{with_holes(*problem.op)};
    const RealVector& values = problem.op->measurements();
    const auto bent = [&](const auto& plain) -> Eigen::ArrayXXd {
      if (takes_root_) return plain.array().sqrt();
      return plain;
    };
    const Eigen::ArrayXXd known = bent(values);
    const double mean = known.mean();
    const double unit =
        values.minCoeff() < values.maxCoeff()
            ? (known - mean).matrix().norm() / std::sqrt(static_cast<double>(known.size()))
            : 0;
    // Counts are nearer to a product than their differences from the mean are. So the origin moves
    // only if it is so far away that it would cost precision.
    const double offset = std::clamp(mean, -3 * unit, 3 * unit);
    data.scale = {.root = takes_root_ ? 2 : 1,
                  .centre = mean - offset,
                  .unit = unit,
                  .low = values.minCoeff() >= 0 ? 0 : -HUGE_VAL,
                  .high = HUGE_VAL};
    data.holes = data.table.array().isNaN().cast<float>();
    data.start = (data.table.array().isNaN().select(offset, bent(data.table) - data.scale.centre) /
                  (unit > 0 ? unit : HUGE_VAL))
                     .cast<float>();
    data.runs = running_axes(data.holes, axes);
    data.unshrinking = Unshrinking(data.holes, axes, data.runs);
    for (Index k = 0; k < axes.count(); ++k) {
      const Cube lines = lines_along<float>(data.holes, axes.along(k));
      data.known_slices.emplace_back(1 - lines.colwise().minCoeff().array().cast<double>());
    }
    return std::make_shared<HoledArray>(std::move(data));
  }

  /// The root of the product of the axes' weights. With an ε of 0, each axis has its floor a little
  /// above its middle eigenvalue, which is mostly noise.
  static BasisWeight product_weight(const Cube& x, const Axes& axes, double epsilon,
                                    Svd<double>& spectrum) {
    BasisWeight weight;
    weight.bases.resize(axes.count());
    std::vector<Vector<float>> roots(axes.count());
    parallel_for(axes.count(), 1, [&](Index k, Index) {
      const Index lines = x.size() / axes.lengths[k];
      const RealMatrix gram = gram_along<double>(x, axes.along(k)) / x.size();
      const Svd<double> own = hermitian_eigen(gram);
      if (k == 0) {
        spectrum = {RealMatrix(x.rows(), 0),
                    own.values.head(std::min(x.rows(), x.cols())).cwiseMax(0).cwiseSqrt(),
                    RealMatrix(x.cols(), 0)};
      }
      const double middle = own.values(std::min(lines, gram.rows()) / 2);
      const Svd<double> basis =
          basis_of(gram, own, epsilon > 0 ? epsilon * epsilon : std::max(3 * middle, 1e-9));
      // Tiny entries would make denormal numbers, which are slow.
      weight.bases[k] = (basis.u.array().abs() > 1e-9).select(basis.u, 0).cast<float>();
      roots[k] = basis.values.array().rsqrt().cast<float>();
    });
    weight.weights = outer_product(roots);
    return weight;
  }

  /// Of the coefficients of x, each averaged with those of about the same order.
  Cube mean_squares(Cube x, const std::vector<Cube>& bases) const {
    // Single precision resolves nothing smaller.
    constexpr float least = 1e-9F;
    Cube spare;
    multiply_along_axes(x, bases, Form::adjoint, spare);
    x = x.array().square() + least;
    std::vector<Cube> means;
    means.reserve(bases.size());
    for (const Cube& basis : bases) means.push_back(averaging(basis.rows(), width_));
    multiply_along_axes(x, means, Form::plain, spare);
    return x;
  }

  Axes axes_;
  double width_;
  bool takes_root_;
};

}  // namespace
}  // namespace irls::kronecker

IRLS_PLUGIN(plugins) {
  using irls::Parameter;
  plugins.add<irls::kronecker::Kronecker>(
      {.name = "kronecker",
       .summary = "Fills an array under a weight that is diagonal in a learned basis for each "
                  "axis. While ε falls, it multiplies the axes' weights. Once ε rests, it learns "
                  "the variance of each coefficient. ε is in standard deviations of the data.",
       .parameters = {{.name = "width",
                       .range = irls::Range::at_least(0.01).up_to(10),
                       .fallback = 0.4,
                       .help = "Coefficients share a variance if their places in the order of "
                               "each basis differ by about this share."},
                      {.name = "root",
                       .type = Parameter::Type::flag,
                       .fallback = false,
                       .help = "Take the square root first, as suits counts."}}});
}
