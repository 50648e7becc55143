#include <map>

#include "irls/kit/operator_parts.hpp"
#include "irls/kit/sparse_transform.hpp"
#include "irls/plugin/plugin.hpp"

namespace {

using namespace irls;

template <Scalar S>
class Groups final : public SparseTransform<S>, public HasFourierGram {
 public:
  explicit Groups(const Parameters& parameters) : weighted_(parameters.flag("weighted")) {
    if (!parameters.has("labels")) {
      size_ = parameters.integer("size");
      return;
    }
    const Matrix<Index> labels = integer_parameter(parameters, "labels", -1e9, 1e9);
    labelled_ = {labels.rows(), labels.cols()};
    std::map<Index, std::vector<Index>> by_label;
    for (Index k = 0; k < labels.size(); ++k) {
      if (labels(k) >= 0) by_label[labels(k)].push_back(k);
    }
    if (by_label.empty()) parameters.reject("labels", "has only negative labels, and so no group");
    for (auto& [group, places] : by_label) {
      size_ = std::max(size_, std::ssize(places));
      members_.push_back(std::move(places));
    }
    covers_all_ = labels.minCoeff() >= 0;
  }

  Shape output_shape(Shape input) const override {
    if (members_.empty())
      return {(input.size() + size_ - 1) / size_, std::min(size_, input.size())};
    if (labelled_ != input && !(input.shorter() == 1 && labelled_.size() == input.size())) {
      throw Error("has `labels` of {} x {}, but X is {} x {}", labelled_.rows, labelled_.cols,
                  input.rows, input.cols);
    }
    return {std::ssize(members_), size_};
  }

  FourierGram fourier_gram(Shape /*input*/) const override {
    if (weighted_ || !covers_all_) return {};
    return {RealMatrix::Ones(1, 1), FourierGram::Match::exact};
  }

 private:
  typename SparseMatrix<S>::Entries entries(Shape input) const override {
    const Index count = output_shape(input).rows;
    typename SparseMatrix<S>::Entries all;
    for (Index group = 0; group < count; ++group) {
      const Index size = members_.empty() ? std::min(size_, input.size() - group * size_)
                                          : std::ssize(members_[group]);
      for (Index n = 0; n < size; ++n) {
        all.emplace_back(group + n * count,
                         members_.empty() ? group * size_ + n : members_[group][n],
                         weighted_ ? std::sqrt(size) : 1);
      }
    }
    return all;
  }

  bool weighted_;
  bool covers_all_ = true;
  /// Of the largest group.
  Index size_ = 0;
  Shape labelled_;
  std::vector<std::vector<Index>> members_;
};

}  // namespace

IRLS_PLUGIN(plugins) {
  plugins.add<Groups>(
      {.name = "groups",
       .summary = "A row for each group of entries, padded with zeros. With `row-lp` it gives the "
                  "group Lasso.",
       .parameters = {
           {.name = "labels",
            .type = Parameter::Type::array,
            .optional = true,
            .help = "A whole number for each entry of X, which names its group. An entry "
                    "with a negative one is in no group, and is not penalised."},
           {.name = "size",
            .type = Parameter::Type::integer,
            .range = Range::at_least(1).up_to(1e9),
            .fallback = 2,
            .help = "Without labels, each run of this many entries is a group. In a matrix the "
                    "runs go down the columns."},
           {.name = "weighted",
            .type = Parameter::Type::flag,
            .fallback = false,
            .help = "Multiply each group by the root of its size, as Yuan and Lin do."}}});
}
