-- SPDX-License-Identifier: GPL-3.0-or-later
-- Wireshark dissector for the headers of PRIME 1.3.6 and 1.4 MAC frames in UDP port 7919.
-- Use it with -X lua_script:prime.lua, or copy it to Wireshark's personal plug-in folder.
-- The two leading bits are not sent on the line. Here they hold the version.

local prime = Proto("prime", "PRIME MAC")

local frame_types = { [0] = "Generic", "Promotion request", "Beacon" }
local control_types = { "REG", "CON", "PRO", "BSI", "FRA", "CFP", "ALV", "MUL", "PRM", "SEC" }
local fields = {
    version = ProtoField.uint8("prime.version", "Version", base.DEC, { [0] = "1.3.6", "1.4" }),
    type = ProtoField.uint8("prime.type", "Type", base.DEC, frame_types),
    down = ProtoField.uint8("prime.down", "Direction", base.DEC, { [0] = "Up", "Down" }),
    level = ProtoField.uint8("prime.level", "Level"),
    hcs = ProtoField.uint8("prime.hcs", "Header check", base.HEX),
    priority = ProtoField.uint8("prime.priority", "Priority"),
    ctype = ProtoField.uint16("prime.ctype", "Control type", base.DEC, control_types),
    lcid = ProtoField.uint16("prime.lcid", "Connection (LCID)"),
    sid = ProtoField.uint8("prime.sid", "Switch (SID)"),
    lnid = ProtoField.uint16("prime.lnid", "Node (LNID)"),
    len = ProtoField.uint16("prime.len", "Length"),
    payload = ProtoField.bytes("prime.payload", "Payload"),
    sequence = ProtoField.uint8("prime.sequence", "Sequence number"),
    sna = ProtoField.ether("prime.sna", "Subnetwork address"),
    pna = ProtoField.ether("prime.pna", "Requesting node"),
    crc = ProtoField.uint32("prime.crc", "CRC-32", base.HEX),
}
prime.fields = fields
local bad_length = ProtoExpert.new("prime.bad_length", "The length does not suit the headers",
    expert.group.MALFORMED, expert.severity.ERROR)
prime.experts = { bad_length }

-- Adds a field of so many bits, counted from the top bit of the frame, and returns its value.
local function add_bits(tree, data, field, first, width)
    local bytes = data(math.floor(first / 8), math.ceil((first % 8 + width) / 8))
    local value = bytes:bitfield(first % 8, width)
    tree:add(field, bytes, value)
    return value
end

-- Each of these returns the source, the destination and a summary, or nothing for a bad length.

local function generic(data, tree, version)
    local down = add_bits(tree, data, fields.down, 9, 1) == 1
    add_bits(tree, data, fields.level, 10, 6)
    tree:add(fields.hcs, data(2, 1))
    local at, stop, header_bytes, node, summaries = 3, data:len() - 4, 6 + version, nil, {}
    while at + header_bytes <= stop do
        local length = data(at + 4, 2):bitfield(7, 9)
        if at + header_bytes + length > stop then return end
        local packet, first = tree:add(data(at, header_bytes + length), "Packet"), 8 * at
        add_bits(packet, data, fields.priority, first + 4, 2)
        local control = data(at, 1):bitfield(6, 1) == 1
        local channel = add_bits(packet, data, control and fields.ctype or fields.lcid, first + 7, 9)
        local sid = add_bits(packet, data, fields.sid, first + 16, 8)
        local lnid = add_bits(packet, data, fields.lnid, first + 24, 14)
        add_bits(packet, data, fields.len, first + 39, 9)
        if length > 0 then packet:add(fields.payload, data(at + header_bytes, length)) end
        node = node or sid .. ":" .. lnid
        table.insert(summaries, control and (control_types[channel] or "Control " .. channel)
            or "Data, " .. length .. " bytes on LCID " .. channel)
        at = at + header_bytes + length
    end
    if at ~= stop or not node then return end
    tree:add(fields.crc, data(stop, 4))
    return down and "base" or node, down and node or "base", table.concat(summaries, "; ")
end

local function promotion_request(data, tree)
    if data:len() ~= 14 then return end
    tree:add(fields.sna, data(1, 6))
    tree:add(fields.pna, data(7, 6))
    tree:add(fields.hcs, data(13, 1))
    return tostring(data(7, 6):ether()), "all", "Promotion request"
end

local function beacon(data, tree, version)
    if data:len() ~= 18 then return end
    local sid = add_bits(tree, data, fields.sid, 8, 8)
    add_bits(tree, data, fields.level, version == 0 and 34 or 16, 6)
    local sequence = add_bits(tree, data, fields.sequence, 40 + 8 * version, 5)
    tree:add(fields.sna, data(6 + version, 6))
    tree:add(fields.crc, data(14, 4))
    return sid == 0 and "base" or sid .. ":0", "all", "Beacon " .. sequence
end

local readers = { [0] = generic, promotion_request, beacon }

function prime.dissector(data, info, root)
    if data:len() < 7 or data(0, 1):bitfield(0, 2) > 1 then return 0 end
    info.cols.protocol = "PRIME"
    local tree = root:add(prime, data())
    local version = add_bits(tree, data, fields.version, 0, 2)
    local read = readers[add_bits(tree, data, fields.type, 2, 2)]
    local source, destination, summary
    if read then source, destination, summary = read(data, tree, version) end
    if source then
        info.cols.info = source .. " > " .. destination .. ": " .. summary
    else
        tree:add_proto_expert_info(bad_length)
        info.cols.info = "Malformed"
    end
    return data:len()
end

DissectorTable.get("udp.port"):add(7919, prime)
