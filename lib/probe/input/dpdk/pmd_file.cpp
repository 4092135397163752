#include "probe/input/dpdk/pmd_file.hpp"

#include <fmt/core.h>
#include <rte_mbuf_dyn.h>
#include <rte_version.h>
#include <stdio_ext.h>
#include <unistd.h>

#include <algorithm>
#include <cstring>
#include <mutex>
#include <stdexcept>
#include <utility>

static_assert(RTE_VERSION < RTE_VERSION_NUM(26, 7, 0, 0), "later pcap PMDs give nanoseconds, and only on request");

namespace flowcensus::dpdk {
namespace {

/// Each RX lcore opens its own files, and DPDK's control calls are not thread-safe.
std::mutex control_calls;

microtime time_of(const rte_mbuf* mbuf, int offset) {
    auto time = static_cast<microtime>(*RTE_MBUF_DYNFIELD(mbuf, offset, const rte_mbuf_timestamp_t*));
    // libpcap takes a pcap file's 32-bit seconds as signed, which they are not.
    if (time < 0) [[unlikely]] {
        time += (microtime{1} << 32U) * micros_per_second;
    }
    return std::clamp<microtime>(time, 0, latest_time);
}

}  // namespace

pool make_replay_pool() {
    // The PMD puts a frame in at most three of these, and loses it if the pool is empty.
    return pool({.mbufs = 511, .cache = 128, .frame_room = UINT16_MAX - 2 * RTE_PKTMBUF_HEADROOM + 1});
}

pmd_file::pmd_file(const std::string& path, const pool& mbufs) : buffer_(std::size_t{128} << 10U) {
    const std::lock_guard lock(control_calls);
    port& device = attach(path);
    port_id_ = device.id();
    device.configure({}, 1, packet::burst::capacity);
    device.start({&mbufs, 1});
    queue_.emplace(port_id_, 0, mbufs);
    time_offset_ = rte_mbuf_dynfield_lookup(RTE_MBUF_DYNFIELD_TIMESTAMP_NAME, nullptr);
    if (time_offset_ < 0) {
        throw std::runtime_error("this pcap PMD gives no timestamps");
    }
}

/// libpcap reads the file "-" from `stdin`, which glibc lets a program assign. That gives the PMD a stream with a large
/// buffer and no locking, and keeps the file's name out of the device string, where "," "=" and "[" have meanings.
port& pmd_file::attach(const std::string& path) {
    static unsigned attached = 0;
    file_ = std::fopen(path.c_str(), "rbe");
    if (file_ == nullptr) {
        throw std::runtime_error(std::strerror(errno));
    }
    std::setvbuf(file_, buffer_.data(), _IOFBF, buffer_.size());
    __fsetlocking(file_, FSETLOCKING_BYCALLER);
    const std::string device = fmt::format("net_pcap_replay{},rx_pcap=-", attached++);
    std::FILE* const real_stdin = std::exchange(stdin, file_);
    try {
        port& probed = port_.emplace(device);
        stdin = real_stdin;
        return probed;
    } catch (const std::runtime_error&) {
        stdin = real_stdin;
        std::fclose(file_);
        throw std::runtime_error("libpcap refuses its header, or the package librte-net-pcap23 is missing");
    }
}

pmd_file::~pmd_file() {
    const std::lock_guard lock(control_calls);
    queue_.reset();
    port_.reset();
}

bool pmd_file::receive(packet::burst& frames) {
    frames.size = 0;
    if (ended_ || !queue_) {
        return false;
    }
    queue_->receive(frames);
    const auto held = queue_->held();
    for (std::size_t i = 0; i < held.size(); ++i) {
        frames.time[i] = time_of(held[i], time_offset_);
        // The captured length is the payload's where the IP header has none, so a chained frame keeps its own.
        if (held[i]->pkt_len > frames.length[i]) [[unlikely]] {
            long_frames_[i].assign(frames.data[i], frames.data[i] + frames.length[i]);
            long_frames_[i].resize(held[i]->pkt_len);
            frames.data[i] = long_frames_[i].data();
            frames.length[i] = held[i]->pkt_len;
        }
    }
    packets_ += frames.size;
    // A short burst is the end or an error, and what the PMD would read after an error is misframed.
    if (frames.size < packet::burst::capacity) {
        const std::lock_guard lock(control_calls);
        rte_eth_stats stats{};
        failed_ = rte_eth_stats_get(port_id_, &stats) != 0 || stats.ierrors != 0 || stats.rx_nombuf != 0;
        ended_ = true;
    }
    return frames.size != 0;
}

std::uint64_t pmd_file::bytes_read() const {
    return static_cast<std::uint64_t>(std::max<off_t>(lseek(fileno(file_), 0, SEEK_CUR), 0));
}

}  // namespace flowcensus::dpdk
