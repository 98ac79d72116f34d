// An ALSA plug-in that stands in for a stereo card with one rate and one format, and its mixer. It
// keeps to the clock. In the folder NBPLC_MOCK_FOLDER it records to played.raw. It captures
// line.raw, or else what it plays. NBPLC_MOCK_<NAME> sets:
//   RATE, BITS, CHANNELS   what the card has
//   PACE                   its true rate over that
//   VOLUME                 of the mixer's capture control, in dB
//   OVERRUN_AT, STALL_AT, UNPLUG_AT   seconds into the capture; STALL_FOR seconds

#include "settings.h"

#define PIC
#include <alsa/asoundlib.h>
#include <alsa/control_external.h>
#include <alsa/pcm_external.h>
#include <sys/timerfd.h>

#include <algorithm>
#include <cmath>
#include <fstream>
#include <mutex>
#include <set>
#include <string>

namespace
{

constexpr long lost_in_an_overrun = 12345;

// What outlasts a closed device.
std::mutex cable_mutex;
std::string cable;
bool cable_joined = false;
long captured = 0;
double away_until = 0;
std::set<std::string> faults;

struct card {
    snd_pcm_ioplug_t io{};
    double started = INFINITY;
    long moved = 0, position = 0;
    bool unplugged = false;

    static card& of(snd_pcm_ioplug_t* io) { return *static_cast<card*>(io->private_data); }

    bool due(const char* fault) const
    {
        return io.stream == SND_PCM_STREAM_CAPTURE && captured >= setting(fault) * io.rate &&
               faults.insert(fault).second;
    }

    snd_pcm_sframes_t pointer()
    {
        if (due("UNPLUG_AT"))
            unplugged = true, away_until = now() + setting("STALL_FOR", 1e6);
        if (due("OVERRUN_AT"))
            return captured += lost_in_an_overrun, -EPIPE;
        if (due("STALL_AT"))
            started += setting("STALL_FOR", 1e6);
        // It waits for a slow program, so that a busy computer loses nothing.
        const long room = io.stream == SND_PCM_STREAM_CAPTURE ? io.buffer_size - 1 : 0;
        const double by_clock = (now() - started) * io.rate * setting("PACE", 1);
        position = std::clamp<double>(by_clock, position,
                                      std::min<long>(moved + room, position + io.buffer_size - 1));
        return unplugged ? -EPIPE : position % io.buffer_size;
    }

    void transfer(char* data, long frames)
    {
        const long size = snd_pcm_format_size(io.format, io.channels), bytes = frames * size;
        const std::scoped_lock lock(cable_mutex);
        moved += frames;
        if (io.stream == SND_PCM_STREAM_PLAYBACK) {
            std::ofstream(in_folder("played.raw"), std::ios::app).write(data, bytes);
            cable.append(data, bytes);
            return;
        }
        std::fill_n(data, bytes, 0);
        if (std::ifstream file{in_folder("line.raw")})
            file.seekg(captured * size).read(data, bytes);
        else if (cable_joined |= long(cable.size()) > size * io.rate / 2)
            cable.erase(0, cable.copy(data, bytes));
        captured += frames;
    }
};

snd_pcm_ioplug_callback_t card_callbacks()
{
    snd_pcm_ioplug_callback_t made{};
    made.start = [](auto* io) { return card::of(io).started = now(), 0; };
    made.stop = [](auto*) { return 0; };
    made.prepare = [](auto* io) {
        auto& own = card::of(io);
        own.moved = own.position = 0, own.started = INFINITY;
        return own.unplugged ? -ENODEV : 0;
    };
    made.pointer = [](auto* io) { return card::of(io).pointer(); };
    made.transfer = [](auto* io, auto* areas, auto offset, auto frames) -> snd_pcm_sframes_t {
        card::of(io).transfer(static_cast<char*>(areas->addr) + offset * areas->step / 8, frames);
        return frames;
    };
    made.poll_revents = [](auto* io, auto*, auto, auto* events) {
        std::uint64_t ticks;
        *events = read(io->poll_fd, &ticks, sizeof ticks) > 0 ? POLLIN | POLLOUT : 0;
        return 0;
    };
    made.close = [](auto* io) { return close(io->poll_fd), delete &card::of(io), 0; };
    return made;
}

snd_ctl_ext_callback_t mixer_callbacks()
{
    snd_ctl_ext_callback_t made{};
    made.close = [](auto* mixer) { delete mixer; };
    made.elem_count = [](auto*) { return 1; };
    made.elem_list = [](auto*, auto, auto* id) {
        snd_ctl_elem_id_set_interface(id, SND_CTL_ELEM_IFACE_MIXER);
        return snd_ctl_elem_id_set_name(id, "Line Capture Volume"), 0;
    };
    made.find_elem = [](auto*, auto*) -> snd_ctl_ext_key_t { return 0; };
    made.get_attribute = [](auto*, auto, auto* type, auto* access, auto* count) {
        *type = SND_CTL_ELEM_TYPE_INTEGER, *count = 1;
        return *access = SND_CTL_EXT_ACCESS_READWRITE | SND_CTL_EXT_ACCESS_TLV_READ, 0;
    };
    made.get_integer_info = [](auto*, auto, auto* least, auto* most, auto* step) {
        return *least = 0, *most = 30, *step = 1, 0;
    };
    made.read_integer = [](auto*, auto, auto* value) { return *value = setting("VOLUME", 0), 0; };
    return made;
}

} // namespace

