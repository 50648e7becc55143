// The flags of the commands that solve one problem.
#include <boost/lexical_cast/try_lexical_convert.hpp>

#include "commands.hpp"
#include "fit_flags.hpp"
#include "irls/config/compose.hpp"
#include "path_flag.hpp"
#include "solve_command.hpp"
#include "streams.hpp"

namespace irls::driver {
namespace {

void add_solving_flags(CommandLine& line) {
  line.add_option<std::string>("output,o", "FILE",
                               line.is_fit()
                                   ? "write the table of parameters here"
                                   : "write the matrix here, or to standard output for -");
  line.add_option<std::string>("model", "FILE.npz", "store the result here, for `irls predict`");
  if (!line.is_fit())
    line.add_option<std::string>(
        "factors", "FILE",
        "write principal components, or an array's higher-order SVD, to an .npz file or to "
        "tables such as NAME-scores.csv");
  line.add_option<std::string>(
      "outliers", "FILE",
      "write the outliers of a robust fit here (default: beside -o, as NAME-outliers)");
  line.add_option<std::string>("residuals", "FILE.csv",
                               "write each point's residual and weight of a nonlinear fit here "
                               "(default: beside -o, as NAME-residuals.csv)");
  line.add_option<std::string>("clip", "LOW,HIGH",
                               "keep the values within these bounds; either may be left out");
  add_file_flags(line);
  add_long_run_flags(line);
  line.add_switch("verbose,v", "print every iteration");
  line.add_switch("print-config", "print the resolved config; solve only if an output is named");
  add_common_flags(line);
}

/// Every flag that changes the config, as settings.
std::vector<std::string> solve_settings(const CommandLine& line) {
  std::vector<std::string> all;
  const Value read = read_table(line);
  for (const auto& [key, value] : read.table())
    all.push_back(fmt::format("read.{}={}", key, inline_toml(value)));
  if (const auto clip = line.get<std::string>("clip")) {
    const std::size_t comma = clip->find(',');
    if (comma == std::string::npos) throw Error("--clip takes LOW,HIGH, not '{}'", *clip);
    for (const auto& [key, text] :
         {std::pair{"low", clip->substr(0, comma)}, {"high", clip->substr(comma + 1)}}) {
      char* end = nullptr;
      const double bound = std::strtod(text.c_str(), &end);
      if (*end != '\0') throw Error("--clip takes two numbers, not '{}'", *clip);
      if (!text.empty() && !std::isinf(bound))
        all.push_back(fmt::format("clip.{}={}", key, inline_toml(bound)));
    }
  }
  for (std::string& setting : settings(line)) all.push_back(std::move(setting));
  return all;
}

std::vector<Index> ranks_in(const CommandLine& line) {
  std::vector<Index> ranks;
  const auto text = line.get<std::string>("rank");
  for (std::size_t first = 0; text && first <= text->size();) {
    const std::size_t end = std::min(text->find(',', first), text->size());
    if (!boost::conversion::try_lexical_convert(text->substr(first, end - first),
                                                ranks.emplace_back()))
      throw Error("--rank takes a whole number, or one for each axis such as 3,3,3, not '{}'",
                  *text);
    first = end + 1;
  }
  return ranks;
}

/// The config that the operand names. Another preset goes under its own keys, and every other
/// setting goes over them.
Value config_with(const CommandLine& line, std::vector<std::string> changes) {
  Value config = read_config(line.operands().front());
  std::erase_if(changes, [&](const std::string& setting) {
    if (setting.starts_with("preset=")) apply_setting(config, setting);
    return setting.starts_with("preset=");
  });
  config = expand_preset(std::move(config));
  for (const std::string& setting : changes) apply_setting(config, setting);
  return config;
}

}  // namespace

int complete_command(CommandLine& line) {
  line.add_option<std::string>("rank", "R",
                               "the rank, or an overestimate; for an array, such as 3,3,3 "
                               "(default: chosen by validation)");
  line.add_option<double>("lambda", "L", "fit noisy data by a penalty instead of exactly");
  line.add_option<double>("noise", "N",
                          "fit to within this share of the data's norm instead of exactly");
  line.add_option<std::string>("preset", "NAME", "the algorithm; see `irls presets`");
  line.add_switch("series", "the rows are times, even if no column says so");
  line.add_switch("no-series", "the rows are not times, even if a column has dates");
  line.add_switch("leave-empty",
                  "leave empty the cells of an array that are missing along a whole axis");
  line.add_switch("round", "give whole numbers to columns that have only whole numbers");
  line.add_option<double>(
      "interval", "LEVEL",
      "write the ends of intervals, such as 0.9, beside -o as NAME-low and NAME-high");
  line.add_option<Index>("draws", "N", "write N plausible tables beside -o, as NAME-draw-1 and on");
  add_solving_flags(line);
  line.parse(1, 1);
  if (line.has("series") && line.has("no-series"))
    throw Error("give only one of --series and --no-series");

  CompletionOptions options{line.get<std::string>("preset"), std::nullopt,
                            line.get<double>("lambda"), line.get<double>("noise"),
                            solve_settings(line)};
  options.ranks = ranks_in(line);
  options.leaves_empty_lines = line.has("leave-empty");
  if (line.has("resume")) options.resumes = line.get<std::string>("checkpoint").value_or("");
  if (line.has("verbose") && !line.has("quiet")) options.on_candidate = print_candidate;
  if (line.has("series") || line.has("no-series")) options.series = line.has("series");
  options.scores_columns = line.has("interval") || line.has("draws");
  SolveCommand command(line);
  if (!line.team().leads()) return command.assist();
  options.journal = command.journal;
  options.poll = [&] {
    if (command.stop().reason()) throw Interrupted();
    if (!line.has("quiet") && !line.has("verbose"))
      command.pulse("trying settings on cells that are held out");
  };
  return command.run(
      [&] {
        return plan_completion(line.operands().front(), options, command.registry(),
                               command.inputs());
      },
      true);
}

int fit_command(CommandLine& line) {
  add_fit_flags(line);
  add_solving_flags(line);
  line.parse(2, 10'001);
  std::vector<std::string> names = line.operands();
  std::ranges::sort(names);
  if (const auto twice = std::ranges::adjacent_find(names); twice != names.end())
    throw Error("the draw {} is named twice", *twice);
  if (line.operands().size() > 2 && (line.has("checkpoint") || line.has("print-config")))
    throw Error("several draws do not go with --checkpoint or --print-config");
  line.leave_the_team();
  Value config = config_of_fit(line);
  for (const std::string& setting : solve_settings(line)) apply_setting(config, setting);
  if (line.has("by") && (line.has("checkpoint") || line.get<std::string>("output") == "-"))
    throw Error("--by does not go with --checkpoint or with -o -");
  if (line.has("by")) return SolveCommand(line).run_groups(config);
  return SolveCommand(line).run([&] { return CompletionPlan{config}; }, false);
}

int run_command(CommandLine& line) {
  line.add_option<std::string>(
      "path", "KEY=VALUES",
      "solve for each value in turn, warm-started, and write NAME-1 and on. The values are "
      "1,0.1,0.01, or 1:0.01:20 for 20 in equal ratios");
  add_solving_flags(line);
  line.parse(1, 1);
  if (const auto path = line.get<std::string>("path")) {
    if (line.has("checkpoint") || line.get<std::string>("output") == "-")
      throw Error("--path does not go with --checkpoint or with -o -");
    const bool leads = line.team().leads();
    line.leave_the_team();
    return leads ? SolveCommand(line).run_path(config_with(line, solve_settings(line)),
                                               path_settings(*path))
                 : exit_success;
  }
  SolveCommand command(line);
  if (!line.team().leads()) return command.assist();
  const Value config = config_with(line, solve_settings(line));
  return command.run([&] { return CompletionPlan{config}; }, false);
}

int explain_command(CommandLine& line) {
  add_config_flags(line);
  add_plugin_flags(line);
  line.parse(1, 1);
  line.leave_the_team();
  const ThreadLimit threads(thread_count(line));
  const Registry registry = load_plugins(line);
  Inputs inputs;
  const auto job = Job::prepare(config_with(line, settings(line)), registry, inputs);
  for (const std::string& warning : job->warnings) warn(warning);
  if (!job->chosen_fit.empty()) print_to(stderr, "chose {}\n", job->chosen_fit);
  print_to(stdout, "{}", job->explain());
  return exit_success;
}

}  // namespace irls::driver
