#include "kit/splitting/composite.hpp"

#include "irls/kit/fourier.hpp"
#include "irls/kit/operator_forms.hpp"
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

/// From this breadth on, a sparse form alone would take longer to build than a few filters.
constexpr Index wide_image = 41;

template <Scalar S>
Matrix<S> filtered(const Matrix<S>& x, const RealMatrix& response, const FourierGram& like) {
  return FourierFilter<S>(response.cast<Complex>(), like.lengths)(x);
}

template <Scalar S>
bool is_filter(const Operator<S>& op) {
  const auto* cosine = op.template as<HasCosineGram>();
  const auto is_exact = [](const FourierGram& gram) {
    return gram.response.size() > 1 && gram.match == FourierGram::Match::exact;
  };
  return is_exact(fourier_gram_of(op)) || (cosine && is_exact(cosine->cosine_gram(op.shape())));
}

}  // namespace

template <Scalar S>
Composite<S>::Composite(const Subproblem<S>& problem, bool is_direct,
                        const std::shared_ptr<const void>& cache)
    : problem_(problem),
      takes_limits_(is_direct && problem.limit >= Limit::convex),
      ground_(cache ? std::static_pointer_cast<Groundwork<S>>(std::const_pointer_cast<void>(cache))
                    : std::make_shared<Groundwork<S>>()) {
  add_fit(*problem.op, problem.fit, problem.residual);
  for (const MeasurementSet<S>& set : problem.sets) add_fit(*set.op, set.fit, set.residual);
  for (const ScaledModel<S>& term : problem.terms) add_term(term);
  for (const Constraint<S>* constraint : problem.constraints) add_constraint(*constraint);
  if (pins().any()) blocks.erase(blocks.begin());
}

template <Scalar S>
const LinearMap<S>& Composite<S>::map_of(const Transform<S>* transform) const {
  return ground_->maps.try_emplace(transform, transform, shape()).first->second;
}

template <Scalar S>
void Composite<S>::add_penalty(const LinearMap<S>& map, const LimitPenalty& g, Structure structure,
                               Matrix<S> credit) {
  if (g.quadratic() > 0 && g.tilt() == 0) {
    misfits_.push_back({&map, 2 * g.quadratic()});
    quadratic_.push_back({&map, 2 * g.quadratic()});
  } else if (structure != Structure::singular_values) {
    blocks.push_back({&map, grouped_penalty<S>(g, structure)});
  } else {
    const bool on_cone = &map == &map_of(nullptr) &&
                         std::ranges::any_of(constraints(), [](const Constraint<S>* constraint) {
                           return constraint->template as<IsPsdCone>() != nullptr;
                         });
    has_taken_cone_ |= on_cone;
    blocks.push_back({&map, spectral_penalty<S>(g, std::move(credit), on_cone)});
  }
}

template <Scalar S>
void Composite<S>::add_term(const ScaledModel<S>& term) {
  const auto* transformed = term.model->template as<HasTransformedForm<S>>();
  const LinearMap<S>& map = map_of(transformed ? &transformed->transform() : nullptr);
  const Model<S>& model = transformed ? transformed->inner_model() : *term.model;
  if (takes_limits_) return add_penalty(map, term.penalty.value(), term.structure);
  if (const auto* linearised = model.template as<HasLinearisedForm<S>>()) {
    const auto& [u, v, credits] = linearised->linearised_form();
    Matrix<S> credit;
    if (credits.size() > 0)
      credit = times_adjoint(Matrix<S>(u * (term.scale * credits).asDiagonal()), v);
    return add_penalty(map, LimitPenalty(term.scale), Structure::singular_values,
                       std::move(credit));
  }
  const auto* whole = term.model->template as<QuadraticModel<S>>();
  models_.push_back(&term);
  quadratic_.push_back(piece_of<S>(map, term.scale, &model,
                                   [whole](const Matrix<S>& x) { return whole->apply(x); }));
}

