// Rows for users that a model of ratings has not seen.
#include <numeric>
#include <unordered_map>

#include "io/text/text.hpp"
#include "irls/base/error.hpp"
#include "irls/linalg/convert.hpp"
#include "irls/linalg/dense.hpp"
#include "job/stored/checks.hpp"
#include "linalg/blas_runtime.hpp"

namespace irls {
namespace {

/// A new user's factors are Gaussian, with the mean and the covariance of the known users'.
class UserPrior {
 public:
  explicit UserPrior(const StoredModel& model) {
    const Index rank = std::ssize(model.s);
    RealMatrix users = to_matrix<double>(model.u.values, {model.shape.rows, rank});
    mean_ = users.colwise().mean();
    users.rowwise() -= mean_.transpose();
    const Svd<double> spread =
        hermitian_eigen(RealMatrix(adjoint_times(users, users) / users.rows()));
    root_ = spread.u * spread.values.cwiseMax(0).cwiseSqrt().asDiagonal();
    const RealMatrix items = to_matrix<double>(model.v.values, {model.shape.cols, rank}) *
                             RealVector::Map(model.s.data(), rank).asDiagonal();
    usual_ = times(items, mean_);
    loadings_ = times(items, root_);
  }

  /// Of what the known users' ratings of an item differ by, apart from their noise.
  double variance() const { return loadings_.squaredNorm() / loadings_.rows(); }

  struct Posterior {
    RealVector factors;
    /// The squared residuals, and how many ratings were to spare for them.
    double squares;
    double spare;
  };

  Posterior given(const std::vector<Index>& items, const RealVector& ratings, double noise) const {
    if (items.empty()) return {mean_, 0, 0};
    const RealMatrix design = loadings_(items, Eigen::seqN(0, loadings_.cols()));
    const RealVector surprises = ratings - usual_(items);
    RealMatrix gram = adjoint_times(design, design);
    gram.diagonal().array() += noise;
    const RealMatrix gains = Cholesky<double>(std::move(gram)).solve(design.transpose());
    const RealVector scores = times(gains, surprises);
    return {mean_ + times(root_, scores), (surprises - times(design, scores)).squaredNorm(),
            items.size() - gains.cwiseProduct(design.transpose()).sum()};
  }

 private:
  RealVector mean_;
  RealMatrix root_;
  RealVector usual_;
  RealMatrix loadings_;
};

/// The model's column for each of the ratings', or −1.
std::vector<Index> items_in(const StoredModel& model, const MatrixFile& ratings) {
  const Index count = ratings.observed->shape.cols;
  std::vector<Index> places(count);
  if (model.column_names.empty() || ratings.column_names.empty()) {
    if (count != model.shape.cols)
      throw Error("the new ratings have {} columns without names, but the model has {}", count,
                  model.shape.cols);
    std::iota(places.begin(), places.end(), 0);
    return places;
  }
  std::unordered_map<std::string, Index> known;
  for (Index col = 0; col < model.shape.cols; ++col)
    known.emplace(files::composed(model.column_names[col]), col);
  for (Index col = 0; col < count; ++col) {
    const auto found = known.find(files::composed(ratings.column_names[col]));
    places[col] = found == known.end() ? -1 : found->second;
  }
  return places;
}

}  // namespace

StoredModel for_new_users(const StoredModel& model, const MatrixFile& ratings,
                          std::vector<std::string>& warnings) {
  files::validate(model);
  const Observations& data = *ratings.observed;
  if (!model.biases || model.s.empty() || model.u.values.is_complex() || data.values.is_complex())
    throw Error("new users need real ratings, and a model that was fitted to a list of ratings");
  const ComputeScope scope;
  lapack::reserve_buffers();
  StoredModel own{.shape = {data.shape.rows, model.shape.cols},
                  .s = model.s,
                  .v = model.v,
                  .row_names = ratings.row_names,
                  .column_names = model.column_names,
                  .biases = model.biases,
                  .bounds = model.bounds};
  const std::vector<Index> places = items_in(model, ratings);
  std::vector<std::vector<Index>> items(data.shape.rows);
  std::vector<std::vector<double>> values(data.shape.rows);
  for (Index k = 0; k < data.cells.size(); ++k) {
    const Index item = places[data.cells.col[k]];
    if (item < 0) continue;
    items[data.cells.row[k]].push_back(item);
    values[data.cells.row[k]].push_back(data.values.real[k]);
    own.rated.row.push_back(data.cells.row[k]);
    own.rated.col.push_back(static_cast<std::int32_t>(item));
  }
  if (own.rated.size() == 0) {
    throw Error("the model knows none of the items that were rated{}",
                ratings.column_names.empty() || model.column_names.empty()
                    ? ""
                    : fmt::format(": they are named like {}, and its own like {}",
                                  files::excerpt(ratings.column_names.front()),
                                  files::excerpt(model.column_names.front())));
  }
  if (const auto [low, high] = std::ranges::minmax(data.values.real);
      low < model.bounds.low || high > model.bounds.high) {
    warnings.push_back(
        fmt::format("the new ratings run from {:g} to {:g}, but the model's from {:g} to {:g}", low,
                    high, model.bounds.low, model.bounds.high));
  }
  if (const Index lost = data.cells.size() - own.rated.size(); lost > 0)
    warnings.push_back(fmt::format(
        "ratings of items that the model has not seen were left out ({} in all)", lost));

  // The noise is learned from all the new ratings. A few say little, so it starts as large as the
  // differences in taste, and that counts as some ratings.
  constexpr double prior_ratings = 10;
  const UserPrior prior(model);
  const double start = 2 * prior.variance() + 1e-300;
  double noise = start;
  RealMatrix users(data.shape.rows, model.s.size());
  for (int round = 0; round < 3; ++round) {
    double squares = prior_ratings * start;
    double spare = prior_ratings;
    for (Index user = 0; user < users.rows(); ++user) {
      const auto found = prior.given(items[user], to_vector<double>({values[user]}), noise);
      users.row(user) = found.factors;
      squares += found.squares;
      spare += found.spare;
    }
    noise = squares / spare;
  }
  if (!users.allFinite()) throw Error("a rating is too large for the model");
  own.u = to_array(users);
  const RealVector usual_item = to_matrix<double>(model.v.values, {model.shape.cols, users.cols()})
                                    .colwise()
                                    .mean()
                                    .transpose()
                                    .cwiseProduct(to_vector<double>({model.s}));
  const RealVector levels = times(users, usual_item).array() - model.biases->mean -
                            to_vector<double>({model.biases->column}).mean();
  own.biases = {model.biases->mean, {levels.begin(), levels.end()}, model.biases->column};
  return own;
}

}  // namespace irls
