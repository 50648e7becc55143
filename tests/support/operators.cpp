#include "support/operators.hpp"

#include <numbers>

#include "irls/config/config.hpp"
#include "irls/linalg/convert.hpp"

namespace irls::test {
namespace {

using Dense = Matrix<Complex>;

Complex root_of_unity(Index power, Index order) {
  return std::polar(1.0, -2 * std::numbers::pi * power / order);
}

Complex dft(const Dense& x, Index frequency, Index col) {
  Complex sum = 0;
  for (Index t = 0; t < x.rows(); ++t) sum += root_of_unity(frequency * t, x.rows()) * x(t, col);
  return sum;
}

/// Entry (i, j) of the Kronecker product of the two Pauli matrices in `number`.
Complex pauli_entry(Index number, Index i, Index j) {
  const Complex unit(0, 1);
  const std::array<std::array<Complex, 4>, 4> letters{
      {{1, 0, 0, 1}, {0, 1, 1, 0}, {0, -unit, unit, 0}, {1, 0, 0, -1}}};
  return letters[number / 4][i / 2 * 2 + j / 2] * letters[number % 4][i % 2 * 2 + j % 2];
}

}  // namespace

OperatorCase::OperatorCase(const std::string& name, Shape shape, bool complex_unknown,
                           std::uint64_t seed)
    : table(Value::Table{{"type", name}}), complex(complex_unknown) {
  if (name == "pauli") shape = {4, 4};
  const Index rows = shape.rows, cols = shape.cols;
  Random random(seed);
  const auto draw = [&](Index height, Index width) -> Dense {
    return complex ? random.gaussian<Complex>(height, width)
                   : random.gaussian<double>(height, width).cast<Complex>().eval();
  };
  const auto add = [&](const std::string& key, const Dense& values, std::vector<Index> as = {}) {
    Array array = to_array(values);
    if (values.imag().isZero(0)) array.values.imag.clear();
    if (!as.empty()) array.shape = std::move(as);
    inputs.provide(key, std::move(array));
    table.member(key) = key;
  };
  const auto define = [&](Index count, const std::function<Complex(Index, Index, Index)>& entry) {
    definition.resize(count, shape.size());
    for (Index n = 0; n < definition.size(); ++n)
      definition(n) = entry(n % count, n / count % rows, n / count / rows);
  };
  const Dense left_factor = draw(rows, 1);
  truth = times_adjoint(left_factor, draw(cols, 1));
  if (name == "columnwise" || name == "identity")
    truth = draw(rows, cols);  // else the first iterate has rank 1 already
  truth.row(1).setZero();

  Index m = name == "identity" ? shape.size() : shape.size() * 5 / 8;
  if (name == "partial-fourier" && !complex) m /= 2;
  const std::vector<Index> chosen = random.choose(shape.size(), m);
  Dense pairs(m, 2);
  for (Index k = 0; k < m; ++k) {
    pairs(k, 0) = std::div(chosen[k], rows).rem;
    pairs(k, 1) = std::div(chosen[k], rows).quot;
  }
  const Dense a = draw(m, rows), b = draw(m, cols);

  if (name == "entries" || name == "identity") {
    Cells cells;
    for (const Index cell : chosen) {
      cells.row.push_back(cell % rows);
      cells.col.push_back(cell / rows);
    }
    inputs.provide("data", complex ? observe(truth, cells) : observe<double>(truth.real(), cells));
    table.member("data") = "data";
    define(m, [&](Index k, Index i, Index j) { return chosen[k] == i + j * rows; });
    return;
  }
  if (name == "dense") {
    const Dense maps = draw(m, shape.size()) / std::sqrt(m);
    add("matrix", maps, {m, rows, cols});
    define(m, [&](Index k, Index i, Index j) { return std::conj(maps(k, i * cols + j)); });
  } else if (name == "columnwise") {
    m = rows - 2;
    add("matrix", a.topRows(m));
    define(m * cols, [&](Index k, Index i, Index j) { return k / m == j ? a(k % m, i) : 0; });
  } else if (name == "partial-fourier") {
    table.member("rows") = rows;
    table.member("cols") = cols;
    add("frequencies", pairs);
    define(m, [&](Index k, Index i, Index j) {
      return root_of_unity(chosen[k] % rows * i, rows) * root_of_unity(chosen[k] / rows * j, cols) /
             std::sqrt(shape.size());
    });
  } else if (name == "pauli") {
    add("strings", pairs.rowwise().reverse());
    define(m, [&](Index k, Index i, Index j) { return pauli_entry(chosen[k], j, i); });
  } else {
    add("left", a);
    add("right", b);
    define(m, [&](Index k, Index i, Index j) {
      return name == "rank-one" ? std::conj(a(k, i)) * b(k, j) : dft(a, k, i) * dft(b, k, j);
    });
  }
  const Dense y = times(definition, Dense(truth.reshaped()));
  add("measurements", y.reshaped(m, y.size() / m));
}

Value OperatorCase::config(std::string_view toml, const std::vector<std::string>& settings) const {
  Value config = configure(toml, settings);
  config.member("operator") = table;
  config.member("field") = complex ? "complex" : "real";
  return config;
}

}  // namespace irls::test
