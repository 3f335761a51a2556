-- SPDX-License-Identifier: LGPL-2.1-or-later
-- A Wireshark dissector for FEC trailers and repair packets, and for 3GPP's Map Group To Bearer and
-- Unmap Group To Bearer. The in-band packets of mcfecenc are known on any port. No other packet says
-- which code it is of, so that comes from an SDP file.

local mcfec = Proto("mcfec", "Mission-critical FEC")
local source = Proto("mcfec_source", "Mission-critical FEC source flow")
local repair = Proto("mcfec_repair", "Mission-critical FEC repair flow")
local inband = Proto("mcfec_inband", "Mission-critical FEC in band")
local control = Proto("mcmap", "MBMS subchannel control")

local ANY_PORT, RTCP_APP, RTP_HEADER_BYTES = 9, 204, 12
local MAP, UNMAP, FIRST_LONG_FIELD = 0, 1, 192

-- By FEC Encoding ID. A part is a field's name and its bits.
local RLC = {
    trailer = { { "esi", 32 } },
    header = { { "key", 16 }, { "density", 4 }, { "window", 12 }, { "esi", 32 } },
}
local RAPTOR = {
    trailer = { { "block", 16 }, { "esi", 16 } },
    header = { { "block", 16 }, { "esi", 16 }, { "k", 16 } },
}
local RS_ID = { { "block", 24 }, { "esi", 8 }, { "k", 16 } }
local CODES = {
    [0] = { name = "RLC without trailers", header = RLC.header, has_map = true },
    [1] = { name = "Raptor", trailer = RAPTOR.trailer, header = RAPTOR.header },
    [2] = { name = "RaptorQ", trailer = RAPTOR.trailer, header = RAPTOR.header },
    [5] = { name = "Raptor in RTP", is_in_rtp = true, header = { { "first", 16 }, { "k", 16 }, { "esi", 16 } } },
    [6] = { name = "RaptorQ in RTP", is_in_rtp = true, header = { { "first", 16 }, { "k", 16 }, { "esi", 24 } } },
    [8] = { name = "Reed-Solomon", trailer = RS_ID, header = RS_ID },
    [9] = { name = "RLC over GF(2)", trailer = RLC.trailer, header = RLC.header },
    [10] = { name = "RLC", trailer = RLC.trailer, header = RLC.header },
}

local INBAND = {
    name = "RLC in band",
    header = {
        { "latency", 16 }, { "symbol_size", 16 }, { "key", 16 }, { "stride", 12 }, { "window", 12 }, { "esi", 32 },
    },
    has_map = true,
}
local INBAND_REPAIR, INBAND_WRAPPED = 0xcd434601, 0xcd434602

-- The slots whose line numbers a subchannel has, and then the order of their ports.
local MCPTT = { title = "MCPTT", lines = { "audio", "control" }, ports = { "control", "audio" }, ports_at = 2 }
local MCVIDEO = {
    title = "MCVideo",
    lines = { "video", "audio", "control", "fec" },
    ports = { "control", "video", "audio", "fec" },
    ports_at = 6,
}
local SERVICES = { MCMC = MCPTT, MCV3 = MCVIDEO }
local TYPES = { [MAP] = "Map Group To Bearer", [UNMAP] = "Unmap Group To Bearer", [2] = "Application Paging" }

