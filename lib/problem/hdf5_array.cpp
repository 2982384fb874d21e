#include <fmt/format.h>
#include <hdf5.h>
#include <mpi.h>

#include <algorithm>
#include <array>
#include <utility>

#include "ellix/error.hpp"
#include "problem/array.hpp"

namespace ellix::detail {
namespace {

/// While one lives, HDF5 prints no error stack.
class Silence {
public:
  Silence()
      : saved_(H5Eget_auto2(H5E_DEFAULT, &printer_, &data_) >= 0 &&
               H5Eset_auto2(H5E_DEFAULT, nullptr, nullptr) >= 0) {}
  Silence(const Silence&) = delete;
  Silence& operator=(const Silence&) = delete;
  ~Silence() {
    if (saved_) static_cast<void>(H5Eset_auto2(H5E_DEFAULT, printer_, data_));
  }

private:
  H5E_auto2_t printer_ = nullptr;
  void* data_ = nullptr;
  bool saved_;
};

/// Sole owner of an HDF5 identifier.
class Identifier {
public:
  explicit Identifier(hid_t id) : id_(id) {}
  Identifier(Identifier&& other) noexcept : id_(std::exchange(other.id_, H5I_INVALID_HID)) {}
  Identifier& operator=(Identifier&&) = delete;
  ~Identifier() {
    // HDF5 closes all that is open when MPI ends.
    int ended = 0;
    if (id_ >= 0 && MPI_Finalized(&ended) == MPI_SUCCESS && ended == 0 && H5Iis_valid(id_) > 0) {
      static_cast<void>(H5Idec_ref(id_));
    }
  }
  [[nodiscard]] hid_t get() const noexcept { return id_; }

private:
  hid_t id_;
};

/// Passes on what an HDF5 call returned, unless it is a failure.
template <class Result>
Result checked(Result result, const std::string& file) {
  if (result < 0)
    throw FileError("cannot read " + file + ": it is damaged, or uses a filter that this HDF5 lacks");
  return result;
}

class Hdf5Array final : public Array {
public:
  Hdf5Array(Identifier dataset, std::vector<hsize_t> shape, std::string file)
      : Array(shape.size() == 2 ? static_cast<Index>(shape[0]) : 1, static_cast<Index>(shape.back())),
        dataset_(std::move(dataset)),
        is_vector_(shape.size() == 1),
        file_(std::move(file)) {}

  [[nodiscard]] std::span<const double> read(IndexRange rows, IndexRange columns,
                                             std::vector<double>& buffer) const override {
    const Silence silence;
    const std::array start{static_cast<hsize_t>(rows.begin), static_cast<hsize_t>(columns.begin)};
    const std::array count{static_cast<hsize_t>(rows.size()), static_cast<hsize_t>(columns.size())};
    const int skipped = is_vector_ ? 1 : 0;
    buffer.resize(count[0] * count[1]);
    const Identifier from(checked(H5Dget_space(dataset_.get()), file_));
    const Identifier to(checked(H5Screate_simple(2 - skipped, count.data() + skipped, nullptr), file_));
    checked(H5Sselect_hyperslab(from.get(), H5S_SELECT_SET, start.data() + skipped, nullptr,
                                count.data() + skipped, nullptr),
            file_);
    checked(H5Dread(dataset_.get(), H5T_NATIVE_DOUBLE, to.get(), from.get(), H5P_DEFAULT, buffer.data()),
            file_);
    return buffer;
  }

private:
  Identifier dataset_;
  bool is_vector_;
  std::string file_;
};

std::vector<std::string> dataset_names(hid_t file, const std::string& path) {
  const auto visit = [](hid_t group, const char* name, const H5L_info_t* link,
                        void* names) noexcept -> herr_t {
    if (link->type != H5L_TYPE_HARD) return 0;
    const Identifier object(H5Oopen(group, name, H5P_DEFAULT));
    if (object.get() < 0 || H5Iget_type(object.get()) != H5I_DATASET) return 0;
    try {
      static_cast<std::vector<std::string>*>(names)->push_back(std::string("/") + name);
    } catch (const std::bad_alloc&) {
      return -1;
    }
    return 0;
  };
  std::vector<std::string> names;
  checked(H5Lvisit(file, H5_INDEX_NAME, H5_ITER_INC, visit, &names), path);
  return names;
}

}  // namespace

bool is_hdf5_file(const std::filesystem::path& path) {
  const Silence silence;
  return H5Fis_hdf5(path.c_str()) > 0;
}

std::shared_ptr<const Array> hdf5_array(const std::filesystem::path& path, const std::string& dataset,
                                        const std::string& fallback) {
  const Silence silence;
  const std::string file_name = path.string();
  const Identifier access(checked(H5Pcreate(H5P_FILE_ACCESS), file_name));
  // Room for a band of compressed chunks, so that each is unpacked once and not once a row.
  checked(H5Pset_cache(access.get(), 0, 10007, std::size_t{32} << 20U, 1), file_name);
  const Identifier file(H5Fopen(path.c_str(), H5F_ACC_RDONLY, access.get()));
  if (file.get() < 0)
    throw FileError("cannot open " + file_name + ": it is damaged, or another program is writing it");

  std::string name = dataset;
  if (name.empty()) {
    const std::vector<std::string> names = dataset_names(file.get(), file_name);
    name = names.size() == 1 ? names[0] : "/" + fallback;
  }
  Identifier data(H5Dopen2(file.get(), name.c_str(), H5P_DEFAULT));
  if (data.get() < 0) {
    std::vector<std::string> names = dataset_names(file.get(), file_name);
    names.resize(std::min<std::size_t>(names.size(), 20));
    throw InputError(fmt::format("{} has no dataset '{}'; set `dataset` to one of: {}", file_name, name,
                                 fmt::join(names, ", ")));
  }
  const Identifier type(checked(H5Dget_type(data.get()), file_name));
  const H5T_class_t kind = H5Tget_class(type.get());
  if (kind != H5T_FLOAT && kind != H5T_INTEGER && kind != H5T_ENUM) {
    throw InputError(fmt::format("the dataset '{}' of {} does not hold real numbers", name, file_name));
  }
  const Identifier space(checked(H5Dget_space(data.get()), file_name));
  std::vector<hsize_t> shape(
      static_cast<std::size_t>(checked(H5Sget_simple_extent_ndims(space.get()), file_name)));
  checked(H5Sget_simple_extent_dims(space.get(), shape.data(), nullptr), file_name);
  const auto is_usable = [](hsize_t size) { return size > 0 && size < hsize_t{1} << 31U; };
  if (shape.empty() || shape.size() > 2 || !std::all_of(shape.begin(), shape.end(), is_usable)) {
    throw InputError(fmt::format("the dataset '{}' of {} has the shape ({}); it must be (ny, nx) or (nx)",
                                 name, file_name, fmt::join(shape, ", ")));
  }
  return std::make_shared<Hdf5Array>(std::move(data), std::move(shape), file_name);
}

}  // namespace ellix::detail
