#include "solve_command.hpp"

#include "commands.hpp"
#include "flag_names.hpp"
#include "irls/app/fitting.hpp"
#include "irls/app/summary.hpp"
#include "irls/config/compose.hpp"
#include "irls/config/read_options.hpp"
#include "irls/job/curve.hpp"
#include "json.hpp"
#include "outputs.hpp"
#include "streams.hpp"

namespace irls::driver {

SolveCommand::SolveCommand(const CommandLine& line)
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

int SolveCommand::assist() const {
  Job::assist(line_.team(), registry_, checkpointing_,
              [&](const Progress&) { return !stop_.reason(); });
  return exit_success;
}

int SolveCommand::run(const std::function<CompletionPlan()>& make_plan, bool keep_observed) {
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

int SolveCommand::run_path(const Value& config, const std::vector<std::string>& settings) {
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

int SolveCommand::run_groups(Value config) {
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
    if (!line_.has("json")) print_to(stdout, "{}{} = {}\n", point_ > 1 ? "\n" : "", column, group);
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

std::unique_ptr<Job> SolveCommand::prepare(const CompletionPlan& plan) {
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

int SolveCommand::solve(const Job& job, const CompletionPlan& plan, bool keep_observed) {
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

void SolveCommand::announce_choice(const Job& job, const CompletionPlan& plan, bool plain) const {
  const bool quiet = line_.has("quiet");
  if (plan.selection && !quiet && !plain) print_selection(*plan.selection);
  for (const char* flag : {"interval", "draws"}) {
    if (line_.has(flag) && !line_.is_fit()) require_scores(plan.selection, flag);
  }
  if (!job.chosen_fit.empty() && !quiet) print_to(stderr, "chose {}\n", job.chosen_fit);
}

Solution SolveCommand::solve_draws(const Job& first, CompletionPlan plan, bool plain) {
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

Solution SolveCommand::solve_with_progress(const Job& job, const CompletionPlan& plan, bool plain,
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
    solution.regression->level = line_.get<double>("interval").value_or(solution.regression->level);
  if (plan.selection) solution.summary.seconds += plan.selection->seconds;
  return solution;
}

void SolveCommand::print_json(const Job& job, const Solution& solution,
                              const std::optional<Selection>& selection) const {
  Value summary = summarise(job, solution, selection);
  summary.member("message") = with_flags(summary["message"].text());
  for (Value& warning : *summary.member("warnings").get<Value::List>())
    warning = with_flags(warning.text());
  if (point_) summary.member(group_ ? "group" : "setting") = group_.value_or(setting_);
  if (line_.has("print-config")) summary.member("config") = to_toml(job.config);
  print_to(stdout, "{}\n", to_json(summary));
}

}  // namespace irls::driver
