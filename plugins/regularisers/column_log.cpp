#include "irls/kit/power_penalty.hpp"
#include "irls/plugin/plugin.hpp"

IRLS_PLUGIN(plugins) {
  plugins.add<irls::LogPenalty<irls::Structure::column_norms>>(
      {.name = "column-log",
       .summary = "Few nonzero columns: the sum of the logarithms of the column norms."});
}
