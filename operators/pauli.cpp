#include <bit>

#include "irls/kit/operator_parts.hpp"
#include "irls/plugin/plugin.hpp"

namespace {

using namespace irls;

/// A tensor product of Pauli matrices has one entry in each column j: at row j ^ flips, with the
/// value phase · (−1)^(number of bits in j & signs).
struct PauliString {
  std::uint32_t flips = 0;
  std::uint32_t signs = 0;
  Complex phase = 1;

  double sign(std::uint32_t j) const { return std::popcount(j & signs) % 2 == 0 ? 1 : -1; }
};

Shape state_shape(const Parameters& parameters, Index qubits) {
  if (qubits > 20)
    parameters.reject("strings", fmt::format("{} qubits are more than the limit of 20", qubits));
  return {Index{1} << qubits, Index{1} << qubits};
}

class Pauli final : public LinearOperator<Complex> {
 public:
  explicit Pauli(const Parameters& parameters)
      : Pauli(parameters, integer_parameter(parameters, "strings", 0, 3)) {}

  double flops() const override { return 40.0 * size() * shape().rows; }

 private:
  Pauli(const Parameters& parameters, const Matrix<Index>& letters)
      : LinearOperator(
            state_shape(parameters, letters.cols()),
            vector_parameter<Complex>(parameters, "measurements", letters.rows(), "strings")),
        strings_(letters.rows()) {
    for (Index k = 0; k < size(); ++k) {
      PauliString& string = strings_[k];
      for (const Index letter : letters.row(k)) {
        string.flips = string.flips << 1 | (letter == 1 || letter == 2);
        string.signs = string.signs << 1 | (letter >= 2);
        if (letter == 2) string.phase *= Complex(0, 1);
      }
    }
  }

  Vector<Complex> do_apply(const Matrix<Complex>& x) const override {
    Vector<Complex> y(size());
    for (Index k = 0; k < size(); ++k) {
      const PauliString& string = strings_[k];
      Complex sum = 0;
      for (std::uint32_t j = 0; j < x.cols(); ++j) sum += string.sign(j) * x(j ^ string.flips, j);
      y(k) = std::conj(string.phase) * sum;
    }
    return y;
  }

  Matrix<Complex> do_adjoint(const Vector<Complex>& z) const override {
    Matrix<Complex> x = Matrix<Complex>::Zero(shape().rows, shape().cols);
    for (Index k = 0; k < size(); ++k) {
      if (z(k) == 0.0) continue;
      const PauliString& string = strings_[k];
      const Complex value = string.phase * z(k);
      for (std::uint32_t j = 0; j < x.cols(); ++j) x(j ^ string.flips, j) += string.sign(j) * value;
    }
    return x;
  }

  std::vector<PauliString> strings_;
};

void draw_pauli(Instance& instance) {
  const InstanceSize size = instance.size();
  instance.set_distinct_rows("strings",
                             std::vector<Index>(std::lround(std::log2(size.shape.rows)), 4));
  instance.measure("measurements", {size.measurements, 1});
}

std::string unless_of_qubits(const InstanceSize& size) {
  const auto [rows, cols] = size.shape;
  const bool fits = rows == cols && rows > 1 && std::has_single_bit(static_cast<std::size_t>(rows));
  return fits ? "" : "needs a square shape whose side is a power of two";
}

}  // namespace

IRLS_PLUGIN(plugins) {
  plugins.add<Pauli>(
      {.name = "pauli",
       .summary = "Quantum state tomography: y[k] = trace(P[k] @ X) for Pauli strings P.",
       .parameters = {{.name = "strings",
                       .type = Parameter::Type::array,
                       .help = "Of shape (m, qubits), with 0, 1, 2, 3 for I, X, Y, Z. The first "
                               "column is the leftmost Kronecker factor."},
                      measurements_parameter()},
       .random_instances = {.draw = draw_pauli,
                            .refusal = unless_of_qubits,
                            .numbers_each = [](Shape) { return 1.0; },
                            .count = RandomInstances::Count::at_most_size,
                            .of_density_matrix = true}});
}
