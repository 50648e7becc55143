#include "support/problems.hpp"

#include <algorithm>

#include "irls/config/compose.hpp"
#include "irls/config/config.hpp"
#include "irls/config/presets.hpp"
#include "irls/linalg/convert.hpp"

namespace irls::test {

const Registry& registry() {
  static const Registry shipped = Registry::standard();
  return shipped;
}

template <Scalar S>
Matrix<S> low_rank(Shape shape, Index rank, Random& random) {
  const Matrix<S> left = random.gaussian<S>(shape.rows, rank);
  return times_adjoint(left, random.gaussian<S>(shape.cols, rank));
}

Cells random_cells(Shape shape, Index count, Index fewest, Random& random) {
  while (true) {
    Cells cells;
    std::vector<Index> tally(shape.rows + shape.cols);
    for (const Index cell : random.choose(shape.size(), count)) {
      ++tally[cells.row.emplace_back(cell / shape.cols)];
      ++tally[shape.rows + cells.col.emplace_back(cell % shape.cols)];
    }
    if (std::ranges::min(tally) >= fewest) return cells;
  }
}

template <Scalar S>
MatrixFile observe(const Matrix<S>& truth, const Cells& cells) {
  Vector<S> values(cells.size());
  for (Index k = 0; k < cells.size(); ++k) values(k) = truth(cells.row[k], cells.col[k]);
  return {std::make_shared<Observations>(
      Observations{{truth.rows(), truth.cols()}, cells, to_numbers(values)})};
}

template <Scalar S>
Completion<S>::Completion(Shape shape, Index rank, Index count, std::uint64_t seed) {
  Random random(seed);
  truth = low_rank<S>(shape, rank, random);
  inputs.provide("data", observe(truth, random_cells(shape, count, rank, random)));
}

Value configure(std::string_view toml, const std::vector<std::string>& settings) {
  Value config = parse_config(toml);
  if (!config["operator"].is_set()) apply_setting(config, "operator={type='entries', data='data'}");
  for (const std::string& setting : settings) apply_setting(config, setting);
  return config;
}

Value completion_preset(const std::string& name, Index rank,
                        const std::vector<std::string>& settings) {
  std::vector<std::string> all{"operator={type='entries', data='data'}",
                               fmt::format("term.0.smoothing.order={}", rank)};
  all.insert(all.end(), settings.begin(), settings.end());
  return configure(find_preset(name).text, all);
}

template <Scalar S>
Problem<S> make_problem(const Value& config, Inputs& inputs) {
  return compose<S>(resolve(config, registry(), inputs), registry(), inputs);
}

template <Scalar S>
std::vector<State<S>> states(Problem<S> problem, Index count) {
  problem.stop.max_iterations = count;
  std::vector<State<S>> all;
  State<S> state = initial_state(problem);
  const Summary summary = solve(problem, state, [&](const Progress&) {
    all.push_back(state);
    return true;
  });
  if (summary.status == Status::failed) throw Error("{}", summary.message);
  return all;
}

template <Scalar S>
Matrix<S> solution(const Value& config, Inputs& inputs) {
  const Problem<S> problem = make_problem<S>(config, inputs);
  State<S> state = initial_state(problem);
  const Summary summary = solve(problem, state);
  if (summary.status == Status::failed) throw Error("{}", summary.message);
  return state.x().dense();
}

template <Scalar S>
double relative_error(const Matrix<S>& found, const Matrix<S>& expected) {
  return (found - expected).norm() / expected.norm();
}

// NOLINTBEGIN(bugprone-macro-parentheses): S is a type.
#define IRLS_INSTANTIATE(S)                                    \
  template Matrix<S> low_rank(Shape, Index, Random&);          \
  template MatrixFile observe(const Matrix<S>&, const Cells&); \
  template struct Completion<S>;                               \
  template Problem<S> make_problem(const Value&, Inputs&);     \
  template std::vector<State<S>> states(Problem<S>, Index);    \
  template Matrix<S> solution(const Value&, Inputs&);          \
  template double relative_error(const Matrix<S>&, const Matrix<S>&);
// NOLINTEND(bugprone-macro-parentheses)
IRLS_INSTANTIATE(double)
IRLS_INSTANTIATE(Complex)
#undef IRLS_INSTANTIATE

}  // namespace irls::test
