
#include <unistd.h>

#include "commands.hpp"
#include "irls/app/report.hpp"
#include "irls/base/parallel.hpp"
#include "json.hpp"

namespace irls::driver {
namespace {

void print_table(const SweepResult& result) {
  for (const GridPoint& point : result.points) {
    fmt::print("{}{}{}\n", result.name_of(point), result.grid.empty() ? "" : ": ",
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

}  // namespace

int sweep_command(CommandLine& line) {
  line.add_option<std::string>("output,o", "FILE.csv", "write one line for each trial here");
  line.add_option<std::string>("plot", "FILE.svg", "write the plot here (default: beside -o)");
  add_common_flags(line);
  line.parse(1, 1);
  const auto output = line.get<std::string>("output");
  auto plot = line.get<std::string>("plot");
  if (output && !plot) plot = std::filesystem::path(*output).replace_extension(".svg");
  const auto report = line.get<std::string>("report");
  const bool leads = line.team().leads();
  if (leads && output) require_output(*output, ".csv");
  if (leads && plot) require_output(*plot, ".svg");
  if (leads && report) require_output(*report, ".html");
  line.team().wait();

  const ThreadLimit threads(thread_count(line));
  const bool live = leads && !line.has("quiet") && isatty(STDERR_FILENO) != 0;
  const auto show_progress = [&](Index done, Index total) {
    if (live) fmt::print(stderr, "\rtrial {} of {}{}", done, total, done == total ? "\n" : "");
  };
  const SweepResult result = run_experiments(read_config(line.operands().front()), settings(line),
                                             load_plugins(line), show_progress, line.team());
  if (!leads) return exit_success;
  if (output) write_text(*output, result.to_csv());
  if (plot) write_text(*plot, result.to_svg());
  if (report) write_text(*report, html_report("irls sweep " + line.operands().front(), result));
  if (line.has("json")) {
    fmt::print("{}\n", to_json(points_of(result)));
  } else if (!line.has("quiet") || !output) {
    print_table(result);
  }
  return exit_success;
}

}  // namespace irls::driver
