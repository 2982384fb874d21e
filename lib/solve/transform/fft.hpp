#pragma once

#include <fftw3.h>

#include <memory>
#include <type_traits>

#include "ellix/error.hpp"
#include "parallel/buffer.hpp"

namespace ellix::detail {

/// A forward complex FFT between two arrays of its own, with real and imaginary parts interleaved.
class Fft {
public:
  /// FFTW_MEASURE would take longer to plan than a whole solve.
  explicit Fft(Index size) : input_(2 * size), output_(2 * size) {
    const fftw_iodim64 dimension{size, 1, 1};
    plan_.reset(fftw_plan_guru64_dft(1, &dimension, 0, nullptr, reinterpret_cast<fftw_complex*>(input()),
                                     reinterpret_cast<fftw_complex*>(output_.data()), FFTW_FORWARD,
                                     FFTW_ESTIMATE | FFTW_DESTROY_INPUT));
    if (!plan_) throw OutOfMemory("FFTW could not plan a transform");
  }

  [[nodiscard]] double* input() const noexcept { return input_.data(); }

  /// Transforms the input, which it destroys, and returns the output.
  [[nodiscard]] const double* run() const noexcept {
    fftw_execute(plan_.get());
    return output_.data();
  }

private:
  struct Destroy {
    void operator()(fftw_plan plan) const noexcept { fftw_destroy_plan(plan); }
  };

  Buffer<double> input_;
  Buffer<double> output_;
  std::unique_ptr<std::remove_pointer_t<fftw_plan>, Destroy> plan_;
};

}  // namespace ellix::detail
