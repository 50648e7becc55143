#include "job/checkpoint/state_arrays.hpp"

#include "compat/checkpoints.hpp"
#include "engine/optimality.hpp"
#include "irls/kit/operator_forms.hpp"
#include "irls/linalg/convert.hpp"
#include "job/attempts/attempts.hpp"

namespace irls {
namespace {

using files::ArrayReader;
namespace npy = files::npy;

/// A row of `history` has the change, the active count, the inner iterations, the seconds, and then
/// each term's ε.
constexpr Index history_figures = 4;

std::string term_key(std::size_t term, std::string_view part) {
  return fmt::format("term{}_{}", term, part);
}

std::string memory_key(std::size_t number) { return fmt::format("step_memory{}_values", number); }

template <Scalar S>
Shape own_shape(const Problem<S>& problem) {
  return problem.op->shard().own(problem.op->shape());
}

template <Scalar S>
std::string encode(const Matrix<S>& matrix) {
  return npy::encode({matrix.rows(), matrix.cols()}, to_numbers(matrix));
}

std::string encode(const std::vector<double>& values) {
  return npy::encode({std::ssize(values)}, Numbers{values});
}

template <Scalar S>
Matrix<S> decode(const ArrayReader& arrays, const std::string& name) {
  const Array array = arrays.array(name);
  require_fit(array.shape.size() == 2, name);
  return to_matrix<S>(array.values, {array.shape[0], array.shape[1]});
}

template <Scalar S>
Iterate<S> decode_iterate(const Problem<S>& problem, const ArrayReader& arrays) {
  if (arrays.has_any("x_whole")) return Iterate<S>(decode<S>(arrays, "x_whole"));
  Matrix<S> left = decode<S>(arrays, "x_left");
  Matrix<S> right = decode<S>(arrays, "x_right");
  require_fit(left.cols() == right.cols() && Shape{left.rows(), right.rows()} == own_shape(problem),
              "x_left");
  if (!arrays.has_any("x_sparse")) return {problem.op->shard(), std::move(left), std::move(right)};
  Vector<S> sparse = to_vector<S>(arrays.vector("x_sparse"));
  const auto pattern = sampled_pattern(*problem.op);
  require_fit(pattern && pattern->size() == sparse.size(), "x_sparse");
  return {std::move(left), std::move(right), pattern, std::move(sparse)};
}

template <Scalar S>
void decode_magnitudes(const ArrayReader& arrays, std::size_t term, const Shard& shard,
                       Magnitudes<S>& at) {
  at.values = to_vector<double>(arrays.vector(term_key(term, "values")));
  at.u = decode<S>(arrays, term_key(term, "u"));
  at.v = decode<S>(arrays, term_key(term, "v"));
  const Index count = at.values.size();
  require_fit(at.structure == Structure::singular_values
                  ? Shape{at.u.rows(), at.v.rows()} == shard.own(at.shape) &&
                        at.u.cols() == at.v.cols() && (count > 0 || at.v.cols() == 0)
                  : count == magnitude_count(at.structure, at.shape),
              term_key(term, "values"));
}

std::vector<Progress> decode_history(const ArrayReader& arrays, Index terms) {
  const RealMatrix table = decode<double>(arrays, "history");
  require_fit(table.rows() > 0 && table.cols() == history_figures + terms, "history");
  std::vector<Progress> history(table.rows());
  for (Index n = 0; n < table.rows(); ++n) {
    const RealVector row = table.row(n);
    history[n] = {.iteration = n + 1,
                  .change = row(0),
                  .epsilons = {row.begin() + history_figures, row.end()},
                  .active = static_cast<Index>(row(1)),
                  .inner_iterations = static_cast<Index>(row(2)),
                  .seconds = row(3)};
  }
  return history;
}

std::string encode(const std::vector<Progress>& history) {
  std::vector<double> table;
  for (const Progress& now : history) {
    table.insert(table.end(), {now.change, static_cast<double>(now.active),
                               static_cast<double>(now.inner_iterations), now.seconds});
    table.insert(table.end(), now.epsilons.begin(), now.epsilons.end());
  }
  return npy::encode({std::ssize(history), std::ssize(table) / std::ssize(history)},
                     Numbers{table});
}

template <Scalar S>
files::npz::Arrays encode_state(const Problem<S>& problem, const State<S>& state) {
  files::npz::Arrays arrays;
  const Iterate<S>& x = state.x();
  if (x.is_whole() || (x.pattern() && x.pattern() != sampled_pattern(*problem.op))) {
    arrays["x_whole"] = encode(x.dense());
  } else {
    arrays["x_left"] = encode(x.left());
    arrays["x_right"] = encode(x.right());
    if (x.pattern()) arrays["x_sparse"] = npy::encode({x.sparse().size()}, to_numbers(x.sparse()));
  }
  for (std::size_t i = 0; i < state.terms.size(); ++i) {
    const Magnitudes<S>& at = state.terms[i].magnitudes;
    arrays[term_key(i, "values")] = npy::encode({at.values.size()}, to_numbers(at.values));
    arrays[term_key(i, "u")] = encode(at.u);
    arrays[term_key(i, "v")] = encode(at.v);
  }

  const StepResult<S>& step = state.step;
  for (std::size_t n = 0; n < step.memory.size(); ++n)
    arrays[memory_key(n)] = encode(step.memory[n]);
  if (step.gap) arrays["step_gap"] = encode(std::vector{*step.gap});
  if (step.residual) arrays["step_residual"] = encode(std::vector{*step.residual});
  if (step.centre.size() > 0) arrays["step_centre"] = encode<S>(step.centre);
  if (!step.shortfall.empty()) arrays["step_shortfall"] = npy::encode(std::vector{step.shortfall});
  std::vector<std::string> names;
  std::vector<double> figures;
  for (const auto& [name, figure] : step.diagnostics) {
    names.push_back(name);
    figures.push_back(figure);
  }
  if (!names.empty()) arrays["step_diagnostic_names"] = npy::encode(names);
  arrays["step_diagnostics"] = encode(figures);
  return arrays;
}

}  // namespace

template <Scalar S>
State<S> decode_state(const Problem<S>& problem, const ArrayReader& arrays,
                      const std::vector<double>& epsilons) {
  State<S> state = initial_state(problem);
  for (std::size_t i = 0; i < state.terms.size(); ++i) {
    state.terms[i].epsilon = epsilons[i];
    decode_magnitudes(arrays, i, problem.op->shard(), state.terms[i].magnitudes);
  }

  StepResult<S>& step = state.step;
  step.x = decode_iterate(problem, arrays);
  require_fit(step.x.shape() == problem.op->shape(), "x_whole");
  while (arrays.has_any(memory_key(step.memory.size())))
    step.memory.push_back(decode<S>(arrays, memory_key(step.memory.size())));
  if (arrays.has_any("step_gap")) step.gap = arrays.reals("step_gap", 1)[0];
  if (arrays.has_any("step_residual")) step.residual = arrays.reals("step_residual", 1)[0];
  if (arrays.has_any("step_centre")) {
    step.centre = decode<S>(arrays, "step_centre").reshaped();
    require_fit(step.centre.size() == step.x.shape().cols, "step_centre");
  }
  for (const std::string& text : arrays.optional_strings("step_shortfall")) step.shortfall += text;
  const auto names = arrays.optional_strings("step_diagnostic_names");
  const auto figures = arrays.reals("step_diagnostics", names.size());
  for (std::size_t n = 0; n < names.size(); ++n) step.diagnostics[names[n]] = figures[n];
  return state;
}

namespace {

/// The state with its place among the attempts, but without the best earlier result.
template <Scalar S>
files::npz::Arrays encode_with_place(const Problem<S>& problem, const State<S>& state) {
  files::npz::Arrays arrays = encode_state(problem, state);
  const AttemptLog<S>& log = state.log;
  arrays["attempt_place"] =
      npy::encode({4}, std::array{static_cast<std::int32_t>(log.current),
                                  static_cast<std::int32_t>(state.attempt_start),
                                  static_cast<std::int32_t>(state.iteration),
                                  static_cast<std::int32_t>(state.momentum)});
  arrays["attempt_anchor"] = encode(state.anchor);
  if (log.settles) arrays["attempt_settles"] = encode(std::vector{1.0});
  // An array holds no NaN, so each figure is saved with a 1 before it, or else as two zeros.
  std::vector<double> figures{static_cast<double>(log.figures.size())};
  for (const std::vector<double>& row : log.figures) {
    for (const double figure : row) {
      const bool is_set = !std::isnan(figure);
      figures.insert(figures.end(),
                     {is_set ? 1.0 : 0.0, is_set ? std::clamp(figure, -1e300, 1e300) : 0});
    }
  }
  arrays["attempt_figures"] = encode(figures);
  if (!log.failures.empty()) arrays["attempt_failures"] = npy::encode(log.failures);
  return arrays;
}

template <Scalar S>
void decode_place(const Problem<S>& problem, const ArrayReader& arrays, State<S>& state) {
  const std::vector<std::int32_t> place = arrays.integers("attempt_place");
  require_fit(place.size() == 4 && place[0] < std::ssize(problem.attempts) && place[1] < place[2],
              "attempt_place");
  state.log.current = place[0];
  state.attempt_start = place[1];
  state.iteration = place[2];
  state.momentum = place[3];
  state.log.settles = arrays.has_any("attempt_settles");
  require_fit(!state.log.settles || (problem.attempts[place[0]].settle && place[1] > 0),
              "attempt_settles");
  state.anchor = decode<S>(arrays, "attempt_anchor");
  require_fit(state.anchor.size() == 0 ||
                  Shape{state.anchor.rows(), state.anchor.cols()} == problem.op->shape(),
              "attempt_anchor");
  const std::vector<double> figures = arrays.reals("attempt_figures");
  require_fit(!figures.empty() && figures[0] >= 0 && figures[0] <= place[0] &&
                  figures.size() == 1 + 2 * figures[0] * problem.checks.size(),
              "attempt_figures");
  state.log.figures.assign(static_cast<std::size_t>(figures[0]),
                           std::vector<double>(problem.checks.size()));
  auto next = figures.begin() + 1;
  for (std::vector<double>& row : state.log.figures) {
    for (auto figure = row.begin(); figure != row.end(); ++figure, next += 2)
      *figure = next[0] != 0 ? next[1] : NAN;
  }
  state.log.failures = arrays.optional_strings("attempt_failures");
}

template <Scalar S>
std::shared_ptr<const EarlierResult<S>> decode_best(const Problem<S>& problem,
                                                    const ArrayReader& arrays) {
  const std::vector<double> ending = arrays.reals("ending", 2);
  require_fit(ending[0] >= 0 && ending[0] <= static_cast<int>(Ending::Reason::cancelled), "ending");
  EarlierResult<S> best{
      decode_state(problem, arrays, arrays.reals("epsilons", problem.terms.size())),
      {static_cast<Ending::Reason>(static_cast<int>(ending[0])), ""}};
  best.state.change = ending[1];
  for (const std::string& text : arrays.optional_strings("message")) best.ending.message += text;
  decode_place(problem, arrays, best.state);
  return std::make_shared<const EarlierResult<S>>(std::move(best));
}

}  // namespace

template <Scalar S>
files::npz::Arrays encode_snapshot(const Problem<S>& problem, const State<S>& state,
                                   const std::vector<Progress>& history) {
  files::npz::Arrays arrays = encode_with_place(problem, state);
  arrays["history"] = encode(history);
  if (!state.log.best) return arrays;
  const auto& [best, ending] = *state.log.best;
  for (auto& [name, bytes] : encode_with_place(problem, best))
    arrays["best_" + name] = std::move(bytes);
  arrays["best_epsilons"] = encode(epsilons_of(best));
  arrays["best_ending"] = encode(std::vector{static_cast<double>(ending.reason), best.change});
  arrays["best_message"] = npy::encode(std::vector{ending.message});
  return arrays;
}

template <Scalar S>
Snapshot<S> decode_snapshot(const Problem<S>& problem, const ArrayReader& arrays) {
  std::vector<Progress> history = decode_history(arrays, std::ssize(problem.terms));
  const Progress& last = history.back();
  State<S> state = decode_state(problem, arrays, last.epsilons);
  state.iteration = last.iteration;
  state.change = last.change;
  state.step.inner_iterations = last.inner_iterations;
  if (arrays.has_any("attempt_place")) {
    decode_place(problem, arrays, state);
    require_fit(state.iteration == last.iteration, "attempt_place");
    if (arrays.has_any("best_"))
      state.log.best = decode_best(problem, arrays.without_prefix("best_"));
  } else {
    compat::migrate_checkpoint(problem, arrays, state);
  }
  return {std::move(state), std::move(history)};
}

Index saved_iterations(const ArrayReader& arrays) {
  return decode<double>(arrays, "history").rows();
}

template files::npz::Arrays encode_snapshot(const Problem<double>&, const State<double>&,
                                            const std::vector<Progress>&);
template files::npz::Arrays encode_snapshot(const Problem<Complex>&, const State<Complex>&,
                                            const std::vector<Progress>&);
template State<double> decode_state(const Problem<double>&, const ArrayReader&,
                                    const std::vector<double>&);
template State<Complex> decode_state(const Problem<Complex>&, const ArrayReader&,
                                     const std::vector<double>&);
template Snapshot<double> decode_snapshot(const Problem<double>&, const ArrayReader&);
template Snapshot<Complex> decode_snapshot(const Problem<Complex>&, const ArrayReader&);

}  // namespace irls
