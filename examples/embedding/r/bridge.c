/* The C interface, as functions that R's .Call can take. */

#include <Rinternals.h>
#include <plaice/plaice.h>

static plaice_handle* handle_of(SEXP model) { return R_ExternalPtrAddr(model); }
static const char* string_of(SEXP x) { return Rf_translateCharUTF8(Rf_asChar(x)); }
static void release(SEXP model) { plaice_free(handle_of(model)); }

static void check(SEXP model, plaice_status status) {
  if (status == PLAICE_NOT_CONVERGED) {
    Rf_warning("%s", plaice_message(handle_of(model)));
  } else if (status != PLAICE_OK) {
    Rf_error("%s", plaice_message(handle_of(model)));
  }
}

SEXP model_load(SEXP path) {
  SEXP model = PROTECT(R_MakeExternalPtr(plaice_new(), R_NilValue, R_NilValue));
  R_RegisterCFinalizer(model, release);
  check(model, plaice_load(handle_of(model), string_of(path)));
  UNPROTECT(1);
  return model;
}

SEXP model_set_data(SEXP model, SEXP name, SEXP values) {
  check(model, plaice_set_data(handle_of(model), string_of(name), REAL(values), XLENGTH(values)));
  return R_NilValue;
}

SEXP model_fit(SEXP model) {
  double nll;
  check(model, plaice_fit(handle_of(model)));
  check(model, plaice_nll(handle_of(model), &nll));
  return Rf_ScalarReal(nll);
}

/* A matrix whose columns are the estimates and their standard errors. */
SEXP model_estimate(SEXP model, SEXP name) {
  size_t count;
  check(model, plaice_size(handle_of(model), string_of(name), &count));
  SEXP table = PROTECT(Rf_allocMatrix(REALSXP, (int)count, 2));
  check(model, plaice_estimate(handle_of(model), string_of(name), REAL(table), count));
  check(model, plaice_se(handle_of(model), string_of(name), REAL(table) + count, count));
  UNPROTECT(1);
  return table;
}
