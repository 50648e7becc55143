#include <unistd.h>

#include "commands.hpp"
#include "irls/app/report.hpp"
#include "irls/base/parallel.hpp"
#include "json.hpp"
#include "stop_request.hpp"
#include "streams.hpp"

namespace irls::driver {
namespace {

void print_table(const SweepResult& result) {
  for (const GridPoint& point : result.points) {
    print_to(stdout, "{}{}{}\n", result.name_of(point), result.grid.empty() ? "" : ": ",
             point.describe(result.threshold()));
  }
}

Value points_of(const SweepResult& result) {
  Value::List points;
  for (const GridPoint& point : result.points) {
    Value& table = points.emplace_back();
    for (std::size_t k = 0; k < result.grid.size(); ++k)
      table.member(result.grid[k].first) = point.labels[k];
    table.member("trials") = std::ssize(point.trials);
    table.member("successes") = point.successes(result.threshold());
    table.member("median_error") = point.median_error();
    table.member("median_iterations") = point.median_iterations();
  }
  return Value::Table{{"points", std::move(points)}};
}

void print_outcome(const CommandLine& line, const SweepResult& result) {
  const auto output = line.get<std::string>("output");
  if (line.has("json")) {
    print_to(stdout, "{}\n", to_json(points_of(result)));
  } else if ((!line.has("quiet") || !output) && output != "-" && !line.has("print-config")) {
    print_table(result);
  }
}

/// Nothing if the sweep was stopped.
std::optional<SweepResult> run_trials(const CommandLine& line, const Value& config,
                                      const Registry& registry) {
  const Team& team = line.team();
  const ThreadLimit threads(thread_count(line));
  const StopRequest stop(line);
  std::unique_ptr<Journal> journal;
  if (const auto saving = checkpointing_of(line)) {
    const std::string part = team.leads() ? "" : fmt::format(".rank{}", team.index());
    journal =
        std::make_unique<Journal>(saving->path.string() + part, saving->seconds, saving->resume);
  }
  const bool live = team.leads() && !line.has("quiet") && isatty(STDERR_FILENO) != 0;
  const auto on_trial = [&](Index done, Index total) {
    if (live) print_to(stderr, "\rtrial {} of {}{}", done, total, done == total ? "\n" : "");
    if (done < total && stop.reason()) throw Interrupted();
  };
  std::optional<SweepResult> result;
  try {
    result = run_experiments(config, settings(line), registry, on_trial, team, journal.get());
  } catch (const Interrupted&) {
    print_to(stderr, "{}stopped early: {}, so nothing was written{}\n", live ? "\n" : "",
             stop.reason().value_or("interrupted"), journal ? " but the checkpoint" : "");
  } catch (const Error&) {
    // Another process may have been stopped first.
    if (journal && !team.is_alone()) journal->save();
    throw;
  }
  if (journal) journal->save();
  return result;
}

}  // namespace

int sweep_command(CommandLine& line) {
  line.add_option<std::string>("output,o", "FILE.csv", "write one line for each trial here");
  line.add_option<std::string>("plot", "FILE.svg", "write the plot here (default: beside -o)");
  line.add_switch("print-config",
                  "print the config with its settings; run only if an output is named");
  add_long_run_flags(line);
  add_common_flags(line);
  line.parse(1, 1);
  const auto output = line.get<std::string>("output");
  auto plot = line.get<std::string>("plot");
  if (output && output != "-" && !plot)
    plot = std::filesystem::path(*output).replace_extension(".svg");
  const auto report = line.get<std::string>("report");
  const bool leads = line.team().leads();
  if (leads && output) require_output(*output, ".csv");
  if (leads && plot) require_output(*plot, ".svg");
  if (leads && report) require_output(*report, ".html");
  line.team().wait();

  const Value config = read_config(line.operands().front());
  const Registry registry = load_plugins(line);
  if (line.has("print-config")) {
    if (output == "-" || line.has("json"))
      throw Error("--print-config needs standard output to itself");
    if (leads) print_to(stdout, "{}", to_toml(resolve_sweep(config, settings(line), registry)));
    if (!output && !plot && !report) return exit_success;
  }
  const std::optional<SweepResult> finished = run_trials(line, config, registry);
  if (!finished) return exit_stopped_early;
  const SweepResult& result = *finished;
  if (!leads) return exit_success;
  if (output) write_text(*output, result.to_csv());
  if (plot) write_text(*plot, result.to_svg());
  if (report) write_text(*report, html_report("irls sweep " + line.operands().front(), result));
  print_outcome(line, result);
  return exit_success;
}

}  // namespace irls::driver
