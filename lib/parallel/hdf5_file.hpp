/// The little of HDF5 that results and data need, on one rank. Failures are FileErrors.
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

/// While one lives, HDF5 prints no trace. The host's setting then returns.
class QuietHdf5 {
public:
  QuietHdf5();
  QuietHdf5(const QuietHdf5&) = delete;
  QuietHdf5& operator=(const QuietHdf5&) = delete;
  ~QuietHdf5();

private:
  H5E_auto2_t report_ = nullptr;
  void* data_ = nullptr;
};

[[nodiscard]] bool is_hdf5_file(const std::filesystem::path& path);

class Hdf5File {
public:
  enum class Mode { create, update, read };

  /// `action` starts each message, as in "cannot read a.h5".
  Hdf5File(const std::filesystem::path& path, Mode mode, std::string action);

  /// Writes out what is buffered. A file that is only read does not need it.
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
  [[nodiscard]] bool is_array(const std::string& name) const;
  [[nodiscard]] bool holds_numbers(const std::string& name) const;
  [[nodiscard]] std::vector<std::string> array_names() const;
  [[nodiscard]] std::optional<std::string> text(const char* owner, const char* name) const;
  [[nodiscard]] std::optional<Index> integer(const char* owner, const char* name) const;
  [[nodiscard]] std::optional<double> number(const std::string& owner, const char* name) const;
  [[nodiscard]] bool is_scale(const std::string& name) const;
  /// The array that holds the coordinates of one dimension, if there is one.
  [[nodiscard]] std::optional<std::string> scale_of(const std::string& name, unsigned dimension) const;
  [[nodiscard]] std::vector<Index> shape(const std::string& name) const;
  /// A block of an array, given by one range for each dimension. `values` lends its storage.
  [[nodiscard]] std::vector<double> read(const std::string& name, std::span<const IndexRange> block,
                                         std::vector<double> values = {}) const;

private:
  /// Sole owner of an identifier of any kind.
  class Id {
  public:
    Id() : id_(H5I_INVALID_HID) {}
    explicit Id(hid_t id) : id_(id) {}
    Id(Id&& other) noexcept : id_(other.release()) {}
    Id& operator=(Id&& other) noexcept {
      std::swap(id_, other.id_);
      return *this;
    }
    ~Id();
    [[nodiscard]] hid_t get() const noexcept { return id_; }
    [[nodiscard]] hid_t release() noexcept { return std::exchange(id_, H5I_INVALID_HID); }

  private:
    hid_t id_;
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

  std::string action_;
  Id file_;
  /// The array that was read last stays open, and so keeps its unpacked chunks.
  mutable std::pair<std::string, Id> last_read_;
};

}  // namespace ellix::detail
