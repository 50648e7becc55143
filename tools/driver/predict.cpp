#include "commands.hpp"
#include "irls/config/read_options.hpp"
#include "irls/job/curve.hpp"
#include "irls/job/stored_model.hpp"
#include "streams.hpp"

namespace irls::driver {

int predict_command(CommandLine& line) {
  line.add_option<std::string>("output,o", "FILE",
                               "write the predictions here (default with --top: MODEL-top.csv)");
  line.add_option<Index>("top", "N", "in place of a QUERY, list each user's N best unrated items");
  line.add_option<std::string>("ratings", "FILE",
                               "answer for the users in this list of ratings, who may be new");
  line.add_option<double>("interval", "LEVEL",
                          "for a formula, add intervals of this level, such as 0.95");
  line.add_switch("quiet,q", "print only warnings and errors");
  add_file_flags(line);
  line.parse(1, 2);
  const auto top = line.get<Index>("top");
  const std::string query = line.operands().size() == 2 ? line.operands()[1] : "";
  if (top && !query.empty()) throw Error("predict needs either a QUERY or --top N");
  auto output = line.get<std::string>("output");
  if (!output && top)
    output = std::filesystem::path(line.operands()[0]).stem().string() + "-top.csv";
  if (!output) throw Error("predict needs -o FILE");
  if (std::error_code ignored; std::filesystem::equivalent(line.operands()[0], *output, ignored))
    throw Error("{} is the model. Give the output another name", *output);

  const auto ratings = line.get<std::string>("ratings");
  if (std::error_code ignored; ratings && std::filesystem::equivalent(*ratings, *output, ignored))
    throw Error("{} has the ratings. Give the output another name", *output);

  StoredModel model = load_model(line.operands()[0]);
  if (!top && query.empty() && (model.axes.empty() || model.formula))
    throw Error("predict needs either a QUERY or --top N, unless the model is of an array");
  const PredictOptions options{read_options(read_table(line)), line.has("raw-text")};
  const auto level = line.get<double>("interval");
  if (level && (!model.formula || top))
    throw Error("--interval needs the model of a formula, from `irls fit`");
  if (ratings) {
    ReadOptions as_list = options.read;
    as_list.format = "ratings";
    MatrixFile list = read_matrix(*ratings, as_list);
    model = for_new_users(model, list, list.warnings);
    for (const std::string& warning : list.warnings) warn(warning);
  }
  PredictionSummary summary;
  if (top)
    summary = recommend_file(model, *top, *output, options);
  else if (model.formula)
    summary =
        predict_curve_file(*model.formula, query, *output, level, load_plugins(line), options);
  else
    summary = predict_file(model, query, *output, options);
  for (const std::string& warning : summary.warnings) warn(warning);
  if (!line.has("quiet")) print_to(stderr, "wrote {} predictions to {}\n", summary.cells, *output);
  return exit_success;
}

}  // namespace irls::driver
