#include "irls/kit/fourier.hpp"
#include "irls/kit/operator_parts.hpp"
#include "irls/plugin/plugin.hpp"

namespace {

using namespace irls;

Matrix<Complex> spectra(const Parameters& parameters, std::string_view name) {
  return fft_columns(matrix_parameter<Complex>(parameters, name));
}

Vector<Complex> measured_spectrum(const Parameters& parameters) {
  Vector<Complex> y;
  for (const char* name : {"left", "right"}) {
    y = vector_parameter<Complex>(parameters, "measurements",
                                  matrix_parameter<Complex>(parameters, name).rows(), name);
  }
  return parameters.text("domain") == "time" ? Vector<Complex>(fft_columns(y)) : y;
}

struct FourierRankOne final : RankOneOperator<Complex> {
  explicit FourierRankOne(const Parameters& parameters)
      : RankOneOperator(spectra(parameters, "left"), spectra(parameters, "right").conjugate(),
                        measured_spectrum(parameters)) {}
};

}  // namespace

IRLS_PLUGIN(plugins) {
  plugins.add<FourierRankOne>(
      {.name = "fourier-rank-one",
       .summary = "Blind deconvolution: for X = outer(u, v), y = fft(A @ u) * fft(B @ v).",
       .parameters = {{.name = "left",
                       .type = Parameter::Type::array,
                       .help = "A, the basis of the signal, of shape (m, rows)."},
                      {.name = "right",
                       .type = Parameter::Type::array,
                       .help = "B, the basis of the kernel, of shape (m, cols)."},
                      measurements_parameter(),
                      {.name = "domain",
                       .type = Parameter::Type::text,
                       .choices = {"frequency", "time"},
                       .fallback = "frequency",
                       .help =
                           "With `time`, the measurements are the circular convolution itself."}},
       .random_instances = {.draw = draw_rank_one}});
}
