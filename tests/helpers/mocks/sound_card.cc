// SPDX-License-Identifier: GPL-3.0-or-later
// An ALSA plug-in that stands in for a stereo card and its mixer. It keeps to the clock. In the
// folder NBPLC_MOCK_FOLDER it records to played.raw what has really been played, and so not what it
// still held when it was closed. It captures line.raw, or else what it plays.
// NBPLC_MOCK_<NAME> sets:
//   RATE, BITS, CHANNELS   what the card has
//   SLOW_BITS, SLOW_RATE   a second format, which it has only at this other rate
//   PACE                   its true rate over the stated one
//   STALL_AT, UNPLUG_AT    seconds into the capture or the playing; STALL_FOR seconds
//   OVERRUN_AT             seconds into the capture
//   UNDERRUN_AT            seconds into the playing
//   VOLUME, PAD, ...       the mixer's controls, which are listed below; a file of that name in the
//                          folder overrules the setting, so that a test can change it on the way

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
#include <vector>

namespace
{

constexpr long lost_in_an_overrun = 12345;
// A card moves its samples in packets, and a reader that is offered each one alone never rests.
constexpr double usb_packet_seconds = 1e-3;

// What outlasts a closed device.
std::mutex cable_mutex;
std::string cable;
bool cable_joined = false;
long captured = 0, played = 0;
double away_until = 0;
std::set<std::string> faults;

struct card {
    snd_pcm_ioplug_t io{};
    double started = INFINITY;
    long moved = 0, position = 0;
    bool unplugged = false;
    std::string unplayed;

    static card& of(snd_pcm_ioplug_t* io) { return *static_cast<card*>(io->private_data); }

    bool captures() const { return io.stream == SND_PCM_STREAM_CAPTURE; }

    bool due(const char* fault) const
    {
        const std::scoped_lock lock(cable_mutex);
        return (captures() ? captured : played) >= setting(fault) * io.rate &&
               faults.insert(fault).second;
    }

    snd_pcm_sframes_t pointer()
    {
        if (due("UNPLUG_AT"))
            unplugged = true, away_until = now() + setting("STALL_FOR", 1e6);
        if (unplugged)
            return -EPIPE;
        if (captures() && due("OVERRUN_AT"))
            return captured += lost_in_an_overrun, -EPIPE;
        if (!captures() && due("UNDERRUN_AT"))
            return play(moved - position), -EPIPE;
        if (due("STALL_AT"))
            started += setting("STALL_FOR", 1e6);
        follow_the_clock();
        return position % io.buffer_size;
    }

    // It waits for a slow program, so that a busy computer loses nothing.
    void follow_the_clock()
    {
        const long room = captures() ? io.buffer_size - 1 : 0, before = position;
        const double packets = std::floor((now() - started) / usb_packet_seconds);
        const double by_clock = packets * usb_packet_seconds * io.rate * setting("PACE", 1);
        position = std::clamp<double>(by_clock, position,
                                      std::min<long>(moved + room, position + io.buffer_size - 1));
        if (!captures())
            play(position - before);
    }

    void play(long frames)
    {
        if (frames == 0)
            return;
        const long bytes = frames * snd_pcm_format_size(io.format, io.channels);
        const std::scoped_lock lock(cable_mutex);
        std::ofstream(in_folder("played.raw"), std::ios::app).write(unplayed.data(), bytes);
        cable.append(unplayed, 0, bytes);
        unplayed.erase(0, bytes);
        played += frames;
    }

