#include "irls/plugin.hpp"
#include "irls/power_penalty.hpp"

IRLS_PLUGIN(plugins) {
  plugins.add<irls::LogPenalty<irls::Structure::column_norms>>(
      {.name = "column-log",
       .summary = "Few nonzero columns: the sum of the logarithms of the column norms."});
}
