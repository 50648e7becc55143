// A small random instance of each shipped linear operator, beside its definition.
#pragma once

#include "support/problems.hpp"

namespace irls::test {

inline const std::vector<std::string> linear_operators{
    "entries",  "identity",         "dense",           "columnwise",
    "rank-one", "fourier-rank-one", "partial-fourier", "pauli"};

struct OperatorCase {
  /// `complex` is for the unknown, and for the data where the operator leaves a choice.
  OperatorCase(const std::string& name, Shape shape, bool complex, std::uint64_t seed = 1);

  /// A config with this operator, and the given terms and other tables.
  Value config(std::string_view toml, const std::vector<std::string>& settings = {}) const;

  /// The operator's matrix, written from its documented formula, for X stacked column by column.
  Matrix<Complex> definition;
  /// The matrix that was measured.
  Matrix<Complex> truth;
  Value table;
  bool complex;
  Inputs inputs;
};

}  // namespace irls::test
