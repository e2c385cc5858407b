// All the templates in one library, since most of a compile's time goes to TMB itself.
#include <TMB.hpp>

#undef TMB_OBJECTIVE_PTR
#define TMB_OBJECTIVE_PTR obj
#include "catch_survey.hpp"
#include "production.hpp"
#include "recaptures.hpp"
#include "size_structured.hpp"
#include "state_space.hpp"
#undef TMB_OBJECTIVE_PTR
#define TMB_OBJECTIVE_PTR this

template <class Type>
Type objective_function<Type>::operator()() {
  DATA_STRING(model);
  if (model == "catch_survey") return catch_survey(this);
  if (model == "production") return production(this);
  if (model == "recaptures") return recaptures(this);
  if (model == "size_structured") return size_structured(this);
  return state_space(this);
}
