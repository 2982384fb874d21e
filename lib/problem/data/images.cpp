// PNG, TIFF and PGM images: grey values as they are stored, with the top row at the highest y.
#include <fmt/format.h>
#include <png.h>
#include <tiffio.h>

#include <algorithm>
#include <bit>
#include <csetjmp>
#include <cstring>

#include "parallel/buffer.hpp"
#include "problem/data/data_file.hpp"

namespace ellix::detail {
namespace {

/// Deflate and LZW cannot pack more than about this many bytes into one.
constexpr double best_compression = 4096;

struct Pixels {
  std::shared_ptr<const std::byte> first{};
  RawLayout layout{};
  /// How many of a pixel's samples are colours: one or three.
  Index colours = 1;
  /// The bytes from one of its colours to the next.
  Index colour_stride = 0;
};

DataFile grey_values(const Pixels& pixels, const DataRequest& request) {
  const auto channel = [&](Index colour) {
    return raw_array({pixels.first, pixels.first.get() + colour * pixels.colour_stride}, pixels.layout);
  };
  const std::shared_ptr<const Array> values = channel(pixels.colours > 1 ? request.channel.value_or(0) : 0);
  std::array<std::vector<double>, 2> buffers;
  for (Index colour = 1; colour < pixels.colours && !request.channel; ++colour) {
    const std::shared_ptr<const Array> other = channel(colour);
    for (Index row = 0; row < values->rows(); ++row) {
      const IndexRange all{0, values->columns()};
      if (!std::ranges::equal(values->read({row, row + 1}, all, buffers[0]),
                              other->read({row, row + 1}, all, buffers[1])))
        refuse(request, "it is in colour; choose one with channel = \"red\", \"green\" or \"blue\"");
    }
  }
  return {.values = values, .decoding = {.reverse_rows = true}, .centring = Centring::cells};
}

std::shared_ptr<const std::byte> share(const Buffer<std::byte>& buffer) {
  return {buffer.memory(), buffer.data()};
}

/// libpng leaves a failed call by longjmp, so `step` holds nothing with a destructor.
template <class Step>
bool png_survives(png_structp png, Step step) {
  if (setjmp(png_jmpbuf(png)) != 0) return false;
  step();
  return true;
}

struct PngReader {
  png_structp png = png_create_read_struct(
      PNG_LIBPNG_VER_STRING, nullptr, [](png_structp self, png_const_charp) { png_longjmp(self, 1); },
      [](png_structp, png_const_charp) {});
  png_infop info = png_create_info_struct(png);

  PngReader() = default;
  PngReader(const PngReader&) = delete;
  PngReader& operator=(const PngReader&) = delete;
  ~PngReader() { png_destroy_read_struct(&png, &info, nullptr); }
};

/// libtiff reads the bytes in memory through these.
struct TiffStream {
  std::string_view bytes;
  toff_t position = 0;

  static tmsize_t read(thandle_t handle, void* to, tmsize_t count) {
    TiffStream& self = *static_cast<TiffStream*>(handle);
    if (self.position > self.bytes.size()) return 0;
    const std::size_t copied =
        self.bytes.copy(static_cast<char*>(to), static_cast<std::size_t>(count), self.position);
    self.position += copied;
    return static_cast<tmsize_t>(copied);
  }
  static toff_t size(thandle_t handle) { return static_cast<TiffStream*>(handle)->bytes.size(); }
  static toff_t seek(thandle_t handle, toff_t offset, int from) {
    toff_t& position = static_cast<TiffStream*>(handle)->position;
    return position = offset + (from == SEEK_CUR ? position : from == SEEK_END ? size(handle) : 0);
  }
};

/// While one lives, libtiff prints nothing.
struct QuietTiff {
  TIFFErrorHandler errors = TIFFSetErrorHandler(nullptr);
  TIFFErrorHandler warnings = TIFFSetWarningHandler(nullptr);

