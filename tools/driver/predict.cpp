#include "commands.hpp"
#include "irls/config/read_options.hpp"
#include "irls/job/stored_model.hpp"

namespace irls::driver {

int predict_command(CommandLine& line) {
  line.add_option<std::string>("output,o", "FILE", "write the predictions here");
  line.add_switch("quiet,q", "print only warnings and errors");
  add_file_flags(line);
  line.parse(2, 2);
  const auto output = line.get<std::string>("output");
  if (!output) throw Error("predict needs -o FILE");

  const PredictionSummary summary =
      predict_file(load_model(line.operands()[0]), line.operands()[1], *output,
                   {read_options(read_table(line)), line.has("raw-text")});
  for (const std::string& warning : summary.warnings) warn(warning);
  if (!line.has("quiet"))
    fmt::print(stderr, "wrote {} predictions to {}\n", summary.cells, *output);
  return exit_success;
}

}  // namespace irls::driver