extern "C" {

SND_PCM_PLUGIN_DEFINE_FUNC(standin)
{
    if (now() < away_until)
        return -ENODEV;
    static const auto callbacks = card_callbacks();
    auto& io = (new card)->io;
    io.version = SND_PCM_IOPLUG_VERSION, io.name = "stand-in", io.callback = &callbacks;
    io.private_data = &io, io.poll_events = POLLIN, io.poll_fd = timerfd_create(CLOCK_MONOTONIC, 0);
    const itimerspec often{{0, 5'000'000}, {0, 5'000'000}};
    timerfd_settime(io.poll_fd, 0, &often, nullptr);
    if (const int error = snd_pcm_ioplug_create(&io, name, stream, mode); error < 0)
        return error;
    const auto only = [&](int what, unsigned value) {
        snd_pcm_ioplug_set_param_list(&io, what, 1, &value);
    };
    const int bits = setting("BITS", 16);
    only(SND_PCM_IOPLUG_HW_ACCESS, SND_PCM_ACCESS_RW_INTERLEAVED);
    only(SND_PCM_IOPLUG_HW_FORMAT, snd_pcm_build_linear_format(bits, bits, 0, 0));
    only(SND_PCM_IOPLUG_HW_CHANNELS, setting("CHANNELS", 2));
    only(SND_PCM_IOPLUG_HW_RATE, setting("RATE", 192000));
    snd_pcm_ioplug_set_param_minmax(&io, SND_PCM_IOPLUG_HW_PERIOD_BYTES, 256, 1 << 20);
    snd_pcm_ioplug_set_param_minmax(&io, SND_PCM_IOPLUG_HW_PERIODS, 2, 64);
    *pcmp = io.pcm;
    return 0;
}
SND_PCM_PLUGIN_SYMBOL(standin)

SND_CTL_PLUGIN_DEFINE_FUNC(standin)
{
    static const auto callbacks = mixer_callbacks();
    static const unsigned decibel_steps[] = {SND_CTL_TLVT_DB_SCALE, 8, 0, 100};
    auto* mixer = new snd_ctl_ext_t{};
    mixer->version = SND_CTL_EXT_VERSION, mixer->poll_fd = -1, mixer->callback = &callbacks;
    mixer->tlv.p = decibel_steps;
    const int error = snd_ctl_ext_create(mixer, name, mode);
    *handlep = mixer->handle;
    return error;
}
SND_CTL_PLUGIN_SYMBOL(standin)
}