local fec_fields = {
    code = ProtoField.string("mcfec.code", "Code"),
    esi = ProtoField.uint32("mcfec.esi", "Encoding symbol ID"),
    block = ProtoField.uint32("mcfec.block", "Source block number"),
    k = ProtoField.uint32("mcfec.k", "Source block length"),
    first = ProtoField.uint32("mcfec.first_sequence", "Block's first sequence number"),
    key = ProtoField.uint32("mcfec.repair_key", "Repair key"),
    density = ProtoField.uint32("mcfec.density", "Density"),
    window = ProtoField.uint32("mcfec.window", "Symbols in the window"),
    latency = ProtoField.uint32("mcfec.latency", "Budget in ms"),
    symbol_size = ProtoField.uint32("mcfec.symbol_size", "Symbol size"),
    stride = ProtoField.uint32("mcfec.stride", "Stride"),
    ssrc = ProtoField.uint32("mcfec.ssrc", "SSRC", base.HEX),
    sequence = ProtoField.uint16("mcfec.sequence", "Sequence number"),
    wrapped = ProtoField.bytes("mcfec.wrapped", "Wrapped packet"),
    symbols = ProtoField.bytes("mcfec.symbols", "Repair symbols"),
    map = ProtoField.bytes("mcfec.map", "Map of the window's packets"),
    srtcp = ProtoField.bytes("mcfec.srtcp", "SRTCP"),
}
local control_fields = {
    type = ProtoField.uint8("mcmap.type", "Type", base.DEC, TYPES, 0x1f),
    ssrc = ProtoField.uint32("mcmap.ssrc", "SSRC", base.HEX),
    name = ProtoField.string("mcmap.name", "Name"),
    group = ProtoField.string("mcmap.group", "Group ID"),
    tmgi = ProtoField.bytes("mcmap.tmgi", "TMGI"),
    ipv4 = ProtoField.ipv4("mcmap.ipv4", "Address"),
    ipv6 = ProtoField.ipv6("mcmap.ipv6", "Address"),
    other = ProtoField.bytes("mcmap.other", "Other field"),
}
for _, slot in ipairs(MCVIDEO.lines) do
    control_fields[slot .. "_line"] = ProtoField.uint8("mcmap." .. slot .. "_line", "m-line of " .. slot)
    control_fields[slot .. "_port"] = ProtoField.uint32("mcmap." .. slot .. "_port", "Port of " .. slot)
end
mcfec.fields = fec_fields
control.fields = control_fields

local too_short = ProtoExpert.new("mcfec.too_short", "Too short", expert.group.MALFORMED, expert.severity.ERROR)
local bad_field = ProtoExpert.new("mcmap.bad_field", "Bad field", expert.group.MALFORMED, expert.severity.ERROR)
mcfec.experts = { too_short }
control.experts = { bad_field }

mcfec.prefs.sdp = Pref.string("SDP file", "", "A session's SDP, or a bearer announcement")
mcfec.prefs.encoding_id = Pref.uint("FEC Encoding ID", 1, "The code of flows that no SDP describes")

local udp_ports, rtp = DissectorTable.get("udp.port"), Dissector.get("rtp")
local sections = {} -- of the SDP, by their numbers
local flows = {} -- the section that now has each port
local frames = {} -- the section of each frame, which a later map does not change

-- The SDP

