// The config keys that belong to no plugin.
#include "irls/config.hpp"

namespace irls {

const std::vector<Section>& config_sections() {
  using enum Parameter::Type;
  static const std::vector<Section> sections{
      {"",
       "Keys before the first table.",
       {{.name = "preset",
         .type = text,
         .optional = true,
         .help = "Start from this preset, and change the keys that are given here."},
        {.name = "seed",
         .type = integer,
         .range = Range::at_least(0),
         .fallback = 0,
         .help = "Seeds every random choice."},
        {.name = "field",
         .type = text,
         .choices = {"auto", "real", "complex"},
         .fallback = "auto",
         .help = "The scalars of the unknown. `auto` is complex if the operator or its data is."}}},
      {"term",
       "One regulariser with its `weight` and `smoothing`.",
       {{.name = "scale",
         .range = Range::above(0),
         .fallback = 1.0,
         .help = "Multiplies the term."},
        {.name = "normalised",
         .type = flag,
         .fallback = true,
         .help = "Scale the weights to at most 1, so that terms balance themselves. If false, the "
                 "penalty is Σ t^p as it stands."},
        {.name = "svd",
         .type = text,
         .choices = {"auto", "full", "partial"},
         .fallback = "auto",
         .help = "How singular values are computed. `auto` is `full` up to about 270 x 270, and "
                 "always for the `sum` form."},
        {.name = "power_steps",
         .type = integer,
         .range = Range::at_least(1).up_to(1000),
         .fallback = 2,
         .help = "Warm-started block power steps in each partial SVD."},
        {.name = "extra_rank",
         .type = integer,
         .range = Range::at_least(0).up_to(1e9),
         .optional = true,
         .help = "The most singular values beyond the smoothing rule's `order` that get a weight "
                 "below 1. Without it, all above ε do."}}},
      {"fit.exact", "A(X) = y.", {}},
      {"fit.penalty",
       "Adds ‖A(X) − y‖² / (2 lambda) to the objective.",
       {{.name = "lambda",
         .range = Range::at_least(0).up_to(1e15),
         .help = "Trust in the terms against the data. It has no unit, and 0 is the exact fit."}}},
      {"fit.robust", "Adds a term on the residual A(X) − y. It takes the keys of a term.", {}},
      {"stop",
       "When the loop ends.",
       {{.name = "tolerance",
         .range = Range::at_least(0),
         .fallback = 1e-10,
         .help = "Converged when an iteration changes X by at most this, relative to ‖X‖."},
        {.name = "max_iterations",
         .type = integer,
         .range = Range::at_least(1),
         .fallback = 250,
         .help = "Stop early after this many iterations."}}}};
  return sections;
}

}  // namespace irls
