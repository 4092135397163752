#pragma once

#include <chrono>

#include "analysis/estimate/survey/traffic.hpp"

namespace flowcensus::plan {

/// The best settings for this appliance. Its prefilter spares the table the packets of unselected flows, so it can
/// always count every packet of the rest (p_p = 1), and its held flows catch the large flows that p_f passes over.
struct recommendation {
    double p_f;
    analysis::rate_limit limit;
    std::uint32_t hold;
    analysis::peak_load load;  ///< With a packet rate filled in.
    bool packet_rate_assumed;
    std::chrono::duration<double> access_time;
    double records;      ///< Held at the peak: TCP, UDP and carried flows.
    double access_load;  ///< The share of one table lcore's time.
    double flood_p_f;    ///< The highest at which it keeps up with a link full of the smallest packets.
    /// The largest of any share in one bin. As in `estimate`, it describes the flows that crossed the link.
    analysis::size_error worst;
    double seconds_to_target;
};

/// Without a packet rate, the link is taken to be full of packets of this many bytes.
inline constexpr double usual_packet = 700;

/// `request` is that of a forecast, so its flows are filled in.
recommendation recommend(const analysis::forecast_request& request, analysis::peak_load load,
                         const analysis::distribution& sizes);

}  // namespace flowcensus::plan
