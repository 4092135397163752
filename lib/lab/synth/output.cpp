#include "lab/synth/output.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstring>
#include <filesystem>
#include <system_error>
#include <vector>

#include "base/posix/descriptor.hpp"
#include "base/text/text_file.hpp"
#include "base/text/usage_error.hpp"

namespace flowcensus::synth {
namespace {

/// A file, a FIFO or standard output, written in whole buffers.
class output_file {
public:
    explicit output_file(const std::string& path)
        : path_(path),
          descriptor_(path == "-" ? ::dup(STDOUT_FILENO)
                                  : ::open(path.c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0666)) {
        if (descriptor_.get() < 0) {
            fail();
        }
    }
    output_file(const output_file&) = delete;
    output_file& operator=(const output_file&) = delete;

    ~output_file() {
        std::error_code ignored;
        if (!finished_ && path_ != "-" && is_regular_file(std::filesystem::symlink_status(path_, ignored))) {
            std::filesystem::remove(path_, ignored);
        }
    }

    [[nodiscard]] bool is_terminal() const { return ::isatty(descriptor_.get()) != 0; }

    /// `size` is at most the buffer's.
    void append(const void* data, std::size_t size) {
        const std::size_t fits = std::min(size, buffer_.size() - used_);
        std::memcpy(buffer_.data() + used_, data, fits);
        used_ += fits;
        if (fits != size) [[unlikely]] {
            flush();
            used_ = size - fits;
            std::memcpy(buffer_.data(), static_cast<const char*>(data) + fits, used_);
        }
    }

    void finish() {
        flush();
        finished_ = true;
    }

private:
    void flush() {
        for (std::size_t done = 0; done < used_;) {
            const ssize_t written = ::write(descriptor_.get(), buffer_.data() + done, used_ - done);
            if (written < 0 && errno != EINTR) {
                fail();
            }
            done += std::max<ssize_t>(written, 0);
        }
    }

    [[noreturn]] void fail() const {
        const std::string cause = std::generic_category().message(errno);
        throw std::runtime_error(
            fmt::format("cannot write {}: {}", path_ == "-" ? "to standard output" : text::printable(path_), cause));
    }

    std::string path_;
    /// A huge page: the page cache takes aligned writes of this size in its largest, cheapest pieces.
    std::vector<char> buffer_ = std::vector<char>(std::size_t{2} << 20U);
    posix::descriptor descriptor_;
    std::size_t used_ = 0;
    bool finished_ = false;
};

}  // namespace

void write_pcap(input::source& frames, const std::string& path, std::uint32_t snap_length) {
    output_file out(path);
    if (out.is_terminal()) {
        throw text::usage_error("a capture is not for a terminal; give --out a file, or pipe it into a program");
    }
    constexpr std::uint32_t version_2_4 = 0x0004'0002;
    const std::array<std::uint32_t, 6> header{
        0xa1b2c3d4, version_2_4, 0, 0, snap_length, static_cast<std::uint32_t>(packet::link_type::ethernet)};
    out.append(header.data(), sizeof header);
    for (packet::burst burst; frames.receive(burst);) {
        for (std::size_t i = 0; i < burst.size; ++i) {
            const std::uint32_t kept = std::min(burst.length[i], snap_length);
            const std::array record{static_cast<std::uint32_t>(burst.time[i] / micros_per_second),
                                    static_cast<std::uint32_t>(burst.time[i] % micros_per_second), kept,
                                    burst.length[i]};
            out.append(record.data(), sizeof record);
            out.append(burst.data[i], kept);
        }
    }
    out.finish();
}

void write_truth(const population& known, const std::string& path) {
    output_file out(path);
    const auto line = [&](std::string_view text) { out.append(text.data(), text.size()); };
    line("size,flows\n");
    for (const auto& [size, flows] : known.flows_of_size) {
        line(fmt::format("{},{}\n", size, flows));
    }
    out.finish();
}

}  // namespace flowcensus::synth
