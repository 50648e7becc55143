#include "irls/kit/operator_parts.hpp"
#include "irls/plugin/plugin.hpp"

namespace {

using namespace irls;

template <Scalar S>
struct Identity final : EntriesOperator<S> {
  explicit Identity(const Parameters& parameters)
      : EntriesOperator<S>(*parameters.entries("data")) {
    if (const Index holes = this->shape().size() - this->size(); holes > 0) {
      parameters.reject("data",
                        fmt::format("{} lacks {} entries; the operator 'entries' takes holes",
                                    parameters.text("data"), holes));
    }
  }
};

}  // namespace

IRLS_PLUGIN(plugins) {
  plugins.add<Identity>(
      {.name = "identity",
       .summary = "The whole matrix, to be cleaned of noise or outliers.",
       .parameters = {{.name = "data",
                       .type = Parameter::Type::entries,
                       .help = "The matrix, with no holes."}},
       .random_instances = {.draw = [](Instance& instance) { instance.sample_entries("data"); },
                            .numbers_each = [](Shape) { return 0.0; },
                            .count = RandomInstances::Count::exactly_size}});
}
