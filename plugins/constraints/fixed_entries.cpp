#include "irls/plugin/constraint.hpp"
#include "irls/plugin/plugin.hpp"

namespace {

using namespace irls;

template <Scalar S>
class FixedEntries final : public EntryConstraint<S> {
 public:
  explicit FixedEntries(const Parameters& parameters) : data_(parameters.entries("data")) {
    if (!is_complex<S> && data_->values.is_complex())
      parameters.reject("data", "is complex, but the unknown is real; set field = \"complex\"");
  }

 private:
  void check(Shape shape) const override {
    if (shape != data_->shape)
      throw Error("has data of {} x {}, but the unknown is {} x {}", data_->shape.rows,
                  data_->shape.cols, shape.rows, shape.cols);
  }

  std::vector<EntryCondition<S>> conditions(Shape /*shape*/) const override {
    std::vector<EntryCondition<S>> all(data_->cells.size());
    for (Index k = 0; k < data_->cells.size(); ++k)
      all[k] = {data_->cells.row[k], data_->cells.col[k], data_->values.at<S>(k)};
    return all;
  }

  std::shared_ptr<const Observations> data_;
};

}  // namespace

IRLS_PLUGIN(plugins) {
  plugins.add<FixedEntries>({.name = "fixed-entries",
                             .summary = "Some entries are known exactly.",
                             .parameters = {{.name = "data",
                                             .type = Parameter::Type::entries,
                                             .help = "Those entries, as a matrix with holes."}}});
}
