// Seeded problems with known answers, and short ways to solve them.
#pragma once

#include <string>
#include <vector>

#include "irls/base/random.hpp"
#include "irls/engine/engine.hpp"
#include "irls/io/inputs.hpp"
#include "irls/plugin/registry.hpp"

namespace irls::test {

/// The shipped plugins.
const Registry& registry();

template <Scalar S>
Matrix<S> low_rank(Shape shape, Index rank, Random& random);

/// `count` cells drawn uniformly, and drawn again until every line has `fewest`.
Cells random_cells(Shape shape, Index count, Index fewest, Random& random);

template <Scalar S>
MatrixFile observe(const Matrix<S>& truth, const Cells& cells);

/// A low-rank matrix, some of whose entries `inputs` holds under the name "data".
template <Scalar S>
struct Completion {
  Completion(Shape shape, Index rank, Index count, std::uint64_t seed);

  Matrix<S> truth;
  Inputs inputs;
};

/// A config with `settings` applied as by --set. Without an operator it samples "data".
Value configure(std::string_view toml, const std::vector<std::string>& settings = {});

/// A shipped preset, on the entries "data" at the given rank.
Value completion_preset(const std::string& name, Index rank,
                        const std::vector<std::string>& settings = {});

template <Scalar S>
Problem<S> make_problem(const Value& config, Inputs& inputs);

/// The states after each of the first `count` iterations, or fewer if the solve converges.
template <Scalar S>
std::vector<State<S>> states(Problem<S> problem, Index count);

template <Scalar S>
Matrix<S> solution(const Value& config, Inputs& inputs);

template <Scalar S>
double relative_error(const Matrix<S>& found, const Matrix<S>& expected);

}  // namespace irls::test
