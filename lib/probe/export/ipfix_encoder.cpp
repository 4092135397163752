#include "probe/export/ipfix_encoder.hpp"

#include <fixbuf/public.h>
#include <netinet/in.h>
#include <zlib.h>

#include <algorithm>
#include <cstring>
#include <stdexcept>
#include <string>
#include <utility>

namespace flowcensus::exporting {
namespace {

constexpr std::size_t message_header_bytes = 16;
constexpr std::size_t set_header_bytes = 4;

// With and without addresses the ids differ, in case a collector files templates by the sender's address alone.
constexpr std::uint16_t selector_id = 256;
constexpr std::uint16_t element_type_id = 257;
/// New flows of IPv4 and IPv6, and then continued ones.
constexpr std::array<std::uint16_t, 4> addressed_flow_ids{258, 259, 263, 264};
constexpr std::array<std::uint16_t, 4> bare_flow_ids{260, 261, 265, 266};
constexpr std::uint16_t flow_row_id = 262;  ///< Internal.

constexpr std::size_t template_place(bool continued, bool ipv6) {
    return (continued ? 2 : 0) + (ipv6 ? 1 : 0);
}

struct own_element {
    const char* name;
    std::uint16_t number;
    std::uint16_t length;
    std::uint32_t meaning;
    std::uint8_t type;
};

constexpr auto own_elements = std::to_array<own_element>({
    {"inferredPacketCount", 1, 4, FB_IE_DELTACOUNTER | FB_UNITS_PACKETS, FB_UINT_32},
    {"inferredPayloadOctetCount", 2, 8, FB_IE_DELTACOUNTER | FB_UNITS_OCTETS, FB_UINT_64},
    {"flowZoneId", 3, 4, FB_IE_IDENTIFIER, FB_UINT_32},
});

// A field is in a template that has all its flags.
constexpr std::uint32_t with_ipv4 = 1;
constexpr std::uint32_t with_ipv6 = 2;
constexpr std::uint32_t in_memory = 4;
constexpr std::uint32_t continuing = 8;

struct template_field {
    const char* name;
    std::uint16_t length;
    std::uint32_t flags = 0;
};

struct flow_row {
    std::uint64_t first_ms;
    std::uint64_t last_ms;
    std::uint64_t packets;
    std::array<std::uint8_t, 16> src6;
    std::array<std::uint8_t, 16> dst6;
    std::uint32_t src4;
    std::uint32_t dst4;
    std::uint16_t sport;
    std::uint16_t dport;
    std::uint8_t protocol;
    std::uint8_t ip_version;
    std::uint8_t end_reason;
    std::uint8_t padding;
    std::uint32_t size;
    std::uint32_t zone;
    std::uint64_t bytes;
    double p_f;
    std::uint64_t flows_begun;
};
static_assert(sizeof(flow_row) == 104, "libfixbuf expects no gaps");

/// In the order of flow_row. Milliseconds are the only absolute times that nfdump 1.7.1 reads.
constexpr auto flow_fields = std::to_array<template_field>({
    {"flowStartMilliseconds", 8},
    {"flowEndMilliseconds", 8},
    {"packetDeltaCount", 8},
    {"sourceIPv6Address", 16, with_ipv6},
    {"destinationIPv6Address", 16, with_ipv6},
    {"sourceIPv4Address", 4, with_ipv4},
    {"destinationIPv4Address", 4, with_ipv4},
    {"sourceTransportPort", 2},
    {"destinationTransportPort", 2},
    {"protocolIdentifier", 1},
    {"ipVersion", 1},
    {"flowEndReason", 1},
    {"paddingOctets", 1, in_memory},
    {"inferredPacketCount", 4},
    {"flowZoneId", 4},
    {"inferredPayloadOctetCount", 8},
    {"samplingProbability", 8, continuing},
    {"originalFlowsInitiated", 8, continuing},
});

struct selector_row {
    std::uint64_t selector;
    double probability;
    std::uint64_t observed;
    std::uint64_t selected;
    std::uint32_t bin_start;
    std::uint16_t algorithm;
};

/// In the order of selector_row. Elements 34, 35, 48 to 50, 305 and 306 stay out: collectors multiply counts by them.
constexpr auto selector_fields = std::to_array<template_field>({
    {"selectorId", 8},
    {"samplingProbability", 8},
    {"selectorIdTotalPktsObserved", 8},
    {"selectorIdTotalPktsSelected", 8},
    {"observationTimeSeconds", 4},
    {"selectorAlgorithm", 2},
});

constexpr std::uint16_t uniform_probabilistic = 4;

/// Calls a libfixbuf function that reports failure by a false result and a GError.
template <typename Function, typename... Arguments>
auto checked(Function function, Arguments... arguments) {
    GError* error = nullptr;
    const auto result = function(arguments..., &error);
    if (!result) {
        const std::string reason = error != nullptr ? error->message : "no reason given";
        g_clear_error(&error);
        throw std::runtime_error("libfixbuf: " + reason);
    }
    return result;
}

fbInfoModel_t* make_model() {
    fbInfoModel_t* model = fbInfoModelAlloc();
    for (const own_element& own : own_elements) {
        fbInfoElement_t element{};
        element.ref.name = own.name;
        element.ent = enterprise_number;
        element.num = own.number;
        element.len = own.length;
        element.flags = FB_IE_F_ENDIAN | own.meaning;
        element.type = own.type;
        fbInfoModelAddElement(model, &element);
    }
    return model;
}

fbTemplate_t* make_template(fbInfoModel_t* model, std::span<const template_field> fields, std::uint32_t flags) {
    fbTemplate_t* made = fbTemplateAlloc(model);
    for (const template_field& field : fields) {
        fbInfoElementSpec_t spec{const_cast<char*>(field.name), field.length, field.flags};
        checked(fbTemplateAppendSpec, made, &spec, flags);
    }
    return made;
}

/// IANA's flowEndReason.
std::uint8_t end_reason(bins::flow_end end) {
    constexpr std::uint8_t idle_timeout = 1;
    constexpr std::uint8_t active_timeout = 2;
    constexpr std::uint8_t end_detected = 3;
    if (end == bins::flow_end::idle) {
        return idle_timeout;
    }
    return end == bins::flow_end::active ? active_timeout : end_detected;
}

std::uint32_t ipv4_number(const std::array<std::uint8_t, 16>& address) {
    std::uint32_t wire = 0;
    std::memcpy(&wire, address.data(), sizeof wire);
    return ntohl(wire);
}

flow_row row_of(const bins::flow_record& flow) {
    return {.first_ms = static_cast<std::uint64_t>(flow.first / 1000),
            .last_ms = static_cast<std::uint64_t>(flow.last / 1000),
            .packets = flow.packets,
            .src6 = flow.key.src,
            .dst6 = flow.key.dst,
            .src4 = ipv4_number(flow.key.src),
            .dst4 = ipv4_number(flow.key.dst),
            .sport = flow.key.sport(),
            .dport = flow.key.dport(),
            .protocol = static_cast<std::uint8_t>(flow.protocol == bins::protocol::udp ? IPPROTO_UDP : IPPROTO_TCP),
            .ip_version = static_cast<std::uint8_t>(flow.key.ipv6() ? 6 : 4),
            .end_reason = end_reason(flow.end),
            .padding = 0,
            .size = flow.size,
            .zone = flow.key.zone(),
            .bytes = flow.bytes};
}

template <typename Count>
Count gain(Count before, Count after) {
    return after - std::min(before, after);
}

/// It starts where the flow's last record ended, so that durations add up too.
flow_row row_of(const bins::revised_flow* flow) {
    const bins::revision& change = flow->change;
    const bins::flow_counts gained{.bytes = gain(change.before.bytes, change.after.bytes),
                                   .packets = gain(change.before.packets, change.after.packets),
                                   .size = gain(change.before.size, change.after.size),
                                   .end = change.after.end};
    flow_row row = row_of({gained, change.protocol, flow->role, flow->key, flow->last_before, flow->last});
    row.p_f = change.p_f;
    return row;
}

}  // namespace

bool adds_to_sums(const bins::revised_flow& flow) {
    const flow_row row = row_of(&flow);
    return row.packets != 0 || row.size != 0 || row.bytes != 0;
}

struct ipfix_encoder::session {
    std::unique_ptr<fbInfoModel_t, decltype(&fbInfoModelFree)> model{make_model(), fbInfoModelFree};
    std::unique_ptr<fBuf_t, decltype(&fBufFree)> buffer{nullptr, fBufFree};  ///< Owns the session and its templates.
    std::array<std::uint16_t, 4> flow_ids{};
    std::array<std::size_t, 4> flow_bytes{};

