#include "irls/kit/anderson.hpp"
#include "kit/splitting/rounds.hpp"

namespace irls::splitting {
namespace {

constexpr double relaxation = 1.7;

/// Anderson's acceleration of the sums, each weighted by the root of its stiffness.
template <Scalar S>
class SumMixer {
 public:
  SumMixer(const std::vector<Block<S>>& blocks, const std::vector<Matrix<S>>& sums, Index depth)
      : blocks_(blocks), last_(stacked(sums)), anderson_(last_.size(), depth) {}

  void mix(std::vector<Matrix<S>>& sums) {
    const RealVector move = stacked(sums) - last_;
    anderson_.advance({last_.data(), last_.size()}, {move.data(), move.size()});
    for (Index i = 0, at = 0; i < std::ssize(sums); at += as_real(sums[i++]).size())
      as_real(sums[i]) =
          last_.segment(at, as_real(sums[i]).size()) / std::sqrt(blocks_[i].stiffness);
  }

 private:
  RealVector stacked(std::vector<Matrix<S>> sums) const {
    RealVector all;
    for (std::size_t i = 0; i < sums.size(); ++i) {
      const Index length = as_real(sums[i]).size();
      all.conservativeResize(all.size() + length);
      all.tail(length) = as_real(sums[i]) * std::sqrt(blocks_[i].stiffness);
    }
    return all;
  }

  const std::vector<Block<S>>& blocks_;
  RealVector last_;
  Anderson anderson_;
};

/// The past steps that are worth combining: none unless an iteration costs far more than that does.
/// They may take 160 MB.
template <Scalar S>
Index mixing_depth(const Composite<S>& problem, const Point<S>& point) {
  double length = 1;
  for (const Matrix<S>& sum : point.sums) length += parts_of<S> * sum.size();
  const double flops = problem.proximal_flops() + problem.method().solve_flops;
  const auto depth = static_cast<Index>(std::min({15.0, 1e7 / length, flops / (100 * length)}));
  return depth >= 5 && problem.method().is_exact ? depth : 0;
}

/// The gradient at 0 of the quadratic, and of each stiffness · ‖M(X) − y‖² / 2.
template <Scalar S>
Matrix<S> gradient_at_zero(const Composite<S>& problem) {
  Matrix<S> gradient =
      problem.gradient(Matrix<S>::Zero(problem.shape().rows, problem.shape().cols));
  for (const Block<S>& block : problem.blocks) {
    if (block.map->target().size() > 0)
      block.map->add_adjoint(gradient, -block.stiffness, block.map->target());
  }
  return gradient;
}

/// For an inverse that is too rough to take alone. Conjugate gradients leave the gradient that the
/// next step needs, so only the first costs a product of its own.
template <Scalar S>
Round inexact_round(const Composite<S>& problem, Point<S>& point, Index steps) {
  const std::vector<Block<S>>& blocks = problem.blocks;
  const Inverse<S> inverse = problem.inverse(problem.method(), {});
  // After a filter, what is left of the residual is a better measure of the error.
  const CgLimits limits{.reduction = problem.method().filters() ? 0.5 : 0.25, .max_steps = 30};
  Matrix<S> residual;
  const Inverse<S> watched = [&](const Matrix<S>& r) { return inverse(residual = r); };
  // Of the quadratic, and of each stiffness · ‖M(X) − y‖² / 2.
  Matrix<S> gradient = problem.gradient(point.x);
  Round round;
  for (Index step = 0; step < steps; ++step) {
    Matrix<S> pull = Matrix<S>::Zero(gradient.rows(), gradient.cols());
    for (std::size_t i = 0; i < blocks.size(); ++i) {
      Matrix<S> image = blocks[i].image(point.x);
      if (step == 0) blocks[i].map->add_adjoint(gradient, blocks[i].stiffness, image);
      blocks[i].part->reflect(image, point.sums[i], blocks[i].stiffness,
                              {step > 0 ? relaxation : 0, relaxation, 0});
      blocks[i].map->add_adjoint(pull, blocks[i].stiffness, image);
    }
    const CgResult<S> move = problem.newton_step(gradient + pull, {}, watched, limits);
    point.x += move.x;
    gradient = -residual - pull;
    round.steps += move.steps;
  }
  for (std::size_t i = 0; i < blocks.size() && steps > 0; ++i)
    add_scaled<S>(point.sums[i], relaxation, blocks[i].image(point.x));
  return round;
}

}  // namespace

template <Scalar S>
Round alternating_round(const Composite<S>& problem, Point<S>& point, Index steps) {
  const std::vector<Block<S>>& blocks = problem.blocks;
  const Method& method = problem.method();
  if (!method.majorizes) return inexact_round(problem, point, steps);
  const Inverse<S> inverse = problem.inverse(method, {});
  // An exact inverse needs no product with the last X. One from a factorisation gains by it.
  const bool from_zero = method.is_exact && !method.factorises() && !problem.pins().any();
  const Matrix<S> pull = from_zero ? Matrix<S>(-gradient_at_zero(problem)) : Matrix<S>();
  std::optional<SumMixer<S>> mixer;
  if (const Index depth = mixing_depth(problem, point); depth > 0)
    mixer.emplace(blocks, point.sums, depth);
  const double sign = from_zero ? -1 : 1;
  const double kept = from_zero ? 0 : 1;
  Round round;
  for (Index step = 0; step < steps; ++step) {
    Matrix<S> gradient = from_zero ? pull : problem.gradient(point.x);
    const double inflow = step > 0 && !mixer ? relaxation : 0;
    for (std::size_t i = 0; i < blocks.size(); ++i) {
      Matrix<S> image = blocks[i].image(point.x);
      blocks[i].part->reflect(image, point.sums[i], blocks[i].stiffness,
                              {inflow, relaxation, kept});
      blocks[i].map->add_adjoint(gradient, sign * blocks[i].stiffness, image);
    }
    if (from_zero) {
      point.x = {};
      point.x = inverse(gradient);
    } else {
      point.x -= inverse(gradient);
    }
    ++round.steps;
    const bool is_last = step + 1 == steps;
    for (std::size_t i = 0; i < blocks.size() && (mixer || is_last); ++i)
      add_scaled<S>(point.sums[i], relaxation, blocks[i].image(point.x));
    if (mixer && !is_last) mixer->mix(point.sums);
  }
  return round;
}

template Round alternating_round(const Composite<double>&, Point<double>&, Index);
template Round alternating_round(const Composite<Complex>&, Point<Complex>&, Index);

}  // namespace irls::splitting
