#include "kit/splitting/composite.hpp"

#include "irls/kit/fourier.hpp"
#include "kit/splitting/loose_entries.hpp"

namespace irls::splitting {
namespace {

template <Scalar S>
Piece<S> piece_of(const LinearMap<S>& map, double scale, const Model<S>* model,
                  std::function<Matrix<S>(const Matrix<S>&)> general) {
  if (!model) return {&map, scale};
  const auto* diagonal = model->template as<HasDiagonalForm>();
  if (diagonal) return {&map, scale, &diagonal->diagonal_form()};
  return {.map = &map, .scale = scale, .general = std::move(general)};
}

}  // namespace

template <Scalar S>
Composite<S>::Composite(const Subproblem<S>& problem, const SplittingOptions& options,
                        const std::shared_ptr<const void>& cache)
    : problem_(problem),
      norms_(options.norms),
      ground_(cache ? std::static_pointer_cast<Groundwork<S>>(std::const_pointer_cast<void>(cache))
                    : std::make_shared<Groundwork<S>>()) {
  add_fit(*problem.op, problem.fit, problem.residual);
  for (const MeasurementSet<S>& set : problem.sets) add_fit(*set.op, set.fit, set.residual);
  for (const ScaledModel<S>& term : problem.terms) add_term(term);
  if (!problem.constraints.empty()) {
    blocks.push_back({.kind = Block<S>::Kind::box,
                      .map = &map_of(nullptr),
                      .bounds = entry_bounds(problem).value()});
  }
  if (!ground_->method) lay_groundwork(options.factorise);
  if (pins().any()) blocks.erase(blocks.begin());
}

template <Scalar S>
const LinearMap<S>& Composite<S>::map_of(const Transform<S>* transform) const {
  return ground_->maps.try_emplace(transform, transform, problem_.op->shape()).first->second;
}

template <Scalar S>
void Composite<S>::add_term(const ScaledModel<S>& term) {
  const auto* transformed = term.model->template as<HasTransformedForm<S>>();
  const LinearMap<S>& map = map_of(transformed ? &transformed->transform() : nullptr);
  const Model<S>& model = transformed ? transformed->inner_model() : *term.model;
  if (!norms_) {
    const auto* whole = term.model->template as<QuadraticModel<S>>();
    quadratic_.push_back(piece_of<S>(map, term.scale, &model,
                                     [whole](const Matrix<S>& x) { return whole->apply(x); }));
    return;
  }
  Block<S> block{Block<S>::Kind::norm, &map, nullptr, term.limit_scale, term.structure};
  if (const auto* linearised = model.template as<HasLinearisedForm<S>>()) {
    const auto& [u, v, credits] = linearised->linearised_form();
    block.size = term.scale;
    if (credits.size() > 0) block.tilt = times_adjoint(Matrix<S>(u * credits.asDiagonal()), v);
  }
  blocks.push_back(std::move(block));
}

template <Scalar S>
void Composite<S>::add_fit(const Operator<S>& op, const Fit& fit, const ScaledModel<S>& residual) {
  const LinearMap<S>& map =
      ground_->maps.try_emplace(&op, *op.template as<LinearOperator<S>>()).first->second;
  if (residual.model && norms_ && problem_.has_limit) {
    blocks.push_back({Block<S>::Kind::norm, &map, &op.measurements(), residual.limit_scale});
  } else if (residual.model || fit.lambda > 0) {
    const Misfit misfit{
        &map, &op.measurements(), residual.model ? residual.scale : 1 / fit.lambda,
        residual.model ? residual.model->template as<QuadraticModel<S>>() : nullptr};
    misfits_.push_back(misfit);
    quadratic_.push_back(piece_of<S>(map, misfit.scale, misfit.model, [misfit](const Matrix<S>& x) {
      return misfit.map->adjoint(misfit.weighted(misfit.map->apply(x)));
    }));
  } else {
    blocks.push_back({Block<S>::Kind::ball, &map, &op.measurements(), fit.radius});
  }
}

template <Scalar S>
void Composite<S>::lay_groundwork(bool must_factorise) {
  std::vector<Structure> groups(quadratic_.size(), Structure::entries);
  for (const Block<S>& block : blocks)
    groups.push_back(block.structure == Structure::singular_values ? Structure::entries
                                                                   : block.structure);
  ground_->method = choose_method(pieces({}), groups, must_factorise);
  if (blocks.empty() || !blocks.front().is_exact_fit() ||
      blocks.front().target != &problem_.op->measurements())
    return;
  const LinearMap<S>& map = *blocks.front().map;
  const RealMatrix& response = map.fourier().response;
  const bool by_filter = method().kind == Method::Kind::fourier;
  if (problem_.op->template as<SamplesEntries>() && (!by_filter || map.is_isometry())) {
    if (by_filter) ground_->method = Method{};
    ground_->pins.free_entries =
        1 - map.adjoint(Vector<S>::Ones(problem_.op->size())).real().array();
  } else if (by_filter && response.size() > 1 && map.fourier().match == FourierGram::Match::exact) {
    ground_->pins.free_frequencies =
        (response.array() <= 1e-20 * response.maxCoeff()).template cast<double>();
  }
}

template <Scalar S>
const Matrix<S>& Composite<S>::guess() const {
  Matrix<S>& guess = ground_->guess;
  if (guess.size() > 0) return guess;
  const LinearMap<S>& map = ground_->maps.at(problem_.op);
  guess = map.adjoint(problem_.op->measurements());
  if (const RealMatrix& free = pins().free_frequencies; free.size() > 0) {
    const RealMatrix inverse = (1 - free.array()) / (map.fourier().response + free).array();
    guess = FourierFilter<S>(inverse.cast<Complex>())(guess);
  } else if (!pins().any() && !guess.isZero(0)) {
    guess *= std::pow(guess.norm() / map.apply(guess).norm(), 2);
  }
  return guess;
}

template <Scalar S>
Matrix<S> Composite<S>::pinned(Matrix<S> x) const {
  if (const RealMatrix& free = pins().free_entries; free.size() > 0)
    return (free.array() > 0).select(x, guess());
  if (const RealMatrix& free = pins().free_frequencies; free.size() > 0) {
    const Matrix<S> excess =
        FourierFilter<S>((1 - free.array()).matrix().template cast<Complex>())(x - guess());
    // An iterate of a solve that is resumed must keep its bits.
    if (excess.norm() > 1e-12 * x.norm()) x -= excess;
  }
  return x;
}

template <Scalar S>
double Composite<S>::product_flops() const {
  double flops = 1e4;
  for (const Piece<S>& piece : pieces({})) flops += 2 * piece.map->flops();
  return flops;
}

template <Scalar S>
Matrix<S> Composite<S>::weigh(const Matrix<S>& x, double target_share) const {
  Matrix<S> sum = norms_ ? Matrix<S>::Zero(x.rows(), x.cols()) : problem_.apply_weight(x);
  for (const Misfit& misfit : misfits_) {
    Matrix<S> residual = misfit.map->apply(x);
    if (target_share != 0) add_scaled<S>(residual, -target_share, *misfit.target);
    add_scaled<S>(sum, misfit.scale, misfit.map->adjoint(misfit.weighted(std::move(residual))));
  }
  return sum;
}

template <Scalar S>
double Composite<S>::mean_curvature() const {
  double sum = 0;
  for (const Piece<S>& piece : quadratic_)
    sum += piece.scale * piece.map->mean_gram() * (piece.weights ? mean_of(*piece.weights) : 1);
  for (const Block<S>& block : blocks)
    sum += block.is_norm() ? block.stiffness * block.map->mean_gram() : 0;
  return sum > 0 ? sum : 1;
}

template <Scalar S>
std::vector<Piece<S>> Composite<S>::pieces(const std::vector<Curvature<S>>& curvatures) const {
  std::vector<Piece<S>> all = quadratic_;
  for (std::size_t i = 0; i < blocks.size(); ++i) {
    Piece<S>& piece = all.emplace_back(Piece<S>{blocks[i].map, blocks[i].stiffness});
    if (curvatures.empty() || curvatures[i].levels.weights.size() == 0) continue;
    if (blocks[i].kind == Block<S>::Kind::ball) {
      piece.scale *= curvatures[i].levels.weights(0);
    } else {
      piece.weights = &curvatures[i].levels;
      piece.curvature = &curvatures[i];
    }
  }
  return all;
}

template <Scalar S>
Inverse<S> Composite<S>::inverse(const std::vector<Curvature<S>>& curvatures) const {
  if (!ground_->held) ground_->held = with_loose_entries(method(), pieces({}), pins());
  return invert(method(), pieces(curvatures), *ground_->held);
}

template <Scalar S>
CgResult<S> Composite<S>::newton_step(Matrix<S> gradient,
                                      const std::vector<Curvature<S>>& curvatures,
                                      const Inverse<S>& inverse, const CgLimits& limits) const {
  const auto hessian = [&](const Matrix<S>& direction, Matrix<S>& out) {
    out = product(direction);
    for (std::size_t i = 0; i < blocks.size(); ++i) {
      Matrix<S> image = blocks[i].map->apply(direction);
      if (!curvatures.empty()) image = curvatures[i].apply(image);
      add_scaled<S>(out, blocks[i].stiffness, blocks[i].map->adjoint(image));
    }
  };
  gradient = -gradient;
  return conjugate_gradients<S>(
      std::move(gradient), hessian,
      [&](const Matrix<S>& residual, Matrix<S>& out) { out = inverse.solve(residual); }, limits);
}

template <Scalar S>
double Composite<S>::objective(const Matrix<S>& x) const {
  double sum = 0;
  for (const Misfit& misfit : misfits_) {
    const Matrix<S> residual = misfit.map->apply(x) - *misfit.target;
    sum += misfit.scale * inner<S>(residual, misfit.weighted(residual)) / 2;
  }
  for (const Block<S>& block : blocks)
    sum += block.is_norm() ? block.size * block.magnitudes(block.image(x)).sum() : 0;
  return sum;
}

template <Scalar S>
Matrix<S> Composite<S>::within_bounds(Matrix<S> x) const {
  if (problem_.constraints.empty()) return x;
  return blocks.back().clipped(std::move(x));
}

template class Composite<double>;
template class Composite<Complex>;

}  // namespace irls::splitting
