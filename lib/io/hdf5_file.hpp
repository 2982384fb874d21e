/// The little of HDF5 that result files need, on one rank. HDF5 prints nothing; failures are FileErrors.
#pragma once

#include <hdf5.h>

#include <filesystem>
#include <optional>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "ellix/types.hpp"

namespace ellix::detail {

class Hdf5File {
public:
  enum class Mode { create, read };

  /// `action` starts each message, as in "cannot read a.h5".
  Hdf5File(const std::filesystem::path& path, Mode mode, std::string action);

  /// Writes out what is buffered. Only a file that was created needs it.
  void close();

  void add_group(const std::string& name) const;
  void add_array(const std::string& name, std::span<const double> values) const;
  /// Sets room aside for a contiguous array of native doubles, and returns its offset in the file.
  [[nodiscard]] Index add_empty_array(const std::string& name, std::span<const Index> shape) const;
  /// Makes `scale` the coordinate of one dimension of `array`.
  void attach_scale(const std::string& array, const std::string& scale, unsigned dimension) const;

  /// Attributes of the object `owner`.
  void set(const char* owner, const char* name, const std::string& text) const;
  void set(const char* owner, const char* name, std::span<const std::string> texts) const;
  void set(const char* owner, const char* name, Index number) const;

  [[nodiscard]] bool has(const std::string& name) const;
  [[nodiscard]] std::optional<std::string> text(const char* owner, const char* name) const;
  [[nodiscard]] std::optional<Index> integer(const char* owner, const char* name) const;
  [[nodiscard]] std::vector<Index> shape(const std::string& name) const;
  /// A block of an array, given by one range for each dimension.
  [[nodiscard]] std::vector<double> read(const std::string& name, std::span<const IndexRange> block) const;

private:
  /// Sole owner of an identifier of any kind.
  class Id {
  public:
    explicit Id(hid_t id = H5I_INVALID_HID) : id_(id) {}
    Id(Id&& other) noexcept : id_(other.release()) {}
    Id& operator=(Id&& other) noexcept {
      std::swap(id_, other.id_);
      return *this;
    }
    ~Id() {
      if (id_ >= 0) H5Idec_ref(id_);
    }
    [[nodiscard]] hid_t get() const noexcept { return id_; }
    [[nodiscard]] hid_t release() noexcept { return std::exchange(id_, H5I_INVALID_HID); }

  private:
    hid_t id_;
  };

  /// While one lives, HDF5 prints no trace. The caller's setting then returns.
  class Silence {
  public:
    Silence();
    Silence(const Silence&) = delete;
    Silence& operator=(const Silence&) = delete;
    ~Silence();

  private:
    H5E_auto2_t report_ = nullptr;
    void* data_ = nullptr;
  };

  template <class Status>
  Status check(Status status) const;
  [[nodiscard]] Id own(hid_t id) const;
  [[nodiscard]] Id text_type() const;
  [[nodiscard]] Id space(std::span<const Index> shape) const;
  [[nodiscard]] Id open_array(const std::string& name) const;
  [[nodiscard]] std::optional<Id> single_attribute(const char* owner, const char* name,
                                                   H5T_class_t kind) const;
  void write_attribute(const char* owner, const char* name, hid_t type, std::span<const Index> shape,
                       const void* data) const;

  Silence silence_;
  std::string action_;
  Id file_;
};

}  // namespace ellix::detail
