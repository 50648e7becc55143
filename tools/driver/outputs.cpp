#include "outputs.hpp"

#include <boost/algorithm/string/predicate.hpp>

#include "irls/app/report.hpp"

namespace irls::driver {

void Outputs::check_named(const CommandLine& line) {
  if (const auto path = line.get<std::string>("output")) require_matrix_output(*path);
  if (const auto path = line.get<std::string>("model")) require_output(*path, ".npz");
  if (const auto path = line.get<std::string>("report")) require_output(*path, ".html");
}

Sharing::Needs Outputs::needs(const CommandLine& line) {
  if (line.has("output") || line.has("report")) return Sharing::Needs::entries;
  return line.has("model") ? Sharing::Needs::model : Sharing::Needs::factors;
}

Outputs::Outputs(const CommandLine& line, const Job& job)
    : line_(line),
      matrix_(line.get<std::string>("output")),
      model_(line.get<std::string>("model")),
      report_(line.get<std::string>("report")),
      outliers_(
          companion("outliers", job.finds_outliers(), "a robust fit with a linear operator", "")),
      residuals_(companion("residuals", job.is_regression(), "a nonlinear operator", ".csv")) {
  if (matrix_ && job.source) {
    const Observations& data = *job.source->observed;
    require_matrix_output(*matrix_, data.shape, data.values.is_complex());
  }
  if (outliers_) require_matrix_output(*outliers_);
  if (residuals_) require_output(*residuals_, ".csv");
}

Outputs::Path Outputs::companion(const char* flag, bool applies, std::string_view needs,
                                 std::string_view extension) const {
  if (line_.has(flag) && !applies) throw Error("--{} needs {}", flag, needs);
  if (line_.has(flag) || !applies || !matrix_) return line_.get<std::string>(flag);
  std::filesystem::path stem = matrix_->stem();
  std::string own_extension = matrix_->extension();
  if (boost::iequals(own_extension, ".gz")) {
    own_extension.insert(0, stem.extension());
    stem = stem.stem();
  }
  return matrix_->parent_path() /
         fmt::format("{}-{}{}", stem.string(), flag, extension.empty() ? own_extension : extension);
}

void Outputs::write(const Job& job, const Solution& solution,
                    const std::optional<Selection>& selection, bool keep_observed) const {
  const auto announce = [&](std::string_view what, const Path& path) {
    if (!line_.has("quiet")) fmt::print(stderr, "the {} are in {}\n", what, path->string());
  };
  WriteOptions options{.source = job.source ? &*job.source : nullptr,
                       .raw_text = line_.has("raw-text")};
  if (outliers_) {
    write_matrix(*outliers_, *solution.outliers, options);
    announce("outliers", outliers_);
  }
  if (residuals_) {
    write_text(*residuals_, solution.regression->points_csv());
    announce("residuals and weights", residuals_);
  }
  if (matrix_ && solution.regression &&
      (boost::iends_with(matrix_->string(), ".csv") ||
       boost::iends_with(matrix_->string(), ".csv.gz"))) {
    write_text(*matrix_, solution.regression->parameters_csv());
  } else if (matrix_) {
    options.keep_observed = keep_observed;
    options.fill_empty_columns = job.config["constraint"].is_set();
    write_matrix(*matrix_, *solution.estimate, options);
  }
  if (model_) save_model(*model_, solution.estimate->model());
  if (report_)
    write_text(*report_,
               html_report("irls: " + line_.operands().front(), job, solution, selection));
  if (is_empty() && !line_.has("json") && !line_.has("checkpoint") && !solution.regression)
    warn("nothing was written: name a file with -o or --model");
}

}  // namespace irls::driver
