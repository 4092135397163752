#pragma once

#include <gtest/gtest.h>
#include <isa-l/igzip_lib.h>
#include <unistd.h>
#include <zstd.h>

#include <filesystem>
#include <fstream>

#include "probe/input/file/open.hpp"

/// Captures built byte by byte, and a fixture that stores and reads them.
namespace flowcensus::input {

using namespace std::string_literals;

/// The fields of a file, in one byte order.
struct fields {
    bool big = false;

    [[nodiscard]] std::string number(std::uint64_t value, int size) const {
        std::string out;
        for (int i = 0; i < size; ++i) {
            out += static_cast<char>(value >> 8 * (big ? size - 1 - i : i));
        }
        return out;
    }
    [[nodiscard]] std::string words(std::initializer_list<std::uint64_t> values) const {
        std::string out;
        for (const std::uint64_t value : values) {
            out += number(value, 4);
        }
        return out;
    }
    [[nodiscard]] std::string header(std::uint32_t magic = 0xa1b2c3d4, std::uint32_t link = 1) const {
        return words({magic}) + number(2, 2) + number(4, 2) + words({0, 0, 65535, link});
    }
    [[nodiscard]] std::string record(const std::string& frame, std::uint32_t seconds = 1,
                                     std::uint32_t ticks = 0) const {
        return words({seconds, ticks, frame.size(), frame.size()}) + frame;
    }
    [[nodiscard]] std::string block(std::uint32_t type, std::string body) const {
        body.resize((body.size() + 3) / 4 * 4);
        return words({type, body.size() + 12}) + body + words({body.size() + 12});
    }
    [[nodiscard]] std::string section() const {
        return block(0x0a0d0d0a, words({0x1a2b3c4d}) + number(1, 2) + number(0, 2) + number(~0ULL, 8));
    }
    [[nodiscard]] std::string interface(std::uint16_t link, std::uint8_t resolution = 6,
                                        std::int64_t offset = 0) const {
        return block(1, number(link, 2) + number(0, 2) + words({0}) + number(9, 2) + number(1, 2) +
                            static_cast<char>(resolution) + "\0\0\0"s + number(14, 2) + number(8, 2) +
                            number(offset, 8));
    }
    [[nodiscard]] std::string packet(std::uint32_t index, std::uint64_t ticks, const std::string& frame) const {
        return block(6, words({index, ticks >> 32U, ticks, frame.size(), frame.size()}) + frame);
    }
};
inline constexpr fields little;
inline constexpr fields big{true};

inline std::string gzipped(std::string plain) {
    std::string out(2 * plain.size() + 1024, 0);
    const auto stream = std::make_unique<isal_zstream>();
    isal_deflate_stateless_init(stream.get());
    stream->gzip_flag = IGZIP_GZIP;
    stream->end_of_stream = 1;
    stream->next_in = reinterpret_cast<std::uint8_t*>(plain.data());
    stream->avail_in = static_cast<std::uint32_t>(plain.size());
    stream->next_out = reinterpret_cast<std::uint8_t*>(out.data());
    stream->avail_out = static_cast<std::uint32_t>(out.size());
    isal_deflate_stateless(stream.get());
    out.resize(stream->total_out);
    return out;
}

inline std::string zstd_packed(const std::string& plain) {
    std::string out(ZSTD_compressBound(plain.size()), 0);
    out.resize(ZSTD_compress(out.data(), out.size(), plain.data(), plain.size(), 1));
    return out;
}

/// Each frame's bytes, time and link type.
using seen = std::tuple<std::string, microtime, int>;

inline void collect(const packet::burst& frames, std::vector<seen>& into) {
    for (std::size_t i = 0; i < frames.size; ++i) {
        into.emplace_back(std::string(reinterpret_cast<const char*>(frames.data[i]), frames.length[i]), frames.time[i],
                          static_cast<int>(frames.link));
    }
}

class reader : public testing::Test {
protected:
    reader() { std::filesystem::create_directory(folder); }
    ~reader() override { std::filesystem::remove_all(folder); }

    std::string stored(const std::string& content) {
        std::string path = folder / ("capture" + std::to_string(files++));
        std::ofstream(path, std::ios::binary) << content;
        return path;
    }

    std::vector<seen> drain(source& packets) {
        std::vector<seen> all;
        for (packet::burst frames; packets.receive(frames);) {
            collect(frames, all);
        }
        damage = packets.damage();
        return all;
    }

    std::vector<seen> read(const std::string& content) { return drain(*open_captures({stored(content)})); }

    static std::string refusal(const std::vector<std::string>& paths) {
        try {
            open_captures(paths);
        } catch (const std::runtime_error& error) {
            return error.what();
        }
        return "accepted";
    }

    /// `count` records of many lengths, each filled with a letter of its own.
    static std::string many_records(int count, std::vector<seen>& expected) {
        std::string content = little.header();
        for (int i = 0; i < count; ++i) {
            const std::string frame(i % 500 == 7 ? 500'000 : 1 + i * 37 % 1500, static_cast<char>('a' + i % 26));
            content += little.record(frame, 1, i);
            expected.emplace_back(frame, 1'000'000 + i, 1);
        }
        return content;
    }

    std::filesystem::path folder = std::filesystem::temp_directory_path() / ("reader-" + std::to_string(::getpid()));
    int files = 0;
    std::vector<std::string> damage;
};

}  // namespace flowcensus::input
