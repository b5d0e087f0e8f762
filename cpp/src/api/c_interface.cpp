#include <algorithm>
#include <cmath>

#include "api/session.hpp"
#include "file/disk.hpp"
#include "infer/quantity.hpp"
#include "plaice/plaice.h"

namespace plaice::core {
namespace {

struct Handle {
  Session& loaded() {
    if (!session) throw BadCall("The handle has no model yet. Call plaice_load first.");
    return *session;
  }

  std::optional<Session> session;
  int threads = 1;
  decltype(plaice::Options::progress) progress;
  std::string message;
};

class NotConverged : public Error {
  using Error::Error;
};

/// Runs work(handle), and turns whatever it throws into a status and a message.
plaice_status guarded(plaice_handle* opaque, auto work) noexcept {
  if (!opaque) return PLAICE_BAD_CALL;
  Handle& handle = *reinterpret_cast<Handle*>(opaque);
  const auto failed = [&](plaice_status status, const char* message) {
    try {
      handle.message = message;
    } catch (const std::bad_alloc&) {
      // The status is still true.
    }
    return status;
  };
  handle.message.clear();
  try {
    work(handle);
    return PLAICE_OK;
  } catch (const NotConverged& error) {
    return failed(PLAICE_NOT_CONVERGED, error.what());
  } catch (const Cancelled& error) {
    return failed(PLAICE_CANCELLED, error.what());
  } catch (const BadCall& error) {
    return failed(PLAICE_BAD_CALL, error.what());
  } catch (const TooLargeError& error) {
    return failed(PLAICE_TOO_LARGE, error.what());
  } catch (const DataError& error) {
    return failed(PLAICE_DATA_ERROR, error.what());
  } catch (const FileError& error) {
    return failed(PLAICE_FILE_ERROR, error.what());
  } catch (const Error& error) {
    return failed(PLAICE_MODEL_ERROR, error.what());
  } catch (const std::bad_alloc&) {
    return failed(PLAICE_TOO_LARGE, "Out of memory.");
  } catch (const std::exception& error) {
    return failed(PLAICE_INTERNAL_ERROR, error.what());
  } catch (...) {
    return failed(PLAICE_INTERNAL_ERROR, "An unknown exception was thrown.");
  }
}

template <class T>
T* given(T* pointer, const char* argument) {
  if (!pointer) throw BadCall("The argument \"", argument, "\" is null.");
  return pointer;
}

template <class T>
std::span<T> given(T* pointer, const char* name, std::size_t count, std::size_t wanted) {
  if (count != wanted)
    throw BadCall("\"", name, "\" has ", wanted, " elements, but count is ", count, ".");
  if (!pointer && count > 0) throw BadCall("The array for \"", name, "\" is null.");
  return {pointer, count};
}

const Array& named(Handle& handle, const char* name) {
  return handle.loaded().document()[given(name, "name")].value;
}

plaice_status change(plaice_handle* opaque, Session::Change kind, const char* name,
                     const double* values, size_t count) {
  return guarded(opaque, [&](Handle& handle) {
    const int size = size_of(named(handle, name).shape());
    handle.loaded().change(kind, name, given(values, name, count, size));
  });
}

/// Copies out answer(session, quantity, context).
plaice_status read(plaice_handle* opaque, const char* name, double* values, size_t count,
                   auto answer) {
  return guarded(opaque, [&](Handle& handle) {
    const Array& x = named(handle, name);
    const std::span<double> out = given(values, name, count, size_of(x.shape()));
    Context context(handle.threads);
    std::ranges::copy(answer(handle.loaded(), std::span(&x, 1), context), out.begin());
  });
}

}  // namespace

// Inside a namespace, these do not take their visibility from the header.
#pragma GCC visibility push(default)
extern "C" {

const char* plaice_version(void) { return PLAICE_VERSION; }

plaice_handle* plaice_new(void) {
  return reinterpret_cast<plaice_handle*>(new (std::nothrow) Handle);
}

void plaice_free(plaice_handle* handle) { delete reinterpret_cast<Handle*>(handle); }

const char* plaice_message(const plaice_handle* handle) {
  return handle ? reinterpret_cast<const Handle*>(handle)->message.c_str() : "The handle is null.";
}

plaice_status plaice_load(plaice_handle* handle, const char* path) {
  return guarded(handle,
                 [&](Handle& own) { own.session.emplace(load_document(given(path, "path"))); });
}

plaice_status plaice_load_bytes(plaice_handle* handle, const void* bytes, size_t count) {
  return guarded(handle, [&](Handle& own) {
    Context context;
    own.session.emplace(
        decode_document({static_cast<const char*>(given(bytes, "bytes")), count}, context));
  });
}

plaice_status plaice_save(plaice_handle* handle, const char* path) {
  return guarded(handle, [&](Handle& own) {
    if (own.loaded().is_changed()) own.loaded().result();  // the changes would be lost
    write_atomically(given(path, "path"), encode_document(own.loaded().document()));
  });
}

plaice_status plaice_name_count(plaice_handle* handle, size_t* count) {
  return guarded(
      handle, [&](Handle& own) { *given(count, "count") = own.loaded().document().names.size(); });
}

plaice_status plaice_name(plaice_handle* handle, size_t number, const char** name) {
  return guarded(handle, [&](Handle& own) {
    const auto& names = own.loaded().document().names;
    if (number >= names.size())
      throw BadCall("There is no name ", number, " among ", names.size(), ".");
    *given(name, "name") = names[number].name.c_str();
  });
}

plaice_status plaice_size(plaice_handle* handle, const char* name, size_t* count) {
  return guarded(handle,
                 [&](Handle& own) { *given(count, "count") = size_of(named(own, name).shape()); });
}

plaice_status plaice_shape(plaice_handle* handle, const char* name, size_t* rank, size_t* lengths,
                           size_t room) {
  return guarded(handle, [&](Handle& own) {
    const Shape& shape = named(own, name).shape();
    *given(rank, "rank") = shape.size();
    if (room > 0)
      std::copy_n(shape.begin(), std::min(room, shape.size()), given(lengths, "lengths"));
  });
}

plaice_status plaice_set_data(plaice_handle* handle, const char* name, const double* values,
                              size_t count) {
  return change(handle, Session::Change::Data, name, values, count);
}

plaice_status plaice_set_start(plaice_handle* handle, const char* name, const double* values,
                               size_t count) {
  return change(handle, Session::Change::Start, name, values, count);
}

plaice_status plaice_fix(plaice_handle* handle, const char* name, const double* values,
                         size_t count) {
  return change(handle, Session::Change::Fix, name, values, count);
}

plaice_status plaice_set_threads(plaice_handle* handle, int threads) {
  return guarded(handle, [&](Handle& own) {
    if (threads < 0) throw BadCall("threads must be 0 or more, not ", threads, ".");
    own.threads = threads;
  });
}

plaice_status plaice_set_progress(plaice_handle* handle, plaice_progress progress, void* user) {
  return guarded(handle, [&](Handle& own) {
    own.progress = nullptr;
    if (progress)
      own.progress = [=](int evaluations, double nll) {
        return progress(evaluations, nll, user) == 0;
      };
  });
}

plaice_status plaice_fit(plaice_handle* handle) {
  return guarded(handle, [](Handle& own) {
    Session& session = own.loaded();
    Context context(own.threads, watcher_for(own.progress));
    session.fit(context);
    if (session.result().converged()) return;
    std::string message = "The fit did not converge.";
    for (const std::string& sentence : session.result().diagnose()) message += " " + sentence;
    throw NotConverged(message);
  });
}

plaice_status plaice_converged(plaice_handle* handle, int* converged) {
  return guarded(handle, [&](Handle& own) {
    *given(converged, "converged") = own.loaded().result().converged();
  });
}

plaice_status plaice_nll(plaice_handle* handle, double* nll) {
  return guarded(handle, [&](Handle& own) { *given(nll, "nll") = own.loaded().result().nll(); });
}

plaice_status plaice_estimate(plaice_handle* handle, const char* name, double* values,
                              size_t count) {
  return read(handle, name, values, count, [](Session& session, auto x, Context& context) {
    return Quantity(session.result(), x).estimate(context);
  });
}

plaice_status plaice_se(plaice_handle* handle, const char* name, double* values, size_t count) {
  return read(handle, name, values, count, [](Session& session, auto x, Context& context) {
    std::vector<double> errors =
        Quantity(session.result(), x).variances(ErrorKind::kPrediction, context);
    for (double& error : errors) error = std::sqrt(error);
    return errors;
  });
}

plaice_status plaice_simulate(plaice_handle* handle, uint32_t seed, int new_effects,
                              const char* name, double* values, size_t count) {
  return read(handle, name, values, count, [=](Session& session, auto x, Context& context) {
    return Quantity(session.simulation(seed, new_effects != 0, context), x).estimate(context);
  });
}

plaice_status plaice_objective_size(plaice_handle* handle, size_t* count) {
  return guarded(handle, [&](Handle& own) {
    *given(count, "count") = own.loaded().objective(own.threads).start().size();
  });
}

plaice_status plaice_objective_start(plaice_handle* handle, double* x, size_t count) {
  return guarded(handle, [&](Handle& own) {
    const std::vector<double>& start = own.loaded().objective(own.threads).start();
    std::ranges::copy(start, given(x, "x", count, start.size()).begin());
  });
}

plaice_status plaice_objective(plaice_handle* handle, const double* x, size_t count, double* value,
                               double* gradient) {
  return guarded(handle, [&](Handle& own) {
    plaice::Objective& objective = own.loaded().objective(own.threads);
    const std::span<const double> point = given(x, "x", count, objective.start().size());
    *given(value, "value") =
        gradient ? objective.value_and_gradient(point, {gradient, count}) : objective.value(point);
  });
}

}  // extern "C"
#pragma GCC visibility pop
}  // namespace plaice::core