template <Scalar S>
void Composite<S>::add_fit(const Operator<S>& op, const Fit& fit, const ScaledModel<S>& residual) {
  // A model has its weights in the order of the measurements.
  const bool has_model = residual.model && !takes_limits_;
  Shape output{op.size(), 1};
  if (!has_model && residual.structure != Structure::entries) output = op.measurement_shape();
  const auto* weighted = op.template as<HasWeightedForm<S>>();
  if (weighted && takes_limits_ && !residual.model && fit.lambda > 0 &&
      is_filter(*weighted->plain()) &&
      LinearMap<S>(*weighted->plain(), output).breadth() >= wide_image) {
    // Weights would cost the filter its exact inverse.
    const LinearMap<S>& plain =
        ground_->maps.try_emplace(&op, *weighted->plain(), output).first->second;
    blocks.push_back({&plain, weighted_squares<S>(weighted->factors().cwiseAbs2() / fit.lambda)});
    return;
  }
  const bool is_whole =
      !has_model && op.template as<SamplesEntries>() && op.size() == op.shape().size();
  const LinearMap<S>& map = ground_->maps
                                .try_emplace(&op, *op.template as<LinearOperator<S>>(),
                                             is_whole ? std::nullopt : std::optional(output))
                                .first->second;
  if (residual.model && takes_limits_) {
    add_penalty(map, residual.penalty.value(), residual.structure);
  } else if (has_model || fit.lambda > 0) {
    const Misfit misfit{&map, has_model ? residual.scale : 1 / fit.lambda,
                        has_model ? residual.model->template as<QuadraticModel<S>>() : nullptr};
    misfits_.push_back(misfit);
    quadratic_.push_back(piece_of<S>(map, misfit.scale, misfit.model, [misfit](const Matrix<S>& x) {
      return misfit.map->adjoint(misfit.weighted(misfit.map->apply(x)));
    }));
  } else {
    blocks.push_back({&map, ball<S>(fit.radius), fit.radius});
  }
}

template <Scalar S>
void Composite<S>::add_constraint(const Constraint<S>& constraint) {
  if (const auto* linear = constraint.template as<HasLinearForm<S>>()) {
    blocks.push_back({&map_of(&linear->transform()), intervals<S>(linear->low(), linear->high())});
  } else if (!has_taken_cone_ || !constraint.template as<IsPsdCone>()) {
    blocks.push_back({&map_of(nullptr), set_of(constraint)});
  }
}

template <Scalar S>
Index Composite<S>::breadth() const {
  Index most = 1;
  for (const auto& [owner, map] : ground_->maps) most = std::max(most, map.breadth());
  return most;
}

template <Scalar S>
bool Composite<S>::is_wide_image() const {
  return shape().shorter() >= wide_image || breadth() >= wide_image;
}

