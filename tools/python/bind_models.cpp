// Stored models and their factors.
#include "bindings.hpp"
#include "entries.hpp"
#include "irls/job/factors.hpp"

namespace irls::python {
namespace {

/// The members of irls.Factors or of irls.ArrayFactors, in their order.
Object factors_object(const Factors& factors) {
  if (!factors.is_array()) {
    const AxisFactor& loadings = factors.axes.front();
    return pack(array_object(factors.scores), array_object(loadings.directions),
                array_object({{factors.mean.size()}, factors.mean}), factors.variances(),
                loadings.shares, factors.column_names);
  }
  std::vector<Object> axes;
  axes.reserve(factors.axes.size());
  for (const AxisFactor& axis : factors.axes)
    axes.push_back(pack(array_object(axis.directions), axis.singular_values, axis.shares));
  return pack(array_object(factors.core), axes);
}

}  // namespace

void bind_models(Module& binding) {
  binding
      .bind<StoredModel>("irls._core.Model",
                         [](const Object& source) {
                           return PyBytes_Check(source.get())
                                      ? decode_model(Bytes{source}.view())
                                      : load_model(from_object<std::string>(source.get()));
                         })
      .method("to_bytes", [](const StoredModel& model) { return Bytes::of(encode_model(model)); })
      .method("save",
              [](const StoredModel& model, const std::string& path) { save_model(path, model); })
      .method("predict",
              [](const StoredModel& model, const Bytes& rows, const Bytes& cols) {
                return to_python(predict(model, cells_inside(model.shape, rows, cols)));
              })
      .method("fill_rows",
              [](const StoredModel& model, const Entries& rows, const Texts& texts) {
                std::vector<Category> categories;
                Numbers values = fill_rows(model, *rows.observed, readers_of(texts), categories);
                return pack(array_object(
                                {{rows.observed->shape.rows, model.shape.cols}, std::move(values)}),
                            category_objects(categories));
              })
      .method("for_new_users",
              [](const StoredModel& model, const Entries& ratings) {
                std::vector<std::string> none;
                return for_new_users(model, {ratings.observed}, none);
              })
      .method("factors", [](const StoredModel& model) {
        return factors_object([&] {
          const Unlocked unlocked;
          return factors_of(model);
        }());
      });
}

}  // namespace irls::python
