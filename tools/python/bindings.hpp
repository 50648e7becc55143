// The parts of the module. Each is in the file of its name.
#pragma once

#include "binding/module.hpp"
#include "run.hpp"

namespace irls::python {

void bind_data(Module& binding, Class<Run> runs);
void bind_plugins(Class<Run> runs);
void bind_curves(Module& binding, Class<Run> runs);
Class<Run> bind_solving(Module& binding);
void bind_results(Module& binding);
void bind_models(Module& binding);

}  // namespace irls::python