    void transfer(char* data, long frames)
    {
        const long size = snd_pcm_format_size(io.format, io.channels), bytes = frames * size;
        const std::scoped_lock lock(cable_mutex);
        moved += frames;
        if (!captures()) {
            unplayed.append(data, bytes);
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
    made.stop = [](auto* io) {
        auto& own = card::of(io);
        if (!own.unplugged)
            own.follow_the_clock();
        return own.started = INFINITY, 0;
    };
    // A plug-in cannot list its rates by format, as a driver does, but it can refuse a pair.
    made.hw_params = [](auto* io, auto*) {
        const bool slow = snd_pcm_format_width(io->format) == setting("SLOW_BITS");
        return io->rate == (slow ? setting("SLOW_RATE") : setting("RATE", 192000)) ? 0 : -EINVAL;
    };
    made.prepare = [](auto* io) {
        auto& own = card::of(io);
        own.moved = own.position = 0, own.started = INFINITY;
        own.unplayed.clear();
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

struct control {
    const char *name, *setting;
    snd_ctl_elem_type_t type;
    unsigned access = SND_CTL_EXT_ACCESS_READWRITE;
    // The setting is for the last channel, and any before it stay at 0.
    unsigned channels = 1;

    long value() const
    {
        long from_file;
        return std::ifstream(in_folder(setting)) >> from_file ? from_file : ::setting(setting, 0);
    }
};

constexpr unsigned in_decibels = SND_CTL_EXT_ACCESS_READWRITE | SND_CTL_EXT_ACCESS_TLV_READ;
// The names are of the kinds that Linux gives a Scarlett's and an HD Audio codec's controls.
const control controls[] = {
    {"Line Capture Volume", "VOLUME", SND_CTL_ELEM_TYPE_INTEGER, in_decibels},
    {"Line In 1 Pad Capture Switch", "PAD", SND_CTL_ELEM_TYPE_BOOLEAN},
    {"Line In 1 Level Capture Enum", "LEVEL", SND_CTL_ELEM_TYPE_ENUMERATED},
    {"Input Source", "SOURCE", SND_CTL_ELEM_TYPE_ENUMERATED},
    {"Sync Status", "SYNC", SND_CTL_ELEM_TYPE_ENUMERATED, SND_CTL_EXT_ACCESS_READ},
    {"Master Playback Volume", "RIGHT_VOLUME", SND_CTL_ELEM_TYPE_INTEGER, in_decibels, 2},
    {"Dim Playback Switch", "DIM", SND_CTL_ELEM_TYPE_BOOLEAN},
};

snd_ctl_ext_callback_t mixer_callbacks()
{
    snd_ctl_ext_callback_t made{};
    made.close = [](auto* mixer) { delete mixer; };
    made.elem_count = [](auto*) { return int(std::size(controls)); };
    made.elem_list = [](auto*, auto key, auto* id) {
        snd_ctl_elem_id_set_interface(id, SND_CTL_ELEM_IFACE_MIXER);
        return snd_ctl_elem_id_set_name(id, controls[key].name), 0;
    };
    made.find_elem = [](auto*, auto* id) -> snd_ctl_ext_key_t {
        const std::string name = snd_ctl_elem_id_get_name(id);
        const auto is_named = [&](const control& each) { return each.name == name; };
        return std::find_if(std::begin(controls), std::end(controls), is_named) - controls;
    };
    made.get_attribute = [](auto*, auto key, auto* type, auto* access, auto* count) {
        *type = controls[key].type, *access = controls[key].access;
        return *count = controls[key].channels, 0;
    };
    made.get_integer_info = [](auto*, auto, auto* least, auto* most, auto* step) {
        return *least = 0, *most = 30, *step = 1, 0;
    };
    made.get_enumerated_info = [](auto*, auto, auto* items) { return *items = 2, 0; };
    made.get_enumerated_name = [](auto*, auto, auto item, auto* name, auto size) {
        return std::snprintf(name, size, "%s", item ? "Inst" : "Line"), 0;
    };
    made.read_integer = [](auto*, auto key, auto* values) {
        std::fill_n(values, controls[key].channels, 0);
        return values[controls[key].channels - 1] = controls[key].value(), 0;
    };
    made.read_enumerated = [](auto*, auto key, auto* item) {
        return *item = controls[key].value(), 0;
    };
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
    const auto format_of = [](int bits) { return snd_pcm_build_linear_format(bits, bits, 0, 0); };
    std::vector<unsigned> formats{unsigned(format_of(setting("BITS", 16)))};
    std::vector<unsigned> rates{unsigned(setting("RATE", 192000))};
    if (setting("SLOW_BITS", 0)) {
        formats.push_back(format_of(setting("SLOW_BITS")));
        rates.push_back(setting("SLOW_RATE"));
    }
    snd_pcm_ioplug_set_param_list(&io, SND_PCM_IOPLUG_HW_FORMAT, formats.size(), formats.data());
    snd_pcm_ioplug_set_param_list(&io, SND_PCM_IOPLUG_HW_RATE, rates.size(), rates.data());
    only(SND_PCM_IOPLUG_HW_ACCESS, SND_PCM_ACCESS_RW_INTERLEAVED);
    only(SND_PCM_IOPLUG_HW_CHANNELS, setting("CHANNELS", 2));
    snd_pcm_ioplug_set_param_minmax(&io, SND_PCM_IOPLUG_HW_PERIOD_BYTES, 256, 1 << 20);
    snd_pcm_ioplug_set_param_minmax(&io, SND_PCM_IOPLUG_HW_PERIODS, 2, 64);
    *pcmp = io.pcm;
    return 0;
}
SND_PCM_PLUGIN_SYMBOL(standin)

SND_CTL_PLUGIN_DEFINE_FUNC(standin)
{
    if (now() < away_until)
        return -ENODEV;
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
