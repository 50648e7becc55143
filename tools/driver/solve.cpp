// The commands that solve one problem.
#include <boost/lexical_cast/try_lexical_convert.hpp>

#include "commands.hpp"
#include "display.hpp"
#include "fit_flags.hpp"
#include "flag_names.hpp"
#include "irls/app/completion.hpp"
#include "irls/app/fitting.hpp"
#include "irls/app/summary.hpp"
#include "irls/base/parallel.hpp"
#include "irls/config/compose.hpp"
#include "irls/config/read_options.hpp"
#include "irls/job/curve.hpp"
#include "json.hpp"
#include "outputs.hpp"
#include "path_flag.hpp"
#include "stop_request.hpp"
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

/// What `complete` and `run` share: everything but where the config comes from.
class SolveCommand {
 public:
  explicit SolveCommand(const CommandLine& line)
      : line_(line),
        stop_(line),
        checkpointing_(checkpointing_of(line)),
        threads_(thread_count(line)),
        registry_(load_plugins(line)) {
    if (!line.team().leads()) return;
    Outputs::check_named(line);
    if (checkpointing_)
      journal = checkpointing_->journal = std::make_shared<Journal>(
          checkpointing_->path, checkpointing_->seconds, checkpointing_->resume);
  }

  const Registry& registry() const { return registry_; }
  const StopRequest& stop() const { return stop_; }
  Inputs& inputs() { return inputs_; }

  Pulse pulse;
  std::shared_ptr<Journal> journal;

  /// The part of every process but the leader.
  int assist() const {
    Job::assist(line_.team(), registry_, checkpointing_,
                [&](const Progress&) { return !stop_.reason(); });
    return exit_success;
  }

  /// `make_plan` may throw Interrupted, as may a solve that has no iterate yet.
  int run(const std::function<CompletionPlan()>& make_plan, bool keep_observed) {
    const char* work = "while choosing settings";
    try {
      const CompletionPlan plan = make_plan();
      work = "while choosing lambda";
      const auto job = prepare(plan);
      work = "in the first iteration";
      return solve(*job, plan, keep_observed);
    } catch (const Interrupted&) {
      pulse.finish();
      if (journal) journal->save();
      const bool is_saved = checkpointing_ && std::filesystem::exists(checkpointing_->path);
      print_to(stderr, "stopped early: {} {}, so nothing was written{}\n",
               stop_.reason().value_or("interrupted"), work, is_saved ? " but the checkpoint" : "");
      return exit_stopped_early;
    }
  }

  /// Solves the config under each setting in turn, each from the end of the last.
  int run_path(const Value& config, const std::vector<std::string>& settings) {
    std::vector<Value> configs(settings.size(), config);
    for (std::size_t n = 0; n < settings.size(); ++n) {
      apply_setting(configs[n], settings[n]);
      keep_operators(configs[n], registry_, inputs_);
    }
    int code = exit_success;
    for (std::size_t n = 0; n < settings.size() && !stop_.reason(); ++n) {
      point_ = n + 1;
      if (!line_.has("quiet"))
        print_to(stderr, "{}solve {}: {}\n", n > 0 ? "\n" : "", n + 1, settings[n]);
      setting_ = settings[n];
      code = std::max(code, run([&] { return CompletionPlan{configs[n]}; }, false));
    }
    return point_ == std::ssize(settings) ? code : exit_stopped_early;
  }

  /// Fits each group of the operator's `by`. One that cannot be fitted does not stop the others.
  int run_groups(Value config) {
    const Value& op = config["operator"];
    const std::string column = op["by"].text();
    inputs_.set_options(read_options(read_table(line_)));
    const std::vector<std::string> groups = groups_in(op["data"].text(), column, inputs_);
    const auto output = line_.get<std::string>("output");
    const bool has_table = output && output->ends_with(".csv");
    if (has_table) Outputs::require_no_input(*output, line_);
    int code = exit_success;
    Index failures = 0;
    for (const std::string& group : groups) {
      point_ = point_.value_or(0) + 1;
      config.member("operator").member("group") = *(group_ = group);
      if (!line_.has("json"))
        print_to(stdout, "{}{} = {}\n", point_ > 1 ? "\n" : "", column, group);
      std::fflush(stdout);
      try {
        code = std::max(code, run([&] { return CompletionPlan{config}; }, false));
      } catch (const Error& error) {
        if (++failures == std::ssize(groups)) throw;
        warn(fmt::format("{} = {} was not fitted: {}", column, group, error.what()));
        code = exit_stopped_early;
      }
      if (stop_.reason()) return exit_stopped_early;
    }
    if (has_table) write_text(*output, grouped_estimates_csv(column, fits_));
    return code;
  }

 private:
  std::unique_ptr<Job> prepare(const CompletionPlan& plan) {
    ProgressPrinter print_progress(line_.has("verbose"));
    const auto hear = [&](const Progress& progress) {
      if (line_.has("quiet")) return !stop_.reason();
      if (line_.is_fit() && !line_.has("verbose")) {
        pulse("choosing lambda");
        return !stop_.reason();
      }
      if (progress.iteration == 1) print_to(stderr, "choosing lambda\n");
      print_progress(progress);
      return !stop_.reason();
    };
    auto job = Job::prepare(plan.config, registry_, inputs_, checkpointing_,
                            {line_.team(), Outputs::needs(line_)}, hear);
    print_progress.finish();
    pulse.finish();
    return job;
  }

