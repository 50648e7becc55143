#include "irls/plugin.hpp"
#include "irls/power_penalty.hpp"

IRLS_PLUGIN(plugins) {
  plugins.add<irls::LogPenalty<irls::Structure::singular_values>>(
      {.name = "log-det",
       .summary = "Low rank: the sum of the logarithms of the singular values."});
}
