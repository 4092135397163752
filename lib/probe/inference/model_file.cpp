#include "probe/inference/model_file.hpp"

#include <fmt/core.h>
#include <unistd.h>
#include <zlib.h>

#include <cerrno>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <filesystem>
#include <fstream>
#include <memory>
#include <system_error>

#include "base/text/usage_error.hpp"
#include "probe/inference/inferrer.hpp"

namespace flowcensus::inference {
namespace {

static_assert(std::endian::native == std::endian::little);

constexpr std::string_view model_magic = "flowcensus model\n";
constexpr std::size_t weights_offset = model_magic.size() + sizeof model_format;
constexpr std::size_t checksum_offset = weights_offset + sizeof(gap_model::rows) + sizeof(gap_model::outputs);
constexpr std::size_t model_bytes = checksum_offset + sizeof(std::uint32_t);

constexpr unsigned char builtin_bytes[] = {
#include "probe/inference/builtin_bytes.inc"
};

template <typename Plain>
void append_bytes(std::string& bytes, const Plain& value) {
    bytes.append(reinterpret_cast<const char*>(&value), sizeof value);
}

std::uint32_t word_at(std::string_view bytes, std::size_t offset) {
    std::uint32_t word = 0;
    std::memcpy(&word, bytes.data() + offset, sizeof word);
    return word;
}

std::uint32_t checksum_of(std::string_view bytes) {
    return static_cast<std::uint32_t>(crc32(0, reinterpret_cast<const Bytef*>(bytes.data()), checksum_offset));
}

bool within_limits(const gap_model& model) {
    bool within = true;
    for (const gap_model::row& row : model.rows) {
        for (const std::int16_t weight : row) {
            within = within && std::abs(weight) <= gap_model::row_limit;
        }
    }
    for (const auto& pairs : model.outputs) {
        for (const auto& pair : pairs) {
            within = within && std::max(std::abs(pair[0]), std::abs(pair[1])) <= gap_model::output_limit;
        }
    }
    return within;
}

[[noreturn]] void refuse_model(std::string_view name, std::string_view cause) {
    throw text::usage_error(fmt::format(
        "{}: {}; make a model with \"flowcensus train\", or leave sampling.model empty for the built-in one", name,
        cause));
}

/// One byte more than a model, at most, so that a longer file is noticed and an endless one does no harm.
std::string read_model_bytes(const std::string& path) {
    const std::unique_ptr<std::FILE, int (*)(std::FILE*)> file(std::fopen(path.c_str(), "rb"), std::fclose);
    std::string bytes(model_bytes + 1, '\0');
    if (file) {
        bytes.resize(std::fread(bytes.data(), 1, bytes.size(), file.get()));
    }
    if (!file || std::ferror(file.get()) != 0) {
        refuse_model(path, fmt::format("cannot read the model: {}", std::strerror(errno)));
    }
    return bytes;
}

const gap_model& builtin_model() {
    static const gap_model model = [] {
        gap_model decoded;
        decode_model({reinterpret_cast<const char*>(builtin_bytes), sizeof builtin_bytes}, "builtin.model", decoded);
        return decoded;
    }();
    return model;
}

}  // namespace

std::string encode_model(const gap_model& model) {
    std::string bytes(model_magic);
    append_bytes(bytes, model_format);
    append_bytes(bytes, model.rows);
    append_bytes(bytes, model.outputs);
    append_bytes(bytes, checksum_of(bytes));
    return bytes;
}

void decode_model(std::string_view bytes, std::string_view name, gap_model& model) {
    if (!bytes.starts_with(model_magic)) {
        refuse_model(name, bytes.empty() ? "the model file is empty" : "not a flowcensus model");
    }
    if (bytes.size() >= weights_offset && word_at(bytes, model_magic.size()) != model_format) {
        refuse_model(name, fmt::format("the model has format {}, and this release reads format {}",
                                       word_at(bytes, model_magic.size()), model_format));
    }
    if (bytes.size() != model_bytes) {
        refuse_model(name, bytes.size() < model_bytes ? "the model is damaged: it is cut short"
                                                      : "the model is damaged: it is too long");
    }
    if (word_at(bytes, checksum_offset) != checksum_of(bytes)) {
        refuse_model(name, "the model is damaged: its checksum is wrong");
    }
    std::memcpy(&model.rows, bytes.data() + weights_offset, sizeof model.rows);
    std::memcpy(&model.outputs, bytes.data() + weights_offset + sizeof model.rows, sizeof model.outputs);
    if (!within_limits(model)) {
        refuse_model(name, "the model is damaged: a weight is out of range");
    }
}

void check_model_destination(const std::string& path) {
    const std::filesystem::path directory = std::filesystem::path(path).parent_path() / ".";
    if (path.empty() || access(directory.c_str(), W_OK) != 0) {
        throw text::usage_error(
            fmt::format("cannot write \"{}\": {}", path, std::strerror(path.empty() ? ENOENT : errno)));
    }
    if (std::filesystem::exists(path) && !std::filesystem::is_regular_file(path)) {
        throw text::usage_error(fmt::format("{} exists and is not a model; choose another name", path));
    }
}

void save_model(const gap_model& model, const std::string& path) {
    const std::string draft = fmt::format("{}.{}.tmp", path, getpid());
    std::ofstream file(draft, std::ios::binary);
    file << encode_model(model);
    file.close();
    if (!file || std::rename(draft.c_str(), path.c_str()) != 0) {
        const int cause = errno;
        std::remove(draft.c_str());
        throw std::system_error(cause, std::generic_category(), fmt::format("cannot write {}", path));
    }
}

std::shared_ptr<const gap_model> load_model(const std::string& path) {
    if (path.empty()) {
        return {std::shared_ptr<const gap_model>(), &builtin_model()};
    }
    auto model = std::make_shared<gap_model>();
    decode_model(read_model_bytes(path), path, *model);
    return model;
}

}  // namespace flowcensus::inference
