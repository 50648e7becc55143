#include "irls/kit/power_penalty.hpp"
#include "irls/plugin/plugin.hpp"

IRLS_PLUGIN(plugins) {
  plugins.add<irls::LogPenalty<irls::Structure::singular_values>>(
      {.name = "log-det",
       .summary = "Low rank: the sum of the logarithms of the singular values."});
}
