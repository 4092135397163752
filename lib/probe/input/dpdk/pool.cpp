#include "probe/input/dpdk/pool.hpp"

#include <fmt/core.h>
#include <rte_errno.h>
#include <rte_mbuf.h>
#include <sys/mman.h>

#include <atomic>
#include <stdexcept>

#include "probe/host/checks.hpp"
#include "probe/input/dpdk/log.hpp"

namespace flowcensus::dpdk {
namespace {

bool populate_from_own_mapping(rte_mempool* mbufs) {
    const std::size_t stride = std::size_t{mbufs->header_size} + mbufs->elt_size + mbufs->trailer_size;
    const std::size_t bytes = stride * mbufs->size;
    void* memory = mmap(nullptr, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (memory == MAP_FAILED) {
        return false;
    }
    // Large mbufs are mostly never touched, and large pages would make all of them resident.
    if (stride < 4096) {
        madvise(memory, bytes, MADV_HUGEPAGE);
    }
    const auto unmap = [](rte_mempool_memhdr* chunk, void* /*opaque*/) { munmap(chunk->addr, chunk->len); };
    if (rte_mempool_populate_iova(mbufs, static_cast<char*>(memory), RTE_BAD_IOVA, bytes, unmap, nullptr) <= 0) {
        munmap(memory, bytes);
        return false;
    }
    return true;
}

rte_mempool* create_private_pool(const std::string& name, const pool_shape& shape, std::uint16_t buffer) {
    rte_mempool* mbufs =
        rte_mempool_create_empty(name.c_str(), shape.mbufs, static_cast<unsigned>(sizeof(rte_mbuf)) + buffer,
                                 shape.cache, sizeof(rte_pktmbuf_pool_private), SOCKET_ID_ANY,
                                 RTE_MEMPOOL_F_NO_IOVA_CONTIG | RTE_MEMPOOL_F_SP_PUT | RTE_MEMPOOL_F_SC_GET);
    if (mbufs == nullptr) {
        return nullptr;
    }
    if (rte_mempool_set_ops_byname(mbufs, "ring_sp_sc", nullptr) != 0 || !populate_from_own_mapping(mbufs)) {
        rte_mempool_free(mbufs);
        return nullptr;
    }
    rte_pktmbuf_pool_init(mbufs, nullptr);
    rte_mempool_obj_iter(mbufs, rte_pktmbuf_init, nullptr);
    return mbufs;
}

}  // namespace

pool::pool(const pool_shape& shape) : pool_(nullptr, rte_mempool_free) {
    static std::atomic<unsigned> created = 0;
    const std::string name = fmt::format("mbufs{}", created++);
    const auto buffer = static_cast<std::uint16_t>(shape.frame_room + RTE_PKTMBUF_HEADROOM);
    const held_log log;
    pool_.reset(shape.shared ? rte_pktmbuf_pool_create(name.c_str(), shape.mbufs, shape.cache, 0, buffer, shape.socket)
                             : create_private_pool(name, shape, buffer));
    if (pool_) {
        return;
    }
    const std::uint64_t bytes = std::uint64_t{shape.mbufs} * (sizeof(rte_mbuf) + buffer);
    if (rte_eal_has_hugepages() != 0) {
        throw std::runtime_error(fmt::format(
            "too few free hugepages on NUMA node {} for a pool of {} mbufs; lower input.mbufs or "
            "input.rx_descriptors, or reserve more:\n  {}",
            shape.socket, shape.mbufs, host::hugepage_command(host::machine_info{}, std::max(shape.socket, 0), bytes)));
    }
    throw std::runtime_error(
        fmt::format("cannot make a pool of {} mbufs ({} MiB); lower input.mbufs, give EAL more memory with "
                    "\"-- -m MEGABYTES\", or install the package librte-mempool-ring23 if it is missing{}",
                    shape.mbufs, bytes >> 20U, log.lines()));
}

}  // namespace flowcensus::dpdk
