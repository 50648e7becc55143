#include "app/filling/contest.hpp"

#include "irls/base/error.hpp"
#include "job/compound/arrangement.hpp"
#include "job/compound/groups.hpp"
#include "job/compound/tables.hpp"

namespace irls {
namespace {

/// Beyond these, a weight that is dense on the columns costs too much or is too little known.
constexpr double most_row_flops = 3e5;
constexpr Index most_series = 400;
constexpr Index fewest_rows = 12;
/// Columns of 0 and 1 cost their square, and the means of groups do nearly as well.
constexpr Index usual_levels = 48;
/// An array takes about a second at this size.
constexpr Index most_array_cells = 200'000;

Timing series_timing(const MatrixFile& data, const CompletionOptions& options) {
  const SideColumns& side = *data.side;
  const Shape shape = data.observed->shape;
  const bool by_columns = side.row_times.empty() && !side.column_times.empty();
  if (!options.series.value_or(by_columns || !side.row_times.empty())) return Timing::none;
  const Index times = by_columns ? shape.cols : shape.rows;
  if (times >= 5 && shape.size() / times <= most_series)
    return by_columns ? Timing::columns : Timing::rows;
  if (!options.series) return Timing::none;
  throw Error("`series` takes up to {} series of at least 5 times, and the data has {} of {}",
              most_series, shape.size() / times, times);
}

/// The rough operations of one pass of one cluster over one row.
double row_flops(const MatrixFile& data, Index columns, Index further) {
  const Shape shape = data.observed->shape;
  const double width = columns + further * shape.cols;
  const double holes =
      columns * (1.1 - static_cast<double>(data.observed->cells.size()) / shape.size());
  return 200 + 0.4 * width * width + 10 * holes * holes + 0.4 * holes * holes * holes;
}

/// Whether the units of a panel have enough of their times in common.
bool fills_grid(const MatrixFile& data) {
  const Timeline line(*data.side, Timing::units, data.observed->shape);
  return line.units() * line.times() <= 4 * data.observed->shape.rows;
}

/// Whether some series foretell their next value far better than others do.
bool differ_in_memory(const MatrixFile& data) {
  const Shape shape = data.observed->shape;
  const RealMatrix table = table_of(*data.observed)(Timeline(*data.side, Timing::rows, shape).order,
                                                    Eigen::seqN(0, shape.cols));
  const std::vector<ColumnScale> scales = column_scales(table, false);
  Bounds correlations{HUGE_VAL, -HUGE_VAL};
  for (Index j = 0; j < shape.cols; ++j) {
    const Eigen::ArrayXd steps =
        table.col(j).tail(shape.rows - 1) - table.col(j).head(shape.rows - 1);
    const double own = 1 - steps.isNaN().select(0, steps / scales[j].unit).square().sum() /
                               (2 * (!steps.isNaN()).count());
    correlations = {std::fmin(correlations.low, own), std::fmax(correlations.high, own)};
  }
  return correlations.high - correlations.low > 0.5;
}

void append(Value::List& all, std::string_view file, std::string_view list) {
  std::ranges::move(candidates_in(file, list), std::back_inserter(all));
}

}  // namespace

TableForm::TableForm(const MatrixFile& data, const CompletionOptions& options)
    : timing(series_timing(data, options)), width(data.observed->shape.cols) {
  const SideColumns& side = *data.side;
  const Shape shape = data.observed->shape;
  if (!resumes_plain_choice(options)) {
    if (!side.unit_times.empty() && options.series.value_or(true)) timing = Timing::units;
    if (timing != Timing::none && (timing != Timing::units || fills_grid(data)))
      seasons = find_seasons(data, timing);
    has_unlike_series = timing == Timing::rows && differ_in_memory(data);
    if (std::ranges::count(fewest_levels(side.categories, usual_levels), false) > 0)
      most_levels = usual_levels;
    has_groups = most_levels || !side.groups.empty() || !side.unit_times.empty();
    has_constants = has_groups && constants_within(table_of(*data.observed), side).size() > 0;
  }
  const std::vector<bool> has_columns =
      fewest_levels(side.categories, most_levels.value_or(1 << 30));
  for (std::size_t c = 0; c < has_columns.size(); ++c)
    width += has_columns[c] ? std::ssize(side.categories[c].levels) : 0;
  takes_rows = shape.rows >= fewest_rows && row_flops(data, width, 0) <= most_row_flops &&
               shape.cols <= 2 * shape.rows;
}

std::vector<Member> Contest::run(const Value::List& candidates, const Setting& setting,
                                 const std::vector<Member>& earlier) {
  std::vector<Member> some = try_candidates(candidates, holdout_, setting, earlier);
  members.insert(members.end(), some.begin(), some.end());
  return some;
}

std::optional<Setting> Contest::by_rows(Index further) const {
  Setting setting{.rows = holdout_.rows(), .row_flops = row_flops(data_, form_.width, further)};
  if (!form_.takes_rows || setting.row_flops > most_row_flops) return std::nullopt;
  // The rows of a series can take its nights from the arrangement, unlike those of a panel.
  if (form_.seasons.rest && form_.timing == Timing::rows) setting.arrange = by_times(0).arrange;
  if (form_.has_constants) setting.arrange.member("constants") = true;
  // Series that wander go together by chance, and a line through them must not be followed far.
  if (!holdout_.is_plain() && (form_.timing == Timing::none || form_.timing == Timing::units))
    setting.step.member("open_ends") = true;
  if (form_.most_levels) setting.arrange.member("most_levels") = *form_.most_levels;
  return setting;
}

Setting Contest::by_times(Index times) const {
  Setting setting{.rows = times};
  if (form_.has_constants) setting.arrange.member("constants") = true;
  if (form_.timing != Timing::units)
    setting.arrange.member("time") = form_.timing == Timing::rows ? "rows" : "columns";
  const std::vector<Index>& periods = form_.seasons.periods;
  if (!periods.empty())
    setting.arrange.member("seasons") = Value::List(periods.begin(), periods.end());
  return setting;
}

double Contest::least_error(const std::vector<Member>& some) const {
  double least = HUGE_VAL;
  for (const Member& member : some) least = std::min(least, holdout_.error(member.guesses));
  return least;
}

void Contest::try_gaussians() {
  const std::optional<Setting> setting = by_rows(0);
  if (!setting) return;
  run(candidates_in("tables", "gaussians"), *setting);
  members.front().is_linear = true;
}

void Contest::try_the_others() {
  const bool is_panel = form_.timing == Timing::units;
  std::optional<Setting> setting = by_rows(0);
  std::vector<Member> best = members;
  if (const auto wider = by_rows(is_panel ? 2 : 1); wider && form_.has_groups) {
    std::vector<Member> own =
        run(is_panel ? candidates_in("panels", "neighbours") : candidates_in("tables", "groups"),
            *wider);
    if (least_error(own) < 0.98 * least_error(best))
      std::tie(best, setting) = std::pair(own, wider);
  }
  if (is_panel && fills_grid(data_)) try_panel();
  if (form_.timing == Timing::rows || form_.timing == Timing::columns) {
    try_series();
  } else if (setting && least_error(best) < 1.1 * least_error(members)) {
    // Clusters seldom gain more than that.
    run(candidates_in("tables", "mixtures"), *setting, best);
  }
  // A model that knows nothing of the times must not fill a night.
  const auto has_seasons = [](const Member& one) {
    return one.config["arrange"]["seasons"].is_set();
  };
  if (form_.seasons.rest && std::ranges::any_of(members, has_seasons)) {
    for (Member& member : members) member.fills_numbers = has_seasons(member);
  }
}

void Contest::try_series() {
  const Shape shape = data_.observed->shape;
  const Setting setting = by_times(form_.timing == Timing::rows ? shape.rows : shape.cols);
  std::vector<Member> plain = try_candidates(candidates_in("series", "series"), holdout_, setting);
  std::ranges::stable_sort(plain, {},
                           [&](const Member& member) { return holdout_.error(member.guesses); });
  members.insert(members.end(), plain.begin(), plain.end());
  Value::List more = candidates_in("series", "bent");
  if (form_.has_unlike_series) append(more, "series", "unlike");
  if (const std::vector<Index> nested = nested_periods(form_.seasons.periods); !nested.empty()) {
    append(more, "series", "profiles");
    if (shape.size() <= most_array_cells && nested.front() <= most_series &&
        setting.rows / nested.back() <= most_series)
      append(more, "series", "folded");
  }
  run(more, setting, plain);
}

void Contest::try_panel() {
  const Timeline line(*data_.side, Timing::units, data_.observed->shape);
  const Index series = line.units() * data_.observed->shape.cols;
  const bool has_seasons = !form_.seasons.periods.empty();
  Value::List all = candidates_in("panels", "pooled");
  if (has_seasons) append(all, "panels", "pooled_profiles");
  if (series <= most_series) append(all, "panels", has_seasons ? "wide_profiles" : "wide");
  if (series * line.times() <= most_array_cells &&
      std::max(line.units(), line.times()) <= most_series)
    append(all, "panels", "array");
  run(all, by_times(std::min(line.times(), holdout_.times())));
}

}  // namespace irls
