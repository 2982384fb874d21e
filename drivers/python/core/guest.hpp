/// Calling the library from the interpreter, and the interpreter from the library.
#pragma once

#include <pybind11/pybind11.h>

#include <ellix/ellix.hpp>
#include <memory>
#include <mutex>
#include <optional>

namespace ellix::python {

/// While one lives, other Python threads run, but none of them enters the library: PETSc is not thread-safe.
class InLibrary {
public:
  InLibrary();

private:
  pybind11::gil_scoped_release release_;
  std::scoped_lock<std::recursive_mutex> lock_;
};

/// Runs Python code for the library. An exception in it stops the library's call, and is then raised again by
/// `raise_pending`, unchanged.
void in_interpreter(const std::function<void()>& code);
void raise_pending();

/// The library may turn an error into a warning, so a pending exception is looked for after a success too.
template <class Call>
auto in_library(Call call) {
  std::optional<decltype(call())> result;
  try {
    const InLibrary inside;
    result.emplace(call());
  } catch (...) {
    raise_pending();
    throw;
  }
  raise_pending();
  return std::move(result).value();
}

/// For objects whose destruction enters the library.
template <class Object>
std::shared_ptr<Object> guarded(Object object) {
  return {new Object(std::move(object)), [](Object* dying) {
            std::optional<InLibrary> inside;
            if (PyGILState_Check() != 0) inside.emplace();
            delete dying;
          }};
}

/// A reference that the library may drop without holding the GIL.
[[nodiscard]] std::shared_ptr<pybind11::object> held(pybind11::object object);

/// From the Fortran handle of an mpi4py communicator. Without one, it is the world.
[[nodiscard]] MPI_Comm communicator(std::optional<int> handle);

/// Options with which Ctrl-C stops a solve on a single rank. Under mpirun it ends all ranks anyway.
[[nodiscard]] Options interruptible(Options options, MPI_Comm comm);

/// Raises an ellix::Error as the class of the same name in ellix.errors.
void translate(std::exception_ptr error);

}  // namespace ellix::python
