#include "app/tuning/validation.hpp"

#include <algorithm>
#include <numeric>

#include "io/entries.hpp"
#include "irls/base/random.hpp"
#include "job/preprocess/standardisation.hpp"

namespace irls {
namespace {

void copy_cell(const Observations& from, Index k, Observations& to) {
  files::add_entry(to, from.cells.row[k], from.cells.col[k], from.values.at<Complex>(k),
                   from.values.is_complex());
}

/// Some thousands of rows say as much about the choice as millions do.
std::shared_ptr<const Observations> some_rows(const MatrixFile& file, Random& random) {
  const Observations& data = *file.observed;
  const Index kept = std::max<Index>(5000, 40 * data.shape.cols);
  if (file.kind == DataKind::ratings || data.shape.rows <= kept ||
      10 * data.cells.size() < data.shape.size())
    return file.observed;
  std::vector<std::int32_t> new_row(data.shape.rows, -1);
  std::int32_t next = 0;
  for (const Index row : random.choose(data.shape.rows, kept)) new_row[row] = next++;
  auto sample = std::make_shared<Observations>(Observations{{kept, data.shape.cols}});
  for (Index k = 0; k < data.cells.size(); ++k) {
    if (new_row[data.cells.row[k]] < 0) continue;
    copy_cell(data, k, *sample);
    sample->cells.row.back() = new_row[data.cells.row[k]];
  }
  return sample;
}

}  // namespace

Validation::Validation(const MatrixFile& file, std::uint64_t seed, const Registry& registry) {
  choose_units(file);
  Random random(seed, ~std::uint64_t{0});
  const auto data = some_rows(file, random);
  shape_ = data->shape;

  constexpr Index enough_cells = 2000;
  constexpr Index most_cells = 20'000;
  const Index count = data->cells.size();
  const Index fold_size = std::min((count + 5) / 10, most_cells);
  if (fold_size == 0 || shape_.shorter() < 2) return;
  const Index folds =
      std::min((enough_cells - 1) / fold_size + 1, std::min<Index>(8, count / fold_size));
  std::vector<Index> chosen = random.choose(count, folds * fold_size);
  for (Index n = std::ssize(chosen); n > 1; --n) std::swap(chosen[n - 1], chosen[random.below(n)]);
  for (auto first = chosen.begin(); first != chosen.end(); first += fold_size) {
    std::vector<bool> is_hidden(count);
    for (const Index k : std::span(first, fold_size)) is_hidden[k] = true;
    validator_.add(
        folds_.emplace_back(std::make_shared<CellFold>(*data, is_hidden, nullptr, registry)));
  }
}

void Validation::choose_units(const MatrixFile& file) {
  const std::vector<double> deviations =
      Standardisation(*file.observed, Value::Table{{"centre", "columns"}, {"scale", "columns"}})
          .scale;
  std::vector<double> sorted = deviations;
  std::erase(sorted, 0.0);
  std::ranges::sort(sorted);
  const bool measured = file.kind == DataKind::matrix || file.kind == DataKind::table;
  mixed_units_ = measured && !sorted.empty() &&
                 sorted[sorted.size() * 19 / 20] > 10 * sorted[sorted.size() / 20];
  per_column_ = mixed_units_ || file.kind == DataKind::table;
  for (const double deviation : deviations) {
    error_factors_.push_back(deviation == 0 ? 0 : per_column_ ? 1 / deviation : 1);
    spread_ += std::pow(deviation * error_factors_.back(), 2) / deviations.size();
  }
  spread_ = std::sqrt(spread_);
}

Score Validation::score(const CellFold& fold, const Numbers& predicted) const {
  std::vector<double> squares;
  fold.hidden().for_each([&](Index cell, Index, Index col) {
    if (error_factors_[col] == 0) return;
    squares.push_back(std::norm(error_factors_[col] *
                                (predicted.at<Complex>(cell) - fold.truths.at<Complex>(cell))));
  });
  if (squares.empty()) return {};
  const double mean = std::accumulate(squares.begin(), squares.end(), 0.0) / squares.size();
  const auto middle = squares.begin() + std::ssize(squares) / 2;
  std::nth_element(squares.begin(), middle, squares.end());
  return {std::sqrt(mean), std::sqrt(*middle)};
}

Trace Validation::run(const Value& config,
                      const std::function<bool(const std::vector<Score>&)>& keep_going) const {
  std::vector<std::vector<Score>> all(folds_.size());
  const auto watch = [&](Index fold, const Progress& progress, const Numbers& values) {
    Score& last = all[fold].emplace_back(score(*folds_[fold], values));
    last.epsilon = progress.epsilons.front();
    last.change = progress.change;
    return fold == 0 ? keep_going(all[0]) : all[fold].size() < all[0].size();
  };
  Summary summary = std::move(validator_.follow(config, watch, true).front());
  Trace trace{all.front(), std::move(summary)};
  for (std::size_t fold = 1; fold < all.size(); ++fold) {
    std::vector<Score>& scores = all[fold];
    scores.resize(trace.scores.size(), scores.back());
    const double share = 1.0 / (fold + 1);
    for (std::size_t n = 0; n < scores.size(); ++n) {
      Score& mean = trace.scores[n];
      mean.rms = std::sqrt(std::lerp(mean.rms * mean.rms, scores[n].rms * scores[n].rms, share));
      mean.median = std::lerp(mean.median, scores[n].median, share);
    }
  }
  return trace;
}

}  // namespace irls