    template <typename Row>
    void append(std::uint16_t memory_id, std::uint16_t wire_id, Row row) {
        checked(fBufSetInternalTemplate, buffer.get(), memory_id);
        checked(fBufSetExportTemplate, buffer.get(), wire_id);
        checked(fBufAppend, buffer.get(), reinterpret_cast<std::uint8_t*>(&row), sizeof row);
    }
};

ipfix_encoder::ipfix_encoder(std::string_view probe, bool addresses) : session_(std::make_unique<session>()) {
    fbInfoModel_t* model = session_->model.get();
    fbSession_t* templates = fbSessionAlloc(model);
    const auto domain = crc32_z(0, reinterpret_cast<const Bytef*>(probe.data()), probe.size());
    fbSessionSetDomain(templates, static_cast<std::uint32_t>(domain));

    // Added before there is a buffer, a template is kept but not yet written.
    fbTemplate_t* selector = make_template(model, selector_fields, 0);
    fbTemplateSetOptionsScope(selector, 1);
    fbTemplate_t* element_type = checked(fbInfoElementAllocTypeTemplate, model);
    for (const bool internal : {true, false}) {
        checked(fbSessionAddTemplate, templates, internal, selector_id, selector);
        checked(fbSessionAddTemplate, templates, internal, element_type_id, element_type);
    }
    checked(fbSessionAddTemplate, templates, TRUE, flow_row_id,
            make_template(model, flow_fields, with_ipv4 | with_ipv6 | in_memory | continuing));
    session_->flow_ids = addresses ? addressed_flow_ids : bare_flow_ids;
    for (const bool continued : {false, true}) {
        for (const bool ipv6 : {false, true}) {
            const std::uint32_t family = ipv6 ? with_ipv6 : with_ipv4;
            fbTemplate_t* flow =
                make_template(model, flow_fields, (addresses ? family : 0) | (continued ? continuing : 0));
            const std::size_t place = template_place(continued, ipv6);
            session_->flow_bytes[place] = fbTemplateGetIELenOfMemBuffer(flow);
            checked(fbSessionAddTemplate, templates, FALSE, session_->flow_ids[place], flow);
        }
    }

    // libfixbuf emits by itself when a message is full, or turns from templates to data, and that would overwrite
    // bytes_. So no call here mixes the two, or appends more than fits.
    session_->buffer.reset(fBufAllocForExport(templates, fbExporterAllocBuffer(bytes_.data(), max_message)));
}

ipfix_encoder::~ipfix_encoder() = default;

ipfix_encoder::message ipfix_encoder::templates() {
    checked(fbSessionExportTemplates, fBufGetSession(session_->buffer.get()));
    return emit(0);
}

ipfix_encoder::message ipfix_encoder::element_types() {
    fBuf_t* buffer = session_->buffer.get();
    for (const own_element& own : own_elements) {
        const fbInfoElement_t* element = fbInfoModelGetElementByName(session_->model.get(), own.name);
        checked(fbInfoElementWriteOptionsRecord, buffer, element, element_type_id, element_type_id);
    }
    return emit(0);
}

ipfix_encoder::message ipfix_encoder::sampling(const bins::bin_header& bin, const bins::counters& totals) {
    const std::uint64_t of_selected_flows = totals.tcp - totals.unselected;
    const std::uint64_t sampled = of_selected_flows - totals.unsampled - totals.audited;
    const auto start = static_cast<std::uint32_t>(bin.start);
    session_->append(selector_id, selector_id,
                     selector_row{1, bin.rates.p_f, totals.tcp, of_selected_flows, start, uniform_probabilistic});
    session_->append(selector_id, selector_id,
                     selector_row{2, bin.rates.p_p, of_selected_flows, sampled, start, uniform_probabilistic});
    if (bin.udp) {
        session_->append(selector_id, selector_id,
                         selector_row{3, bin.udp->p_f, totals.udp, totals.udp_recorded + totals.udp_dropped, start,
                                      uniform_probabilistic});
    }
    return emit(0);
}

template <typename Flow>
ipfix_encoder::message ipfix_encoder::flows_as(std::span<const Flow> flows, bool continued) {
    std::size_t length = message_header_bytes;
    std::size_t taken = 0;
    for (std::size_t open_set = SIZE_MAX; taken < flows.size(); ++taken) {
        const flow_row row = row_of(flows[taken]);
        const std::size_t place = template_place(continued, row.ip_version == 6);
        length += session_->flow_bytes[place] + (std::exchange(open_set, place) != place ? set_header_bytes : 0);
        if (length > max_message) {
            break;
        }
        session_->append(flow_row_id, session_->flow_ids[place], row);
    }
    return emit(taken);
}

ipfix_encoder::message ipfix_encoder::flows(std::span<const bins::flow_record> flows) {
    return flows_as(flows, false);
}

ipfix_encoder::message ipfix_encoder::flows(std::span<const bins::revised_flow* const> flows) {
    return flows_as(flows, true);
}

ipfix_encoder::message ipfix_encoder::emit(std::size_t flows) {
    fBuf_t* buffer = session_->buffer.get();
    checked(fBufEmit, buffer);
    return {std::span(bytes_).first(fbExporterGetMsgLen(fBufGetExporter(buffer))), flows};
}

}  // namespace flowcensus::exporting
