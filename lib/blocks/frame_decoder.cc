// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/nbplc/frame_decoder.h>

#include "blocks/control.h"
#include "blocks/tones_pdu.h"
#include "spec/checks.h"

namespace gr::nbplc
{
namespace
{

class frame_decoder_impl : public frame_decoder
{
public:
    explicit frame_decoder_impl(const tone_mask& initial)
        : gr::block("frame_decoder", gr::io_signature::make(0, 0, 0),
                    gr::io_signature::make(0, 0, 0)),
          d_mask(with_payloads(initial))
    {
        message_port_register_out(d_output);
        for (const auto& port : {d_tones, d_soft_bits}) {
            message_port_register_in(port);
            set_msg_handler(port, [this, port](const pmt::pmt_t& pdu) { decode(port, pdu); });
        }
        listen_to_control(*this,
                          [this](const pmt_fields& fields) { set_mask(remasked(mask(), fields)); });
        // The word that the source has ended can overtake its last PDUs.
        set_msg_handler(pmt::mp("system"), [this](const pmt::pmt_t& message) {
            for (const auto& port : {d_tones, d_soft_bits})
                while (const auto pdu = delete_head_nowait(port))
                    decode(port, pdu);
            system_handler(message);
        });
    }

    void set_mask(const tone_mask& wanted) override
    {
        const std::scoped_lock lock(d_mutex);
        d_mask = with_payloads(wanted);
    }

    tone_mask mask() const override
    {
        const std::scoped_lock lock(d_mutex);
        return d_mask;
    }

private:
    static const tone_mask& with_payloads(const tone_mask& mask)
    {
        ensure(mask.plan().family != family::ghnem,
               "{} has only a test signal, with no payload to decode: use a G3 or PRIME plan",
               mask.plan().name);
        return mask;
    }

    void decode(const pmt::pmt_t& port, const pmt::pmt_t& pdu)
    {
        try {
            message_port_pub(d_output, decode_pdu(pdu, mask(), port == d_soft_bits));
        } catch (const std::exception& error) {
            d_logger->error("a PDU on {} is dropped: {}", pmt::symbol_to_string(port),
                            error.what());
        }
    }

    const pmt::pmt_t d_tones = pmt::mp("tones"), d_soft_bits = pmt::mp("soft_bits");
    const pmt::pmt_t d_output = pmt::mp("pdus");
    mutable std::mutex d_mutex;
    tone_mask d_mask;
};

} // namespace

frame_decoder::sptr frame_decoder::make(const tone_mask& mask)
{
    return gnuradio::make_block_sptr<frame_decoder_impl>(mask);
}

} // namespace gr::nbplc
