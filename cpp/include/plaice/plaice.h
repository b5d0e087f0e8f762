#ifndef PLAICE_H
#define PLAICE_H

/* The C interface: fit a model that was saved from Python or C++. docs/embedding.md is its manual.
 *
 * Nothing here throws, prints or exits. One thread at a time may use a handle; separate handles
 * are safe on separate threads. Arrays are row-major, and each `count` must be the exact number of
 * elements. */

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif
#ifdef __GNUC__
#pragma GCC visibility push(default)
#endif

/* A model with its data, its options and its latest fit. */
typedef struct plaice_handle plaice_handle;

typedef enum plaice_status {
  PLAICE_OK = 0,
  PLAICE_NOT_CONVERGED = 1, /* there is a fit to read; the message says what is wrong with it */
  PLAICE_CANCELLED = 2,
  PLAICE_BAD_CALL = 3, /* a null pointer, a wrong count, or no model or fit yet */
  PLAICE_MODEL_ERROR = 4,
  PLAICE_DATA_ERROR = 5,
  PLAICE_FILE_ERROR = 6,
  PLAICE_TOO_LARGE = 7,
  PLAICE_INTERNAL_ERROR = 8
} plaice_status;

/* Called on the caller's thread as a fit starts, then up to 20 times a second. Return 0 to go on,
 * and anything else to cancel. */
typedef int (*plaice_progress)(int evaluations, double nll, void* user);

const char* plaice_version(void);

/* An empty handle, or null if there is no memory. */
plaice_handle* plaice_new(void);
/* Null is ignored. */
void plaice_free(plaice_handle* handle);
/* Why the handle's last call was not PLAICE_OK, in UTF-8. It lasts until the next call. */
const char* plaice_message(const plaice_handle* handle);

/* A saved fit can be read at once, and its options apply to later fits. If loading fails, the
 * handle keeps what it had. */
plaice_status plaice_load(plaice_handle* handle, const char* path);
plaice_status plaice_load_bytes(plaice_handle* handle, const void* bytes, size_t count);
/* Saves the fit; or the model, if it has had neither a fit nor a change. */
plaice_status plaice_save(plaice_handle* handle, const char* path);

/* The names of parameters, random effects, data and reports. A name lasts until the next load. */
plaice_status plaice_name_count(plaice_handle* handle, size_t* count);
plaice_status plaice_name(plaice_handle* handle, size_t number, const char** name);
plaice_status plaice_size(plaice_handle* handle, const char* name, size_t* count);
/* The number of axes, and the lengths of the first `room` of them. */
plaice_status plaice_shape(plaice_handle* handle, const char* name, size_t* rank, size_t* lengths,
                           size_t room);

/* Each of these three copies its values, and takes effect in the next fit. Until then, no results
 * can be read. NaN is a missing observation. In a fix it leaves the element as it was. */
plaice_status plaice_set_data(plaice_handle* handle, const char* name, const double* values,
                              size_t count);
plaice_status plaice_set_start(plaice_handle* handle, const char* name, const double* values,
                               size_t count);
plaice_status plaice_fix(plaice_handle* handle, const char* name, const double* values,
                         size_t count);
/* The default is 1; 0 takes all processors. The number changes no digit. */
plaice_status plaice_set_threads(plaice_handle* handle, int threads);
plaice_status plaice_set_progress(plaice_handle* handle, plaice_progress progress, void* user);

/* Starts from the latest estimates, if there are any. */
plaice_status plaice_fit(plaice_handle* handle);
plaice_status plaice_converged(plaice_handle* handle, int* converged);
plaice_status plaice_nll(plaice_handle* handle, double* nll);
plaice_status plaice_estimate(plaice_handle* handle, const char* name, double* values,
                              size_t count);
/* Prediction errors by the delta method: 0 if fixed, NaN at a bound or if undetermined. */
plaice_status plaice_se(plaice_handle* handle, const char* name, double* values, size_t count);

/* One named quantity in a simulation from the fit. The same seed is the same simulation, whichever
 * name is read. If `new_effects` is 0, the random effects stay at their estimates. */
plaice_status plaice_simulate(plaice_handle* handle, uint32_t seed, int new_effects,
                              const char* name, double* values, size_t count);

/* The function that a fit minimises, of the free parameters on their unconstrained scale. Its
 * value is infinity where it is not finite. `gradient` may be null. */
plaice_status plaice_objective_size(plaice_handle* handle, size_t* count);
plaice_status plaice_objective_start(plaice_handle* handle, double* x, size_t count);
plaice_status plaice_objective(plaice_handle* handle, const double* x, size_t count, double* value,
                               double* gradient);

#ifdef __GNUC__
#pragma GCC visibility pop
#endif
#ifdef __cplusplus
}
#endif

#endif
