/// Owners of PETSc objects, and PETSc's errors as exceptions.
#pragma once

#include <petscksp.h>

#include <exception>
#include <span>
#include <type_traits>
#include <utility>

namespace ellix::detail {

static_assert(std::is_same_v<PetscScalar, double>, "ellix needs a PETSc with real double-precision scalars");

/// Throws what a callback kept, or else an ellix::Error with PETSc's message.
[[noreturn]] void throw_petsc_error(PetscErrorCode code);

inline void check(PetscErrorCode code) {
  if (code != 0) throw_petsc_error(code);
}

/// While one lives, PETSc prints no trace, unless an `-on_error_` option asks it to stop at the error.
class QuietPetsc {
public:
  QuietPetsc();
  QuietPetsc(const QuietPetsc&) = delete;
  QuietPetsc& operator=(const QuietPetsc&) = delete;
  ~QuietPetsc();

private:
  bool pushed_;
};

void keep_callback_error(std::exception_ptr error) noexcept;

/// Runs the body of a callback from PETSc. An exception waits until `check` sees the returned code.
template <class Body>
PetscErrorCode callback(Body&& body) noexcept {
  try {
    std::forward<Body>(body)();
    return static_cast<PetscErrorCode>(0);
  } catch (...) {
    keep_callback_error(std::current_exception());
    return PETSC_ERR_USER;
  }
}

/// Sole owner of a PETSc object. Destruction is collective if creation was.
template <class Handle, PetscErrorCode (*Destroy)(Handle*)>
class PetscOwner {
public:
  PetscOwner() = default;
  PetscOwner(PetscOwner&& other) noexcept { std::swap(handle_, other.handle_); }
  PetscOwner& operator=(PetscOwner&& other) noexcept {
    std::swap(handle_, other.handle_);
    return *this;
  }
  ~PetscOwner() { release(); }

  [[nodiscard]] Handle get() const noexcept { return handle_; }
  explicit operator bool() const noexcept { return handle_ != nullptr; }

  /// Destroys the object, and gives the address for a create function to fill.
  [[nodiscard]] Handle* out() noexcept {
    release();
    return &handle_;
  }

private:
  void release() noexcept {
    // An object that outlives PETSc can only be abandoned.
    if (handle_ != nullptr && PetscFinalizeCalled == PETSC_FALSE) static_cast<void>(Destroy(&handle_));
    handle_ = nullptr;
  }

  Handle handle_ = nullptr;
};

using OwnedVec = PetscOwner<Vec, VecDestroy>;
using OwnedMat = PetscOwner<Mat, MatDestroy>;
using OwnedKsp = PetscOwner<KSP, KSPDestroy>;

/// Lends this rank's part of a Vec: `VecView<const double>` to read, `VecView<double>` to change.
template <class Value>
class VecView : public std::span<Value> {
public:
  explicit VecView(Vec vec) : std::span<Value>(borrow(vec)), vec_(vec) {}
  VecView(const VecView&) = delete;
  VecView& operator=(const VecView&) = delete;
  ~VecView() {
    Value* values = this->data();
    if constexpr (std::is_const_v<Value>) {
      static_cast<void>(VecRestoreArrayRead(vec_, &values));
    } else {
      static_cast<void>(VecRestoreArray(vec_, &values));
    }
  }

private:
  static std::span<Value> borrow(Vec vec) {
    PetscInt size = 0;
    Value* values = nullptr;
    check(VecGetLocalSize(vec, &size));
    if constexpr (std::is_const_v<Value>) {
      check(VecGetArrayRead(vec, &values));
    } else {
      check(VecGetArray(vec, &values));
    }
    return {values, static_cast<std::size_t>(size)};
  }

  Vec vec_;
};

}  // namespace ellix::detail