  int solve(const Job& job, const CompletionPlan& plan, bool keep_observed) {
    for (const std::string& warning : job.warnings) warn(warning);
    // Whoever left every setting to us gets plain words.
    const bool quiet = line_.has("quiet");
    const bool plain =
        !line_.has("verbose") &&
        (line_.is_fit() || (plan.selection && job.source && job.source->kind != DataKind::ratings));
    announce_choice(job, plan, plain);
    const Outputs outputs(line_, job, point_);

    if (line_.has("print-config") && !line_.has("json")) {
      print_to(stdout, "{}", to_toml(job.config));
      if (outputs.is_empty()) return exit_success;
    }
    const Solution solution =
        line_.is_fit() && line_.operands().size() > 2
            ? solve_draws(job, plan, plain)
            : solve_with_progress(job, plan, plain, point_ && !group_ ? &warm_ : nullptr);
    const bool converged = solution.summary.status == Status::converged;
    if ((!quiet && !plain) || !converged) print_summary(solution.summary, !plan.selection);
    outputs.write(job, solution, plan.selection, keep_observed && !job.cleans_data());
    if (keep_observed && !quiet && job.source && job.source->kind != DataKind::ratings &&
        job.source->observed->cells.size() > 0)
      print_account(Filling(job, solution, plan.selection, false), outputs.places());
    if (solution.regression && !line_.has("json") && !line_.has("print-config") &&
        line_.get<std::string>("output") != "-")
      print_regression(*solution.regression, line_.is_fit());
    if (line_.has("json")) print_json(job, solution, plan.selection);
    if (group_ && solution.regression) fits_.emplace_back(*group_, *solution.regression);
    return converged ? exit_success : exit_stopped_early;
  }

  void announce_choice(const Job& job, const CompletionPlan& plan, bool plain) const {
    const bool quiet = line_.has("quiet");
    if (plan.selection && !quiet && !plain) print_selection(*plan.selection);
    for (const char* flag : {"interval", "draws"}) {
      if (line_.has(flag) && !line_.is_fit()) require_scores(plan.selection, flag);
    }
    if (!job.chosen_fit.empty() && !quiet) print_to(stderr, "chose {}\n", job.chosen_fit);
  }

  /// Each starts where the last ended, so that all find the same one of several minima.
  Solution solve_draws(const Job& first, CompletionPlan plan, bool plain) {
    std::any warm;
    std::vector<Solution> draws{solve_with_progress(first, plan, plain, &warm)};
    const std::vector<std::string> operands = line_.operands();
    for (std::size_t n = 1; n + 1 < operands.size(); ++n) {
      if (stop_.reason()) throw Interrupted();
      plan.config.member("operator").member("data") = operands[n];
      draws.push_back(solve_with_progress(*prepare(plan), plan, plain, &warm));
    }
    Solution pooled = pool_fits(draws);
    for (const std::string& warning : pooled.summary.warnings) {
      if (std::ranges::count(draws.front().summary.warnings, warning) == 0) warn(warning);
    }
    return pooled;
  }

  Solution solve_with_progress(const Job& job, const CompletionPlan& plan, bool plain,
                               std::any* warm) {
    const bool quiet = line_.has("quiet");
    ProgressPrinter print_progress(line_.has("verbose"));
    const auto hear = [&](const Progress& progress) {
      if (!quiet && plain) pulse(line_.is_fit() ? "fitting" : "filling");
      if (!quiet && !plain) print_progress(progress);
      return !stop_.reason();
    };
    Solution solution = job.solve_with({.observer = hear, .warm = warm});
    if (solution.summary.status == Status::cancelled)
      solution.summary.message = stop_.reason().value_or("another rank was told to stop");
    print_progress.finish();
    pulse.finish();
    for (const std::string& warning : solution.summary.warnings) warn(warning);
    if (solution.regression)
      solution.regression->level =
          line_.get<double>("interval").value_or(solution.regression->level);
    if (plan.selection) solution.summary.seconds += plan.selection->seconds;
    return solution;
  }

  void print_json(const Job& job, const Solution& solution,
                  const std::optional<Selection>& selection) const {
    Value summary = summarise(job, solution, selection);
    summary.member("message") = with_flags(summary["message"].text());
    for (Value& warning : *summary.member("warnings").get<Value::List>())
      warning = with_flags(warning.text());
    if (point_) summary.member(group_ ? "group" : "setting") = group_.value_or(setting_);
    if (line_.has("print-config")) summary.member("config") = to_toml(job.config);
    print_to(stdout, "{}\n", to_json(summary));
  }

  const CommandLine& line_;
  StopRequest stop_;
  std::optional<Checkpointing> checkpointing_;
  ThreadLimit threads_;
  Registry registry_;
  Inputs inputs_;
  /// On a path: the number of the solve from 1, its setting, and where the last one ended.
  std::optional<Index> point_;
  std::string setting_;
  std::any warm_;
  /// Under `by`: the present group, and those that have been fitted.
  std::optional<std::string> group_;
  std::vector<std::pair<std::string, Regression>> fits_;
};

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
