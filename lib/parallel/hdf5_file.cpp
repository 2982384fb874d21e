#include "parallel/hdf5_file.hpp"

#include <fmt/format.h>
#include <hdf5_hl.h>
#include <mpi.h>

#include <array>
#include <memory>

#include "ellix/error.hpp"

namespace ellix::detail {
namespace {

/// Large arrays start on a page of their own, so that other ranks never write a page that holds metadata.
constexpr hsize_t page_bytes = 4096;
constexpr hsize_t large_bytes = 16 * page_bytes;
/// Room for a band of compressed chunks, so that each is unpacked once and not once a row.
constexpr std::size_t chunk_cache_bytes = std::size_t{32} << 20U;
constexpr std::size_t chunk_cache_slots = 10007;

/// The description at the bottom of HDF5's error stack, where the cause is.
std::string innermost_cause() {
  std::array<char, 200> cause{};
  const auto keep_first = [](unsigned depth, const H5E_error2_t* error, void* data) -> herr_t {
    if (depth == 0 && error->desc != nullptr) {
      std::string_view(error->desc).copy(static_cast<char*>(data), std::tuple_size_v<decltype(cause)> - 1);
    }
    return 0;
  };
  if (H5Ewalk2(H5E_DEFAULT, H5E_WALK_UPWARD, keep_first, cause.data()) < 0 || cause[0] == '\0') {
    return "HDF5 failed";
  }
  return cause.data();
}

}  // namespace

QuietHdf5::QuietHdf5() {
  if (H5Eget_auto2(H5E_DEFAULT, &report_, &data_) >= 0) H5Eset_auto2(H5E_DEFAULT, nullptr, nullptr);
}

QuietHdf5::~QuietHdf5() {
  if (report_ != nullptr) H5Eset_auto2(H5E_DEFAULT, report_, data_);
}

bool is_hdf5_file(const std::filesystem::path& path) {
  const QuietHdf5 quiet;
  return H5Fis_hdf5(path.c_str()) > 0;
}

Hdf5File::Id::~Id() {
  // HDF5 closes all that is open when MPI ends.
  int ended = 0;
  if (id_ >= 0 && MPI_Finalized(&ended) == MPI_SUCCESS && ended == 0 && H5Iis_valid(id_) > 0) H5Idec_ref(id_);
}

template <class Status>
Status Hdf5File::check(Status status) const {
  if (status < 0) throw FileError(fmt::format("{}: {}", action_, innermost_cause()));
  return status;
}

Hdf5File::Id Hdf5File::own(hid_t id) const { return Id(check(id)); }

Hdf5File::Hdf5File(const std::filesystem::path& path, Mode mode, std::string action)
    : action_(std::move(action)) {
  const Id access = own(H5Pcreate(H5P_FILE_ACCESS));
  // HDF5's locks fail on many Lustre and NFS mounts, and nobody else sees a result while it is written.
  check(H5Pset_file_locking(access.get(), false, true));
  if (mode == Mode::create) {
    check(H5Pset_alignment(access.get(), large_bytes, page_bytes));
    file_ = own(H5Fcreate(path.c_str(), H5F_ACC_TRUNC, H5P_DEFAULT, access.get()));
    return;
  }
  if (!is_hdf5_file(path)) throw FileError(action_ + ": it is not an HDF5 file, so not an ellix result");
  check(H5Pset_cache(access.get(), 0, chunk_cache_slots, chunk_cache_bytes, 1));
  file_ = Id(H5Fopen(path.c_str(), mode == Mode::read ? H5F_ACC_RDONLY : H5F_ACC_RDWR, access.get()));
  if (file_.get() < 0) {
    throw FileError(fmt::format("{}: it is truncated or damaged ({})", action_, innermost_cause()));
  }
}

void Hdf5File::close() { check(H5Fclose(file_.release())); }

Hdf5File::Id Hdf5File::text_type() const {
  Id type = own(H5Tcopy(H5T_C_S1));
  check(H5Tset_size(type.get(), H5T_VARIABLE));
  check(H5Tset_cset(type.get(), H5T_CSET_UTF8));
  return type;
}

Hdf5File::Id Hdf5File::space(std::span<const Index> shape) const {
  if (shape.empty()) return own(H5Screate(H5S_SCALAR));
  const std::vector<hsize_t> sizes(shape.begin(), shape.end());
  return own(H5Screate_simple(static_cast<int>(sizes.size()), sizes.data(), nullptr));
}

Hdf5File::Id Hdf5File::open_array(const std::string& name) const {
  return own(H5Dopen2(file_.get(), name.c_str(), H5P_DEFAULT));
}

void Hdf5File::add_group(const std::string& name) const {
  const Id group = own(H5Gcreate2(file_.get(), name.c_str(), H5P_DEFAULT, H5P_DEFAULT, H5P_DEFAULT));
}

void Hdf5File::add_array(const std::string& name, std::span<const double> values) const {
  const hsize_t size = values.size();
  check(H5LTmake_dataset_double(file_.get(), name.c_str(), 1, &size, values.data()));
}

Index Hdf5File::add_empty_array(const std::string& name, std::span<const Index> shape) const {
  const Id layout = own(H5Pcreate(H5P_DATASET_CREATE));
  check(H5Pset_layout(layout.get(), H5D_CONTIGUOUS));
  check(H5Pset_alloc_time(layout.get(), H5D_ALLOC_TIME_EARLY));
  check(H5Pset_fill_time(layout.get(), H5D_FILL_TIME_NEVER));
  const Id array = own(H5Dcreate2(file_.get(), name.c_str(), H5T_NATIVE_DOUBLE, space(shape).get(),
                                  H5P_DEFAULT, layout.get(), H5P_DEFAULT));
  const haddr_t offset = H5Dget_offset(array.get());
  return check(offset == HADDR_UNDEF ? -1 : static_cast<Index>(offset));
}

void Hdf5File::attach_scale(const std::string& array, const std::string& scale, unsigned dimension) const {
  const Id coordinate = open_array(scale);
  const std::string label = std::filesystem::path(scale).filename();
  if (check(H5DSis_scale(coordinate.get())) == 0) check(H5DSset_scale(coordinate.get(), label.c_str()));
  check(H5DSattach_scale(open_array(array).get(), coordinate.get(), dimension));
}

void Hdf5File::write_attribute(const char* owner, const char* name, hid_t type, std::span<const Index> shape,
                               const void* data) const {
  const Id attribute = own(H5Acreate_by_name(file_.get(), owner, name, type, space(shape).get(), H5P_DEFAULT,
                                             H5P_DEFAULT, H5P_DEFAULT));
  if (data != nullptr) check(H5Awrite(attribute.get(), type, data));
}

void Hdf5File::set(const char* owner, const char* name, const std::string& text) const {
  const char* characters = text.c_str();
  write_attribute(owner, name, text_type().get(), {}, &characters);
}

void Hdf5File::set(const char* owner, const char* name, std::span<const std::string> texts) const {
  std::vector<const char*> pointers;
  for (const std::string& text : texts) pointers.push_back(text.c_str());
  write_attribute(owner, name, text_type().get(), std::array<Index, 1>{std::ssize(texts)},
                  texts.empty() ? nullptr : pointers.data());
}

void Hdf5File::set(const char* owner, const char* name, Index number) const {
  write_attribute(owner, name, H5T_NATIVE_INT64, {}, &number);
}

bool Hdf5File::has(const std::string& name) const {
  return check(H5Lexists(file_.get(), name.c_str(), H5P_DEFAULT)) > 0;
}

bool Hdf5File::is_array(const std::string& name) const {
  return Id(H5Dopen2(file_.get(), name.c_str(), H5P_DEFAULT)).get() >= 0;
}

bool Hdf5File::holds_numbers(const std::string& name) const {
  const H5T_class_t kind = H5Tget_class(own(H5Dget_type(open_array(name).get())).get());
  return kind == H5T_FLOAT || kind == H5T_INTEGER || kind == H5T_ENUM;
}

std::vector<std::string> Hdf5File::array_names() const {
  const auto visit = [](hid_t, const char* name, const H5L_info_t* link, void* names) noexcept -> herr_t {
    try {
      if (link->type == H5L_TYPE_HARD)
        static_cast<std::vector<std::string>*>(names)->push_back(std::string("/") + name);
    } catch (const std::bad_alloc&) {
      return -1;
    }
    return 0;
  };
  std::vector<std::string> names;
  check(H5Lvisit(file_.get(), H5_INDEX_NAME, H5_ITER_INC, visit, &names));
  std::erase_if(names, [this](const std::string& name) { return !is_array(name); });
  return names;
}

std::optional<Hdf5File::Id> Hdf5File::single_attribute(const char* owner, const char* name,
                                                       H5T_class_t kind) const {
  if (check(H5Aexists_by_name(file_.get(), owner, name, H5P_DEFAULT)) == 0) return std::nullopt;
  Id attribute = own(H5Aopen_by_name(file_.get(), owner, name, H5P_DEFAULT, H5P_DEFAULT));
  const Id type = own(H5Aget_type(attribute.get()));
  const Id extent = own(H5Aget_space(attribute.get()));
  if (H5Tget_class(type.get()) != kind || H5Sget_simple_extent_npoints(extent.get()) != 1)
    return std::nullopt;
  return attribute;
}

std::optional<std::string> Hdf5File::text(const char* owner, const char* name) const {
  const auto attribute = single_attribute(owner, name, H5T_STRING);
  if (!attribute) return std::nullopt;
  const Id type = own(H5Aget_type(attribute->get()));
  if (check(H5Tis_variable_str(type.get())) == 0) return std::nullopt;
  char* characters = nullptr;
  check(H5Aread(attribute->get(), type.get(), &characters));
  const std::unique_ptr<char, herr_t (*)(void*)> storage(characters, H5free_memory);
  return characters != nullptr ? characters : "";
}

std::optional<Index> Hdf5File::integer(const char* owner, const char* name) const {
  const auto attribute = single_attribute(owner, name, H5T_INTEGER);
  if (!attribute) return std::nullopt;
  Index number = 0;
  check(H5Aread(attribute->get(), H5T_NATIVE_INT64, &number));
  return number;
}

std::optional<double> Hdf5File::number(const std::string& owner, const char* name) const {
  for (const H5T_class_t kind : {H5T_FLOAT, H5T_INTEGER}) {
    const auto attribute = single_attribute(owner.c_str(), name, kind);
    double value = 0;
    if (attribute && check(H5Aread(attribute->get(), H5T_NATIVE_DOUBLE, &value)) >= 0) return value;
  }
  return std::nullopt;
}

bool Hdf5File::is_scale(const std::string& name) const { return H5DSis_scale(open_array(name).get()) > 0; }

std::optional<std::string> Hdf5File::scale_of(const std::string& name, unsigned dimension) const {
  using Text = std::array<char, 1024>;
  const auto visit = [](hid_t, unsigned, hid_t scale, void* path) -> herr_t {
    // netCDF keeps a dimension without coordinates as a scale with this label.
    Text label{};
    H5DSget_scale_name(scale, label.data(), label.size());
    if (std::string_view(label.data()).starts_with("This is a netCDF dimension")) return 0;
    return H5Iget_name(scale, static_cast<char*>(path), label.size()) > 0 ? 1 : 0;
  };
  const Id array = open_array(name);
  Text path{};
  if (H5DSget_num_scales(array.get(), dimension) <= 0 ||
      H5DSiterate_scales(array.get(), dimension, nullptr, visit, path.data()) <= 0)
    return std::nullopt;
  return path.data();
}

std::vector<Index> Hdf5File::shape(const std::string& name) const {
  const Id extent = own(H5Dget_space(open_array(name).get()));
  std::vector<hsize_t> sizes(static_cast<std::size_t>(check(H5Sget_simple_extent_ndims(extent.get()))));
  check(H5Sget_simple_extent_dims(extent.get(), sizes.data(), nullptr));
  return {sizes.begin(), sizes.end()};
}

std::vector<double> Hdf5File::read(const std::string& name, std::span<const IndexRange> block,
                                   std::vector<double> values) const {
  std::vector<hsize_t> start;
  std::vector<Index> counts;
  std::size_t total = 1;
  for (const IndexRange& range : block) {
    start.push_back(static_cast<hsize_t>(range.begin));
    counts.push_back(range.size());
    total *= static_cast<std::size_t>(range.size());
  }
  values.resize(total);
  if (total == 0) return values;
  if (last_read_.first != name) last_read_ = {name, open_array(name)};
  const Id& array = last_read_.second;
  const Id selection = own(H5Dget_space(array.get()));
  if (check(H5Sget_simple_extent_ndims(selection.get())) != std::ssize(block)) {
    throw FileError(fmt::format("{}: {} has the wrong number of dimensions", action_, name));
  }
  const std::vector<hsize_t> sizes(counts.begin(), counts.end());
  check(H5Sselect_hyperslab(selection.get(), H5S_SELECT_SET, start.data(), nullptr, sizes.data(), nullptr));
  check(H5Dread(array.get(), H5T_NATIVE_DOUBLE, space(counts).get(), selection.get(), H5P_DEFAULT,
                values.data()));
  return values;
}

}  // namespace ellix::detail