local function read_sections(text)
    local list, declared, section = {}, {}, {}

    for line in text:gsub("%z", ""):lower():gmatch("[^\r\n]+") do
        local port, protocol, format = line:match("^%s*m%s*=%s*%a+%s+(%d+)%S*%s+(%S+)%s*(%S*)")
        local reference, id = line:match("fec%-declaration:%s*(%d+).-encoding%-id=(%d+)")

        if port then
            section = {
                port = tonumber(port),
                is_control = format == "mcptt" or format == "mcvideo",
                is_repair = protocol == "udp/fec" or protocol == "udp/mbms-repair",
                is_rtp = protocol:find("rtp"),
                is_secure = protocol:find("savp"),
                is_protected = protocol:find("fec/"),
            }
            list[#list + 1] = section
        elseif id then
            declared[reference] = id
        else
            section.reference = line:match("=%s*fec:%s*(%d+)") or section.reference
            section.id = line:match("encoding%-id=(%d+)") or line:match("raptor%-scheme%-id=(%d+)") or section.id
            section.is_repair = section.is_repair or line:find("raptorfec/")
            section.is_protected = section.is_protected or line:find("fec%-source%-flow")
        end
    end
    -- A source flow takes the code of the next repair section.
    local code
    for number = #list, 1, -1 do
        section = list[number]

        local own = CODES[tonumber(section.id or declared[section.reference] or "")]
        code = section.is_repair and own or code
        section.code = own or section.is_protected and code or nil
    end
    return list
end

local function assign(port, section)
    if section and port > 0 and port < 65536 then
        flows[port] = section
        udp_ports:add(port, mcfec)
    end
end

function mcfec.init()
    local file = mcfec.prefs.sdp ~= "" and io.open(mcfec.prefs.sdp, "rb")

    for port in pairs(flows) do
        udp_ports:remove(port, mcfec)
    end
    sections, flows, frames = {}, {}, {}
    if file then
        sections = read_sections(file:read("*a") or "")
        file:close()
    elseif mcfec.prefs.sdp ~= "" then
        report_failure("mcfec: cannot read " .. mcfec.prefs.sdp)
    end
    for _, section in ipairs(sections) do
        if section.port ~= ANY_PORT then
            assign(section.port, section)
        end
    end
end

-- MCPTT has no field for repair and MCVideo only one, so any other takes the port two up.
local function follow_map(lines, ports)
    local guessed = lines.fec and lines.fec > 0 and CODES[mcfec.prefs.encoding_id] or nil
    local last, highest = 0, 0

    for slot, port in pairs(ports) do
        assign(port, sections[lines[slot]] or {
            is_control = slot == "control",
            is_repair = slot == "fec",
            is_rtp = true,
            code = guessed,
        })
        if slot ~= "control" then
            last, highest = math.max(last, lines[slot]), math.max(highest, port)
        end
    end
    while sections[last + 1] and sections[last + 1].is_repair do
        last, highest = last + 1, highest + 2
        assign(sections[last].port == ANY_PORT and highest or sections[last].port, sections[last])
    end
end

-- Control messages

local function add_subchannel(tree, value, service, pinfo)
    local lines, ports, at = {}, {}, service.ports_at

    if value:len() < at then
        return false
    end
    for i, slot in ipairs(service.lines) do
        local byte = value(math.floor((i - 1) / 2), 1)

        lines[slot] = byte:bitfield((i - 1) % 2 * 4, 4)
        tree:add(control_fields[slot .. "_line"], byte, lines[slot])
    end
    for _, slot in ipairs(service.ports) do
        if lines[slot] > 0 and at + 4 <= value:len() then
            ports[slot] = value(at, 4):uint()
            tree:add(control_fields[slot .. "_port"], value(at, 4))
            at = at + 4
        end
    end

    local is_ipv6 = value(#service.lines / 2, 1):bitfield(0, 4) == 1
    if value:len() - at ~= (is_ipv6 and 16 or 4) then
        return false
    end
    tree:add(is_ipv6 and control_fields.ipv6 or control_fields.ipv4, value(at))
    if not pinfo.visited then
        follow_map(lines, ports)
    end
    return true
end

local function add_fields(tree, message, service, pinfo)
    local at = 12

    while at < message:len() do
        local id = message(at, 1):uint()
        local header = id < FIRST_LONG_FIELD and 2 or 3
        local size = message(at + 1, header - 1):uint()

        if at + header + size > message:len() then
            return false
        end

        local value = size > 0 and message(at + header, size)
        if id == 0 then
            if not (value and add_subchannel(tree:add(value, "MBMS subchannel"), value, service, pinfo)) then
                return false
            end
        elseif value and id == 2 then
            tree:add(control_fields.group, value)
            pinfo.cols.info:append(" " .. value:string())
        elseif value then
            tree:add(id == 1 and control_fields.tmgi or control_fields.other, value)
        end
        at = at + math.ceil((header + size) / 4) * 4
    end
    return true
end

local function service_at(tvb, at)
    return tvb:len() - at >= 12 and tvb(at, 1):bitfield(0, 2) == 2 and tvb(at + 1, 1):uint() == RTCP_APP
        and SERVICES[tvb(at + 8, 4):raw()]
end

local function dissect_control(tvb, pinfo, root)
    local at = 0

    while service_at(tvb, at) do
        local service, size = service_at(tvb, at), 4 + 4 * tvb(at + 2, 2):uint()
        local tree = root:add(control, tvb(at, math.min(size, tvb:len() - at)))

        pinfo.cols.protocol = service.title
        pinfo.cols.info = TYPES[tvb(at, 1):bitfield(3, 5)] or "Subchannel control"
        tree:add(control_fields.type, tvb(at, 1))
        tree:add(control_fields.ssrc, tvb(at + 4, 4))
        tree:add(control_fields.name, tvb(at + 8, 4))
        if size < 12 or at + size > tvb:len() or not add_fields(tree, tvb(at, size), service, pinfo) then
            tree:add_proto_expert_info(bad_field)
            return tvb:len()
        end
        at = at + size
    end
    return at
end

-- FEC

local function bytes_of(parts)
    local bits = 0

    for _, part in ipairs(parts) do
        bits = bits + part[2]
    end
    return math.floor(bits / 8)
end

-- Returns them in words.
local function add_parts(tree, range, parts)
    local bit, words = 0, {}

    for i, part in ipairs(parts) do
        local bytes = range(math.floor(bit / 8), math.ceil((bit % 8 + part[2]) / 8))
        local value = part[2] % 8 == 0 and bytes:uint() or bytes:bitfield(bit % 8, part[2])

        tree:add(fec_fields[part[1]], bytes, value)
        words[i] = string.format("%s=%.0f", part[1], value)
        bit = bit + part[2]
    end
    return table.concat(words, " ")
end

local function add_tree(root, protocol, range, code)
    local tree = root:add(protocol, range)

    tree:add(fec_fields.code, code.name):set_generated()
    return tree
end

local function add_srtcp(tvb, pinfo, root)
    pinfo.cols.protocol = "SRTCP"
    pinfo.cols.info = "Encrypted RTCP"
    root:add(mcfec, tvb()):add(fec_fields.srtcp, tvb())
end

-- SRTCP has more after its last message.
local function is_plain_rtcp(tvb)
    local at = 0

    while at + 4 <= tvb:len() and tvb(at, 1):bitfield(0, 2) == 2 do
        at = at + 4 + 4 * tvb(at + 2, 2):uint()
    end
    return at == tvb:len()
end

local function dissect_media(tvb, pinfo, root, section)
    local kind = tvb:len() > 1 and tvb(1, 1):uint() or 0
    local is_rtcp = kind >= 192 and kind <= 223

    if dissect_control(tvb, pinfo, root) > 0 then
        return
    end
    if is_rtcp and (section.is_rtp or section.is_control) and is_plain_rtcp(tvb) then
        Dissector.get("rtcp"):call(tvb, pinfo, root)
    elseif is_rtcp and (section.is_secure or section.is_control and kind == RTCP_APP) then
        add_srtcp(tvb, pinfo, root)
    else
        (section.is_rtp and rtp or Dissector.get("data")):call(tvb, pinfo, root)
    end
end

local function dissect_source(tvb, pinfo, root, section)
    local parts = section.code and section.code.trailer

    if not parts then
        return dissect_media(tvb, pinfo, root, section)
    end

    local size = tvb:len() - bytes_of(parts)
    if size < 0 then
        return root:add(source, tvb()):add_proto_expert_info(too_short)
    end
    pinfo.cols.protocol = "MCFEC"
    if size > 0 then
        dissect_media(tvb(0, size):tvb(), pinfo, root, section)
    end
    pinfo.cols.info:append(" [" .. add_parts(add_tree(root, source, tvb(size), section.code), tvb(size), parts) .. "]")
end

local function dissect_repair(tvb, pinfo, root, code)
    local first = code.is_in_rtp and RTP_HEADER_BYTES or 0
    local symbols = first + bytes_of(code.header)
    local map_bytes = code.has_map and tvb:len() > 0 and tvb(tvb:len() - 1, 1):uint() + 1 or 0
    local tree = add_tree(root, repair, tvb(), code)

    pinfo.cols.protocol = "MCFEC"
    if tvb:len() <= symbols + map_bytes then
        return tree:add_proto_expert_info(too_short)
    end
    pinfo.cols.info = code.name .. " repair " .. add_parts(tree, tvb(first, symbols - first), code.header)
    tree:add(fec_fields.symbols, tvb(symbols, tvb:len() - symbols - map_bytes))
    if map_bytes > 1 then
        tree:add(fec_fields.map, tvb(tvb:len() - map_bytes, map_bytes - 1))
    end
end

-- Returns its kind and where its body begins, or nothing for a packet that is not the format's own.
local function open_inband(tvb)
    if tvb:len() < RTP_HEADER_BYTES + 4 or tvb(0, 1):bitfield(0, 3) ~= 4 then
        return
    end

    local at = RTP_HEADER_BYTES + 4 * tvb(0, 1):bitfield(4, 4)
    if tvb(0, 1):bitfield(3, 1) == 1 then
        at = at + 4 + (at + 4 <= tvb:len() and 4 * tvb(at + 2, 2):uint() or 0)
    end

    local kind = at + 4 <= tvb:len() and tvb(at, 4):uint()
    if kind == INBAND_REPAIR or kind == INBAND_WRAPPED then
        return kind, at + 4
    end
end

local function dissect_inband(tvb, pinfo, root)
    local kind, body = open_inband(tvb)

    if not kind or tvb:len() < tvb:reported_len() then
        return false
    end

    local tree = root:add(inband, tvb(0, body))
    tree:add(fec_fields.sequence, tvb(2, 2))
    tree:add(fec_fields.ssrc, tvb(8, 4))
    pinfo.cols.protocol = "MCFEC"
    pinfo.cols.info = "Wrapped packet " .. tvb(2, 2):uint()
    if body < tvb:len() and kind == INBAND_REPAIR then
        dissect_repair(tvb(body):tvb(), pinfo, root, INBAND)
    elseif body < tvb:len() then
        tree:add(fec_fields.wrapped, tvb(body))
    elseif kind == INBAND_REPAIR then
        tree:add_proto_expert_info(too_short)
    end
    return true
end

-- A packet that the capture cut short has lost its end.
local function dissect(tvb, pinfo, root, section)
    if not section or tvb:len() == 0 or tvb:len() < tvb:reported_len() or section.is_repair and not section.code then
        return 0
    end
    if section.is_repair then
        dissect_repair(tvb, pinfo, root, section.code)
    else
        dissect_source(tvb, pinfo, root, section)
    end
    return tvb:len()
end

control.dissector = dissect_control

function mcfec.dissector(tvb, pinfo, root)
    if not pinfo.visited then
        frames[pinfo.number] = flows[pinfo.dst_port]
    end
    return dissect(tvb, pinfo, root, frames[pinfo.number])
end

function source.dissector(tvb, pinfo, root)
    return dissect(tvb, pinfo, root, { is_rtp = true, code = CODES[mcfec.prefs.encoding_id] })
end

function repair.dissector(tvb, pinfo, root)
    return dissect(tvb, pinfo, root, { is_repair = true, code = CODES[mcfec.prefs.encoding_id] })
end

function inband.dissector(tvb, pinfo, root)
    if not dissect_inband(tvb, pinfo, root) then
        dissect_media(tvb, pinfo, root, { is_rtp = true })
    end
    return tvb:len()
end

inband:register_heuristic("udp", dissect_inband)
for _, protocol in ipairs({ source, repair, inband, control }) do
    udp_ports:add_for_decode_as(protocol)
end
for name in pairs(SERVICES) do
    DissectorTable.get("rtcp.app.name"):add(name, control)
end
control:register_heuristic("udp", function(tvb, pinfo, root)
    return dissect_control(tvb, pinfo, root) > 0
end)
