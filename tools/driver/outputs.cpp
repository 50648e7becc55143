#include "outputs.hpp"

#include <fmt/ranges.h>
#include <sys/stat.h>

#include <boost/algorithm/string/predicate.hpp>
#include <set>

#include "irls/app/report.hpp"
#include "irls/job/factors.hpp"
#include "streams.hpp"

namespace irls::driver {
namespace {

bool has_extension(const std::filesystem::path& path,
                   std::initializer_list<const char*> extensions) {
  const std::filesystem::path plain =
      boost::iequals(path.extension().string(), ".gz") ? path.stem() : path;
  return std::ranges::any_of(extensions, [&](const char* known) {
    return boost::iequals(plain.extension().string(), known);
  });
}

bool is_text_format(const std::filesystem::path& path) {
  return path == "-" ||
         has_extension(path, {".csv", ".tsv", ".txt", ".dat", ".data", ".xlsx", ".xlsm"});
}

/// Through links, also of a file that does not exist yet.
std::filesystem::path full_path(const std::filesystem::path& path) {
  std::error_code error;
  const std::filesystem::path full = weakly_canonical(absolute(path), error);
  return error ? path : full;
}

bool are_one_file(const std::filesystem::path& one, const std::filesystem::path& other) {
  std::error_code ignored;
  return equivalent(one, other, ignored) || full_path(one) == full_path(other);
}

std::filesystem::path with_suffix(const std::filesystem::path& path, std::string_view name,
                                  std::string_view extension) {
  std::filesystem::path stem = path.stem();
  std::string own_extension = path.extension();
  if (boost::iequals(own_extension, ".gz")) {
    own_extension.insert(0, stem.extension());
    stem = stem.stem();
  }
  return path.parent_path() /
         fmt::format("{}-{}{}", stem.string(), name, extension.empty() ? own_extension : extension);
}

/// 0 if there is no such file.
ino_t identity_of(const std::filesystem::path& path) {
  struct stat status {};
  return stat(path.c_str(), &status) == 0 ? status.st_ino : 0;
}

/// The operands, but for a fit's formula.
std::vector<std::filesystem::path> files_named_by(const CommandLine& line) {
  std::vector<std::filesystem::path> paths;
  for (const std::string& name : line.operands())
    paths.emplace_back(name == "-" ? "/dev/stdin" : name);
  if (line.is_fit()) paths.pop_back();
  return paths;
}

/// The texts of a config that could be paths.
void collect_inputs(const Value& value, std::vector<std::filesystem::path>& paths) {
  if (const auto* text = value.get<std::string>();
      text && text->find_first_of("/.") != std::string::npos)
    paths.emplace_back(*text);
  for (const Value& item : value.list()) collect_inputs(item, paths);
  for (const auto& member : value.table()) collect_inputs(member.second, paths);
}

/// An image that is black or mostly cut off is most likely in other units than its levels.
void warn_of_levels(const Estimate& estimate, bool has_levels) {
  const Numbers values = estimate.rows(0, estimate.shape().rows);
  const double brightest = std::ranges::max(values.real);
  const double white = has_levels || brightest >= 2 ? 255 : 1;
  const auto is_cut = [&](double value) { return value < -0.1 * white || value > 1.1 * white; };
  if (const Index cut = std::ranges::count_if(values.real, is_cut);
      !has_levels && 10 * cut > values.size()) {
    warn(
        fmt::format("{:.0f}% of the values lie outside the image's range of 0 to {:g}. Write a "
                    ".npy file to keep them",
                    100.0 * cut / values.size(), white));
    return;
  }
  constexpr double darkest_seen = 4;
  if (brightest * 255 / white < darkest_seen)
    warn(
        fmt::format("the image is all black, as its greatest value is {:.2g}. Write a .npy file to "
                    "keep the values",
                    brightest));
}

void require_none_of(const std::vector<std::filesystem::path>& inputs,
                     const std::filesystem::path& output) {
  if (std::ranges::any_of(inputs, [&](const auto& input) { return are_one_file(output, input); }))
    throw Error(
        "{} is an input, and writing the result would replace it. Give the output another name",
        output.string());
}

}  // namespace

void Outputs::check_named(const CommandLine& line) {
  for (const char* flag : {"interval", "draws", "json", "print-config"}) {
    if (line.has(flag) && line.get<std::string>("output") == "-")
      throw Error("--{} needs -o to name a file, since standard output takes only the result",
                  flag);
  }
  for (const char* flag : {"interval", "draws"}) {
    if (line.has(flag) && !line.has("output") && !line.is_fit())
      throw Error("--{} writes its files beside -o FILE, which is missing", flag);
  }
  if (const auto level = line.get<double>("interval"); level && !(*level > 0 && *level < 1))
    throw Error("--interval must lie between 0 and 1, such as 0.9, not {}", *level);
  if (const auto count = line.get<Index>("draws"); count && (*count < 1 || *count > 10'000))
    throw Error("--draws must be from 1 to 10000, not {}", *count);
  if (const auto path = line.get<std::string>("output")) require_matrix_output(*path);
  if (const auto path = line.get<std::string>("model")) require_output(*path, ".npz");
  if (const auto path = line.get<std::string>("factors"))
    require_writable(factor_paths(*path, {}).back());
  if (const auto path = line.get<std::string>("report")) require_output(*path, ".html");
}

void Outputs::require_no_input(const std::filesystem::path& path, const CommandLine& line) {
  require_none_of(files_named_by(line), path);
}

Sharing::Needs Outputs::needs(const CommandLine& line) {
  if (line.has("output") || line.has("report")) return Sharing::Needs::entries;
  return line.has("model") || line.has("factors") ? Sharing::Needs::model : Sharing::Needs::factors;
}

Outputs::Outputs(const CommandLine& line, const Job& job, std::optional<Index> number)
    : line_(line),
      number_(number),
      components_(job.components),
      matrix_(named("output")),
      model_(named("model")),
      factors_(named("factors")),
      report_(named("report")),
      outliers_(
          companion("outliers", job.finds_outliers(), "a robust fit with a linear operator", "")),
      residuals_(companion("residuals", job.is_regression(), "a nonlinear operator", ".csv")) {
  if (matrix_ && job.source) {
    const Observations& data = *job.source->observed;
    require_matrix_output(*matrix_, data.shape, data.values.is_complex(),
                          {.source = &*job.source, .axes = job.axes});
  } else if (matrix_ && !job.axes.empty()) {
    require_matrix_output(*matrix_, job.axes.matrix(), false, {.axes = job.axes});
  }
  if (matrix_ && has_extension(*matrix_, {".xlsx"}) &&
      has_extension(line.operands().front(), {".xlsm"}))
    warn("an .xlsx file holds no macros. Write an .xlsm file to keep them");
  if (matrix_ == "-" && !components_.empty())
    throw Error("the components go beside -o, so it must name a file");
  if (outliers_) require_matrix_output(*outliers_);
  if (residuals_) require_output(*residuals_, ".csv");
  if (factors_ && job.is_regression())
    throw Error("--factors needs a matrix or an array, not the parameters of a regression");
  if (factors_) factor_files_ = factor_paths(*factors_, job.axes);
  for (const std::filesystem::path& path : factor_files_) require_writable(path);
  require_no_overwrite(job);
}

std::vector<std::filesystem::path> Outputs::side_files() const {
  std::vector<std::filesystem::path> paths = factor_files_;
  for (const Path& path :
       {model_, report_, outliers_, residuals_, Path(line_.get<std::string>("checkpoint"))}) {
    if (path) paths.push_back(*path);
  }
  if (!matrix_ || line_.is_fit()) return paths;
  for (const std::string& name : components_) paths.push_back(beside_output(name, ""));
  if (line_.has("interval"))
    paths.insert(paths.end(), {beside_output("low", ""), beside_output("high", "")});
  for (Index n = 1; n <= line_.get<Index>("draws").value_or(0); ++n)
    paths.push_back(beside_output(fmt::format("draw-{}", n), ""));
  return paths;
}

void Outputs::require_no_overwrite(const Job& job) const {
  std::vector<std::filesystem::path> inputs = files_named_by(line_);
  collect_inputs(job.config, inputs);
  std::vector<std::filesystem::path> outputs = side_files();
  const Value& data = job.config["operator"]["data"];
  const bool fills_in_place = matrix_ && job.source && job.source->kind != DataKind::ratings &&
                              !job.source->is_part && !job.is_regression() && data.is_set() &&
                              (data.text() == "-" || are_one_file(*matrix_, data.text()));
  if (matrix_ && *matrix_ != "-" && !fills_in_place) outputs.insert(outputs.begin(), *matrix_);
  std::set<std::filesystem::path> taken;
  for (const std::filesystem::path& output : outputs) {
    require_none_of(inputs, output);
    if (!taken.insert(full_path(output)).second)
      throw Error("two of the outputs would go to {}. Give them different names", output.string());
  }
}

Outputs::Path Outputs::companion(const char* flag, bool applies, std::string_view needs,
                                 std::string_view extension) const {
  if (line_.has(flag) && !applies) throw Error("--{} needs {}", flag, needs);
  if (line_.has(flag) || !applies || !matrix_ || *matrix_ == "-") return named(flag);
  return beside_output(flag, extension);
}

Outputs::Path Outputs::named(const char* flag) const {
  const Path path = line_.get<std::string>(flag);
  return path && number_ ? with_suffix(*path, std::to_string(*number_), "") : path;
}

std::filesystem::path Outputs::beside_output(std::string_view name,
                                             std::string_view extension) const {
  return with_suffix(*matrix_, name, extension);
}

void Outputs::write_filled(const Filling& filling, WriteOptions options) const {
  const bool as_text = is_text_format(*matrix_);
  options.categories = &filling.categories();
  write_matrix(*matrix_, *filling.values(as_text), options);
  if (const auto level = line_.get<double>("interval")) {
    for (const bool upper : {false, true})
      write_matrix(beside_output(upper ? "high" : "low", ""),
                   *filling.bound(*level, upper, as_text), options);
  }
  for (Index n = 1; n <= line_.get<Index>("draws").value_or(0); ++n) {
    const Filling::Draw draw = filling.draw(n, as_text);
    options.categories = &draw.categories;
    write_matrix(beside_output(fmt::format("draw-{}", n), ""), *draw.values, options);
  }
  if (const auto count = line_.get<Index>("draws")) {
    if (const auto next = beside_output(fmt::format("draw-{}", *count + 1), ""); exists(next))
      warn(fmt::format("{} is left from an earlier run. Do not pool it with these draws",
                       next.string()));
  }
}

std::vector<std::string> Outputs::places() const {
  std::vector<std::string> lines;
  if (matrix_ && *matrix_ != "-")
    lines.push_back(fmt::format("The result is in {}.", matrix_->string()));
  if (const auto level = line_.get<double>("interval")) {
    lines.push_back(fmt::format("Its {:g}% intervals run from {} to {}.", 100 * *level,
                                beside_output("low", "").string(),
                                beside_output("high", "").string()));
  }
  if (const auto count = line_.get<Index>("draws"))
    lines.push_back(fmt::format("The draws are in {}, for N from 1 to {}.",
                                beside_output("draw-N", "").string(), *count));
  if (model_) lines.push_back(fmt::format("The model is in {}.", model_->string()));
  if (factors_) {
    const std::vector<std::string> names(factor_files_.begin(), factor_files_.end());
    lines.push_back(fmt::format("The factors are in {}.", fmt::join(names, ", ")));
  }
  if (report_) lines.push_back(fmt::format("The report is in {}.", report_->string()));
  return lines;
}

void Outputs::write(const Job& job, const Solution& solution,
                    const std::optional<Selection>& selection, bool keep_observed) const {
  std::vector<std::filesystem::path> all = side_files();
  if (matrix_) all.insert(all.begin(), *matrix_);
  // Each file is replaced whole, so one that has been written is another file.
  std::vector<ino_t> before;
  std::ranges::transform(all, std::back_inserter(before), identity_of);
  try {
    write_each(job, solution, selection, keep_observed);
  } catch (const Error& error) {
    std::vector<std::string> written;
    for (std::size_t n = 0; n < all.size(); ++n) {
      if (identity_of(all[n]) != before[n]) written.push_back(all[n].string());
    }
    if (written.empty()) throw;
    throw Error("{}\nBefore that, {} had been written, and the other files are as they were",
                error.what(), fmt::join(written, ", "));
  }
  if (matrix_ && has_extension(*matrix_, {".png", ".jpg", ".jpeg"}))
    warn_of_levels(*solution.estimate, job.source && job.source->kind == DataKind::image);
}

void Outputs::write_components(const Solution& solution, const WriteOptions& options) const {
  for (std::size_t k = 0; matrix_ && k < components_.size(); ++k) {
    const std::filesystem::path path = beside_output(components_[k], "");
    write_matrix(path, *solution.components[k], options);
    if (!line_.has("quiet"))
      print_to(stderr, "the component {} is in {}\n", components_[k], path.string());
  }
}

void Outputs::write_model_and_factors(const Estimate& estimate) const {
  if (!model_ && !factors_) return;
  const StoredModel model = estimate.model();
  if (model_) save_model(*model_, model);
  if (factors_) write_factors(*factors_, factors_of(model), line_.has("raw-text"));
}

void Outputs::write_each(const Job& job, const Solution& solution,
                         const std::optional<Selection>& selection, bool keep_observed) const {
  const auto announce = [&](std::string_view what, const Path& path) {
    if (!line_.has("quiet")) print_to(stderr, "the {} are in {}\n", what, path->string());
  };
  WriteOptions options{.source = job.source ? &*job.source : nullptr,
                       .raw_text = line_.has("raw-text"),
                       .axes = job.axes};
  if (outliers_) {
    WriteOptions own = options;
    if (solution.outliers->shape() != solution.estimate->shape()) own.axes = {};
    write_matrix(*outliers_, *solution.outliers, own);
    announce("outliers", outliers_);
  }
  write_components(solution, options);
  if (residuals_) {
    write_text(*residuals_, solution.regression->points_csv());
    announce("residuals and weights", residuals_);
  }
  const auto write_others = [&] {
    write_model_and_factors(*solution.estimate);
    if (report_)
      write_text(*report_,
                 html_report("irls: " + line_.operands().front(), job, solution, selection));
  };
  // The reader of a pipe may go away.
  if (matrix_ == "-") write_others();
  if (matrix_ && solution.regression && (*matrix_ == "-" || has_extension(*matrix_, {".csv"}))) {
    write_text(*matrix_, line_.is_fit() ? solution.regression->estimates_csv()
                                        : solution.regression->parameters_csv());
  } else if (matrix_) {
    options.keep_observed = keep_observed;
    options.fill_empty_columns = fills_empty_columns(job.config);
    options.leaves_holes = leaves_empty_lines(job.config);
    if (job.source) {
      write_filled(Filling(job, solution, selection, line_.has("round")), options);
    } else {
      write_matrix(*matrix_, *solution.estimate, options);
    }
  }
  if (matrix_ != "-") write_others();
  if (is_empty() && !line_.has("json") && !line_.has("checkpoint") && !solution.regression)
    warn("nothing was written: name a file with -o or --model");
}

}  // namespace irls::driver
