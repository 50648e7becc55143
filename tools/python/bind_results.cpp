// What a solve has found.
#include "bindings.hpp"
#include "entries.hpp"
#include "irls/app/fitting.hpp"
#include "values.hpp"

namespace irls::python {
namespace {

/// The numbers, and each category's place, levels and codes.
Object table_parts(const Solved& solved, const MatrixSource& values,
                   const std::vector<Category>& categories) {
  return pack(array_object(values, solved.job->axes), category_objects(categories));
}

Object summary_of(const Solved& solved) {
  Object summary = plain_object(solved.summary);
  const Object diagnostics = to_dict(solved.solution.summary.diagnostics, std::identity());
  checked(PyDict_SetItemString(summary.get(), "diagnostics", diagnostics.get()));
  return summary;
}

}  // namespace

void bind_results(Module& binding) {
  binding.bind<Solved>("irls._core.Solved")
      .method("summary", [](const Solved& solved) { return summary_of(solved); })
      .method(
          "history",
          [](const Solved& solved) {
            std::vector<Object> rows;
            for (const Progress& now : solved.solution.summary.history) {
              const auto known = solved.objectives.find(now.iteration);
              rows.push_back(pack(now.iteration, now.change, now.epsilons,
                                  known == solved.objectives.end() ? std::nan("") : known->second,
                                  now.active, now.inner_iterations, now.seconds));
            }
            return rows;
          })
      .method("components",
              [](const Solved& solved) {
                return components_object(*solved.job, solved.solution.components);
              })
      .method("shape",
              [](const Solved& solved) {
                return lengths_of(solved.solution.estimate->shape(), solved.job->axes);
              })
      .method("values",
              [](const Solved& solved, bool outliers) -> std::optional<Object> {
                const auto& matrix = outliers ? solved.solution.outliers : solved.solution.estimate;
                return matrix ? std::optional(array_object(*matrix, solved.job->axes))
                              : std::nullopt;
              })
      .method("filled",
              [](const Solved& solved, bool round) {
                const Filling filling = solved.filling(round);
                return table_parts(solved, *filling.values(false), filling.categories());
              })
      .method("bound",
              [](const Solved& solved, double level, bool upper, bool round) {
                const Filling filling = solved.filling(round);
                return table_parts(solved, *filling.bound(level, upper, false),
                                   filling.categories());
              })
      .method("draw",
              [](const Solved& solved, Index number, bool round) {
                const Filling::Draw draw = solved.filling(round).draw(number, false);
                return table_parts(solved, *draw.values, draw.categories);
              })
      .method("pooled_with",
              [](const Solved& first, const std::vector<Object>& others) {
                std::vector<Solution> draws{first.solution};
                for (const Object& other : others)
                  draws.push_back(from_object<Solved>(other.get()).solution);
                Solved pooled = first;
                pooled.solution = pool_fits(draws);
                pooled.summary = summarise(*first.job, pooled.solution, {});
                for (const char* key : {"config", "cleans_data"})
                  pooled.summary.member(key) = first.summary[key];
                return pooled;
              })
      .method("table",
              [](const Solved& solved) {
                return solved.solution.regression ? solved.solution.regression->table() : "";
              })
      .method("covariance",
              [](const Solved& solved) {
                const auto& fit = solved.solution.regression;
                return to_python(
                    to_numbers(fit ? RealVector(fit->covariance.reshaped()) : RealVector()));
              })
      .method("fills_empty_columns",
              [](const Solved& solved) { return fills_empty_columns(solved.job->config); })
      .method("model", [](const Solved& solved) { return solved.solution.estimate->model(); });
}

}  // namespace irls::python