  QuietTiff() = default;
  QuietTiff(const QuietTiff&) = delete;
  QuietTiff& operator=(const QuietTiff&) = delete;
  ~QuietTiff() {
    TIFFSetErrorHandler(errors);
    TIFFSetWarningHandler(warnings);
  }
};

template <class T>
Index tiff_tag(TIFF* tiff, ttag_t tag) {
  T value = 0;
  TIFFGetFieldDefaulted(tiff, tag, &value);
  return value;
}

/// Decodes one plane of samples, in strips or in tiles, into rows of `row_bytes`.
bool decode_plane(TIFF* tiff, std::uint16_t plane, Index rows, Index row_bytes, std::byte* to) {
  if (TIFFIsTiled(tiff) == 0) {
    const Index height = std::clamp<Index>(tiff_tag<std::uint32_t>(tiff, TIFFTAG_ROWSPERSTRIP), 1, rows);
    for (Index row = 0; row < rows; row += height) {
      const Index size = std::min(height, rows - row) * row_bytes;
      if (TIFFReadEncodedStrip(tiff, TIFFComputeStrip(tiff, static_cast<std::uint32_t>(row), plane),
                               to + row * row_bytes, size) != size)
        return false;
    }
    return true;
  }
  const Index height = tiff_tag<std::uint32_t>(tiff, TIFFTAG_TILELENGTH);
  const Index width = tiff_tag<std::uint32_t>(tiff, TIFFTAG_TILEWIDTH);
  const Index stride = TIFFTileRowSize(tiff);
  constexpr Index largest_tile = Index{1} << 28U;
  if (height < 1 || stride < 1 || height > largest_tile / stride) return false;
  std::vector<std::byte> tile(static_cast<std::size_t>(height * stride));
  for (Index row = 0; row < rows; row += height) {
    for (Index n = 0; n * stride < row_bytes; ++n) {
      if (TIFFReadTile(tiff, tile.data(), static_cast<std::uint32_t>(n * width),
                       static_cast<std::uint32_t>(row), 0, plane) < 0)
        return false;
      for (Index j = 0; j < std::min(height, rows - row); ++j)
        std::copy_n(tile.data() + j * stride, std::min(stride, row_bytes - n * stride),
                    to + (row + j) * row_bytes + n * stride);
    }
  }
  return true;
}

/// One byte for each sample of fewer bits.
Buffer<std::byte> unpacked(const Buffer<std::byte>& packed, const RawLayout& layout, Index bits) {
  Buffer<std::byte> bytes(layout.rows * layout.columns);
  for (Index n = 0; n < bytes.size(); ++n) {
    const Index bit = n % layout.columns * bits;
    bytes[n] = packed[n / layout.columns * layout.row_stride + bit / 8] >> (8 - bits - bit % 8) &
               static_cast<std::byte>((1 << bits) - 1);
  }
  return bytes;
}

}  // namespace

DataFile parse_png(const Bytes& bytes, const DataRequest& request) {
  const PngReader reader;
  png_structp png = reader.png;
  std::string_view rest = bytes.text();
  const bool has_header =
      reader.info != nullptr && png_survives(png, [&] {
        png_set_read_fn(png, &rest, [](png_structp self, png_bytep to, std::size_t count) {
          std::string_view& from = *static_cast<std::string_view*>(png_get_io_ptr(self));
          if (from.copy(reinterpret_cast<char*>(to), count) < count) png_error(self, "truncated");
          from.remove_prefix(count);
        });
        png_read_info(png, reader.info);
        if (png_get_color_type(png, reader.info) == PNG_COLOR_TYPE_PALETTE) png_set_palette_to_rgb(png);
        png_set_packing(png);
        png_set_interlace_handling(png);
        png_read_update_info(png, reader.info);
      });
  if (!has_header) refuse(request, "this PNG image is truncated or damaged");
  const Index samples = png_get_channels(png, reader.info);
  const Index width = png_get_bit_depth(png, reader.info) / 8;
  const RawLayout layout{RawLayout::Kind::unsigned_integer,
                         width,
                         true,
                         png_get_image_height(png, reader.info),
                         png_get_image_width(png, reader.info),
                         static_cast<Index>(png_get_rowbytes(png, reader.info)),
                         samples * width};
  require_plausible(request, static_cast<double>(layout.rows), static_cast<double>(layout.columns), 1.0 / 8,
                    best_compression * static_cast<double>(bytes.size));
  const Buffer<std::byte> image(layout.rows * layout.row_stride);
  std::vector<png_bytep> rows;
  for (Index row = 0; row < layout.rows; ++row)
    rows.push_back(reinterpret_cast<png_bytep>(&image[row * layout.row_stride]));
  if (!png_survives(png, [&] { png_read_image(png, rows.data()); }))
    refuse(request, "this PNG image is truncated or damaged");
  return grey_values({share(image), layout, samples >= 3 ? 3 : 1, width}, request);
}

DataFile parse_tiff(const Bytes& bytes, const DataRequest& request) {
  const QuietTiff quiet;
  TiffStream stream{bytes.text()};
  const std::unique_ptr<TIFF, void (*)(TIFF*)> owner(
      TIFFClientOpen(
          "data", "rm", &stream, TiffStream::read, [](thandle_t, void*, tmsize_t) { return tmsize_t{0}; },
          TiffStream::seek, [](thandle_t) { return 0; }, TiffStream::size, nullptr, nullptr),
      TIFFClose);
  TIFF* tiff = owner.get();
  if (tiff == nullptr) refuse(request, "this TIFF image is truncated or damaged");
  const auto tag = [&](ttag_t which) { return tiff_tag<std::uint16_t>(tiff, which); };
  const Index bits = tag(TIFFTAG_BITSPERSAMPLE);
  const Index samples = tag(TIFFTAG_SAMPLESPERPIXEL);
  const Index format = tag(TIFFTAG_SAMPLEFORMAT);
  const Index photometric = tag(TIFFTAG_PHOTOMETRIC);
  if (!std::has_single_bit(static_cast<unsigned>(bits)) || bits > 64 || (bits < 8 && samples > 1) ||
      samples < 1 || format > SAMPLEFORMAT_VOID || photometric > PHOTOMETRIC_PALETTE) {
    refuse(request, "this TIFF image does not hold plain grey or RGB values");
  }
  using Kind = RawLayout::Kind;
  const bool planar = tag(TIFFTAG_PLANARCONFIG) == PLANARCONFIG_SEPARATE;
  const Index colours = samples >= 3 ? 3 : 1;
  RawLayout layout{format == SAMPLEFORMAT_IEEEFP ? Kind::real
                   : format == SAMPLEFORMAT_INT  ? Kind::signed_integer
                                                 : Kind::unsigned_integer,
                   std::max<Index>(bits / 8, 1),
                   std::endian::native == std::endian::big,
                   tiff_tag<std::uint32_t>(tiff, TIFFTAG_IMAGELENGTH),
                   tiff_tag<std::uint32_t>(tiff, TIFFTAG_IMAGEWIDTH),
                   TIFFScanlineSize(tiff),
                   bits / 8 * (planar ? 1 : samples)};
  require_plausible(request, static_cast<double>(layout.rows), static_cast<double>(layout.columns),
                    static_cast<double>(bits * samples) / 8,
                    (tag(TIFFTAG_COMPRESSION) == COMPRESSION_NONE ? 1 : best_compression) *
                        static_cast<double>(bytes.size));
  const Index plane_bytes = layout.rows * layout.row_stride;
  Buffer<std::byte> image(plane_bytes * (planar ? colours : 1));
  for (Index plane = 0; plane < (planar ? colours : 1); ++plane) {
    if (plane_bytes < 1 || !decode_plane(tiff, static_cast<std::uint16_t>(plane), layout.rows,
                                         layout.row_stride, &image[plane * plane_bytes]))
      refuse(request, "this TIFF image is truncated or damaged, or has a compression that libtiff lacks");
  }
  if (bits < 8) {
    image = unpacked(image, layout, bits);
    layout = {Kind::unsigned_integer, 1, false, layout.rows, layout.columns, layout.columns, 1};
  }
  DataFile file = grey_values({share(image), layout, colours, planar ? plane_bytes : layout.width}, request);
  file.decoding.reverse_rows = tag(TIFFTAG_ORIENTATION) != ORIENTATION_BOTLEFT;
  if (TIFFLastDirectory(tiff) == 0)
    file.warnings.push_back(request.path.string() + " holds several images; only the first was read");
  return file;
}

DataFile parse_pgm(const Bytes& bytes, const DataRequest& request) {
  std::string_view rest = bytes.text();
  const bool binary = next_word(rest).ends_with('5');
  const auto number = [&] {
    for (std::string_view ahead = rest; next_word(ahead).starts_with('#'); ahead = rest)
      rest.remove_prefix(std::min(rest.find('\n', rest.find('#')), rest.size()));
    return next_number(rest, request);
  };
  const double columns = number();
  const double rows = number();
  const Index width = number() > 255 ? 2 : 1;
  const Index count = require_plausible(request, rows, columns, binary ? static_cast<double>(width) : 2,
                                        static_cast<double>(rest.size()) - (binary ? 1 : 0));
  const RawLayout layout{
      RawLayout::Kind::unsigned_integer,   width, true, static_cast<Index>(rows), static_cast<Index>(columns),
      static_cast<Index>(columns) * width, width};
  if (binary) return grey_values({bytes.from(bytes.size - std::ssize(rest) + 1), layout}, request);
  std::vector<double> values(static_cast<std::size_t>(count));
  std::ranges::generate(values, number);
  return {.values = owned_array(layout.rows, layout.columns, std::move(values)),
          .decoding = {.reverse_rows = true},
          .centring = Centring::cells};
}

}  // namespace ellix::detail
