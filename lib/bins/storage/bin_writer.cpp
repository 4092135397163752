#include "bins/storage/bin_writer.hpp"

#include <zstd.h>

#include <algorithm>
#include <cstring>
#include <stdexcept>

#include "bins/bin_json.hpp"
#include "bins/flow_csv.hpp"
#include "bins/storage/staged_file.hpp"

namespace flowcensus::bins {
namespace {

/// Whole pages, and few enough to be still in the cache when the kernel copies them.
constexpr std::size_t text_block = 256U << 10U;
constexpr std::size_t rows_at_once = 128;

class zstd_stream {
public:
    zstd_stream() : context_(ZSTD_createCCtx(), ZSTD_freeCCtx), packed_(ZSTD_CStreamOutSize()) {
        if (!context_) {
            throw std::bad_alloc();
        }
        // Rows are mostly random digits, on which higher levels gain little.
        ZSTD_CCtx_setParameter(context_.get(), ZSTD_c_compressionLevel, 1);
        ZSTD_CCtx_setParameter(context_.get(), ZSTD_c_checksumFlag, 1);
    }

    void compress(std::string_view plain, bool last, staged_file& file) {
        ZSTD_inBuffer in{plain.data(), plain.size(), 0};
        std::size_t unflushed = 0;
        do {
            ZSTD_outBuffer out{packed_.data(), packed_.size(), 0};
            unflushed = ZSTD_compressStream2(context_.get(), &out, &in, last ? ZSTD_e_end : ZSTD_e_continue);
            if (ZSTD_isError(unflushed) != 0) {
                throw std::runtime_error(std::string("cannot compress a flow file: ") + ZSTD_getErrorName(unflushed));
            }
            file.write({packed_.data(), out.pos});
        } while (last ? unflushed != 0 : in.pos < in.size);
    }

private:
    std::unique_ptr<ZSTD_CCtx, decltype(&ZSTD_freeCCtx)> context_;
    std::vector<char> packed_;
};

/// Syncing takes milliseconds however small the bin, which is minutes over a replay of thousands. Such a replay can be
/// run again after a loss of power, so its later small bins are left to the kernel. Live traffic cannot.
bool worth_waiting_for_disk(const bin_header& header, std::uint64_t flow_bytes) {
    constexpr std::uint64_t bins_of_a_short_replay = 32;
    constexpr std::uint64_t large_flow_file = 1U << 20U;
    return header.live || header.sequence < bins_of_a_short_replay || flow_bytes >= large_flow_file;
}

}  // namespace

struct bin_writer::state {
    using text_buffer = std::array<char, text_block + rows_at_once * flow_csv_row_room>;

    state(const storage_options& options, const bin_identity& identity)
        : directory(options.directory),
          addresses(options.addresses),
          stem(stem_of(identity)),
          flows(directory, stem + std::string(options.zstd ? zstd_flows_suffix : flows_suffix), options.flow_file_mode),
          zstd(options.zstd ? std::make_unique<zstd_stream>() : nullptr),
          filled(flow_csv_header.copy(text->data(), flow_csv_header.size())) {}

    void send(std::size_t bytes, bool last) {
        const std::string_view block(text->data(), bytes);
        zstd ? zstd->compress(block, last, flows) : flows.write(block);
        filled -= bytes;
        std::memmove(text->data(), text->data() + bytes, filled);
    }

    std::filesystem::path directory;
    bool addresses;
    std::string stem;
    staged_file flows;
    std::unique_ptr<zstd_stream> zstd;
    std::unique_ptr<text_buffer> text = std::make_unique_for_overwrite<text_buffer>();
    std::size_t filled;
};

bin_writer::bin_writer(const storage_options& options, const bin_identity& identity)
    : state_(std::make_unique<state>(options, identity)) {}

bin_writer::~bin_writer() = default;

void bin_writer::add(std::span<const flow_record> flows) {
    char* const text = state_->text->data();
    while (!flows.empty()) {
        const auto some = flows.first(std::min(flows.size(), rows_at_once));
        state_->filled = format_flow_rows(some, state_->addresses, text + state_->filled) - text;
        if (state_->filled >= text_block) {
            state_->send(text_block, false);
        }
        flows = flows.subspan(some.size());
    }
}

stored_bin bin_writer::commit(const bin_summary& summary) {
    staged_file& flows = state_->flows;
    state_->send(state_->filled, true);
    staged_file json(state_->directory, state_->stem + std::string(summary_suffix), std::nullopt);
    json.write(to_json(summary));

    const bool durable = worth_waiting_for_disk(summary.header, flows.size());
    if (durable) {
        flows.start_sync();
        json.start_sync();
        flows.sync();
        json.sync();
    }
    flows.publish();
    json.publish();
    if (durable) {
        sync_directory(state_->directory);
    }
    flows.keep();
    json.keep();
    return {state_->stem, flows.size() + json.size()};
}

stored_bin write_bin(const storage_options& options, const bin& whole) {
    const bin_header& header = whole.summary.header;
    bin_writer writer(options, {header.probe, header.run, header.sequence, header.start});
    writer.add(whole.flows);
    return writer.commit(whole.summary);
}

}  // namespace flowcensus::bins