template <Scalar S>
void Composite<S>::plan_for_weights(bool must_factorise, bool thorough) {
  if (ground_->method) return;
  const std::vector<Piece<S>> all = curved_pieces();
  const double n = shape().size();
  std::optional<Method> iterative;
  // Beside a limit, the cost of reweighting is needed only roughly.
  const bool is_rough = !thorough && problem_.limit >= Limit::convex;
  if (is_wide_image() && (n > 2e4 || is_rough) &&
      iterative.emplace(iterative_method(all)).filters()) {
    if (!must_factorise) return settle_on(*iterative);
    const double band = std::max(shape().rows, breadth());
    if (!thorough) return settle_on({Method::Kind::banded, 3 * n * band * band, 0, 2 * n * band});
  }
  // Conjugate gradients take some hundred products, and more as the weights spread.
  const double worth = std::max({4e8, 12'000 * n, 100 * product_flops()});
  Method direct = factorising_method(all, false);
  if (thorough && (must_factorise || direct.flops > worth / 10))
    direct = factorising_method(all, true);
  if (must_factorise || direct.flops <= worth) return settle_on(std::move(direct));
  settle_on(iterative ? *iterative : iterative_method(all));
}

template <Scalar S>
void Composite<S>::plan_for_alternation() {
  if (ground_->method) return;
  const std::vector<Piece<S>> all = pieces({});
  Method iterative = iterative_method(all);
  const auto is_lost = [&](const Piece<S>& piece) {
    return piece.general || (piece.weights && iterative.kind != Method::Kind::diagonal);
  };
  if (std::ranges::any_of(all, is_lost)) iterative.is_exact = iterative.majorizes = false;
  const bool is_hard_to_beat = iterative.kind == Method::Kind::diagonal || is_wide_image();
  if (iterative.majorizes && is_hard_to_beat) return settle_on(iterative);
  // An inverse serves some dozens of iterations. A rough one costs iterations, or inner steps.
  const auto cost = [&](const Method& method) {
    const double once = method.solve_flops + (method.is_exact ? 0 : product_flops());
    return method.flops / 30 + once * (method.is_exact ? 1 : method.majorizes ? 3 : 10);
  };
  const Method direct = factorising_method(all, !iterative.majorizes && !is_wide_image());
  settle_on(cost(direct) < cost(iterative) ? direct : iterative);
}

/// An exact fit becomes pins where the method can hold them. No factorisation holds frequencies, so
/// a small problem, which may come to need one, keeps its block.
template <Scalar S>
void Composite<S>::settle_on(Method method) {
  const LinearMap<S>& map = ground_->maps.at(problem_.op);
  if (!blocks.empty() && blocks.front().is_exact_fit() && blocks.front().map == &map) {
    const bool by_entries = method.factorises() || method.kind == Method::Kind::diagonal;
    if (problem_.op->template as<SamplesEntries>() && (by_entries || map.is_isometry())) {
      if (!by_entries) method = {};
      const Matrix<S> ones = Matrix<S>::Ones(map.output().rows, map.output().cols);
      ground_->pins.free_entries = 1 - map.adjoint(ones).real().array();
    } else if (method.kind == Method::Kind::fourier && shape().size() > 1000) {
      FourierGram gram = map.fourier();
      if (RealMatrix& response = gram.response;
          response.size() > 1 && gram.match == FourierGram::Match::exact) {
        const double least = 1e-20 * response.maxCoeff();
        response = (response.array() <= least).template cast<double>();
        ground_->pins.free_frequencies = std::move(gram);
      }
    }
  }
  ground_->method = std::move(method);
  if (pins().any()) blocks.erase(blocks.begin());
}

template <Scalar S>
const Method& Composite<S>::newton_method() const {
  std::optional<Method>& method = ground_->newton_method;
  if (method) return *method;
  if (pins().holds_frequencies()) return method.emplace(Method{.flops = HUGE_VAL});
  return method.emplace(factorising_method(curved_pieces(), true));
}

template <Scalar S>
const Matrix<S>& Composite<S>::guess() const {
  const LinearMap<S>& map = ground_->maps.at(problem_.op);
  if (map.is_identity()) return map.arranged_target();
  Matrix<S>& guess = ground_->guess;
  if (guess.size() > 0) return guess;
  guess = map.op()->adjoint(map.op()->measurements());
  if (const RealMatrix& free = pins().free_frequencies.response; free.size() > 0) {
    const RealMatrix inverse = (1 - free.array()) / (map.fourier().response + free).array();
    guess = filtered(guess, inverse, pins().free_frequencies);
  } else if (!pins().any() && !guess.isZero(0)) {
    guess *= std::pow(guess.norm() / map.apply(guess).norm(), 2);
  }
  return guess;
}

template <Scalar S>
double Composite<S>::offset_size() const {
  double size = 0;
  for (const Piece<S>& piece : pieces({}))
    size = std::max(size, piece.map->target().norm() / std::sqrt(piece.map->mean_gram()));
  return size;
}

template <Scalar S>
Matrix<S> Composite<S>::pinned(Matrix<S> x) const {
  if (const RealMatrix& free = pins().free_entries; free.size() > 0)
    return (free.array() > 0).select(x, guess());
  if (pins().holds_frequencies()) {
    const Matrix<S> excess = x - guess() - free_part(x - guess());
    // An iterate of a solve that is resumed must keep its bits.
    if (excess.norm() > 1e-12 * x.norm()) x -= excess;
  }
  return x;
}

template <Scalar S>
Matrix<S> Composite<S>::free_part(Matrix<S> gradient) const {
  if (const FourierGram& free = pins().free_frequencies; pins().holds_frequencies())
    return filtered(gradient, free.response, free);
  if (pins().any()) gradient.array() *= pins().free_entries.array();
  return gradient;
}

template <Scalar S>
double Composite<S>::product_flops() const {
  double flops = 1e4;
  for (const Piece<S>& piece : pieces({})) flops += 2 * piece.map->flops();
  return flops;
}

template <Scalar S>
double Composite<S>::proximal_flops() const {
  double flops = 0;
  for (const Block<S>& block : blocks) flops += block.part->flops(block.map->output());
  return parts_of<S> * parts_of<S> * flops;
}

template <Scalar S>
Matrix<S> Composite<S>::weigh(const Matrix<S>& x, bool with_targets) const {
  Matrix<S> sum;
  const auto add = [&](double scale, Matrix<S> part) {
    if (sum.size() > 0) return add_scaled<S>(sum, scale, part);
    sum = std::move(part);
    if (scale != 1) sum *= scale;
  };
  for (const ScaledModel<S>* term : models_)
    add(term->scale, term->model->template as<QuadraticModel<S>>()->apply(x));
  for (const Misfit& misfit : misfits_) {
    Matrix<S> pull = misfit.weighted(with_targets ? misfit.map->residual(x) : misfit.map->apply(x));
    add(misfit.scale, misfit.map->is_identity() ? std::move(pull) : misfit.map->adjoint(pull));
  }
  if (sum.size() == 0) sum.setZero(x.rows(), x.cols());
  return sum;
}

template <Scalar S>
double Composite<S>::quadratic(const Matrix<S>& x) const {
  double sum = 0;
  for (const ScaledModel<S>* term : models_) sum += term->scale * term->model->value(x);
  for (const Misfit& misfit : misfits_) {
    const Matrix<S> residual = misfit.map->residual(x);
    sum +=
        misfit.scale * (misfit.model ? misfit.model->value(residual) : residual.squaredNorm() / 2);
  }
  return sum;
}

template <Scalar S>
double Composite<S>::least_curvature() const {
  double sum = 0;
  for (const Misfit& misfit : misfits_)
    sum += !misfit.model && misfit.map->is_isometry() ? misfit.scale : 0;
  return sum;
}

template <Scalar S>
double Composite<S>::mean_curvature() const {
  double sum = 0;
  for (const Piece<S>& piece : quadratic_)
    sum += piece.scale * piece.map->mean_gram() * (piece.weights ? mean_of(*piece.weights) : 1);
  for (const Block<S>& block : blocks)
    sum += block.part->has_penalty() ? block.stiffness * block.map->mean_gram() : 0;
  return sum > 0 ? sum : 1;
}

template <Scalar S>
std::vector<Piece<S>> Composite<S>::pieces(const std::vector<Curvature<S>>& curvatures) const {
  std::vector<Piece<S>> all = quadratic_;
  for (std::size_t i = 0; i < blocks.size(); ++i) {
    const LinearMap<S>& map = *blocks[i].map;
    Piece<S>& piece = all.emplace_back(Piece<S>{&map, blocks[i].stiffness});
    if (curvatures.empty()) continue;
    const Curvature<S>& curvature = curvatures[i];
    const std::optional<Structure> groups = blocks[i].part->groups();
    piece.scale *= curvature.rough;
    piece.groups = groups.value_or(Structure::entries);
    if (!groups) {
      piece.general = [&](const Matrix<S>& x) {
        return map.adjoint(curvature.apply(map.apply(x)));
      };
    } else if (curvature.levels.weights.size() > 0) {
      piece.weights = &curvature.levels;
      piece.curvature = &curvature;
    }
  }
  return all;
}

/// Of the kinds that pieces() will give with curvatures. They are only for planning.
template <Scalar S>
std::vector<Piece<S>> Composite<S>::curved_pieces() const {
  static const DiagonalForm some;
  std::vector<Piece<S>> all = quadratic_;
  for (const Block<S>& block : blocks) {
    const std::optional<Structure> groups = block.part->groups();
    all.push_back({.map = block.map,
                   .scale = 1,
                   .weights = block.radius ? nullptr : &some,
                   .groups = groups.value_or(Structure::entries)});
    if (!groups) all.back().general = [](const Matrix<S>& x) { return x; };
  }
  return all;
}

template <Scalar S>
Inverse<S> Composite<S>::inverse(const Method& method,
                                 const std::vector<Curvature<S>>& curvatures) const {
  if (!method.factorises()) return invert(method, pieces(curvatures), pins());
  if (!ground_->held) ground_->held = with_loose_entries(method, pieces({}), pins());
  return invert(method, pieces(curvatures), *ground_->held);
}

template <Scalar S>
CgResult<S> Composite<S>::newton_step(Matrix<S> gradient,
                                      const std::vector<Curvature<S>>& curvatures,
                                      const Inverse<S>& inverse, const CgLimits& limits) const {
  const auto hessian = [&](const Matrix<S>& direction, Matrix<S>& out) {
    out = product(direction);
    for (std::size_t i = 0; i < blocks.size(); ++i) {
      if (curvatures.empty() && blocks[i].map->is_isometry()) {
        add_scaled<S>(out, blocks[i].stiffness, direction);
        continue;
      }
      Matrix<S> image = blocks[i].map->apply(direction);
      if (!curvatures.empty()) image = curvatures[i].apply(image);
      blocks[i].map->add_adjoint(out, blocks[i].stiffness, image);
    }
  };
  gradient = -gradient;
  return conjugate_gradients<S>(
      std::move(gradient), hessian,
      [&](const Matrix<S>& residual, Matrix<S>& out) { out = inverse(residual); }, limits);
}

template <Scalar S>
double Composite<S>::objective(const Matrix<S>& x) const {
  double sum = quadratic(x);
  for (const Block<S>& block : blocks)
    sum += block.part->has_penalty() ? block.part->value(block.image(x)) : 0;
  return sum;
}

template <Scalar S>
bool Composite<S>::may_be_empty() const {
  Index ways = pins().any() ? 1 : 0;
  for (const Block<S>& block : blocks)
    ways += block.part->has_set()
                ? (block.map->is_identity() || block.map->output().size() == 1 ? 1 : 2)
                : 0;
  return ways > 1;
}

template <Scalar S>
void Composite<S>::project(Matrix<S>& x, bool entrywise) const {
  for (const Constraint<S>* constraint : constraints()) {
    if (is_entrywise(*constraint) == entrywise && !constraint->template as<HasLinearForm<S>>())
      constraint->project(x);
  }
}

template class Composite<double>;
template class Composite<Complex>;

}  // namespace irls::splitting
